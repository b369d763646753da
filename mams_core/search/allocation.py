"""From the first-stage group size n to the size of every group."""

from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.model.derived import relative_stage_sizes
from mams_core.model.rounding import as_meant, round_up
from mams_core.model.trial import Trial


@dataclass(frozen=True, eq=False)
class Allocation:
    """By stage: an arm's size as a multiple of n, and control patients for each of the arm's."""

    arms: int
    multiples: Array
    ratios: Array

    @classmethod
    def of_trial(cls, trial: Trial) -> "Allocation":
        """For a ratio that is to be optimised, this is where the search starts."""
        sizes = np.array(relative_stage_sizes(trial))
        named = {"sqrt": trial.arms**0.5, "optimal": trial.arms**0.4}
        ratio = trial.control_ratio
        ratios = np.full(trial.stages, named[ratio] if isinstance(ratio, str) else as_meant(ratio))
        return cls(trial.arms, sizes / sizes[0], ratios)

    @classmethod
    def of_plan(cls, plan: Plan) -> "Allocation":
        return cls(plan.trial.arms, plan.n_arm / plan.n_arm[0], plan.n_control / plan.n_arm)

    def with_ratio(self, ratio: float) -> "Allocation":
        return Allocation(self.arms, self.multiples, np.full(len(self.multiples), ratio))

    def continuous(self, n: Array | float) -> tuple[Array, Array]:
        """Control and arm sizes, with fractions of patients."""
        return n * self.multiples * self.ratios, n * self.multiples

    def whole(self, n: float) -> tuple[Array, Array]:
        """Each arm's sizes rounded up, and then control's."""
        n_arm = np.array([round_up(size) for size in n * self.multiples], float)
        return np.array([round_up(size) for size in n_arm * self.ratios], float), n_arm

    def total(self, n: int) -> int:
        n_control, n_arm = self.whole(n)
        return int(n_control.sum() + self.arms * n_arm.sum())

    def largest_n(self, total: int, limit: int) -> int:
        """The largest n, up to `limit`, whose maximum size is within `total`; or else 0."""
        return bisect_right(range(1, limit + 1), total, key=self.total)
