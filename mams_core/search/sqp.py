"""SciPy's SLSQP for one vector-valued function with an elastic constraint."""

from collections.abc import Callable
from functools import lru_cache
from itertools import count

import numpy as np
from scipy.optimize import minimize

from mams_core.engine.compiling import Array
from mams_core.engine.threads import in_parallel

_STEP = 2e-3  # for forward differences
_MOST_ITERATIONS, _MOST_BACKTRACKS = 100, 20
_BOX, _MOST_BOXES = 1.0, 20
_SCALE = 30.0  # brings the objective's curvature near 1, which is SLSQP's first guess


class _Stalled(Exception):
    """Ends a run of SLSQP. SciPy 1.16 does not catch the StopIteration that later ones ask for."""


def minimise(
    function: Callable[[Array], Array],
    start: Array,
    ranges: Array,
    equalities: int,
    price: float,
    threaded: bool,
) -> tuple[Array, Array, bool]:
    """The solution, the function's values there, and whether it converged within the step limit.

    The function returns the objective, then one margin that may fall below 0 at `price` a unit,
    then margins that may not, of which the last `equalities` must be exactly 0.
    """

    @lru_cache(maxsize=4)
    def at(x: tuple[float, ...]) -> Array:
        return function(np.array(x))

    @lru_cache(maxsize=2)
    def slopes(x: tuple[float, ...]) -> Array:
        moved = np.array(x) + _STEP * np.eye(len(x))
        values = in_parallel(function, moved) if threaded else map(function, moved)
        return np.asarray((np.array(list(values)) - at(x)).T / _STEP)

    x = start.clip(*ranges.T)
    slack = np.zeros(len(at(tuple(x))))  # how the last variable, the shortfall, enters each value
    slack[:2] = np.array([1, 1 / price]) * price**0.5 / 10

    def value(y: Array, rows: slice | int) -> Array:
        return np.asarray(_SCALE * (at(tuple(y[:-1])) + slack * y[-1])[rows])

    def slope(y: Array, rows: slice | int) -> Array:
        return _SCALE * np.column_stack([slopes(tuple(y[:-1])), slack])[rows]

    split = len(slack) - equalities
    constraints = [
        {"type": kind, "fun": value, "jac": slope, "args": (rows,)}
        for kind, rows in (("ineq", slice(1, split)), ("eq", slice(split, len(slack))))
        if rows.start < rows.stop
    ]

    def violation(point: Array) -> float:
        values = at(tuple(point))
        return float(np.concatenate([-values[2:], values[split:], [0]]).max())

    def stop_if_stalled(y: Array) -> None:
        """Near the optimum, rounding error can make line searches fail again and again."""
        if at.cache_info().misses - evaluated > next(iterations) + _MOST_BACKTRACKS:
            raise _Stalled(y)

    # Long steps can land where bounds cross and nothing responds. So move one box at a time, and
    # go back and shrink the box if a move ends outside the constraints without having neared them.
    box = _BOX
    for _ in range(_MOST_BOXES):
        low, high = np.maximum(ranges[:, 0], x - box), np.minimum(ranges[:, 1], x + box)
        evaluated, iterations = at.cache_info().misses, count(1)
        try:
            result = minimize(
                value,
                np.append(x, max(-at(tuple(x))[1], 0) / slack[1]),
                args=(0,),
                jac=slope,
                method="SLSQP",
                bounds=[*zip(low, high, strict=True), (0, None)],
                constraints=constraints,
                callback=stop_if_stalled,
                options={"maxiter": _MOST_ITERATIONS, "ftol": 5e-4},
            )
            last, converged = result.x, result.nit < _MOST_ITERATIONS
        except _Stalled as stalled:
            last, converged = stalled.args[0], True
        found = last[:-1].clip(low, high)
        if violation(found) > max(0.5 * violation(x), 2e-3) and box > _BOX / 10:
            box /= 3
            continue
        if violation(found) > max(violation(x), 2e-3):
            break
        before, x = x, found
        if np.abs(x - before).max() < 0.99 * box:
            return x, at(tuple(x)), converged
    return x, at(tuple(x)), False
