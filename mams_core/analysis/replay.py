"""A small normal simulation of a trial from any point on, for forecasts and for bias."""

from typing import NamedTuple

import numpy as np

from mams_core.analysis.fits import Fit
from mams_core.engine import rule
from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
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
            n, sums = n + new, sums + new * truths + np.sqrt(new * self.variances) * scores[:-1]
            seen, of_mean = sums[1:] / n[1:] - sums[0] / n[0], self.variances / n
            statistics = (seen - null_benefit(trial)) / np.sqrt(of_mean[1:] + of_mean[0])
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


def _chi_square(df: Array, scores: Array) -> Array:
    """By Wilson and Hilferty's approximation."""
    root = np.maximum(1 - 2 / (9 * df) + scores * np.sqrt(2 / (9 * df)), 0.05)
    return np.asarray(df * root * root * root)
