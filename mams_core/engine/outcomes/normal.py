"""A continuous outcome, compared by the t-test or the z-test."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mams_core.engine.compiling import NEVER, Array
from mams_core.engine.integration.formulas import Noise, StandIn
from mams_core.engine.integration.pooled_sd import expected_df
from mams_core.engine.outcomes.continuous import Continuous
from mams_core.engine.plan import Plan, degrees_of_freedom, standard_errors, t_quantile
from mams_core.engine.scenarios import EXTREME, Scenario, standardised
from mams_core.engine.simulation import by_group, lookup, patients, pooled
from mams_core.engine.simulation.model import NO_TABLE, Model, blank_setups
from mams_core.model.derived import beyond_null, has_t_bounds, null_benefit, treatment_sd_ratio
from mams_core.model.trial import Trial

DISTRIBUTIONS = {
    "normal": "Normal",
    "skewed": "Skewed (exponential, skewness 2)",
    "heavy-tailed": "Heavy-tailed (t with 5 degrees of freedom)",
}
_TESTS = {"z": pooled.Z_TEST, "t": pooled.T_TEST, "quantile": pooled.QUANTILE_TEST}


class Normal(Continuous):
    is_own_stand_in = True

    def model(self, plan: Plan, scenarios: Sequence[Scenario]) -> Model:
        plain = all(set(s.sd_ratios) <= {1} and s.distribution == "normal" for s in scenarios)
        fast = plain and plan.resize is None
        return pooled_model(plan, scenarios) if fast else by_group_model(plan, scenarios)

    def nulls(self, plan: Plan, global_null: Scenario) -> list[Scenario]:
        return [global_null]

    def stand_in(self, plans: Plan) -> StandIn:
        return pooled_stand_in(plans, plans.trial.sd)

    def standard_errors(self, trial: Trial, n_control: Array, n_arm: Array) -> Array:
        return trial.sd * standard_errors(n_control, n_arm)

    def degrees_of_freedom(self, trial: Trial, n_control: Array, n_arm: Array, kept: Any) -> Array:
        return degrees_of_freedom(trial.arms, n_control, n_arm, kept)

    def pools_variance(self, trial: Trial) -> bool:
        return trial.statistic != "z"


def pooled_stand_in(plans: Plan, sd: float) -> StandIn:
    trial = plans.trial
    good, poor = (standardised(delta, sd) for delta in beyond_null(trial))
    if trial.statistic == "z":
        return StandIn(good, poor, Noise(), Noise(), t_bounds=False)
    rivals = good if trial.power_type in ("any", "all") else poor
    dfs = expected_df(plans, 0, 0, not trial.non_binding), expected_df(plans, good, rivals)
    return StandIn(good, poor, Noise(dfs[0]), Noise(dfs[1]), has_t_bounds(trial))


def pooled_model(plan: Plan, scenarios: Sequence[Scenario]) -> Model:
    setups = normal_setups(plan, scenarios, width=plan.trial.arms + 2)
    return Model(pooled.recruit, pooled.test, setups, _quantile_table(plan, setups))


def by_group_model(plan: Plan, scenarios: Sequence[Scenario]) -> Model:
    setups = normal_setups(plan, scenarios, width=2 * (plan.trial.arms + 1))
    return Model(by_group.recruit, by_group.pooled_test, setups, _quantile_table(plan, setups))


def normal_setups(plan: Plan, scenarios: Sequence[Scenario], width: int) -> Array:
    trial, setups = plan.trial, blank_setups(plan, scenarios, width)
    arms = slice(1, trial.arms + 1)
    sds = [scenario.sd or trial.sd for scenario in scenarios]
    setups["effects"][:, arms] = [
        [standardised(effect - null_benefit(trial), sd) for effect in scenario.effects]
        for scenario, sd in zip(scenarios, sds, strict=True)
    ]
    if plan.resize is not None:  # nothing else sees the margin
        setups["margin"] = [standardised(-null_benefit(trial), sd) for sd in sds]
    setups["sds"] = 1
    setups["sds"][:, arms] = [
        s.sd_ratios or (treatment_sd_ratio(trial),) * trial.arms for s in scenarios
    ]
    # Effects are benefits, so a long upper tail points the other way when lower is better.
    shapes = {
        "normal": patients.NORMAL,
        "skewed": patients.SKEWED_DOWN if trial.lower_is_better else patients.SKEWED_UP,
        "heavy-tailed": patients.HEAVY_TAILED,
    }
    setups["shape"] = [shapes[scenario.distribution] for scenario in scenarios]
    setups["test"] = _TESTS.get(trial.statistic, pooled.T_TEST)
    if trial.statistic == "z" or plan.resize is not None:
        setups["assumed_sd"] = [max(standardised(trial.sd, sd), EXTREME**-2) for sd in sds]
    return setups


def _quantile_table(plan: Plan, setups: Array) -> Array:
    """Each bound's t quantile against 1 / df, between the most and fewest possible."""
    if plan.trial.statistic != "quantile":
        return NO_TABLE
    sizes = plan.sizes
    leanest = np.append(sizes[0].sum(), sizes[1:, 0] + sizes[1:, 1:].min(axis=1))
    low, high = (1 / (np.cumsum(new) - sizes.shape[1]) for new in (sizes.sum(axis=1), leanest))
    step = np.maximum(high - low, 1e-6 * low) / lookup.NODES
    setups["inverse_df"][:, : len(sizes)] = np.column_stack([low, step])
    inverse_df = low[:, None] + step[:, None] * np.arange(lookup.NODES + 1)
    bounds = np.column_stack([plan.efficacy, plan.futility])
    return lookup.packed(
        t_quantile(bounds[:, :, None], 1 / inverse_df[:, None]).clip(-NEVER, NEVER)
    )
