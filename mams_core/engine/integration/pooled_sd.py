"""An approximate path for the pooled SD, which lets integration steer the search for a t design."""

from typing import Any

import numpy as np
from numpy import float32 as f32
from scipy.special import ndtr

from mams_core.engine.compiling import Array, compiled
from mams_core.engine.plan import Plan, degrees_of_freedom, standard_errors
from mams_core.model.derived import most_arms

_PLENTY = 80  # degrees of freedom, beyond which it hardly matters how many arms are left


def expected_df(plans: Plan, effect: Any, rivals: Any, follows_futility: bool = True) -> Array:
    """At each analysis, in the trials that matter: those in which one arm is only just rejected.

    With few patients, dropping arms costs degrees of freedom, and the search must see that.
    That arm has the standardised `effect`, and each other arm has `rivals`.
    """
    arms = plans.trial.arms
    typical = degrees_of_freedom(arms, plans.n_control, plans.n_arm, (arms + 1) / 2)
    weight = (2 - 2 * typical[:, :1] / _PLENTY).clip(0, 1)
    if arms == 1 or not weight.any():
        return typical
    errors = standard_errors(plans.n_control, plans.n_arm)
    correlation = 1 / (errors**2 * plans.n_control.cumsum(axis=1))
    surprise = (plans.efficacy[:, -1:] * errors[:, -1:] - effect) / errors
    mean, sd = rivals / errors + correlation * surprise, np.sqrt(1 - correlation**2)
    stays = ndtr((mean - plans.futility) / sd) if follows_futility else np.ones_like(mean)
    if plans.trial.stopping == "separate":
        stays = np.maximum(stays - ndtr((mean - plans.efficacy) / sd), 0)
    kept = 1 + (arms - 1) * np.minimum.accumulate(stays[:, :-1], axis=1)
    kept = np.minimum(np.column_stack([np.full(len(kept), arms), kept]), most_arms(plans.trial))
    expected = degrees_of_freedom(arms, plans.n_control, plans.n_arm, kept)
    return np.asarray(typical + weight * (expected - typical))


@compiled
def estimated_sds(df: Array, scores: Array) -> Array:
    """(stages, plans, paths), by Wilson and Hilferty's approximation to each stage's χ².

    df: (plans, stages). scores: (stages, paths).
    """
    stages, paths = scores.shape
    sds, squares = np.empty((stages, len(df), paths), f32), np.empty(paths, f32)
    for plan in range(len(df)):
        squares[:] = 0
        for j in range(stages):
            added = df[plan, j] - (df[plan, j - 1] if j else 0)
            centre, spread = f32(1 - 2 / (9 * added)), f32(np.sqrt(2 / (9 * added)))
            weight, unit, out = f32(added), f32(1 / df[plan, j]), sds[j, plan]
            for p in range(paths):
                root = max(centre + f32(scores[j, p]) * spread, f32(0.02))
                squares[p] += weight * root * root * root
                out[p] = np.sqrt(squares[p] * unit)
    return sds
