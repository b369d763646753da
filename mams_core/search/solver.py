"""The constrained optimisation, on the quick approximation plus measured corrections."""

from dataclasses import astuple, dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri

from mams_core.engine.compiling import Array
from mams_core.engine.figures import Figures, approximate, normalised_weights
from mams_core.engine.plan import Plan
from mams_core.model import limits
from mams_core.model.progress import checkpoint
from mams_core.search.allocation import Allocation
from mams_core.search.families import Boundaries
from mams_core.search.sqp import minimise

MIN_GAP = 0.02  # between an interim analysis's futility and efficacy bounds
TOLERANCE = 1e-4  # on the probit scale
_TIE_BREAK = 1e-3  # the least weight on an expected size, so that every bound has a best value
# Power may fall short, at a price in log objective per probit that rises while it does. So there
# is always a solution, and when the target is out of reach it is almost the most powerful one.
# Prices are multiples of what a probit costs in a fixed-sample trial, 2 / (z_α + z_β).
_PRICES = (4.5, 75.0)
OUT_OF_REACH = 0.3  # a shortfall that the higher price would not close
_PULL, _ANCHOR = 2e-5, 0.05  # weights on the squared distance from the first guess, or the start
_SMOOTHING = 1e-3  # the optimum is flat, and without this the bounds would zigzag to no purpose


def probit(chance: Array | float) -> Array:
    return np.asarray(ndtri(np.clip(chance, 1e-30, 1 - 1e-9)))


def _power_probit(power: float) -> float:
    """Flattened near 0 and 1, where rounding error would swamp the gradient."""
    return float(ndtri(1e-4 + 0.9998 * power))


def _increments(figures: Figures) -> Array:
    return np.diff([spent.value for spent in figures.spent], prepend=0)


@dataclass(frozen=True)
class Correction:
    """What a measurement says must be added to the approximation, on the probit scale."""

    fwer: float = 0.0
    power: float = 0.0
    increments: Array = field(default_factory=lambda: np.zeros(1))

    @classmethod
    def between(cls, rough: Figures, measured: Figures) -> "Correction":
        guess, seen = _increments(rough), _increments(measured)
        # An analysis that spends very little is hardly seen in a simulation: trust it in
        # proportion to the rejections expected, against a guess that is good to about 5%.
        events = guess * measured.replicates
        trust = events / (events + 400) if measured.replicates else 1
        return cls(
            float(probit(measured.fwer.value) - probit(rough.fwer.value)),
            _power_probit(measured.power.value) - _power_probit(rough.power.value),
            probit(guess + trust * (seen - guess)) - probit(guess),
        )

    def averaged(self, other: "Correction") -> "Correction":
        return Correction(
            *((a + b) / 2 for a, b in zip(astuple(self), astuple(other), strict=True))
        )

    def rates(self, rough: Figures) -> tuple[float, float]:
        """The corrected FWER and power."""
        power = (ndtr(_power_probit(rough.power.value) + self.power) - 1e-4) / 0.9998
        return float(ndtr(probit(rough.fwer.value) + self.fwer)), float(min(power, 1))


@dataclass(frozen=True, eq=False)
class Point:
    """A solution. `shortfall` is the power missing, and `error` the α constraints' worst miss."""

    parameters: Array
    allocation: Allocation
    n: float
    plan: Plan
    objective: float
    shortfall: float
    error: float
    converged: bool

    @property
    def feasible(self) -> bool:
        return self.shortfall <= TOLERANCE and self.error <= 10 * TOLERANCE


