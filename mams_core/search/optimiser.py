"""`optimise` and `recalibrate`: from a trial, or a design that falls short, to a design."""

import dataclasses
import warnings

from mams_core.engine.measuring import is_plain
from mams_core.engine.plan import Plan
from mams_core.model.checks import doubts
from mams_core.model.design import Design
from mams_core.model.errors import InputWarning
from mams_core.model.trial import Trial
from mams_core.search.cross_entropy import cross_entropy
from mams_core.search.fast import fast_search
from mams_core.search.one_stage import one_stage_design
from mams_core.search.problem import Problem


def optimise(trial: Trial) -> Design:
    """The group size and bounds that minimise the trial's objective while meeting α and power.

    Raises NoDesignError, with the reason, if there are none. Two cases may return a design that
    falls short, which `evaluate` flags: a fixed `n` that is too small for the power, and the
    cross-entropy search.
    """
    for doubt in doubts(trial):
        warnings.warn(doubt, InputWarning, stacklevel=2)
    return optimise_from(trial, None)


def optimise_from(trial: Trial, neighbour: Design | None) -> Design:
    """`neighbour` is the design for a similar trial, from which the search is quicker."""
    if trial.search == "cross-entropy":
        return cross_entropy(trial)
    if trial.stages == 1 and is_plain(trial):
        return one_stage_design(trial)
    return fast_search(Problem.of(trial), Plan.of(neighbour) if neighbour else None)


def recalibrate(design: Design) -> Design:
    """The nearest design of the same shape that meets α and power.

    The efficacy bounds move together until the FWER is α, the futility bounds stay, and the
    groups grow in proportion if the power needs it. They never shrink.
    """
    trial = dataclasses.replace(design.trial, n=None)
    given = dataclasses.replace(Plan.of(design), trial=trial)
    if trial.stages == 1 and is_plain(trial):
        return one_stage_design(trial, given)
    return fast_search(Problem.shaped_like(given))
