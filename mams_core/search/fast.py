"""The fast search, in the six steps of docs/method.md."""

from typing import NamedTuple

from mams_core.engine.evaluation import headline_figures
from mams_core.engine.figures import Rates
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import Plan
from mams_core.model.derived import level
from mams_core.model.design import Design
from mams_core.model.progress import report
from mams_core.search import refusals
from mams_core.search.aims import Aims
from mams_core.search.beta_spending import with_beta_spent
from mams_core.search.calibration import (
    MOST_ROUNDS,
    after_failure,
    best_calibrated,
    roughly_corrected,
    settled,
)
from mams_core.search.continuous import best_continuous
from mams_core.search.discrete import discrete_design
from mams_core.search.notes import notes_on
from mams_core.search.problem import ROUGH_TOLERANCE, Point, Problem
from mams_core.search.rounding import rounded
from mams_core.search.sizing import whole_designs


class Calibrated(NamedTuple):
    point: Point
    aims: Aims
    converged: bool


def _sized(problem: Problem, neighbour: Plan | None) -> tuple[list[Point], Aims, bool]:
    """Steps 1 to 3: the best whole sizes first, and whether the optimisation converged."""
    # 1. Approximate: these aims have no correction yet.
    aims = Aims(level(problem.trial), problem.trial.power)

    # 2. Optimise.
    report(0.05, "Optimising the bounds")
    first = best_continuous(with_beta_spent(problem), aims, neighbour)
    relaxed, aims = roughly_corrected(first)

    # 3. Choose whole sizes.
    report(0.25, "Choosing the group size")
    candidates = whole_designs(relaxed, aims)
    refusals.refuse_if_infeasible(candidates[0], aims, ROUGH_TOLERANCE)
    return candidates, aims, first.converged or relaxed.converged


def unrounded(problem: Problem, neighbour: Plan | None = None) -> Calibrated:
    """Steps 1 to 4. `neighbour` is a good plan for a similar trial, to start from."""
    candidates, aims, converged = _sized(problem, neighbour)

    # 4. Calibrate.
    report(0.45, "Calibrating the error rates")
    return Calibrated(*best_calibrated(candidates, aims), converged)


def fast_search(problem: Problem, neighbour: Plan | None = None) -> Design:
    """A design that has met its aims on draws that played no part in choosing it."""
    if outcome_of(problem.trial).is_discrete:
        candidates, aims, converged = _sized(problem, neighbour)
        return discrete_design(candidates[0], aims, converged)
    point, aims, converged = unrounded(problem, neighbour)
    for failures in range(1, MOST_ROUNDS + 1):
        # 5. Round.
        point, plan = rounded(point, aims)
        design = plan.design(problem.origin, notes_on(point, converged))

        # 6. Verify.
        report(0.75, "Checking the design on fresh trials")
        figures = headline_figures(design).held
        if _passes(point, figures):
            return design
        aims = after_failure(aims, plan, figures, failures)
        point = settled(point, aims)
    raise refusals.never_verified()


def _passes(point: Point, figures: Rates) -> bool:
    """A fixed n that is too small for the power need only hold α."""
    trial = point.problem.trial
    powered = figures.power.value >= trial.power or not point.feasible
    return figures.fwer.value <= level(trial) and powered
