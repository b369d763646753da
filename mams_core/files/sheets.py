"""From the bytes of a CSV or Excel file, however it was saved, to rows of text."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import NamedTuple, TypeVar

from mams_core.files import printed
from mams_core.files.rows import MAX_COLUMNS, Row, check_size, numbered
from mams_core.files.workbooks import is_workbook, worksheets
from mams_core.model.errors import InputError

MAX_FILE_BYTES = 2_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = (
    *(f"cp125{digit}" for digit in "201345678"),
    "cp932",
    "cp936",
    "cp949",
    "cp950",
    "cp874",
    "mac_roman",
    "cp850",
)

HEADER_ROWS = 50  # how far down a header may be
LONGEST_HEADER = 200  # characters that count towards a column's name

Source = str | PathLike[str] | bytes
Known = Callable[[str], bool]  # whether a reader understands a column of this name
Table = TypeVar("Table")


def read_bytes(source: Source, most: int = MAX_FILE_BYTES) -> bytes:
    if not isinstance(source, bytes):
        try:
            with Path(source).open("rb") as file:
                source = file.read(most + 1)
        except OSError as error:
            raise InputError(f"Cannot read {source!s}: {error.strerror}.") from None
    if len(source) > most:
        raise InputError(f"The file is larger than the limit of {most // 10**6} MB.")
    if not source.strip():
        raise InputError("The file is empty.")
    return source


def unicode_text(data: bytes) -> str | None:
    """The text, or None if the file is in a legacy code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:40]:
        encoding = "utf-16-le" if data[1:40:2].count(0) > data[:40:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except UnicodeError:
        if encoding:
            raise InputError(f"The file is damaged: it is not valid {encoding} text.") from None
        return None


def text_of(data: bytes, code_page: str = CODE_PAGES[0]) -> str:
    text = unicode_text(data)
    return (data.decode(code_page, "replace") if text is None else text).rstrip("\x1a\0")


def code_page_remarks(data: bytes) -> list[str]:
    if is_workbook(data) or unicode_text(data) is not None:
        return []
    return [
        "The file is not Unicode, so it was read as Western European (Windows-1252). "
        "If a name looks wrong, save it as CSV UTF-8."
    ]


def column_name(header: str) -> str:
    """ "N per arm " and "n.per.arm" are both n_per_arm."""
    header = printed.COLOUR.sub("", header[:LONGEST_HEADER])
    header = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=^[nN])(?=[A-Z][a-z])", "_", header)
    name = re.sub(r"[\W_]+", "_", header.lower()).strip("_")
    return re.sub(r"^(delta|δ)_?(?=\d)", "delta", {"α": "alpha", "σ": "sd"}.get(name, name))


def is_numeral(text: str) -> bool:
    """Whether a cell is meant as a number, under any country's conventions."""
    return bool(re.fullmatch(r"[+\-\u2212\u2013]?[.,]?\d[\d.,'’\s]*(?:[eE][+-]?\d+)?%?", text))


@dataclass(frozen=True)
class Sheet:
    """The rows under a header, without the blank ones."""

    header_row: int
    headers: list[str]  # as typed
    rows: list[Row]
    spaced: bool = False  # cut at spaces, so an empty cell leaves no trace

    @cached_property
    def names(self) -> list[str]:
        return [column_name(header) for header in self.headers[:MAX_COLUMNS]]

    @cached_property
    def width(self) -> int:
        return max(i for i, header in enumerate(self.headers) if header) + 1

    def check_size(self) -> None:
        check_size([(self.header_row, self.headers), *self.rows])

    def cells(self, name: str) -> list[tuple[int, str]]:
        """A column's cells, with their row numbers."""
        if self.names.count(name) > 1:
            raise InputError(f"Row {self.header_row} has two columns named {name}. Keep one.", name)
        return self.cells_at(self.names.index(name))

    def cells_at(self, at: int) -> list[tuple[int, str]]:
        return [(number, cells[at] if at < len(cells) else "") for number, cells in self.rows]

    def nameless(self) -> list[int]:
        """The places of columns that have values but no name. The first may hold row numbers."""
        places = {at for at, name in enumerate(self.names) if at and not name}
        filled = {at for _, cells in self.rows for at, cell in enumerate(cells) if cell}
        return sorted(places & filled)

    def overflow(self, cells: list[str]) -> str | None:
        """What is wrong, if a row has values beyond the header."""
        if not any(cells[len(self.headers) :]):
            return None
        return (
            f"has more cells than the header's {self.width}. If a number has a decimal comma or a "
            "name has a comma, put it in quotes or separate the columns with semicolons."
        )


