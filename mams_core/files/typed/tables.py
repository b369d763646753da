"""Reading a design from a table that was typed, or that another program wrote."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from mams_core.files import input_names
from mams_core.files import stage_columns as read
from mams_core.files.cells import CellReader, is_blank
from mams_core.files.input_names import SIDED
from mams_core.files.layouts import Cell, Column
from mams_core.files.readings import Given, Reading
from mams_core.files.sheets import is_numeral
from mams_core.files.typed.bounds import BoundColumn, look_like_p_values
from mams_core.files.typed.columns import Sorted, sort_columns, unused_remarks
from mams_core.files.typed.designs import SizeNeeded, TypedStages, typed_design
from mams_core.files.typed.sizes import SizeColumn, TypedSizes
from mams_core.files.typed.stage_names import Size
from mams_core.model import limits
from mams_core.model.design import STAGE_FIELDS
from mams_core.model.errors import InputError
from mams_core.model.inputs import OPTIONAL
from mams_core.model.kinds import Field, Number, Whole, shown


class _Patients(Whole):
    """May be fractional. As with a whole number, 1.200 is not presumed to be a decimal."""

    @property
    def allowed(self) -> str:
        return f"a number of patients from {self.low:,} to {self.high:,}"

    def check(self, value: Any) -> Any:
        number = Number.check(self, value)
        if 1 < number < limits.MIN_N:  # a ratio, or a thousands separator
            raise ValueError
        return number


_SIZE = Field("n", "Sample size", _Patients(1, 100_000_000))
_INFORMATION = Field("information", "Information", Number(1e-6, 999))
_NO_VALUE = ("nan", "n/a", "<na>", "null", "-", "--", "\u2013", "\u2014", ".")


def from_typed_table(columns: Sequence[Column], given: Given) -> Reading:
    table, count = sort_columns(columns), len(columns[0].cells)
    reader = read.reader_for(_fields(table), count)
    order = read.stage_order(table.stage, reader) if table.stage else list(range(count))
    cells = {column: [column.cells[at] for at in order] for column in columns}
    stored = _stored(table, reader)
    stages = TypedStages(_sizes(table, cells, reader), _bounds(table, cells, reader))
    remarks = input_names.translations(
        {
            c.name: meaning
            for c, meaning in table.inputs.items()
            if meaning.name not in given.overrides
        },
        {column.name: column.header for column in table.inputs},
    )
    remarks += unused_remarks(table, {*stored, *given.overrides})
    stored = input_names.with_sides(stored, (column.name for column in table.inputs))
    if {**given.fallback, **stored, **given.overrides}.get(SIDED) == 2:
        stages = _one_side(stages, given)
    inputs = {m.name: c.cells for c, m in table.inputs.items() if m.name not in given.overrides}
    try:
        return typed_design(stages, stored, given).with_remarks(remarks)
    except SizeNeeded:
        raise
    except InputError as error:
        raise read.located(error, _sources(table, cells), inputs) from None


def _fields(table: Sorted) -> Iterator[tuple[Field, Column]]:
    yield from ((_SIZE, column) for column in table.sizes)
    yield from ((STAGE_FIELDS[name], column) for name, (column, _) in table.bounds.items())
    yield from ((meaning.field, column) for column, meaning in table.inputs.items())
    if table.information:
        yield _INFORMATION, table.information


def _sources(table: Sorted, cells: Mapping[Column, list[Cell]]) -> read.Sources:
    main = next(iter(table.sizes), table.information)
    columns = {"n_per_arm": main, "n_control": table.control or main}
    columns |= {name: column for name, (column, _) in table.bounds.items()}
    return {name: cells[column] for name, column in columns.items() if column}


def _stored(table: Sorted, reader: CellReader) -> dict[str, Any]:
    stored: dict[str, Any] = {}
    for column, meaning in table.inputs.items():
        if not column.texts:
            if meaning.name not in OPTIONAL:
                raise read.empty_input(column, meaning.field)
            continue
        value = meaning.value(read.shared_value(column, meaning.field, reader))
        if problem := input_names.conflict(stored, meaning.name, value):
            raise column.cells[0].error(problem)
        stored.setdefault(meaning.name, value)
    return stored


def _sizes(table: Sorted, cells: Mapping[Column, list[Cell]], reader: CellReader) -> TypedSizes:
    found = {}
    for at, (column, says) in enumerate(table.sizes.items()):
        needed = at == 0 or column is table.control or column.name == "n"
        if needed or all(is_numeral(cell.text) for cell in cells[column]):
            values = [read.stage_value(cell, _SIZE, reader) for cell in cells[column]]
        else:
            values = [math.nan] * len(cells[column])
        found[column] = SizeColumn(column.header, says, values)
    _check_twins(found, cells)
    control = found.pop(table.control) if table.control else None
    columns = list(found.values())
    information = _information(cells[table.information], reader) if table.information else []
    return TypedSizes(columns[0] if columns else None, control, columns[1:], information)


def _check_twins(found: Mapping[Column, SizeColumn], cells: Mapping[Column, list[Cell]]) -> None:
    """Columns whose headers say the same must hold the same. So must n and n_per_arm."""
    first: dict[Size, SizeColumn] = {}
    for column, sizes in found.items():
        twin = first.setdefault(Size("arm", "") if column.header == "n" else sizes.says, sizes)
        for cell, a, b in zip(cells[column], sizes.values, twin.values, strict=True):
            if a != b and twin is not sizes:
                other = f"{twin.header[:60]}, {b:g}"
                raise cell.error(f"{shown(cell.text)} disagrees with {other}. Keep one column.")


def _information(cells: list[Cell], reader: CellReader) -> list[float]:
    values = [read.stage_value(cell, _INFORMATION, reader) for cell in cells]
    for cell, before, now in zip(cells[1:], values, values[1:], strict=False):
        if now <= before:
            raise cell.error(f"information must rise, but goes from {before:g} to {now:g}.")
    if values[-1] < 0.995:
        raise cells[-1].error(f"information rates must end at 1; got {values[-1]:g}.")
    return values


def _bounds(
    table: Sorted, cells: Mapping[Column, list[Cell]], reader: CellReader
) -> dict[str, BoundColumn]:
    bounds = {}
    for name, (column, scale) in table.bounds.items():
        typed = cells[column]
        if name == "futility":
            _check_not_shifted(typed, cells[table.bounds["efficacy"][0]][-1])
            typed = _spelt_out(typed)
        values = [read.stage_value(cell, STAGE_FIELDS[name], reader) for cell in typed]
        bounds[name] = BoundColumn(values, scale)
    return bounds


def _check_not_shifted(futility: list[Cell], last_efficacy: Cell) -> None:
    """A printed row with a gap at an early stage looks like one with a gap at the last."""
    *earlier, last = futility
    short_row = earlier and not last.text and last.row == earlier[-1].row
    if short_row and earlier[-1].text == last_efficacy.text:
        raise last.error("a futility bound is missing. Write none where there is no bound.")


def _spelt_out(futility: list[Cell]) -> list[Cell]:
    """With none for a missing value at the last stage, or for a column that is NA throughout."""
    lacking = [is_blank(cell.text) or cell.text.lower() in _NO_VALUE for cell in futility]
    throughout = all(lacking) and all(cell.text for cell in futility)
    return [
        cell._replace(text="none") if lacking[j] and (throughout or cell is futility[-1]) else cell
        for j, cell in enumerate(futility)
    ]


def _one_side(stages: TypedStages, given: Given) -> TypedStages:
    """A two-sided design without its bounds for harm, which are no futility bounds."""
    efficacy, futility = stages.bounds["efficacy"], stages.bounds.get("futility")
    if not given.scale and (efficacy.scale == "p" or look_like_p_values(efficacy)):
        raise InputError(
            "The test is two-sided, so the p-values could have one side or two. Give the bounds "
            "as test statistics, or say that they are one-sided p-values [scale].",
            "scale",
        )
    mirrored = [None if bound is None else -bound for bound in efficacy.values]
    if futility and list(futility.values) == mirrored:
        return replace(stages, bounds={"efficacy": efficacy})
    return stages
