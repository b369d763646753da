"""`solve`: the best point of a space, by the corrected approximation."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from mams_core.engine.approximation import approximate
from mams_core.engine.compiling import Array
from mams_core.engine.figures import normalised_weights
from mams_core.model.derived import level
from mams_core.search.aims import Aims, probit
from mams_core.search.problem import TOLERANCE, Point
from mams_core.search.spaces import Space
from mams_core.search.sqp import Programme, minimise

MIN_GAP = 0.02  # between an interim analysis's bounds, so that rounding cannot make them cross
OUT_OF_REACH = 0.3  # a shortfall in power, in probits, that no choice of bounds would close
_TIE_BREAK = 1e-3  # the least weight on an expected size, so that every bound has a best value
# Power may fall short, at a price in log objective for each probit. So there is always a solution,
# and when the target is out of reach it is almost the most powerful one. The low price is nearly
# always enough, and far quicker. Both are multiples of what a probit costs in a one-stage trial.
_LOW_PRICE, _HIGH_PRICE = 4.5, 75.0
_MOST_PROBITS = 3  # strict aims make a probit cheap in one stage, but not where rivals can win


def solve(space: Space, aims: Aims) -> Point:
    """Minimises the log objective, subject to the aims."""
    goal = _Goal(space, aims)
    position = space.position
    size_is_short = goal.trial.n is not None and goal.values(position[None])[0, 1] < -OUT_OF_REACH
    for price in (_HIGH_PRICE,) if size_is_short else (_LOW_PRICE, _HIGH_PRICE):
        programme = goal.programme(price)
        position, values, converged = minimise(programme, position)
        point = replace(
            space.point(position),
            objective=goal.objective(values[0] - goal.penalty(position[None])[0]),
            shortfall=-values[1],
            error=programme.violation(values),
            converged=converged,
        )
        least = goal.objective(min(values[0] - programme.price * values[1], 50))
        if point.shortfall <= TOLERANCE or least > aims.to_beat or _is_stuck(space, point):
            break
    return point


def _is_stuck(space: Space, point: Point) -> bool:
    """Whether a higher price on power could not help."""
    can_grow = space.moves_n and np.log(point.n) < space.ranges[-2, 1] - 1e-3
    if point.problem.boundaries.rigid and not (space.moves_n or space.moves_ratio):
        return True
    return point.problem.trial.n is None and not can_grow and point.shortfall > OUT_OF_REACH


class _Goal:
    """The objective and the constraints, as functions of a position."""

    def __init__(self, space: Space, aims: Aims) -> None:
        self.space, self.aims = space, aims
        self.trial, self.boundaries = space.start.problem.trial, space.start.problem.boundaries
        self.rows, self.targets = space.penalty()
        self.cap = self.trial.max_total if space.moves_ratio else None
        self.weights = np.maximum(normalised_weights(self.trial), (_TIE_BREAK, _TIE_BREAK, 0))
        self.constant = 0.0
        if self.boundaries.rigid:  # the smallest trial that has the power
            self.weights = np.array([0.0, 0.0, 1.0])
        elif not space.start.divisible:  # the maximum is fixed, and must not drown the rest
            surplus = max(self.weights[2] - 2 * self.weights[:2].sum(), 0)
            self.constant = surplus * space.start.plan.max_n

    def objective(self, value: float) -> float:
        """From the first of `values`."""
        return float(np.log(np.exp(value) + self.constant))

    def penalty(self, positions: Array) -> Array:
        return np.asarray(np.square(positions @ self.rows.T - self.targets).sum(axis=1))

    def values(self, positions: Array) -> Array:
        """(plans, rows): the objective; the margins of power, α and spending; any others."""
        boundaries, aims = self.boundaries, self.aims
        plans = self.space.plans(positions)
        rough = approximate(plans)
        columns = [
            np.log(rough.sizes @ self.weights - self.constant) + self.penalty(positions),
            aims.power_margin(rough),
            aims.alpha_margin(rough),
        ]
        if boundaries.spenders:
            margins = aims.spending_margins(rough, boundaries.shares(plans))
            columns.append(margins[:, boundaries.spenders])
        if boundaries.beta_spenders:
            margins = probit(boundaries.beta_allowances(plans)) - probit(rough.lost_at)
            columns.append(margins[:, boundaries.beta_spenders])
        if not boundaries.rigid:
            gaps = plans.efficacy[:, boundaries.both_on] - plans.futility[:, boundaries.both_on]
            columns.append(np.arcsinh(gaps) - MIN_GAP)
        if self.cap:
            columns.append(np.log(self.cap / plans.max_n))
        return np.column_stack(columns)

    def programme(self, price: float) -> Programme:
        boundaries, rows = self.boundaries, self.rows
        spending = len(boundaries.spenders) + len(boundaries.beta_spenders)
        probit_cost = 2 / min(ndtri(self.trial.power) - ndtri(level(self.trial)), _MOST_PROBITS)
        return Programme(
            self.values,
            self.space.ranges,
            equalities=np.arange(2 if boundaries.uses_all_alpha else 3, 3 + spending),
            price=price * probit_cost,
            multiplier=probit_cost,
            curvature=2 * rows.T @ rows,
        )
