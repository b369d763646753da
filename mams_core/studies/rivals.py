"""The designs that one is set beside: those that would be used if it did not exist."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

from mams_core.engine.measuring import is_plain
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import standard_errors
from mams_core.model.derived import interims_with
from mams_core.model.design import Design
from mams_core.model.errors import NoDesignError
from mams_core.model.inputs import BINARY_INPUTS, FAMILY_INPUTS, PILOT_INPUTS, WELCH_INPUTS
from mams_core.model.progress import step
from mams_core.model.resize import Resize
from mams_core.model.trial import Trial, unframed, with_defaults
from mams_core.search.allocation import Allocation
from mams_core.search.optimiser import optimise_from
from mams_core.search.yardsticks import single_stage_design, triangular_design

UNADJUSTED = "Without baseline"
APPROXIMATE = "Normal approximation"
Finders = dict[str, Callable[[], Design]]


def rivals(trial: Trial) -> dict[str, Design]:
    """By name. One that has no design is left out."""
    finders, found = (_yardsticks if is_plain(trial) else _simpler)(trial), {}
    for done, (name, find) in enumerate(finders.items()):
        try:
            with step(done, len(finders), "Finding designs to compare with"):
                found[name] = find()
        except NoDesignError:
            continue
    return found


def _yardsticks(trial: Trial) -> Finders:
    finders: Finders = (
        {"Triangular (z)": partial(triangular_design, trial)} if trial.stages > 1 else {}
    )
    return finders | {"Single stage (z)": partial(single_stage_design, trial)}


def _simpler(trial: Trial) -> Finders:
    """The same trial without each of its remedies."""
    trial, finders = with_defaults(unframed(trial), "n", "max_total"), Finders()
    if trial.sd_range is not None:
        finders["Fixed, for the guess"] = partial(_never_resized, trial, trial.sd)
        if trial.sd_range[1] > trial.sd:
            finders["Fixed, for the worst case"] = partial(_never_resized, trial, trial.sd_range[1])
    if trial.baseline_correlation is not None:
        finders[UNADJUSTED] = partial(_designed, with_defaults(trial, "baseline_correlation"))
    if trial.statistic == "welch" and trial.treatment_sd in (None, trial.sd):
        pooled = with_defaults(trial, "statistic", *WELCH_INPUTS)
        finders["Pooled t-test"] = partial(_designed, pooled)
    if trial.control_rate is not None:
        finders[APPROXIMATE] = partial(_approximated, trial)
    if trial.keep:
        unbounded = not (interims_with(trial, "efficacy") or interims_with(trial, "futility"))
        every_arm = with_defaults(trial, "keep", *FAMILY_INPUTS * unbounded)
        finders["Bounds alone"] = partial(_designed, every_arm)
    return finders


@lru_cache(maxsize=128)
def _designed(trial: Trial) -> Design:
    return optimise_from(trial, None)


def _never_resized(trial: Trial, sd: float) -> Design:
    """Designed for one SD, but judged like the trial itself, over its whole range."""
    design = _designed(with_defaults(trial, *PILOT_INPUTS, sd=sd))
    rule = Resize(min(design.n_control[0], 2), 2, lowest=1, highest=1)
    return replace(design, trial=with_defaults(trial, "pilot"), resize=rule)


def _approximated(trial: Trial) -> Design:
    """As other programs design it: for a known variance, that of the hoped-for rates, unpooled."""
    sizes = Allocation.of_trial(trial).continuous(1000)
    sd = outcome_of(trial).standard_errors(trial, *sizes)[-1] / standard_errors(*sizes)[-1]
    known = with_defaults(trial, "outcome_type", *BINARY_INPUTS, statistic="z", sd=float(sd))
    return replace(_designed(unframed(known)), trial=trial)
