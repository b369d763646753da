"""Bounds of three decimals that still meet the aims."""

from dataclasses import replace

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.figures import target_se
from mams_core.engine.plan import Plan
from mams_core.model import limits
from mams_core.search.aims import Aims
from mams_core.search.calibration import MOST_ROUNDS, settled
from mams_core.search.problem import Point
from mams_core.search.solver import solve
from mams_core.search.spaces import Space

_NUDGES = np.arange(21) * 1e-4  # added to every efficacy bound before it is rounded
_LEEWAY = 0.3  # standard errors of the calibration margin that rounding may use up
_WORTH_PINNING = 3e-4  # of the objective: about what rounding the last bound up would cost


def rounded(point: Point, aims: Aims) -> tuple[Point, Plan]:
    """Tightened as little as keeps α. If that loses the power, aim higher and round again."""
    raised = aims
    for _ in range(MOST_ROUNDS):
        point = _with_last_bound_rounded(point, raised)
        plan, power = _least_nudged(point.plan, aims)
        missing = aims.power - _LEEWAY * aims.power_se - power
        if missing <= 0 or not point.feasible:
            break
        raised = replace(raised, power=raised.power + missing + _LEEWAY * target_se(aims.power))
        point = settled(point, raised)
    return point, plan


def three_decimals(plan: Plan, nudge: Array | float = 0.0) -> Plan:
    highest = np.maximum(plan.efficacy, limits.MAX_BOUND)
    efficacy = np.minimum(np.round(plan.efficacy + nudge, 3), highest)
    futility = np.round(plan.futility, 3)
    futility[..., -1] = efficacy[..., -1]
    return replace(plan, futility=futility, efficacy=efficacy)


def _least_nudged(plan: Plan, aims: Aims) -> tuple[Plan, float]:
    """And its predicted power."""
    plans = three_decimals(plan[None][np.zeros(len(_NUDGES), int)], _NUDGES[:, None])
    plans = plans[np.sort(np.unique(plans.efficacy, axis=0, return_index=True)[1])]
    fwers, powers = aims.predicted(plans)
    first = np.argmax(np.append(fwers[:-1] <= aims.alpha + _LEEWAY * aims.alpha_se, True))
    return plans[first], float(powers[first])


def _with_last_bound_rounded(point: Point, aims: Aims) -> Point:
    """Rounding the last bound matters most, so let the other bounds make up for it."""
    boundaries, plan = point.problem.boundaries, point.plan
    if boundaries.uses_all_alpha or not boundaries.free_futility or plan.trial.non_binding:
        return point
    parameters = boundaries.with_last_bound(point.parameters, plan, round(plan.efficacy[-1], 3))
    space = Space.of_bounds(replace(point, parameters=parameters)).without_last_bound().anchored()
    pinned = solve(space, replace(aims, to_beat=point.objective))
    cheap = pinned.feasible and pinned.objective < point.objective + _WORTH_PINNING
    return pinned if cheap else point
