"""The score test for two proportions, and the values that its statistic can take.

Rates are of the good result, and a benefit is the treatment's less control's.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mams_core.engine.compiling import Array

_HALVINGS = 44
_MOST_COUNTS = 20_000  # on control. Values are then too dense for any one of them to matter


def restricted_rate(own: Any, others: Any, ratio: Any, null: Any) -> Array:
    """The treatment's likeliest rate if its true benefit is `null` (Farrington and Manning 1990).

    own, others: the observed rates on it and on control. ratio: control patients for each of its.
    """
    pooled = (own + ratio * others) / (1 + ratio)
    if not np.any(null):
        return np.asarray(pooled)
    b = -(1 + ratio + own + ratio * others + null * (ratio + 2)) / (3 + 3 * ratio)
    c = (null * (null + 2 * own + ratio + 1) + own + ratio * others) / (1 + ratio)
    v = b**3 - b * c / 2 - own * null * (1 + null) / (2 + 2 * ratio)
    u = np.sqrt(np.maximum(b**2 - c / 3, 1e-30))
    root = 2 * u * np.sin(np.arcsin(np.clip(v / u**3, -1, 1)) / 3) - b
    rate = np.where(null == 0, pooled, root)
    return np.asarray(np.clip(rate, np.maximum(null, 0), 1 + np.minimum(null, 0)))


def null_error(own: Any, others: Any, n: Any, n_control: Any, null: Any) -> Array:
    """The standard error that the test divides by."""
    rate = restricted_rate(own, others, n_control / n, null)
    other = rate - null
    return np.asarray(np.sqrt(np.abs(rate * (1 - rate) / n + other * (1 - other) / n_control)))


def score(own: Any, others: Any, n: Any, n_control: Any, null: Any = 0.0) -> Array:
    """0 if no patient in either group has the event, or all do, and there is no margin."""
    difference = np.round(own - others - null, 14)
    return np.asarray(difference / np.maximum(null_error(own, others, n, n_control, null), 1e-15))


def crossing(passes: Callable[[Array], Array], low: Any, high: Any) -> Array:
    """Elementwise, where a condition turns from false to true; or else the nearer end."""
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        passed = passes(middle)
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    return np.asarray((low + high) / 2)


def attainable_near(bound: float, n: int, n_control: int, null: float, rate: float) -> Array:
    """For each count on control, the few statistics nearest the bound on either side.

    In a very large trial, only for the counts nearest this control rate.
    """
    first = max(min(round(rate * n_control - _MOST_COUNTS / 2), n_control - _MOST_COUNTS), 0)
    others = np.arange(first, min(first + _MOST_COUNTS, n_control) + 1)[:, None] / n_control
    low, high = np.zeros_like(others), np.full_like(others, n)
    for _ in range(n.bit_length()):
        middle = (low + high) // 2
        passed = score(middle / n, others, n, n_control, null) >= bound
        low, high = np.where(passed, low, middle), np.where(passed, middle, high)
    counts = (low + np.arange(-1, 3)).clip(0, n)
    return score(counts / n, others, n, n_control, null).ravel()
