"""States of nature, and the true effects that a design's figures refer to."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from mams_core.model.derived import null_benefit
from mams_core.model.trial import Trial

EXTREME = 1e4  # standardised effects beyond this behave alike, and would overflow float32


class Adherence(NamedTuple):
    """How the interim futility bounds are followed."""

    lowered: float = 0.0  # every one, by this much
    overruled: int = 0  # the analysis, from 1, that drops no arm

    def by_analysis(self, stages: int) -> list[float]:
        """How far each bound is lowered."""
        return [math.inf if j == self.overruled else self.lowered for j in range(1, stages)] + [0]

    def facts(self) -> dict[str, float | str]:
        if self.overruled:
            return {"futility": "overruled", "overruled_at": self.overruled}
        if 0 < self.lowered < math.inf:
            return {"futility": "lowered", "lowered_by": self.lowered}
        return {"futility": "ignored" if self.lowered else "followed"}


FOLLOWED, IGNORED = Adherence(), Adherence(math.inf)


class Scenario(NamedTuple):
    """All that is true but unknown, in the outcome's units. What is not given is as assumed."""

    effects: tuple[float, ...]
    adherence: Adherence = FOLLOWED
    sd: float | None = None  # on control
    sd_ratios: tuple[float, ...] = ()  # each arm's SD over control's
    distribution: str = "normal"
    correlation: float | None = None  # of the outcome with its baseline
    side: str = "either"  # of a two-sided test: whether "benefit", "harm" or either is an error
    control_rate: float | None = None  # of a binary outcome

    def with_effects(self, effects: Sequence[float]) -> "Scenario":
        return self._replace(effects=tuple(effects))

    def truths(self) -> dict[str, Any]:
        """What is not as assumed about the outcome."""
        named = {"sd": self.sd, "sd_ratios": self.sd_ratios, "control_rate": self.control_rate}
        return {name: value for name, value in named.items() if value}

    @property
    def exchangeable(self) -> bool:
        return len(set(self.effects)) == 1 and len(set(self.sd_ratios)) <= 1


def standardised(effect: float, sd: float) -> float:
    """Rounded to 12 digits, so that a change of units cannot move a result."""
    return float(f"{min(max(effect / sd, -EXTREME), EXTREME):.12g}")


def null_effects(trial: Trial) -> tuple[float, ...]:
    return (null_benefit(trial),) * trial.arms


def least_favourable_effects(trial: Trial) -> tuple[float, ...]:
    return (trial.delta1,) + (trial.delta0,) * (trial.arms - 1)


def power_effects(trial: Trial, power_type: str) -> tuple[float, ...]:
    """The true effects under which this kind of power is defined."""
    if power_type in ("any", "all"):
        return (trial.delta1,) * trial.arms
    return least_favourable_effects(trial)
