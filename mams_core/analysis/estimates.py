"""Estimates that allow for early stopping, and for picking out the arms that look best."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, isotonic_regression

from mams_core.analysis import levels
from mams_core.analysis.fits import Fit, as_z
from mams_core.analysis.one_arm import Walk
from mams_core.analysis.replay import Start, replay_of
from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.model.derived import has_t_bounds, level, null_benefit
from mams_core.model.design import Design

_DRAWS, _P_TRIALS = 1 << 12, 1 << 18
# One round leaves over half of the bias when the arms are alike. More than three add only noise.
_ROUNDS = 3


def less_bias(plan: Plan, fit: Fit, benefits: Array) -> Array:
    """The iterated parametric bootstrap: each estimate less the bias of whichever arm has its rank.

    plan: the whole trial, as run and then as planned. benefits: from each arm's last analysis.
    """
    arms, nothing = len(benefits), np.zeros(len(fit.n))
    replay = replay_of(plan, fit, Start(0, nothing, nothing, np.ones(arms, bool)), _DRAWS)
    ranks, adjusted = benefits.argsort(kind="stable").argsort(), benefits
    for _ in range(_ROUNDS):
        seen = replay.play(fit.means[0] + np.append(0, adjusted)[:, None]).benefits
        by_rank = np.take_along_axis(seen - adjusted[:, None], seen.argsort(axis=0), axis=0)
        adjusted = _in_order(benefits - by_rank.mean(axis=1)[ranks], ranks)
    return np.asarray(adjusted.clip(-fit.widest, fit.widest))


def _in_order(values: Array, ranks: Array) -> Array:
    """Arms whose order would be reversed share their mean."""
    return np.asarray(isotonic_regression(values[ranks.argsort()]).x[ranks])


class StageWise(NamedTuple):
    p_value: float
    median: float
    lower: float
    upper: float


def stage_wise(design: Design, fits: Sequence[Fit], efficacy: Sequence[float]) -> StageWise:
    """For one treatment. An earlier stop for efficacy is more extreme than any later result.

    A t statistic and its bounds are taken as the z values with the same tail areas.
    """
    trial, last = design.trial, fits[-1]
    spreads = np.array([1 / fit.n[0] + 1 / fit.n[1] for fit in fits])
    information = spreads[-1] / spreads / last.errors[0] ** 2
    plan = levels.plan_for(design, np.ones((len(fits), 2)), efficacy)
    bounds, null = np.array([plan.lower(not trial.non_binding), efficacy]), null_benefit(trial)
    if has_t_bounds(trial):
        bounds = as_z(bounds, np.array([fit.df[0] for fit in fits]))

    def as_extreme(benefit: float) -> float:
        z = as_z(last.statistics(benefit), last.df)[0] + (benefit - null) * information[-1] ** 0.5
        walk = Walk(information, bounds[0], np.append(bounds[1, :-1], z))
        return min(float(walk.crossings(benefit - null).sum()), 1.0)

    def benefit_with(chance: float) -> float:
        centre, reach = last.benefits[0], 4 * last.errors[0]
        while not as_extreme(centre - reach) < chance < as_extreme(centre + reach):
            reach *= 2
        ends = centre - reach, centre + reach
        found = brentq(lambda b: as_extreme(b) - chance, *ends, xtol=1e-8 * last.errors[0])
        return float(np.clip(found, -last.widest, last.widest))

    p_value = as_extreme(null)
    p_value = min(p_value, 1 - p_value) if trial.sides == 2 else p_value
    if levels.is_discrete(plan):  # on binomial counts, like the bounds that it must agree with
        sizes = np.diff([fit.n for fit in fits], axis=0, prepend=0)
        score = abs(last.scores()[0]) if trial.sides == 2 else last.scores()[0]
        reached = levels.plan_for(design, sizes, [*efficacy[:-1], score])
        p_value = levels.as_extreme(reached, _P_TRIALS)
    p_value = min(trial.sides * p_value, 1.0)
    return StageWise(p_value, *map(benefit_with, (0.5, level(trial), 1 - level(trial))))
