"""A table of data, whatever it came from.

A column holds each different value once, so the work of reading one is done once.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mams_core.files.cells import unguarded
from mams_core.files.data.phrases import quoted
from mams_core.files.rows import PaddedNumber, TableLimits, as_typed, over_limit
from mams_core.files.sheets import column_name
from mams_core.model.errors import InputError
from mams_core.model.kinds import MAX_NUMBER, shown, trimmed

MAX_DATA_BYTES = 50_000_000
DATA_LIMITS = TableLimits(rows=200_000, columns=1_000, cells=8_000_000)
WORKBOOK_LIMITS = replace(
    DATA_LIMITS, cells=2_000_000, characters=MAX_DATA_BYTES, unpacked_bytes=100_000_000
)

Array = NDArray[Any]

# What R, pandas, SAS, Stata, Excel and databases write. "None" and "-" can be real values.
MISSING = frozenset(("", "na", "n/a", "nan", "<na>", "nat", ".", "#n/a", "null", "\\n", "missing"))
_NUMBER = re.compile(r"[+-]?\d{1,20}(\.\d{0,20}|,\d\d?)?(e[+-]\d\d?)?")


def label_key(text: str) -> str:
    """The same for labels that differ only in case or spaces, and for equal numbers."""
    if not text.isascii() and len(text) <= MAX_NUMBER:
        text = unicodedata.normalize("NFKC", text)
    key = "".join(text.removesuffix(" 00:00:00").casefold().split())
    if _NUMBER.fullmatch(key):
        return str((Decimal(key.replace(",", ".")) + 0).normalize())
    return key


def cell_text(value: Any) -> str:
    return value if isinstance(value, PaddedNumber) else trimmed(value)


@dataclass(frozen=True, eq=False, repr=False)
class Column:
    name: str
    rows: Array  # each row's number
    codes: Array  # each row's place in `values`
    values: Array  # in the order in which they first appear
    as_text: Callable[[Any], str] = cell_text

    @cached_property
    def texts(self) -> list[str]:
        return list(map(self.as_text, self.values.tolist()))

    @cached_property
    def labels(self) -> list[str]:
        return [unguarded(as_typed(text)) for text in self.texts]

    @cached_property
    def missing(self) -> Array:
        """For each value."""
        return np.array([text.lower() in MISSING for text in self.texts], bool)

    def different(self) -> list[str]:
        """The labels that are not missing, each in the first way that it is spelt."""
        first: dict[str, str] = {}
        for label, missing in zip(self.labels, self.missing.tolist(), strict=True):
            if not missing:
                first.setdefault(label_key(label), label)
        return list(first.values())

    def only(self, kept: Array) -> "Column":
        codes, used = pd.factorize(self.codes[kept])
        return replace(self, rows=self.rows[kept], codes=codes, values=self.values[used])

    def row_of(self, code: int) -> int:
        """The first row with this value."""
        return int(self.rows[np.argmax(self.codes == code)])

    def error(self, code: int, problem: str, choice: str | None = None) -> InputError:
        """About the first row with this value. `choice` is the field of Choices that may help."""
        return InputError(f"Row {self.row_of(code)}, column {shown(self.name)}: {problem}", choice)

    def refuse(self, faulty: Array, problem: str, choice: str | None = None) -> None:
        """Raises for the first of the `faulty` rows. A {} in `problem` stands for its value."""
        if faulty.any():
            first = self.only(np.flatnonzero(faulty)[:1])
            raise first.error(0, problem.replace("{}", shown(first.labels[0])), choice)


@dataclass(frozen=True, eq=False, repr=False)
class DataTable:
    columns: Sequence[Column]
    remarks: Sequence[str] = ()
    continental: bool = False  # separated by semicolons, so 1.234 may be a whole number
    code_page: str = ""  # a remark, if the file's encoding had to be guessed
    notes: Sequence[tuple[int, str]] = ()  # titles, comments and footnotes, with their rows

    @property
    def rows(self) -> Array:
        return self.columns[0].rows

    @cached_property
    def names(self) -> list[str]:
        """All different, to choose from."""
        uses = Counter(column.name for column in self.columns)
        return [
            column.name if uses[column.name] == 1 else f"{column.name} ({at})"
            for at, column in enumerate(self.columns, 1)
        ]

    @cached_property
    def keys(self) -> list[str]:
        return [column_name(column.name) for column in self.columns]

    def place(self, name: str, choice: str) -> int:
        """Of the column with this name, or failing that with the same letters and digits."""
        if name in self.names:
            return self.names.index(name)
        wanted = column_name(name).replace("_", "")
        alike = [at for at, key in enumerate(self.keys) if key and key.replace("_", "") == wanted]
        if len(alike) == 1:
            return alike[0]
        if alike:
            names = quoted([self.names[at] for at in alike])
            raise InputError(f"{shown(name)} could be any of {names}. Say which.", choice)
        raise InputError(
            f"There is no column {shown(name)} [{choice}]. "
            f"The columns are {quoted(self.names, 40)}.",
            choice,
        )

    def only(self, kept: Array) -> "DataTable":
        if kept.dtype == bool and kept.all():
            return self
        return replace(self, columns=[column.only(kept) for column in self.columns])


def check_shape(rows: int, columns: int) -> None:
    for count, most, unit in (
        (rows, DATA_LIMITS.rows, "rows"),
        (columns, DATA_LIMITS.columns, "columns"),
        (rows * columns, DATA_LIMITS.cells, "cells"),
    ):
        if count > most:
            raise over_limit("The table", most, unit)
