"""`evaluate`: a design's error rates and expected sizes."""

import dataclasses
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from mams_core.engine import calendar
from mams_core.engine.figures import Figures, normalised_weights
from mams_core.engine.measuring import is_simulated, measure, measure_with
from mams_core.engine.plan import Plan
from mams_core.engine.promises import Scenarios
from mams_core.engine.sampling import sample
from mams_core.engine.scenarios import FOLLOWED, IGNORED, Adherence, power_effects
from mams_core.engine.sobol import stream
from mams_core.model.choices import POWER_TYPES
from mams_core.model.derived import level
from mams_core.model.design import Design
from mams_core.model.limits import REPLICATES
from mams_core.model.results import Characteristics, Estimate, half_digit
from mams_core.model.trial import unframed

_SIDE_REPLICATES = 1 << 20  # for the figures that the design does not aim at


def evaluate(design: Design, *, replicates: int | None = None) -> Characteristics:
    """The design's FWER, power and expected sizes, with standard errors.

    A z design is integrated, as is one with a single stage. Otherwise trials are simulated until
    the FWER's standard error is 0.00005 at α = 0.05 (in proportion to √(α(1 - α)) elsewhere), or
    `replicates` of them if given.
    The result is a function of the design alone, which carries its seed.
    """
    if replicates is not None:
        replicates = REPLICATES.check(replicates)
    trial = design.trial
    figures = headline_figures(design, replicates)
    side_powers, side_errors = _side_figures(_bare(design), replicates)
    powers, by_way = dict(side_powers), dict(side_errors)
    adherence = figures.scenarios.fwer.adherence
    powers[trial.power_type] = figures.power
    if trial.arms == 1:
        powers = dict.fromkeys(POWER_TYPES, figures.power)
    for way, fwer in by_way.items():
        # No way is worse than the worst, whatever a shorter simulation says.
        beyond = trial.non_binding and fwer.value > figures.fwer.value
        if way == adherence or beyond or not design.has_futility:
            by_way[way] = figures.fwer
    timing = calendar_figures(design, replicates)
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
        objective=_objective(design, figures, timing),
        holds_alpha=figures.held.fwer.value < level(trial) + half_digit(level(trial)),
        reaches_power=figures.power.value > trial.power - half_digit(trial.power),
        fwer_futility_followed=by_way[FOLLOWED],
        fwer_futility_ignored=by_way[IGNORED],
        powers=powers,
        alpha_spent=figures.spent,
        replicates=figures.replicates,
        worst_case=_worst_case(design, figures.scenarios),
        fwer_benefit=figures.directions[0].fwer if figures.directions else None,
        fwer_harm=figures.directions[1].fwer if figures.directions else None,
        **timing,
    )


def calendar_figures(design: Design, replicates: int | None = None) -> dict[str, Any]:
    """The fields of Characteristics that need a recruitment rate, if there is one."""
    if design.trial.recruitment_rate is None:
        return {}
    plan, figures, found = Plan.of(design), headline_figures(design, replicates), {}
    for name in ("null", "alt"):
        unused, months = calendar.simulated(
            plan, getattr(figures.scenarios, name), _key(design, "calendar")
        )
        found[f"recruited_{name}"] = getattr(figures, f"ess_{name}").value + unused
        found[f"months_{name}"] = months
    return found | {"months_max": float(calendar.slowest(plan, resized_to_most=True).months[-1])}


def _objective(design: Design, figures: Figures, timing: Mapping[str, float]) -> float:
    weights = normalised_weights(design.trial)
    if not timing:
        return figures.objective(weights)
    most = calendar.most_recruited(design, resized_to_most=False)
    return float(weights @ (timing["recruited_null"], timing["recruited_alt"], most))


def _worst_case(design: Design, scenarios: Scenarios) -> dict[str, Any]:
    null = scenarios.fwer
    facts = null.adherence.facts() if design.has_futility and design.trial.non_binding else {}
    for_power = {f"power_{name}": value for name, value in scenarios.power.truths().items()}
    return facts | null.truths() | for_power


def _key(design: Design, purpose: str) -> np.uint64:
    """Keyed by the sizes and bounds, so that no search for this design has seen the draws."""
    stages = design.n_control, design.n_per_arm, design.futility, design.efficacy
    return stream(purpose, design.trial.seed, *stages)


def headline_figures(design: Design, replicates: int | None = None) -> Figures:
    """The four figures that `evaluate` reports first, remembered for recent designs."""
    return _measured(_bare(design), replicates)


def _bare(design: Design) -> Design:
    """Without what changes no figure."""
    trial = unframed(design.trial)
    return dataclasses.replace(design, trial=trial, origin="entered", notes=())


@lru_cache(maxsize=256)
def _measured(design: Design, replicates: int | None) -> Figures:
    plan, key = Plan.of(design), _key(design, "evaluate")
    return measure_with(plan, key, replicates) if replicates else measure(plan, key)


@lru_cache(maxsize=256)
def _side_figures(
    design: Design, replicates: int | None
) -> tuple[Mapping[str, Estimate], Mapping[Adherence, Estimate]]:
    """Every kind of power, and the FWER with futility followed and ignored."""
    trial, plan, key = design.trial, Plan.of(design), _key(design, "side figures")
    trials = min(replicates or _SIDE_REPLICATES, _SIDE_REPLICATES)
    if not is_simulated(plan):

        def variant(**changes: Any) -> Figures:
            changed = dataclasses.replace(plan, trial=dataclasses.replace(trial, **changes))
            return measure_with(changed, key, trials)

        results = {
            kind: variant(power_type=kind, non_binding=kind == "pairwise") for kind in POWER_TYPES
        }
        powers = {kind: figures.power for kind, figures in results.items()}
        return powers, {IGNORED: results["pairwise"].fwer, FOLLOWED: results["best"].fwer}
    worst = _measured(design, replicates).scenarios
    nulls = {way: worst.fwer._replace(adherence=way) for way in (FOLLOWED, IGNORED)}
    states = {kind: worst.power.with_effects(power_effects(trial, kind)) for kind in POWER_TYPES}
    errors = sample(plan, [*nulls.values()], max(trials // 4, 100), key, pushed=True)
    successes = sample(plan, [*states.values()], trials, key, ranks=True)
    powers = {kind: successes[state].power(kind) for kind, state in states.items()}
    return powers, {way: errors[state].fwer for way, state in nulls.items()}
