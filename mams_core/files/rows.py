"""Rows of text, and the limits on a table's size."""

from collections.abc import Iterable
from dataclasses import dataclass

from mams_core.model.errors import InputError
from mams_core.model.kinds import trimmed

MAX_ROWS, MAX_COLUMNS = 20_000, 200

Row = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells


@dataclass(frozen=True)
class TableLimits:
    """The defaults suit designs and grids. A reader of larger tables passes its own."""

    rows: int = MAX_ROWS
    columns: int = MAX_COLUMNS
    cell_characters: int = 32_767  # Excel's own limit
    # A workbook is compressed, so its size says little. These count all its sheets together.
    sheets: int = 100
    cells: int = 400_000
    characters: int = 4_000_000
    unpacked_bytes: int = 20_000_000


LIMITS = TableLimits()


class PaddedNumber(str):
    """A stored number such as 1.234, written 1.2340 to show that the point groups no thousands."""


def as_typed(text: str) -> str:
    return text[:-1] if isinstance(text, PaddedNumber) else text


def over_limit(what: str, limit: int, unit: str) -> InputError:
    return InputError(f"{what} has more than the limit of {limit:,} {unit}.")


def numbered(rows: Iterable[list[str]], limits: TableLimits = LIMITS) -> list[Row]:
    """The rows that are not blank.

    Under the wrong separator a good file has long cells or wide rows, so `check_size` is apart.
    """
    kept = []
    for number, cells in enumerate(rows, 1):
        if not any(cells):
            continue
        cells = [trimmed(cell) for cell in cells]
        if not any(cells[limits.columns :]):
            del cells[limits.columns :]
        if any(cells):
            kept.append((number, cells))
        if len(kept) > limits.rows:
            raise over_limit("The file", limits.rows, "rows")
    return kept


def check_size(rows: Iterable[Row], limits: TableLimits = LIMITS) -> None:
    """Refuses a table with a value too far to the right, or too long."""
    for number, cells in rows:
        if any(cells[limits.columns :]):
            raise over_limit(f"Row {number}", limits.columns, "columns")
        for column, cell in enumerate(cells, 1):
            if len(cell) > limits.cell_characters:
                place = f"Row {number}, column {column}"
                raise over_limit(place, limits.cell_characters, "characters")
