"""Data frames as tables. Their rows are counted from 1."""

from collections.abc import Callable, Mapping
from datetime import date
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from mams_core.files.data.table import Column, DataTable, check_shape
from mams_core.model.errors import InputError
from mams_core.model.kinds import trimmed, write_number


def value_text(value: Any) -> str:
    """With every digit, so that nothing is lost on the way back to a number."""
    if isinstance(value, float):
        return "" if value != value else write_number(value)
    if isinstance(value, bytes):
        try:
            return trimmed(value.decode().rstrip("\0"))
        except UnicodeError:
            return trimmed(value.decode("cp1252", "replace").rstrip("\0"))
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, Real) and not isinstance(value, Integral):
        return value_text(float(value))
    text = trimmed(str(value))
    return text.removesuffix(" 00:00:00") if isinstance(value, date) else text


def from_frame(
    frame: pd.DataFrame, as_text: Mapping[str, Callable[[Any], str]] | None = None
) -> DataTable:
    """`as_text` is for any columns that are not what they seem."""
    check_shape(*frame.shape)
    series: list[tuple[Any, Any]] = [
        (name, frame.index.get_level_values(level))
        for level, name in enumerate(frame.index.names)
        if name is not None and name not in frame.columns
    ]
    if frame.empty:
        raise InputError("The table has no rows.")
    series += frame.items()
    rows = np.arange(1, len(frame) + 1)
    columns: list[Column] = []
    for label, values in series:
        name = trimmed(" ".join(map(str, label)) if isinstance(label, tuple) else str(label))
        try:
            codes, different = pd.factorize(values, use_na_sentinel=False)
        except TypeError:  # cells that hold lists
            codes, different = pd.factorize(values.map(str), use_na_sentinel=False)
        kept = np.asarray(different if different.dtype == float else different.astype(object))
        reader = (as_text or {}).get(name, value_text)
        name = name or f"column {len(columns) + 1}"
        columns.append(Column(name, rows, codes.astype(np.int32), kept, reader))
    return DataTable(columns)
