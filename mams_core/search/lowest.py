"""The lowest bound that holds a level, when the error rate moves in steps."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mams_core.engine.figures import target_se
from mams_core.engine.plan import Plan
from mams_core.engine.sampling import sample
from mams_core.engine.scenarios import Scenario, null_effects
from mams_core.engine.worst import worst_null
from mams_core.model.results import Estimate
from mams_core.search.aims import probit
from mams_core.search.calibration import MARGIN

LEAST_BOUND = 0.01  # never declare effective an arm that is doing no better than control
_TRIALS = 1 << 18  # give about `target_se`
_RESOLUTION = 3e-4  # of a bound: about what that error moves it by
_ROUGH = 8.0  # the slack of the first pass
_MOST_RIVALS = 8


class Safe(NamedTuple):
    value: float  # infinite if even the highest will not do
    null: Scenario  # the worst there


def lowest_safe(
    plan_at: Callable[[float], Plan],
    guess: float,
    ends: tuple[float, float],
    target: float,
    key: np.uint64,
    slack: float = 1.0,
    null: Scenario | None = None,
) -> Safe:
    """The FWER must never rise with the value. `null` is a scenario that is likely to be the worst.

    The value is found for one scenario at a time, on fixed draws, until no other is worse there.
    """

    def worst(value: float, slack: float) -> Scenario:
        plan = plan_at(value)
        return worst_null(plan, null_effects(plan.trial), slack * target_se(target), key)

    def fwer(value: float, scenario: Scenario, slack: float) -> Estimate:
        trials = 1 << round(np.log2(_TRIALS / slack**2))
        return sample(plan_at(value), [scenario], trials, key, pushed=True)[scenario].fwer

    def excess(scenario: Scenario, slack: float) -> Callable[[float], float]:
        def at(value: float) -> float:
            rate = fwer(value, scenario, slack)
            margin = MARGIN * min(rate.se, target_se(target))
            return float(probit(rate.value + margin) - probit(target))

        return at

    null = null or worst(guess, _ROUGH)
    value, (low, high) = _first_within(excess(null, _ROUGH), guess, *ends, _ROUGH), ends
    for _ in range(_MOST_RIVALS):
        value = low = _first_within(excess(null, slack), value, low, high, slack)
        if np.isinf(value):
            break
        earlier, null = null, worst(value, slack)
        if null == earlier or excess(null, slack)(value) <= 0:
            break
    return Safe(value, null)


def _first_within(
    excess: Callable[[float], float], value: float, low: float, high: float, slack: float
) -> float:
    """The least value whose excess is not positive. The excess falls about as the value rises."""
    resolution, value = _RESOLUTION * slack, min(max(value, low), high)
    first = excess(value)
    step = min(abs(first), 0.5) + resolution
    below, above = (value, None) if first > 0 else (None, value)
    while below is None or above is None:
        if value == (low if below is None else high):
            return low if below is None else np.inf
        value = min(max(value + (step if first > 0 else -step), low), high)
        below, above = (value, above) if excess(value) > 0 else (below, value)
        step *= 2
    while above - below > resolution:
        middle = (below + above) / 2
        below, above = (middle, above) if excess(middle) > 0 else (below, middle)
    return above
