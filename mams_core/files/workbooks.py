"""An Excel workbook's sheets as rows of text."""

import re
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import lru_cache

from mams_core.files.rows import LIMITS, Row, TableLimits, over_limit
from mams_core.files.workbook_contents import Contents, add_run, unescaped
from mams_core.files.workbook_parts import PLAIN_TEXT, Attributes, Parts, Shortcut
from mams_core.model.errors import InputError
from mams_core.model.kinds import shown, trimmed

_EXCEL_COLUMNS = 16_384
# A cell with no formula, as programs write it: its column, its row, and the rest.
_PLAIN_CELL = re.compile(
    r'<c r="([A-Z]{1,3})([0-9]{1,7})"((?: [st]="\w{1,9}"){0,2}+'
    rf"(?:><v>{PLAIN_TEXT}</v></c>|><is><t>{PLAIN_TEXT}</t></is></c>| ?/>))"
)
_PLAIN_ROWS = re.compile(r'(?:\s*<row r="(\d{1,7})"(?: [\w:]++="[\w:.]*+")*+ ?(?:/>|></row>))++')


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or protected Excel file. Save it as .xlsx or CSV.")
    return data.startswith(b"PK\x03\x04")


def worksheets(data: bytes, limits: TableLimits = LIMITS) -> list[list[Row]]:
    """Each sheet's rows that are not blank."""
    try:
        parts = Parts(data, limits)
        contents, tally = Contents(parts), _Tally(limits)
        sheets = []
        for title, part in contents.sheets:
            sheet = _Sheet(title, contents, tally)
            if parts.has_more_rows_than(part, limits.rows):
                raise sheet.too_long()
            parts.read(part, sheet.start, sheet.end, Shortcut(b"</row>", sheet.take_rows))
            sheet.fill_merged()
            sheets.append([row for row in sorted(sheet.rows.items()) if any(row[1])])
    except InputError:
        raise
    except Exception:  # a damaged archive fails in too many ways to list
        raise InputError(
            "The file is damaged or is not an Excel workbook. Save it as CSV."
        ) from None
    return sheets


@dataclass
class _Tally:
    """What all the sheets have used. A shared or merged text counts in each of its cells."""

    limits: TableLimits
    cells: int = 0
    characters: int = 0

    def add(self, cells: int, characters: int = 0) -> None:
        self.cells += cells
        self.characters += characters
        if self.cells > self.limits.cells:
            raise over_limit("The workbook", self.limits.cells, "cells")
        if self.characters > self.limits.characters:
            raise over_limit("The workbook", self.limits.characters, "characters in its cells")


@lru_cache(1024)
def _attributes(written: str) -> Attributes:
    return dict(re.findall(r'(\w)="(\w+)"', written))


def _position(reference: str) -> tuple[int, int]:
    """The row and column of "C2", counted from 1."""
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]), _column(letters)


@lru_cache(1024)
def _column(letters: str) -> int:
    if not (0 < len(letters) <= 3 and letters.isascii() and letters.isalpha()):
        raise ValueError
    column = 0
    for letter in letters.upper():
        column = 26 * column + ord(letter) - 64
    return column


