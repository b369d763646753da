"""From the bytes of a CSV or Excel file, however it was saved, to rows of text."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from mams_core.files.rows import MAX_COLUMNS, Row, numbered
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

Source = str | PathLike[str] | bytes


def read_bytes(source: Source) -> bytes:
    if not isinstance(source, bytes):
        try:
            with Path(source).open("rb") as file:
                source = file.read(MAX_FILE_BYTES + 1)
        except OSError as error:
            raise InputError(f"Cannot read {source!s}: {error.strerror}.") from None
    if len(source) > MAX_FILE_BYTES:
        raise InputError(f"The file is larger than the limit of {MAX_FILE_BYTES // 10**6} MB.")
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
    header = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])|(?<=^[nN])(?=[A-Z][a-z])", "_", header)
    name = re.sub(r"[\W_]+", "_", header.lower()).strip("_")
    return re.sub(r"^(delta|δ)_?(?=\d)", "delta", {"α": "alpha", "σ": "sd"}.get(name, name))


@dataclass(frozen=True)
class Sheet:
    """The rows under a header, without the blank ones."""

    header_row: int
    names: list[str]
    rows: list[Row]

    def cells(self, name: str) -> list[tuple[int, str]]:
        """A column's cells, with their row numbers."""
        if self.names.count(name) > 1:
            raise InputError(f"Row {self.header_row} has two columns named {name}. Keep one.", name)
        at = self.names.index(name)
        return [(number, cells[at] if at < len(cells) else "") for number, cells in self.rows]

    def overflow(self, cells: list[str]) -> str | None:
        """What is wrong, if a row has values beyond the header."""
        width = max(i for i, name in enumerate(self.names) if name) + 1
        if not any(cells[max(width, len(self.names)) :]):
            return None
        return (
            f"has more cells than the header's {width}. If a number has a decimal comma or a name "
            "has a comma, put it in quotes or separate the columns with semicolons."
        )


def find_sheet(
    data: bytes, known: Collection[str], example: str, code_page: str = CODE_PAGES[0]
) -> Sheet:
    """The table whose header has the most `known` names, under any title rows."""
    workbook = is_workbook(data)
    candidates = worksheets(data) if workbook else _splittings(text_of(data, code_page))

    def score(cells: list[str]) -> int:
        return len({column_name(cell[:80]) for cell in cells[:MAX_COLUMNS]} & set(known))

    found = []
    for rows in candidates:
        if rows:
            at = max(range(min(len(rows), 50)), key=lambda i: score(rows[i][1]))
            found.append((score(rows[at][1]), rows[at], rows[at + 1 :]))
    best = max((points for points, _, _ in found), default=0)
    if best < 2:
        raise InputError(f"No header row was found. The table needs columns such as {example}.")
    winners = [entry for entry in found if entry[0] == best]
    if workbook and len(winners) > 1:
        raise InputError("More than one sheet holds such a table. Keep only the one to be read.")
    _, (number, header), rows = winners[0]
    rows = [row for row in rows if row[1] != header and not _is_remark(row[1])]
    return Sheet(number, [column_name(cell) for cell in header], rows)


def _is_remark(cells: list[str]) -> bool:
    """A footnote, or the rule under a Markdown header."""
    filled = [cell for cell in cells if cell]
    prose = len(filled) == 1 and re.match(r"[^\W\d]|[#*`(]", filled[0])
    return bool(prose) or all(re.fullmatch(r":?-{3,}:?", cell) for cell in filled)


def _splittings(text: str) -> Iterator[list[Row]]:
    for delimiter in ",;\t| ":
        lines = io.StringIO(text, newline="")
        try:
            yield numbered(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            continue
