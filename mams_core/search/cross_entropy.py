"""The paper's own search: cross-entropy on a penalised objective over 100,000 fixed trials."""

import numpy as np

from mams_core.engine.draws import stream
from mams_core.engine.figures import Scenarios, normalised_weights
from mams_core.engine.kernels import BLOCK, Array
from mams_core.engine.plan import Plan
from mams_core.engine.sampling import Sampler
from mams_core.engine.threads import in_parallel
from mams_core.model import limits
from mams_core.model.design import Design
from mams_core.model.errors import NoDesignError
from mams_core.model.progress import report
from mams_core.model.trial import Trial
from mams_core.search.allocation import Allocation
from mams_core.search.calibration import three_decimals
from mams_core.search.families import Boundaries
from mams_core.search.yardsticks import single_stage_design

_TRIALS = 100_000
_ELITE = 0.15
_SMOOTHING = 0.6  # the share of each generation's distribution that its elite decides
_MOST_GENERATIONS = 60
_SETTLED = 0.01


def cross_entropy(trial: Trial) -> Design:
    """The best design seen. It is fitted to its own sample, so it may miss α or the power."""
    generator = np.random.default_rng(int(stream("cross-entropy", trial.seed)))
    allocation = Allocation.of_trial(trial)
    shape = Boundaries(trial, allocation)
    single = single_stage_design(trial)
    sizes = _candidate_sizes(trial, allocation, single.n_per_arm[0])
    dimensions = trial.stages * (trial.arms + 2)
    draws = generator.standard_normal((-(-_TRIALS // BLOCK), dimensions, BLOCK), dtype=np.float32)
    scenarios, weights = Scenarios.of(trial), normalised_weights(trial)

    def penalised(plan: Plan) -> float:
        if (plan.futility > plan.efficacy).any():
            return np.inf
        sampler = Sampler(plan, scenarios.listed())
        figures = scenarios.figures(sampler.tallies([sampler.stored(draws, trials=_TRIALS)]))
        excess = max(figures.fwer.value / trial.alpha - 1, 0)
        excess += max((1 - figures.power.value) / (1 - trial.power) - 1, 0)
        return figures.objective(weights) + single.max_n * excess

    population = 60 + 30 * len(shape.start)
    chances = np.full(len(sizes), 1 / len(sizes))
    mean, spread = shape.start, np.full(len(shape.start), 0.5)
    best_score, best = np.inf, None
    for generation in range(_MOST_GENERATIONS):
        report(generation / _MOST_GENERATIONS, f"Cross-entropy search, generation {generation + 1}")
        picks = generator.choice(len(sizes), population, p=chances)
        parameters = generator.normal(mean, spread, (population, len(mean))).clip(*shape.ranges.T)
        plans = [
            three_decimals(shape.plan(row, *allocation.whole(sizes[pick])))
            for row, pick in zip(parameters, picks, strict=True)
        ]
        scores = np.array(list(in_parallel(penalised, plans)))
        elite = np.argsort(scores, kind="stable")[: int(_ELITE * population)]
        if scores[elite[0]] < best_score:
            best_score, best = scores[elite[0]], plans[elite[0]]
        shares = np.bincount(picks[elite], minlength=len(sizes)) / len(elite)
        chances = chances + _SMOOTHING / 2 * (shares - chances)
        mean = mean + _SMOOTHING * (parameters[elite].mean(axis=0) - mean)
        spread = spread + _SMOOTHING * (parameters[elite].std(axis=0) - spread)
        if settled := spread.max() < _SETTLED or np.ptp(scores[elite]) < 2e-4 * best_score:
            break
    if best is None:
        raise NoDesignError("The futility bound [futility] is above every efficacy bound tried.")
    return best.design("search", () if settled else ("iterations",))


def _candidate_sizes(trial: Trial, allocation: Allocation, single_stage_n: int) -> Array:
    """Up to 40 values of n, whose maximum per arm is from 0.9 to 1.5 single-stage sizes."""
    largest = allocation.largest_n(trial.max_total or limits.MAX_TOTAL, limits.MAX_N)
    if largest < (trial.n or limits.MIN_N):
        raise NoDesignError("The cap on the total size [max_total] is too small for any design.")
    if trial.n is not None:
        return np.array([trial.n])
    even = single_stage_n / allocation.multiples.sum()
    sizes = np.linspace(0.9 * even, 1.5 * even + 3, 40).round().clip(limits.MIN_N, largest)
    return np.unique(sizes.astype(int))