class Solver:
    """Minimises the log objective by SLSQP. The search sets the aims and correction as it goes."""

    def __init__(self, boundaries: Boundaries) -> None:
        self.boundaries, self.trial = boundaries, boundaries.trial
        self.weights = np.maximum(normalised_weights(self.trial), (_TIE_BREAK, _TIE_BREAK, 0))
        if boundaries.rigid:  # the smallest trial that has the power
            self.weights = np.array([0.0, 0.0, 1.0])
        self.alpha, self.power = self.trial.alpha, self.trial.power
        self.correction = Correction()
        self.prices = [2 * p / min(ndtri(self.power) - ndtri(self.alpha), 3) for p in _PRICES]

    def power_margin(self, figures: Figures) -> float:
        reached = _power_probit(figures.power.value) + self.correction.power
        return reached - _power_probit(self.power)

    def _values(self, plan: Plan, discount: float) -> Array:
        """Log objective, then margins that must not be negative: power, the gaps, the α's."""
        checkpoint()
        figures, shape, correction = approximate(plan), self.boundaries, self.correction
        high, low = plan.efficacy[shape.both_on], plan.futility[shape.both_on]
        gaps = [] if shape.rigid else np.arcsinh(high - low) - MIN_GAP
        values = [
            np.log(figures.objective(self.weights) - discount),
            self.power_margin(figures),
            *gaps,
            probit(self.alpha) - probit(figures.fwer.value) - correction.fwer,
        ]
        if shape.spenders:
            used = (probit(_increments(figures)) + correction.increments)[shape.spenders]
            values.extend(probit(shape.allowances(plan) * self.alpha / self.trial.alpha) - used)
        return np.array(values)

    def solve(
        self,
        parameters: Array,
        allocation: Allocation,
        n: float,
        *,
        n_range: tuple[float, float] | None = None,
        free_ratio: bool = False,
        anchored: bool = False,
        pinned: bool = False,
        to_beat: float = np.inf,
    ) -> Point:
        """With `n_range`, sizes are continuous and n is free; without, they are whole and fixed.

        Anchored: move as little as the constraints allow, so that the correction still holds.
        Pinned: leave the last bound alone. The solver gives up once it cannot beat `to_beat`.
        """
        shape, count = self.boundaries, len(parameters)
        start, ranges = [*parameters], [*shape.ranges]
        if pinned:
            ranges[0] = parameters[[0, 0]]
        if n_range:
            start.append(np.log(n))
            ranges.append(np.log(n_range))
        if free_ratio:
            start.append(np.log(allocation.ratios[0]))
            ranges.append(np.log([limits.MIN_RATIO, limits.MAX_RATIO]))

        def sized(x: Array) -> tuple[Allocation, float, Plan]:
            shares = allocation.with_ratio(np.exp(x[-1])) if free_ratio else allocation
            size = float(np.exp(x[count])) if n_range else n
            sizes = shares.continuous(size) if n_range else shares.whole(size)
            return shares, size, shape.plan(x[:count], *sizes)

        centre, pull = (parameters, _ANCHOR) if anchored else (shape.start, _PULL)
        cap = self.trial.max_total if free_ratio else None

        # At fixed sizes the maximum is a constant, which must not drown what the bounds can change.
        surplus = max(self.weights[2] - 2 * self.weights[:2].sum(), 0)
        discount = 0 if n_range or shape.rigid else surplus * sized(np.array(start))[2].max_n

        def values(x: Array) -> Array:
            plan = sized(x)[2]
            result = self._values(plan, discount)
            if not shape.rigid:
                result[0] += pull * np.square(x[:count] - centre).sum()
                result[0] += _SMOOTHING * shape.roughness(x[:count])
            return np.insert(result, 2, np.log(cap / plan.max_n)) if cap else result

        equalities = 1 + len(shape.spenders) if shape.uses_all_alpha else 0
        x = np.array(start)
        settled_short = self.trial.n is not None and -values(x)[1] > OUT_OF_REACH
        for price in self.prices[-1:] if settled_short else self.prices:
            x, found, converged = minimise(
                values, x, np.array(ranges), equalities, price, threaded=self.trial.stages > 3
            )
            determined = shape.rigid and len(x) == count
            least = np.exp(min(found[0] - price * found[1], 50)) + discount
            can_grow = n_range and x[count] < np.log(n_range[1]) - 1e-3
            hopeless = self.trial.n is None and not can_grow and -found[1] > OUT_OF_REACH
            if found[1] >= -TOLERANCE or determined or hopeless or np.log(least) > to_beat:
                break
        misses = np.concatenate([-found[2:], found[len(found) - equalities :]])
        objective = float(np.log(np.exp(found[0]) + discount))
        return Point(x[:count], *sized(x), objective, -found[1], misses.max(), converged)
