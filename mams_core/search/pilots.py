"""Choosing a pilot's size, and the limits on resizing after it."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from mams_core.engine import resizing
from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.model import limits
from mams_core.model.derived import fewest_on_control, level, most_arms, total_size
from mams_core.model.resize import pilot_on_control
from mams_core.model.trial import Trial
from mams_core.search.allocation import Allocation

_ENOUGH_PATIENTS = 60  # in the whole pilot: its chance error then costs about 3% more patients
_MOST_OF_A_STAGE = 0.8
_CHEAP_LIMIT = 0.001  # the upper limit may cost this share more patients than having none
_HEADROOMS = 1.02 ** np.arange(80)  # over the largest plausible variance
_GRID = 1000  # limits have three decimals


@dataclass(frozen=True)
class Pilot:
    """`lowest` and `highest` are the limits wanted, if the sizes and any cap allow them."""

    trial: Trial
    size: int
    lowest: float
    highest: float
    cost: float  # the share more patients that its chance error makes necessary

    @classmethod
    def of(cls, trial: Trial, allocation: Allocation) -> "Pilot | None":
        if trial.sd_range is None:
            return None
        ratios = resizing.variance_ratios(trial.sd_range, trial.sd)
        groups = trial.arms + allocation.ratios[0]
        size = trial.pilot or _suggested(trial.n or allocation.likely_n(trial), groups)
        bound = -ndtri(level(trial) / trial.arms)

        def patients(lowest: float, highest: float) -> float:
            """That the power needs, as a multiple of those for a known SD."""

            def spare(root: float) -> float:
                z = root * (bound + ndtri(trial.power))
                kept = resizing.effect_kept(ratios, groups * size - 1, lowest, highest, z, bound)
                return float(root * kept - 1)

            return float(brentq(spare, 0.1, 100, xtol=1e-5)) ** 2

        lowest, enough = ratios[0], (1 + _CHEAP_LIMIT) * patients(ratios[0] / 4, np.inf)
        tried = np.round(ratios[-1] * _HEADROOMS, 2)
        highest = tried[bisect_left(tried[:-1], True, key=lambda h: patients(lowest, h) <= enough)]
        return cls(trial, size, lowest, highest, patients(lowest, highest) - 1)

    @classmethod
    def like(cls, given: Plan) -> "Pilot":
        assert given.resize is not None
        return cls(given.trial, int(given.resize[1]), given.resize[2], given.resize[3], cost=0)

    def rules(self, n_control: Array, n_arm: Array) -> Array:
        """The fields of a Resize, for one plan's sizes or for a stack's."""
        first, cap = n_arm[..., 0], self.trial.max_total or limits.MAX_TOTAL
        fewest = fewest_on_control(self.trial)
        on_control = np.maximum(self.size * n_control[..., 0] / first, fewest)
        lowest = np.maximum(self.size / first, self.lowest)
        total = n_control.sum(axis=-1) + n_arm @ most_arms(self.trial)
        highest = np.minimum(cap / total, self.highest)
        sizes = np.stack([n_control, n_arm], axis=-2).reshape(-1, 2, self.trial.stages)
        if (sizes == sizes[0].round()).all():
            on_control = pilot_on_control(self.size, sizes[0, 0, 0], sizes[0, 1, 0], fewest)
            lowest, highest = np.ceil(lowest * _GRID - 1e-9) / _GRID, self._highest(sizes[0], cap)
        return np.stack(np.broadcast_arrays(on_control, self.size, lowest, highest), axis=-1)

    def _highest(self, sizes: Array, cap: int) -> float:
        def total(thousandths: int) -> int:
            largest = np.ceil(sizes * thousandths / _GRID * (1 - 1e-12))
            return int(total_size(self.trial, *largest))

        above_one = range(_GRID + 1, round(self.highest * _GRID) + 1)
        return (_GRID + bisect_right(above_one, cap, key=total)) / _GRID

    def is_capped(self, plan: Plan) -> bool:
        return plan.resize is not None and plan.resize[3] < self.highest


def _suggested(n: float, groups: float) -> int:
    """Half of stage 1; or most of it, if half is too few."""
    wanted = min(_ENOUGH_PATIENTS / groups, _MOST_OF_A_STAGE * n)
    return min(max(math.floor(max(n / 2, wanted)), limits.MIN_N), limits.MAX_N)