class Splitting(NamedTuple):
    """A worksheet, or a text cut at one separator."""

    rows: list[Row]
    separator: str = ""


class Score(NamedTuple):
    """How much some cells look like a header. Scores compare field by field."""

    enough: bool
    above_numbers: bool  # which a title that uses the same words is not
    names: int


def score(headers: Sequence[str], known: Known, beneath: Sequence[str]) -> Score:
    names = sum(map(known, {column_name(header) for header in headers[:MAX_COLUMNS]}))
    return Score(names > 1, any(map(is_numeral, beneath[:MAX_COLUMNS])), names)


def find_sheet(data: bytes, known: Known, example: str, code_page: str = CODE_PAGES[0]) -> Sheet:
    """The table whose header has the most known names, under any title rows."""
    found = (headed(splitting, known) for splitting in splittings(data, code_page))
    sheet = best_table(found, example, is_workbook(data))
    sheet.check_size()
    return sheet


def best_table(found: Iterable[tuple[Score, Table] | None], example: str, workbook: bool) -> Table:
    scored = [entry for entry in found if entry and entry[0].enough]
    if not scored:
        raise InputError(f"No header row was found. The table needs columns such as {example}.")
    best = max(points for points, _ in scored)
    winners = [table for points, table in scored if points == best]
    if workbook and len(winners) > 1:
        raise InputError("More than one sheet holds such a table. Keep only the one to be read.")
    return winners[0]


def headed(splitting: Splitting, known: Known) -> tuple[Score, Sheet] | None:
    """The table under the row that looks most like a header."""
    rows = [row for row in splitting.rows if not _is_remark(row[1])]
    tops = [cells for _, cells in rows[: HEADER_ROWS + 1]]
    spaced = splitting.separator == " "
    scores = [
        score(
            [] if spaced and _cut_within_cells(cells) else cells,
            known,
            next((other for other in tops[at:] if other != cells), []),
        )
        for at, cells in enumerate(tops[:HEADER_ROWS])
    ]
    if not scores or not max(scores).enough:
        return None
    at = scores.index(max(scores))
    number, header = rows[at]
    body = [row for row in rows[at + 1 :] if row[1] != header]
    if splitting.separator in (" ", "\t"):
        header, body = printed.without_row_names(header, body)
    return scores[at], Sheet(number, header, body, spaced)


def _cut_within_cells(words: list[str]) -> bool:
    """Whether a line has another separator, or is a label and its values.

    Cut at spaces, "Sample size per arm" would pass for several names.
    """
    separated = re.search(r"[,;\t|]", "".join(words))
    return bool(separated) or is_numeral(next(filter(None, reversed(words))))


def _is_remark(cells: list[str]) -> bool:
    """A footnote, the rule under a Markdown header, or the types under a tibble's."""
    filled = [cell for cell in cells if cell]
    prose = len(filled) == 1 and re.match(r"[^\W\d]|[#*`(]", filled[0])
    return bool(prose) or all(re.fullmatch(r":?-{3,}:?|:-+:?|-+:|<\w+>", cell) for cell in filled)


def splittings(data: bytes, code_page: str) -> Iterator[Splitting]:
    if is_workbook(data):
        yield from map(Splitting, worksheets(data))
        return
    text = text_of(data, code_page)
    for separator in ",;\t| ":
        lines: Iterable[str] = io.StringIO(text, newline="")
        if separator == " ":
            lines = map(printed.bare_line, lines)
        try:
            reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
            yield Splitting(numbered(reader), separator)
        except csv.Error:
            continue
