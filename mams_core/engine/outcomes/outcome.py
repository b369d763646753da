"""What the engine needs to know about a kind of outcome and its test."""

from collections.abc import Sequence
from typing import Protocol

from mams_core.engine.integration.formulas import StandIn
from mams_core.engine.plan import Plan
from mams_core.engine.scenarios import Scenario
from mams_core.engine.simulation.model import Model
from mams_core.model.trial import Trial


class Outcome(Protocol):
    def model(self, plan: Plan, scenarios: Sequence[Scenario]) -> Model:
        """How to recruit and test, for these scenarios."""

    def nulls(self, plan: Plan, global_null: Scenario) -> list[Scenario]:
        """The variations on a scenario over which α must hold, the usual worst first."""

    def alternatives(self, plan: Plan, target: Scenario) -> list[Scenario]:
        """The variations over which the power must hold, the usual worst first."""

    def stand_in(self, plans: Plan) -> StandIn:
        """The plain normal trial that behaves most like this one, to steer a search."""

    def is_own_stand_in(self, trial: Trial) -> bool:
        """Whether the stand-in is exact, so that its figures may be reported."""
