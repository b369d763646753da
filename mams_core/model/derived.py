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
