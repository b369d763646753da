"""Keeping bounds clear of the values that a discrete statistic can take.

A bound is clear if no statistic, rounded to the bound's own decimals, equals it.
"""

import math
from dataclasses import replace

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import Plan

_DECIMALS = range(3, 9)
_LEEWAY = 3e-4  # how far a bound may move past attainable values, on the safe side
_TIE = 1e-9  # a statistic this far below a bound is on it
_ON_A_BOUND = 1e-6  # nearer than this, the arithmetic of another program could decide


def cleared(plan: Plan) -> Plan:
    """With the fewest decimals. No efficacy bound gets easier, and no arm is dropped sooner."""
    efficacy = [clear_bound(plan, j, bound, 1) for j, bound in enumerate(plan.efficacy)]
    futility = [clear_bound(plan, j, bound, -1) for j, bound in enumerate(plan.futility[:-1])]
    lows = np.minimum([*futility, np.inf], efficacy)
    return replace(plan, futility=lows, efficacy=np.array(efficacy))


def clear_bound(plan: Plan, stage: int, bound: float, direction: int) -> float:
    """The nearest that makes the same decisions, or is a little beyond in this direction."""
    if math.isinf(bound):
        return bound
    values = outcome_of(plan.trial).attainable_near(plan, stage, bound)
    values = np.concatenate([[-np.inf], values, [np.inf]])
    at = np.searchsorted(values, bound - _TIE)
    low = min(values[at - 1], bound - _LEEWAY) if direction < 0 else values[at - 1]
    high = max(values[at], bound + _LEEWAY) if direction > 0 else values[at]
    for decimals in _DECIMALS:
        steps = round(bound * 10**decimals) + np.array(sorted(range(-400, 401), key=abs))
        steps = steps[(steps % 10 != 0) | (decimals == _DECIMALS[0])]  # it would lose that digit
        near = steps / 10**decimals
        clear = _distances(values, near) > 0.51 / 10**decimals
        if (found := near[clear & (low < near) & (near < high) & _close(near, bound)]).size:
            return float(found[0]) + 0.0
    return round(bound + direction * 10.0 ** -_DECIMALS[-1], _DECIMALS[-1])


def _close(candidates: Array, bound: float) -> Array:
    return np.asarray(np.abs(candidates - bound) < 10 * _LEEWAY)


def _distances(values: Array, points: Array) -> Array:
    """To the nearest of sorted values, which start and end with infinities."""
    at = np.searchsorted(values, points)
    return np.asarray(np.minimum(values[at] - points, points - values[at - 1]))


def tied_analyses(plan: Plan) -> list[int]:
    """Those, from 1, at which a statistic can land on a bound."""
    outcome = outcome_of(plan.trial)

    def is_tied(stage: int, bound: float) -> bool:
        gaps = np.abs(outcome.attainable_near(plan, stage, bound) - bound)
        return round(bound, 4) == bound and bool((gaps < _ON_A_BOUND).any())

    return [
        j + 1
        for j, bounds in enumerate(zip(plan.futility.tolist(), plan.efficacy.tolist(), strict=True))
        if any(is_tied(j, bound) for bound in set(bounds) if math.isfinite(bound))
    ]
