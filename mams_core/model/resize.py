"""The rule that resizes a trial after its blinded pilot."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields
from typing import Any

from mams_core.model.errors import InputError
from mams_core.model.kinds import Field, Number, Whole
from mams_core.model.rounding import round_up

RESIZE_FIELDS = {
    "pilot_control": Field("pilot_control", "Control patients in the pilot", Whole(1, 10_000_000)),
    "pilot_per_arm": Field("pilot_per_arm", "Pilot patients per treatment", Whole(2, 10_000_000)),
    "lowest": Field("lowest", "Lowest resizing factor", Number(0.001, 1)),
    "highest": Field("highest", "Highest resizing factor", Number(1, 1000)),
}


@dataclass(frozen=True)
class Resize:
    """With s² the plain variance of the pilot's outcomes, groups ignored, the factor is s² / sd²
    kept between `lowest` and `highest`. Every planned size is multiplied by it and rounded up.
    """

    pilot_control: int
    pilot_per_arm: int
    lowest: float
    highest: float

    def __post_init__(self) -> None:
        for item, value in zip(fields(self), astuple(self), strict=True):
            object.__setattr__(self, item.name, RESIZE_FIELDS[item.name].check(value))

    @classmethod
    def of(cls, given: Any) -> "Resize":
        """From itself, or from the plain data of a file."""
        if isinstance(given, cls):
            return given
        if not isinstance(given, Mapping) or set(given) != set(RESIZE_FIELDS):
            raise InputError(f"The resizing rule must give {', '.join(RESIZE_FIELDS)}.", "resize")
        return cls(**given)

    def factor(self, variance_ratio: float) -> float:
        return min(max(variance_ratio, self.lowest), self.highest)


def pilot_on_control(pilot: int, n_control: float, n_arm: float, fewest: int) -> int:
    """Control's share of a pilot of this many a treatment, given the sizes of stage 1."""
    return max(round_up(pilot * n_control / n_arm), fewest)
