"""The common case, made fast: normal outcomes with one SD, and sizes known in advance.

A stage's draws are a score for each group's mean, and one for the χ² within all the groups.
"""

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32

from mams_core.engine.compiling import ONE, ZERO, Array, called_by_address, compiled
from mams_core.engine.simulation import lookup
from mams_core.engine.simulation.chi_square import chi_squares
from mams_core.engine.simulation.state import Record
from mams_core.engine.sobol import BLOCK

Z_TEST, T_TEST, QUANTILE_TEST = range(3)


@called_by_address
def recruit(
    stage: int, setup: Record, table: Array, draws: Array, trials: Record, groups: Array
) -> None:
    """Joining n patients to N adds N n / (N + n) (old mean - new mean)² to the squares."""
    later = f32(stage > 0)
    for i in range(BLOCK):
        trials.squares[i] = trials.squares[i] if stage else ZERO
        trials.spare[0, i] = ZERO
    fewest = setup.sizes[stage, 1]
    for g in range(setup.arms + 1):
        group, scores = groups[g], draws[stage * setup.width + g]
        new, total = setup.sizes[stage, g], setup.totals[stage, g]
        unit, share = f32(max(new, 1) ** -0.5), f32(new / total)
        between, within = f32(total - new) * share, f32(max(new - 1, 0))
        for i in range(BLOCK):
            inside, before = group.inside[i], group.error[i] if later else ZERO
            gap = scores[i] * unit - before
            group.error[i] = before + share * gap
            trials.squares[i] += inside * between * gap * gap
            trials.spare[0, i] += inside * within
            trials.patients[i] += new if inside > 0 else i32(0)
        fewest = min(fewest, new) if g else fewest
    if setup.test != Z_TEST:
        fewest = setup.sizes[stage, 0] - 1 + (fewest - 1) * (1 if stage else setup.arms)
        chi_squares(trials, draws[stage * setup.width + setup.arms + 1], fewest)
        for i in range(BLOCK):
            trials.squares[i] += trials.spare[1, i]


@called_by_address
def test(
    stage: int, setup: Record, table: Array, draws: Array, trials: Record, groups: Array
) -> None:
    estimate_sd(stage, setup, table, trials, setup.arms + 1)
    control = groups[0]
    for k in range(1, setup.arms + 1):
        arm, effect = groups[k], setup.effects[k]
        unit = f32((1 / setup.totals[stage, 0] + 1 / setup.totals[stage, k]) ** -0.5)
        for i in range(BLOCK):
            difference = arm.error[i] - control.error[i] + effect
            arm.statistic[i] = difference * unit * trials.inverse_sd[i]


@compiled
def estimate_sd(stage: int, setup: Record, table: Array, trials: Record, fitted: int) -> None:
    """Set `inverse_sd` from the pooled squares, and substitute quantiles if that is the test.

    `fitted` is the number of means and slopes that cost a degree of freedom.
    """
    if setup.test == Z_TEST:
        known = ONE / setup.assumed_sd
        for i in range(BLOCK):
            trials.inverse_sd[i] = known
        return
    for i in range(BLOCK):
        trials.df[i] = max(f32(trials.patients[i] - i32(fitted)), ONE)
        trials.inverse_sd[i] = np.sqrt(trials.df[i] / max(trials.squares[i], f32(1e-30)))
    if setup.test == QUANTILE_TEST:
        start, step = setup.inverse_df[stage, 0], setup.inverse_df[stage, 1]
        for side, bounds in enumerate((trials.upper, trials.lower)):
            for i in range(BLOCK):
                lookup.locate(trials, i, f32(2 * stage + side), (ONE / trials.df[i] - start) / step)
            lookup.fetch(trials, table)
            for i in range(BLOCK):
                bounds[i] = lookup.fetched(trials, i)
