"""A column's cells as numbers, or as events."""

import re

import numpy as np

from mams_core.files.cells import CellReader
from mams_core.files.data.phrases import quoted, rows_named
from mams_core.files.data.table import Array, Column, label_key
from mams_core.model import limits
from mams_core.model.errors import InputError
from mams_core.model.kinds import Field, Flag, Number, shown, write_number

_VALUE = Field("value", "", Number(limits.FINITE.low, limits.FINITE.high))
_PLAIN = {
    mark: re.compile(rf"[+-]?\d{{1,40}}(?:[{mark}]\d{{1,40}})?(?:[eE][+-]?[0-4]?\d)?")
    for mark in ".,"
}
_PLAIN_CHARACTERS = re.compile(r"[0-9.eE+-]*")
_THOUSANDS = re.compile(r"[+\-\u2212\u2013]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+\-\u2212\u2013]?\d{1,3}([.,])\d{3}(?:\1\d{3})*([.,])\d+")
_CODES = (99, 999, 9_999, 99_999, 888, 8_888)  # with either sign, often used for "missing"
_FAR, _FAR_FOR_A_CODE = 12, 3  # interquartile ranges from the median


def numbers(
    column: Column, continental: bool, remarks: list[str], choice: str | None = None
) -> Array:
    """One for each row, and NaN where it is missing. `choice` is the one that named the column."""
    if not continental and (quickly := _all_plain(column)) is not None:
        return quickly[column.codes]
    texts, missing = column.texts, column.missing.tolist()
    reader = _reader(texts, continental)
    marks = reader.decimal_marks
    plain = _PLAIN["," if marks == {","} else "."].fullmatch
    settled = len(marks) < 2
    values, unusual = [], []
    for code, text in enumerate(texts):
        if plain(text) and (settled or not _THOUSANDS.fullmatch(text)):
            values.append(float(text.replace(",", ".")))
        elif missing[code]:
            values.append(np.nan)
        else:
            values.append(_number(reader, column, code, choice))
            unusual.append(code)
    remarks += _unusual_remarks(column, values, unusual, choice)
    return np.array(values)[column.codes]


def _all_plain(column: Column) -> Array | None:
    """Each value, if all are written as programs write them."""
    filled = np.array(column.texts, object)[~column.missing]
    if not _PLAIN_CHARACTERS.fullmatch("".join(filled.tolist())):
        return None
    values = np.full(len(column.values), np.nan)
    try:
        values[~column.missing] = filled.astype(float)
    except ValueError:
        return None
    return None if (np.abs(values) > limits.FINITE.high).any() else values


def _reader(texts: list[str], continental: bool) -> CellReader:
    """Whether 1,200 is a decimal is settled by the column's other numbers."""
    reader = CellReader((_VALUE, text) for text in texts)
    for text in texts:
        if grouped := _GROUPED.fullmatch(text):
            reader.decimal_marks.add("," if grouped[1] == "." else ".")
    if continental and not reader.decimal_marks:
        reader.decimal_marks = {".", ","}  # so that 1.234 is asked about too
    return reader


def _number(reader: CellReader, column: Column, code: int, choice: str | None) -> float:
    text = column.texts[code]
    try:
        return float(reader.read(_VALUE, text, 0, ""))
    except InputError as error:
        doubt = str(error).partition(": ")[2]
    if _THOUSANDS.fullmatch(text.removeprefix("'")):
        raise column.error(code, doubt, choice)
    advice = "Correct it, or leave the cell blank if the value is missing."
    if "a date or a time" in doubt:
        advice = (
            "It looks like a date or a time, which a spreadsheet makes of 1.5 or 2/3. " + advice
        )
    raise column.error(code, f"{shown(text)} is not a number. {advice}", choice)


def _unusual_remarks(
    column: Column, values: list[float], unusual: list[int], choice: str | None
) -> list[str]:
    """On numbers that could have been read another way."""
    texts = column.texts
    percents = [code for code in unusual if texts[code].endswith("%")]
    if percents and len(percents) < np.count_nonzero(np.nan_to_num(values)):
        problem = "is a percentage, but other values are not. Write them all in one way."
        raise column.error(percents[0], f"{shown(texts[percents[0]])} {problem}", choice)
    thousands = [
        code for code in unusual if _THOUSANDS.fullmatch(texts[code]) and abs(values[code]) >= 1000
    ]
    return [
        f"In column {shown(column.name)}, {shown(texts[code])} (row {column.row_of(code)}) was "
        f"read as {write_number(values[code])}, and any others like it in the same way."
        for code in (*percents[:1], *thousands[:1])
    ]


def outlier_remarks(column: Column, values: Array) -> list[str]:
    """On values so far from the rest that they may be slips, or codes for a missing value."""
    known = values[~np.isnan(values)]
    if len(known) < 8:
        return []
    low, middle, high = np.quantile(known, (0.25, 0.5, 0.75))
    reach = np.where(np.isin(np.abs(values), _CODES), _FAR_FOR_A_CODE, _FAR) * (high - low)
    far = np.abs(values - middle) > reach
    if high == low or not far.any():
        return []
    odd = column.only(far)
    return [
        f"Far from the other values in column {shown(column.name)}: {quoted(odd.labels, 5)}, in "
        f"{rows_named(odd.rows)}. They were used as they are. If one is a code for a missing "
        "value, blank its cell."
    ]


def _meaning(label: str) -> str:
    """The same for all the ways of saying yes, and for all those of saying no."""
    key = label_key(label)
    try:
        return "yes" if Flag().parse(key) else "no"
    except ValueError:
        return key


def events(column: Column, event: str | None, remarks: list[str]) -> Array:
    """For each row 1, 0, or NaN where it is missing."""
    meanings = [
        None if missing else _meaning(label)
        for label, missing in zip(column.labels, column.missing.tolist(), strict=True)
    ]
    counts: dict[str, int] = {}
    for meaning, count in zip(meanings, np.bincount(column.codes).tolist(), strict=True):
        if meaning is not None:
            counts[meaning] = counts.get(meaning, 0) + count
    name, held = shown(column.name), quoted(column.different(), 6)
    if len(counts) > 2:
        code = meanings.index(min(counts, key=counts.__getitem__))
        problem = f"A binary outcome has two values, but this column has {held}."
        raise column.error(
            code, f"{shown(column.labels[code])} is one too many. {problem}", "outcome_column"
        )
    wanted = _meaning(event) if event else "yes"
    if not event and not set(counts) <= {"yes", "no"}:
        raise InputError(f"Column {name} holds {held}. Say which is the event [event].", "event")
    if len(counts) == 2 and wanted not in counts:
        raise InputError(
            f"The event [event] is {shown(event)}, but column {name} holds {held}.", "event"
        )
    if counts and wanted not in counts:
        remarks.append(f"No patient had the event: column {name} holds only {held}.")
    elif counts:
        label = column.labels[meanings.index(wanted)]
        remarks.append(f"An event is {shown(label)} in column {name}.")
    found = [np.nan if meaning is None else float(meaning == wanted) for meaning in meanings]
    return np.array(found)[column.codes]
