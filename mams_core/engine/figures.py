"""The four figures that a design is judged by, and the precision that they are reported to."""

import math
from dataclasses import dataclass

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.engine.promises import Scenarios
from mams_core.engine.scenarios import Scenario
from mams_core.engine.simulation.tally import Tally
from mams_core.model.results import Estimate
from mams_core.model.trial import Trial

_SE_PER_SD = 0.00005 / math.sqrt(0.05 * 0.95)


def target_se(chance: float) -> float:
    """The standard error that a reported chance is simulated to: 0.00005 at 0.05."""
    return _SE_PER_SD * math.sqrt(chance * (1 - chance))


def shortfall(estimate: Estimate, aim: float) -> float:
    """How many times as many trials the estimate needs. One far from its aim needs fewer."""
    far = target_se(estimate.value) > 1.1 * target_se(aim)
    return (estimate.se / target_se(estimate.value if far else aim)) ** 2


def normalised_weights(trial: Trial) -> Array:
    weights = np.array(trial.weights) / max(trial.weights)
    return np.asarray(weights / weights.sum())


@dataclass(frozen=True, kw_only=True)
class Rates:
    """`spent` is the FWER by each analysis. `scenarios` says what each figure is under."""

    spent: tuple[Estimate, ...]
    power: Estimate
    scenarios: Scenarios
    replicates: int = 0

    @property
    def fwer(self) -> Estimate:
        return self.spent[-1]


@dataclass(frozen=True, kw_only=True)
class Figures(Rates):
    ess_null: Estimate
    ess_alt: Estimate
    max_n: float
    # With two sides, `spent` is for either direction. These are for each, benefit first.
    directions: tuple[Rates, ...] = ()

    @property
    def held(self) -> Rates:
        """The rates whose FWER must be within the α of one direction."""
        return max(self.directions, key=lambda rates: rates.fwer.value, default=self)

    def objective(self, weights: Array) -> float:
        return float(weights @ (self.ess_null.value, self.ess_alt.value, self.max_n))


def tallied(plan: Plan, scenarios: Scenarios, tallies: dict[Scenario, Tally]) -> Figures:
    null = tallies[scenarios.fwer]
    return Figures(
        spent=null.spent,
        power=tallies[scenarios.power].power(plan.trial.power_type),
        scenarios=scenarios,
        replicates=int(null.trials.sum()),
        ess_null=tallies[scenarios.null].ess,
        ess_alt=tallies[scenarios.alt].ess,
        max_n=float(plan.max_n),
    )
