"""A plan's figures, by the best method that there is for it, at the precision asked for."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.figures import Figures, Rates, shortfall, tallied, target_se
from mams_core.engine.integration import known_variance, one_stage
from mams_core.engine.integration.formulas import Sums, expected_size
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import Plan
from mams_core.engine.promises import Scenarios, adherences
from mams_core.engine.sampling import MIN_BATCHES, Sampler, sample
from mams_core.engine.scenarios import Scenario, null_effects
from mams_core.engine.simulation.tally import Tally
from mams_core.engine.sobol import stream
from mams_core.engine.worst import worst_alternative, worst_null
from mams_core.model.derived import level
from mams_core.model.results import Estimate
from mams_core.model.trial import Trial

# Trials in a batch, such that the first MIN_BATCHES nearly give the precision for most designs.
# The FWER is so cheap that it usually gets more, which narrows the search's margin.
_BATCH = 1 << 15
_SIZE_TRIALS = 1 << 18  # give an expected size to about 0.01%
_INTEGRATION_SLACK = 0.5  # of the precision of a simulation, since integration gets it cheaply
_KNOWN_VARIANCE_SLACK = 0.5  # so that a simulated z design matches published ones to 0.002
_QUICK_SLACK = 8.0
_OTHER_SIDE_TRIALS = 1 << 21


def is_plain(trial: Trial) -> bool:
    """Whether integration treats the trial as it is, and not a stand-in for it."""
    return outcome_of(trial).is_own_stand_in and trial.sd_range is None and not trial.keep


def is_simulated(plan: Plan) -> bool:
    trial = plan.trial
    if not is_plain(trial):
        return True
    return trial.stages > 1 and not (trial.statistic == "z" and known_variance.is_cheap(plan))


def measure(plan: Plan, key: np.uint64) -> Figures:
    """All four figures, at the precision that they are reported to."""
    figures = measure_rates(plan, key)
    if not isinstance(figures, Figures):
        states = figures.scenarios.null, figures.scenarios.alt
        tallies = sample(plan, states, _SIZE_TRIALS, stream("sizes", key))
        null, alt = (tallies[state].ess for state in states)
        figures = Figures(**vars(figures), ess_null=null, ess_alt=alt, max_n=float(plan.max_n))
    return _both_sides(plan, figures, key, _OTHER_SIDE_TRIALS)


def _both_sides(plan: Plan, worse: Figures, key: np.uint64, trials: int) -> Figures:
    """From the figures for the direction with more errors, those for either direction."""
    if plan.trial.sides == 1:
        return worse
    null = worse.scenarios.fwer
    null = null._replace(side="benefit") if null.side == "either" else null  # as integrated
    other = null._replace(side="benefit" if null.side == "harm" else "harm")
    either = null._replace(side="either")
    tallies = sample(plan, [null, other, either], trials, stream("sides", key), pushed=True)

    def after(scenario: Scenario) -> Array:
        """Its difference from `worse`, on common draws, is far more precise than it is itself."""
        return np.array(tallies[scenario].spent)[:, 0] - np.array(tallies[null].spent)[:, 0]

    values, errors = np.array(worse.spent).T
    lesser = np.minimum(
        np.array(tallies[other].spent), np.column_stack([values, np.ones_like(values)])
    )
    both = np.minimum(values + after(either), values + lesser[:, 0]), np.hypot(errors, lesser[:, 1])
    rates = replace(worse, spent=(*map(Estimate, *lesser.T.tolist()),))
    return replace(
        worse,
        spent=(*map(Estimate, *np.array(both).tolist()),),
        scenarios=worse.scenarios._replace(fwer=either),
        directions=(rates, worse) if null.side == "harm" else (worse, rates),
    )


def measure_rates(plan: Plan, key: np.uint64, slack: float = 1.0) -> Rates:
    """The FWER and power, each under its worst scenario, to `slack` times `target_se`."""
    if not is_simulated(plan):
        return _calculated(plan, slack)
    trial, scenarios = plan.trial, worst_scenarios(plan, key, slack)
    finer = slack * (_KNOWN_VARIANCE_SLACK if trial.keep and trial.statistic == "z" else 1)
    errors = _precise_tally(
        Sampler(plan, [scenarios.fwer], pushed=True),
        lambda tally: shortfall(tally.fwer, level(trial)) / finer**2,
        _BATCH / finer**2,
        stream("errors", key),
    )
    successes = _precise_tally(
        Sampler(plan, [scenarios.power]),
        lambda tally: shortfall(tally.power(trial.power_type), trial.power) / slack**2,
        _BATCH / slack**2,
        key,
    )
    return Rates(
        spent=errors.spent,
        power=successes.power(trial.power_type),
        scenarios=scenarios,
        replicates=int(errors.trials.sum()),
    )


def measure_with(plan: Plan, key: np.uint64, replicates: int) -> Figures:
    """From just this many plain trials. Integration too is cut short."""
    if not is_simulated(plan):
        return _both_sides(plan, _calculated(plan, _QUICK_SLACK), key, replicates)
    scenarios = worst_scenarios(plan, key, slack_for(replicates))
    figures = tallied(plan, scenarios, sample(plan, scenarios, replicates, key))
    return _both_sides(plan, figures, key, replicates)


def slack_for(replicates: int) -> float:
    """About how many times `target_se` the standard error from this many plain trials is."""
    return max(math.sqrt(4e6 / replicates), 1)


def worst_scenarios(plan: Plan, key: np.uint64, slack: float = 1.0) -> Scenarios:
    """The expected sizes are always for the world as assumed."""
    trial = plan.trial
    return Scenarios.of(trial, adherences(plan)[0])._replace(
        fwer=worst_null(plan, null_effects(trial), slack * target_se(level(trial)), key),
        power=worst_alternative(plan, slack * target_se(trial.power), key),
    )


def _power_of_two(count: float) -> int:
    return 1 << math.ceil(math.log2(count))


def _precise_tally(
    sampler: Sampler, lack: Callable[[Tally], float], length: float, key: np.uint64
) -> Tally:
    """Batches are added until `lack`, the ratio of the trials needed to those run, is below 1."""

    def batches(count: int, first: int) -> Tally:
        tallies: dict[Scenario, Tally] = sampler.fresh(key, [_power_of_two(length)] * count, first)
        return next(iter(tallies.values()))

    tally = batches(MIN_BATCHES, 0)
    while True:
        done = len(tally.trials)
        # With room for the standard error's own error, lest a lucky low one end the run.
        needed = done * lack(tally) * (1 + done**-0.5)
        if needed <= done:
            return tally
        tally += batches(math.ceil(1.03 * needed) - done, done)


def _calculated(plan: Plan, slack: float) -> Figures:
    trial = plan.trial
    *spent, power, null, alt = _exact(plan) if trial.stages == 1 else _integrated(plan, slack)
    return Figures(
        spent=tuple(spent),
        power=power,
        scenarios=Scenarios.of(trial, adherences(plan)[0]),
        ess_null=null,
        ess_alt=alt,
        max_n=float(plan.max_n),
    )


def _exact(plan: Plan) -> list[Estimate]:
    values = one_stage.fwer(plan), one_stage.power(plan, plan.trial.power_type)
    return [Estimate(float(value), 0.0) for value in (*values, plan.max_n, plan.max_n)]


def _integrated(plan: Plan, slack: float) -> list[Estimate]:
    trial = plan.trial
    stand_in = outcome_of(trial).stand_in(plan[None])
    for repeats in known_variance.refinements(plan, stand_in, quickly=slack > 1):
        estimates = _mean_and_error(plan, repeats)
        fwer, power = estimates[-4:-2]
        lack = max(shortfall(fwer, level(trial)), shortfall(power, trial.power))
        if slack > 1 or lack <= _INTEGRATION_SLACK**2:
            break
    return estimates


def _mean_and_error(plan: Plan, repeats: list[Sums]) -> list[Estimate]:
    """The spread between scrambles estimates the integration error."""
    table = np.array(
        [
            [
                *r.spent_at(exact=True)[0].cumsum(),
                *r.power,
                *(expected_size(plan, p)[0] for p in (r.in_null, r.in_alt)),
            ]
            for r in repeats
        ]
    )
    count = len(table)
    errors = table.std(axis=0, ddof=1) / math.sqrt(count) if count > 1 else 0 * table[0]
    table[:, :-2] = np.minimum(table[:, :-2], 1)
    return [*map(Estimate, (table.sum(axis=0) / count).tolist(), errors.tolist())]
