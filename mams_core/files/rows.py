"""Rows of text, and the limits on a table's size."""

from collections.abc import Iterator

from mams_core.model.errors import InputError
from mams_core.model.kinds import trimmed

MAX_ROWS, MAX_COLUMNS = 20_000, 200

Row = tuple[int, list[str]]  # its number as a spreadsheet shows it, and its cells


def numbered(rows: Iterator[list[str]]) -> list[Row]:
    kept = []
    for number, cells in enumerate(rows, 1):
        cells = [trimmed(cell) for cell in cells]
        if any(cells):
            kept.append((number, cells))
        if len(kept) > MAX_ROWS:
            raise InputError(f"The file has more than the limit of {MAX_ROWS:,} rows.")
    return kept
