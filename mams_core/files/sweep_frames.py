"""A sweep's grid from a DataFrame, and its results as a DataFrame or JSON, values unaltered."""

import csv
import io
import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from mams_core.files.cells import copied, guarded, unguarded
from mams_core.files.sheets import column_name
from mams_core.model.kinds import MAX_TYPED, trimmed

Rows = list[dict[str, str]]
Originals = Mapping[str, Mapping[str, Any]]  # by copied column, the value behind each cell's text

COPIED = "grid_"  # before the name of a column that is the user's own
_TEXT_COLUMNS = (
    *("status", "error", "remarks"),
    *("name", "outcome", "units", "arm_names", "control_name"),
)
_TRUTHS = {"true": True, "false": False}


def frame_csv(grid: pd.DataFrame) -> tuple[bytes, Originals]:
    """The grid as a file would hold it."""
    columns, originals = [], {}
    for name, column in grid.items():
        values = list(column.array)
        texts = [_cell(value) for value in values]
        columns.append([str(name), *texts])
        originals[COPIED + column_name(str(name))] = {
            copied(trimmed(text)): value for text, value in zip(texts, values, strict=True)
        }
    file = io.StringIO()
    csv.writer(file).writerows(zip(*columns, strict=True))
    return file.getvalue().encode(errors="replace"), originals


def _cell(value: Any) -> str:
    if isinstance(value, Mapping) or not pd.api.types.is_list_like(value):
        return _single(value)
    items = list(islice(value, MAX_TYPED))  # any more could not be read
    # With the space, a list where one number belongs is not read as having a decimal comma.
    text = ", ".join(_quoted(_single(item)) for item in items)
    return guarded(text) if any(isinstance(item, str) for item in items) else text


def _single(value: Any) -> str:
    if pd.isna(value) is True:
        return ""
    return str(value).removesuffix(".0") if isinstance(value, float | np.floating) else str(value)


def _quoted(item: str) -> str:
    return '"' + item.replace('"', '""') + '"' if re.search('[,"[]|^$', item) else item


def as_frame(results: Rows, originals: Originals | None = None) -> pd.DataFrame:
    """Numbers as numbers; a bound that is off is NaN."""
    columns = {}
    for name in dict.fromkeys(name for row in results for name in row):
        texts, known = [row.get(name, "") for row in results], (originals or {}).get(name, {})
        if all(text in known for text in texts):
            columns[name] = [known[text] for text in texts]
        elif name.startswith(COPIED):
            columns[name] = _copied_values(texts)
        else:
            columns[name] = _result_values(name, texts)
    return pd.DataFrame(columns)


def _result_values(name: str, texts: Sequence[str]) -> list[Any]:
    if name in _TEXT_COLUMNS:
        return [unguarded(text) for text in texts]
    gaps = ("",) if name.endswith("_family") else ("", "none")
    for kind in (int, float):
        with suppress(ValueError):
            return [np.nan if text in gaps else kind(text) for text in texts]
    return [np.nan if text in gaps else text for text in texts]


def _copied_values(texts: Sequence[str]) -> list[Any]:
    """Numbers or truth values only if that loses nothing in any cell: 007 and 1.10 stay text."""
    filled = set(texts) - {""}
    if all(text.lower() in _TRUTHS for text in filled):
        return [_TRUTHS.get(text.lower(), np.nan) for text in texts]
    numbers = {text: _exact_number(text) for text in filled}
    if None not in numbers.values():
        return [numbers.get(text, np.nan) for text in texts]
    return [unguarded(text) or np.nan for text in texts]


def _exact_number(text: str) -> float | None:
    if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", text):
        return int(text)
    try:
        number = float(text)
    except ValueError:
        return None
    spellings = (repr(number), np.format_float_positional(number, trim="0"))
    return number if np.isfinite(number) and text.lower() in spellings else None


def as_json(results: Rows) -> str:
    """A record for each row, with every digit. pandas's own writer keeps 15 decimals at most."""
    records = [
        {name: None if pd.isna(value) else value for name, value in record.items()}
        for record in as_frame(results).to_dict("records")
    ]
    return json.dumps(records, indent=2)
