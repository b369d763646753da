"""SAS transport files (version 5, as regulators take them) as tables."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import pandas as pd

from mams_core.files.data.frames import from_frame, value_text
from mams_core.files.data.table import DataTable, check_shape
from mams_core.model.errors import InputError

_CARD = 80  # the file is padded with spaces to a multiple of this many bytes
_START = b"HEADER RECORD*******LIB"
_MEMBER = b"HEADER RECORD*******MEMBER  HEADER RECORD"
_EPOCH = datetime(1960, 1, 1)
_SECONDS = re.compile(r"DATETIME|DATEAMPM|(E|B|IS)8601D[TNZ]|NLDATM.*|DTDATE")
_DAYS = re.compile(
    r"DATE|(YYMMDD|MMDDYY|DDMMYY)[BCDNPS]?|(E|B|IS)8601DA|(WORD|WEEK)DAT[EX]|MONYY|NLDATE.*"
)
_SMALLEST = 1e-78  # some versions of pandas read a zero as 16**-65


def is_transport(data: bytes) -> bool:
    if data.startswith((_START + b"V8", b"**COMPRESSED**")):
        raise InputError(
            "This SAS file is not version 5 transport. Write it with the XPORT engine, or as CSV."
        )
    return data.startswith(_START)


def from_transport(data: bytes) -> DataTable:
    padding = b" " * (-len(data) % _CARD)
    try:
        reader: Any = pd.read_sas(
            io.BytesIO(data + padding), format="xport", encoding=None, iterator=True
        )
        with reader:
            reader.nobs = _records(data, reader.record_start, reader.record_length)
            check_shape(reader.nobs, len(reader.fields))
            if len(set(reader.columns)) < len(reader.columns):
                raise ValueError
            frame = reader.read() if reader.nobs else pd.DataFrame()
        numbers = {
            item["name"].decode(): _as_text(item["nform"].decode().upper())
            for item in reader.fields
            if item["ntype"] == "numeric"
        }
    except InputError:
        raise
    except Exception:  # a damaged header fails in too many ways to list
        raise InputError("The SAS transport file is damaged. Write it again, or as CSV.") from None
    table = from_frame(frame, numbers)
    if padding:
        remark = "The file does not end as SAS would end it. Check that it was not cut short."
        return replace(table, remarks=[remark])
    return table


def _records(data: bytes, start: int, length: int) -> int:
    """pandas takes any blanks near the end for padding, and so can lose the last patients."""
    if data.find(_MEMBER, start) >= 0:
        raise InputError("The SAS transport file holds more than one data set. Keep only one.")
    count, left = divmod(len(data) - start, length)
    if data[len(data) - left :].strip(b" \0"):
        raise InputError("The SAS transport file is cut short: its last row is incomplete.")
    while count and left + length < _CARD and not data[-left - length :].strip(b" "):
        count, left = count - 1, left + length
    return count


def _as_text(sas_format: str) -> Callable[[float], str]:
    if _SECONDS.fullmatch(sas_format):
        return partial(_date_text, timedelta(seconds=1))
    return partial(_date_text, timedelta(days=1)) if _DAYS.fullmatch(sas_format) else _number_text


def _number_text(value: float) -> str:
    return "0" if abs(value) < _SMALLEST else value_text(value)


def _date_text(unit: timedelta, value: float) -> str:
    try:
        return value_text(_EPOCH + unit * value)
    except (OverflowError, ValueError):  # out of range, or missing
        return value_text(value)
