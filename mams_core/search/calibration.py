"""Correcting the approximation by measurement, until it can be trusted where the design is."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mams_core.engine.figures import Rates, target_se
from mams_core.engine.measuring import is_simulated, measure_rates
from mams_core.engine.plan import Plan
from mams_core.engine.sobol import stream
from mams_core.model.derived import level
from mams_core.model.errors import NoDesignError
from mams_core.search import refusals
from mams_core.search.aims import Aims, Correction
from mams_core.search.continuous import every_size
from mams_core.search.problem import Point
from mams_core.search.sizing import with_power
from mams_core.search.solver import solve
from mams_core.search.spaces import Space

MOST_ROUNDS = 12
_GLANCE = 8.0  # times the reported standard error: enough to choose the sizes by
_MOST_GLANCES, _TRUSTED_GLANCE = 6, 0.04  # another is taken if log n has moved by more
# Calibration aims this many of its standard errors inside each constraint. The design then truly
# holds it 99 times in 100, and passes verification, which has its own error, 95 times in 100.
MARGIN = 2.33
_WIDENING = 0.1  # standard errors more, times the square of the verifications failed
# How far a bound or log n may move before the correction has drifted by the measurement's error.
_TRUSTED_SIMULATED, _TRUSTED_INTEGRATED = 0.08, 0.02
_WORTH_A_MEASUREMENT = 1e-3  # of the objective: about what a glance can misjudge it by
_POWER_OF_A_PATIENT = 0.3  # times 1 / n: the fewest probits that one more a group brings


def roughly_corrected(point: Point) -> tuple[Point, Aims]:
    """The continuous optimum again, after a quick measurement at the nearest whole sizes."""
    aims = None
    for glance in range(_MOST_GLANCES):
        plan = point.at(max(round(point.n), point.problem.smallest)).plan
        rates = measure_rates(plan, stream("glance", plan.trial.seed, glance), _GLANCE)
        aims = _learnt(plan, rates, aims)
        before, point = point, solve(every_size(point), aims)
        if abs(np.log(point.n / before.n)) < _TRUSTED_GLANCE:
            break
    assert aims is not None
    return point, aims


def best_calibrated(candidates: Sequence[Point], aims: Aims) -> tuple[Point, Aims]:
    """Where a size only just has the power, a small correction can lose it the lead."""
    best = _calibrated(candidates[0], aims)
    if len(candidates) > 1 and best[0].objective > candidates[1].objective + _WORTH_A_MEASUREMENT:
        with suppress(NoDesignError):
            return min(best, _calibrated(candidates[1], aims), key=lambda pair: pair[0].rank)
    return best


def _calibrated(point: Point, aims: Aims) -> tuple[Point, Aims]:
    """Measure and move, until a move is small. A size that proved too small is not tried again."""
    for round_number in range(MOST_ROUNDS):
        plan, measured = point.plan, point
        rates = measure_rates(plan, stream("calibrate", plan.trial.seed, round_number))
        aims = _learnt(plan, rates, aims)
        point = settled(point, aims)
        if point.n > measured.n:
            point = replace(point, problem=replace(point.problem, smallest=int(measured.n) + 1))
        moved = np.abs(point.parameters - measured.parameters).max()
        trusted = _TRUSTED_SIMULATED if is_simulated(plan) else _TRUSTED_INTEGRATED
        if max(moved, abs(np.log(point.n / measured.n))) < trusted:
            break
    return point, aims


def after_failure(aims: Aims, plan: Plan, figures: Rates, failures: int) -> Aims:
    """Learn from a verification that failed, and aim further inside."""
    trial, learnt = plan.trial, _learnt(plan, figures, aims)
    widening = _WIDENING * failures**2
    correction = learnt.correction
    return replace(
        learnt,
        alpha=learnt.alpha - widening * target_se(level(trial)),
        power=learnt.power + widening * target_se(trial.power),
        correction=correction.averaged(aims.correction) if is_simulated(plan) else correction,
    )


def settled(point: Point, aims: Aims) -> Point:
    """The point moved to meet these aims, at another size only if it must be."""
    problem, moved = point.problem, solve(Space.of_bounds(point).anchored(), aims)
    spare = problem.boundaries.rigid and -moved.shortfall > _POWER_OF_A_PATIENT / moved.n
    if problem.trial.n is None and (spare or not moved.feasible):
        largest = problem.largest(point.allocation)
        resized = solve(Space.of_bounds(moved).with_n(problem.smallest, largest).anchored(), aims)
        moved = with_power(resized.at(min(int(np.ceil(resized.n - 1e-6)), largest)), aims)
    refusals.refuse_if_infeasible(moved, aims)
    return moved


def _learnt(plan: Plan, figures: Rates, earlier: Aims | None) -> Aims:
    trial = plan.trial
    alpha_se = min(figures.fwer.se, target_se(level(trial)))
    power_se = min(figures.power.se, target_se(trial.power))
    return Aims(
        level(trial) - MARGIN * alpha_se,
        trial.power + MARGIN * power_se,
        Correction.at(plan, figures, earlier.correction if earlier else None),
        alpha_se,
        power_se,
    )
