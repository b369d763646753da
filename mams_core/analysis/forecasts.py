"""What may happen next: conditional and predictive power, and the patients to recruit."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import roots_hermitenorm

from mams_core.analysis import levels
from mams_core.analysis.bounds import Spending
from mams_core.analysis.fits import Fit, as_z
from mams_core.analysis.one_arm import Walk
from mams_core.analysis.replay import Start, replay_of
from mams_core.engine.compiling import Array
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import Plan
from mams_core.model.analysis import Forecast, Prospect
from mams_core.model.derived import beyond_null, has_t_bounds, null_benefit
from mams_core.model.design import Design
from mams_core.model.rates import is_possible

_DRAWS = 1 << 14  # give a chance to about 0.002
_CURVE = np.arange(-4, 13) / 8  # times the worthwhile effect
_SMALLEST_STAGE = 0.1  # of its planned size, if the trial is already past that analysis's total


def sizes_to_come(planned: Plan, sizes: Array) -> Array:
    """The sizes so far, and then those that bring each group back to plan."""
    for new, total in list(zip(planned.sizes, planned.sizes.cumsum(axis=0), strict=True))[
        len(sizes) :
    ]:
        wanted = np.maximum(total - sizes.sum(axis=0), np.ceil(_SMALLEST_STAGE * new))
        sizes = np.vstack([sizes, wanted])
    return sizes


def forecast(
    spending: Spending,
    sizes: Array,
    used: Sequence[float],
    fit: Fit,
    inside: Array,
    labels: Sequence[str],
) -> Forecast:
    design, done = spending.design, len(sizes)
    trial, sizes, bounds = design.trial, sizes_to_come(spending.plan, sizes), [*used]
    for j in range(done + 1, trial.stages + 1):
        bounds.append(spending.bound(sizes[:j], bounds, j == trial.stages, roughly=True).efficacy)
    plan = levels.plan_for(design, sizes, bounds)
    benefits = null_benefit(trial) + beyond_null(trial)[0] * _CURVE
    benefits = benefits[[is_possible(trial, benefit) for benefit in benefits]]
    exact = (trial.arms, trial.statistic) == (1, "z")
    chances, predictive = (_integrated if exact else _simulated)(plan, fit, done, inside)
    named: dict[str, Array | float] = {
        "design_effect": trial.delta1,
        "current_trend": fit.benefits,
        "no_effect": null_benefit(trial),
    }
    figures = {name: chances(benefit) for name, benefit in named.items()}
    figures["predictive"] = predictive
    curve, arms = np.array([chances(b) for b in benefits]).T, np.flatnonzero(inside).tolist()
    prospects = [
        Prospect(
            arm=None if k is None else labels[k + 1],
            curve=tuple(curve[-1 if k is None else k].tolist()),
            **{name: float(row[-1 if k is None else k]) for name, row in figures.items()},
        )
        for k in (*arms, None)
    ]
    wanted = {labels[g]: int(sizes[done, g]) for g in (0, *(k + 1 for k in arms))}
    return Forecast(
        prospects=tuple(prospects),
        benefits=tuple(benefits.tolist()),
        to_analyse=wanted,
        to_recruit={label: design.to_recruit(count) for label, count in wanted.items()},
        efficacy=tuple(bound if np.isfinite(bound) else None for bound in bounds[done:]),
    )


# The chances for each arm and then for any, as a function of the true benefits; and predicted.
Chances = tuple[Callable[[Array | float], Array], Array]


def _simulated(plan: Plan, fit: Fit, done: int, inside: Array) -> Chances:
    replay = replay_of(plan, fit, Start(done, fit.n, fit.means, inside), _DRAWS)

    def under(truths: Array) -> Array:
        effective = replay.play(truths).effective
        return np.append(effective.mean(axis=1), effective.any(axis=0).mean())

    def chances(benefits: Array | float) -> Array:
        return under(fit.means[0] + np.append(0, benefits * np.ones(len(inside)))[:, None])

    return chances, under(replay.plausible_means())


def _integrated(plan: Plan, fit: Fit, done: int, inside: Array) -> Chances:
    information = levels.information(plan.sizes) / fit.variances[0]
    later = information[done:], plan.lower()[done:], plan.efficacy[done:]
    walk = Walk(*later, information[done - 1], fit.statistics()[0])

    def chances(benefit: Array | float) -> Array:
        return np.full(
            2, min(walk.crossings(np.ravel(benefit)[0] - null_benefit(plan.trial)).sum(), 1)
        )

    scores, weights = roots_hermitenorm(48)
    plausible = [chances(fit.benefits + score * fit.errors) for score in scores]
    return chances, weights @ plausible / weights.sum()


def futility_as_conditional_power(design: Design) -> dict[int, tuple[float, float]]:
    """By interim analysis: for one arm just at the bound, under δ1 and under its own trend.

    It is taken alone, and each t bound as the z value with the same tail area.
    """
    trial, plan, outcome = design.trial, Plan.of(design), outcome_of(design.trial)
    bounds = np.array([plan.futility, plan.lower(), plan.efficacy])
    if has_t_bounds(trial):
        bounds = as_z(
            bounds, outcome.degrees_of_freedom(trial, plan.n_control, plan.n_arm, trial.arms)
        )
    errors = outcome.standard_errors(trial, plan.n_control, plan.n_arm)
    information, found = (errors[-1] / errors) ** 2, {}
    for j in np.flatnonzero(np.isfinite(plan.futility[:-1])).tolist():
        z, later = bounds[0, j], slice(j + 1, None)
        walk = Walk(information[later], bounds[1, later], bounds[2, later], information[j], z)
        drifts = beyond_null(trial)[0] / errors[-1], z / information[j] ** 0.5
        hoped, trend = (min(float(walk.crossings(drift).sum()), 1.0) for drift in drifts)
        found[j + 1] = hoped, trend
    return found
