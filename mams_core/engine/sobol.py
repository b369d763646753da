"""Scrambled Sobol sequences of normal scores, and the keys that keep their streams apart."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from numpy import uint32 as u32
from numpy import uint64 as u64
from scipy.special import ndtri

from mams_core.engine.compiling import HALF, ONE, Array, compiled, fitted, inlined, ln

BLOCK_BITS = 8
BLOCK = 1 << BLOCK_BITS  # points drawn at once: few enough to stay in the processor's cache
SEQUENCE_BITS = 16
SEQUENCE_LENGTH = 1 << SEQUENCE_BITS
SCORE_LIMIT = 6.4  # no 32-bit uniform has a normal score beyond this
_MOST_DIMENSIONS = 1024


def stream(*labels: object) -> np.uint64:
    """A key that depends only on the labels' text; different labels give unrelated draws."""
    digest = hashlib.blake2b(" ".join(map(str, labels)).encode(), digest_size=8).digest()
    return np.uint64(int.from_bytes(digest, "little"))


@cache
def directions() -> Array:
    """(dimensions, bits). Stored, because importing them with scipy.stats takes half a second."""
    numbers = np.loadtxt(Path(__file__).with_name("sobol_directions.txt"), dtype=np.uint32)
    return numbers << (31 - np.arange(SEQUENCE_BITS, dtype=np.uint32))


def _score_ratio(root: Array) -> Array:
    """z / (2u - 1) for z = Φ⁻¹(u), as a smooth function of root = √(3 - log 4u(1 - u))."""
    product = np.exp(3 - root**2)
    centred = np.sqrt(1 - product)
    return -ndtri(product / (2 + 2 * centred)) / centred


_score = fitted(_score_ratio, 3**0.5, 4.96, 14)


@inlined
def _two_tails(bits: Any) -> Any:
    """2 min(u, 1 - u) for the uniform u = (bits + ½) / 2³²."""
    return (f32(i32(bits ^ (bits >> 31))) + HALF) * f32(2.0**-31)


@inlined
def normal_score(bits: Any) -> Any:
    """Φ⁻¹ of the uniform with these 32 bits."""
    tails = _two_tails(bits)
    score = (ONE - tails) * _score(np.sqrt(f32(3) - ln(tails * (f32(2) - tails))))
    return score if bits < 0 else -score


@inlined
def random_bits(key: Any, counter: Any) -> Any:
    """64 random bits: the SplitMix64 output at this position in the stream of `key`."""
    x = u64(key) + u64(counter) * u64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> u64(27))) * u64(0x94D049BB133111EB)
    return x ^ (x >> u64(31))


@compiled
def scramble(directions: Array, key: Any, number: int, mixed: Array, first: Array) -> None:
    """Randomise a Sobol sequence by a lower-triangular matrix and a digital shift.

    directions, mixed: (dimensions, bits), before and after. first: (dimensions, BLOCK), the
    sequence's first block. `key` and `number` pick the scramble.
    """
    dimensions, bits = directions.shape
    for d in range(dimensions):
        counter = (number * _MOST_DIMENSIONS + d) * 64
        for bit in range(bits):
            mixed[d, bit] = 0
        for digit in range(bits):
            top = u32(0x80000000 >> digit)
            column = top | (u32(random_bits(key, counter + digit)) & u32(top - u32(1)))
            for bit in range(bits):
                mixed[d, bit] ^= column if directions[d, bit] & top else u32(0)
        first[d, 0] = u32(random_bits(key, counter + 63))
        for bit in range(BLOCK_BITS):
            for i in range(1 << bit):
                first[d, (1 << bit) + i] = first[d, i] ^ mixed[d, bit]


@compiled
def draw(mixed: Array, first: Array, block: int, draws: Array) -> None:
    """Fill draws (dimensions, BLOCK) with one block's normal scores, each to about 1e-6."""
    for d in range(len(draws)):
        offset = u32(0)
        for bit in range(BLOCK_BITS, mixed.shape[1]):
            if (block >> (bit - BLOCK_BITS)) & 1:
                offset = u32(offset ^ mixed[d, bit])
        words, scores = first[d], draws[d]
        for i in range(BLOCK):  # `normal_score`, in short loops that overlap better
            tails = _two_tails(i32(words[i] ^ offset))
            scores[i] = ln(tails * (f32(2) - tails))
        for i in range(BLOCK):
            scores[i] = np.sqrt(f32(3) - scores[i])
        for i in range(BLOCK):
            bits = i32(words[i] ^ offset)
            score = (ONE - _two_tails(bits)) * _score(scores[i])
            scores[i] = score if bits < 0 else -score


def normal_blocks(dimensions: int, count: int, key: np.uint64) -> Array:
    """At least `count` quasi-random points, as (blocks, dimensions, BLOCK)."""
    blocks = np.empty((-(-count // BLOCK), dimensions, BLOCK), f32)
    mixed, first = np.empty((dimensions, SEQUENCE_BITS), u32), np.empty((dimensions, BLOCK), u32)
    length = SEQUENCE_LENGTH // BLOCK
    for start in range(0, len(blocks), length):
        scramble(directions()[:dimensions], key, start // length, mixed, first)
        for number, block in enumerate(blocks[start : start + length]):
            draw(mixed, first, number, block)
    return blocks


def normal_points(dimensions: int, count: int, key: np.uint64) -> Array:
    """(dimensions, count) quasi-random normal scores."""
    return np.hstack(list(normal_blocks(dimensions, count, key)))[:, :count]
