"""SciPy's SLSQP for one vector-valued function with an elastic constraint."""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from mams_core.engine.compiling import Array
from mams_core.engine.threads import in_parallel
from mams_core.model.progress import checkpoint

_STEP = 2e-3  # for forward differences: well clear of the rounding error of single precision
_PRECISION = 2e-5  # of the objective and the constraints
_MOST_ITERATIONS = 40  # in one box
_STEPS_TO_A_WALL = 4  # one that is still at a wall after these is better off in the next box
_MOST_BACKTRACKS = 12  # near the optimum, rounding error can fail line search after line search
_BOX, _SMALLEST_BOX, _MOST_BOXES = 1.0, 0.1, 20
_AT_WALL = 0.99  # of the box
_NEARLY_MET = 2e-3  # a violation that the next box is sure to mend
_LEAST_CURVATURE = 2e-4  # or a coordinate that changes nothing would take endless steps
_SLACK_STEP = 0.3  # about how far one iteration should move the elastic margin
_MOST_IN_ONE_CALL = 5  # differences; more are shared among the threads


class Programme(NamedTuple):
    """`values` maps (points, coordinates) to (points, rows).

    Row 0 is the objective. Row 1 is a margin that may fall below 0 at `price` a unit. The other
    rows are margins that may not, and those listed in `equalities` must be exactly 0.
    """

    values: Callable[[Array], Array]
    ranges: Array
    equalities: Array
    price: float
    multiplier: float  # about what a unit of row 1, or of row 2, costs at the optimum
    curvature: Array  # the known part of the objective's Hessian

    def violation(self, values: Array) -> float:
        return float(np.concatenate([-values[2:], values[self.equalities]]).max())


class Solution(NamedTuple):
    position: Array
    values: Array
    converged: bool  # within the limit on steps


def minimise(programme: Programme, start: Array) -> Solution:
    """Long steps can land where bounds cross and nothing responds, so move one box at a time."""
    function, box = _Function(programme), _BOX
    x = start.clip(*programme.ranges.T)
    for _ in range(_MOST_BOXES):
        found, converged = _within_box(function, x, box)
        before, after = (programme.violation(function.at(point)) for point in (x, found))
        if after > max(before / 2, _NEARLY_MET) and box > _SMALLEST_BOX:
            box /= 3
            continue
        if after > max(before, _NEARLY_MET):
            break
        x, moved = found, np.abs(found - x).max()
        if converged and moved < _AT_WALL * box:
            return Solution(x, function.at(x), True)
        box = min(2 * box, _BOX)
    return Solution(x, function.at(x), False)


class _Function:
    """A programme's values and slopes, each worked out once."""

    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        self.free = np.flatnonzero(programme.ranges[:, 0] < programme.ranges[:, 1])
        self.values: dict[bytes, Array] = {}
        self._slopes: dict[bytes, Array] = {}

    def at(self, x: Array) -> Array:
        if (key := x.tobytes()) not in self.values:
            checkpoint()
            self.values[key] = self.programme.values(x[None])[0]
        return self.values[key]

    def slopes(self, x: Array) -> Array:
        """(rows, free coordinates)."""

        def differences(steps: Array) -> Array:
            """Each call has x too, since the points of one call share their quadrature grid."""
            values = self.programme.values(np.vstack([x, x + steps]))
            self.values.setdefault(x.tobytes(), values[0])
            return np.asarray((values[1:] - values[0]) / _STEP)

        if (key := x.tobytes()) not in self._slopes:
            checkpoint()
            steps = _STEP * np.eye(len(x))[self.free]
            if len(steps) <= _MOST_IN_ONE_CALL:
                self._slopes[key] = differences(steps).T
            else:
                self.at(x)
                halves = in_parallel(differences, np.array_split(steps, 2))
                self._slopes[key] = np.vstack(list(halves)).T
        return self._slopes[key]

    def natural_steps(self, x: Array) -> Array:
        """Columns along which the Hessian is about 1, which is SLSQP's first guess.

        A bound acts through a normal tail, so it bends each row about as much as it tilts it.
        """
        programme, slopes = self.programme, np.abs(self.slopes(x))
        influence = slopes[0] + programme.multiplier * (slopes[1] + slopes[2])
        hessian = programme.curvature[np.ix_(self.free, self.free)]
        hessian = hessian + np.diag(influence + _LEAST_CURVATURE)
        return np.asarray(np.linalg.inv(np.linalg.cholesky(hessian)).T)


class _Ended(Exception):
    """Ends a run of SLSQP. SciPy 1.16 does not catch the StopIteration that later ones ask for."""


def _within_box(function: _Function, start: Array, box: float) -> tuple[Array, bool]:
    """One run of SLSQP. Its variables are the natural steps from `start`, then the shortfall."""
    programme, free, basis = function.programme, function.free, function.natural_steps(start)
    low = np.maximum(programme.ranges[free, 0] - start[free], -box)
    high = np.minimum(programme.ranges[free, 1] - start[free], box)
    slack = np.zeros(len(function.at(start)))  # how the shortfall enters each row
    slack[:2] = np.array([programme.price, 1]) * np.sqrt(_SLACK_STEP / programme.price)
    walls = np.column_stack([np.vstack([basis, -basis]), np.zeros(2 * len(free))])

    def position(y: Array) -> Array:
        x = start.copy()
        x[free] += (basis @ y[:-1]).clip(low, high)
        return x

    def value(y: Array, rows: Array | int) -> Array:
        return np.asarray((function.at(position(y)) + slack * y[-1])[rows])

    def slope(y: Array, rows: Array | int) -> Array:
        return np.column_stack([function.slopes(position(y)) @ basis, slack])[rows]

    def end_if_idle(y: Array) -> None:
        x, iteration = position(y), next(iterations)
        stalled = len(function.values) - evaluated > iteration + _MOST_BACKTRACKS
        at_wall = iteration >= _STEPS_TO_A_WALL and np.abs(x - start).max() > _AT_WALL * box
        if stalled or (at_wall and programme.violation(function.at(x)) < _NEARLY_MET):
            raise _Ended(y)

    exact = programme.equalities
    constraints = [
        {"type": kind, "fun": value, "jac": slope, "args": (rows,)}
        for kind, rows in (("ineq", np.setdiff1d(range(1, len(slack)), exact)), ("eq", exact))
        if len(rows)
    ]
    limits = np.append(low, -high)
    constraints.append(
        {"type": "ineq", "fun": lambda y: walls @ y - limits, "jac": lambda _: walls}
    )
    evaluated, iterations = len(function.values), count(1)
    try:
        result = minimize(
            value,
            np.append(np.zeros(len(free)), max(-function.at(start)[1], 0) / slack[1]),
            args=(0,),
            jac=slope,
            method="SLSQP",
            bounds=[(None, None)] * len(free) + [(0, None)],
            constraints=constraints,
            callback=end_if_idle,
            options={"maxiter": _MOST_ITERATIONS, "ftol": _PRECISION},
        )
    except _Ended as ended:
        return position(ended.args[0]), True
    return position(result.x), result.nit < _MOST_ITERATIONS
