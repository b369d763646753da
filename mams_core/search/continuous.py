"""The best design if patients could be divided."""

import math
from collections.abc import Callable
from functools import cache, partial

from scipy.optimize import brentq

from mams_core.engine.approximation import approximate
from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.model import limits
from mams_core.model.derived import beyond_null
from mams_core.model.trial import Trial
from mams_core.search import refusals
from mams_core.search.aims import Aims
from mams_core.search.problem import ROUGH_TOLERANCE, TINY_N, Point, Problem, best_of
from mams_core.search.solver import OUT_OF_REACH, solve
from mams_core.search.spaces import Space

_HOPELESS = 1.0  # probits of power that a first guess lacks at the largest size allowed
_CLOSE_RIVAL = 0.45  # of δ1: an arm this good often passes an early bound first
_FIRST_STEP, _GROWTH, _ROUGHLY = 0.25, 1.15, 0.03  # in log n


def best_continuous(problem: Problem, aims: Aims, neighbour: Plan | None = None) -> Point:
    """`neighbour` is a good plan for a similar trial, to start from."""
    trial, boundaries, (low, high) = problem.trial, problem.boundaries, size_range(problem)
    starts = [boundaries.start if neighbour is None else boundaries.parameters_like(neighbour)]
    if not boundaries.rigid:
        starts.append(boundaries.cautious_start())
    margins = [cache(partial(_power_margin, problem, aims, start)) for start in starts]

    def first_n(start: int) -> float:
        """SLSQP must start where power still responds to n."""
        ends = math.log(low), math.log(high)
        guess = math.log(problem.allocation.likely_n(trial)) - _FIRST_STEP
        found = _first_root(margins[start], guess, *ends)
        return high if found == ends[1] else min(max(math.exp(found), low), high)

    def solved(start: int) -> Point:
        point = Point(problem, starts[start], problem.allocation, first_n(start))
        return solve(every_size(point), aims)

    # Searching where the power is hopeless is slow. Rounding up cannot rescue a large trial.
    may_refuse = trial.n is None and high > TINY_N
    if may_refuse and all(
        margin(math.log(high)) < -_HOPELESS and first_n(start) == high
        for start, margin in enumerate(margins)
    ):
        n = problem.largest(problem.allocation) or high
        raise refusals.lacks_power(Point(problem, starts[-1], problem.allocation, n), aims)
    best = solved(0)
    nearly = not best.feasible and best.shortfall < OUT_OF_REACH
    if len(starts) > 1 and (_rivals_can_win(trial) or nearly):
        best = best_of(best, solved(1))
    if may_refuse and best.shortfall > OUT_OF_REACH:
        refusals.refuse_if_infeasible(best, aims, ROUGH_TOLERANCE)
    return best


def size_range(problem: Problem) -> tuple[int, int]:
    allocation = problem.allocation
    leanest = allocation.with_ratio(limits.MIN_RATIO) if problem.free_ratio else allocation
    low, high = problem.smallest, problem.largest(leanest)
    if high < low:
        raise refusals.cap_too_small(low, leanest.total(low))
    return low, high


def every_size(start: Point) -> Space:
    """The bounds, n, and the control ratio if that is to be chosen."""
    space = Space.of_bounds(start).with_n(*size_range(start.problem))
    return space.with_ratio() if start.problem.free_ratio else space


def _power_margin(problem: Problem, aims: Aims, parameters: Array, log_n: float) -> float:
    point = Point(problem, parameters, problem.allocation, math.exp(log_n), divisible=True)
    return float(aims.power_margin(approximate(point.plan[None]))[0])


def _rivals_can_win(trial: Trial) -> bool:
    """Whether another arm often stops the trial too soon, which gives the search several optima."""
    good, poor = beyond_null(trial)
    close = trial.power_type == "all" or poor > _CLOSE_RIVAL * good
    return trial.stopping == "simultaneous" and trial.arms > 1 and close


def _first_root(margin: Callable[[float], float], guess: float, low: float, high: float) -> float:
    """Step up from the guess, since power can fall again and rise a second time as n grows."""
    below, x, step = low, min(max(guess, low), high), _FIRST_STEP
    while margin(x) < 0:
        if x == high:
            return high
        below, x, step = x, min(x + step, high), _GROWTH * step
    return low if margin(below) >= 0 else float(brentq(margin, below, x, xtol=_ROUGHLY))
