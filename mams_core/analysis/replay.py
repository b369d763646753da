"""A small simulation of a trial from any point on, for forecasts and for bias."""

from typing import NamedTuple

import numpy as np

from mams_core.analysis.fits import Fit, ScoreFit
from mams_core.engine import proportions, rule
from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.engine.simulation import binomial
from mams_core.engine.sobol import normal_points, stream
from mams_core.model.derived import has_t_bounds, null_benefit
from mams_core.model.progress import checkpoint


class Start(NamedTuple):
    """Where a trial stands after `stage` stages. `inside` is by arm, and the rest by group."""

    stage: int
    n: Array
    means: Array
    inside: Array


class Ending(NamedTuple):
    """Each is (arms, draws)."""

    effective: Array
    benefits: Array  # as estimated at the arm's last analysis


class Replay:
    """Plays the rest of a plan on fixed draws, with the variances that a fit has found."""

    def __init__(self, plan: Plan, fit: Fit, start: Start, draws: int) -> None:
        self.plan, self.variances, self.start = plan, fit.variances[:, None], start
        groups, stages = len(start.n), plan.trial.stages - start.stage
        scores = normal_points(
            (stages + 1) * (groups + 1), draws, stream("replay", plan.trial.seed)
        )
        self.scores = scores.reshape(stages + 1, groups + 1, draws)

    def plausible_means(self) -> Array:
        """Draws of the true means from what the data say of them, with a flat prior."""
        errors = np.sqrt(self.variances / self.start.n[:, None])
        return np.asarray(self.start.means[:, None] + errors * self.scores[-1, :-1])

    def play(self, truths: Array) -> Ending:
        """truths: each group's true mean, (groups, 1) or (groups, draws)."""
        plan, start, trial = self.plan, self.start, self.plan.trial
        shape = trial.arms, self.scores.shape[-1]
        inside = np.broadcast_to(start.inside[:, None], shape)
        effective, benefits = np.zeros(shape, bool), np.zeros(shape)
        n, sums = start.n[:, None], (start.n * start.means)[:, None]
        patients = np.full(shape[1], start.n.sum())
        squares = df = np.maximum(patients - len(n), 0)
        for stage, scores in zip(range(start.stage, trial.stages), self.scores, strict=False):
            checkpoint()
            new = plan.sizes[stage][:, None]
            n, sums = n + new, sums + self._new_sums(stage, new, truths, scores[:-1])
            seen, statistics = sums[1:] / n[1:] - sums[0] / n[0], self._statistics(n, sums / n)
            if has_t_bounds(trial):
                patients = patients + new[0] + new[1:, 0] @ inside
                added = np.maximum(patients - len(n) - df, 1)
                squares, df = squares + _chi_square(added, scores[-1]), df + added
                statistics *= np.sqrt(df / squares)
            bounds = plan.futility[stage], plan.efficacy[stage]
            last = stage + 1 == trial.stages
            decisions = rule.decide(trial, stage, last, statistics, inside, *bounds)
            effective |= decisions == rule.EFFECTIVE
            benefits, inside = np.where(inside, seen, benefits), decisions == rule.CONTINUES
        return Ending(effective, benefits)

    def _new_sums(self, stage: int, new: Array, truths: Array, scores: Array) -> Array:
        return np.asarray(new * truths + np.sqrt(new * self.variances) * scores)

    def _statistics(self, n: Array, means: Array) -> Array:
        beyond, of_mean = means[1:] - means[0] - null_benefit(self.plan.trial), self.variances / n
        return np.asarray(beyond / np.sqrt(of_mean[1:] + of_mean[0]))


class _Counts(Replay):
    """For a binary outcome. A true rate outside 0 to 1 is taken as that end."""

    def plausible_means(self) -> Array:
        """With Jeffreys's prior."""
        n, shape = self.start.n[:, None], self.scores[-1, :-1].shape
        good = n * self.start.means[:, None]
        return self._generator(-1).beta(good + 0.5, n - good + 0.5, shape)

    def _new_sums(self, stage: int, new: Array, truths: Array, scores: Array) -> Array:
        rates = truths.clip(0, 1)
        if rates.shape[1] > 1:
            return self._generator(stage).binomial(new.astype(int), rates)
        groups = zip(new[:, 0].astype(int).tolist(), rates[:, 0].tolist(), scores, strict=True)
        steps = ((binomial.count_steps(count, rate), own) for count, rate, own in groups)
        return np.array([least + np.searchsorted(at, own) for (least, at), own in steps])

    def _statistics(self, n: Array, means: Array) -> Array:
        return proportions.score(means[1:], means[0], n[1:], n[0], null_benefit(self.plan.trial))

    def _generator(self, stage: int) -> np.random.Generator:
        return np.random.default_rng(int(stream("replay", self.plan.trial.seed, stage)))


def replay_of(plan: Plan, fit: Fit, start: Start, draws: int) -> Replay:
    return (_Counts if isinstance(fit, ScoreFit) else Replay)(plan, fit, start, draws)


def _chi_square(df: Array, scores: Array) -> Array:
    """By Wilson and Hilferty's approximation."""
    root = np.maximum(1 - 2 / (9 * df) + scores * np.sqrt(2 / (9 * df)), 0.05)
    return np.asarray(df * root * root * root)
