"""An Excel workbook's sheets as rows of text."""

import io
import re
import zipfile
from itertools import islice

from mams_core.files.rows import MAX_COLUMNS, MAX_ROWS, Row, numbered
from mams_core.model.errors import InputError

_MAX_UNZIPPED_BYTES = 20_000_000


def is_workbook(data: bytes) -> bool:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("This is an old or protected Excel file. Save it as .xlsx or CSV.")
    return data.startswith(b"PK\x03\x04")


def worksheets(data: bytes) -> list[list[Row]]:
    from openpyxl import load_workbook

    def text(value: object) -> str:
        """A fourth decimal shows that the point in 1.234 does not group thousands."""
        if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", repr(value)):
            return f"{value!r}0"
        return "" if value is None else str(value)

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(item.file_size for item in archive.infolist()) > _MAX_UNZIPPED_BYTES:
                raise InputError("The workbook is too large once unpacked (the limit is 20 MB).")
        book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = []
        for sheet in book.worksheets[:20]:
            sheet.reset_dimensions()
            rows = islice(sheet.iter_rows(values_only=True), 5 * MAX_ROWS)
            sheets.append(numbered([*map(text, row[:MAX_COLUMNS])] for row in rows))
    except InputError:
        raise
    except Exception:  # a damaged archive fails in too many ways to list
        raise InputError(
            "The file is damaged or is not an Excel workbook. Save it as CSV."
        ) from None
    return sheets
