"""States of nature, and the sets of them over which a design must keep its promises."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mams_core.engine.plan import Plan
from mams_core.model.trial import Trial

_EXTREME = 1e4  # standardised effects beyond this behave alike, and would overflow float32
# Closest where the FWER bends most. Between neighbours it rises by less than its standard error.
_LOWERINGS = (0.2, 0.4, 0.6, 0.8, 1.0, 1.25, 1.5, 1.8, 2.2, 2.7, 3.3, 4.0, 5.0, 6.5)
_AS_GOOD_AS_NONE = -2.0  # a futility bound that hardly any trial with a rejection has met


class Adherence(NamedTuple):
    """How the interim futility bounds are followed."""

    lowered: float = 0.0  # every one, by this much
    overruled: int = 0  # the analysis, from 1, that drops no arm

    def facts(self) -> dict[str, float | str]:
        if self.overruled:
            return {"futility": "overruled", "overruled_at": self.overruled}
        if 0 < self.lowered < math.inf:
            return {"futility": "lowered", "lowered_by": self.lowered}
        return {"futility": "ignored" if self.lowered else "followed"}


FOLLOWED, IGNORED = Adherence(), Adherence(math.inf)


class Scenario(NamedTuple):
    """A state of nature, with effects and the assumed SD as multiples of the true SD."""

    effects: tuple[float, ...]
    assumed_sd: float = 1.0
    adherence: Adherence = FOLLOWED


def standardised(effect: float, sd: float) -> float:
    """Rounded to 12 digits, so that a change of units cannot move a result."""
    return float(f"{min(max(effect / sd, -_EXTREME), _EXTREME):.12g}")


def scenario(
    trial: Trial, effects: Sequence[float], sd: float | None = None, adherence: Adherence = FOLLOWED
) -> Scenario:
    """From effects and a true SD in the outcome's units."""
    sd = trial.sd if sd is None else sd
    assumed = max(standardised(trial.sd, sd), _EXTREME**-2) if trial.statistic == "z" else 1.0
    return Scenario(tuple(standardised(effect, sd) for effect in effects), assumed, adherence)


def null_effects(trial: Trial) -> tuple[float, ...]:
    return (0.0,) * trial.arms


def least_favourable_effects(trial: Trial) -> tuple[float, ...]:
    return (trial.delta1,) + (trial.delta0,) * (trial.arms - 1)


def power_effects(trial: Trial, power_type: str) -> tuple[float, ...]:
    """The true effects under which this kind of power is defined."""
    if power_type in ("any", "all"):
        return (trial.delta1,) * trial.arms
    return least_favourable_effects(trial)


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
    """Those over which α must hold."""
    trial = plan.trial
    return [scenario(trial, null_effects(trial), adherence=way) for way in adherences(plan)]


@dataclass(frozen=True)
class Scenarios:
    """The state of nature behind each figure. Some are usually the same."""

    fwer: Scenario
    power: Scenario
    null: Scenario
    alt: Scenario

    @classmethod
    def of(cls, trial: Trial, adherence: Adherence, sd: float | None = None) -> "Scenarios":
        """`adherence` is for the FWER. The other figures follow the bounds."""
        return cls(
            scenario(trial, null_effects(trial), sd, adherence),
            scenario(trial, power_effects(trial, trial.power_type), sd),
            scenario(trial, null_effects(trial), sd),
            scenario(trial, least_favourable_effects(trial), sd),
        )

    def listed(self) -> list[Scenario]:
        return [self.fwer, self.power, self.null, self.alt]
