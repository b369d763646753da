"""Error rates and expected sizes by numerical integration.

Given the control arm's path, the experimental arms are independent random walks (Magirr, Jaki and
Whitehead 2012), so every figure is an integral over that path of products of one-arm chances.
That is exact for z statistics. For t statistics the path also carries an approximate variance
estimate: good enough to steer a search, and never reported.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, roots_legendre, stdtr

from mams_core.engine import kernels
from mams_core.engine.kernels import Array
from mams_core.engine.paths import Paths, control_means
from mams_core.engine.plan import (
    Plan,
    standard_errors,
    standardised,
    t_quantile,
    typical_degrees_of_freedom,
)
from mams_core.engine.threads import in_parallel

_REACH = np.array([-5.5, 7.5])  # the grid, in SDs of the walk; rare rejections need the upper tail


class Walk(NamedTuple):
    """One arm taken alone. The chances are (stages, paths)."""

    rejects: Array  # at this analysis
    stays: Array  # goes on to the next stage
    unrejected: Array  # up to and including this analysis
    level: Array  # what its sum of errors must reach for rejection
    entering: list[tuple[Array, Array]]  # points and masses of the walks that enter each stage


def _node_count(width: float) -> int:
    """Gauss-Legendre nodes for about six digits, over a width given in SDs of a step."""
    return 2 * int(0.85 * width) + 4


@lru_cache(maxsize=512)
def _rule(count: int) -> Array:
    nodes, weights = roots_legendre(count)
    return np.array([(nodes + 1) / 2, weights / 2], np.float32)


def _before(values: Array, first: float) -> Array:
    """Each stage's row replaced by that of the stage before."""
    shifted = np.empty_like(values)
    shifted[0], shifted[1:] = first, values[:-1]
    return shifted


