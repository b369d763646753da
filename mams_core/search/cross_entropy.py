"""The paper's own search: cross-entropy on a penalised objective over 100,000 fixed trials."""

import numpy as np

from mams_core.engine.draws import stored_trials, stream
from mams_core.engine.figures import normalised_weights, tallied
from mams_core.engine.plan import Plan
from mams_core.engine.sampling import Sampler
from mams_core.engine.scenarios import Scenarios, null_scenarios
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
_SETTLED = 3e-4  # the elite's relative spread


def cross_entropy(trial: Trial) -> Design:
    """The best design seen. It is fitted to its own sample, so it may miss α or the power."""
    generator = np.random.default_rng(int(stream("cross-entropy", trial.seed)))
    allocation = Allocation.of_trial(trial)
    shape = Boundaries(trial, allocation)
    single = single_stage_design(trial)
    smallest, largest = _size_range(trial, allocation)
    draws = stored_trials(
        trial.arms, allocation.multiples, _TRIALS, stream("fixed trials", trial.seed)
    )
    weights = normalised_weights(trial)

    def penalised(plan: Plan) -> float:
        if (plan.futility > plan.efficacy).any():
            return np.inf
        nulls = null_scenarios(plan)
        sampler = Sampler(plan, nulls + Scenarios.of(trial, nulls[0].adherence).listed())
        tallies = sampler.tallies([sampler.stored(draws, trials=_TRIALS)])
        worst = max(nulls, key=lambda null: tallies[null].fwer.value)
        figures = tallied(Scenarios.of(trial, worst.adherence), tallies)
        excess = max(figures.fwer.value / trial.alpha - 1, 0)
        excess += max((1 - figures.power.value) / (1 - trial.power) - 1, 0)
        return figures.objective(weights) + single.max_n * excess

    # A candidate is the bounds' parameters and then n, drawn from one normal law and rounded.
    # The full covariance lets the search follow the narrow valley along which they trade off.
    n = np.clip(1.1 * single.n_per_arm[0] / allocation.multiples.sum(), smallest, largest)
    mean = np.append(shape.start, n)
    covariance = np.diag(np.append(np.full(len(shape.start), 0.4), 0.15 * n + 0.5) ** 2)
    ranges = np.vstack([shape.ranges, (smallest, largest)]).T
    population = 30 * len(mean)
    best_score, best = np.inf, None
    for generation in range(_MOST_GENERATIONS):
        report(generation / _MOST_GENERATIONS, f"Cross-entropy search, generation {generation + 1}")
        candidates = generator.multivariate_normal(mean, covariance, population).clip(*ranges)
        plans = [
            three_decimals(shape.plan(row[:-1], *allocation.whole(round(row[-1]))))
            for row in candidates
        ]
        scores = np.array(list(in_parallel(penalised, plans)))
        elite = np.argsort(scores, kind="stable")[: int(_ELITE * population)]
        if scores[elite[0]] < best_score:
            best_score, best = scores[elite[0]], plans[elite[0]]
        steps = candidates[elite] - mean  # from the old mean, which keeps it from closing in early
        mean = mean + steps.mean(axis=0)
        covariance += _SMOOTHING * (steps.T @ steps / len(elite) - covariance)
        if settled := scores[elite[-1]] < (1 + _SETTLED) * scores[elite[0]]:
            break
    if best is None:
        raise NoDesignError("The futility bound [futility] is above every efficacy bound tried.")
    return best.design("search", () if settled else ("iterations",))


def _size_range(trial: Trial, allocation: Allocation) -> tuple[int, int]:
    smallest = trial.n or limits.MIN_N
    largest = allocation.largest_n(trial.max_total or limits.MAX_TOTAL, trial.n or limits.MAX_N)
    if largest < smallest:
        raise NoDesignError("The cap on the total size [max_total] is too small for any design.")
    return smallest, largest
