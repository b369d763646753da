"""The null scenarios over which a design must hold α, and the alternatives for its power."""

from typing import NamedTuple

import numpy as np

from mams_core.engine import resizing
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
    the bounds. For t it also improves the variance estimate that the other arms are tested with,
    and where only the best are kept it can take another's place.
    """
    trial, interim = plan.trial, plan.futility[:-1]
    bounded = np.flatnonzero(np.isfinite(interim)).tolist()
    if not trial.non_binding or not bounded:
        return [FOLLOWED]
    if trial.arms == 1 or not (trial.keep or outcome_of(trial).pools_variance(trial)):
        return [IGNORED]
    lowered = [Adherence(by) for by in _LOWERINGS if interim.max() - by > _AS_GOOD_AS_NONE]
    overruled = [Adherence(overruled=j + 1) for j in bounded if len(bounded) > 1]
    return [IGNORED, FOLLOWED, *lowered, *overruled]


def null_variations(plan: Plan, null: Scenario) -> list[Scenario]:
    """Over each direction, and all that is not assumed of the outcome; the usual worst first."""
    trial = plan.trial
    sides = ("benefit", "harm") if trial.sides == 2 else ("either",)
    varied = [s for side in sides for s in outcome_of(trial).nulls(plan, null._replace(side=side))]
    return [each for scenario in varied for each in resizing.at_every_sd(plan, scenario)]


def null_scenarios(plan: Plan) -> list[Scenario]:
    """The usual worst first."""
    effects = null_effects(plan.trial)
    return [s for way in adherences(plan) for s in null_variations(plan, Scenario(effects, way))]


def alternatives(plan: Plan) -> list[Scenario]:
    """The usual worst first."""
    trial = plan.trial
    return resizing.over_the_range(plan, Scenario(power_effects(trial, trial.power_type)))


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

    def where(self, **truths: object) -> "Scenarios":
        return Scenarios(*(each._replace(**truths) for each in self))  # type: ignore[arg-type]
