"""Trial data written as CSV, as a workbook and as SAS transport, for tests and benchmarks."""

import io
import math
import struct
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import pandas as pd

from mams_core.files.data.choices import Choices
from mams_core.files.data.reading import Expected, read_data
from mams_core.model.errors import InputError

LABELS = ("Placebo", "5 mg", "10 mg")
SHEET = "xl/worksheets/sheet1.xml"
ONE, TWO = Expected(arms=1, stages=2), Expected(arms=2, stages=2)


def read(source, expected=ONE, **choices):
    """Text is a file's content."""
    source = source.encode() if isinstance(source, str) else source
    return read_data(source, expected, Choices(**choices))


def refused(source, message, expected=ONE, **choices):
    import pytest

    with pytest.raises(InputError, match=message) as caught:
        read(source, expected, **choices)
    return caught.value


def said(reading):
    return " ".join(reading.remarks)


def patients(rows, seed=1, mean=0):
    """A control and two treatments, in two stages."""
    rng, order = np.random.default_rng(seed), np.arange(rows)
    return pd.DataFrame(
        {
            "patient": [f"P{number:06}" for number in order],
            "arm": np.array(LABELS)[order % 3],
            "stage": 1 + order * 2 // rows,
            "outcome": mean + rng.standard_normal(rows),
        }
    )


def as_csv(frame, **options):
    return frame.to_csv(index=False, **options).encode()


def as_xlsx(frame, change=lambda xml: xml):
    """Laid out as Excel does it, with shared texts. `change` edits the sheet's XML."""
    texts, lines = {}, []
    letters = [openpyxl.utils.get_column_letter(at + 1) for at in range(frame.shape[1])]
    for row, values in enumerate([frame.columns, *frame.itertuples(index=False)], 1):
        cells = "".join(
            f'<c r="{letter}{row}" t="s"><v>{texts.setdefault(value, len(texts))}</v></c>'
            if isinstance(value, str)
            else f'<c r="{letter}{row}"><v>{value!r}</v></c>'
            for letter, value in zip(letters, values, strict=True)
            if value == value
        )
        lines.append(f'<row r="{row}" spans="1:4" x14ac:dyDescent="0.25">{cells}</row>')
    shared = "".join(f"<si><t>{escape(text)}</t></si>" for text in texts)
    parts = {
        SHEET: change(f"<worksheet><sheetData>{''.join(lines)}</sheetData></worksheet>"),
        "xl/sharedStrings.xml": f"<sst>{shared}</sst>",
    }
    blank, file = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(blank)
    with (
        zipfile.ZipFile(blank) as plain,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, content in ({n: plain.read(n) for n in plain.namelist()} | parts).items():
            archive.writestr(name, content)
    return file.getvalue()


def _ibm(value):
    if value != value or value == 0:
        return (b"." if value else b"").ljust(8, b"\0")
    exponent = -(-math.frexp(value)[1] // 4)
    fraction = int(math.ldexp(abs(value), 56 - 4 * exponent))
    return bytes([64 + exponent + 128 * (value < 0)]) + fraction.to_bytes(7, "big")


def _cards(content):
    return content + b" " * (-len(content) % 80)


def _header(kind, numbers=b"0" * 30):
    return _cards(b"HEADER RECORD*******%-8sHEADER RECORD!!!!!!!%s" % (kind, numbers))


def as_xpt(frame, formats=None, width=16):
    """Version 5, with text columns of this width, and SAS formats by column."""
    fields, columns, position = b"", [], 0
    for at, (name, values) in enumerate(frame.items(), 1):
        numeric = pd.api.types.is_numeric_dtype(values)
        length, form = 8 if numeric else width, (formats or {}).get(name, "")
        named = [text.encode().ljust(size) for text, size in ((name, 8), ("", 40), (form, 8))]
        field = (2 - numeric, 0, length, at, *named, position)
        fields += struct.pack(">hhhh8s40s8s20xl52x", *field)
        position += length
        columns.append([_ibm(v) if numeric else v.encode().ljust(width) for v in values.tolist()])
    stamp = b"01JAN24:00:00:00"
    return b"".join(
        (
            _header(b"LIBRARY"),
            b"SAS     SAS     SASLIB  9.4".ljust(64) + stamp + _cards(stamp),
            _header(b"MEMBER", b"000000000000000001600000000140") + _header(b"DSCRPTR"),
            b"SAS     TRIAL   SASDATA 9.4".ljust(64) + stamp + _cards(stamp),
            _header(b"NAMESTR", b"000000%04d" % len(columns) + b"0" * 20) + _cards(fields),
            _header(b"OBS"),
            _cards(b"".join(map(b"".join, zip(*columns, strict=True)))),
        )
    )


WRITERS = {"csv": as_csv, "xlsx": as_xlsx, "xpt": as_xpt}
