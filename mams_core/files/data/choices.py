"""What the user says about a data file. This module is light, so that the command can import it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from itertools import islice
from typing import Any

from mams_core.model.errors import InputError
from mams_core.model.kinds import shown, trimmed

DATE_ORDERS = {"dmy": "day first", "mdy": "month first"}
COLUMN_ROLES = ("arm", "outcome", "stage", "baseline", "id", "cut")
ARMS_NAME = "arms, or --arm-labels"  # --arms is the number of them
_LONGEST_LIST = 100


@dataclass(frozen=True, kw_only=True)
class Choices:
    """docs/data.md describes every field. A column that is None is guessed; "" says there is none.

    Values that are not text, such as a control coded 0, are turned into text.
    """

    arm_column: str | None = None
    outcome_column: str | None = None
    stage_column: str | None = None
    baseline_column: str | None = None
    id_column: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    control: str | None = None
    cut_column: str | None = None
    cuts: Sequence[str | float | date] = ()
    date_order: str | None = None
    arms: Sequence[str] = ()  # the treatments, with or without the control before them
    event: str | None = None
    blinded: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.where, Mapping | None):
            raise InputError("The row filter [where] must map columns to values.", "where")
        tidied: dict[str, Any] = {
            "where": {_text(name): _text(value) for name, value in (self.where or {}).items()},
            "cuts": _items(self.cuts, "cuts"),
            "arms": tuple(map(_text, _items(self.arms, "arms"))),
        }
        for name in (*(f"{role}_column" for role in COLUMN_ROLES), "control", "event"):
            if (value := getattr(self, name)) is not None:
                tidied[name] = _text(value)
        for name, value in tidied.items():
            object.__setattr__(self, name, value)
        if self.date_order not in (None, *DATE_ORDERS):
            problem = f"must be dmy or mdy; got {shown(self.date_order)}."
            raise InputError(f"The date order [date_order] {problem}", "date_order")

    def column(self, role: str) -> str | None:
        name: str | None = getattr(self, f"{role}_column")
        return name


def _text(value: object) -> str:
    return "" if value is None else trimmed(str(value))


def _items(values: Any, name: str) -> tuple[Any, ...]:
    if values is None:
        return ()
    if not isinstance(values, str | bytes | Mapping | set) and isinstance(values, Iterable):
        items = tuple(islice(values, _LONGEST_LIST + 1))
        if len(items) <= _LONGEST_LIST:
            return items
    raise InputError(f"The {name} must be a list of up to {_LONGEST_LIST} values.", name)


_NAMES = re.compile(rf" \[({'|'.join([ARMS_NAME, *(item.name for item in fields(Choices))])})\]")


def without_names(message: str) -> str:
    """Messages name a choice in brackets for the command and Python, which a page does not need."""
    return _NAMES.sub("", message)
