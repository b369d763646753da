"""Choosing the group size: first as a continuous number, then in whole patients."""

import math

import numpy as np
from scipy.optimize import brentq

from mams_core.engine.figures import approximate
from mams_core.model import limits
from mams_core.model.errors import NoDesignError
from mams_core.search.allocation import Allocation
from mams_core.search.solver import Point, Solver

_SMALL_N = 200  # above this, one patient more or less hardly changes the objective


class Sizer:
    """Finds sizes for a solver, with n from `smallest` to `limit` and the total within any cap."""

    def __init__(self, solver: Solver, smallest: int, limit: int) -> None:
        self.solver, self.trial = solver, solver.trial
        self.smallest, self.limit = smallest, limit

    def largest(self, allocation: Allocation) -> int:
        return allocation.largest_n(self.trial.max_total or limits.MAX_TOTAL, self.limit)

    def continuous(self, allocation: Allocation, free_ratio: bool) -> Point:
        """The best design if patients could be divided."""
        solver = self.solver
        leanest = allocation.with_ratio(limits.MIN_RATIO) if free_ratio else allocation
        low, high = self.smallest, self.largest(leanest)
        if high < low:
            raise NoDesignError(
                f"The cap on the total size [max_total] is too small: with {low:,} patients per "
                f"treatment in the first stage the trial can reach {leanest.total(low):,}."
            )

        def margin(log_n: float) -> float:
            plan = solver.boundaries.plan(
                solver.boundaries.start, *allocation.continuous(math.exp(log_n))
            )
            return solver.power_margin(approximate(plan))

        # SLSQP must start where power still responds to n.
        if low == high or margin(math.log(low)) >= 0:
            n = float(low)
        elif margin(math.log(high)) <= 0:
            n = float(high)
        else:
            n = math.exp(brentq(margin, math.log(low), math.log(high), xtol=0.05))
        return solver.solve(
            solver.boundaries.start, allocation, n, n_range=(low, high), free_ratio=free_ratio
        )

    def whole(self, near: Point, free_ratio: bool = False) -> Point:
        """The best whole-number design near a solution, or the largest if none has the power."""
        allocations = [near.allocation]
        if free_ratio:
            allocations = [near.allocation.with_ratio(ratio) for ratio in self._ratios(near)]
        points = [
            self._best_n(near, allocation)
            for allocation in allocations
            if self.largest(allocation) >= self.smallest
        ]
        return min(points, key=lambda p: (not p.feasible, p.objective if p.feasible else p.shortfall))

    def _ratios(self, near: Point) -> list[float]:
        """Ratios that give whole control groups near the best one."""
        ratio = float(near.allocation.ratios[0])
        sizes = {max(math.floor(near.n), self.smallest), min(math.ceil(near.n), self.limit)}
        found = {rounded(ratio * n) / n for n in sizes for rounded in (math.floor, math.ceil)}
        if near.n > _SMALL_N:
            found = {math.floor(ratio * 100) / 100}
        elif near.n < 20:  # rounding matters so much that equal groups may win
            found.add(1.0)
        ratios = sorted(set(np.clip([*found], limits.MIN_RATIO, limits.MAX_RATIO).tolist()))
        fits = any(self.largest(near.allocation.with_ratio(r)) >= self.smallest for r in ratios)
        return ratios if fits else [limits.MIN_RATIO]

    def _best_n(self, near: Point, allocation: Allocation) -> Point:
        solver, largest = self.solver, self.largest(allocation)
        if near.n > _SMALL_N and self.smallest < largest:  # a new correction can move it far
            near = solver.solve(
                near.parameters, allocation, near.n, n_range=(self.smallest, largest), anchored=True
            )
        n = min(max(math.ceil(near.n - 1e-6), self.smallest), largest)
        best, step = solver.solve(near.parameters, allocation, n), 1
        while not best.feasible and best.n < largest and best.shortfall > 0:
            best = solver.solve(best.parameters, allocation, min(best.n + step, largest))
            step *= 2
        if step == 2 or (n > _SMALL_N and not solver.boundaries.rigid):
            return best  # the size below has just failed, or cannot be told apart
        # Rounding up other groups can make a still smaller n the best; nothing else can.
        exact = np.allclose(allocation.whole(1), allocation.continuous(1))
        lowest = n - 1 if exact and not solver.boundaries.rigid else 0
        while best.n > max(self.smallest, lowest):
            start = near if best.n == n else best
            below = solver.solve(start.parameters, allocation, best.n - 1, to_beat=best.objective)
            if not below.feasible or below.objective > best.objective:
                break
            best = below
        return best
