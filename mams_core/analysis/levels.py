"""The chance of a false rejection, for the sizes by arm that a trial has really had."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, stdtr

from mams_core.analysis.one_arm import Walk
from mams_core.engine.compiling import Array
from mams_core.engine.figures import target_se
from mams_core.engine.integration import one_stage
from mams_core.engine.measuring import is_plain
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import Plan
from mams_core.engine.sampling import sample
from mams_core.engine.scenarios import Scenario, null_effects
from mams_core.engine.sobol import stream
from mams_core.engine.worst import worst_null
from mams_core.model.derived import has_t_bounds, level
from mams_core.model.design import Design
from mams_core.model.inputs import PILOT_INPUTS, STEERING
from mams_core.model.trial import unframed, with_defaults

_LIKELY = 0.2  # an error this likely gains nothing from pushing trials towards it
_TIE = 1e-5  # more than the simulator's rounding, so that a value on a bound counts
_ROUGHLY = 0.01  # of a p-value


def plan_for(design: Design, sizes: Array, efficacy: Sequence[float]) -> Plan:
    """The trial as far as `sizes`, (stages, groups), goes; with the design's futility bounds."""
    stages = len(sizes)
    keep = (design.trial.keep or ())[: stages - 1]
    keeps = {"keep": keep if keep and keep[-1] < design.trial.arms else None}
    trial = unframed(with_defaults(design.trial, *STEERING, *PILOT_INPUTS, stages=stages, **keeps))
    futility = np.minimum(np.append(Plan.of(design).futility[: stages - 1], np.inf), efficacy)
    by_arm = sizes[:, 1:].astype(float)
    return Plan(
        trial, sizes[:, 0].astype(float), by_arm.mean(axis=1), futility, np.array(efficacy), by_arm
    )


def shifted(design: Design, plan: Plan, shift: float) -> Plan:
    lowest = 0 if design.trial.sides == 2 else -np.inf
    return plan_for(design, plan.sizes, (plan.efficacy + shift).clip(lowest).tolist())


def information(sizes: Array) -> Array:
    """At each analysis: the mean over the arms, for an SD of 1."""
    totals = sizes.cumsum(axis=0)
    return np.asarray((1 / (1 / totals[:, 1:] + 1 / totals[:, :1])).mean(axis=1))


def is_exact(plan: Plan) -> bool:
    trial = plan.trial
    return is_plain(trial) and (trial.stages == 1 or (trial.arms, trial.statistic) == (1, "z"))


def is_discrete(plan: Plan) -> bool:
    return outcome_of(plan.trial).is_discrete


def worst_case(plan: Plan, tolerance: float = 0.0) -> Scenario:
    trial = plan.trial
    if is_exact(plan) or np.isinf(plan.efficacy).all():
        return Scenario(null_effects(trial), side="benefit")
    tolerance = max(tolerance, target_se(level(trial)))
    return worst_null(plan, null_effects(trial), tolerance, key_for(plan, "worst"))


def as_extreme(plan: Plan, trials: int) -> float:
    """The FWER of one direction at its worst, for discrete bounds that lie on observed values."""
    plan = replace(plan, efficacy=plan.efficacy - _TIE)
    plan = replace(plan, futility=np.minimum(plan.futility, plan.efficacy))
    null = worst_case(plan, _ROUGHLY * min(nominal_levels(plan).sum(), 1))
    return float(spent_at(plan, null, trials).sum() or nominal_levels(plan).sum())  # if unseen


def spent_at(plan: Plan, null: Scenario, trials: int) -> Array:
    """The chance of a first false rejection, in one direction, at each analysis.

    Equal `trials` share their draws."""
    trial = plan.trial
    if np.isinf(plan.efficacy).all():
        return np.zeros(trial.stages)
    if is_exact(plan) and trial.stages == 1:
        return np.array([one_stage.unequal_fwer(plan, trial.sides) / trial.sides])  # as Dunnett
    if is_exact(plan):
        lower = plan.lower(follows_futility=not trial.non_binding)
        return Walk(information(plan.sizes), lower, plan.efficacy).crossings()
    pushed = nominal_levels(plan).max() < _LIKELY
    tally = sample(plan, [null], trials, key_for(plan, trials), pushed=pushed)[null]
    return np.diff([spent.value for spent in tally.spent], prepend=0)


def bound_df(plan: Plan) -> Array:
    """Behind each bound, if only the smallest arm carries on; infinite on the normal scale."""
    trial, fewest = plan.trial, replace(plan, n_arm=plan.sizes[:, 1:].min(axis=1))
    df = outcome_of(trial).degrees_of_freedom(trial, fewest.n_control, fewest.n_arm, 1)
    return np.maximum(df, 1) if has_t_bounds(trial) else np.full(trial.stages, np.inf)


def nominal_levels(plan: Plan) -> Array:
    """The chance that one arm's statistic is above each efficacy bound."""
    if has_t_bounds(plan.trial):
        return np.asarray(stdtr(bound_df(plan), -plan.efficacy))
    return np.asarray(ndtr(-plan.efficacy))


def key_for(plan: Plan, purpose: object) -> np.uint64:
    return stream("analysis", plan.trial.seed, plan.trial.stages, purpose)
