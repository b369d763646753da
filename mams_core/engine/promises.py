"""The null scenarios over which a design must hold α, and the alternatives for its power."""

from typing import NamedTuple

import numpy as np

from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import Plan
from mams_core.engine.scenarios import (
    FOLLOWED,
    IGNORED,
    Adherence,
    Scenario,
    least_favourable_effects,
    null_effects,
    power_effects,
)
from mams_core.model.trial import Trial

# Closest where the FWER bends most. Between neighbours it rises by less than its standard error.
_LOWERINGS = (0.2, 0.4, 0.6, 0.8, 1.0, 1.25, 1.5, 1.8, 2.2, 2.7, 3.3, 4.0, 5.0, 6.5)
_AS_GOOD_AS_NONE = -2.0  # a futility bound that hardly any trial with a rejection has met


def adherences(plan: Plan) -> list[Adherence]:
    """The ways of following futility under which α must hold, the usual worst first.

    An arm that stays in is one more chance of a false rejection, so for z it is worst to ignore
    the bounds. For t it also improves the variance estimate that the other arms are tested with.
    """
    trial, interim = plan.trial, plan.futility[:-1]
    bounded = np.flatnonzero(np.isfinite(interim)).tolist()
    if not trial.non_binding or not bounded:
        return [FOLLOWED]
    if trial.statistic == "z" or trial.arms == 1:
        return [IGNORED]
    lowered = [Adherence(by) for by in _LOWERINGS if interim.max() - by > _AS_GOOD_AS_NONE]
    overruled = [Adherence(overruled=j + 1) for j in bounded if len(bounded) > 1]
    return [IGNORED, FOLLOWED, *lowered, *overruled]


def null_scenarios(plan: Plan) -> list[Scenario]:
    """The usual worst first."""
    outcome, effects = outcome_of(plan.trial), null_effects(plan.trial)
    return [s for way in adherences(plan) for s in outcome.nulls(plan, Scenario(effects, way))]


def alternatives(plan: Plan) -> list[Scenario]:
    """The usual worst first."""
    trial = plan.trial
    return outcome_of(trial).alternatives(plan, Scenario(power_effects(trial, trial.power_type)))


class Scenarios(NamedTuple):
    """The state of nature behind each of the four figures. Some are usually the same."""

    fwer: Scenario
    power: Scenario
    null: Scenario
    alt: Scenario

    @classmethod
    def of(cls, trial: Trial, adherence: Adherence, **truths: object) -> "Scenarios":
        """`adherence` is for the FWER alone. `truths` are other fields of a Scenario."""
        null = Scenario(null_effects(trial))._replace(**truths)  # type: ignore[arg-type]
        return cls(
            null._replace(adherence=adherence),
            null.with_effects(power_effects(trial, trial.power_type)),
            null,
            null.with_effects(least_favourable_effects(trial)),
        )
