"""Choosing the group size: first as a continuous number, then in whole patients."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from mams_core.engine.figures import approximate
from mams_core.engine.plan import Plan
from mams_core.engine.scenarios import standardised
from mams_core.model import limits
from mams_core.model.errors import NoDesignError
from mams_core.model.trial import Trial
from mams_core.search import refusals
from mams_core.search.allocation import Allocation
from mams_core.search.solver import OUT_OF_REACH, Point, Solver

_TINY_N = 20
_SMALL_N = 200  # above this, one patient more or less hardly changes the objective


def _merit(point: Point) -> tuple[bool, float]:
    return not point.feasible, point.objective if point.feasible else point.shortfall + 10 * max(
        point.error, 0
    )


def _rivals_can_win(trial: Trial) -> bool:
    """Whether another arm often stops the trial too soon, which gives the search several optima."""
    close = trial.power_type == "all" or trial.delta0 > 0.45 * trial.delta1
    return trial.stopping == "simultaneous" and trial.arms > 1 and close


def _log_n_guess(trial: Trial, allocation: Allocation) -> float:
    """From the fixed-sample formula for one comparison, a little low for most designs."""
    spread = (1 + 1 / allocation.ratios[0]) / allocation.multiples.sum()
    z = ndtri(trial.power) - ndtri(trial.alpha)
    return math.log(spread * z**2) - 2 * math.log(standardised(trial.delta1, trial.sd))


def _first_root(margin: Callable[[float], float], guess: float, low: float, high: float) -> float:
    """Step up from the guess, since power can fall again and rise a second time as n grows."""
    below, x, step = low, min(max(guess, low), high), 0.25
    while margin(x) < 0:
        if x == high:
            return high
        below, x, step = x, min(x + step, high), 1.15 * step
    return low if margin(below) >= 0 else float(brentq(margin, below, x, xtol=0.03))


class Sizer:
    """Finds sizes for a solver, with n from `smallest` to `limit` and the total within any cap."""

    def __init__(self, solver: Solver, smallest: int, limit: int) -> None:
        self.solver, self.trial = solver, solver.trial
        self.smallest, self.limit = smallest, limit

    def largest(self, allocation: Allocation) -> int:
        return allocation.largest_n(self.trial.max_total or limits.MAX_TOTAL, self.limit)

    def continuous(self, allocation: Allocation, free_ratio: bool) -> Point:
        """The best design if patients could be divided."""
        solver, shape = self.solver, self.solver.boundaries
        leanest = allocation.with_ratio(limits.MIN_RATIO) if free_ratio else allocation
        low, high = self.smallest, self.largest(leanest)
        if high < low:
            raise refusals.cap_too_small(low, leanest.total(low))

        starts = [shape.start] if shape.rigid else [shape.start, shape.cautious_start()]
        ends = math.log(low), math.log(high)

        @cache
        def margin(log_n: float, start: int) -> float:
            sizes = allocation.continuous(math.exp(log_n))
            return solver.power_margin(approximate(shape.plan(starts[start], *sizes)))

        def first_n(start: int) -> float:
            guess = _log_n_guess(self.trial, allocation)
            return _first_root(lambda log_n: margin(log_n, start), guess, *ends)

        def solved(start: int) -> Point:
            """SLSQP must start where power still responds to n, so first find that n roughly."""
            n = min(max(math.exp(first_n(start)), low), high)
            return solver.solve(
                starts[start], allocation, n, n_range=(low, high), free_ratio=free_ratio
            )

        # Searching where the power is hopeless is slow. Rounding up cannot rescue a large trial.
        may_refuse = self.trial.n is None and high > _TINY_N
        if may_refuse and all(
            margin(ends[1], i) < -1 and first_n(i) == ends[1] for i in range(len(starts))
        ):
            sizes = allocation.continuous(self.largest(allocation) or high)
            raise self.power_refusal(shape.plan(starts[-1], *sizes))
        best = solved(0)
        if len(starts) > 1 and (
            _rivals_can_win(self.trial) or (not best.feasible and best.shortfall < OUT_OF_REACH)
        ):
            best = min(best, solved(1), key=_merit)
        if may_refuse and best.shortfall > OUT_OF_REACH:
            raise self.power_refusal(best.plan)
        return best

    def power_refusal(self, plan: Plan) -> NoDesignError:
        """For the largest plan that is allowed, which lacks the power."""
        _, power = self.solver.correction.rates(approximate(plan))
        return refusals.power_out_of_reach(self.trial, round(plan.n_arm[0]), power, self.limit)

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
        return min(points, key=_merit)

    def _ratios(self, near: Point) -> list[float]:
        """Ratios that give whole control groups near the best one."""
        ratio = float(near.allocation.ratios[0])
        sizes = {max(math.floor(near.n), self.smallest), min(math.ceil(near.n), self.limit)}
        found = {rounded(ratio * n) / n for n in sizes for rounded in (math.floor, math.ceil)}
        if near.n > _SMALL_N:
            found = {math.floor(ratio * 100) / 100}
        elif near.n < _TINY_N:  # rounding matters so much that others may win
            found |= {1.0, max(found) + 1 / max(sizes)}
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
        if solver.boundaries.rigid:
            while best.n > self.smallest:
                below = solver.solve(best.parameters, allocation, best.n - 1)
                if not below.feasible:
                    break
                best = below
            return best
        if n > _SMALL_N:
            return best
        # Only the rounding up of other groups can favour an n beyond the two nearest.
        exact = np.allclose(allocation.whole(1), allocation.continuous(1))
        for other in (n - 1,) if exact else (n - 1, n - 2, n + 1):
            if self.smallest <= other <= largest and other != best.n:
                rival = solver.solve(near.parameters, allocation, other, to_beat=best.objective)
                best = min(best, rival, key=_merit)
        if best.n < _TINY_N:  # a whole patient brings spare power, which may be better spent
            afresh = solver.solve(
                solver.boundaries.start, allocation, best.n, to_beat=best.objective
            )
            best = min(best, afresh, key=_merit)
        return best
