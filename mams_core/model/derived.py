"""What follows from a trial's inputs, whichever way they were given."""

import math
from itertools import pairwise

from mams_core.model.choices import FAMILY_PARAMETERS
from mams_core.model.inputs import Inputs
from mams_core.model.rounding import as_meant


def family_parameter(trial: Inputs) -> float:
    """The efficacy family's parameter, or NaN for a family that has none."""
    if trial.efficacy_parameter is not None:
        return trial.efficacy_parameter
    return FAMILY_PARAMETERS.get(trial.efficacy, (math.nan,))[0]


def interims_with(trial: Inputs, bound: str) -> list[int]:
    """The interim analyses, counted from 0, that have an "efficacy" or a "futility" bound."""
    if getattr(trial, bound) == "none":
        return []
    return [j for j in range(trial.stages - 1) if j + 1 not in getattr(trial, f"{bound}_off")]


def relative_stage_sizes(trial: Inputs) -> tuple[float, ...]:
    """Not cumulative, whichever way they were given."""
    if trial.looks_at is not None:
        return tuple(b - a for a, b in pairwise([0.0, *map(as_meant, trial.looks_at)]))
    if trial.stage_sizes is not None:
        return tuple(map(as_meant, trial.stage_sizes))
    return (1.0,) * trial.stages


def outcome_kind(trial: Inputs) -> str:
    """The key under which the engine, the analysis and the wording keep this outcome and test."""
    if trial.baseline_correlation is not None:
        return "baseline"
    return "welch" if trial.statistic == "welch" else "normal"


def has_t_bounds(trial: Inputs) -> bool:
    """Whether the bounds are values of t, and not on the normal scale."""
    return trial.statistic in ("t", "welch")


def treatment_sd_ratio(trial: Inputs) -> float:
    """As planned: a treatment's SD over control's."""
    return (trial.treatment_sd or trial.sd) / trial.sd


def fewest_on_control(trial: Inputs) -> int:
    """In stage 1, for the test to have a degree of freedom."""
    needs_two = trial.arms == 1 and trial.baseline_correlation is not None
    return 2 if needs_two or trial.statistic == "welch" else 1
