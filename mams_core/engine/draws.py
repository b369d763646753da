"""Scrambled Sobol sequences of normal scores, and the keys that keep their streams apart."""

import hashlib
from functools import cache

import numpy as np

from mams_core.engine import kernels
from mams_core.engine.kernels import BLOCK, Array
from mams_core.model import limits

SEQUENCE_BITS = 16
SEQUENCE_LENGTH = 1 << SEQUENCE_BITS
_DIMENSIONS = limits.MAX_STAGES * (limits.MAX_ARMS + 2)


def stream(*labels: object) -> np.uint64:
    """A key that depends only on the labels' text; different labels give unrelated draws."""
    digest = hashlib.blake2b(" ".join(map(str, labels)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@cache
def _directions() -> Array:
    """Sobol direction numbers, (dimensions, bits): the sequence's points 2^(bit + 1) - 1."""
    from scipy.stats import qmc  # slow to import

    sequence = qmc.Sobol(_DIMENSIONS, scramble=False, bits=32)
    sequence.random(1)
    columns = []
    for bit in range(SEQUENCE_BITS):
        sequence.fast_forward((2 << bit) - 1 - sequence.num_generated)
        columns.append(sequence.random(1)[0] * 2.0**32)
    return np.ascontiguousarray(np.array(columns).T, dtype=np.uint32)


def scrambled(dimensions: int, key: np.uint64, number: int) -> tuple[Array, Array]:
    """One scramble, in the form that `kernels.draw` takes."""
    mixed = np.empty((dimensions, SEQUENCE_BITS), np.uint32)
    first = np.empty((dimensions, BLOCK), np.uint32)
    kernels.scramble(_directions()[:dimensions], key, number, mixed, first)
    return mixed, first


def normal_points(dimensions: int, count: int, key: np.uint64) -> Array:
    """(dimensions, count) quasi-random normal scores."""
    sequence = scrambled(dimensions, key, 0)
    blocks = np.empty((-(-count // BLOCK), dimensions, BLOCK), np.float32)
    for number, block in enumerate(blocks):
        kernels.draw(*sequence, number, block)
    return np.hstack(list(blocks))[:, :count]
