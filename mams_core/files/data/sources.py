"""Opening data of any kind, and setting aside the rows that are not data."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike

import numpy as np
import pandas as pd

from mams_core.files import sheets
from mams_core.files.data.frames import from_frame
from mams_core.files.data.phrases import left_out, rows_named
from mams_core.files.data.table import MAX_DATA_BYTES, Array, Column, DataTable
from mams_core.files.data.text_tables import from_text, from_workbook
from mams_core.files.data.transport import from_transport, is_transport
from mams_core.files.workbooks import is_workbook
from mams_core.model.errors import InputError

DataSource = sheets.Source | pd.DataFrame | DataTable

_OTHER_FORMATS = {
    b"\0" * 12 + b"\xc2\xea\x81\x60": "a SAS data set",
    b"$FL2": "an SPSS file",
    b"<stata_dta>": "a Stata file",
    b"PAR1": "a Parquet file",
    b"\x1f\x8b": "compressed, or is an R data file",
    b"%PDF": "a PDF",
}
_TOTAL = re.compile(
    r"((grand|sub) ?)?totals?:?|(sum|mean|average|median|overall|sd|stdev):?", re.IGNORECASE
)
_COMMENT = re.compile(r"#+ ?[^\W\d]{2}.* .*|:?-{3,}:?", re.DOTALL)  # or a Markdown table's rule
_FOOTNOTE = re.compile(r"```|[*†#(].* |[^\W\d][^:]*: |[^\W\d]\S* \S+ \S")
_FOOT_ROWS = 10


def open_table(source: DataSource) -> DataTable:
    if isinstance(source, DataTable):
        return source
    if isinstance(source, pd.DataFrame | pd.Series):
        return _without_other_rows(from_frame(pd.DataFrame(source)))
    if not isinstance(source, str | PathLike | bytes):
        raise InputError("The data must be a file's path, its bytes or a pandas DataFrame.")
    data = sheets.read_bytes(source, MAX_DATA_BYTES)
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise InputError(f"The file is {kind}. Save it as CSV, .xlsx or SAS transport (.xpt).")
    read = (
        from_transport if is_transport(data) else from_workbook if is_workbook(data) else from_text
    )
    with _uncollected():
        return _without_other_rows(read(data))


@contextmanager
def _uncollected() -> Iterator[None]:
    """Rows form no cycles, and looking through them for some takes a quarter of the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _without_other_rows(table: DataTable) -> DataTable:
    """Blank rows, copies of the header, comments, footnotes and totals."""
    rows, remarks = table.rows, list(table.remarks)
    blank, headers = _rows_where(table, header=False), _rows_where(table, header=True)
    if len(table.columns) == 1:
        blank[:] = False  # a patient with no outcome
        gaps = np.setdiff1d(np.arange(rows[0], min(rows[-1], rows[0] + 2 * len(rows))), rows)
        if len(gaps):
            remarks.append(f"Empty lines were not counted as patients: {rows_named(gaps)}.")
    remarks += left_out("as a copy of the header", rows[headers])
    kept = ~blank & ~headers
    notes = _comments(table) | _footnotes(table, np.flatnonzero(kept)[-_FOOT_ROWS:])
    kept[list(notes)] = False
    if not kept.any():
        raise InputError("The table has no rows under its header.")
    found = [*table.notes, *((int(rows[at]), text) for at, text in sorted(notes.items()))]
    return replace(table.only(kept), remarks=remarks, notes=found)


def _rows_where(table: DataTable, header: bool) -> Array:
    """Whether each row is blank, or is the header. Few are left after the first column or two."""
    places = np.arange(len(table.rows))
    named = [
        column
        for column in table.columns  # pandas numbers the columns that have no names, as we do
        if not (header and (column.name.startswith("column ") or sheets.is_numeral(column.name)))
    ]
    for column in sorted(named, key=lambda column: len(column.values)):
        left, wanted = column.only(places), column.name * header
        places = places[
            np.array([text.lstrip("\ufeff") == wanted for text in left.texts], bool)[left.codes]
        ]
    found = np.zeros(len(table.rows), bool)
    found[places] = bool(named)
    return found


def _cell(column: Column, at: int) -> str:
    return column.as_text(column.values[column.codes[at]])


def _comments(table: DataTable) -> dict[int, str]:
    """By the place of their rows."""
    first = table.columns[0]
    marked = [
        code
        for code, value in enumerate(first.values.tolist())
        if isinstance(value, str)
        and value.startswith(("#", "-", ":"))
        and _COMMENT.match(value[:200])
    ]
    places = np.flatnonzero(np.isin(first.codes, marked))
    for column in table.columns[1:]:
        left = column.only(places)
        places = places[np.array([not text.strip(":-") for text in left.texts], bool)[left.codes]]
    return {at: _cell(first, at) for at in places.tolist()}


def _footnotes(table: DataTable, last: Array) -> dict[int, str]:
    """Those rows at the foot that start with words found nowhere else in their column."""
    notes = {}
    for at in reversed(last.tolist()):
        filled = [(column, text) for column in table.columns if (text := _cell(column, at))]
        if not filled:
            break
        column, text = filled[0]
        is_note = _TOTAL.fullmatch(text) or (len(filled) == 1 and _FOOTNOTE.match(text[:200]))
        if not is_note or np.count_nonzero(column.codes == column.codes[at]) > 1:
            break
        notes[at] = " ".join(text for _, text in filled)
    alone = len(notes) == 1 and next(iter(notes.values())).lower().startswith("sd ")
    return {} if alone else notes  # with no mean beside it, SD may be a standard dose
