"""Sizes that depend on a blinded pilot: their limits, and the true SDs that matter."""

from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.engine.scenarios import Scenario

# In standard errors of the log of the pilot's variance. The FWER changes fastest near the lower
# limit, where the trial is smallest, and not at all once a limit is sure to apply.
_AROUND_LOWEST = (-8, -2, -1, 0, 1, 2)
_UP_TO_HIGHEST = 6  # more true SDs, evenly spaced on the log scale
_IN_RANGE = 6  # true SDs at which the power is measured: it has at most one shallow dip
_SCORES = np.linspace(-4, 4, 81)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_MEANINGFUL_Z = (1.0, 8.0)  # an expected statistic beyond these says nothing more about power


def size_limits(plan: Plan) -> tuple[Array, Array, Array]:
    """The pilot's sizes, (groups,); and the least and most of each stage, (stages, groups)."""
    sizes = plan.sizes
    if plan.resize is None:
        return 0 * sizes[0], sizes, sizes
    pilot = np.array([plan.resize[0], *[plan.resize[1]] * plan.trial.arms])
    least, most = (np.ceil(sizes * factor * (1 - 1e-12)) for factor in plan.resize[2:])
    least[0], most[0] = np.maximum(least[0], pilot), np.maximum(most[0], pilot)
    return pilot, least, most


def parts(plan: Plan) -> Array:
    """An arm's planned patients in each part with its own draws: any pilot, then the stages."""
    if plan.resize is None:
        return plan.n_arm
    return np.array([plan.resize[1], plan.n_arm[0] - plan.resize[1], *plan.n_arm[1:]])


def pilot_df(arms: int, resize: Array) -> Any:
    return resize[..., 0] + arms * resize[..., 1] - 1


def at_every_sd(plan: Plan, null: Scenario) -> list[Scenario]:
    """From one at which the trial is sure to be smallest, to one at which it is largest."""
    if plan.resize is None or plan.resize[2] == plan.resize[3]:
        return [null]
    low, high = np.log(plan.resize[2:])
    spread = np.sqrt(2 / pilot_df(plan.trial.arms, plan.resize))
    near = low + spread * np.array(_AROUND_LOWEST)
    far = np.linspace(near[-1], high + 4 * spread, _UP_TO_HIGHEST + 1)[1:]
    return [_at(null, plan.trial.sd * np.exp(log / 2)) for log in (*near, *far)]


def over_the_range(plan: Plan, target: Scenario) -> list[Scenario]:
    if plan.trial.sd_range is None:
        return [target]
    low, high = plan.trial.sd_range
    inside = [_at(target, sd) for sd in np.geomspace(high, low, _IN_RANGE)[1:-1] if low < high]
    return [target._replace(sd=high), *inside, target._replace(sd=low)]


def _at(scenario: Scenario, sd: float) -> Scenario:
    return scenario._replace(sd=float(f"{sd:.3g}"))


def effect_kept(ratios: Array, df: Any, lowest: Any, highest: Any, z: Any, bound: Any) -> Array:
    """The share of an effect with which a fixed trial has the least power that a resized one has.

    ratios: true variances over the assumed one. The rest are numbers, or (plans,): z is the
    expected statistic as planned, and `bound` what it must pass.
    """
    df, lowest, highest, z, bound = (
        np.asarray(x)[..., None, None] for x in (df, lowest, highest, z, bound)
    )
    z = z.clip(*_MEANINGFUL_Z)
    # Wilson and Hilferty's approximation to the pilot's variance.
    seen = ratios[:, None] * (1 - 2 / (9 * df) + _SCORES * np.sqrt(2 / (9 * df))).clip(0) ** 3
    misses = ndtr(bound - z * np.sqrt(seen.clip(lowest, highest) / ratios[:, None])) @ _WEIGHTS
    return np.asarray((bound[..., 0, 0] - ndtri(misses.max(axis=-1))) / z[..., 0, 0])


def variance_ratios(sd_range: tuple[float, ...], sd: float) -> Array:
    return np.asarray((np.geomspace(sd_range[0], sd_range[1], 4) / sd) ** 2)
