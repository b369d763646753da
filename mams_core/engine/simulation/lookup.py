"""Functions that a kernel reads from a table, by linear interpolation."""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from numpy import uint32 as u32
from numpy import uint64 as u64

from mams_core.engine.compiling import ZERO, Array, float_of, inlined
from mams_core.engine.simulation.state import Record
from mams_core.engine.sobol import BLOCK, SCORE_LIMIT

NODES = 512  # intervals in a row of a table
SCORES = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, NODES + 1)  # for a function of a normal score


def packed(values: Array) -> Array:
    """Rows of NODES + 1 values as a flat table."""
    return packed_lines(values[..., :-1], np.diff(values))


def packed_lines(values: Array, slopes: Array) -> Array:
    """Reading a table cannot be vectorised, so an entry holds a value and its slope in one word."""
    value, slope = (part.astype(f32).view(u32).astype(u64).ravel() for part in (values, slopes))
    return value | (slope << u64(32))


@inlined
def score_position(score: Any) -> Any:
    return score * f32(NODES / (2 * SCORE_LIMIT)) + f32(NODES / 2)


@inlined
def locate(trials: Record, i: int, row: Any, position: Any) -> None:
    """Note where trial i is to read. Call `fetch` once every trial has."""
    position = min(max(position, ZERO), f32(NODES - 0.001))
    node = np.floor(position)
    trials.entries[i], trials.past[i] = u32(i32(row * f32(NODES) + node)), position - node


@inlined
def fetch(trials: Record, table: Array) -> None:
    for i in range(BLOCK):
        trials.entries[i] = table[trials.entries[i]]


@inlined
def fetched(trials: Record, i: int) -> Any:
    entry = trials.entries[i]
    return float_of(i32(entry)) + trials.past[i] * float_of(i32(entry >> u64(32)))
