"""`optimise` and `recalibrate`: from a trial, or a design that falls short, to a design."""

import dataclasses

from mams_core.engine.evaluation import headline_figures
from mams_core.engine.figures import normalised_weights
from mams_core.engine.plan import Plan
from mams_core.model.design import Design
from mams_core.model.errors import NoDesignError
from mams_core.model.trial import Trial
from mams_core.search.calibration import Search
from mams_core.search.cross_entropy import cross_entropy
from mams_core.search.solver import Point

_FEW_PATIENTS = 15
_GENTLE_FUTILITY = -0.5


def optimise(trial: Trial) -> Design:
    """The group size and bounds that minimise the trial's objective while meeting α and power.

    Raises NoDesignError, with the reason, if there are none. Two cases may return a design that
    falls short, which `evaluate` flags: a fixed `n` that is too small for the power, and the
    cross-entropy search.
    """
    if trial.search == "cross-entropy":
        return cross_entropy(trial)
    search = Search(trial)
    design = search.run()
    if trial.statistic != "z" and trial.futility == "optimal":
        for miss in search.sizer.near_misses:
            if miss.n <= _FEW_PATIENTS and miss.plan.max_n < design.max_n:
                design = _second_chance(design, miss)
    return design


def _second_chance(design: Design, miss: Point) -> Design:
    """The smaller design that just lacked the power, if gentle futility bounds rescue it.

    With few patients, keeping arms in adds degrees of freedom, and so power. The approximation
    that steers the search cannot see that.
    """
    trial, weights = design.trial, normalised_weights(design.trial)
    gentle = dataclasses.replace(
        trial, n=int(miss.n), control_ratio=miss.allocation.ratios[0], futility=_GENTLE_FUTILITY
    )
    try:
        rival = dataclasses.replace(Search(gentle).run(), trial=trial)
    except NoDesignError:
        return design
    new, old = headline_figures(rival), headline_figures(design)
    better = new.power.value >= trial.power and new.objective(weights) < old.objective(weights)
    return rival if better else design


def recalibrate(design: Design) -> Design:
    """The nearest design of the same shape that meets α and power.

    The efficacy bounds move together until the FWER is α, the futility bounds stay, and the
    groups grow in proportion if the power needs it. They never shrink.
    """
    trial = dataclasses.replace(design.trial, n=None)
    return Search(trial, given=Plan.of(design)).run()
