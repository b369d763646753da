"""Fixed points and weights for integrating over the control arm's path of stage means."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.sobol import normal_points, stream

_MOST_LATTICE_POINTS = 1 << 16
_RADIUS = 5.8  # the lattice leaves out about 1e-6 of the probability
# The leading Sobol scores are spread wider and weighted back, so that the tails are seen well.
_WIDENING = (1.5, 1.3, 1.2, 1.1)


@dataclass(frozen=True, eq=False)
class Paths:
    """Standard normal scores, (stages, paths), and each path's weight."""

    control: Array
    variance: Array | None  # for the sums of squares; None if the variance is known
    weights: Array

    def chunks(self, length: int) -> list["Paths"]:
        """For known variance only."""
        return [
            Paths(self.control[:, at : at + length], None, self.weights[at : at + length])
            for at in range(0, len(self.weights), length)
        ]


def _widened(scores: Array, factors: list[float]) -> tuple[Array, Array]:
    wide = scores.astype(float)
    wide[: len(factors)] *= np.array(factors[: len(scores)])[:, None]
    weights = np.exp((np.square(scores, dtype=float) - np.square(wide)).sum(axis=0) / 2)
    return wide, weights / weights.sum()


def sobol_paths(stages: int, count: int, number: int) -> Paths:
    """Known-variance paths from one of a fixed series of scrambles."""
    scores, weights = _widened(normal_points(stages, count, stream("paths", number)), [*_WIDENING])
    return Paths(scores, None, weights)


@cache
def coarse_paths(arms: int, stages: int, known_variance: bool) -> Paths:
    """Few enough points to steer a search."""
    count = 256 if stages <= 5 else 512
    if known_variance:
        return _lattice(stages, np.inf) if arms == 1 else sobol_paths(stages, count, 0)
    scores = normal_points(2 * stages, count, stream("coarse paths"))
    scores, weights = _widened(scores, [_WIDENING[0], 1.2, _WIDENING[1], 1.0, _WIDENING[2]])
    return Paths(scores[::2].copy(), scores[1::2].copy(), weights)


def lattice_paths(arms: int, n_control: Array, n_arm: Array) -> Paths | None:
    """Points for about six decimals, or None if there are too many stages for a lattice."""
    if arms == 1:
        return _lattice(len(n_arm), np.inf)
    # The integrand is steeper when the control mean is noisier than an arm's, and with more arms.
    ratio = min((n_control / n_arm).min(), 2)
    spacing = float(f"{1.15 / np.sqrt(1 + (1 + 0.6 * np.log(arms)) / ratio):.2g}")  # few to cache
    stages = len(n_arm)
    points = (np.pi**0.5 * _RADIUS / spacing) ** stages / math.gamma(stages / 2 + 1)
    return _lattice(stages, spacing) if points <= _MOST_LATTICE_POINTS else None


@lru_cache(maxsize=16)
def _lattice(stages: int, spacing: float) -> Paths:
    """The trapezoid rule converges exponentially for a smooth integrand under a normal density."""
    reach = int(_RADIUS / spacing)
    axis = np.arange(-reach, reach + 1) * min(spacing, _RADIUS)
    points = np.zeros((0, 1))
    for _ in range(stages):
        grid = np.vstack([np.repeat(points, len(axis), axis=1), np.tile(axis, points.shape[1])])
        points = grid[:, np.square(grid).sum(axis=0) <= _RADIUS**2]
    weights = np.exp(-np.square(points).sum(axis=0) / 2)
    return Paths(points, None, weights / weights.sum())


@cache
def _bisection_order(stages: int) -> tuple[int, ...]:
    """The last stage, the first, then always the one farthest from those already chosen."""
    order = [stages - 1]
    while rest := [j for j in range(stages) if j not in order]:
        order.append(max(rest, key=lambda j: min(abs(np.log((j + 1) / (k + 1))) for k in order)))
    return tuple(order)


@lru_cache(maxsize=8)
def control_means(fractions: tuple[float, ...], paths: Paths) -> Array:
    """The error of the control mean, (stages, paths), in final standard errors: a Brownian bridge.

    The bridge puts most of the variation in the first scores, which Sobol points spread best.
    """
    order = np.array(_bisection_order(len(fractions)))
    counts = np.array(fractions)[order]
    factor = np.linalg.cholesky(1 / np.maximum.outer(counts, counts))
    return np.einsum("ij,jp->ip", factor[np.argsort(order)], paths.control)
