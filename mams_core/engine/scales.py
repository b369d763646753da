"""A design's bounds as nominal p-values and as differences in means."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from mams_core.engine.compiling import Array
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import (
    Plan,
    information_fractions,
    t_quantile,
)
from mams_core.model.derived import has_t_bounds, most_arms
from mams_core.model.design import Design


class Bounds(NamedTuple):
    """Arrays (2, stages): futility, then efficacy. NaN is a bound that is off."""

    statistic: Array
    p_value: Array  # with the test's sides, and the degrees of freedom if every arm is still in
    difference: Array  # treatment minus control, if the SD or the control rate is as assumed


def bounds_on_every_scale(design: Design) -> Bounds:
    trial, plan, outcome = design.trial, Plan.of(design), outcome_of(design.trial)
    bounds, tails, df = _bounds_and_tails(design)
    observed = t_quantile(bounds, df) if trial.statistic == "quantile" else bounds
    benefit = outcome.benefits_at(plan, observed)
    p_value = 2 * np.minimum(tails, 1 - tails) if trial.sides == 2 else tails
    return Bounds(bounds, p_value, (-benefit if trial.lower_is_better else benefit) + 0.0)


def bounds_as_z(design: Design) -> Array:
    """The normal values with the same tail areas."""
    return np.asarray(-ndtri(_bounds_and_tails(design)[1].clip(1e-300, 1 - 1e-16)))


def _bounds_and_tails(design: Design) -> tuple[Array, Array, Array]:
    trial, plan = design.trial, Plan.of(design)
    bounds = np.array([plan.futility, plan.efficacy])
    bounds[np.isinf(bounds)] = np.nan
    df = outcome_of(trial).degrees_of_freedom(
        trial, plan.n_control, plan.n_arm, np.array(most_arms(trial))
    )
    return bounds, stdtr(df, -bounds) if has_t_bounds(trial) else ndtr(-bounds), df


def information(design: Design) -> list[float]:
    """The information fraction at each analysis."""
    plan = Plan.of(design)
    return [float(t) for t in information_fractions(plan.n_control, plan.n_arm)]


def final_standard_error(design: Design, sd: float | None = None) -> float:
    """Of an arm's difference from control. `sd` is the true one, if it is not as assumed."""
    trial = design.trial
    n_control, n_arm = np.array(design.resized(sd or trial.sd), float)
    errors = outcome_of(trial).standard_errors(trial, n_control, n_arm)
    return float(errors[-1] * (sd or trial.sd) / trial.sd)
