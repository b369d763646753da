"""Reading a design from a table: our own CSV, or one that was typed."""

import difflib
from collections.abc import Mapping
from typing import Any

from mams_core.files import records, versions
from mams_core.files.cells import CellReader, cell_error, is_blank
from mams_core.files.design_csv import INPUT_COLUMNS, RENAMED
from mams_core.files.sheets import Sheet, find_sheet
from mams_core.model import limits
from mams_core.model.design import ORIGINS, STAGE_FIELDS, Design, StageError
from mams_core.model.errors import InputError
from mams_core.model.kinds import Choice, Field, Text, Whole, shown
from mams_core.model.trial import DEFAULTS, FIELDS, OPTIONAL

_STAGE_COLUMNS = {
    "stage": Field("stage", "Stage", Whole(1, limits.MAX_STAGES)),
    "n": Field("n", "Patients per arm", STAGE_FIELDS["n_per_arm"].kind),
    **STAGE_FIELDS,
}
_ABOUT_COLUMNS = {
    "format_version": versions.VERSION_FIELD,
    "origin": Field("origin", "Origin", Choice(ORIGINS)),
    "notes": Field("notes", "Search notes", Text(200)),
    "fingerprint": Field("fingerprint", "Fingerprint", Text(40)),
}
_COLUMNS = _STAGE_COLUMNS | INPUT_COLUMNS | _ABOUT_COLUMNS
OFF_WORDS = {"futility": ("none", "off", "-inf", "\u2212inf"), "efficacy": ("none", "off", "inf")}
_EXAMPLE = "stage, n, futility, efficacy"


def from_table(
    data: bytes, overrides: Mapping[str, Any], fallback: Mapping[str, Any], code_page: str
) -> tuple[Design, list[str]]:
    sheet = find_sheet(data, _COLUMNS, _EXAMPLE, code_page)
    present = {name: field for name, field in _COLUMNS.items() if name in sheet.names}
    reader = CellReader(
        (field, text) for name, field in present.items() for _, text in sheet.cells(name)
    )
    about = _shared_values(sheet, reader, {"format_version": versions.VERSION_FIELD})
    if about:
        try:
            versions.check_version(about["format_version"])
        except InputError as error:
            raise cell_error(sheet.rows[0][0], "format_version", str(error)) from None
    _check_shape(sheet)
    about = _shared_values(sheet, reader, _ABOUT_COLUMNS)
    about["notes"] = tuple(filter(None, about.get("notes", "").split("|")))
    stored = _shared_values(sheet, reader, INPUT_COLUMNS)
    row_numbers, by_stage, sources = _stage_values(sheet, reader)
    try:
        design, remarks = records.assemble(stored, by_stage, about, overrides, fallback)
    except StageError as error:
        column = sources[str(error.field)]
        raise cell_error(row_numbers[error.stage - 1], column, str(error)) from None
    except InputError as error:
        if error.field in stored and error.field not in overrides:
            column = RENAMED.get(error.field, error.field)
            raise cell_error(row_numbers[0], column, str(error)) from None
        raise
    return design, remarks + _doubts(sheet, design)


def _check_shape(sheet: Sheet) -> None:
    sizes = "n_per_arm" if "n_per_arm" in sheet.names else "n"
    for name in ("stage", sizes, "futility", "efficacy"):
        if name not in sheet.names:
            raise InputError(
                f"Row {sheet.header_row}, the header, has no column {name}. "
                f"A design needs at least {_EXAMPLE}.",
                name,
            )
    if not sheet.rows:
        raise InputError(f"There are no stages under the header in row {sheet.header_row}.")
    for number, cells in sheet.rows:
        if problem := sheet.overflow(cells):
            raise InputError(f"Row {number} {problem}")


def _shared_values(
    sheet: Sheet, reader: CellReader, columns: Mapping[str, Field]
) -> dict[str, Any]:
    """Columns that hold one value for the whole design, on any or all of its rows."""
    values: dict[str, Any] = {}
    for column, field in columns.items():
        if column not in sheet.names or not sheet.rows:
            continue
        filled = [(row, text) for row, text in sheet.cells(column) if not is_blank(text)]
        if not filled and field.name in FIELDS:
            if field.name not in OPTIONAL:
                problem = f"the cell is empty; it must be {field.kind.allowed}."
                raise cell_error(sheet.rows[0][0], column, problem)
            values[field.name] = DEFAULTS[field.name]
        for row, text in filled:
            value = reader.read(field, text, row, column)
            if values.setdefault(field.name, value) != value:
                first_row, first = filled[0]
                problem = f"{shown(text)} disagrees with {shown(first)} in row {first_row}."
                raise cell_error(row, column, problem + " It must be the same on every row.")
    return values


def _stage_values(
    sheet: Sheet, reader: CellReader
) -> tuple[list[int], dict[str, list[Any]], dict[str, str]]:
    """In stage order: the row numbers and the values; and the column that each came from."""

    def column(name: str) -> list[Any]:
        values = []
        for row, text in sheet.cells(name):
            if is_blank(text):
                advice = (
                    "Write a number, or none for no bound." if name in OFF_WORDS else "Fill it in."
                )
                raise cell_error(row, name, f"the cell is empty. {advice}")
            off = text.lower() in OFF_WORDS.get(name, ())
            values.append(None if off else reader.read(_COLUMNS[name], text, row, name))
        return values

    stages, rows = column("stage"), [row for row, _ in sheet.rows]
    order = sorted(range(len(stages)), key=stages.__getitem__)
    for expected, at in enumerate(order, 1):
        if stages[at] != expected:
            problem = f"expected stage {expected}, got {stages[at]}. Give each stage one row."
            raise cell_error(rows[at], "stage", problem)
    arm = "n_per_arm" if "n_per_arm" in sheet.names else "n"
    sources = {name: name if name in sheet.names else arm for name in STAGE_FIELDS}
    found = {name: column(source) for name, source in sources.items()}
    if arm != "n" and "n" in sheet.names:
        for row, a, b in zip(rows, column("n"), found["n_per_arm"], strict=True):
            if a != b:
                raise cell_error(row, "n", f"{a} disagrees with n_per_arm, {b}. Keep one column.")
    by_stage = {name: [values[at] for at in order] for name, values in found.items()}
    return [rows[at] for at in order], by_stage, sources


def _doubts(sheet: Sheet, design: Design) -> list[str]:
    remarks, sizes = [], design.n_per_arm
    stepping = len(sizes) > 1 and sizes == tuple(sizes[0] * (j + 1) for j in range(len(sizes)))
    if stepping and "n_per_arm" not in sheet.names:
        remarks.append(
            "Column n was read as the new patients per arm in each stage. If it is a running "
            f"total, write {sizes[0]} on every row instead."
        )
    for name, meant in misspelt(sheet, _COLUMNS).items():
        remarks.append(f"Column {shown(name)} was ignored. Was it meant to be {meant}?")
    return remarks


def misspelt(sheet: Sheet, known: Mapping[str, Field]) -> dict[str, str]:
    """Unknown columns that are close to a known one which is absent."""
    absent = [name for name in known if name not in sheet.names]
    return {
        name: close[0]
        for name in sheet.names
        if name not in known and (close := difflib.get_close_matches(name[:80], absent, 1, 0.8))
    }
