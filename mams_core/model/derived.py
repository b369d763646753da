"""What follows from a trial's inputs, whichever way they were given."""

import math
from collections.abc import Sequence
from itertools import pairwise
from operator import mul

from mams_core.model.choices import FAMILY_PARAMETERS
from mams_core.model.inputs import KIND_INPUTS, Inputs
from mams_core.model.rounding import as_meant


def level(trial: Inputs) -> float:
    """The α of one direction."""
    return trial.alpha / trial.sides


def null_benefit(trial: Inputs) -> float:
    """The largest true benefit for which a positive result is false."""
    return -trial.margin if trial.margin else 0.0


def beyond_null(trial: Inputs) -> tuple[float, float]:
    """δ1 and δ0, measured from the null benefit."""
    return trial.delta1 - null_benefit(trial), trial.delta0 - null_benefit(trial)


def family_parameter(trial: Inputs, bound: str = "efficacy") -> float:
    """That of the "efficacy" or "futility" family, or NaN for a family that has none."""
    given: float | None = getattr(trial, f"{bound}_parameter")
    return FAMILY_PARAMETERS.get(getattr(trial, bound), (math.nan,))[0] if given is None else given


def spends(trial: Inputs, bound: str) -> bool:
    """Whether the "efficacy" bounds spend α, or the "futility" bounds β."""
    return str(getattr(trial, bound)).startswith("spend-")


def optimises_bounds(trial: Inputs) -> bool:
    free_futility = trial.futility == "optimal" and trial.futility_bounds is None
    return trial.stages > 1 and (trial.efficacy == "optimal" or free_futility)


def most_arms(trial: Inputs) -> tuple[int, ...]:
    """In each stage."""
    return trial.arms, *(trial.keep or (trial.arms,) * (trial.stages - 1))


def total_size(trial: Inputs, n_control: Sequence[int], n_arm: Sequence[int]) -> int:
    """If every arm goes on that can."""
    return sum(n_control) + sum(map(mul, most_arms(trial), n_arm))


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
    if trial.outcome_type != "normal":
        return trial.outcome_type
    if trial.baseline_correlation is not None:
        return "baseline"
    return "welch" if trial.statistic == "welch" else "normal"


def applies(trial: Inputs, name: str) -> bool:
    """Whether an input means anything for this kind of outcome."""
    return name not in other_kinds_inputs(trial.outcome_type)


def other_kinds_inputs(outcome_type: str) -> list[str]:
    return [name for kind, own in KIND_INPUTS.items() if kind != outcome_type for name in own]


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
