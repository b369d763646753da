"""A continuous outcome, compared by analysis of covariance on one baseline measure."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.integration.formulas import Noise, StandIn
from mams_core.engine.outcomes.normal import Normal, normal_setups, pooled_stand_in
from mams_core.engine.plan import Plan, standard_errors
from mams_core.engine.scenarios import Scenario
from mams_core.engine.simulation import by_group, covariate
from mams_core.engine.simulation.model import Model
from mams_core.model.trial import Trial


class Baseline(Normal):
    is_own_stand_in = False

    def model(self, plan: Plan, scenarios: Sequence[Scenario]) -> Model:
        trial = plan.trial
        setups = normal_setups(plan, scenarios, width=5 * (trial.arms + 1))
        setups["adjusts"] = True
        setups["correlation"] = [
            trial.baseline_correlation if s.correlation is None else s.correlation
            for s in scenarios
        ]
        return Model(by_group.recruit, covariate.test, setups)

    def stand_in(self, plans: Plan) -> StandIn:
        """Chance imbalance adds about 1 / df to the variance of a difference."""
        plain = pooled_stand_in(plans, residual_sd(plans.trial))
        assert plain.null.df is not None
        assert plain.alternative.df is not None
        null, alternative = (
            np.maximum(df - 1, 0.5 * df) for df in (plain.null.df, plain.alternative.df)
        )
        kept = (1 + 1 / alternative[:, -1:]) ** -0.5
        return StandIn(plain.good * kept, plain.poor * kept, Noise(null), Noise(alternative), True)

    def standard_errors(self, trial: Trial, n_control: Array, n_arm: Array) -> Array:
        return residual_sd(trial) * standard_errors(n_control, n_arm)

    def degrees_of_freedom(self, trial: Trial, n_control: Array, n_arm: Array, kept: Any) -> Array:
        return super().degrees_of_freedom(trial, n_control, n_arm, kept) - 1


def residual_sd(trial: Trial) -> float:
    return trial.sd * math.sqrt(1 - (trial.baseline_correlation or 0) ** 2)
