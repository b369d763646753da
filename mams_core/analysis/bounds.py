"""The efficacy bound at an analysis, for the sizes really reached."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from mams_core.analysis import levels
from mams_core.engine import ties
from mams_core.engine.compiling import Array
from mams_core.engine.evaluation import headline_figures
from mams_core.engine.measuring import measure_rates
from mams_core.engine.plan import Plan, t_quantile
from mams_core.engine.sobol import stream
from mams_core.model.derived import level
from mams_core.model.design import Design
from mams_core.model.limits import MAX_BOUND
from mams_core.search.aims import probit
from mams_core.search.families import BONFERRONI_BELOW, OFF_BELOW, spending_function
from mams_core.search.lowest import LEAST_BOUND, lowest_safe

_Z_RANGE = (0.0, 7.0)  # never declare effective an arm that is doing worse than control
_ROUGH, _MIDDLING, _PRECISE = 1 << 13, 1 << 16, 1 << 21  # trials; the last gives ±0.0002
_SLOPE_STEP, _SHORT_STEP = 0.05, 0.02  # in z
_SAME_SPENDING = 0.02  # of α: bounds that miss their family by more have been edited
_DECIMALS = 4


class Bound(NamedTuple):
    efficacy: float  # infinite if there is none
    source: str
    spent: float  # so far


class Spending:
    """The α that a design means to have spent at any information.

    resized: it comes from a pilot. Its own FWER then takes the place of α, since the rest is the
    allowance for resizing.
    """

    def __init__(self, design: Design, resized: bool = False) -> None:
        self.design, self.plan, self.resized = design, Plan.of(design), resized
        self._maximum = levels.information(self.plan.sizes)[-1]
        self._planned: Array | None = None

    def fraction(self, sizes: Array) -> float:
        return float(levels.information(sizes)[-1] / self._maximum)

    @property
    def planned(self) -> Array:
        """Not a cached_property, whose lock in Python 3.11 all visitors would share."""
        if self._planned is None:
            self._planned = self._measured()
        return self._planned

    def _measured(self) -> Array:
        if self.resized:  # these sizes come from the data, so they stay out of any cache
            rates = measure_rates(self.plan, stream("resized", self.design.trial.seed))
        else:
            rates = headline_figures(self.design).held
        return np.array([spent.value for spent in rates.spent])

    def by(self, fraction: float) -> float:
        trial, planned = self.design.trial, self.planned
        total = min(level(trial), planned[-1]) if self.resized else level(trial)
        if fraction >= 1:
            return float(total)
        fractions = levels.information(self.plan.sizes) / self._maximum
        if not self.resized and (family := spending_function(trial)):
            on = np.isfinite(self.plan.efficacy)
            if np.abs(family(fractions) - planned)[on].max() < _SAME_SPENDING * level(trial):
                return float(family(np.array(fraction)))
        shares = planned[:-1] * min(total / planned[-1], 1)
        return float(np.interp(fraction, [0, *fractions], [0, *shares, total]))

    def bound(
        self, sizes: Array, used: Sequence[float], last: bool, roughly: bool = False
    ) -> Bound:
        """sizes: (analyses so far, groups). used: the bounds of all but the latest."""
        stage, plan = len(used), self.plan
        as_planned = (
            np.array_equal(sizes, plan.sizes[: stage + 1])
            and np.array_equal(used, plan.efficacy[:stage])
            and last == (stage + 1 == plan.trial.stages)
        )
        if as_planned:
            return Bound(float(plan.efficacy[stage]), "planned", float(self.planned[stage]))
        if np.isinf(plan.efficacy[stage]) and not last:
            return self.given(sizes, [*used, np.inf])._replace(source="planned")
        target = self.by(1 if last else self.fraction(sizes))
        find = _in_steps if levels.is_discrete(plan) else _spending
        efficacy = find(self.design, sizes, used, target, _MIDDLING if roughly else _PRECISE)
        if np.isinf(efficacy):
            return self.given(sizes, [*used, np.inf])._replace(source="updated")
        return Bound(efficacy, "updated", target)

    def given(self, sizes: Array, efficacy: Sequence[float]) -> Bound:
        plan = levels.plan_for(self.design, sizes, efficacy)
        spent = levels.spent_at(plan, levels.worst_case(plan), _PRECISE // 2).sum()
        return Bound(efficacy[-1], "given", float(spent))


def _spending(
    design: Design, sizes: Array, used: Sequence[float], target: float, trials: int
) -> float:
    """The latest bound that brings the α spent to `target`, under the worst null scenario."""
    open_plan = levels.plan_for(design, sizes, [*used, np.inf])
    df = levels.bound_df(open_plan)[-1]

    def bound(z: float) -> float:
        return round(exactly(z), _DECIMALS)

    def exactly(z: float) -> float:
        return min(float(t_quantile(z, df)), MAX_BOUND) if np.isfinite(df) else z

    def plan(z: float) -> Plan:
        return levels.plan_for(design, sizes, [*used, exactly(z)])

    null = levels.worst_case(plan(-float(ndtri(target / design.trial.arms))))
    left = target - levels.spent_at(open_plan, null, trials).sum()
    if left < BONFERRONI_BELOW:
        return np.inf if left < OFF_BELOW else bound(-float(ndtri(left / design.trial.arms)))

    def excess(z: float, count: int) -> float:
        return float(probit(levels.spent_at(plan(z), null, count)[-1]) - probit(left))

    if levels.is_exact(open_plan):
        return bound(_root(lambda z: excess(z, 0), 1e-7))
    z = _root(lambda z: excess(z, _ROUGH), _SHORT_STEP / 4)
    if (worst := levels.worst_case(plan(z))) != null:
        null, left = worst, max(target - levels.spent_at(open_plan, worst, trials).sum(), OFF_BELOW)
    return bound(_polished(excess, z, trials))


def _in_steps(
    design: Design, sizes: Array, used: Sequence[float], target: float, trials: int
) -> float:
    """The lowest bound that spends no more than `target`, for a discrete statistic."""

    def plan(z: float) -> Plan:
        return levels.plan_for(design, sizes, [*used, z])

    if target < OFF_BELOW:
        return np.inf
    guess, slack = -float(ndtri(target / design.trial.arms)), (_PRECISE / trials) ** 0.5
    key = levels.key_for(plan(guess), "lowest")
    z = lowest_safe(plan, guess, (LEAST_BOUND, _Z_RANGE[1]), target, key, slack).value
    return ties.clear_bound(plan(z), len(used), z, 1)


def _root(excess: Callable[[float], float], tolerance: float) -> float:
    low, high = _Z_RANGE
    if excess(low) <= 0:
        return low
    return high if excess(high) >= 0 else float(brentq(excess, low, high, xtol=tolerance))


def _polished(excess: Callable[[float, int], float], z: float, trials: int) -> float:
    """Newton's method, with a rough slope and precise values."""
    ends = [excess(z + step, _MIDDLING) for step in (-_SLOPE_STEP, _SLOPE_STEP)]
    slope = min((ends[1] - ends[0]) / (2 * _SLOPE_STEP), -0.1)
    for _ in range(4):
        before, z = z, float(np.clip(z - excess(z, trials) / slope, *_Z_RANGE))
        if abs(z - before) < _SHORT_STEP:
            break
    return z
