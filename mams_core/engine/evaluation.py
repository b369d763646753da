"""`evaluate`: a design's error rates and expected sizes."""

import dataclasses
from functools import lru_cache

import numpy as np

from mams_core.engine.draws import stream
from mams_core.engine.figures import Figures, measure, normalised_weights
from mams_core.engine.plan import Plan, null_effects, power_effects, scenario
from mams_core.engine.sampling import sample
from mams_core.model.design import Design
from mams_core.model.limits import REPLICATES
from mams_core.model.results import Characteristics, Estimate, displayed_decimals
from mams_core.model.trial import FRAMING, POWER_TYPES, with_defaults

_SIDE_REPLICATES = 1 << 20  # for the figures that the design does not aim at


def evaluate(design: Design, *, replicates: int | None = None) -> Characteristics:
    """The design's FWER, power and expected sizes, with standard errors.

    A z design is integrated. Otherwise trials are simulated until the FWER's standard error is
    0.00005 at α = 0.05 (in proportion to √(α(1 - α)) elsewhere), or `replicates` of them if given.
    The result is a function of the design alone, which carries its seed.
    """
    if replicates is not None:
        replicates = REPLICATES.check(replicates)
    trial = design.trial
    figures = headline_figures(design, replicates)
    powers, other_fwer = _side_figures(
        design, min(replicates or _SIDE_REPLICATES, _SIDE_REPLICATES)
    )
    powers[trial.power_type] = figures.power
    if trial.arms == 1:
        powers = dict.fromkeys(POWER_TYPES, figures.power)
    if not design.has_futility:
        other_fwer = figures.fwer
    return Characteristics(
        fwer=figures.fwer.value,
        fwer_se=figures.fwer.se,
        power=figures.power.value,
        power_se=figures.power.se,
        ess_null=figures.ess_null.value,
        ess_null_se=figures.ess_null.se,
        ess_alt=figures.ess_alt.value,
        ess_alt_se=figures.ess_alt.se,
        max_n=design.max_n,
        objective=figures.objective(normalised_weights(trial)),
        holds_alpha=figures.fwer.value < trial.alpha + _half_digit(trial.alpha),
        reaches_power=figures.power.value > trial.power - _half_digit(trial.power),
        fwer_futility_followed=other_fwer if trial.non_binding else figures.fwer,
        fwer_futility_ignored=figures.fwer if trial.non_binding else other_fwer,
        powers=powers,
        alpha_spent=figures.spent,
        replicates=figures.replicates,
    )


def _half_digit(aim: float) -> float:
    """A figure meets its aim if it does so as displayed."""
    return 0.5 * 10.0 ** -displayed_decimals(aim)


def _key(design: Design, purpose: str) -> np.uint64:
    """Keyed by the sizes and bounds, so that no search for this design has seen the draws."""
    stages = design.n_control, design.n_per_arm, design.futility, design.efficacy
    return stream(purpose, design.trial.seed, *stages)


def headline_figures(design: Design, replicates: int | None = None) -> Figures:
    """The four figures that `evaluate` reports first, remembered for recent designs."""
    trial = with_defaults(design.trial, *FRAMING)
    bare = dataclasses.replace(design, trial=trial, origin="entered", notes=())
    return _measured(bare, replicates)


@lru_cache(maxsize=256)
def _measured(design: Design, replicates: int | None) -> Figures:
    return measure(Plan.of(design), _key(design, "evaluate"), replicates)


def _side_figures(design: Design, replicates: int) -> tuple[dict[str, Estimate], Estimate]:
    """Every kind of power, and the FWER if futility were treated the other way."""
    trial, plan, key = design.trial, Plan.of(design), _key(design, "side figures")
    if trial.statistic == "z":
        variants = {
            kind: dataclasses.replace(trial, power_type=kind, non_binding=flip ^ trial.non_binding)
            for kind, flip in zip(POWER_TYPES, (True, False, False, False), strict=True)
        }
        results = {
            kind: measure(dataclasses.replace(plan, trial=variant), key, replicates)
            for kind, variant in variants.items()
        }
        return {kind: figures.power for kind, figures in results.items()}, results["pairwise"].fwer
    other = scenario(trial, null_effects(trial), follows_futility=trial.non_binding)
    states = {kind: scenario(trial, power_effects(trial, kind)) for kind in POWER_TYPES}
    tallies = sample(plan, [other, *states.values()], replicates, key, ranks=True)
    return {kind: tallies[state].power(kind) for kind, state in states.items()}, tallies[other].fwer
