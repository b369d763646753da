"""From the bounds in another program's table to bounds for the design's statistic."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from mams_core.engine.outcomes import outcome_of
from mams_core.files.readings import SCALES, Question
from mams_core.model.derived import has_t_bounds
from mams_core.model.design import STAGE_FIELDS, Design, StageError

Bounds = list[float | None]
_NEARLY_EQUAL = 0.00501  # one of the two may have been printed to two decimals
_NEVER_CROSSED = -5  # an arm that does nothing falls below this three times in ten million
_DECIMALS = 6
SCALE_QUESTION = Question(
    "scale", "The bounds look like p-values: every efficacy bound is between 0 and 1.", SCALES
)
_FUTILITY_QUESTION = Question(
    "scale", "The futility bounds look like p-values, as the efficacy bounds are.", SCALES
)


class BoundColumn(NamedTuple):
    values: Sequence[float | None]
    scale: str = ""  # if the header says


def scale_question(columns: Mapping[str, BoundColumn]) -> Question | None:
    """If bounds whose header gives no scale may well be p-values."""
    if look_like_p_values(columns["efficacy"]):
        return SCALE_QUESTION
    futility = columns.get("futility")
    if columns["efficacy"].scale != "p" or futility is None or futility.scale:
        return None
    values = [value for value in futility.values if value is not None]
    return _FUTILITY_QUESTION if values and all(0 < value <= 1 for value in values) else None


def look_like_p_values(efficacy: BoundColumn) -> bool:
    """As a statistic, a last bound under 0.5 would mean an error rate above any α allowed."""
    last = efficacy.values[-1]
    within = all(value is None or 0 <= value <= 1 for value in efficacy.values)
    return not efficacy.scale and within and last is not None and last < 0.5


def statistics(
    columns: Mapping[str, BoundColumn], scale: str | None, sized: Design
) -> tuple[dict[str, Bounds], list[str]]:
    """The bounds, and remarks. `sized` gives the statistic and its degrees of freedom."""
    bounds: dict[str, Bounds] = {"futility": [None] * sized.trial.stages}
    converted = [name for name, column in columns.items() if (column.scale or scale) == "p"]
    for name, column in columns.items():
        values = list(column.values)
        bounds[name] = _from_p_values(name, values, sized) if name in converted else values
    remarks = []
    if converted:
        statistic = "t" if has_t_bounds(sized.trial) else "z"
        remarks.append(
            f"The {' and '.join(converted)} bounds were read as {SCALES['p']} and turned into "
            f"{statistic} values."
        )
    if "futility" in columns:
        remarks += _futility_remarks(bounds)
    elif sized.trial.stages > 1:
        remarks.append("There is no futility column, so no arm is dropped at an interim analysis.")
    if _stands_for_efficacy(bounds["futility"][-1], bounds["efficacy"][-1]):
        bounds["futility"][-1] = bounds["efficacy"][-1]
    return bounds, remarks


def _from_p_values(name: str, values: Bounds, sized: Design) -> Bounds:
    """The inverse of `engine.scales`. A p-value that can never be crossed is no bound."""
    trial, sizes = sized.trial, np.array([sized.n_control, sized.n_per_arm], float)
    bounds: Bounds = []
    for j, df in enumerate(
        outcome_of(trial).degrees_of_freedom(trial, sizes[0], sizes[1], trial.arms)
    ):
        p = values[j]
        if p is None or p == (1 if name == "futility" else 0):
            bounds.append(None)
        elif 0 < p < 1:
            quantile = stdtrit(df, p) if has_t_bounds(trial) else ndtri(p)
            bounds.append(round(-float(quantile), _DECIMALS) + 0.0)
        else:
            problem = f"must be between 0 and 1 if it is a p-value; got {p:g}."
            raise StageError(j + 1, STAGE_FIELDS[name].error(problem))
    return bounds


def _stands_for_efficacy(futility: float | None, efficacy: float | None) -> bool:
    """At the last analysis, where an arm that is not declared effective has failed."""
    if futility is None or futility <= _NEVER_CROSSED:
        return True
    return efficacy is not None and abs(futility - efficacy) <= _NEARLY_EQUAL


def _futility_remarks(bounds: Mapping[str, Bounds]) -> list[str]:
    *interim, last = bounds["futility"]
    efficacy, remarks = bounds["efficacy"][-1], []
    if efficacy is not None and last != efficacy and _stands_for_efficacy(last, efficacy):
        remarks.append(
            f"The last futility bound was taken as the last efficacy bound, {efficacy:g}."
        )
    if idle := [bound for bound in interim if bound is not None and bound <= _NEVER_CROSSED]:
        shown = f"{max(idle):g}".replace("-", "−")
        remarks.append(
            f"A futility bound of {shown} is in effect no bound: it will almost never drop an "
            "arm. Write none to have it described that way."
        )
    return remarks
