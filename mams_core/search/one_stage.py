"""The textbook design for one stage: the exact critical value, and the fewest patients."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtri

from mams_core.engine.integration import one_stage
from mams_core.engine.plan import Plan, t_quantile
from mams_core.model import limits
from mams_core.model.derived import level
from mams_core.model.design import Design
from mams_core.model.progress import checkpoint
from mams_core.model.rounding import round_up
from mams_core.model.trial import Trial
from mams_core.search import refusals
from mams_core.search.allocation import Allocation

_MOST_DECIMALS = 9  # the quadrature has no more
_NEARBY = 2  # whole values of n tried on each side of that for the best ratio


def one_stage_design(trial: Trial, given: Plan | None = None) -> Design:
    """With `given`, the groups keep that plan's proportions and never shrink."""
    plan, notes = smallest_plan(trial, given)
    enough = _spare_power(plan) >= 0
    for decimals in range(3, _MOST_DECIMALS + 1):  # rounding up must not cost a patient
        bound = math.ceil(plan.efficacy[0] * 10**decimals) / 10**decimals
        rounded = _plan(trial, plan.n_control[0], plan.n_arm[0], bound)
        if not enough or _spare_power(rounded) >= 0:
            break
    return rounded.design("recalibrated" if given else "search", notes)


def smallest_plan(
    trial: Trial, given: Plan | None = None, limit: int = limits.MAX_N
) -> tuple[Plan, list[str]]:
    """The plan, with its bound not rounded, and the notes on the limits that it met."""
    allocation = Allocation.of_plan(given) if given else Allocation.of_trial(trial)
    free_ratio = given is None and trial.control_ratio == "optimal"
    leanest = allocation.with_ratio(limits.MIN_RATIO) if free_ratio else allocation
    low = trial.n or (int(given.n_arm[0]) if given else limits.MIN_N)
    high = leanest.largest_n(trial.max_total or limits.MAX_TOTAL, trial.n or max(limit, low))
    if high < low:
        raise refusals.cap_too_small(low, leanest.total(low))
    if free_ratio:
        plan = _with_best_ratio(trial, low, high)
    else:
        plan = _first_with_power(lambda n: _exact(trial, *np.ravel(allocation.whole(n))), low, high)
    n, n_control = int(plan.n_arm[0]), plan.n_control[0]
    if trial.n is None and (spare := _spare_power(plan)) < 0:
        raise refusals.power_out_of_reach(trial, n, trial.power + spare, limit)
    notes = {
        "smallest-n": trial.n is None and given is None and n == limits.MIN_N,
        "ratio-limit": free_ratio and not limits.MIN_RATIO < n_control / n < limits.MAX_RATIO,
    }
    return plan, [note for note, applies in notes.items() if applies]


def _plan(trial: Trial, n_control: float, n: float, bound: float) -> Plan:
    return Plan(trial, *np.array([[n_control], [n], [bound], [bound]], float))


def _exact(trial: Trial, n_control: float, n: float) -> Plan:
    """The critical value lies between that of one comparison and Bonferroni's."""
    checkpoint()
    ends = -ndtri([level(trial), level(trial) / trial.arms])
    if trial.statistic == "t":
        ends = t_quantile(ends, n_control + trial.arms * (n - 1) - 1)

    def excess(bound: float) -> float:
        return math.log(one_stage.fwer(_plan(trial, n_control, n, bound)) / level(trial))

    bound = ends[0] if trial.arms == 1 else brentq(excess, ends[0], 1.01 * ends[1], xtol=1e-11)
    return _plan(trial, n_control, n, bound)


def _spare_power(plan: Plan) -> float:
    return one_stage.power(plan, plan.trial.power_type) - plan.trial.power


def _first_with_power(plan_at: Callable[[int], Plan], low: int, high: int) -> Plan:
    """At the least size from `low` that has the power, or else at `high`."""
    sizes = range(low, high)
    return plan_at(low + bisect_left(sizes, 0.0, key=lambda size: _spare_power(plan_at(size))))


def _with_best_ratio(trial: Trial, low: int, high: int) -> Plan:
    """The fewest patients in all; or, if none has the power, the most powerful plan allowed."""
    cap = trial.max_total or limits.MAX_TOTAL
    centre = low if low == high else _n_at_best_ratio(trial, low, high, cap)
    plans = [
        _first_with_power(
            partial(_exact, trial, n=n),
            round_up(limits.MIN_RATIO * n),
            min(limits.MAX_RATIO * n, cap - trial.arms * n),
        )
        for n in range(max(centre - _NEARBY, low), min(centre + _NEARBY, high) + 1)
    ]

    def merit(plan: Plan) -> tuple[float, float]:
        spare = _spare_power(plan)
        return plan.max_n if spare >= 0 else math.inf, -spare

    return min(plans, key=merit)


def _n_at_best_ratio(trial: Trial, low: int, high: int, cap: int) -> int:
    """The best ratio hardly depends on the total, so each is found with the other held fixed."""

    def smallest(ratio: float) -> Plan:
        most = min(max(cap / (trial.arms + ratio), low), high)
        return _first_with_power(partial(_at_ratio, trial, ratio), low, int(most))

    total = smallest(math.sqrt(trial.arms)).max_n
    return int(smallest(_most_powerful_ratio(trial, total)).n_arm[0])


def _at_ratio(trial: Trial, ratio: float, n: float) -> Plan:
    return _exact(trial, max(ratio * n, 1), n)


def _most_powerful_ratio(trial: Trial, total: float) -> float:
    def lack(log_ratio: float) -> float:
        ratio = math.exp(log_ratio)
        return -_spare_power(_at_ratio(trial, ratio, max(total / (trial.arms + ratio), 2)))

    ends = np.log([limits.MIN_RATIO, limits.MAX_RATIO])
    return math.exp(minimize_scalar(lack, bounds=ends, options={"xatol": 1e-3}).x)
