"""What the engine needs to know about a kind of outcome and its test."""

from collections.abc import Sequence
from typing import Any, Protocol

from mams_core.engine.compiling import Array
from mams_core.engine.integration.formulas import StandIn
from mams_core.engine.plan import Plan
from mams_core.engine.scenarios import Scenario
from mams_core.engine.simulation.model import Model
from mams_core.model.trial import Trial


class Outcome(Protocol):
    is_own_stand_in: bool  # whether the stand-in is exact, so that its figures may be reported
    is_discrete: bool  # whether the error rates move in steps with the bounds
    unknown: str  # the field, of Trial and Scenario alike, that is only a guess

    def model(self, plan: Plan, scenarios: Sequence[Scenario]) -> Model:
        """How to recruit and test, for these scenarios."""

    def nulls(self, plan: Plan, global_null: Scenario) -> list[Scenario]:
        """The variations on a scenario over which α must hold, the usual worst first."""

    def stand_in(self, plans: Plan) -> StandIn:
        """The plain normal trial that behaves most like this one, to steer a search."""

    def standard_errors(self, trial: Trial, n_control: Array, n_arm: Array) -> Array:
        """Of an arm's difference from control at each analysis, as assumed, in its own units."""

    def benefits_at(self, plan: Plan, statistics: Array) -> Array:
        """The observed benefits that give these, (..., stages), if all else is as assumed."""

    def attainable_near(self, plan: Plan, stage: int, bound: float) -> Array:
        """Sorted values that a discrete statistic can take, with all those nearest the bound."""

    def degrees_of_freedom(self, trial: Trial, n_control: Array, n_arm: Array, kept: Any) -> Array:
        """At each analysis, if `kept` arms carry on after the first."""

    def pools_variance(self, trial: Trial) -> bool:
        """Whether one arm's patients help to test another."""
