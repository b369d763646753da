"""From the counts of independent batches of trials to estimates with standard errors."""

from dataclasses import dataclass

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.simulation import state
from mams_core.model.results import Estimate

_POWER_COLUMNS = {
    "pairwise": state.ARM_COLUMNS + state.REJECTED,
    "best": state.BEST,
    "any": state.ENDS_REJECTING,
    "all": state.ALL,
}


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
    """One scenario's counts, (batches, stages, columns), and the trials in each batch.

    If the trials were pushed towards an error, only the errors mean anything.
    """

    trials: Array
    counts: Array

    def __add__(self, other: "Tally") -> "Tally":
        trials = np.concatenate([self.trials, other.trials])
        return Tally(trials, np.concatenate([self.counts, other.counts]))

    def rate(self, counts: Array) -> Estimate:
        return ratio(counts, self.trials)

    def by_stage(self, column: int) -> list[Estimate]:
        return [self.rate(counts) for counts in self.counts[:, :, column].T]

    def errors(self) -> Array:
        """In each batch, the trials with a false rejection."""
        return np.asarray(self.counts[:, :, state.FIRST_ERROR].sum(axis=1))

    @property
    def fwer(self) -> Estimate:
        return self.spent[-1]

    @property
    def spent(self) -> tuple[Estimate, ...]:
        """The chance of a false rejection by each analysis."""
        rates = map(self.rate, self.counts[:, :, state.FIRST_ERROR].cumsum(axis=1).T)
        return tuple(Estimate(min(value, 1.0), se) for value, se in rates)

    def successes(self, power_type: str) -> Array:
        """In each batch, the trials that count towards this kind of power."""
        return np.asarray(self.counts[:, :, _POWER_COLUMNS[power_type]].sum(axis=1))

    def power(self, power_type: str) -> Estimate:
        return self.rate(self.successes(power_type))

    @property
    def ess(self) -> Estimate:
        return self.rate(self.counts[:, -1, state.PATIENTS])
