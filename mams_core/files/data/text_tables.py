"""CSV files and workbooks as tables. Whatever is not part of the table is remarked on."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np

from mams_core.files import sheets
from mams_core.files.data.headers import TOP_ROWS, Header, one_column, several_columns, usual_width
from mams_core.files.data.phrases import quoted, rows_named
from mams_core.files.data.table import (
    DATA_LIMITS,
    WORKBOOK_LIMITS,
    Column,
    DataTable,
    check_shape,
)
from mams_core.files.rows import Row, numbered, over_limit
from mams_core.files.workbooks import worksheets
from mams_core.model.errors import InputError
from mams_core.model.kinds import trimmed

_EXAMPLE = "arm, stage and outcome, named in its first row"
_BATCH_CELLS = 8_000
_MAX_LINES = 1_100_000  # Excel can save every one of its rows, however blank
_TOP_CHARACTERS = 400_000
_FILLED_LINE = re.compile(r"\w[^\r\n]*")


def from_workbook(data: bytes) -> DataTable:
    filled = [rows for rows in worksheets(data, WORKBOOK_LIMITS) if rows]
    found = []
    for at, rows in enumerate(filled):
        if header := several_columns(rows[:TOP_ROWS]) or one_column(rows[:TOP_ROWS]):
            found.append((header.score, (at, header)))
    at, header = sheets.best_table(found, _EXAMPLE, workbook=True)
    table = _Builder(header, separator="").table(filled[at])
    if len(filled) == 1:
        return table
    remark = (
        f"The workbook has {len(filled)} sheets with something in them. Only the one with the "
        f"columns {quoted(table.names, 4)} was read."
    )
    return replace(table, remarks=[remark, *table.remarks])


def from_text(data: bytes) -> DataTable:
    text = sheets.text_of(data)
    separator, header = _layout(text[:_TOP_CHARACTERS])
    _check_length(text, separator, header.row)
    long_rows: list[int] = []
    table = _Builder(header, separator).table(_rows(text, separator, long_rows))
    code_page = sheets.code_page_remarks(data)
    remarks = [*code_page, *table.remarks]
    if long_rows := [row for row in long_rows if row > header.row]:
        _check_quotes(text, separator, long_rows)
        remarks.append(
            f"A cell in quotes runs over several lines, which count as one row, in "
            f"{rows_named(long_rows)}. Check that no patient's row is inside it."
        )
    continental = separator == ";" and ";" in text
    return replace(table, remarks=remarks, continental=continental, code_page="".join(code_page))


def _check_length(text: str, separator: str, header_row: int) -> None:
    """Refuses what is plainly too long, without parsing it."""
    lines, most = max(text.count("\n"), text.count("\r")), DATA_LIMITS.rows + header_row
    if lines > _MAX_LINES or (
        lines > most and any(islice(_FILLED_LINE.finditer(text), most, None))
    ):
        raise over_limit("The table", DATA_LIMITS.rows, "rows")
    if text.count(separator) > DATA_LIMITS.cells:
        raise over_limit("The table", DATA_LIMITS.cells, "cells")


def _lines(text: str, separator: str) -> Iterable[str]:
    """StringIO would take four bytes for every character."""
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")
    return (f"{line.strip()}\n" for line in lines) if separator == " " else lines


def _rows(text: str, separator: str, long_rows: list[int]) -> Iterator[Row]:
    """Those that are not empty. The numbers of any with several lines go into `long_rows`."""
    reader = csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True)
    number = extra_lines = 0
    try:
        for number, cells in enumerate(reader, 1):
            if reader.line_num != number + extra_lines:
                extra_lines = reader.line_num - number
                long_rows.append(number)
            if any(cells):
                yield number, cells
    except csv.Error:
        raise _open_quote(number + 1) from None


def _open_quote(row: int) -> InputError:
    return InputError(
        f"Row {row} has a quotation mark that is not closed, or a cell too long to read."
    )


def _check_quotes(text: str, separator: str, long_rows: list[int]) -> None:
    """A quotation mark that is never closed would swallow the rows after it."""
    lines, done = _lines(text, separator), 0
    try:
        for _ in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            done += 1
    except csv.Error:
        raise _open_quote(next((row for row in long_rows if row > done), done + 1)) from None


def _top(text: str, separator: str) -> list[Row]:
    reader = csv.reader(_lines(text, separator), delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    try:
        for cells in islice(reader, 2 * TOP_ROWS):
            rows.append(cells)
    except csv.Error:
        pass  # the wrong separator, or a fault that reading the whole file will name
    return numbered(rows, DATA_LIMITS)[:TOP_ROWS]


def _layout(text: str) -> tuple[str, Header]:
    """The separator and the header."""
    tops = {separator: _top(text, separator) for separator in ",;\t| "}
    headers = {separator: several_columns(top) for separator, top in tops.items()}
    spaced = headers.pop(" ")
    if found := [(separator, header) for separator, header in headers.items() if header]:
        separator, header = max(found, key=lambda pair: (pair[1].score.names, len(pair[1].names)))
        return separator, _with_row_names(header, tops[separator]) if separator == "\t" else header
    if spaced and usual_width(tops[" "]) > 1 and not re.search("[,;\t|]", "".join(spaced.names)):
        return " ", _with_row_names(spaced, tops[" "])
    singles = ((separator, one_column(tops[separator])) for separator in ",;")
    return sheets.best_table(
        [(one.score, (separator, one)) for separator, one in singles if one], _EXAMPLE, False
    )


def _with_row_names(header: Header, top: list[Row]) -> Header:
    """R's write.table numbers the rows, and gives the header no cell for that."""
    body = [cells for number, cells in top if number > header.row]
    numbers = {
        cells[0] for cells in body if len(cells) == len(header.names) + 1 and cells[0].isdigit()
    }
    if body and len(numbers) == len(body) and any(cells[-1] for cells in body):
        return header._replace(names=["", *header.names])
    return header


