"""The four figures that a design is judged by, at the precision asked for."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mams_core.engine import one_stage
from mams_core.engine.compiling import Array
from mams_core.engine.draws import SEQUENCE_LENGTH
from mams_core.engine.integration import Integral, integrate, spending
from mams_core.engine.paths import coarse_paths, lattice_paths, sobol_paths
from mams_core.engine.plan import Plan
from mams_core.engine.pooling import expected_df
from mams_core.engine.sampling import MIN_BATCHES, Sampler, Tally, sample
from mams_core.engine.scenarios import (
    FOLLOWED,
    Adherence,
    Scenario,
    Scenarios,
    adherences,
    null_scenarios,
)
from mams_core.engine.worst import worst_of
from mams_core.model.results import Estimate
from mams_core.model.trial import Trial

_SE_PER_SD = 0.00005 / math.sqrt(0.05 * 0.95)
_SCRAMBLES = 8
_QUICK_POINTS = 1024
_RARE = 1e-4
_LONGEST_RACE = 1 << 22


def target_se(chance: float) -> float:
    """The standard error that a reported chance is simulated to: 0.00005 at 0.05."""
    return _SE_PER_SD * math.sqrt(chance * (1 - chance))


def normalised_weights(trial: Trial) -> Array:
    weights = np.array(trial.weights) / max(trial.weights)
    return np.asarray(weights / weights.sum())


@dataclass(frozen=True)
class Figures:
    """`spent` is the FWER by each analysis, with futility followed as `adherence` says."""

    spent: tuple[Estimate, ...]
    power: Estimate
    ess_null: Estimate
    ess_alt: Estimate
    max_n: float
    replicates: int = 0
    adherence: Adherence = FOLLOWED

    @property
    def fwer(self) -> Estimate:
        return self.spent[-1]

    def objective(self, weights: Array) -> float:
        return float(weights @ (self.ess_null.value, self.ess_alt.value, self.max_n))


def tallied(scenarios: Scenarios, tallies: dict[Scenario, Tally]) -> Figures:
    null = tallies[scenarios.fwer]
    return Figures(
        null.spent,
        tallies[scenarios.power].power(null.plan.trial.power_type),
        tallies[scenarios.null].ess,
        tallies[scenarios.alt].ess,
        null.plan.max_n,
        int(null.trials.sum()),
        scenarios.fwer.adherence,
    )


def worst_adherence(plan: Plan, key: np.uint64, replicates: int | None = None) -> Adherence:
    """The way of following futility that gives the largest FWER."""
    return worst_of(
        plan,
        null_scenarios(plan),
        Tally.errors,
        tolerance=target_se(plan.trial.alpha),
        most_trials=replicates or _LONGEST_RACE,
        key=key,
    ).adherence


def _sums(null: Integral, alternative: Integral | None = None) -> list[Any]:
    trial, alternative = null.trial, alternative or null
    return [
        null.spending_sums(follows_futility=not trial.non_binding),
        alternative.power(trial.power_type),
        null.ess(0.0, 0.0),
        alternative.ess(null.good, null.poor),
    ]


def _pooled(plan: Plan, repeats: list[list[Any]], rare: float) -> Figures:
    """From one or more sets of `_sums`. The spread between sets estimates the integration error."""
    table = np.array([[*np.cumsum(spending(sums[0], rare)), *sums[1:]] for sums in repeats])
    count = len(table)
    errors = table.std(axis=0, ddof=1) / math.sqrt(count) if count > 1 else 0 * table[0]
    table[:, :-2] = np.minimum(table[:, :-2], 1)
    *spent, power, null, alt = map(Estimate, (table.sum(axis=0) / count).tolist(), errors.tolist())
    return Figures(tuple(spent), power, null, alt, plan.max_n, 0, adherences(plan)[0])


def approximate(plan: Plan) -> Figures:
    """Quick, smooth in the sizes and bounds, and a few per cent out: for steering only."""
    trial = plan.trial
    paths = coarse_paths(trial.arms, trial.stages, trial.statistic == "z")
    if trial.statistic == "z":
        return _pooled(plan, [_sums(Integral(plan, paths))], rare=np.inf)
    null_df = expected_df(plan, 0, 0, not trial.non_binding)
    null = Integral(plan, paths, null_df)
    df = expected_df(
        plan, null.good, null.good if trial.power_type in ("any", "all") else null.poor
    )
    alternative = null if (df == null_df).all() else Integral(plan, paths, df)
    return _pooled(plan, [_sums(null, alternative)], rare=np.inf)


def measure(plan: Plan, key: np.uint64, replicates: int | None = None) -> Figures:
    """Exact for one stage, integrated for z and simulated otherwise, to `target_se`.

    Given `replicates`, that many trials are simulated, and integration too is cut short.
    """
    if plan.trial.stages == 1:
        fwer, power = one_stage.fwer(plan), one_stage.power(plan, plan.trial.power_type)
        size = Estimate(plan.max_n, 0.0)
        return Figures((Estimate(fwer, 0.0),), Estimate(power, 0.0), size, size, plan.max_n)
    if plan.trial.statistic == "z":
        return _integrated(plan, quickly=replicates is not None)
    return _simulated(plan, key, replicates)


def _integrated(plan: Plan, quickly: bool) -> Figures:
    trial = plan.trial
    lattice = lattice_paths(trial.arms, plan.n_control, plan.n_arm)
    if lattice and not (quickly and len(lattice.weights) > _QUICK_POINTS * _SCRAMBLES):
        return _pooled(plan, [integrate(plan, lattice, _sums)], _RARE)
    points = _QUICK_POINTS if quickly else 4 * _QUICK_POINTS
    while True:
        scrambles = (sobol_paths(trial.stages, points, number) for number in range(_SCRAMBLES))
        figures = _pooled(plan, [integrate(plan, paths, _sums) for paths in scrambles], _RARE)
        shortfall = max(
            _shortfall(figures.fwer, trial.alpha), _shortfall(figures.power, trial.power)
        )
        if quickly or shortfall <= 0.25 or points == SEQUENCE_LENGTH:
            return figures
        points *= 4


def _simulated(plan: Plan, key: np.uint64, replicates: int | None) -> Figures:
    trial = plan.trial
    scenarios = Scenarios.of(trial, worst_adherence(plan, key, replicates))
    tallies = sample(plan, scenarios.listed(), replicates or MIN_BATCHES * SEQUENCE_LENGTH, key)
    while True:
        figures = tallied(scenarios, tallies)
        shortfalls = {
            state: _shortfall(estimate, aim) * (1 + len(tallies[state].trials) ** -0.5)
            for state, estimate, aim in (
                (scenarios.fwer, figures.fwer, trial.alpha),
                (scenarios.power, figures.power, trial.power),
            )
        }  # with room for the standard error's own error, lest a lucky low one end the run
        wanted = {
            state: math.ceil(len(tallies[state].trials) * (1.03 * shortfall - 1))
            for state, shortfall in shortfalls.items()
            if shortfall > 1
        }
        if replicates or not wanted:
            return figures
        sampler = Sampler(plan, list(wanted))
        done = max(len(tally.trials) for tally in tallies.values())
        batches = sampler.fresh(key, [SEQUENCE_LENGTH] * min(wanted.values()), first=done)
        for state, tally in sampler.tallies(batches).items():
            tallies[state] += tally


def _shortfall(estimate: Estimate, aim: float) -> float:
    """How many times as many trials the estimate needs. One far from its aim needs fewer."""
    far = target_se(estimate.value) > 1.1 * target_se(aim)
    return (estimate.se / target_se(estimate.value if far else aim)) ** 2
