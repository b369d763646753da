"""Reading a design table's columns: those with a value a stage, and those with one in all."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mams_core.files.cells import CellReader, is_blank
from mams_core.files.layouts import EXAMPLE, Cell, Column, stage_number
from mams_core.files.sheets import is_numeral
from mams_core.model import limits
from mams_core.model.design import StageError
from mams_core.model.errors import InputError
from mams_core.model.kinds import Field, Whole, shown

Sources = Mapping[str, Sequence[Cell]]  # the cells that each field came from
STAGE_FIELD = Field("stage", "Stage", Whole(1, limits.MAX_STAGES))
OFF_WORDS = {
    "futility": ("none", "off", "-inf", "\u2212inf", "-infinity", "-∞", "\u2212∞"),
    "efficacy": ("none", "off", "inf", "+inf", "infinity", "∞"),
}


def by_name(columns: Iterable[Column]) -> dict[str, Column]:
    named: dict[str, Column] = {}
    for column in columns:
        if named.setdefault(column.name, column) is not column:
            problem = f"Row {column.row} has two columns named {column.name}. Keep one."
            raise InputError(problem, column.name)
    return named


def missing(name: str, columns: Sequence[Column]) -> InputError:
    return InputError(
        f"Row {columns[0].row}, the header, has no column {name}. "
        f"A design's table has columns such as {EXAMPLE}.",
        name,
    )


def reader_for(columns: Iterable[tuple[Field, Column]], stages: int) -> CellReader:
    """A reader that has seen all these cells."""
    seen = []
    for field, column in columns:
        if beyond := column.cells[stages:]:
            raise beyond[0].error(f"{shown(beyond[0].text)} is beyond the last stage.")
        seen += [(field, cell.text) for cell in column.cells]
    return CellReader(seen)


def shared_value(column: Column, field: Field, reader: CellReader) -> Any:
    """The one value for the whole design, on any or all of the rows; None if there is none."""
    filled = [cell for cell in column.cells if not is_blank(cell.text)]
    values = [cell.read(field, reader) for cell in filled]
    for cell, value in zip(filled, values, strict=True):
        if value != values[0]:
            problem = f"{shown(cell.text)} disagrees with {shown(filled[0].text)}"
            raise cell.error(f"{problem} in row {filled[0].row}. It must be the same on every row.")
    return values[0] if values else None


def empty_input(column: Column, field: Field) -> InputError:
    return column.cells[0].error(f"the cell is empty; it must be {field.kind.allowed}.")


def stage_value(cell: Cell, field: Field, reader: CellReader) -> Any:
    if is_blank(cell.text):
        bound = field.name in OFF_WORDS
        advice = "Write a number, or none for no bound." if bound else "Fill it in."
        raise cell.error(f"the cell is empty. {advice}")
    return None if cell.text.lower() in OFF_WORDS.get(field.name, ()) else cell.read(field, reader)


def stage_order(column: Column, reader: CellReader) -> list[int]:
    """The places of the first stage, the second and so on."""
    stages = [
        (None if is_numeral(cell.text) else stage_number(cell.text, len(column.cells)))
        or stage_value(cell, STAGE_FIELD, reader)
        for cell in column.cells
    ]
    order = sorted(range(len(stages)), key=stages.__getitem__)
    for expected, at in enumerate(order, 1):
        if stages[at] != expected:
            problem = f"expected stage {expected}, got {stages[at]}. Give each stage one row."
            raise column.cells[at].error(problem)
    return order


def located(error: InputError, by_stage: Sources, inputs: Sources) -> InputError:
    """The error with the place of its cause. `by_stage` has its cells in stage order."""
    name = error.field or ""
    if isinstance(error, StageError) and name in by_stage:
        return by_stage[name][error.stage - 1].error(str(error))
    return inputs[name][0].error(str(error)) if name in inputs else error
