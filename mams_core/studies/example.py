"""One trial played out, analysis by analysis, to show how a design works."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mams_core.engine import rule
from mams_core.engine.compiling import Array
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import Plan
from mams_core.engine.scales import bounds_on_every_scale
from mams_core.model.analysis import DECISIONS
from mams_core.model.design import Design
from mams_core.model.rates import benefit_range


class Look(NamedTuple):
    """One arm at one analysis. `decision` is one of DECISIONS."""

    stage: int
    arm: int
    benefit: float  # observed, in the outcome's units
    decision: str
    patients: int  # in the whole trial so far


def as_printed(values: Array) -> Array:
    """To two digits, or three from 100 up."""
    rounded = [float(f"{value:.{2 + (abs(value) >= 100)}g}") for value in values.ravel().tolist()]
    return np.reshape(rounded, values.shape)


def thresholds(design: Design) -> Array:
    """The bounds as benefits that a reader is shown: (2, stages), futility first; NaN if off."""
    sign = -1 if design.trial.lower_is_better else 1
    return as_printed(sign * bounds_on_every_scale(design).difference + 0.0)


def example_trial(design: Design, effects: Sequence[float], number: int) -> list[Look]:
    """Results are rounded and then judged by `thresholds`, so that a reader can check them."""
    trial, looks, patients = design.trial, [], 0
    benefits = as_printed((np.array(effects) + _errors(design, number)).clip(*benefit_range(trial)))
    inside = np.ones(trial.arms, bool)
    for j, (low, high) in enumerate(thresholds(design).T):
        bounds = np.nan_to_num(low, nan=-np.inf), np.nan_to_num(high, nan=np.inf)
        decisions = rule.decide(trial, j, j + 1 == trial.stages, benefits[j], inside, *bounds)
        patients += design.n_control[j] + int(inside.sum()) * design.n_per_arm[j]
        looks += [
            Look(j + 1, arm, float(benefits[j, arm]), DECISIONS[decisions[arm]], patients)
            for arm in np.flatnonzero(inside).tolist()
        ]
        if not (inside := decisions == rule.CONTINUES).any():
            break
    return looks


def _errors(design: Design, number: int) -> Array:
    """Of each arm's difference from control: (stages, arms), with the assumed spread."""
    trial, plan = design.trial, Plan.of(design)
    sums = np.random.default_rng([trial.seed, number]).normal(scale=np.sqrt(plan.sizes))
    totals = plan.sizes.cumsum(axis=0)
    means = sums.cumsum(axis=0) / totals
    scores = (means[:, 1:] - means[:, :1]) / np.sqrt(1 / totals[:, 1:] + 1 / totals[:, :1])
    errors = outcome_of(trial).standard_errors(trial, plan.n_control, plan.n_arm)
    return np.asarray(scores * errors[:, None])
