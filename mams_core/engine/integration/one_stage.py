"""The exact error rates of a trial with one stage: Dunnett's test, by quadrature.

Every event is that one arm's mean (the first, the largest or the smallest) passes the control mean
by the bound times the estimated standard error. The three are independent, so its chance is a
double integral of a normal tail. The error is below 1e-9.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr, roots_legendre

from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan, t_quantile
from mams_core.engine.scenarios import standardised
from mams_core.model.derived import beyond_null
from mams_core.model.progress import checkpoint

_REACH = 7.5  # SDs, beyond which a normal law has 3e-14
_NODES, _WEIGHTS = roots_legendre(72)
_MOST_CONTROL_POINTS = 2000
_MOST_SD_POINTS = 1 << 14  # enough for a bound of 1,000 on one degree of freedom
_MOST_AT_ONCE = 1 << 19  # points of an integrand, which bounds the memory and the wait to cancel


def fwer(plan: Plan) -> float:
    arms = plan.trial.arms
    return _chance(plan, 0.0, lambda error: arms * ndtr(error) ** (arms - 1))


def power(plan: Plan, power_type: str) -> float:
    trial, rivals = plan.trial, plan.trial.arms - 1
    good, poor = (standardised(delta, trial.sd) for delta in beyond_null(trial))
    lead = (good - poor) * np.sqrt(plan.n_arm[0])
    shares: dict[str, Callable[[Array], Array]] = {
        "pairwise": np.ones_like,
        "best": lambda error: ndtr(error + lead) ** rivals,
        "any": lambda error: trial.arms * ndtr(error) ** rivals,
        "all": lambda error: trial.arms * ndtr(-error) ** rivals,
    }
    return _chance(plan, good, shares[power_type])


def _chance(plan: Plan, effect: float, share: Callable[[Array], Array]) -> float:
    """The deciding arm's error, in its own SDs, has the normal density times `share`."""
    n, n_control, (bound, sds, weights) = plan.n_arm[0], plan.n_control[0], _bound_and_sds(plan)
    control_sd = np.sqrt(n / n_control)

    def given(sds: Array) -> Array:
        needed = (bound * sds * np.hypot(1, control_sd) - effect * np.sqrt(n))[:, None]
        # One panel covers the errors for which the control mean decides, and one those above.
        edges = (needed + np.array([-_REACH, _REACH, np.inf]) * control_sd).clip(-_REACH, _REACH)
        halves = np.diff(edges)[:, :, None] / 2
        errors = edges[:, :2, None] + halves * (1 + _NODES)
        density = np.exp(-np.square(errors) / 2) / np.sqrt(2 * np.pi) * share(errors)
        passes = ndtr((errors - needed[:, None]) / control_sd)
        return np.asarray((halves * density * passes * _WEIGHTS).sum(axis=(1, 2)))

    return min(float(weights @ _in_pieces(given, sds, 2 * len(_NODES))), 1.0)


def _in_pieces(function: Callable[[Array], Array], sds: Array, points_each: int) -> Array:
    length, pieces = _MOST_AT_ONCE // points_each, []
    for start in range(0, len(sds), length):
        checkpoint()
        pieces.append(function(sds[start : start + length]))
    return np.concatenate(pieces)


def unequal_fwer(plan: Plan, sides: int = 1) -> float:
    """For arms of different sizes, which are independent given the control mean and the SD."""
    (n_control, *n), (bound, sds, weights) = plan.sizes[0], _bound_and_sds(plan)
    control_sds = np.sqrt(np.array(n) / n_control)[:, None]  # in each arm's own standard errors
    points = min(80 * max(control_sds.max(), 2), _MOST_CONTROL_POINTS)
    scores = np.linspace(-_REACH - 1, _REACH + 1, int(points))
    density = np.exp(-np.square(scores) / 2) / np.exp(-np.square(scores) / 2).sum()
    centre = control_sds * scores

    def given(sds: Array) -> Array:
        reach = bound * sds[:, None, None] * np.hypot(1, control_sds)
        passes = ndtr(-centre - reach) + (sides == 2) * ndtr(centre - reach)
        return np.asarray(-np.expm1(np.log1p(-passes.clip(max=1 - 1e-16)).sum(axis=1)) @ density)

    return float(weights @ _in_pieces(given, sds, centre.size))


def _bound_and_sds(plan: Plan) -> tuple[float, Array, Array]:
    """The bound on the statistic itself; and values of the estimated SD, with their weights."""
    trial, bound = plan.trial, plan.efficacy[0]
    df = float(plan.max_n) - trial.arms - 1
    if trial.statistic == "quantile":
        bound = t_quantile(bound, df)
    if trial.statistic == "z":
        return bound, np.ones(1), np.ones(1)
    # The larger the bound, the more sharply the SD decides.
    points = 64 * 2 ** np.ceil(np.log2(max(abs(bound) / np.sqrt(df), 1)))
    return bound, *_estimated_sds(df, int(min(points, _MOST_SD_POINTS)))


@lru_cache(maxsize=64)
def _estimated_sds(df: float, points: int) -> tuple[Array, Array]:
    """Values of √(χ²/df) and their weights: the trapezoid rule in its normal score."""
    scores = np.linspace(-_REACH, _REACH, points)
    tails = ndtr(-np.abs(scores))
    halved = np.where(scores < 0, gammaincinv(df / 2, tails), gammainccinv(df / 2, tails))
    weights = np.exp(-np.square(scores) / 2)
    return np.sqrt(2 * halved / df), weights / weights.sum()
