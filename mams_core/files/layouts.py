"""The ways in which a design's table is laid out, each brought to columns with a cell a stage."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from mams_core.files import sheets
from mams_core.files.cells import CellReader, cell_error, is_blank
from mams_core.files.rows import MAX_COLUMNS, Row
from mams_core.files.sheets import Known, Score, Sheet, Splitting, column_name, is_numeral
from mams_core.model import limits
from mams_core.model.errors import InputError
from mams_core.model.kinds import Field

EXAMPLE = "stage, n, futility, efficacy"
_MOST_ROWS = 200  # a bound summary takes several for each stage
_STAGE_WORDS = ("stage", "analysis", "look", "interim", "ia")
_STAGE = re.compile(
    rf"(?:(?:{'|'.join(_STAGE_WORDS)}|[vx])_?){{0,2}}(\d\d?)(?:st|nd|rd|th)?"
    r"(?:_(?:stage|analysis|look|interim|final))?"
)
_MARGINS = ("note", "notes", "comment", "comments", "remark", "remarks", "total")
_PRINTED_VALUES = ("na", "nan", "none", "off", "inf", "-inf", "-", "true", "false")


class Cell(NamedTuple):
    text: str
    row: int
    column: str

    def error(self, problem: str) -> InputError:
        return cell_error(self.row, self.column, problem)

    def read(self, field: Field, reader: CellReader) -> Any:
        return reader.read(field, self.text, self.row, self.column)


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    row: int  # of the header
    cells: list[Cell]

    @cached_property
    def name(self) -> str:
        return column_name(self.header)

    @property
    def texts(self) -> list[str]:
        """Those that are not blank."""
        return [cell.text for cell in self.cells if not is_blank(cell.text)]


def stage_number(text: str, stages: int) -> int | None:
    """The stage that a label such as "Stage 2", "IA 1" or "Final" stands for."""
    name = column_name(text)
    if match := _STAGE.fullmatch(name):
        return int(match[1])
    if name in ("interim", "interim_analysis", "ia"):
        return 1
    return stages if name in ("final", "final_analysis", "fa") else None


def find_columns(data: bytes, known: Known, code_page: str) -> list[Column]:
    def found() -> Iterator[tuple[Score, Sheet | list[Column]] | None]:
        for splitting in sheets.splittings(data, code_page):
            down, across = sheets.headed(splitting, known), _across(splitting, known)
            yield across if across and (not down or across[0] > down[0]) else down

    table = sheets.best_table(found(), EXAMPLE, sheets.is_workbook(data))
    if not isinstance(table, Sheet):
        return table
    table.check_size()
    if not table.rows:
        raise InputError(f"There are no stages under the header in row {table.header_row}.")
    if len(table.rows) > _MOST_ROWS:
        raise InputError(
            f"There are {len(table.rows):,} rows under the header in row {table.header_row}, "
            f"but a design has at most {limits.MAX_STAGES} stages."
        )
    return _summary(table) or _down(table)


def _down(sheet: Sheet) -> list[Column]:
    """A row for each stage."""
    for number, cells in sheet.rows:
        if problem := sheet.overflow(cells):
            raise InputError(f"Row {number} {problem}")
    short = all(len(cells) < sheet.width for _, cells in sheet.rows)
    if sheet.spaced and short and sheet.names[-1] not in _MARGINS:
        raise InputError(
            f"Row {sheet.header_row}, the header, has more words than any row has values. Make "
            "each column's name one word, or separate the columns with commas."
        )
    columns, nameless = [], sheet.nameless()
    for at, name in enumerate(sheet.names):
        if name or at in nameless:
            header = sheet.headers[at] if name else f"unnamed column {at + 1}"
            label = name if name == header.lower().replace(" ", "_") else header[:60]
            cells_of = [Cell(text, row, label) for row, text in sheet.cells_at(at)]
            columns.append(Column(header, sheet.header_row, cells_of))
    return columns


def _across(splitting: Splitting, known: Known) -> tuple[Score, list[Column]] | None:
    """A column for each stage, under a heading that may be repeated."""
    spaced = splitting.separator == " "
    rows, margin = (splitting.rows, []) if spaced else _without_margin(splitting.rows)
    headings = [_stage_heading(cells, spaced) for _, cells in rows[: sheets.HEADER_ROWS]]
    heading = next(filter(None, headings), None)
    if heading is None:
        return None
    at, (start, labels) = headings.index(heading), heading
    top = rows[at][0]
    columns = [Column("stage", top, [Cell(str(j), top, text) for j, text in enumerate(labels, 1)])]
    for number, cells in rows[at + 1 : at + 1 + MAX_COLUMNS]:
        split = _printed_start(cells, len(labels)) if spaced else max(start, 1)
        header, values = " ".join(filter(None, cells[:split])), cells[split:]
        if any(values) and _stage_heading(cells, spaced) != heading:
            columns.append(Column(header.rstrip(":"), number, _row_cells(number, values, labels)))
    firsts = [column.cells[0].text for column in columns[1:]]
    points = sheets.score([column.header for column in columns], known, firsts)
    if points.names > 2 and len(rows) > at + 1 + MAX_COLUMNS:
        raise InputError(f"A table with its stages across may have at most {MAX_COLUMNS} rows.")
    return points, columns + margin


def _without_margin(rows: list[Row]) -> tuple[list[Row], list[Column]]:
    """Apart from a column of notes or totals after the stages. Any other might be a stage."""
    for number, cells in rows[: sheets.HEADER_ROWS]:
        at = next((at for at, cell in enumerate(cells) if cell.lower() in _MARGINS), 0)
        if at and not any(cells[at + 1 :]) and _stage_heading(cells[:at], False):
            kept = [(row, [*texts[:at], "", *texts[at + 1 :]]) for row, texts in rows]
            blank = [Cell("", number, cells[at])] * at
            return kept, [Column(cells[at], number, blank)]
    return rows, []


def _row_cells(number: int, values: list[str], labels: Sequence[str]) -> list[Cell]:
    """One for each stage, and one more if the row goes on, for the reader to refuse."""
    padded = values[: len(labels)] + [""] * (len(labels) - len(values))
    cells = [Cell(text, number, label) for text, label in zip(padded, labels, strict=True)]
    beyond = next(filter(None, values[len(labels) :]), "")
    return [*cells, Cell(beyond, number, f"after {labels[-1]}")] if beyond else cells


def _stage_heading(cells: list[str], spaced: bool) -> tuple[int, list[str]] | None:
    """Where the stages start and their labels, if the row counts them from 1."""
    cells = _rejoined(cells[:MAX_COLUMNS]) if spaced else cells[:MAX_COLUMNS]
    filled = [at for at, cell in enumerate(cells) if cell]
    start = next((at for at in filled[:2] if stage_number(cells[at], 0) == 1), None)
    if start is None:
        return None
    labels = [cell[:60] for cell in cells[start : filled[-1] + 1]]
    counted = all(stage_number(label, len(labels)) == j for j, label in enumerate(labels, 1))
    return (start, labels) if counted and len(labels) <= limits.MAX_STAGES else None


def _rejoined(words: list[str]) -> list[str]:
    """With "Stage 1" as one cell again."""
    cells: list[str] = []
    for word in words:
        if cells and cells[-1].lower() in (*_STAGE_WORDS, "final") and word != "Final":
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _printed_start(words: list[str], stages: int) -> int:
    """Where the values start, in a printed line whose label may have several words."""
    start = len(words)
    while start > 1 and (
        is_numeral(words[start - 1]) or words[start - 1].lower() in _PRINTED_VALUES
    ):
        start -= 1
    return start if start < len(words) or len(words) > stages + 1 else 1


def _summary(sheet: Sheet) -> list[Column] | None:
    """gsDesign's bound summary: for each analysis a row of Z bounds, then rows on other scales."""
    if "value" not in sheet.names or "analysis" not in sheet.names:
        return None
    blocks: list[list[Row]] = []
    for row in sheet.rows:
        if "Z" in row[1] or "z" in row[1]:
            blocks.append([])
        if blocks:
            blocks[-1].append(row)
    if not blocks:
        return None
    top, after = sheet.header_row, sheet.headers[sheet.names.index("value") + 1 :]
    columns = [
        Column(f"{header} Z", top, [_z_cell(block[0], at, header) for block in blocks])
        for at, header in enumerate(after, 1)
        if header
    ]
    sizes = [_noted(block, r"(?<!design )\bN ?: ?(\d[\d.,]*)") for block in blocks]
    if any(cell.text for cell in sizes):
        columns.append(Column("cumulative N over all groups", top, sizes))
    shares = [_noted(block[:1], r": ?(\d{1,3}%)") for block in blocks]
    shares[-1] = shares[-1]._replace(text=shares[-1].text or "100%")
    if all(cell.text for cell in shares):
        columns.append(Column("information", top, shares))
    return columns


def _z_cell(row: Row, offset: int, header: str) -> Cell:
    number, cells = row
    at = [cell.upper() for cell in cells].index("Z") + offset
    return Cell(cells[at] if at < len(cells) else "", number, header[:60])


def _noted(block: list[Row], pattern: str) -> Cell:
    """What the pattern finds among the notes on an analysis."""
    for number, cells in block:
        if match := re.search(pattern, " ".join(cells)[: sheets.LONGEST_HEADER]):
            return Cell(match[1], number, "Analysis")
    return Cell("", block[0][0], "Analysis")
