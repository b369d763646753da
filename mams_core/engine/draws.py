"""Scrambled Sobol sequences of normal scores, and the keys that keep their streams apart."""

import hashlib
from functools import cache
from pathlib import Path

import numpy as np

from mams_core.engine import kernels
from mams_core.engine.compiling import Array
from mams_core.engine.kernels import BLOCK

SEQUENCE_BITS = 16
SEQUENCE_LENGTH = 1 << SEQUENCE_BITS


def stream(*labels: object) -> np.uint64:
    """A key that depends only on the labels' text; different labels give unrelated draws."""
    digest = hashlib.blake2b(" ".join(map(str, labels)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@cache
def directions() -> Array:
    """(dimensions, bits). Stored, because importing them with scipy.stats takes half a second."""
    numbers = np.loadtxt(Path(__file__).with_name("sobol_directions.txt"), dtype=np.uint32)
    return numbers << (31 - np.arange(SEQUENCE_BITS, dtype=np.uint32))


def scrambled(dimensions: int, key: np.uint64, number: int) -> tuple[Array, Array]:
    """One scramble, in the form that `kernels.draw` takes."""
    mixed = np.empty((dimensions, SEQUENCE_BITS), np.uint32)
    first = np.empty((dimensions, BLOCK), np.uint32)
    kernels.scramble(directions()[:dimensions], key, number, mixed, first)
    return mixed, first


def mirror_for(sizes: Array) -> Array:
    """The reflection that swaps the first score with the score of the mean over all stages."""
    mirror = np.sqrt(sizes / sizes.sum())
    mirror[0] -= 1
    return np.asarray(mirror / np.sqrt(max(mirror @ mirror, 1e-12) / 2), np.float32)


def normal_blocks(dimensions: int, count: int, key: np.uint64) -> Array:
    """At least `count` quasi-random points, as (blocks, dimensions, BLOCK)."""
    blocks = np.empty((-(-count // BLOCK), dimensions, BLOCK), np.float32)
    length = SEQUENCE_LENGTH // BLOCK
    for start in range(0, len(blocks), length):
        sequence = scrambled(dimensions, key, start // length)
        for number, block in enumerate(blocks[start : start + length]):
            kernels.draw(*sequence, number, block)
    return blocks


def normal_points(dimensions: int, count: int, key: np.uint64) -> Array:
    """(dimensions, count) quasi-random normal scores."""
    return np.hstack(list(normal_blocks(dimensions, count, key)))[:, :count]


def stored_trials(arms: int, stage_sizes: Array, trials: int, key: np.uint64) -> Array:
    """Fixed trials for `Sampler.stored`."""
    blocks = normal_blocks(len(stage_sizes) * (arms + 2), trials, key)
    mirror = mirror_for(stage_sizes)
    for block in blocks:
        kernels.reflect(mirror, block)
    return blocks
