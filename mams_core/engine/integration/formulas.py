"""Error rates and expected sizes from one arm's chances.

Given the control arm's path, the experimental arms are independent random walks (Magirr, Jaki and
Whitehead 2012), so every figure is an integral over that path of products of one-arm chances.
That is exact for z statistics. For t statistics the path also carries an approximate variance
estimate: good enough to steer a search, and never reported.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, stdtr

from mams_core.engine.compiling import Array
from mams_core.engine.integration import selection, walk_kernels
from mams_core.engine.integration.control_paths import Paths
from mams_core.engine.integration.pooled_sd import estimated_sds
from mams_core.engine.integration.walks import Frame, Grid, Walk, rule
from mams_core.engine.plan import Plan, t_quantile
from mams_core.model.derived import most_arms, spends
from mams_core.model.progress import checkpoint

_RARE = 1e-4  # a tail that Sobol or lattice paths see poorly
_UNSEEN = 1e-13


class Noise(NamedTuple):
    df: Array | None = None  # (plans, stages), behind the estimated SD; None if it is known
    control_worth: float = 1.0  # how many treated patients give as precise a mean as one on control


class StandIn(NamedTuple):
    """A plain normal trial. Effects are standardised: one number, or (plans, 1)."""

    good: Any
    poor: Any
    null: Noise
    alternative: Noise
    t_bounds: bool  # or else they are on the normal scale


class Sums(NamedTuple):
    """Each has a row for each plan. Sums over chunks of paths add up."""

    first_errors: Array  # the chance of a first false rejection at each analysis
    tails_seen: Array  # the chance that one statistic is above its bound, as the paths see it
    tails: Array  # and its true value
    power: Array
    lost_at: Array  # the chance that a good arm, taken alone, falls below each lower bound
    in_null: (
        Array  # (plans, 2, stages): the chance that a stage is run, and the arms expected in it
    )
    in_alt: Array

    def spent_at(self, exact: bool) -> Array:
        """`first_errors`, with the known tail as a control variate.

        That keeps the relative error small for chances that the paths hardly see. For exact
        figures it is faded out where they see well.
        """
        trust = 1 / (1 + self.tails / _RARE) if exact else 1
        corrected = self.first_errors * (self.tails / np.maximum(self.tails_seen, _UNSEEN)) ** trust
        return np.asarray(np.where(self.tails_seen > _UNSEEN, corrected, self.tails))


def sums_over(paths: Paths, plans: Plan, stand_in: StandIn, grid: Grid) -> Sums:
    trial = plans.trial
    null = alternative = _Integral(plans, paths, stand_in, grid, stand_in.null)
    if not all(map(np.array_equal, stand_in.null, stand_in.alternative)):  # type: ignore[arg-type]
        alternative = _Integral(plans, paths, stand_in, grid, stand_in.alternative)
    return Sums(
        *null.errors(follows_futility=not trial.non_binding),
        alternative.power(trial.power_type),
        alternative.lost(),
        null.present("null", "null"),
        alternative.present("good", "poor"),
    )


def expected_size(plans: Plan, present: Array) -> Array:
    return np.asarray((present[:, 0] * plans.n_control + present[:, 1] * plans.n_arm).sum(axis=-1))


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


class _Integral:
    """Arms are named by their effect: "null", "good" or "poor"."""

    def __init__(
        self, plans: Plan, paths: Paths, stand_in: StandIn, grid: Grid, noise: Noise
    ) -> None:
        self.plans, self.trial, self.grid, self.weights = plans, plans.trial, grid, paths.weights
        self.effects = {"null": 0.0, "good": stand_in.good, "poor": stand_in.poor}
        self._walks: dict[tuple[str, bool, bool], Walk] = {}
        self.bounds = np.array([plans.lower(), plans.lower(follows_futility=False), plans.efficacy])
        df, is_t = noise.df, stand_in.t_bounds
        self.tails = stdtr(df, -plans.efficacy) if is_t else ndtr(-plans.efficacy)
        if df is not None and not is_t:
            self.bounds = t_quantile(self.bounds, df)
        sds = 1.0 if df is None else estimated_sds(df, paths.variance)
        n_control = plans.n_control * noise.control_worth
        self.frame = Frame(n_control, plans.n_arm, paths, self.trial.arms == 1, sds)

    def walk(self, arm: str, follows_futility: bool = True, selected: bool = False) -> Walk:
        """selected: it must also be among the arms that are kept."""
        arm = arm if np.any(self.effects[arm]) else "null"
        key = arm, follows_futility, selected and bool(self.trial.keep)
        if key not in self._walks:
            lower, efficacy = self.bounds[0 if follows_futility else 1], self.bounds[2]
            floors = None
            if key[2]:
                alike = arm == "null" or self.trial.power_type == "any"
                lead = 0 if alike else self.effects["good"] - self.effects["poor"]
                floors = selection.floors(self.trial, self.frame, lead)
            self._walks[key] = self.frame.walk(
                lower, efficacy, self.effects[arm], self.grid, floors
            )
        return self._walks[key]

    def lost(self) -> Array:
        if not spends(self.trial, "futility"):
            return np.zeros_like(self.plans.n_arm)
        good = self.walk("good")
        return self._sum(_before(good.stays, 1) - good.stays - good.rejects)

    def _sum(self, values: Array) -> Array:
        """From (stages, plans × paths) to (plans, stages)."""
        by_plan = values.reshape(len(values), -1, len(self.weights))
        return np.asarray(np.einsum("jbp,p->bj", by_plan, self.weights))

    def errors(self, follows_futility: bool) -> tuple[Array, Array, Array]:
        """The first three fields of Sums."""
        null = self.walk("null", follows_futility, selected=True)
        earlier = _before(null.unrejected, 1)
        # a^K - b^K as (a - b) Σ a^i b^(K-1-i), which stays accurate when a - b is tiny.
        series, power = np.ones((2, *earlier.shape))
        for _ in range(self.trial.arms - 1):
            power *= earlier
            series *= null.unrejected
            series += power
        above = walk_kernels.upper_tails(null.level, self.frame.spreads)
        return self._sum(null.rejects * series), self._sum(above), self.tails * self.weights.sum()

    def power(self, power_type: str) -> Array:
        arms, separate = self.trial.arms, self.trial.stopping == "separate"
        good = self.walk("good", selected=True)
        if power_type == "any":
            # Alike arms drop only each other, so keeping the best is like having had fewer.
            fewer = math.ceil(np.mean(most_arms(self.trial)))
            chances = 1 - _raised(self.walk("good").unrejected[-1:], fewer)
        elif power_type == "all":
            chances = _raised(1 - good.unrejected[-1:] if separate else good.rejects, arms)
        elif arms == 1 or (separate and power_type == "pairwise"):
            chances = good.rejects
        elif power_type == "best":
            chances = self._rejected_and_best()
        else:
            chances = good.rejects * _raised(_before(self.walk("poor").unrejected, 1), arms - 1)
        return np.asarray(self._sum(chances).sum(axis=1))

    def _rejected_and_best(self) -> Array:
        """Integrates, above the bound, the good arm's density times P(no rival is ahead)."""
        good, poor, frame = self.walk("good", selected=True), self.walk("poor"), self.frame
        chances = np.empty_like(good.rejects)
        running = _before(poor.unrejected, 1).astype(np.float32)
        if self.trial.stopping == "separate":
            running[:] = 1
        leads = (self.effects["good"] - self.effects["poor"]) * frame.per_effect / frame.steps
        for j, (spread, step) in enumerate(zip(frame.spreads, frame.steps, strict=True)):
            checkpoint()
            reach = self.grid.down * spread
            low = good.level[j].clip(-reach, reach)
            widths = ((reach - low) / step).astype(np.float32)
            nodes, weights = rule(self.grid.nodes(widths.max() * (1 + self.trial.arms / 40)))
            heights = (low / step).astype(np.float32) + nodes[:, None] * widths
            lead = np.repeat(leads[:, j], len(self.weights)).astype(np.float32)
            density, ahead = np.empty((2, *heights.shape), np.float32)
            walk_kernels.step_sum(*good.entering(j), heights, False, density)
            walk_kernels.step_sum(*poor.entering(j), heights + lead, True, ahead)
            leading = density * _raised(running[j] - ahead, self.trial.arms - 1)
            chances[j] = widths * np.einsum("g,gp->p", weights, leading)
        return chances

    def present(self, first: str, others: str) -> Array:
        """The last fields of Sums, with one effect for arm 1 and another for the rest."""
        rivals = self.trial.arms - 1
        one, rest = self.walk(first), self.walk(others if rivals else first)
        stays, quiet, rival_stays, rival_quiet = (
            chances[:-1] for walk in (one, rest) for chances in (walk.stays, walk.unrejected)
        )
        if self.trial.stopping == "separate" or not rivals:
            running = 1 - (1 - stays) * _raised(1 - rival_stays, rivals)
            arms_in = stays + rivals * rival_stays
        else:
            others_quiet = _raised(rival_quiet, rivals - 1)
            all_quiet = others_quiet * rival_quiet
            all_dropped = (quiet - stays) * _raised(rival_quiet - rival_stays, rivals)
            running = quiet * all_quiet - all_dropped
            arms_in = stays * all_quiet + rivals * rival_stays * quiet * others_quiet
        if self.trial.keep:
            halts = self.trial.stopping == "simultaneous"
            ends = (quiet, rival_quiet) if halts else (1, 1)
            arms_in = selection.expected_kept(self.trial, stays, rival_stays, *ends)
        present = np.empty((len(self.plans.n_arm), 2, self.trial.stages))
        present[:, :, 0] = self.weights.sum() * np.array([1, self.trial.arms])
        if len(running):
            present[:, 0, 1:], present[:, 1, 1:] = self._sum(running), self._sum(arms_in)
        return present
