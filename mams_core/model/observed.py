"""A running trial's data, reduced to what its tests need. They are unblinded: never cache them."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

Table = NDArray[Any]  # (stages, groups), control first; each stage's patients alone


@dataclass(frozen=True, eq=False)
class Baselines:
    mean: Table
    squares: Table  # about that mean
    products: Table  # of the baseline's and the outcome's distances from their means


@dataclass(frozen=True, eq=False)
class Observed:
    """Outcomes are as measured, whichever way is better; 1 and 0 for an event and none.

    A cell with no patients has zeros throughout.
    """

    labels: tuple[str, ...]  # control, then the treatments in the design's order
    n: Table = field(repr=False)  # patients who are analysed
    mean: Table = field(repr=False)
    squares: Table = field(repr=False)  # about that mean
    missing: Table = field(repr=False)  # patients left out for want of an outcome or a baseline
    baselines: Baselines | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Blinded:
    """A pilot's outcomes, groups ignored."""

    n: int
    sd: float
    missing: int
