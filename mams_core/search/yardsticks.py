"""The known-variance designs that a design is compared with."""

import dataclasses
from functools import lru_cache

from mams_core.engine.outcomes import require_sd
from mams_core.model import limits
from mams_core.model.design import Design
from mams_core.model.inputs import FAMILY_INPUTS, PILOT_INPUTS, WELCH_INPUTS
from mams_core.model.trial import Trial, unframed, with_defaults
from mams_core.search.fast import unrounded
from mams_core.search.one_stage import smallest_plan
from mams_core.search.problem import Problem
from mams_core.search.rounding import three_decimals

LARGEST_YARDSTICK_N = 200 * limits.MAX_N  # one stage must hold what a design spreads over many


def triangular_design(trial: Trial) -> Design:
    """The triangular z design with the trial's aims, stages, allocation and stopping rule.

    Its bounds are rounded to the nearest 0.001, as published designs are, so its FWER can pass α
    in the fifth decimal. `optimise` with the triangular families rounds on the safe side instead.
    """
    return _yardstick(trial, efficacy="triangular", futility="triangular")


def single_stage_design(trial: Trial) -> Design:
    """Dunnett's z-test with the trial's aims and allocation, rounded like `triangular_design`."""
    return _yardstick(trial, stages=1, stage_sizes=None, looks_at=None)


def yardstick_name(trial: Trial) -> str:
    """Of `triangular_design`, which has no shape if there is one stage."""
    return "Triangular" if trial.stages > 1 else "Single stage"


def _yardstick(trial: Trial, **changes: object) -> Design:
    require_sd(trial)
    dropped = (*FAMILY_INPUTS, "search", "n", "max_total", "weights", "seed", "name")
    extras = (*PILOT_INPUTS, *WELCH_INPUTS, "baseline_correlation", "keep")
    trial = with_defaults(trial, *dropped, *extras, statistic="z", **changes)
    found = _solved(unframed(trial))
    return dataclasses.replace(found, trial=trial)


@lru_cache(maxsize=128)
def _solved(trial: Trial) -> Design:
    if trial.stages == 1:
        plan, _ = smallest_plan(trial, limit=LARGEST_YARDSTICK_N)
    else:
        plan = unrounded(Problem.of(trial, LARGEST_YARDSTICK_N)).point.plan
    return three_decimals(plan).design("search")
