"""The compiled loops of numerical integration. Every inner loop runs over the control paths."""

from typing import Any

import numpy as np
from numpy import float32 as f32
from scipy.special import erfcx

from mams_core.engine.compiling import ONE, ZERO, Array, compiled, exp, fitted, inlined

_mills = fitted(lambda t: erfcx(3 * (1 / t - 1) / 2**0.5) / (2 * t), 0.2, 1.0, 8)
_FAR = 50  # SDs, as good as no bound


@inlined
def _bell(x: Any) -> Any:
    return exp(x * x * f32(-0.5))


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
def upper_tails(values: Array, units: Array) -> Array:
    """1 - Φ(value / unit), for values (stages, paths) and a unit for each stage."""
    tails = np.empty_like(values)
    for j in range(len(values)):
        row, out, scale = values[j], tails[j], f32(1 / units[j])
        for p in range(len(row)):
            out[p] = _upper_tail(row[p] * scale)
    return tails


@compiled
def frame_walk(
    centres: Array, units: Array, bounds: Array, drifts: Array, spreads: Array, reach: Array
) -> tuple[Array, Array]:
    """The `limits` of `walk`, and the grid's greatest width at each stage.

    centres, units: (stages, plans, paths): where a statistic is 0, and the size of 1.
    bounds: (2, plans, stages), futility first. drifts: (plans, stages).
    spreads: (stages,), the walk's SD. reach: how many of them the grid goes down and up.
    """
    stages, plans, paths = centres.shape
    limits, widths = np.empty((3, stages, plans * paths), f32), np.zeros(stages)
    for j in range(stages):
        bottom, top = f32(-reach[0] * spreads[j]), f32(reach[1] * spreads[j])
        far, widest = f32(_FAR * spreads[j]), ZERO
        for plan in range(plans):
            centre, unit, at = centres[j, plan], units[j, plan], plan * paths
            lows, highs, levels = limits[0, j, at:], limits[1, j, at:], limits[2, j, at:]
            futility, efficacy = f32(bounds[0, plan, j]), f32(bounds[1, plan, j])
            drift = f32(drifts[plan, j])
            for p in range(paths):
                levels[p] = min(max(centre[p] - drift + efficacy * unit[p], -far), far)
                highs[p] = min(max(levels[p], bottom), top)
                lows[p] = min(max(centre[p] - drift + futility * unit[p], bottom), highs[p])
            for p in range(paths):
                widest = max(widest, highs[p] - lows[p])
        widths[j] = widest
    return limits, widths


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