def _raised(base: Array, exponent: int) -> Array:
    """Repeated squaring, many times faster than `**`."""
    if exponent < 2:
        return base if exponent else np.ones_like(base)
    square = _raised(base * base, exponent // 2)
    return square * base if exponent % 2 else square


class Integral:
    """A plan's figures, summed over some paths. Sums over chunks of paths add up."""

    def __init__(self, plan: Plan, paths: Paths) -> None:
        trial = self.trial = plan.trial
        self.plan, self.weights = plan, paths.weights
        self.good, self.poor = (standardised(d, trial.sd) for d in (trial.delta1, trial.delta0))
        self._walks: dict[tuple[float, bool], Walk] = {}

        errors = standard_errors(plan.n_control, plan.n_arm)
        if trial.arms == 1:  # the difference in means is itself one random walk
            self.variances, control = errors**-2, np.zeros_like(paths.control)
        else:
            self.variances = np.cumsum(plan.n_arm)
            control = control_means(plan.n_control, paths.control)
        self.steps = np.sqrt(self.variances - _before(self.variances, 0))

        bounds, scale = np.array([plan.futility, plan.efficacy]), errors[:, None]
        if paths.variance is None:
            self.tails = ndtr(-bounds[1])
        else:
            df = typical_degrees_of_freedom(trial.arms, plan.n_control, plan.n_arm)
            if trial.statistic == "quantile":
                bounds = t_quantile(bounds, df)
            self.tails = stdtr(df, -bounds[1])
            scale = scale * _estimated_sds(df, paths.variance)
        self.thresholds = control + bounds[:, :, None] * scale

    def walk(self, effect: float, follows_futility: bool = True) -> Walk:
        if (effect, follows_futility) not in self._walks:
            self._walks[effect, follows_futility] = self._walk(effect, follows_futility)
        return self._walks[effect, follows_futility]

    def _walk(self, effect: float, follows_futility: bool) -> Walk:
        spread = np.sqrt(self.variances)[:, None]
        lower, upper = (self.thresholds - effect) * self.variances[:, None]
        bottom, top = _REACH[0] * spread, _REACH[1] * spread
        limits = np.empty((3, *upper.shape), np.float32)
        limits[1] = np.minimum(np.maximum(upper, bottom), top)
        limits[0] = np.minimum(np.maximum(lower, bottom), limits[1]) if follows_futility else bottom
        limits[2] = np.minimum(np.maximum(upper, -50 * spread), 50 * spread)
        widths = (limits[1] - limits[0]).max(axis=1)[:-1]
        counts = [1, *map(_node_count, widths / np.minimum(self.steps[:-1], self.steps[1:]))]
        starts = np.cumsum([0, *counts])
        points, masses = np.empty((2, starts[-1], upper.shape[1]), np.float32)
        chances = np.empty((2, *upper.shape), np.float32)
        rules = np.concatenate([_rule(count) for count in counts], axis=1)
        kernels.walk(limits, self.steps, rules, starts, points, masses, chances)
        rejects, stays = chances.astype(float)
        entering = [(points[a:b], masses[a:b]) for a, b in zip(starts, starts[1:], strict=False)]
        return Walk(rejects, stays, 1 - np.cumsum(rejects, axis=0), limits[2], entering)

    def _sum(self, values: Array) -> Array:
        return np.einsum("jp,p->j", values, self.weights)

    def spending_sums(self, follows_futility: bool) -> Array:
        """Sums from which `spending` finds the chance of a first false rejection at each analysis.

        Row 0 is that chance. Row 1 is the chance that one statistic is above its bound, as these
        paths see it, and row 2 is its exact value.
        """
        null = self.walk(0.0, follows_futility)
        earlier = _before(null.unrejected, 1)
        # a^K - b^K as (a - b) Σ a^i b^(K-1-i), which stays accurate when a - b is tiny.
        series = power = np.ones_like(earlier)
        for _ in range(self.trial.arms - 1):
            power = power * earlier
            series = series * null.unrejected + power
        above = ndtr(null.level / -np.sqrt(self.variances)[:, None])
        sums = self._sum(null.rejects * series), self._sum(above), self.tails * self.weights.sum()
        return np.array(sums)

    def power(self, power_type: str) -> float:
        arms, separate = self.trial.arms, self.trial.stopping == "separate"
        good = self.walk(self.good)
        if power_type == "any":
            chances = 1 - _raised(good.unrejected[-1:], arms)
        elif power_type == "all":
            chances = _raised(1 - good.unrejected[-1:] if separate else good.rejects, arms)
        elif power_type == "best" and arms > 1:
            chances = self._rejected_and_best()
        elif separate:
            chances = good.rejects
        else:
            chances = good.rejects * _raised(_before(self.walk(self.poor).unrejected, 1), arms - 1)
        return float(self._sum(chances).sum())

    def _rejected_and_best(self) -> Array:
        """Integrates, above the bound, the good arm's density times P(no rival is ahead)."""
        good, poor = self.walk(self.good), self.walk(self.poor)
        chances = np.empty_like(good.rejects)
        running = _before(poor.unrejected, 1)
        if self.trial.stopping == "separate":
            running[:] = 1
        for j, (variance, step) in enumerate(zip(self.variances, self.steps, strict=True)):
            reach = -_REACH[0] * np.sqrt(variance)
            low = good.level[j].clip(-reach, reach)
            widths = (reach - low) / step
            nodes, weights = _rule(_node_count(widths.max() * (1 + self.trial.arms / 40)))
            heights = (low / step + nodes[:, None] * widths).astype(np.float32)
            lead = np.float32((self.good - self.poor) * variance / step)
            density, ahead = np.empty((2, *heights.shape), np.float32)
            kernels.step_sum(*good.entering[j], heights, False, density)
            kernels.step_sum(*poor.entering[j], heights + lead, True, ahead)
            leading = density * _raised(running[j] - ahead, self.trial.arms - 1)
            chances[j] = widths * np.einsum("g,gp->p", weights, leading)
        return chances

    def ess(self, first: float, others: float) -> float:
        """The expected total size, with one effect for arm 1 and another for the rest."""
        one, rest, rivals = self.walk(first), self.walk(others), self.trial.arms - 1
        if self.trial.stopping == "separate":
            running = 1 - (1 - one.stays) * _raised(1 - rest.stays, rivals)
            arms_in = one.stays + rivals * rest.stays
        else:
            quiet = _raised(rest.unrejected, rivals)
            dropped = (one.unrejected - one.stays) * _raised(rest.unrejected - rest.stays, rivals)
            running = one.unrejected * quiet - dropped
            rival_in = rest.stays * one.unrejected * _raised(rest.unrejected, max(rivals - 1, 0))
            arms_in = one.stays * quiet + rivals * rival_in
        n_control, n_arm = self.plan.n_control, self.plan.n_arm
        start = (n_control[0] + self.trial.arms * n_arm[0]) * self.weights.sum()
        later = self._sum(running)[:-1] @ n_control[1:] + self._sum(arms_in)[:-1] @ n_arm[1:]
        return float(start + later)


def _estimated_sds(df: Array, scores: Array) -> Array:
    """A path of pooled SDs, by Wilson and Hilferty's approximation to each stage's χ²."""
    added = (df - _before(df, 0))[:, None]
    root = np.maximum(1 - 2 / (9 * added) + scores * np.sqrt(2 / (9 * added)), 0.02)
    return np.sqrt(np.cumsum(added * root * root * root, axis=0) / df[:, None])


def spending(sums: Array, rare: float) -> Array:
    """The chance of a first false rejection at each analysis, from `Integral.spending_sums`.

    The known tail of a single statistic is a control variate. It keeps the relative error small
    for chances that the paths hardly see, and is faded out for tails much above `rare`.
    """
    chance, seen, exact = sums
    corrected = chance * (exact / np.maximum(seen, 1e-13)) ** (1 / (1 + exact / rare))
    return np.asarray(np.where(seen > 1e-13, corrected, exact))


def integrate(plan: Plan, paths: Paths, quantities: Callable[[Integral], list[Any]]) -> list[Any]:
    """Each quantity of a z design, summed over the paths on all threads."""
    sums = in_parallel(lambda chunk: quantities(Integral(plan, chunk)), paths.chunks())
    return [sum(parts) for parts in zip(*sums, strict=True)]
