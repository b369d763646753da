"""Finding the row that names a table's columns, under any titles."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mams_core.files.data.column_names import is_known
from mams_core.files.data.table import DATA_LIMITS, MISSING
from mams_core.files.rows import Row
from mams_core.files.sheets import HEADER_ROWS, Score, is_numeral

TOP_ROWS = HEADER_ROWS + 150  # enough to see the table's shape


class Header(NamedTuple):
    score: Score
    row: int  # 0 above a bare column of numbers
    names: list[str]


def _filled(cells: Sequence[str]) -> list[str]:
    return [cell for cell in cells[: DATA_LIMITS.columns] if cell]


def usual_width(top: Sequence[Row]) -> int:
    """The number of filled cells that most rows have."""
    widths = Counter(len(_filled(cells)) for _, cells in top)
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _header(top: Sequence[Row], at: int, known: int) -> Header:
    beneath = (cell for _, cells in top[at + 1 : at + 6] for cell in _filled(cells))
    return Header(Score(True, any(map(is_numeral, beneath)), min(known, 2)), *top[at])


def several_columns(top: Sequence[Row]) -> Header | None:
    """The row with the most familiar names, or else the first that is as wide as the table."""
    known = [sum(map(is_known, set(_filled(cells)))) for _, cells in top[:HEADER_ROWS]]
    first_numbers = next((at for at, row in enumerate(top) if _is_data(row[1])), len(top))
    above = range(min(len(known), first_numbers + 1))
    for at in sorted(above, key=lambda at: (-known[at], top[at][1][0].startswith("#"))):
        if known[at] > 1 and len(_recurring(top, at)) < 2:  # not a row of Treatment and Success
            return _header(top, at, known[at])
    width = max(usual_width(top), 2)
    widths = [len(_filled(cells)) for _, cells in top[:HEADER_ROWS]]
    first = next((at for at, filled in enumerate(widths) if filled >= width), None)
    if first is None or (usual_width(top) < 2 and not known[first]):
        return None
    for at in (first, first - 1):  # a column of row names may have no header
        if at >= 0 and widths[at] >= max(width - 1, 2) and _could_be_names(top, at):
            return _header(top, at, known[at])
    return None


def _is_data(cells: Sequence[str]) -> bool:
    """A label and one number may be part of a title."""
    return sum(map(is_numeral, _filled(cells))) > 1 and len(_filled(cells)) > 2


def _could_be_names(top: Sequence[Row], at: int) -> bool:
    """Were a patient's row taken for the header, the patient would be lost."""
    if any(is_numeral(name) or name.lower() in MISSING for name in _filled(top[at][1])):
        return False
    recurring = _recurring(top, at)
    return len(recurring) < 2 and all(map(is_known, recurring))


def _recurring(top: Sequence[Row], at: int) -> set[str]:
    """A row's cells that are values elsewhere in their columns. A whole header may be repeated."""
    names = top[at][1]
    others = (cells[: DATA_LIMITS.columns] for _, cells in top if cells != names)
    return {
        name for cells in others for name, cell in zip(names, cells, strict=False) if name == cell
    } - {""}


def one_column(top: Sequence[Row]) -> Header | None:
    """The name over a single column, which one of numbers need not have."""
    texts = [next(iter(_filled(cells)), "") for _, cells in top]
    numbers = [
        len(_filled(row[1])) == 1 and is_numeral(text) for row, text in zip(top, texts, strict=True)
    ]
    first = numbers.index(True) if True in numbers else len(top)
    if any(len(_filled(cells)) > 1 for _, cells in top[first:]):
        return None
    above = [
        at
        for at in range(min(first, HEADER_ROWS))
        if len(_filled(top[at][1])) == 1 and texts[at].lower() not in MISSING
    ]
    if known := [at for at in above if is_known(texts[at])]:
        return _header(top, known[0], 1)
    if first == len(top):
        return None
    if named := [at for at in above if not texts[at].startswith("# ")]:
        return _header(top, named[-1], 0)
    if any("," in text for text in texts[first:]):
        return None  # 1,5 could as well be two columns
    place = top[first][1].index(texts[first])
    return Header(Score(True, False, 0), 0, [""] * place + ["outcome"])
