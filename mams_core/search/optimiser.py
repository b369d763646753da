"""`optimise` and `recalibrate`: from a trial, or a design that falls short, to a design."""

import dataclasses

from mams_core.engine.plan import Plan
from mams_core.model.design import Design
from mams_core.model.trial import Trial
from mams_core.search.calibration import Search
from mams_core.search.cross_entropy import cross_entropy


def optimise(trial: Trial) -> Design:
    """The group size and bounds that minimise the trial's objective while meeting α and power.

    Raises NoDesignError, with the reason, if there are none. Two cases may return a design that
    falls short, which `evaluate` flags: a fixed `n` that is too small for the power, and the
    cross-entropy search.
    """
    if trial.search == "cross-entropy":
        return cross_entropy(trial)
    return Search(trial).run()


def recalibrate(design: Design) -> Design:
    """The nearest design of the same shape that meets α and power.

    The efficacy bounds move together until the FWER is α, the futility bounds stay, and the
    groups grow in proportion if the power needs it. They never shrink.
    """
    trial = dataclasses.replace(design.trial, n=None)
    return Search(trial, given=Plan.of(design)).run()
