"""Rearranging a block of normal scores so that fewer trials give the same precision.

Sobol points spread their first coordinate best. Two reflections, which leave the scores independent
and normal, make it alone set the final difference between the leading arm and control.

An error rate also gains from importance sampling. The leading arm is pushed towards its bound, and
each error is weighted back by the likelihood ratio of a mixture in which any arm may have led.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from mams_core.engine.compiling import ZERO, Array, compiled, exp, inlined
from mams_core.engine.sobol import BLOCK

_LARGEST_EXPONENT = 60  # keeps a sum of likelihood ratios within float32


class Focus(NamedTuple):
    mirror: Array  # (stages,): swaps the first stage's score with that of the mean over all stages
    pushes: Array  # (stages,): how far the difference is pushed in each; all 0 for no weights
    control: float  # control's part in a unit difference
    arm: float
    arms: int
    both_ways: bool  # whether the leading arm may be pushed down instead


def focus_on(
    shares: Array, control_variance: float, arms: int, push: float, both_ways: bool
) -> Focus:
    """shares: of the patients, by stage. control_variance: its share of a difference's."""
    mirror = np.sqrt(shares)
    mirror[0] -= 1
    mirror /= np.sqrt(max(float(mirror @ mirror), 1e-12) / 2)
    parts = float(np.sqrt(control_variance)), float(np.sqrt(1 - control_variance))
    return Focus(mirror.astype(f32), (push * np.sqrt(shares)).astype(f32), *parts, arms, both_ways)


@compiled
def apply(focus: Focus, leader: int, draws: Array, weights: Array) -> None:
    """draws: (stages × width, BLOCK), changed in place. weights: (stages, BLOCK), if pushed."""
    stages = len(focus.mirror)
    width = len(draws) // stages
    _reflect(focus.mirror, draws, width)
    on_control, on_arm = f32(focus.control), f32(focus.arm)
    for stage in range(stages):
        control, first = draws[stage * width], draws[stage * width + 1]
        push = focus.pushes[stage] if leader > 0 else -focus.pushes[stage]
        for i in range(BLOCK):
            difference, rest = control[i] + push, first[i]
            control[i] = on_arm * rest - on_control * difference
            first[i] = on_control * rest + on_arm * difference
        if abs(leader) > 1:
            other = draws[stage * width + abs(leader)]
            for i in range(BLOCK):
                first[i], other[i] = other[i], first[i]
    if focus.pushes[0]:
        _weigh(focus, draws, width, weights)


@inlined
def _reflect(mirror: Array, draws: Array, width: int) -> None:
    """Replace each row's scores z over the stages by z - m (m · z), where |m|² is 2 or 0."""
    product = np.empty(BLOCK, f32)
    for row in range(width):
        for i in range(BLOCK):
            product[i] = ZERO
        for stage in range(len(mirror)):
            scores, weight = draws[stage * width + row], mirror[stage]
            for i in range(BLOCK):
                product[i] += weight * scores[i]
        for stage in range(len(mirror)):
            scores, weight = draws[stage * width + row], mirror[stage]
            for i in range(BLOCK):
                scores[i] -= weight * product[i]


@inlined
def _weigh(focus: Focus, draws: Array, width: int, weights: Array) -> None:
    """An error at a stage depends on no later score, so its weight leaves those out."""
    logs = np.empty(BLOCK, f32)
    on_control, on_arm = f32(focus.control), f32(focus.arm)
    weights[:] = ZERO
    leaders = focus.arms * (1 + focus.both_ways)
    for leader in range(leaders):
        k, sign = 1 + leader % focus.arms, f32(1 if leader < focus.arms else -1)
        logs[:] = ZERO
        for stage in range(len(weights)):
            control, arm, total = draws[stage * width], draws[stage * width + k], weights[stage]
            push = sign * focus.pushes[stage]
            for i in range(BLOCK):
                logs[i] += push * (on_arm * arm[i] - on_control * control[i] - f32(0.5) * push)
                total[i] += exp(min(logs[i], f32(_LARGEST_EXPONENT)))
    for total in weights:
        for i in range(BLOCK):
            total[i] = f32(leaders) / total[i]
