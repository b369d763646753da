"""The general case of a continuous outcome: each group has its own SD, shape and squares.

A stage's draws are a score for each group's mean, and then one for each group's χ².
"""

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from mams_core.engine.compiling import ONE, ZERO, Array, called_by_address, inlined
from mams_core.engine.simulation import patients
from mams_core.engine.simulation.chi_square import chi_squares
from mams_core.engine.simulation.pooled import estimate_sd
from mams_core.engine.simulation.state import Record
from mams_core.engine.sobol import BLOCK, random_bits


@called_by_address
def recruit(
    stage: int, setup: Record, table: Array, draws: Array, trials: Record, groups: Array
) -> None:
    for g in range(setup.arms + 1):
        group, planned = groups[g], setup.sizes[stage, g]
        if stage == 0:
            for i in range(BLOCK):
                group.patients[i] = group.error[i] = group.squares[i] = ZERO
        for i in range(BLOCK):
            trials.new[i] = planned if group.inside[i] > 0 else i32(0)
        row = stage * setup.width + g
        if setup.shape == patients.NORMAL:
            _draw_summaries(setup, draws, row, planned, trials)
        else:
            _draw_patients(setup, row, trials)
        _join(setup.sds[g], trials, group)


@inlined
def _draw_summaries(setup: Record, draws: Array, row: int, fewest: int, trials: Record) -> None:
    """The new patients' mean and sum of squares, for an SD of 1."""
    scores = draws[row]
    for i in range(BLOCK):
        new = max(f32(trials.new[i]), ONE)
        trials.new_mean[i], trials.spare[0, i] = scores[i] / np.sqrt(new), new - ONE
    chi_squares(trials, draws[row + setup.arms + 1], fewest - 1)
    for i in range(BLOCK):
        trials.new_squares[i] = trials.spare[1, i] if trials.new[i] > 1 else ZERO


@inlined
def _draw_patients(setup: Record, row: int, trials: Record) -> None:
    for i in range(BLOCK):
        trials.new_mean[i] = trials.new_squares[i] = ZERO
        if trials.new[i]:
            key = random_bits(trials.key[0], row * BLOCK + i)
            mean, squares = patients.summarise(setup.shape, key, trials.new[i])
            trials.new_mean[i], trials.new_squares[i] = mean, squares


@inlined
def _join(sd: float, trials: Record, group: Record) -> None:
    """Joining n patients to N adds N n / (N + n) (old mean - new mean)² to the squares."""
    for i in range(BLOCK):
        before, new = group.patients[i], f32(trials.new[i])
        share, gap = new / max(before + new, ONE), sd * trials.new_mean[i] - group.error[i]
        group.error[i] += share * gap
        group.squares[i] += sd * sd * trials.new_squares[i] + before * share * gap * gap
        group.patients[i] = before + new
        trials.patients[i] += trials.new[i]


@called_by_address
def pooled_test(
    stage: int, setup: Record, table: Array, draws: Array, trials: Record, groups: Array
) -> None:
    control = groups[0]
    for i in range(BLOCK):
        trials.squares[i] = control.squares[i]
    for k in range(1, setup.arms + 1):
        arm = groups[k]
        for i in range(BLOCK):
            trials.squares[i] += arm.squares[i]
    estimate_sd(stage, setup, table, trials, setup.arms + 1)
    for k in range(1, setup.arms + 1):
        arm, effect = groups[k], setup.effects[k]
        for i in range(BLOCK):
            n, n_control = arm.patients[i], control.patients[i]
            unit = np.sqrt(n * n_control / max(n + n_control, ONE))
            difference = arm.error[i] - control.error[i] + effect
            arm.statistic[i] = difference * unit * trials.inverse_sd[i]