class _Sheet:
    """Gathers a sheet's values from the starts and ends of its elements."""

    def __init__(self, title: str, contents: Contents, tally: _Tally) -> None:
        self.title, self.contents, self.tally, self.limits = title, contents, tally, tally.limits
        self.rows: dict[int, list[str]] = {}
        self.merged: list[tuple[int, int, int, int]] = []  # top, left, bottom, right
        self.row = self.column = 0
        self.cell: Attributes = {}
        self.stored: str | None = None
        self.runs: list[str] = []
        self.has_formula = False

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "c":
            if "r" in attributes:
                self.row, self.column = _position(attributes["r"])
            else:
                self.column += 1
            if self.column > _EXCEL_COLUMNS:
                raise self._too_wide()
            self.cell, self.stored, self.runs, self.has_formula = attributes, None, [], False
        elif tag == "row":
            self.row, self.column = int(float(attributes.get("r", self.row + 1))), 0
        elif tag == "mergeCell":
            self.tally.add(2)
            corners = attributes["ref"].replace("$", "").split(":")
            self.merged.append((*_position(corners[0]), *_position(corners[-1])))

    def end(self, tag: str, text: str) -> None:
        if tag == "v":
            self.stored = text
        elif tag == "f":
            self.has_formula = True
        elif tag in ("t", "rPh"):
            add_run(self.runs, tag, text)
        elif tag == "c" and (self.stored or self.runs or self.has_formula):
            self._keep(self._value())

    def take_rows(self, block: str) -> bool:
        """Does for a block of plain rows what `start` and `end` would."""
        pieces = _PLAIN_CELL.split(block)
        if not (last := _PLAIN_ROWS.fullmatch("".join(pieces[::4]))):
            return False
        values: dict[str, str] = {}
        cells: list[str] = []
        digits, count, characters, most = "", 0, 0, self.limits.columns
        self.has_formula = False
        for letters, row, rest in zip(pieces[1::4], pieces[2::4], pieces[3::4], strict=True):
            if row != digits:
                digits, self.row, cells = row, int(row), []
            self.column = column = _column(letters)
            if (value := values.get(rest)) is None:
                value = values[rest] = self._plain_value(rest)
            if value and cells and len(cells) + 1 == column <= most:  # the next cell in its row
                cells.append(value)
                count += 1
                characters += len(value)
            elif value:
                self._keep(value)
                cells = self.rows[self.row]
        self.tally.add(count, characters)
        self.row = int(last[1])
        return True

    def _plain_value(self, rest: str) -> str:
        """`rest` is a plain cell's XML after its reference."""
        written, _, content = rest.partition(">")
        self.cell = _attributes(written)
        if content.startswith("<v>"):
            self.stored, self.runs = content[3:-8], []
        else:
            self.stored, self.runs = None, [content[7:-13]]
        return self._value()

    def _keep(self, value: str) -> None:
        if value:
            if self.column > self.limits.columns:
                raise self._too_wide()
            self._put(self.row, self.column, value)

    def _value(self) -> str:
        kind, stored = self.cell.get("t", "n"), self.stored
        if self.has_formula and not self._is_calculated(kind):
            raise InputError(
                f"{self._place()} is a formula with no stored value. Type its value instead, or "
                "recalculate the workbook in a spreadsheet program and save it."
            )
        if kind == "inlineStr":
            text = unescaped("".join(self.runs))
        elif not stored:
            return ""
        elif kind == "n":
            return self.contents.number_text(stored, int(self.cell.get("s") or 0))
        elif kind == "s":
            text = self.contents.texts[int(stored)]
        else:
            text = str(stored in ("1", "true")) if kind == "b" else unescaped(stored)
        if len(text) > self.limits.cell_characters:
            raise over_limit(self._place(), self.limits.cell_characters, "characters")
        value = trimmed(text)
        self.tally.add(0, len(text) - len(value))
        return value

    def _is_calculated(self, kind: str) -> bool:
        """A program that cannot calculate stores nothing, or stores 0 and asks Excel to."""
        if self.contents.uncalculated and self.stored in ("", "0"):
            return False
        return bool(self.stored or self.runs) or (self.stored == "" and kind == "str")

    def _put(self, row: int, column: int, value: str) -> None:
        cells = self.rows.setdefault(row, [])
        if len(self.rows) > self.limits.rows:
            raise self.too_long()
        added = max(column - len(cells), 0)
        self.tally.add(added, len(value))
        cells += [""] * added
        cells[column - 1] = value

    def fill_merged(self) -> None:
        """Gives each merged cell the value that is shown over it.

        A row or column with nothing else in it is left alone: there the merging only makes room,
        as for a title or a footnote.
        """
        if not self.merged:
            return
        filled = {row: sum(map(bool, cells)) for row, cells in self.rows.items()}
        rows = sorted(filled)
        columns = sorted({at for row in rows for at, cell in enumerate(self.rows[row], 1) if cell})
        for top, left, bottom, right in self.merged:
            value = next(iter(self.rows.get(top, [])[left - 1 : left]), "")
            down = rows[bisect_left(rows, top) : bisect_right(rows, bottom)]
            across = columns[bisect_left(columns, left) : bisect_right(columns, right)]
            self.tally.add(len(down) * max(len(across), 1))
            for row in down:
                if row != top or filled[row] > 1:
                    for column in across:
                        self._put(row, column, value)

    def _place(self) -> str:
        from openpyxl.utils import get_column_letter

        return f"Cell {get_column_letter(self.column)}{self.row} of sheet {shown(self.title)}"

    def too_long(self) -> InputError:
        return over_limit(f"Sheet {shown(self.title)}", self.limits.rows, "rows")

    def _too_wide(self) -> InputError:
        place = f"Row {self.row} of sheet {shown(self.title)}"
        return over_limit(place, self.limits.columns, "columns")
