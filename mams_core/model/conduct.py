"""What an analysis must be told about a trial that its data do not show."""

import re
from dataclasses import dataclass
from typing import Any

from mams_core.model import limits
from mams_core.model.kinds import Field, Flag, Kind, Number, Text, Texts, listed_items, parse_number

_BOUND = Number(-limits.MAX_BOUND, limits.MAX_BOUND)


class _Bounds(Kind):
    @property
    def allowed(self) -> str:
        return f"a list of up to {limits.MAX_STAGES} bounds, each a number or none"

    def check(self, value: Any) -> tuple[float | None, ...]:
        bounds = listed_items(value, limits.MAX_STAGES)
        return tuple(None if bound is None else _BOUND.check(bound) for bound in bounds)

    def parse(self, text: str) -> list[float | None]:
        """Commas separate them, unless semicolons do."""
        pieces = text.replace(",", ".").split(";") if ";" in text else re.split(r"[,\s]+", text)
        words = filter(None, (piece.strip().lower() for piece in pieces))
        return [None if word == "none" else parse_number(word) for word in words]


USED_EFFICACY = Field(
    "used_efficacy",
    "Efficacy bounds already used",
    _Bounds(),
    "Those of the earlier analyses, if they were not the ones worked out here: 2.33,2.2.",
)
FINAL = Field(
    "final",
    "Make the latest analysis the last",
    Flag(),
    "It then spends all the α that is left. The choice must not depend on the results.",
)
WITHDRAWN = Field(
    "withdrawn",
    "Treatments withdrawn",
    Texts(Text(200)),
    "Any that were stopped for another reason, such as safety, separated by commas.",
)
PILOT_SD = Field(
    "pilot_sd",
    "The pilot's SD",
    limits.POSITIVE,
    "The blinded SD that resized the trial, such as 13.2. Without it, stage 1 shows the new size.",
    optional=True,
)
CONDUCT_FIELDS = {field.name: field for field in (USED_EFFICACY, FINAL, WITHDRAWN, PILOT_SD)}


@dataclass(frozen=True, kw_only=True)
class Conduct:
    used_efficacy: tuple[float | None, ...] = ()
    final: bool = False
    withdrawn: tuple[str, ...] = ()
    pilot_sd: float | None = None
    ended_at: int | None = None  # the last analysis, if an earlier record says that it was held

    def __post_init__(self) -> None:
        for name, field in CONDUCT_FIELDS.items():
            object.__setattr__(self, name, field.check(getattr(self, name)))
