"""From a design with fractions of patients to the best one with whole groups."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mams_core.model import limits
from mams_core.search.aims import Aims
from mams_core.search.allocation import Allocation
from mams_core.search.problem import TINY_N, Point, best_of
from mams_core.search.solver import solve
from mams_core.search.spaces import Space

_LARGE_N = 200  # above this, a ratio of two decimals is as good as any
_NEGLIGIBLE = 3e-4  # of the objective: a fraction of what the calibration margins cost
_LEAST_BEND_IN_TOTAL, _LEAST_BEND_IN_RATIO = 0.3, 0.03  # usually about 3 and 0.15
_MOST_RIVALS = 7  # the nearest two group sizes, each with four ratios
_ANOTHER_OPTIMUM = 0.01  # a loss from rounding so large that quite other bounds may do better


def whole_designs(relaxed: Point, aims: Aims) -> list[Point]:
    """The sizes nearby that are worth a look, best first; the largest if none has the power.

    No whole design beats `relaxed`, so sizes far from it are tried only if near ones do badly.
    """
    if relaxed.problem.boundaries.rigid:
        return [best_of(*(with_power(point, aims) for point in _rounded_up(relaxed)))]
    nearest, *others = sorted(_nearby(relaxed), key=partial(_least_loss, relaxed))
    tried = [solve(Space.of_bounds(nearest), aims)]
    for point in others[:_MOST_RIVALS]:
        best = best_of(*tried)
        if not best.feasible or best.objective > relaxed.objective + _least_loss(relaxed, point):
            tried.append(_challenger(best, point, aims))
    best, *rest = sorted(tried, key=lambda point: point.rank)
    best = _grown(best, aims)
    if best.n < TINY_N and best.objective > relaxed.objective + _ANOTHER_OPTIMUM:
        afresh = replace(best, parameters=best.problem.boundaries.start)
        best = best_of(best, _challenger(best, afresh, aims))
    return [best, *(point for point in rest if point.feasible)]


def _least_loss(relaxed: Point, point: Point) -> float:
    """A safe guess at what these sizes add to the log objective, with the best bounds for them."""
    ideal, (n_control, n_arm) = relaxed.plan, np.sum(point.allocation.whole(point.n), axis=1)
    total = math.log(point.allocation.total(int(point.n)) / ideal.max_n)
    ratio = math.log(n_control / n_arm * ideal.n_arm.sum() / ideal.n_control.sum())
    return _NEGLIGIBLE + _LEAST_BEND_IN_TOTAL * total**2 + _LEAST_BEND_IN_RATIO * ratio**2


def with_power(point: Point, aims: Aims) -> Point:
    """At the first n from this one that has the power; a rigid family may also shrink."""
    best = _grown(solve(Space.of_bounds(point), aims), aims)
    while best.problem.boundaries.rigid and best.n > best.problem.smallest:
        below = solve(Space.of_bounds(best.at(best.n - 1)), aims)
        if not below.feasible:
            break
        best = below
    return best


def _challenger(best: Point, rival: Point, aims: Aims) -> Point:
    to_beat = best.objective if best.feasible else np.inf
    return solve(Space.of_bounds(rival), replace(aims, to_beat=to_beat))


def _grown(point: Point, aims: Aims) -> Point:
    largest, step = point.problem.largest(point.allocation), 1
    while not point.feasible and point.n < largest and point.shortfall > 0:
        point = solve(Space.of_bounds(point.at(min(point.n + step, largest))), aims)
        step *= 2
    return point


def _rounded_up(relaxed: Point) -> Iterator[Point]:
    """For each allocation worth trying."""
    problem = relaxed.problem
    for allocation in _allocations(relaxed):
        n = min(max(math.ceil(relaxed.n - 1e-6), problem.smallest), problem.largest(allocation))
        yield relaxed.at(n, allocation)


def _nearby(relaxed: Point) -> list[Point]:
    """Whole sizes that could be best."""
    problem, found = relaxed.problem, {}
    for point in _rounded_up(relaxed):
        allocation = point.allocation
        # Only the rounding up of other groups can favour an n beyond the two nearest.
        exact = allocation.is_exact
        for n in point.n + np.array([0, -1] if exact or point.n > _LARGE_N else [0, -1, -2, 1]):
            if problem.smallest <= n <= problem.largest(allocation):
                found[np.array(allocation.whole(n)).tobytes()] = point.at(int(n))
    return [*found.values()]


def _allocations(relaxed: Point) -> list[Allocation]:
    """If the ratio is free, those that give whole control groups near the best one."""
    problem, n, ratio = relaxed.problem, relaxed.n, float(relaxed.allocation.ratios[0])
    if not problem.free_ratio:
        return [relaxed.allocation]
    sizes = {max(math.floor(n), problem.smallest), min(math.ceil(n), problem.limit)}
    ratios = {rounded(ratio * size) / size for size in sizes for rounded in (math.floor, math.ceil)}
    if n > _LARGE_N:
        ratios = {math.floor(ratio * 100) / 100}
    elif n < TINY_N:
        ratios |= {1.0, max(ratios) + 1 / max(sizes)}
    allowed = sorted(set(np.clip([*ratios], limits.MIN_RATIO, limits.MAX_RATIO).tolist()))
    allocations = map(relaxed.allocation.with_ratio, allowed)
    fitting = [each for each in allocations if problem.largest(each) >= problem.smallest]
    return fitting or [relaxed.allocation.with_ratio(limits.MIN_RATIO)]
