"""A grid: a table with one trial on each row."""

from dataclasses import dataclass
from typing import Any

from mams_core.files import sheets
from mams_core.files.cells import CellReader, is_blank
from mams_core.files.design_csv import INPUT_COLUMNS
from mams_core.files.design_tables import misspelt
from mams_core.model.errors import InputError
from mams_core.model.kinds import shown
from mams_core.model.trial import DEFAULTS, FIELDS, Trial, trial_from

_COLUMNS = FIELDS | INPUT_COLUMNS
_EXAMPLE = "arms, stages, delta1"


@dataclass(frozen=True)
class GridRow:
    trial: Trial | InputError
    extras: dict[str, str]  # the user's own columns, to be copied to the results


def read_grid(source: sheets.Source) -> tuple[list[GridRow], list[str]]:
    """The rows, and remarks on the file. An empty cell takes the input's default."""
    data = sheets.read_bytes(source)
    sheet = sheets.find_sheet(data, _COLUMNS, _EXAMPLE)
    _check_header(sheet)
    columns = {name: dict(sheet.cells(name)) for name in sheet.names if name}
    known = {name: _COLUMNS[name] for name in columns if name in _COLUMNS}
    others = [name for name in columns if name not in known]
    reader = CellReader(
        (field, text) for name, field in known.items() for text in columns[name].values()
    )

    def trial(row: int, cells: list[str]) -> Trial | InputError:
        if problem := sheet.overflow(cells):
            return InputError(f"Row {row} {problem}")
        try:
            inputs: dict[str, Any] = {
                field.name: reader.read(field, columns[name][row], row, name)
                for name, field in known.items()
                if not is_blank(columns[name][row])
            }
        except InputError as error:
            return error
        try:
            return trial_from(inputs)
        except InputError as error:
            return InputError(f"Row {row}: {error}", error.field)

    rows = [
        GridRow(trial(row, cells), {name: columns[name][row] for name in others})
        for row, cells in sheet.rows
    ]
    remarks = [f"Not inputs, so only copied to the results: {', '.join(others)}."] if others else []
    return rows, remarks + sheets.code_page_remarks(data)


def _check_header(sheet: sheets.Sheet) -> None:
    where = f"Row {sheet.header_row}, the header,"
    for name, meant in misspelt(sheet, FIELDS).items():
        if name not in _COLUMNS:
            raise InputError(
                f"{where} has a column {shown(name)}. Rename it, to {meant} if that was meant."
            )
    given = [_COLUMNS[name].name for name in sheet.names if name in _COLUMNS]
    for name in FIELDS:
        if given.count(name) > 1:
            raise InputError(f"{where} has two columns for {name}. Keep one.", name)
        if name not in given and name not in DEFAULTS:
            raise InputError(f"{where} has no column {name}. A grid needs {_EXAMPLE}.", name)
    if not sheet.rows:
        raise InputError(f"There are no trials under the header in row {sheet.header_row}.")
