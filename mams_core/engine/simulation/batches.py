"""The kernels that run whole batches of trials, on fresh draws or on stored ones."""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import uint32 as u32

from mams_core.engine.compiling import Array, compiled
from mams_core.engine.simulation import focus as focusing
from mams_core.engine.simulation.focus import Focus
from mams_core.engine.simulation.state import Record
from mams_core.engine.simulation.steps import play
from mams_core.engine.sobol import BLOCK, draw, random_bits, scramble


@compiled
def play_fresh(
    recruit: Any,
    test: Any,
    setups: Array,
    table: Array,
    trials: Record,
    groups: Array,
    directions: Array,
    focus: Focus,
    key: Any,
    batches: Array,
    tallies: Array,
    totals: Array,
    traces: Array,
) -> None:
    """Every setup, on the same scrambled Sobol points.

    batches: (count, 3): each one's scramble, leading arm (negative for harm) and trials.
    tallies: (count, setups, stages, columns).
    totals: (count, trials or 0), receives each trial's patients under the last setup.
    traces: (count, 2, trials or 0), receives its history and its factor.
    """
    mixed, first = np.empty_like(directions), np.empty((len(directions), BLOCK), u32)
    draws = np.empty((len(directions), BLOCK), f32)
    weights = np.ones((len(focus.mirror), BLOCK), f32)
    for b in range(len(batches)):
        number, leader, length = batches[b, 0], batches[b, 1], batches[b, 2]
        scramble(directions, key, number, mixed, first)
        for block in range(-(-length // BLOCK)):
            draw(mixed, first, block, draws)
            focusing.apply(focus, leader, draws, weights)
            trials.key[0] = random_bits(~key, (number << 16) + block)
            running = min(length - block * BLOCK, BLOCK)
            for s in range(len(setups)):
                setup, tally = setups[s], tallies[b, s]
                play(recruit, test, setup, table, draws, weights, running, trials, groups, tally)
            if totals.shape[1]:
                kept = totals[b, block * BLOCK :]
                for i in range(running):
                    kept[i] = trials.patients[i]
            for i in range(running if traces.shape[2] else 0):
                traces[b, 0, block * BLOCK + i] = trials.history[i]
                traces[b, 1, block * BLOCK + i] = trials.factor[i]


@compiled
def play_stored(
    recruit: Any,
    test: Any,
    setups: Array,
    table: Array,
    trials: Record,
    groups: Array,
    blocks: Array,
    length: int,
    tallies: Array,
) -> None:
    """The first `length` trials of blocks, (blocks, dimensions, BLOCK), under every setup."""
    weights = np.ones((setups[0].stages + setups[0].piloted, BLOCK), f32)
    for block in range(len(blocks)):
        draws, running = blocks[block], min(length - block * BLOCK, BLOCK)
        for s in range(len(setups)):
            setup, tally = setups[s], tallies[s]
            play(recruit, test, setup, table, draws, weights, running, trials, groups, tally)
