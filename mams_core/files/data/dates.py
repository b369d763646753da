"""Dates as people, spreadsheets and SAS write them. The order of day and month is never guessed."""

import re
from datetime import datetime, timedelta

from mams_core.files.data.choices import DATE_ORDERS
from mams_core.model.errors import InputError
from mams_core.model.kinds import shown

_MONTHS = "january february march april may june july august september october november december"
_MONTH_OF = {
    name[:letters]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for letters in (3, 4, 9)
}
# A time zone is ignored: the date is the one that is written.
_TIME = (
    r"(?:(?:[ t:]|, )(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d{1,9})?)?"
    r"(?: ?(?P<half>[ap])m)? ?(?:z|utc|[+-]\d\d(?::?\d\d)?)?)?"
)
_YEAR = r"(?P<year>\d{4}|\d\d)"
_FORMS = tuple(
    re.compile(form + _TIME)
    for form in (
        r"(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
        rf"(?P<first>\d\d?)[-/.] ?(?P<next>\d\d?)[-/.] ?{_YEAR}",
        rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- /]?(?P<name>[a-z]{{3,9}})[.,]?[- /]?{_YEAR}",
        rf"(?P<name>[a-z]{{3,9}})\.?[- ](?P<day>\d\d?)(?:st|nd|rd|th)?,?[- ]{_YEAR}",
    )
)
_LONGEST = 60
_CENTURY_TURNS = 69  # as in POSIX: 68 is 2068, and 69 is 1969


def read_date(text: str, order: str | None, end_of_day: bool = False) -> datetime:
    """A date with no time is its day's first moment, or its last."""
    tidy = " ".join(text[:_LONGEST].lower().split())
    parts = next((found.groupdict() for form in _FORMS if (found := form.fullmatch(tidy))), None)
    try:
        if parts is None:
            raise ValueError
        year = int(parts["year"])
        if len(parts["year"]) == 2:
            year += 2000 if year < _CENTURY_TURNS else 1900
        day = datetime(year, *_month_and_day(parts, text, order))
        if parts["hour"] is None:
            return day + timedelta(days=1, microseconds=-1) if end_of_day else day
        hour = int(parts["hour"])
        if parts["half"]:
            hour = hour % 12 + 12 * (parts["half"] == "p")
        return day.replace(hour=hour, minute=int(parts["minute"]), second=int(parts["second"] or 0))
    except InputError:
        raise
    except (ValueError, KeyError, OverflowError):
        ordered = order and parts and "first" in parts
        how = f" with the {DATE_ORDERS[order or 'dmy']}" if ordered else ""
        raise InputError(
            f"{shown(text)} is not a whole date{how}. Write it as 2024-03-31.",
            "date_order" if ordered else None,
        ) from None


def _month_and_day(parts: dict[str, str], text: str, order: str | None) -> tuple[int, int]:
    if "name" in parts:
        return _MONTH_OF[parts["name"]], int(parts["day"])
    if "month" in parts:
        return int(parts["month"]), int(parts["day"])
    first, second = int(parts["first"]), int(parts["next"])
    if order is None and first != second and 0 < min(first, second) <= max(first, second) <= 12:
        one, other = (_MONTHS.split()[month - 1].title() for month in (second, first))
        raise InputError(
            f"{shown(text)} could be {first} {one} or {second} {other}. Say whether the day (dmy) "
            "or the month (mdy) comes first [date_order].",
            "date_order",
        )
    day_first = first > 12 if order is None else order == "dmy"
    return (second, first) if day_first else (first, second)
