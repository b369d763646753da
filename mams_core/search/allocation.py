"""From the first-stage group size n to the size of every group."""

from bisect import bisect_right
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mams_core.engine.compiling import Array
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import Plan
from mams_core.engine.scenarios import standardised
from mams_core.model.derived import (
    beyond_null,
    fewest_on_control,
    level,
    most_arms,
    relative_stage_sizes,
)
from mams_core.model.rounding import as_meant, round_up
from mams_core.model.trial import Trial

_LARGE_N = 1000  # at which no group is at its floor
_TINIEST_EFFECT = 1e-6


@dataclass(frozen=True, eq=False)
class Allocation:
    """By stage: an arm's size as a multiple of n, and control patients for each of the arm's."""

    arms: Array  # the most in each stage
    multiples: Array
    ratios: Array
    fewest: int  # on control in stage 1

    @classmethod
    def of_trial(cls, trial: Trial) -> "Allocation":
        """For a ratio that is to be optimised, this is where the search starts."""
        sizes = np.array(relative_stage_sizes(trial))
        named = {"sqrt": trial.arms**0.5, "optimal": trial.arms**0.4}
        ratio = trial.control_ratio
        ratios = np.full(trial.stages, named[ratio] if isinstance(ratio, str) else as_meant(ratio))
        return cls(np.array(most_arms(trial)), sizes / sizes[0], ratios, fewest_on_control(trial))

    @classmethod
    def of_plan(cls, plan: Plan) -> "Allocation":
        shares = plan.n_arm / plan.n_arm[0], plan.n_control / plan.n_arm
        return cls(np.array(most_arms(plan.trial)), *shares, fewest_on_control(plan.trial))

    def with_ratio(self, ratio: float) -> "Allocation":
        return replace(self, ratios=np.full(len(self.multiples), ratio))

    def continuous(self, n: Array | float, factor: Array | float = 1.0) -> tuple[Array, Array]:
        """Control and arm sizes, with fractions of patients. `factor` is on the ratio."""
        n_control = n * self.multiples * self.ratios * factor
        # Stages keep their proportions, which a stack of plans must share.
        return n_control * np.maximum(self.fewest / n_control[..., :1], 1), n * self.multiples

    def whole(self, n: float) -> tuple[Array, Array]:
        """Each arm's sizes rounded up, and then control's."""
        n_arm = np.array([round_up(size) for size in n * self.multiples], float)
        n_control = np.array([round_up(size) for size in n_arm * self.ratios], float)
        n_control[0] = max(n_control[0], self.fewest)
        return n_control, n_arm

    @property
    def is_exact(self) -> bool:
        """Whether a whole n makes every group whole."""
        shares = np.append(self.multiples, self.multiples * self.ratios)
        return np.allclose(shares, shares.round())

    def likely_n(self, trial: Trial) -> float:
        """From the one-stage formula, with allowances for several arms and for interim analyses."""
        unit = outcome_of(trial).standard_errors(trial, *self.continuous(_LARGE_N))[-1]
        z = ndtri(trial.power) - ndtri(level(trial) / trial.arms**0.8)
        effect = max(standardised(beyond_null(trial)[0], unit * _LARGE_N**0.5), _TINIEST_EFFECT)
        return float(trial.stages**0.15 * (z / effect) ** 2)

    def total(self, n: int) -> int:
        n_control, n_arm = self.whole(n)
        return int(n_control.sum() + self.arms @ n_arm)

    def largest_n(self, total: int, limit: int) -> int:
        """The largest n, up to `limit`, whose maximum size is within `total`; or else 0."""
        return bisect_right(range(1, limit + 1), total, key=self.total)
