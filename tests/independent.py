"""A plain simulator of the paper's trial that shares no code with the package.

It draws every patient. Only for trials too large for that does it draw each group's sum and sum
of squares instead.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

MOST_PATIENTS = 2500


@dataclass
class Trials:
    """What happened, with a row for each simulated trial and a column for each arm."""

    effects: np.ndarray
    rejected_at: np.ndarray  # the analysis, from 1; 0 if never
    dropped_at: np.ndarray
    estimate: np.ndarray  # the difference in means when rejected
    first_was_best: np.ndarray
    last_stage: np.ndarray
    size: np.ndarray

    @property
    def false_rejection(self):
        return (self.rejected_at[:, self.effects <= 0] > 0).any(axis=1)

    def success(self, power_type):
        rejected = self.rejected_at > 0
        return {
            "pairwise": rejected[:, 0],
            "best": self.first_was_best,
            "any": rejected.any(axis=1),
            "all": rejected.all(axis=1),
        }[power_type]


def _sums(rng, mean, sd, n, trials, shape, by_patient):
    if not by_patient:
        average = rng.normal(mean, sd / np.sqrt(n), trials)
        within = sd**2 * rng.chisquare(n - 1, trials) if n > 1 else 0
        return n * average, within + n * average**2
    total, squares = np.zeros(trials), np.zeros(trials)
    for _ in range(n):
        outcome = mean + sd * (shape(rng, trials) if shape else rng.standard_normal(trials))
        total += outcome
        squares += outcome**2
    return total, squares


def _substituted(bound, df):
    distinct, where = np.unique(df, return_inverse=True)
    return stats.t.isf(stats.norm.sf(bound), distinct)[where]


def run(design, effects, trials=100_000, sd=None, seed=0, follow_futility=True, shape=None):
    trial, rng = design.trial, np.random.default_rng(seed)
    arms = trial.arms
    means = [0, *effects]
    sds = np.broadcast_to(trial.sd if sd is None else sd, arms + 1)
    by_patient = sum(design.n_control) + arms * sum(design.n_per_arm) <= MOST_PATIENTS
    count, total, squares = np.zeros((3, trials, arms + 1))
    rejected_at, dropped_at = np.zeros((2, trials, arms), int)
    estimate = np.zeros((trials, arms))
    best, last_stage = np.zeros(trials, bool), np.zeros(trials, int)
    active = np.ones((trials, arms), bool)

    for stage in range(1, trial.stages + 1):
        running = active.any(axis=1)
        last_stage[running] = stage
        for group in range(arms + 1):
            rows = running if group == 0 else active[:, group - 1]
            n = (design.n_control if group == 0 else design.n_per_arm)[stage - 1]
            added = _sums(rng, means[group], sds[group], n, rows.sum(), shape, by_patient)
            count[rows, group] += n
            total[rows, group] += added[0]
            squares[rows, group] += added[1]

        df = count.sum(axis=1) - (arms + 1)
        pooled = np.sqrt((squares - total**2 / count).sum(axis=1) / df)
        scale = trial.sd if trial.statistic == "z" else pooled[:, None]
        difference = (total / count)[:, 1:] - (total / count)[:, :1]
        statistic = difference / (scale * np.sqrt(1 / count[:, 1:] + 1 / count[:, :1]))

        upper, lower = design.efficacy[stage - 1], design.futility[stage - 1]
        if not follow_futility and stage < trial.stages:
            lower = None
        upper, lower = np.inf if upper is None else upper, -np.inf if lower is None else lower
        if trial.statistic == "quantile":
            upper, lower = _substituted(upper, df)[:, None], _substituted(lower, df)[:, None]
        reject, drop = active & (statistic >= upper), active & (statistic < lower)
        best |= reject[:, 0] & (np.where(active, statistic, -np.inf).argmax(axis=1) == 0)
        rejected_at[reject], dropped_at[drop] = stage, stage
        estimate[reject] = difference[reject]
        active &= ~reject & ~drop
        if trial.stopping == "simultaneous":
            active[reject.any(axis=1)] = False

    return Trials(
        np.array(effects), rejected_at, dropped_at, estimate, best, last_stage, count.sum(axis=1)
    )


def as_followed(design, futility="followed", lowered_by=0, overruled_at=0):
    """The design whose bounds are the ones that a committee really applies."""
    *interim, last = design.futility
    applied = [
        None if bound is None or futility == "ignored" or j == overruled_at else bound - lowered_by
        for j, bound in enumerate(interim, 1)
    ]
    return replace(design, futility=(*applied, last))


def ways_of_following(design):
    if not (design.trial.non_binding and any(f is not None for f in design.futility[:-1])):
        return [design]
    ways = [design, as_followed(design, "ignored")]
    ways += [as_followed(design, lowered_by=by) for by in (0.3, 0.7, 1.2, 2)]
    ways += [as_followed(design, overruled_at=j) for j in range(1, design.trial.stages)]
    return list(dict.fromkeys(ways))


def error_rates(design, trials=100_000, seed=0):
    """The largest FWER under any way of following futility, and the targeted power."""
    trial = design.trial
    nulls = (run(way, [0] * trial.arms, trials, seed=seed) for way in ways_of_following(design))
    others = trial.delta1 if trial.power_type in ("any", "all") else trial.delta0
    alternative = run(design, [trial.delta1] + [others] * (trial.arms - 1), trials, seed=seed + 1)
    fwer = max(null.false_rejection.mean() for null in nulls)
    return fwer, alternative.success(trial.power_type).mean()


def binomial_se(chance, trials):
    return np.sqrt(max(chance * (1 - chance), 1 / trials) / trials)


def agrees(value, samples, own_se=0.0):
    """Whether `value` is the samples' mean, to within four standard errors."""
    se = max(np.std(samples), len(samples) ** -0.5) / np.sqrt(len(samples))
    return abs(value - np.mean(samples)) <= 4 * np.hypot(se, own_se)
