"""Futility bounds that spend β."""

from dataclasses import replace

from mams_core.model import limits
from mams_core.model.derived import level
from mams_core.model.inputs import CALENDAR_INPUTS, PILOT_INPUTS
from mams_core.model.trial import with_defaults
from mams_core.search import refusals
from mams_core.search.aims import Aims
from mams_core.search.calibration import roughly_corrected
from mams_core.search.continuous import best_continuous
from mams_core.search.families import Boundaries
from mams_core.search.problem import ROUGH_TOLERANCE, Problem


def with_beta_spent(problem: Problem) -> Problem:
    """The problem with its futility bounds fixed, if it spends β.

    As in other programs, they are those of the size, in fractions of patients, that has just the
    target power. So they do not change when it is rounded up, or when n is given.
    """
    if not problem.boundaries.beta_spenders:
        return problem
    trial = with_defaults(problem.trial, "n", "max_total", *PILOT_INPUTS, *CALENDAR_INPUTS)
    free = Problem.of(trial, max(problem.limit, limits.MAX_N))
    point, aims = roughly_corrected(best_continuous(free, Aims(level(trial), trial.power)))
    refusals.refuse_if_infeasible(point, aims, ROUGH_TOLERANCE)
    fixed = point.plan.futility[:-1].round(3).tolist()
    return replace(problem, boundaries=Boundaries(problem.trial, problem.allocation, fixed=fixed))
