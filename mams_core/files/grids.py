"""A grid: a table with one trial on each row."""

from dataclasses import dataclass
from typing import Any

from mams_core.files import input_names, sheets
from mams_core.files.cells import CellReader, cell_error, is_blank
from mams_core.files.input_names import OWN_NAMES, Meaning
from mams_core.model.errors import InputError
from mams_core.model.inputs import DEFAULTS, FIELDS
from mams_core.model.trial import Trial, trial_from

_EXAMPLE = "arms, stages, delta1"


@dataclass(frozen=True)
class GridRow:
    trial: Trial | InputError
    extras: dict[str, str]  # the user's own columns, to be copied to the results


@dataclass(frozen=True)
class _Grid:
    sheet: sheets.Sheet
    headers: dict[str, str]
    columns: dict[str, dict[int, str]]  # each cell by its row number
    inputs: dict[str, Meaning]
    lookalikes: dict[str, list[str]]  # other columns, and the inputs that each resembles
    reader: CellReader

    def trial(self, row: int, cells: list[str]) -> Trial | InputError:
        if problem := self.sheet.overflow(cells):
            return InputError(f"Row {row} {problem}")
        try:
            inputs = self._inputs(row)
        except InputError as error:
            return error
        try:
            return trial_from(inputs)
        except InputError as error:
            return InputError(f"Row {row}: {error}", error.field)

    def _inputs(self, row: int) -> dict[str, Any]:
        filled = [name for name in self.inputs if not is_blank(self.columns[name][row])]
        inputs: dict[str, Any] = {}
        for name in filled:
            meaning = self.inputs[name]
            label = name if name in OWN_NAMES else self.headers[name][:60]
            read = self.reader.read(meaning.field, self.columns[name][row], row, label)
            if problem := input_names.conflict(inputs, meaning.name, meaning.value(read)):
                raise cell_error(row, label, problem)
            inputs.setdefault(meaning.name, meaning.value(read))
        for name, resembled in self.lookalikes.items():
            absent = [meant for meant in resembled if meant not in inputs]
            if absent and sheets.is_numeral(self.columns[name][row]):
                problem = input_names.doubt(self.headers[name], absent[0])
                raise InputError(f"Row {row} has no {absent[0]}, but has {problem}", absent[0])
        return input_names.with_sides(inputs, filled)

    def gaps(self, rows: list[int]) -> list[str]:
        """Merged cells saved as CSV leave a value on their first row, and defaults beneath it."""
        remarks, rates = (
            [],
            [self.columns[c] for c, m in self.inputs.items() if m.name == "control_rate"],
        )
        for name in ("alpha", "power", "sd"):
            if name == "sd":
                rows = [row for row in rows if all(is_blank(c[row]) for c in rates)]
            columns = [self.columns[c] for c, m in self.inputs.items() if m.name == name]
            empty = [row for row in rows if all(is_blank(c[row]) for c in columns)]
            if 0 < len(empty) < len(rows):
                more = f" and {len(empty) - 1:,} more" * (len(empty) > 1)
                remarks.append(
                    f"With no {name} in row {empty[0]}{more}, the default of {DEFAULTS[name]:g} "
                    "was taken."
                )
        return remarks


def read_grid(source: sheets.Source) -> tuple[list[GridRow], list[str]]:
    """The rows, and remarks on the file. An empty cell takes the input's default."""
    data = sheets.read_bytes(source)
    grid = _grid(sheets.find_sheet(data, lambda name: bool(input_names.meaning_of(name)), _EXAMPLE))
    _check_header(grid)
    others = list(grid.lookalikes)
    rows = [
        GridRow(grid.trial(row, cells), {name: grid.columns[name][row] for name in others})
        for row, cells in grid.sheet.rows
    ]
    remarks = input_names.translations(grid.inputs, grid.headers)
    numbered = zip(grid.sheet.rows, rows, strict=True)
    remarks += grid.gaps([number for (number, _), row in numbered if isinstance(row.trial, Trial)])
    if others:
        remarks.append(f"Not inputs, so only copied to the results: {', '.join(others)}.")
    if nameless := [str(at + 1) for at in grid.sheet.nameless()]:
        remarks.append(f"Not used, for want of a header: column {', '.join(nameless)}.")
    return rows, remarks + sheets.code_page_remarks(data)


def _grid(sheet: sheets.Sheet) -> _Grid:
    headers = {name: sheet.headers[at] for at, name in enumerate(sheet.names) if name}
    columns = {name: dict(sheet.cells(name)) for name in headers}
    inputs = input_names.meanings({name: cells.values() for name, cells in columns.items()})
    lookalikes = {name: input_names.resembled(name) for name in headers if name not in inputs}
    reader = CellReader(
        (meaning.field, text) for name, meaning in inputs.items() for text in columns[name].values()
    )
    return _Grid(sheet, headers, columns, inputs, lookalikes, reader)


def _check_header(grid: _Grid) -> None:
    where = f"Row {grid.sheet.header_row}, the header,"
    given = {meaning.name for meaning in grid.inputs.values()}
    for name in grid.lookalikes:
        if problem := _doubt(grid, name, given):
            raise InputError(f"{where} has {problem}")
    own = [OWN_NAMES[name].name for name in grid.inputs if name in OWN_NAMES]
    for name in FIELDS:
        if own.count(name) > 1:
            raise InputError(f"{where} has two columns for {name}. Keep one.", name)
        if name not in given and name not in DEFAULTS:
            raise InputError(f"{where} has no column {name}. A grid needs {_EXAMPLE}.", name)
    if not grid.sheet.rows:
        raise InputError(f"There are no trials under the header in row {grid.sheet.header_row}.")


def _doubt(grid: _Grid, name: str, given: set[str]) -> str | None:
    """Why a column that is no input cannot just be copied to the results."""
    texts = [text for text in grid.columns[name].values() if not is_blank(text)]
    if input_names.not_offered(name, texts):
        return input_names.doubt(grid.headers[name], None)
    meant = [other for other in grid.lookalikes[name] if texts and other not in given]
    slip = input_names.misspelt(name, [field for field in FIELDS if field not in given])
    first = meant[0] if meant else slip
    return input_names.doubt(grid.headers[name], first) if first else None
