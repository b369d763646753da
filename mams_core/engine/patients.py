"""Draws for trials that break the t-test's assumptions: unequal SDs, skew or heavy tails.

They are reduced to each group's mean and sum of squares, and then go through the usual kernel.
"""

from collections.abc import Iterator

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.kernels import BLOCK
from mams_core.engine.sampling import MIN_BATCHES, Batch, Sampler
from mams_core.engine.threads import in_parallel
from mams_core.model.kinds import Choice, Field

DISTRIBUTIONS = {
    "normal": "Normal",
    "skewed": "Skewed (exponential, skewness 2)",
    "heavy-tailed": "Heavy-tailed (t with 5 degrees of freedom)",
}
DISTRIBUTION = Field("distribution", "Distribution of the outcome", Choice(DISTRIBUTIONS))
MOST_PATIENT_DRAWS = 2_000_000_000
_AT_ONCE = 1 << 18  # patients drawn in one array
_LONGEST_BATCH = 4096


def patient_batches(
    sampler: Sampler, sds: Array, distribution: str, replicates: int, key: np.uint64
) -> Iterator[Batch]:
    """Pseudo-random batches; `sds` are relative to the SD in which the scenarios are given."""
    plan, arms = sampler.plan, sampler.plan.trial.arms
    if DISTRIBUTION.check(distribution) != "normal" and (
        replicates * plan.max_n > MOST_PATIENT_DRAWS
    ):
        raise DISTRIBUTION.error(
            f"needs a draw for every patient, and at most {MOST_PATIENT_DRAWS:,} are allowed: "
            f"use {int(MOST_PATIENT_DRAWS // plan.max_n):,} replicates or fewer."
        )
    length = min(replicates // MIN_BATCHES, _LONGEST_BATCH)
    # Effects are benefits, so a long upper tail points the other way when lower is better.
    sign = -1 if plan.trial.lower_is_better else 1

    def run(start: int) -> Batch:
        generator = np.random.default_rng([int(key), start])
        trials = min(length, replicates - start)
        blocks = -(-trials // BLOCK)
        summaries = np.zeros((2, sampler.dimensions, blocks * BLOCK), np.float32)
        for j, sizes in enumerate(zip(plan.n_control, plan.n_arm, strict=True)):
            for k, sd in enumerate(sds):
                score, squares = _group(generator, int(sizes[k > 0]), trials, distribution)
                summaries[:, j * (arms + 2) + k, :trials] = sign * sd * score, sd * sd * squares
        draws, within = summaries.reshape(2, -1, blocks, BLOCK).transpose(0, 2, 1, 3).copy()
        return sampler.stored(draws, within, trials)

    return in_parallel(run, range(0, replicates, length))


def _group(
    generator: np.random.Generator, n: int, trials: int, distribution: str
) -> tuple[Array, Array]:
    """√n times the mean, and the sum of squares, of n outcomes with mean 0 and SD 1."""
    if distribution == "normal":
        return generator.standard_normal(trials), generator.gamma((n - 1) / 2, 2, trials)
    total, squares = np.zeros((2, trials))
    step = max(_AT_ONCE // trials, 1)
    for done in range(0, n, step):
        shape = min(step, n - done), trials
        if distribution == "skewed":
            outcomes = generator.standard_exponential(shape) - 1
        else:
            outcomes = generator.standard_t(5, shape) * 0.6**0.5
        total += outcomes.sum(axis=0)
        squares += np.einsum("it,it->t", outcomes, outcomes)
    return total / n**0.5, np.maximum(squares - total**2 / n, 0)
