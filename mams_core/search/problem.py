"""What one search chooses among, and a choice that it has made."""

from dataclasses import dataclass, replace

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.model import limits
from mams_core.model.trial import Trial
from mams_core.search.allocation import Allocation
from mams_core.search.families import Boundaries
from mams_core.search.pilots import Pilot

TOLERANCE = 1e-4  # of the power, on the probit scale: less than a simulation can see
ALPHA_TOLERANCE = 1e-3  # looser, since rounding the bounds puts α right afterwards
ROUGH_TOLERANCE = 0.05  # of either: a miss that a full measurement might yet overturn
TINY_N = 20  # below this, rounding to whole patients can change a design a great deal


@dataclass(frozen=True, eq=False)
class Problem:
    """The bounds' families, the allocation, and first-stage sizes from `smallest` to `limit`."""

    trial: Trial
    boundaries: Boundaries
    allocation: Allocation
    free_ratio: bool
    smallest: int
    limit: int
    pilot: Pilot | None = None

    @classmethod
    def of(cls, trial: Trial, limit: int = limits.MAX_N) -> "Problem":
        allocation = Allocation.of_trial(trial)
        pilot = Pilot.of(trial, allocation)
        return cls(
            trial,
            Boundaries(trial, allocation),
            allocation,
            trial.control_ratio == "optimal",
            trial.n or (pilot.size if pilot else limits.MIN_N),
            trial.n or limit,
            pilot,
        )

    @classmethod
    def shaped_like(cls, given: Plan) -> "Problem":
        """Keeps that plan's futility bounds, proportions and pilot, and never shrinks it."""
        trial, allocation, n = given.trial, Allocation.of_plan(given), int(given.n_arm[0])
        boundaries = Boundaries(trial, allocation, given)
        pilot = None if given.resize is None else Pilot.like(given)
        return cls(trial, boundaries, allocation, False, n, max(limits.MAX_N, n), pilot)

    def plan(self, parameters: Array, n_control: Array, n_arm: Array) -> Plan:
        """One plan; or a stack, if each argument has a row for each."""
        plan = self.boundaries.plan(parameters, n_control, n_arm)
        return replace(plan, resize=self.pilot.rules(n_control, n_arm)) if self.pilot else plan

    @property
    def origin(self) -> str:
        return "search" if self.boundaries.given is None else "recalibrated"

    def largest(self, allocation: Allocation) -> int:
        """The largest n that keeps the total within any cap; or else 0."""
        return allocation.largest_n(self.trial.max_total or limits.MAX_TOTAL, self.limit)


@dataclass(frozen=True, eq=False)
class Point:
    """A candidate. Until it has been solved for, it counts as infeasible."""

    problem: Problem
    parameters: Array  # of the bounds
    allocation: Allocation
    n: float
    divisible: bool = False  # whether its sizes may be fractions
    objective: float = np.inf  # on the log scale
    shortfall: float = np.inf  # the power missing, in probits
    error: float = np.inf  # the worst miss of any other constraint
    converged: bool = True

    @property
    def plan(self) -> Plan:
        sizes = self.allocation.continuous if self.divisible else self.allocation.whole
        return self.problem.plan(self.parameters, *sizes(self.n))

    @property
    def feasible(self) -> bool:
        return self.shortfall <= TOLERANCE and self.error <= ALPHA_TOLERANCE

    @property
    def rank(self) -> tuple[bool, float]:
        """Lower is better. Among infeasible points, breaking α is much the worse fault."""
        miss = self.shortfall + 10 * max(self.error, 0)
        return not self.feasible, self.objective if self.feasible else miss

    def at(self, n: float, allocation: Allocation | None = None) -> "Point":
        """The same bounds with other, whole, sizes."""
        return Point(self.problem, self.parameters, allocation or self.allocation, n)


def best_of(*points: Point) -> Point:
    return min(points, key=lambda point: point.rank)