class _Builder:
    """Turns rows into columns a batch at a time, so that few cells are held as text at once."""

    def __init__(self, header: Header, separator: str) -> None:
        self.header, self.separator = header, separator
        self.width = max(at for at, name in enumerate(header.names, 1) if name)
        check_shape(0, self.width)
        self.places: list[dict[str, int]] = [
            defaultdict(count().__next__) for _ in range(self.width)
        ]
        self.codes: list[list[np.ndarray]] = [[] for _ in range(self.width)]
        self.numbers: list[int] = []
        self.above: list[Row] = []
        self.short: list[int] = []
        self.long: list[int] = []

    def table(self, rows: Iterable[Row]) -> DataTable:
        rows = iter(rows)
        while batch := list(islice(rows, _BATCH_CELLS // self.width)):
            if batch[0][0] <= self.header.row:
                self.above += [row for row in batch if row[0] < self.header.row]
                batch = [row for row in batch if row[0] > self.header.row]
            self._add(batch)
        if not self.numbers:
            raise InputError("The table has no rows under its header.")
        numbers = np.array(self.numbers)
        columns = [
            Column(
                name or f"column {at}", numbers, np.concatenate(codes), np.array([*places], object)
            )
            for at, (name, codes, places) in enumerate(
                zip(self.header.names, self.codes, self.places, strict=False), 1
            )
            if name or any(map(trimmed, places))
        ]
        notes = [
            (number, text)
            for number, cells in self.above
            if not (text := " ".join(filter(None, map(trimmed, cells)))).lower().startswith("sep=")
        ]
        return DataTable(columns, self._remarks(), notes=[note for note in notes if note[1]])

    def _add(self, batch: list[Row]) -> None:
        self.numbers += [number for number, _ in batch]
        check_shape(len(self.numbers), self.width)
        even = [cells if len(cells) == self.width else self._evened(n, cells) for n, cells in batch]
        for cells, places, codes in zip(
            zip(*even, strict=True), self.places, self.codes, strict=False
        ):
            codes.append(np.fromiter(map(places.__getitem__, cells), np.int32, len(cells)))

    def _evened(self, number: int, cells: list[str]) -> list[str]:
        if len(cells) > self.width:
            if any(map(trimmed, cells[self.width :])):
                if self.separator:
                    sheet = sheets.Sheet(self.header.row, self.header.names[: self.width], [])
                    raise InputError(f"Row {number} {sheet.overflow(cells)}")
                self.long.append(number)
            return cells[: self.width]
        if self.separator == " " and len(cells) > 1:
            raise InputError(
                f"Row {number} has fewer cells than the header. With spaces between the columns, "
                "write NA for a missing value."
            )
        if self.separator and len(cells) > 1:
            self.short.append(number)
        return cells + [""] * (self.width - len(cells))

    def _remarks(self) -> list[str]:
        remarks = []
        if self.short:
            remarks.append(
                f"There are fewer cells than the header has in {rows_named(self.short)}. "
                "The last columns were taken as blank there."
            )
        if self.long:
            remarks.append(
                f"Cells beyond the last named column were not read, in {rows_named(self.long)}."
            )
        return remarks
