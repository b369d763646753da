"""An approximate path for the pooled SD, which lets integration steer the search for a t design."""

import numpy as np
from scipy.special import ndtr

from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan, degrees_of_freedom, standard_errors

_PLENTY = 80  # degrees of freedom, beyond which it hardly matters how many arms are left


def typical_df(arms: int, n_control: Array, n_arm: Array) -> Array:
    """At each analysis, if about half the arms carry on."""
    return degrees_of_freedom(arms, n_control, n_arm, (arms + 1) / 2)


def expected_df(plan: Plan, effect: float, rivals: float, follows_futility: bool = True) -> Array:
    """At each analysis, in the trials that matter: those in which one arm is only just rejected.

    With few patients, dropping arms costs degrees of freedom, and the search must see that.
    That arm has the standardised `effect`, and each other arm has `rivals`.
    """
    arms = plan.trial.arms
    typical = typical_df(arms, plan.n_control, plan.n_arm)
    if typical[0] >= _PLENTY or arms == 1:
        return typical
    errors = standard_errors(plan.n_control, plan.n_arm)
    correlation = 1 / (errors**2 * np.cumsum(plan.n_control))
    surprise = plan.efficacy[-1] * errors[-1] / errors - effect / errors
    mean, sd = rivals / errors + correlation * surprise, np.sqrt(1 - correlation**2)
    stays = ndtr((mean - plan.futility) / sd) if follows_futility else np.ones_like(mean)
    if plan.trial.stopping == "separate":
        stays = np.maximum(stays - ndtr((mean - plan.efficacy) / sd), 0)
    kept = 1 + (arms - 1) * np.minimum.accumulate(np.append(1, stays[:-1]))
    expected = degrees_of_freedom(arms, plan.n_control, plan.n_arm, kept)
    return np.asarray(typical + min(2 - 2 * typical[0] / _PLENTY, 1) * (expected - typical))


def estimated_sds(df: Array, scores: Array) -> Array:
    """(stages, paths), by Wilson and Hilferty's approximation to each stage's χ²."""
    added = np.diff(df, prepend=0)[:, None]
    root = np.maximum(1 - 2 / (9 * added) + scores * np.sqrt(2 / (9 * added)), 0.02)
    return np.sqrt(np.cumsum(added * root * root * root, axis=0) / df[:, None])
