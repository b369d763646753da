"""Reading a design from a table. Our own CSV is read here, just as it stands."""

from collections.abc import Mapping, Sequence
from typing import Any

from mams_core.files import input_names, records, versions
from mams_core.files import stage_columns as read
from mams_core.files.cells import CellReader
from mams_core.files.design_csv import INFORMATION_COLUMN, INPUT_COLUMNS, RESIZE_COLUMNS
from mams_core.files.layouts import Column, find_columns
from mams_core.files.readings import Given, Reading
from mams_core.files.typed.stage_names import role_of
from mams_core.files.typed.tables import from_typed_table
from mams_core.model.design import ORIGINS, STAGE_FIELDS
from mams_core.model.errors import InputError
from mams_core.model.inputs import DEFAULTS, OPTIONAL
from mams_core.model.kinds import Choice, Field, Text, shown

_ABOUT_COLUMNS = {
    "origin": Field("origin", "Origin", Choice(ORIGINS)),
    "notes": Field("notes", "Search notes", Text(200)),
    "fingerprint": Field("fingerprint", "Fingerprint", Text(40)),
}
_COLUMNS = {
    "stage": read.STAGE_FIELD,
    "n": Field("n", "Patients per arm", STAGE_FIELDS["n_per_arm"].kind),
    "format_version": versions.VERSION_FIELD,
    **STAGE_FIELDS,
    **INPUT_COLUMNS,
    **RESIZE_COLUMNS,
    **_ABOUT_COLUMNS,
}


def _known(name: str) -> bool:
    return name in _COLUMNS or bool(role_of(name) or input_names.meaning_of(name))


def from_table(data: bytes, given: Given, code_page: str) -> Reading:
    columns = find_columns(data, _known, code_page)
    if not any(column.name == "format_version" and column.texts for column in columns):
        return from_typed_table(columns, given)
    named = read.by_name(column for column in columns if column.name in _COLUMNS)
    fields = ((_COLUMNS[name], column) for name, column in named.items())
    reader = read.reader_for(fields, len(columns[0].cells))
    _check_version(named["format_version"], reader)
    for name in ("stage", "n" if "n" in named else "n_per_arm", "futility", "efficacy"):
        if name not in named:
            raise read.missing(name, columns)
    return _saved_table(named, reader, given).with_remarks(_added(columns, named))


def _check_version(column: Column, reader: CellReader) -> None:
    version = read.shared_value(column, versions.VERSION_FIELD, reader)
    try:
        versions.check_version(version)
    except InputError as error:
        raise column.cells[0].error(str(error)) from None


def _saved_table(named: Mapping[str, Column], reader: CellReader, given: Given) -> Reading:
    about = _shared_values(named, _ABOUT_COLUMNS, reader)
    about["notes"] = tuple(filter(None, about.get("notes", "").split("|")))
    about["resize"] = _shared_values(named, RESIZE_COLUMNS, reader) or None
    stored = _shared_values(named, INPUT_COLUMNS, reader)
    order = read.stage_order(named["stage"], reader)
    arm = named.get("n_per_arm") or named["n"]
    sources = {name: [named.get(name, arm).cells[at] for at in order] for name in STAGE_FIELDS}
    by_stage = {
        name: [read.stage_value(cell, field, reader) for cell in sources[name]]
        for name, field in STAGE_FIELDS.items()
    }
    for at, size in zip(order, by_stage["n_per_arm"], strict=True):
        cell = named.get("n", arm).cells[at]
        if read.stage_value(cell, _COLUMNS["n"], reader) != size:
            raise cell.error(f"{cell.text} disagrees with n_per_arm, {size}. Keep one column.")
    inputs = {
        field.name: named[name].cells
        for name, field in INPUT_COLUMNS.items()
        if name in named and field.name not in given.overrides
    }
    try:
        return records.saved_design(stored, by_stage, about, given)
    except InputError as error:
        raise read.located(error, sources, inputs) from None


def _shared_values(
    named: Mapping[str, Column], fields: Mapping[str, Field], reader: CellReader
) -> dict[str, Any]:
    values = {}
    for name, field in fields.items():
        if name not in named:
            continue
        if named[name].texts:
            values[field.name] = read.shared_value(named[name], field, reader)
        elif field.name in OPTIONAL or (name in INPUT_COLUMNS and versions.is_newer(field.name)):
            values[field.name] = DEFAULTS[field.name]
        elif name in INPUT_COLUMNS:
            raise read.empty_input(named[name], field)
    return values


def _added(columns: Sequence[Column], named: Mapping[str, Column]) -> list[str]:
    """Remarks on columns added to a saved file that look as if they should change the design."""
    absent, remarks = [name for name in _COLUMNS if name not in named], []
    for column in columns:
        if column.name in (*named, INFORMATION_COLUMN) or input_names.is_our_result(column.name):
            continue
        if meant := input_names.misspelt(column.name, absent):
            remarks.append(f"Column {shown(column.name)} was ignored. Was it meant to be {meant}?")
        elif _known(column.name) or input_names.not_offered(column.name, column.texts):
            remarks.append(
                f"Column {shown(column.name)} is no part of a saved design, so it was ignored."
            )
    return remarks
