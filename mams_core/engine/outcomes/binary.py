"""A binary outcome, compared by the score test."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from mams_core.engine import proportions
from mams_core.engine.compiling import Array
from mams_core.engine.integration.formulas import Noise, StandIn
from mams_core.engine.plan import Plan, standard_errors
from mams_core.engine.scenarios import Scenario
from mams_core.engine.simulation import binomial
from mams_core.engine.simulation.model import Model, blank_setups
from mams_core.model.derived import beyond_null, level, null_benefit
from mams_core.model.rates import good_rate, rate_range
from mams_core.model.trial import Trial

# The FWER ripples with the rate. On the arcsine scale the ripples' width and height both go as
# N^-½, for N patients in a comparison, so a step of this times N^-¼ misses a crest by about α/1000.
_STEP = 0.04
_MOST_RATES = 241


class Binary:
    is_own_stand_in = False
    is_discrete = True
    unknown = "control_rate"

    def model(self, plan: Plan, scenarios: Sequence[Scenario]) -> Model:
        trial, sizes = plan.trial, plan.sizes.astype(int)
        setups = blank_setups(plan, scenarios, width=trial.arms + 1)
        rates = np.array(
            [np.add(good_rate(trial, s.control_rate), (0, *s.effects)) for s in scenarios]
        )
        rates = rates.round(12).clip(0, 1)
        cells = np.stack(np.broadcast_arrays(sizes, rates[:, None]), axis=-1)
        distinct, rows = np.unique(cells.reshape(-1, 2), axis=0, return_inverse=True)
        centres, lines = zip(*(binomial.table_row(int(n), p) for n, p in distinct), strict=True)
        rows, used = rows.reshape(cells.shape[:-1]), np.s_[:, : trial.stages, : trial.arms + 1]
        setups["rows"][used], setups["centres"][used] = rows, np.array(centres)[rows]
        setups["rates"][:, : trial.arms + 1], setups["margin"] = rates, trial.margin or 0
        test = binomial.margin_test if trial.margin else binomial.score_test
        return Model(binomial.recruit, test, setups, np.concatenate(lines))

    def nulls(self, plan: Plan, global_null: Scenario) -> list[Scenario]:
        low, high = rate_range(plan.trial)
        ends = np.arcsin(np.sqrt([low, high]))
        step = _STEP * (plan.n_control.sum() + plan.n_arm.sum()) ** -0.25
        count = min(math.ceil((ends[1] - ends[0]) / step) + 1, _MOST_RATES)
        between = (
            (np.sin(np.linspace(ends[0], ends[1], count)[1:-1]) ** 2)
            .round(6)
            .clip(low, high)
            .tolist()
        )
        rates = dict.fromkeys([plan.trial.control_rate, low, *between, high])
        return [global_null._replace(control_rate=rate) for rate in rates]

    def stand_in(self, plans: Plan) -> StandIn:
        """With the SD that gives one comparison about its true power."""
        trial, (good, poor) = plans.trial, beyond_null(plans.trial)
        n_control, n_arm = (n.sum(axis=-1, keepdims=True) for n in (plans.n_control, plans.n_arm))
        control = good_rate(trial)
        tested = proportions.null_error(
            control + trial.delta1, control, n_arm, n_control, null_benefit(trial)
        )
        weights = -ndtri(level(trial) / trial.arms), ndtri(trial.power)
        true = self.standard_errors(trial, n_control, n_arm)
        error = (weights[0] * tested + weights[1] * true) / sum(weights)
        sd = error / standard_errors(n_control, n_arm)
        return StandIn(good / sd, poor / sd, Noise(), Noise(), t_bounds=False)

    def standard_errors(self, trial: Trial, n_control: Array, n_arm: Array) -> Array:
        """For a treatment with the worthwhile effect."""
        control = good_rate(trial)
        treated = min(control + trial.delta1, 1)
        variances = control * (1 - control) / n_control.cumsum(axis=-1)
        return np.asarray(np.sqrt(variances + treated * (1 - treated) / n_arm.cumsum(axis=-1)))

    def benefits_at(self, plan: Plan, statistics: Array) -> Array:
        control, null = good_rate(plan.trial), null_benefit(plan.trial)
        sizes = plan.n_arm.cumsum(), plan.n_control.cumsum()
        rates = proportions.crossing(
            lambda own: proportions.score(own, control, *sizes, null) >= statistics, 0.0, 1.0
        )
        return np.where(np.isnan(statistics), np.nan, (rates - control).round(10))

    def attainable_near(self, plan: Plan, stage: int, bound: float) -> Array:
        trial, (n_control, *on_arms) = plan.trial, plan.sizes[: stage + 1].sum(axis=0).tolist()
        common = int(n_control), null_benefit(trial), good_rate(trial)
        found = [proportions.attainable_near(bound, int(n), *common) for n in set(on_arms)]
        return np.unique(np.concatenate(found))

    def degrees_of_freedom(self, trial: Trial, n_control: Array, n_arm: Array, kept: Any) -> Array:
        return np.full(np.shape(n_arm), np.inf)

    def pools_variance(self, trial: Trial) -> bool:
        return False
