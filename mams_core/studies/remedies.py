"""The trial to offer when a design's promise can fail, or an easy change saves patients."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mams_core.engine.evaluation import evaluate
from mams_core.model.design import Design
from mams_core.model.errors import InputError
from mams_core.model.inputs import DEFAULTS, PILOT_INPUTS
from mams_core.model.trial import Trial, with_defaults
from mams_core.search.optimiser import optimise_from

_PLAUSIBLE = (0.8, 1.5)  # times the assumed SD; guesses are more often too low than too high
_WIDEST_RATIO = 10
_WORTH_SAYING = 0.02


def with_pilot(trial: Trial) -> Trial | None:
    """None if it has one, or cannot have one."""
    if trial.sd_range is not None or trial.statistic == "welch":
        return None
    ends = tuple(float(f"{factor * trial.sd:.3g}") for factor in _PLAUSIBLE)
    try:
        return with_defaults(trial, "statistic", "search", "n", "max_total", sd_range=ends)
    except InputError:
        return None


def with_welch(trial: Trial, sds: Sequence[float] | None) -> Trial:
    """With a ratio wide enough for these SDs, control's first, and for half as much again."""
    planned = trial.treatment_sd or trial.sd
    ratios = [1.5 * planned / trial.sd, planned / trial.sd / 1.5]
    ratios += [sd / sds[0] for sd in sds] if sds else []
    widest = math.ceil(10 * max(*ratios, 1 / min(ratios), trial.sd_ratio) - 1e-9) / 10
    dropped = (*PILOT_INPUTS, "baseline_correlation", "search", "n", "max_total")
    return with_defaults(trial, *dropped, statistic="welch", sd_ratio=min(widest, _WIDEST_RATIO))


class Saving(NamedTuple):
    design: Design
    share: float  # of the objective


def might_gain_from_ratio(design: Design) -> bool:
    trial = design.trial
    free = design.origin == "search" and trial.search == "fast" and trial.n is None
    return free and trial.arms > 1 and trial.control_ratio == DEFAULTS["control_ratio"]


def ratio_saving(design: Design) -> Saving | None:
    """The design with an optimised control ratio, if that is worth a designer's attention."""
    other = optimise_from(replace(design.trial, control_ratio="optimal"), None)
    share = 1 - evaluate(other).objective / evaluate(design).objective
    return Saving(other, share) if share >= _WORTH_SAYING else None
