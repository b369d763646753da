"""`optimise` and `recalibrate`: from a trial, or a design that falls short, to a design."""

import dataclasses
import warnings

from mams_core.engine.plan import Plan
from mams_core.model.design import Design
from mams_core.model.errors import InputWarning
from mams_core.model.trial import Trial, doubts
from mams_core.search.calibration import Search
from mams_core.search.cross_entropy import cross_entropy
from mams_core.search.one_stage import one_stage_design


def optimise(trial: Trial) -> Design:
    """The group size and bounds that minimise the trial's objective while meeting α and power.

    Raises NoDesignError, with the reason, if there are none. Two cases may return a design that
    falls short, which `evaluate` flags: a fixed `n` that is too small for the power, and the
    cross-entropy search.
    """
    for doubt in doubts(trial):
        warnings.warn(doubt, InputWarning, stacklevel=2)
    if trial.search == "cross-entropy":
        return cross_entropy(trial)
    if trial.stages == 1:
        return one_stage_design(trial)
    return Search(trial).run()


def recalibrate(design: Design) -> Design:
    """The nearest design of the same shape that meets α and power.

    The efficacy bounds move together until the FWER is α, the futility bounds stay, and the
    groups grow in proportion if the power needs it. They never shrink.
    """
    trial = dataclasses.replace(design.trial, n=None)
    if trial.stages == 1:
        return one_stage_design(trial, Plan.of(design))
    return Search(trial, given=Plan.of(design)).run()
