"""The general case of a continuous outcome: each group has its own size, SD, shape and squares.

A part's draws are a score for each group's mean, then one for each group's χ², then any baseline's.
"""

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from mams_core.engine.compiling import ONE, ZERO, Array, called_by_address, compiled, inlined
from mams_core.engine.simulation import covariate, patients
from mams_core.engine.simulation.chi_square import chi_squares
from mams_core.engine.simulation.pooled import estimate_sd
from mams_core.engine.simulation.state import Record
from mams_core.engine.sobol import BLOCK, random_bits

_MOST_PATIENTS = f32(2e9)


@called_by_address
def recruit(
    stage: int, setup: Record, table: Array, draws: Array, trials: Record, groups: Array
) -> None:
    if stage == 0:
        _empty(setup, trials, groups)
        if setup.piloted:
            _pilot(setup, draws, trials, groups)
    for g in range(setup.arms + 1):
        group, planned = groups[g], f32(setup.sizes[stage, g])
        least, most = setup.least[stage, g], setup.most[stage, g]
        already = setup.pilot[g] if stage == 0 else i32(0)
        for i in range(BLOCK):
            scaled = i32(min(np.ceil(planned * trials.factor[i]), _MOST_PATIENTS))
            new = i32(min(max(scaled, least), most) - already)
            trials.new[i] = new if group.inside[i] > 0 else i32(0)
        _add(setup, draws, stage + setup.piloted, g, np.int64(least - already), trials, group)


@inlined
def _empty(setup: Record, trials: Record, groups: Array) -> None:
    for i in range(BLOCK):
        trials.factor[i] = ONE
    for g in range(setup.arms + 1):
        group = groups[g]
        for i in range(BLOCK):
            group.patients[i] = group.mean[i] = group.squares[i] = ZERO
            group.baseline[i] = group.baseline_squares[i] = group.products[i] = ZERO


@inlined
def _pilot(setup: Record, draws: Array, trials: Record, groups: Array) -> None:
    """Recruit it, and set the factor from the plain variance of all its outcomes."""
    count = 0
    for g in range(setup.arms + 1):
        group, new = groups[g], setup.pilot[g]
        for i in range(BLOCK):
            trials.new[i] = new if group.inside[i] > 0 else i32(0)
        _add(setup, draws, np.int64(0), g, np.int64(new), trials, group)
    for i in range(BLOCK):
        trials.spare[0, i] = trials.spare[1, i] = ZERO  # the mean, and the squares
    for g in range(setup.arms + 1):
        group, effect = groups[g], setup.effects[g] - setup.margin if g else ZERO
        share = f32(setup.pilot[g] / (count + setup.pilot[g]))
        for i in range(BLOCK):
            gap = group.mean[i] + effect - trials.spare[0, i]
            trials.spare[0, i] += share * gap
            trials.spare[1, i] += group.squares[i] + f32(count) * share * gap * gap
        count += setup.pilot[g]
    unit = f32(1 / (count - 1)) / (setup.assumed_sd * setup.assumed_sd)
    for i in range(BLOCK):
        trials.factor[i] = trials.spare[1, i] * unit


@compiled
def _add(
    setup: Record, draws: Array, part: int, g: int, fewest: int, trials: Record, group: Record
) -> None:
    """Add `trials.new` patients to a group: at least `fewest`, in the trials that it is in."""
    row = part * setup.width + g
    if setup.shape == patients.NORMAL:
        _draw_summaries(setup, draws, row, fewest, trials)
    else:
        _draw_patients(setup, row, trials)
    if setup.adjusts:
        covariate.add(setup, draws, row, fewest, setup.sds[g], trials, group)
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
        share, gap = new / max(before + new, ONE), sd * trials.new_mean[i] - group.mean[i]
        group.mean[i] += share * gap
        group.squares[i] += sd * sd * trials.new_squares[i] + before * share * gap * gap
        group.patients[i] = before + new
        trials.patients[i] += trials.new[i]


@called_by_address
def pooled_test(
    stage: int, setup: Record, table: Array, draws: Array, trials: Record, groups: Array
) -> None:
    control = groups[0]
    for i in range(BLOCK):
        trials.squares[i], control.error[i] = control.squares[i], control.mean[i]
    for k in range(1, setup.arms + 1):
        arm = groups[k]
        for i in range(BLOCK):
            trials.squares[i] += arm.squares[i]
            arm.error[i] = arm.mean[i]
    estimate_sd(stage, setup, table, trials, setup.arms + 1)
    for k in range(1, setup.arms + 1):
        arm, effect = groups[k], setup.effects[k]
        for i in range(BLOCK):
            n, n_control = arm.patients[i], control.patients[i]
            unit = np.sqrt(n * n_control / max(n + n_control, ONE))
            difference = arm.error[i] - control.error[i] + effect
            arm.statistic[i] = difference * unit * trials.inverse_sd[i]


@called_by_address
def welch_test(
    stage: int, setup: Record, table: Array, draws: Array, trials: Record, groups: Array
) -> None:
    control = groups[0]
    for g in range(setup.arms + 1):
        group, effect = groups[g], setup.effects[g]
        for i in range(BLOCK):
            n = group.patients[i]
            variance = group.squares[i] / max(n * (n - ONE), ONE)
            trials.spare[0, i] = trials.spare[0, i] if g else variance
            difference = group.mean[i] - control.mean[i] + effect
            group.error[i] = group.mean[i]
            group.statistic[i] = difference / np.sqrt(
                max(variance + trials.spare[0, i], f32(1e-30))
            )
