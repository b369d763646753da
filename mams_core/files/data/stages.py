"""Each row's stage, from a column of stages or by cutting a date or a sequence."""

import re
from bisect import bisect_left
from itertools import pairwise
from typing import Any

import numpy as np

from mams_core.files.data.choices import Choices
from mams_core.files.data.dates import read_date
from mams_core.files.data.frames import value_text
from mams_core.files.data.phrases import counted, joined, left_out
from mams_core.files.data.table import Array, Column
from mams_core.files.data.values import numbers
from mams_core.files.sheets import is_numeral
from mams_core.model.errors import InputError
from mams_core.model.kinds import parse_number, shown

UNKNOWN = 0  # the stage of a row whose cell is blank

# Not Roman numerals: a column "stage" of I to IV is likely to be the disease's.
_STAGE = re.compile(
    r"(?:[^\W\d_]{1,12}[ _.#-]{0,2})?(\d{1,6})(?:[.,]0{1,9}|st|nd|rd|th)?", re.IGNORECASE
)


def _allowed(most: int) -> str:
    return f"the design has {counted(most, 'stage')}"


def from_labels(column: Column, most: int) -> Array:
    stages = []
    for code, (label, missing) in enumerate(zip(column.labels, column.missing, strict=True)):
        found = _STAGE.fullmatch(label)
        stage = int(found[1]) if found else UNKNOWN
        if not missing and not 1 <= stage <= most:
            raise column.error(
                code,
                f"{shown(label)} is not a stage: they are numbered from 1, and {_allowed(most)}. "
                "Correct it, or choose another stage column [stage_column].",
                "stage_column",
            )
        stages.append(stage)
    return np.array(stages)[column.codes]


def from_cuts(
    column: Column, choices: Choices, most: int, continental: bool, remarks: list[str]
) -> Array:
    """A row at or before cut j is in stage j. Those after the last cut form one more stage."""
    texts = [value_text(cut) for cut in choices.cuts]
    if not texts:
        raise InputError("Give the last date or number of each stage [cuts].", "cuts")
    filled = [text for text, gap in zip(column.texts, column.missing, strict=True) if not gap]
    if all(map(_is_number, filled[:1] or texts)):
        cuts: list[Any] = [_numeric_cut(text, column) for text in texts]
        values = numbers(column, continental, remarks, "cut_column")
        stages = np.where(np.isnan(values), UNKNOWN, np.searchsorted(cuts, values) + 1)
    else:
        cuts = [_dated_cut(text, choices.date_order) for text in texts]
        stages = _by_date(column, cuts, choices.date_order)
    if any(later <= earlier for earlier, later in pairwise(cuts)):
        raise InputError("Each cut [cuts] must come after the one before it.", "cuts")
    problem = f"{{}} is after cut {most}, so in a later stage, but {_allowed(most)}."
    column.refuse(stages > most, problem, "cuts")
    ends = [f"stage {stage} up to and including {text}" for stage, text in enumerate(texts, 1)]
    ends += [f"stage {len(texts) + 1} after that"] * int(stages.max() > len(texts))
    remarks.append(f"Stages were cut from column {shown(column.name)}: {joined(ends)}.")
    return stages


def _is_number(text: str) -> bool:
    """Not a date such as 31.03.2024."""
    return is_numeral(text) and text.count(".") < 2


def _numeric_cut(text: str, column: Column) -> float:
    try:
        return parse_number(text)
    except ValueError:
        raise InputError(
            f"Column {shown(column.name)} holds numbers, so each cut [cuts] must be one; got "
            f"{shown(text)}. If they stand for dates, format them as dates.",
            "cuts",
        ) from None


def _dated_cut(text: str, order: str | None) -> Any:
    try:
        return read_date(text, order, end_of_day=True)
    except InputError as error:
        raise InputError(f"The cut [cuts] {error}", error.field or "cuts") from None


def _by_date(column: Column, cuts: list[Any], order: str | None) -> Array:
    stages = []
    for code, (label, missing) in enumerate(zip(column.labels, column.missing, strict=True)):
        try:
            stages.append(UNKNOWN if missing else bisect_left(cuts, read_date(label, order)) + 1)
        except InputError as error:
            raise column.error(code, str(error), error.field or "cut_column") from None
    return np.array(stages)[column.codes]


def reached(stages: Array, measured: Array, rows: Array, remarks: list[str]) -> Array:
    """Which rows are in a stage that has outcomes. Only the latest stages may have none."""
    present = np.unique(stages[measured])
    first, last = int(stages.min()), int(present[-1])
    for stage in range(first, last):
        if stage not in present:
            lack = "outcomes" if stage in stages else "rows"
            raise InputError(
                f"Stage {stage} has no {lack}, though stage {last} has. Check the stages."
            )
    remarks += left_out(f"as no one after stage {last} has an outcome yet", rows[stages > last])
    if first > 1:
        remarks.append(f"The data start at stage {first}.")
    return stages <= last
