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

from mams_core.engine import walk_kernels
from mams_core.engine.compiling import Array
from mams_core.engine.kernels import NEVER
from mams_core.engine.paths import Paths, control_means
from mams_core.engine.plan import Plan, standard_errors, t_quantile
from mams_core.engine.pooling import estimated_sds
from mams_core.engine.scenarios import standardised
from mams_core.engine.threads import in_parallel


class Walk(NamedTuple):
    """One arm taken alone. The chances are (stages, paths)."""

    rejects: Array  # at this analysis
    stays: Array  # goes on to the next stage
    unrejected: Array  # up to and including this analysis
    level: Array  # what its sum of errors must reach for rejection
    nodes: Array
    starts: Array

    def entering(self, stage: int) -> Array:
        """The points and masses of the walks that enter this stage."""
        return self.nodes[:, self.starts[stage] : self.starts[stage + 1]]


def _node_count(width: float) -> int:
    """Gauss-Legendre nodes for about six digits, over a width given in SDs of a step."""
    return 2 * int(0.85 * width) + 4


@lru_cache(maxsize=512)
def _rule(count: int) -> Array:
    nodes, weights = roots_legendre(count)
    return np.array([(nodes + 1) / 2, weights / 2], np.float32)


@lru_cache(maxsize=512)
def _rules(counts: tuple[int, ...]) -> tuple[Array, Array]:
    """Every stage's nodes and weights, and where each begins. Stage 1 starts from one point."""
    counts = (1, *counts)
    return np.concatenate([_rule(count) for count in counts], axis=1), np.cumsum([0, *counts])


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


class _Frame(NamedTuple):
    """What depends on the sizes but not on the bounds. An arm's walk is its sum of errors."""

    variances: Array  # of the walk at each analysis
    steps: Array  # the SD of each step
    control: Array  # (stages, paths): the control mean, on the walk's scale
    unit: Array  # (stages, 1): one unit of a z statistic, on the walk's scale


@lru_cache(maxsize=8)
def _frame(arms: int, sizes: tuple[tuple[float, ...], ...], paths: Paths) -> _Frame:
    n_control, n_arm = np.array(sizes)
    errors = standard_errors(n_control, n_arm)
    if arms == 1:  # the difference in means is itself one random walk
        variances, control = errors**-2, np.zeros_like(paths.control)
    else:
        variances, control = np.cumsum(n_arm), control_means(n_control, paths.control)
    steps = np.sqrt(variances - _before(variances, 0))
    return _Frame(variances, steps, control * variances[:, None], (errors * variances)[:, None])


@lru_cache(maxsize=8)
def _sds(df: tuple[float, ...], paths: Paths) -> Array:
    assert paths.variance is not None
    return estimated_sds(np.array(df), paths.variance)


class Integral:
    """A plan's figures, summed over some paths. Sums over chunks of paths add up."""

    def __init__(self, plan: Plan, paths: Paths, df: Array | None = None) -> None:
        """`df`, by analysis, is given when the variance is estimated."""
        trial = self.trial = plan.trial
        self.plan, self.weights = plan, paths.weights
        self.good, self.poor = (standardised(d, trial.sd) for d in (trial.delta1, trial.delta0))
        self._walks: dict[tuple[float, bool], Walk] = {}
        frame = _frame(trial.arms, (tuple(plan.n_control), tuple(plan.n_arm)), paths)
        self.variances, self.steps = frame.variances, frame.steps
        bounds, unit = np.array([plan.futility, plan.efficacy]), frame.unit
        self.tails = (
            ndtr(-bounds[1]) if df is None or trial.statistic != "t" else stdtr(df, -bounds[1])
        )
        if df is not None:
            bounds = t_quantile(bounds, df) if trial.statistic == "quantile" else bounds
            unit = unit * _sds(tuple(df), paths)
        self.thresholds = frame.control + bounds.clip(-NEVER, NEVER)[:, :, None] * unit

    def walk(self, effect: float, follows_futility: bool = True) -> Walk:
        if (effect, follows_futility) not in self._walks:
            self._walks[effect, follows_futility] = self._walk(effect, follows_futility)
        return self._walks[effect, follows_futility]

    def _walk(self, effect: float, follows_futility: bool) -> Walk:
        stages, paths = self.thresholds.shape[1:]
        limits, widths = np.empty((3, stages, paths), np.float32), np.empty(stages)
        walk_kernels.frame_walk(
            self.thresholds, self.variances, effect, follows_futility, limits, widths
        )
        steps = self.steps.tolist()
        rules, starts = _rules(
            tuple(
                _node_count(w / min(steps[j : j + 2])) for j, w in enumerate(widths[:-1].tolist())
            )
        )
        nodes, chances = np.empty((2, starts[-1], paths), np.float32), np.empty((3, stages, paths))
        walk_kernels.walk(limits, self.steps, rules, starts, nodes, chances)
        return Walk(chances[0], chances[1], chances[2], limits[2], nodes, starts)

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
            reach = walk_kernels.REACH_DOWN * np.sqrt(variance)
            low = good.level[j].clip(-reach, reach)
            widths = (reach - low) / step
            nodes, weights = _rule(_node_count(widths.max() * (1 + self.trial.arms / 40)))
            heights = (low / step + nodes[:, None] * widths).astype(np.float32)
            lead = np.float32((self.good - self.poor) * variance / step)
            density, ahead = np.empty((2, *heights.shape), np.float32)
            walk_kernels.step_sum(*good.entering(j), heights, False, density)
            walk_kernels.step_sum(*poor.entering(j), heights + lead, True, ahead)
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
