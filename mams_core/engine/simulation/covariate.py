"""A normal baseline measure with an SD of 1, and the analysis of covariance that adjusts for it."""

import numpy as np
from numpy import float32 as f32

from mams_core.engine.compiling import ONE, ZERO, Array, called_by_address, inlined
from mams_core.engine.simulation.chi_square import chi_squares
from mams_core.engine.simulation.pooled import estimate_sd
from mams_core.engine.simulation.state import Record
from mams_core.engine.sobol import BLOCK

_TINY = f32(1e-20)


@inlined
def add(
    setup: Record, draws: Array, row: int, fewest: int, sd: float, trials: Record, group: Record
) -> None:
    """Turn the new patients' residuals into outcomes, and join their baselines to the group's.

    By Bartlett's decomposition, the baselines' part along the residuals is one normal score, and
    the rest a χ² on two fewer degrees of freedom than there are patients.
    """
    groups, rho = setup.arms + 1, setup.correlation
    rest = np.sqrt(ONE - rho * rho)
    means, alongs = draws[row + 2 * groups], draws[row + 3 * groups]
    for i in range(BLOCK):
        trials.spare[0, i] = max(f32(trials.new[i]) - f32(2), ZERO)
    chi_squares(trials, draws[row + 4 * groups], fewest - 2)
    for i in range(BLOCK):
        new, before, residual = f32(trials.new[i]), group.patients[i], trials.new_squares[i]
        along = alongs[i] if new > 1 else ZERO
        squares = along * along + (trials.spare[1, i] if new > 2 else ZERO)
        cross, mean = along * np.sqrt(max(residual, ZERO)), means[i] / np.sqrt(max(new, ONE))
        outcome = rho * mean + rest * trials.new_mean[i]
        products = rho * squares + rest * cross
        trials.new_mean[i] = outcome
        trials.new_squares[i] = rho * products + rest * (rho * cross + rest * residual)
        share, gap = new / max(before + new, ONE), mean - group.baseline[i]
        group.baseline[i] += share * gap
        group.baseline_squares[i] += squares + before * share * gap * gap
        group.products[i] += sd * products + before * share * gap * (sd * outcome - group.mean[i])


@called_by_address
def test(
    stage: int, setup: Record, table: Array, draws: Array, trials: Record, groups: Array
) -> None:
    """One slope, from the squares and products within all the groups."""
    for i in range(BLOCK):
        trials.squares[i], trials.spare[0, i], trials.spare[1, i] = ZERO, _TINY, ZERO
    for g in range(setup.arms + 1):
        group = groups[g]
        for i in range(BLOCK):
            trials.squares[i] += group.squares[i]
            trials.spare[0, i] += group.baseline_squares[i]
            trials.spare[1, i] += group.products[i]
    for i in range(BLOCK):
        products, trials.spare[0, i] = trials.spare[1, i], ONE / trials.spare[0, i]
        trials.spare[1, i] = slope = products * trials.spare[0, i]
        trials.squares[i] -= slope * products
    estimate_sd(stage, setup, table, trials, setup.arms + 2)
    control = groups[0]
    for g in range(setup.arms + 1):
        group, effect = groups[g], setup.effects[g]
        for i in range(BLOCK):
            group.error[i] = group.mean[i] - trials.spare[1, i] * group.baseline[i]
        for i in range(BLOCK if g else 0):
            n, n_control = max(group.patients[i], ONE), max(control.patients[i], ONE)
            imbalance = group.baseline[i] - control.baseline[i]
            variance = (n + n_control) / (n * n_control) + imbalance * imbalance * trials.spare[
                0, i
            ]
            difference = group.error[i] - control.error[i] + effect
            group.statistic[i] = difference * trials.inverse_sd[i] / np.sqrt(variance)
