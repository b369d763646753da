"""A design's bounds as nominal p-values and as differences in means."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtr

from mams_core.engine.compiling import Array
from mams_core.engine.plan import (
    Plan,
    degrees_of_freedom,
    information_fractions,
    standard_errors,
    t_quantile,
)
from mams_core.model.design import Design


class Bounds(NamedTuple):
    """Arrays (2, stages): futility, then efficacy. NaN is a bound that is off."""

    statistic: Array
    p_value: Array  # one-sided, with the degrees of freedom if every arm is still in
    difference: Array  # treatment minus control, if the observed SD equals the assumed one


def bounds_on_every_scale(design: Design) -> Bounds:
    trial, plan = design.trial, Plan.of(design)
    bounds = np.array([plan.futility, plan.efficacy])
    bounds[np.isinf(bounds)] = np.nan
    df = degrees_of_freedom(trial.arms, plan.n_control, plan.n_arm, trial.arms)
    p_value = stdtr(df, -bounds) if trial.statistic == "t" else ndtr(-bounds)
    observed = t_quantile(bounds, df) if trial.statistic == "quantile" else bounds
    unit = trial.sd * standard_errors(plan.n_control, plan.n_arm)
    return Bounds(bounds, p_value, observed * (-unit if trial.lower_is_better else unit) + 0.0)


def information(design: Design) -> list[float]:
    """The information fraction at each analysis."""
    plan = Plan.of(design)
    return [float(t) for t in information_fractions(plan.n_control, plan.n_arm)]
