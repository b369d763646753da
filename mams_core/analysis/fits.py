"""Each kind of outcome's test, on the data so far."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtri, stdtr

from mams_core.engine import proportions
from mams_core.engine.compiling import Array
from mams_core.engine.plan import t_quantile
from mams_core.model.derived import null_benefit, outcome_kind
from mams_core.model.errors import InputError
from mams_core.model.observed import Observed
from mams_core.model.trial import Trial

_FLAT = 1e-12  # a sum of squares this much smaller than another is rounding error
_NEARLY_ONE, _CERTAIN = 1 - 1e-9, 1e4


@dataclass(frozen=True, eq=False)
class Fit:
    """`n`, `means` and `variances` are by group, control first; `errors` and `df` by arm.

    Means are signed so that more is better. `variances` are one patient's.
    """

    trial: Trial
    n: Array
    means: Array
    variances: Array
    errors: Array
    df: Array  # infinite where there are none
    sd: float | None  # if the groups share one
    widest: ClassVar[float] = np.inf  # that a benefit can be

    @property
    def benefits(self) -> Array:
        return np.asarray(self.means[1:] - self.means[0])

    def statistics(self, benefit: float | None = None) -> Array:
        """For the hypothesis that the true benefit is this, or else the null benefit."""
        benefit = null_benefit(self.trial) if benefit is None else benefit
        return np.asarray((self.benefits - benefit) / self.errors)

    def scores(self) -> Array:
        """On the scale of the bounds."""
        statistics = self.statistics()
        return as_z(statistics, self.df) if self.trial.statistic == "quantile" else statistics

    def benefits_at(self, score: float) -> Array:
        """For each arm, the hypothesis under which it would have this score."""
        statistic = t_quantile(score, self.df) if self.trial.statistic == "quantile" else score
        return np.asarray(self.benefits - statistic * self.errors)


class ScoreFit(Fit):
    """Its means are the rates of the good result."""

    widest = 1.0

    def statistics(self, benefit: Any = None) -> Array:
        benefit = null_benefit(self.trial) if benefit is None else benefit
        rates, null = (self.means[1:], self.means[0]), np.clip(benefit, -_NEARLY_ONE, _NEARLY_ONE)
        found = proportions.score(*rates, self.n[1:], self.n[0], null).clip(-_CERTAIN, _CERTAIN)
        return np.where(np.abs(benefit) > 1, -np.sign(benefit) * _CERTAIN, found)

    def benefits_at(self, score: float) -> Array:
        if np.isinf(score):
            return np.full(self.trial.arms, -score)
        ends = np.full(self.trial.arms, -1.0), 1.0
        return proportions.crossing(lambda b: self.statistics(b) < score, *ends).round(10)


def as_z(t: Any, df: Any) -> Array:
    """The normal value with the same tail area."""
    tail = stdtr(np.minimum(df, 1e12), -np.abs(t))
    z = np.copysign(-ndtri(np.maximum(tail, 1e-300)), t)
    return np.asarray(np.where(np.isinf(df) | np.isinf(t), t, z))


def fit(trial: Trial, observed: Observed, stages: int) -> Fit:
    """To the first `stages` stages."""
    found = _FITS[outcome_kind(trial)](trial, _Sums(trial, observed, stages))
    if not (found.df >= 1 - 1e-9).all():
        raise InputError(
            f"Analysis {stages} has too few patients to estimate the variance.", "data"
        )
    if not (found.errors > 0).all():
        raise InputError(
            f"At analysis {stages} the outcomes do not vary, so there is no test. Check the "
            "outcome column, and any baseline column.",
            "data",
        )
    return found


class _Sums:
    """By group, over the stages so far."""

    def __init__(self, trial: Trial, observed: Observed, stages: int) -> None:
        self.observed, self._stages = observed, stages
        self.sign = -1 if trial.lower_is_better else 1
        self.n = observed.n[:stages].sum(axis=0).astype(float)
        self.means = self.sign * self.mean(observed.mean)
        self.squares = self.products(observed.squares, observed.mean, observed.mean)

    def mean(self, by_stage: Array) -> Array:
        return np.asarray((self.observed.n * by_stage)[: self._stages].sum(axis=0) / self.n)

    def products(self, within: Array, one: Array, other: Array) -> Array:
        between = self.observed.n * (one - self.mean(one)) * (other - self.mean(other))
        return np.asarray((within + between)[: self._stages].sum(axis=0))

    @property
    def spreads(self) -> Array:
        """The variance of each difference, for an SD of 1."""
        return np.asarray(1 / self.n[1:] + 1 / self.n[0])


def _pooled(trial: Trial, sums: _Sums) -> Fit:
    df = np.inf if trial.statistic == "z" else sums.n.sum() - len(sums.n)
    sd = trial.sd if trial.statistic == "z" else np.sqrt(sums.squares.sum() / max(df, 1))
    return _with_one_sd(trial, sums.n, sums.means, sd, sums.spreads, df)


def _with_one_sd(trial: Trial, n: Array, means: Array, sd: float, spreads: Array, df: float) -> Fit:
    errors, dfs = sd * np.sqrt(spreads), np.full(trial.arms, df)
    return Fit(trial, n, means, np.full(len(n), sd**2), errors, dfs, float(sd))


def _adjusted(trial: Trial, sums: _Sums) -> Fit:
    """The analysis of covariance, with one slope from within all the groups."""
    observed, baselines = sums.observed, sums.observed.baselines
    if baselines is None:
        raise InputError("This design adjusts for a baseline, and the data have none.", "data")
    x, total = sums.mean(baselines.mean), sums.squares.sum()
    squares = sums.products(baselines.squares, baselines.mean, baselines.mean).sum()
    products = sums.sign * sums.products(baselines.products, baselines.mean, observed.mean).sum()
    if squares <= _FLAT**2 * (sums.n @ x**2):
        raise InputError("The baselines do not vary, so they cannot be adjusted for.", "data")
    slope, df = products / squares, sums.n.sum() - len(x) - 1
    residual = total - slope * products
    sd = np.sqrt(residual / max(df, 1)) if residual > _FLAT * total else 0.0
    spreads = sums.spreads + (x[1:] - x[0]) ** 2 / squares
    return _with_one_sd(trial, sums.n, sums.means - slope * (x - x[0]), sd, spreads, df)


def _welch(trial: Trial, sums: _Sums) -> Fit:
    if sums.n.min() < 2:
        raise InputError("Welch's test needs two patients in every group.", "data")
    variances = sums.squares / (sums.n - 1)
    of_mean = variances / sums.n
    parts, total = of_mean**2 / (sums.n - 1), of_mean[1:] + of_mean[0]
    df = np.divide(total**2, parts[1:] + parts[0], out=np.ones_like(total), where=total > 0)
    return Fit(trial, sums.n, sums.means, variances, np.sqrt(total), df, None)


def _proportions(trial: Trial, sums: _Sums) -> Fit:
    """The variances, which the test does not use, are kept above 0 by half an event."""
    events = np.round(np.abs(sums.means) * sums.n)
    good = sums.n - events if trial.lower_is_better else events
    shrunk = (good + 0.5) / (sums.n + 1)
    variances, df = shrunk * (1 - shrunk), np.full(trial.arms, np.inf)
    errors = np.sqrt(variances[1:] / sums.n[1:] + variances[0] / sums.n[0])
    return ScoreFit(trial, sums.n, good / sums.n, variances, errors, df, None)


_FITS: dict[str, Callable[[Trial, _Sums], Fit]] = {
    "normal": _pooled,
    "baseline": _adjusted,
    "welch": _welch,
    "binary": _proportions,
}
