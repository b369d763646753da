"""Runs the trial kernel on independent batches of trials, and turns counts into estimates."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import gammaincinv, ndtr

from mams_core.engine import kernels
from mams_core.engine.compiling import Array, Kernel
from mams_core.engine.draws import SEQUENCE_LENGTH, mirror_for, scrambled
from mams_core.engine.kernels import BLOCK, NEVER, NODES
from mams_core.engine.plan import Plan, degrees_of_freedom, t_quantile
from mams_core.engine.scenarios import Scenario
from mams_core.engine.threads import in_parallel
from mams_core.model.results import Estimate

MIN_BATCHES = 32  # so that a standard error is itself known to about 13%
_TESTS = {"z": kernels.Z_TEST, "t": kernels.T_TEST, "quantile": kernels.QUANTILE_TEST}
_POWER_COLUMNS = {
    "pairwise": kernels.ARM_COLUMNS + kernels.REJECTED,
    "best": kernels.BEST,
    "any": kernels.FIRST_ANY,
    "all": kernels.ALL,
}


@lru_cache(maxsize=2048)
def _chi_row(df: float) -> Array:
    """The cube root of the χ² quantile, which is nearly linear in the normal score."""
    scores = np.linspace(-kernels.SCORE_LIMIT, kernels.SCORE_LIMIT, NODES + 1)
    return kernels.packed(np.cbrt(2 * gammaincinv(df / 2, ndtr(scores))) if df else 0 * scores)


def _kernel_plan(plan: Plan, ranks: bool) -> tuple[Array, Array, Array, int, bool, bool]:
    trial = plan.trial
    chi = np.zeros((trial.stages, trial.arms + 1, NODES), np.uint64)
    if trial.statistic != "z":
        for j, (n0, n) in enumerate(zip(plan.n_control, plan.n_arm, strict=True)):
            for left in range(1 if j else trial.arms, trial.arms + 1):
                chi[j, left] = _chi_row(n0 - 1 + left * (n - 1))

    # Substituted quantiles are tabulated against 1/df, between the most and fewest possible.
    low, high = (
        1 / degrees_of_freedom(trial.arms, plan.n_control, plan.n_arm, kept)
        for kept in (trial.arms, 1)
    )
    step = np.maximum(high - low, 1e-6 * low) / NODES
    bounds = np.column_stack([plan.efficacy, plan.futility])
    quantiles = np.zeros(NODES + 1)
    if trial.statistic == "quantile":
        inverse_df = low[:, None] + step[:, None] * np.arange(NODES + 1)
        quantiles = t_quantile(bounds[:, :, None], 1 / inverse_df[:, None, :])
    stages = np.column_stack([plan.n_control, plan.n_arm, plan.futility, plan.efficacy, low, step])
    return (
        stages.clip(-NEVER, NEVER),
        chi.ravel(),
        kernels.packed(quantiles.clip(-NEVER, NEVER)),
        _TESTS[trial.statistic],
        trial.stopping == "simultaneous",
        ranks or trial.power_type == "best",
    )


@dataclass(frozen=True)
class Batch:
    """One independent batch: counts (scenarios, stages, columns) and, if kept, total sizes."""

    trials: int
    counts: Array
    sizes: tuple[Array, Array] | None  # the distinct totals in the last scenario, and their counts


class Sampler:
    """Plays one plan under several scenarios, all on the same draws.

    Two things take time and are counted only on request: each trial's total size (`keep_sizes`),
    and "best" power for a trial that does not target it (`ranks`).
    """

    def __init__(
        self,
        plan: Plan,
        scenarios: Sequence[Scenario],
        *,
        keep_sizes: bool = False,
        ranks: bool = False,
    ) -> None:
        self.plan = plan
        self.scenarios = list(dict.fromkeys(scenarios))
        self.dimensions = plan.trial.stages * (plan.trial.arms + 2)
        self._keep_sizes = keep_sizes
        self._kernel_plan = _kernel_plan(plan, ranks)
        self._rows = np.array(
            [(s.assumed_sd, *s.adherence, *s.effects) for s in self.scenarios], float
        ).clip(max=NEVER)

    def fresh(self, key: np.uint64, lengths: Iterable[int], first: int = 0) -> Iterator[Batch]:
        """A batch of each length, from scrambles `first` onwards of the stream `key`."""
        mirror = mirror_for(self.plan.n_arm)

        def run(task: tuple[int, int]) -> Batch:
            number, trials = task
            source = (*scrambled(self.dimensions, key, number), mirror)
            return self._play(kernels.play_fresh, source, trials)

        return in_parallel(run, enumerate(lengths, first))

    def stored(self, draws: Array, within: Array | None = None, trials: int | None = None) -> Batch:
        """One batch on given draws, (blocks, dimensions, BLOCK), as `kernels.play` takes them."""
        if within is None:
            within = np.empty((len(draws), 0, BLOCK), np.float32)
        return self._play(kernels.play_stored, (draws, within), trials or len(draws) * BLOCK)

    def _play(self, kernel: Kernel, source: tuple[Array, ...], trials: int) -> Batch:
        arms, stages = self.plan.trial.arms, self.plan.trial.stages
        counts = np.zeros((len(self._rows), stages, kernels.ARM_COLUMNS + kernels.PER_ARM * arms))
        totals = np.empty((-(-trials // BLOCK), BLOCK * self._keep_sizes), np.int32)
        kernel(*source, trials, self._kernel_plan, self._rows, counts, totals)
        sizes = np.unique(totals.ravel()[:trials], return_counts=True) if self._keep_sizes else None
        return Batch(trials, counts, sizes)

    def tallies(self, batches: Iterable[Batch]) -> dict[Scenario, "Tally"]:
        kept = [(batch.trials, batch.counts) for batch in batches]
        trials = np.array([trials for trials, _ in kept], float)
        counts = np.array([counts for _, counts in kept])
        return {s: Tally(self.plan, trials, counts[:, i]) for i, s in enumerate(self.scenarios)}


def batch_lengths(replicates: int) -> list[int]:
    """Split trials into batches whose length is a power of two, where Sobol points do best."""
    length = min(1 << (replicates // MIN_BATCHES).bit_length() - 1, SEQUENCE_LENGTH)
    whole, rest = divmod(replicates, length)
    return [length] * whole + [rest] * (rest > 0)


def sample(
    plan: Plan, scenarios: Sequence[Scenario], replicates: int, key: np.uint64, ranks: bool = False
) -> dict[Scenario, "Tally"]:
    sampler = Sampler(plan, scenarios, ranks=ranks)
    return sampler.tallies(sampler.fresh(key, batch_lengths(replicates)))


def ratio(top: Array, bottom: Array) -> Estimate:
    """Σ top / Σ bottom over independent batches, with the delta-method standard error."""
    total, batches = bottom.sum(), len(bottom)
    if total == 0:
        return Estimate(np.nan, np.nan)
    value = top.sum() / total
    squares = np.square(top - value * bottom).sum() * batches / max(batches - 1, 1)
    return Estimate(float(value), float(np.sqrt(squares) / total))


@dataclass(frozen=True)
class Tally:
    """One scenario's counts, (batches, stages, columns), and the trials in each batch."""

    plan: Plan
    trials: Array
    counts: Array

    def __add__(self, other: "Tally") -> "Tally":
        trials = np.concatenate([self.trials, other.trials])
        return Tally(self.plan, trials, np.concatenate([self.counts, other.counts]))

    def rate(self, counts: Array) -> Estimate:
        return ratio(counts, self.trials)

    def by_stage(self, column: int) -> list[Estimate]:
        return [self.rate(counts) for counts in self.counts[:, :, column].T]

    def errors(self) -> Array:
        """In each batch, the trials with a false rejection."""
        return np.asarray(self.counts[:, :, kernels.FIRST_FALSE].sum(axis=1))

    @property
    def fwer(self) -> Estimate:
        return self.rate(self.errors())

    @property
    def spent(self) -> tuple[Estimate, ...]:
        """The chance of a false rejection by each analysis."""
        return tuple(map(self.rate, self.counts[:, :, kernels.FIRST_FALSE].cumsum(axis=1).T))

    def successes(self, power_type: str) -> Array:
        """In each batch, the trials that count towards this kind of power."""
        return np.asarray(self.counts[:, :, _POWER_COLUMNS[power_type]].sum(axis=1))

    def power(self, power_type: str) -> Estimate:
        return self.rate(self.successes(power_type))

    @property
    def ess(self) -> Estimate:
        control = self.counts[:, :, kernels.RUNNING] @ self.plan.n_control
        return self.rate(control + self.counts[:, :, kernels.ARMS_IN] @ self.plan.n_arm)
