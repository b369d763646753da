"""A binary design's exact chances, by summing over every count. It shares no code with the package.

For one or two stages, binding futility, and no limit on the arms kept.
"""

import numpy as np
from scipy.stats import binom

from tests.independent import score_error


def statistics(n, n0, margin=None):
    """(count on control, count on the arm)."""
    x0, x = np.meshgrid(np.arange(n0 + 1), np.arange(n + 1), indexing="ij")
    beyond = (x * n0 - x0 * n) / (n * n0) + (margin or 0)
    return beyond / score_error(x, n, x0, n0, margin or 0)


class Exact:
    def __init__(self, design):
        self.design = design
        totals = zip(np.cumsum(design.n_per_arm), np.cumsum(design.n_control), strict=True)
        self.z = [statistics(n, n0, design.trial.margin) for n, n0 in totals]

    def arm(self, rate):
        """Given control's counts, (first stage, second): the chance of winning at each stage."""
        design, (low, high) = self.design, (self.design.futility[0], self.design.efficacy[0])
        first, *later = (binom.pmf(np.arange(n + 1), n, rate) for n in design.n_per_arm)
        wins = self.z[0] >= (np.inf if high is None else high)
        if not later:
            return (wins @ first)[:, None], 0
        stays = first * ~wins * (self.z[0] >= (-np.inf if low is None else low))
        reached = np.array([np.convolve(row, later[0]) for row in stays])
        by_total = reached @ (self.z[1] >= design.efficacy[1]).T
        rows = np.arange(len(stays))[:, None]
        return (wins @ first)[:, None], by_total[rows, rows + np.arange(design.n_control[1] + 1)]

    def over_control(self, rate, chances):
        first, *later = (binom.pmf(np.arange(n + 1), n, rate) for n in self.design.n_control)
        return float((first[:, None] * (later[0] if later else 1) * chances).sum())

    def fwer(self, rate):
        early, late = self.arm(rate - (self.design.trial.margin or 0))
        return self.over_control(rate, 1 - (1 - early - late) ** self.design.trial.arms)

    def power(self):
        trial = self.design.trial
        early, late = self.arm(trial.control_rate + trial.delta1)
        rival = self.arm(trial.control_rate + trial.delta0)[0] * (trial.stopping == "simultaneous")
        return self.over_control(trial.control_rate, early + late * (1 - rival) ** (trial.arms - 1))
