"""The course of a trial: which arms were in at each analysis, its bounds, and its decisions."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mams_core.analysis.bounds import Bound, Spending
from mams_core.analysis.fits import Fit, fit
from mams_core.engine import rule
from mams_core.engine.compiling import Array
from mams_core.model.observed import Observed
from mams_core.model.progress import report

# An arm with this share of a stage's patients was carried on. Fewer were already on their way.
_CARRIED_ON = 1 / 3


class Step(NamedTuple):
    """One analysis. `inside`, `decisions` and `overruled` are by arm."""

    sizes: Array  # (analyses so far, groups), with those assumed for arms that had left
    inside: Array
    fit: Fit
    bound: Bound
    futility: float
    last: bool
    decisions: Array
    overruled: Array  # below a non-binding bound, but carried on


def carried_on(spending: Spending, observed: Observed, stage: int) -> Array:
    """By arm: whether it recruited in earnest in this stage."""
    if stage >= len(observed.n):
        return np.zeros(len(observed.labels) - 1, bool)
    shares = observed.n[stage] / spending.plan.sizes[stage]
    return np.asarray((shares[1:] >= _CARRIED_ON * min(shares[0], 1)) & (shares[1:] > 0))


def steps(
    spending: Spending,
    observed: Observed,
    given: Sequence[float],
    final: int | None,
    withdrawn: Collection[int],
) -> Iterator[Step]:
    """given: the first few efficacy bounds. final: the analysis, from 1, that was made the last."""
    trial, latest = spending.design.trial, len(observed.n) - 1
    inside, sizes = np.ones(trial.arms, bool), np.empty((0, trial.arms + 1))
    used: list[float] = []
    for j, new in enumerate(observed.n):
        report(0.5 * j / (latest + 1), f"Working out the bounds of analysis {j + 1}")
        found = fit(trial, observed, j + 1)
        assumed = np.where(inside, new[1:], np.round(new[1:][inside].mean()))
        sizes = np.vstack([sizes, [new[0], *assumed]])
        last = j + 1 in (trial.stages, final) or spending.fraction(sizes) >= 1
        bound = (
            spending.given(sizes, given[: j + 1])
            if j < len(given)
            else spending.bound(sizes, used, last)
        )
        used.append(bound.efficacy)
        futility = bound.efficacy if last else min(spending.plan.futility[j], bound.efficacy)
        step = Step(sizes, inside, found, bound, futility, last, np.empty(0), np.empty(0))
        step = _decided(spending, observed, step, withdrawn)
        yield step
        if not (inside := step.decisions == rule.CONTINUES).any():
            return


def _decided(
    spending: Spending, observed: Observed, step: Step, withdrawn: Collection[int]
) -> Step:
    """By the design's rule; but an arm may have been spared a non-binding bound, or withdrawn."""
    trial, j, scores = spending.design.trial, len(step.sizes) - 1, step.fit.scores()
    carried = carried_on(spending, observed, j + 1)
    gone = np.isin(np.arange(trial.arms), [*withdrawn]) & ~carried
    gone |= observed.n[j + 1, 1:] == 0 if j + 1 < len(observed.n) else False

    def decide(futility: Array) -> Array:
        return rule.decide(trial, j, step.last, scores, step.inside, futility, step.bound.efficacy)

    lows = np.where(carried & trial.non_binding, -np.inf, step.futility)
    decisions = decide(lows)
    decisions[(decisions == rule.CONTINUES) & gone] = rule.NO_VERDICT
    # The next best may take the place of one withdrawn, which can only make errors rarer.
    takes_place = decide(np.where(gone, np.inf, lows)) == rule.CONTINUES
    decisions[takes_place & (carried | (j + 1 == len(observed.n)))] = rule.CONTINUES
    return step._replace(
        decisions=decisions, overruled=(decisions == rule.CONTINUES) & (scores < step.futility)
    )
