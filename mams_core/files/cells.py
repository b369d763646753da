"""Single cells: numbers under any country's conventions, and text that must stay text."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mams_core.files.rows import as_typed
from mams_core.model.errors import InputError
from mams_core.model.kinds import Choice, Field, Number, Numbers, Text, Texts, Whole

_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_FORMULA = re.compile(r"[=+\-@\t\r＝＋－＠]")
_NOT_SAFE = re.compile(
    rf"{_FORMULA.pattern}|['#]"  # a spreadsheet would run it as a formula
    r"|(true|false|na)$"
    r"|(?=.*\d)[\d\s.,:/%()$£€e+-]+([ap]m)?$"  # or turn it into a number, a time or a date
    rf"|(?=.*\d)[\d\s./-]*({_MONTH})[a-z]{{0,6}}[\d\s.,/-]*$",
    re.IGNORECASE,
)
_DATE_OR_TIME = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d{1,4}( [\d:.]{4,15})?|0\d/\d\d?|\d\d?/0\d"
    r"|(\d{1,5} days?, )?\d\d?:\d\d(:\d\d)?([.,]\d{1,6})?( ?[ap]m)?"
    r"|\d\d?[-. /]{1,2}[^\W\d]{3,9}\.?([- /]\d{2,4})?|[^\W\d]{3,9}[-. /]{1,2}\d\d?"
    r"|\d\d?[月월] ?\d\d?[日일]",
    re.IGNORECASE,
)
_PLAIN = re.compile(r"[+-]?\d+(\.\d+)?([eE][+-]?\d+)?")
_SIGN = r"[+\-\u2212\u2013]?"
_GROUPED = re.compile(_SIGN + r"[1-9]\d{0,2}([.,'’\s])\d{3}(?:\1\d{3})*(?!\1)([.,]\d+)?")
_DOUBTFUL = re.compile(_SIGN + r"[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(_SIGN + r"\d*([.,])\d+(?:[eE][+-]?\d+)?\s*%?")
_MISSING = ("", "NA")


def guarded(text: str) -> str:
    """With a leading apostrophe, if a spreadsheet would not leave it as text."""
    return "'" + text if _NOT_SAFE.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _NOT_SAFE.match(text[1:]) else text


def copied(text: str) -> str:
    """A user's own cell, to be written back as it came unless it would run as a formula."""
    return guarded(text) if _FORMULA.match(text) and not _PLAIN.fullmatch(text) else as_typed(text)


def is_blank(text: str) -> bool:
    """Empty, or what R writes for an empty value."""
    return text in _MISSING


def write_cell(field: Field, value: Any) -> str:
    text = field.write(value)
    if isinstance(field.kind, Text | Texts):
        return guarded(text)
    return text.replace(",", "|") if isinstance(field.kind, Numbers) else text


def csv_bytes(rows: Sequence[Mapping[str, Any]]) -> bytes:
    """UTF-8. Excel needs a byte-order mark to see that, so one is added unless all is ASCII."""
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys(name for row in rows for name in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def table_csv(rows: Iterable[Mapping[Any, Any]]) -> bytes:
    """Any table of results, with its text guarded and its missing numbers empty."""

    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return "" if value != value else f"{value:.10g}"
        return guarded(value) if isinstance(value, str) else value

    return csv_bytes([{guarded(name): cell(value) for name, value in row.items()} for row in rows])


def takes_number(field: Field) -> bool:
    kind = field.kind
    return isinstance(kind, Number) or (isinstance(kind, Choice) and kind.number is not None)


def _is_small(field: Field) -> bool:
    """Whether 2,197 can only be a decimal here."""
    kind = field.kind
    small = isinstance(kind, Choice) or (isinstance(kind, Number) and kind.high < 1000)
    return field.name in ("futility", "efficacy") or small


class CellReader:
    """Reads cells. Whether 1,200 is a decimal is settled by the file's other numbers."""

    def __init__(self, cells: Iterable[tuple[Field, str]]) -> None:
        self.decimal_marks = {
            match[1]
            for field, text in cells
            if takes_number(field)
            and (match := _DECIMAL.fullmatch(text))
            and (_is_small(field) or not _DOUBTFUL.fullmatch(text))
        }

    def read(self, field: Field, text: str, row: int, column: str) -> Any:
        numeric = takes_number(field) or isinstance(field.kind, Numbers)
        try:
            if not numeric:
                return field.parse(unguarded(as_typed(text)))
            text = text.removeprefix("'")
            return field.parse(self._plain_number(field, text) if takes_number(field) else text)
        except InputError as error:
            problem = str(error)
        if numeric and _DATE_OR_TIME.fullmatch(text):
            problem += (
                " That looks like a date or a time, which a spreadsheet makes of 2/3, 2:3 or 1.5. "
                "Format the cell as text and type it again."
            )
        raise cell_error(row, column, problem)

    def _plain_number(self, field: Field, text: str) -> str:
        if isinstance(field.kind, Choice) and re.search("[/:]", text):
            return text.replace(",", ".")
        if doubtful := _DOUBTFUL.fullmatch(text):
            mark, marks = doubtful[1], self.decimal_marks
            plain_point = mark == "." and not marks and not isinstance(field.kind, Whole)
            if _is_small(field) or marks == {mark} or plain_point:
                return text.replace(",", ".")
            if len(marks) != 1:
                raise InputError(
                    f"{text} could be {text.replace(mark, '')} or {text.replace(mark, '.')}0. "
                    "Write it in one of those two ways."
                )
        if grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped[1], "")
        return text.replace(",", ".") if _DECIMAL.fullmatch(text) else text


def cell_error(row: int, column: str, problem: str) -> InputError:
    return InputError(f"Row {row}, column {column}: {problem}", column)
