"""Outcomes that are not normal, for which every patient must be drawn."""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from numpy import uint64 as u64

from mams_core.engine.compiling import HALF, ONE, ZERO, compiled, exp, fitted, inlined, ln
from mams_core.engine.sobol import random_bits

NORMAL, SKEWED_UP, SKEWED_DOWN, HEAVY_TAILED = range(4)
_cosine = fitted(lambda u: np.cos(np.pi * u), 0, 1, 9)


@inlined
def _uniform(bits: Any) -> Any:
    return (f32(i32(bits & u64(0x7FFFFFFF))) + HALF) * f32(2.0**-31)


@inlined
def _outcome(shape: int, bits: Any) -> Any:
    """With mean 0 and SD 1: exponential, or t on 5 degrees of freedom by Bailey's polar method."""
    exponential = -ln(_uniform(bits))
    if shape == HEAVY_TAILED:
        radius = np.sqrt(max(f32(3) * (exp(f32(0.4) * exponential) - ONE), ZERO))
        return radius * _cosine(_uniform(bits >> u64(32)))
    return exponential - ONE if shape == SKEWED_UP else ONE - exponential


@compiled
def summarise(shape: int, key: Any, patients: int) -> tuple[Any, Any]:
    """The mean and the sum of squares of this many patients, at least one."""
    total = squares = ZERO
    for patient in range(patients):
        outcome = _outcome(shape, random_bits(key, patient))
        total += outcome
        squares += outcome * outcome
    mean = total / f32(patients)
    return mean, max(squares - mean * total, ZERO)
