"""What one optimisation may move, and what draws it back."""

from dataclasses import dataclass, replace

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.model import limits
from mams_core.search.problem import Point

# Weights in the log objective. The optimum is flat, so without the first two the bounds would
# drift and zigzag to no purpose.
_PULL = 2e-5  # on the squared distance from the family's first guess
_SMOOTHING = 1e-3  # on the squared second differences from it
_ANCHOR = 0.05  # on the squared distance from a point that has been measured


@dataclass(frozen=True, eq=False)
class Space:
    """A position is the bounds' parameters, then log n, then the log of a factor on the ratio.

    A coordinate whose range is a single value stays there.
    """

    start: Point
    ranges: Array  # (coordinates, 2)
    centre: Array
    pull: float

    @classmethod
    def of_bounds(cls, start: Point) -> "Space":
        boundaries, log_n = start.problem.boundaries, np.log(start.n)
        ranges = np.vstack([boundaries.ranges, (log_n, log_n), (0, 0)])
        return cls(start, ranges, boundaries.start, _PULL)

    def with_n(self, low: float, high: float) -> "Space":
        return self._freed(-2, np.log([low, high]))

    def with_ratio(self) -> "Space":
        ends = np.array([limits.MIN_RATIO, limits.MAX_RATIO])
        return self._freed(-1, np.log(ends / self.start.allocation.ratios[0]))

    def without_last_bound(self) -> "Space":
        return self._ranging(0, self.start.parameters[[0, 0]])

    def anchored(self) -> "Space":
        """Moves as little as the aims allow, so that a correction measured here still holds."""
        return replace(self, centre=self.start.parameters, pull=_ANCHOR)

    def _freed(self, coordinate: int, ends: Array) -> "Space":
        return replace(self._ranging(coordinate, ends), start=replace(self.start, divisible=True))

    def _ranging(self, coordinate: int, ends: Array) -> "Space":
        ranges = self.ranges.copy()
        ranges[coordinate] = ends
        return replace(self, ranges=ranges)

    @property
    def position(self) -> Array:
        return np.append(self.start.parameters, [np.log(self.start.n), 0])

    @property
    def moves_n(self) -> bool:
        return bool(self.ranges[-2, 0] < self.ranges[-2, 1])

    @property
    def moves_ratio(self) -> bool:
        return bool(self.ranges[-1, 0] < self.ranges[-1, 1])

    def point(self, position: Array) -> Point:
        start = self.start
        n = float(np.exp(position[-2])) if self.moves_n else start.n
        allocation = replace(
            start.allocation, ratios=start.allocation.ratios * np.exp(position[-1])
        )
        return Point(start.problem, position[:-2], allocation, n, start.divisible)

    def plans(self, positions: Array) -> Plan:
        """A stack, from (plans, coordinates)."""
        start = self.start
        if start.divisible:
            n, factor = np.exp(positions[:, -2:].T[:, :, None])
            n_control, n_arm = start.allocation.continuous(n, factor)
        else:
            n_control, n_arm = (
                np.tile(n, (len(positions), 1)) for n in start.allocation.whole(start.n)
            )
        return start.problem.plan(positions[:, :-2], n_control, n_arm)

    def penalty(self) -> tuple[Array, Array]:
        """A and b, such that |A position - b|² is added to the log objective."""
        boundaries, count = self.start.problem.boundaries, len(self.centre)
        pull = np.sqrt(self.pull * (not boundaries.rigid)) * np.eye(count)
        bends = np.sqrt(_SMOOTHING) * boundaries.second_differences
        rows = np.vstack([pull, bends])
        targets = np.append(pull @ self.centre, bends @ boundaries.start)
        return np.column_stack([rows, np.zeros((len(rows), 2))]), targets
