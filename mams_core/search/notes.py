"""The limits that a search ran into, as keys of `NOTES`."""

import numpy as np

from mams_core.model import limits
from mams_core.search.problem import Point
from mams_core.search.solver import MIN_GAP

_AT_EDGE = 0.01  # of a bound's range
_AT_RATIO_LIMIT = 0.02  # in proportion
_COSTLY_PILOT = 0.1  # the share more patients, as the note says
_ALMOST_MEET = 3 * MIN_GAP


def notes_on(point: Point, converged: bool) -> list[str]:
    problem, plan, ratio = point.problem, point.plan, point.allocation.ratios[0]
    boundaries, pilot = problem.boundaries, problem.pilot
    chosen = problem.trial.n is None and problem.origin == "search"
    at_largest = chosen and not boundaries.rigid and point.n >= problem.largest(point.allocation)
    room = min(ratio / limits.MIN_RATIO, limits.MAX_RATIO / ratio) - 1
    met = {
        "smallest-n": chosen and point.n == limits.MIN_N,
        "largest-n": at_largest and point.n == problem.limit,
        "cap": at_largest and point.n < problem.limit,
        "ratio-limit": problem.free_ratio and room < _AT_RATIO_LIMIT,
        "bound-limit": np.abs(point.parameters[:, None] - boundaries.ranges).min() < _AT_EDGE,
        "stages-unused": (plan.efficacy - plan.futility)[:-1].min(initial=1) < _ALMOST_MEET,
        "small-pilot": pilot and pilot.cost > _COSTLY_PILOT,
        "pilot-fills-stage": pilot and chosen and point.n == pilot.size > limits.MIN_N,
        "resize-cap": pilot and pilot.is_capped(plan),
        "iterations": not converged,
    }
    return [note for note, applies in met.items() if applies]
