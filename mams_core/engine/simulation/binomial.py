"""A binary outcome: each group's count from one normal score, and the score test.

An event here is the good result. `proportions` has the same test in NumPy.
"""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import float64 as f64
from numpy import int32 as i32
from scipy.special import ndtri

from mams_core.engine.compiling import Array, called_by_address, fitted, inlined
from mams_core.engine.simulation import lookup
from mams_core.engine.simulation.state import Record
from mams_core.engine.sobol import BLOCK

_REACH, _SKEW_ROOM = 7, 20  # counts are followed for this many SDs from the mean, and so many more
_TINY, _NEVER = 1e-300, 99.0
_CELLS = np.arange(lookup.NODES + 1)
# h / q, where 6h² - 4h³ = q². The cubic's middle root follows without the cancellation in sin asin.
_gap = fitted(lambda q: (0.5 - np.sin(np.arcsin(1 - q**2) / 3)) / q, 0, 1, 9)


def count_steps(patients: int, rate: float) -> tuple[int, Array]:
    """The least count that is followed, and the normal scores at which the count goes up by one."""
    centre = round(patients * rate)
    if not (patients and 0 < rate < 1):
        return centre, np.array([_NEVER])
    reach = int(_REACH * (patients * rate * (1 - rate)) ** 0.5) + _SKEW_ROOM
    counts = np.arange(max(centre - reach, 0), min(centre + reach, patients) + 1)
    steps = np.log((patients - counts[:-1]) / counts[1:] * (rate / (1 - rate))).cumsum()
    chances = np.exp(np.append(0, steps) - max(steps.max(), 0))
    below, above = chances[:-1].cumsum(), chances[:0:-1].cumsum()[::-1]
    scores = np.copysign(ndtri(np.minimum(below, above) / chances.sum()), below - above)
    return int(counts[0]), scores.clip(-_NEVER, _NEVER)


def table_row(patients: int, rate: float) -> tuple[int, Array]:
    """A centre, and lines whose whole part is the count less that centre, at each normal score.

    A line passes through the scores at which its cell's count steps up, so the chances are exact.
    """
    centre, (least, scores) = round(patients * rate), count_steps(patients, rate)
    places = (scores - lookup.SCORES[0]) / (lookup.SCORES[1] - lookup.SCORES[0])
    passed = np.searchsorted(places, _CELLS)  # the steps before each cell
    inside, start = np.diff(passed), least - centre + passed[:-1]
    first, last = (places[at.clip(0, len(places) - 1)] for at in (passed[:-1], passed[1:] - 1))
    slopes = np.where(inside > 1, (inside - 1) / np.maximum(last - first, _TINY), 0.5 * inside)
    values = np.where(inside > 0, start + 1 - slopes * (first - _CELLS[:-1]), start + 0.5)
    return centre, lookup.packed_lines(values, slopes)


@called_by_address
def recruit(
    stage: int, setup: Record, table: Array, draws: Array, trials: Record, groups: Array
) -> None:
    later = i32(stage > 0)
    for g in range(setup.arms + 1):
        group, scores, row = groups[g], draws[stage * setup.width + g], setup.rows[stage, g]
        for i in range(BLOCK):
            lookup.locate(trials, i, row, lookup.score_position(scores[i]))
        lookup.fetch(trials, table)
        new, centre = setup.sizes[stage, g], setup.centres[stage, g]
        for i in range(BLOCK):
            count = i32(centre + i32(np.floor(lookup.fetched(trials, i))))
            group.events[i] = i32(later * group.events[i]) + count
            trials.patients[i] += new if group.inside[i] > 0 else i32(0)
        for i in range(BLOCK if setup.details else 0):
            group.error[i] = f32(group.events[i] / setup.totals[stage, g]) - setup.rates[g]


@called_by_address
def score_test(
    stage: int, setup: Record, table: Array, draws: Array, trials: Record, groups: Array
) -> None:
    """The difference is worked out in whole numbers, so that equal rates give exactly 0."""
    control, n_control = groups[0], setup.totals[stage, 0]
    for k in range(1, setup.arms + 1):
        arm, n = groups[k], setup.totals[stage, k]
        total, unit = n + n_control, f32(np.sqrt((n + n_control) / (n * n_control)))
        for i in range(BLOCK):
            own, others = f64(arm.events[i]), f64(control.events[i])
            spread = f32((own + others) * (total - own - others))
            difference = f32(own * n_control - others * n)
            arm.statistic[i] = unit * difference / np.sqrt(max(spread, f32(1)))


@inlined
def _restricted(own: Any, others: Any, ratio: Any, null: Any) -> Any:
    """The treatment's likeliest rate if it is control's plus `null`: the middle root of a cubic."""
    share = 1 / (1 + ratio)
    b = -(1 + ratio + own + ratio * others + null * (ratio + 2)) * share * (1 / 3)
    c = (null * (null + 2 * own + ratio + 1) + own + ratio * others) * share
    v = b * b * b - 0.5 * b * c - 0.5 * own * null * (1 + null) * share
    square = max(b * b - c * (1 / 3), 1e-30)
    u = np.sqrt(square)
    q = np.sqrt(f32(max(1 - abs(v) / (u * square), 0.0)))
    step = u * (1 - 2 * f64(q * _gap(q)))
    return (step if v > 0 else -step) - b


@called_by_address
def margin_test(
    stage: int, setup: Record, table: Array, draws: Array, trials: Record, groups: Array
) -> None:
    """Farrington and Manning's."""
    control, per_control, margin = groups[0], 1 / setup.totals[stage, 0], f64(setup.margin)
    for k in range(1, setup.arms + 1):
        arm, per_arm = groups[k], 1 / setup.totals[stage, k]
        for i in range(BLOCK):
            own, others = arm.events[i] * per_arm, control.events[i] * per_control
            rate = _restricted(own, others, per_arm / per_control, -margin)
            other = rate + margin
            variance = f32(rate * (1 - rate) * per_arm + other * (1 - other) * per_control)
            arm.statistic[i] = f32(own - others + margin) / np.sqrt(max(variance, f32(1e-30)))
