"""A continuous outcome whose SD differs between the groups, compared by Welch's statistic."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.integration.formulas import Noise, StandIn
from mams_core.engine.outcomes.continuous import Continuous
from mams_core.engine.outcomes.normal import normal_setups
from mams_core.engine.plan import Plan
from mams_core.engine.scenarios import Scenario, standardised
from mams_core.engine.simulation import by_group
from mams_core.engine.simulation.model import Model
from mams_core.model.derived import beyond_null, treatment_sd_ratio
from mams_core.model.trial import Trial

_BETWEEN = (0.5, 0.0, -0.5)  # powers of the largest ratio, tried on all arms together
_LEAST_ADDED_DF = 0.25  # the stand-in draws a χ² for what each stage adds


class Welch(Continuous):
    is_own_stand_in = False

    def model(self, plan: Plan, scenarios: Sequence[Scenario]) -> Model:
        setups = normal_setups(plan, scenarios, width=2 * (plan.trial.arms + 1))
        typical = setups["sds"][0, 1 : plan.trial.arms + 1].mean()
        return Model(by_group.recruit, by_group.welch_test, setups, control_variance=typical**-2.0)

    def nulls(self, plan: Plan, global_null: Scenario) -> list[Scenario]:
        """Large SDs on the treatments make the comparisons least alike, which is usually worst.

        A large SD on a small control group can be worse, as it leaves few degrees of freedom.
        """
        arms, ratio = plan.trial.arms, plan.trial.sd_ratio
        patterns = [(ratio,) * (arms - low) + (1 / ratio,) * low for low in range(arms + 1)]
        patterns += [(ratio**power,) * arms for power in _BETWEEN]
        return [global_null._replace(sd_ratios=pattern) for pattern in patterns]

    def stand_in(self, plans: Plan) -> StandIn:
        trial, ratio = plans.trial, treatment_sd_ratio(plans.trial)
        good, poor = (standardised(d, ratio * trial.sd) for d in beyond_null(trial))

        def noise(ratio: float) -> Noise:
            df = _satterthwaite(plans.n_control, plans.n_arm, ratio)
            added = np.maximum(np.diff(df, prepend=0), _LEAST_ADDED_DF)
            return Noise(added.cumsum(axis=-1), ratio**2)

        return StandIn(good, poor, noise(trial.sd_ratio), noise(ratio), t_bounds=True)

    def standard_errors(self, trial: Trial, n_control: Array, n_arm: Array) -> Array:
        on_arm = treatment_sd_ratio(trial) ** 2 / n_arm.cumsum(axis=-1)
        return np.asarray(trial.sd * np.sqrt(1 / n_control.cumsum(axis=-1) + on_arm))

    def degrees_of_freedom(self, trial: Trial, n_control: Array, n_arm: Array, kept: Any) -> Array:
        return _satterthwaite(n_control, n_arm, treatment_sd_ratio(trial))

    def pools_variance(self, trial: Trial) -> bool:
        return False


def _satterthwaite(n_control: Array, n_arm: Array, ratio: float) -> Array:
    n_control, n_arm = n_control.cumsum(axis=-1), n_arm.cumsum(axis=-1)
    on_control, on_arm = 1 / n_control, ratio**2 / n_arm
    spread = on_control**2 / (n_control - 1) + on_arm**2 / (n_arm - 1)
    return np.asarray((on_control + on_arm) ** 2 / spread)
