"""The compiled loops of numerical integration. Every inner loop runs over the control paths."""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from scipy.special import erfcx

from mams_core.engine.compiling import HALF, ONE, ZERO, Array, compiled, fitted, float_of, inlined

# The integration grid, in SDs of the walk. Rare rejections need the far upper tail.
REACH_DOWN, _REACH_UP = 5.5, 7.5

_exp2 = fitted(np.exp2, -0.5, 0.5, 5)
_mills = fitted(lambda t: erfcx(3 * (1 / t - 1) / 2**0.5) / (2 * t), 0.2, 1.0, 8)


@inlined
def _bell(x: Any) -> Any:
    """exp(-x²/2), floored at 2⁻⁶⁰ so that products of two stay clear of slow subnormals."""
    power = max(x * x * f32(-0.7213475204444817), f32(-60))
    whole = np.floor(power + HALF)
    return _exp2(power - whole) * float_of(i32(i32(i32(whole) + 127) << 23))


@inlined
def _upper_tail(x: Any) -> Any:
    """1 - Φ(x), with a small relative error far into the upper tail."""
    t = f32(3) / (f32(3) + min(abs(x), f32(12)))
    tail = _bell(x) * t * _mills(t)
    return tail if x >= 0 else ONE - tail


@compiled
def step_sum(points: Array, masses: Array, targets: Array, tail: bool, out: Array) -> None:
    """After a unit normal step from weighted points: the density at, or mass above, each target.

    points, masses: (nodes, paths). targets, out: (other nodes, paths).
    """
    for h in range(len(targets)):
        target, total = targets[h], out[h]
        for p in range(len(total)):
            total[p] = f32(1e-18)
        for g in range(len(points)):
            point, mass = points[g], masses[g]
            if tail:
                for p in range(len(total)):
                    total[p] += mass[p] * _upper_tail(target[p] - point[p])
            else:
                for p in range(len(total)):
                    total[p] += mass[p] * f32(0.3989422804014327) * _bell(target[p] - point[p])


@compiled
def frame_walk(
    thresholds: Array, variances: Array, effect: float, drops: bool, limits: Array, widths: Array
) -> None:
    """From thresholds (2, stages, paths) to the `limits` of `walk`, and each stage's top width."""
    for j in range(len(variances)):
        drift, spread = effect * variances[j], np.sqrt(variances[j])
        bottom, top, widest = -REACH_DOWN * spread, _REACH_UP * spread, 0.0
        for p in range(thresholds.shape[2]):
            upper = min(max(thresholds[1, j, p] - drift, -50 * spread), 50 * spread)
            high = min(max(upper, bottom), top)
            low = min(max(thresholds[0, j, p] - drift, bottom), high) if drops else bottom
            limits[0, j, p], limits[1, j, p], limits[2, j, p] = low, high, upper
            widest = max(widest, high - low)
        widths[j] = widest


@compiled
def walk(
    limits: Array, steps: Array, rules: Array, starts: Array, nodes: Array, chances: Array
) -> None:
    """Follow a normal random walk between limits that differ from path to path.

    limits: (3, stages, paths): the grid's bottom and top, and the level that rejects.
    steps: (stages,), each step's SD.
    rules: (2, nodes): quadrature nodes and weights on [0, 1]. Those from starts[j] to starts[j + 1]
        stand for the walks that enter stage j.
    nodes: (2, nodes, paths), receives their points (in units of the next step) and masses.
    chances: (3, stages, paths), receives the chances of rejecting at a stage, of going on from it,
        and of not having rejected by its end.
    """
    stages, paths = limits.shape[1:]
    points, masses = nodes[0], nodes[1]
    level, rejects = np.empty((1, paths), f32), np.empty((1, paths), f32)
    for p in range(paths):
        points[0, p] = ZERO
        masses[0, p] = ONE
    for j in range(stages):
        before, weights = points[starts[j] : starts[j + 1]], masses[starts[j] : starts[j + 1]]
        unit, stay = f32(1 / steps[j]), chances[1, j]
        for p in range(paths):
            level[0, p] = limits[2, j, p] * unit
        step_sum(before, weights, level, np.bool_(True), rejects)
        for p in range(paths):
            chances[0, j, p], stay[p] = rejects[0, p], 0
            chances[2, j, p] = (chances[2, j - 1, p] if j else 1) - rejects[0, p]
        if j == stages - 1:
            break
        low, high, first, last = limits[0, j], limits[1, j], starts[j + 1], starts[j + 2]
        for g in range(first, last):
            node, point = rules[0, g], points[g]
            for p in range(paths):
                point[p] = (low[p] + node * (high[p] - low[p])) * unit
        step_sum(before, weights, points[first:last], np.bool_(False), masses[first:last])
        rescale = f32(steps[j] / steps[j + 1])
        for g in range(first, last):
            weight, point, mass = rules[1, g] * unit, points[g], masses[g]
            for p in range(paths):
                point[p] *= rescale
                mass[p] *= weight * (high[p] - low[p])
                stay[p] += mass[p]
