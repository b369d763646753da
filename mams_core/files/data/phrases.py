"""Rows and values as messages name them. However many there are, the phrase is short."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mams_core.model.kinds import shown

_MOST_RUNS = 20


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def joined(items: Sequence[str], left: int = 0) -> str:
    """`left` more were not listed."""
    items = [*items, f"{left:,} more"] if left > 0 else items
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def quoted(values: Sequence[str], most: int = 14) -> str:
    return joined([shown(value) for value in values[:most]], len(values) - most)


def rows_named(rows: NDArray[Any] | Sequence[int]) -> str:
    """Such as "rows 4, 9 to 12 and 30"."""
    numbers = np.sort(rows)
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1)[:_MOST_RUNS] + 1)
    items: list[str] = []
    for run in runs[:_MOST_RUNS]:
        items += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run)
    return f"row{'s' * (len(numbers) > 1)} {joined(items, sum(map(len, runs[_MOST_RUNS:])))}"


def left_out(reason: str, rows: NDArray[Any] | Sequence[int]) -> list[str]:
    """The remark on these rows, if there are any."""
    if not len(rows):
        return []
    return [f"Left out {reason}: {counted(len(rows), 'row')} ({rows_named(rows)})."]
