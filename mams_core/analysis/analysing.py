"""From a design and its data's summaries to everything that an analysis reports."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mams_core.analysis import levels
from mams_core.analysis.bounds import Spending
from mams_core.analysis.course import Step, steps
from mams_core.analysis.departures import departures
from mams_core.analysis.estimates import less_bias, stage_wise
from mams_core.analysis.forecasts import forecast, sizes_to_come
from mams_core.analysis.inference import adjusted_p_values, confidence_limits
from mams_core.analysis.pilots import after_pilot, as_resized
from mams_core.engine import rule
from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.model.analysis import DECISIONS, Analysis, ArmEstimate, ArmResult, Look
from mams_core.model.conduct import USED_EFFICACY, WITHDRAWN, Conduct
from mams_core.model.design import Design
from mams_core.model.errors import InputError
from mams_core.model.kinds import shown
from mams_core.model.observed import Blinded, Observed
from mams_core.model.progress import report


def analyse_summaries(design: Design, observed: Observed | Blinded, conduct: Conduct) -> Analysis:
    if isinstance(observed, Blinded):
        return after_pilot(design, observed)
    _check(observed, conduct)
    planned, remarks = (
        as_resized(design, observed, conduct.pilot_sd) if design.resize else (design, [])
    )
    spending = Spending(planned, resized=design.resizes)
    given = [np.inf if bound is None else bound for bound in conduct.used_efficacy]
    final = conduct.ended_at or (len(observed.n) if conduct.final else None)
    withdrawn = [observed.labels.index(label) - 1 for label in conduct.withdrawn]
    course = _Course(spending, observed, [*steps(spending, observed, given, final, withdrawn)])
    looks = tuple(map(course.look, range(len(course.steps))))
    report(0.8, "Looking ahead")
    latest = course.steps[-1]
    going_on = latest.decisions == rule.CONTINUES
    return Analysis(
        design=design,
        observed=observed,
        finished=not going_on.any(),
        analyses=looks,
        estimates=() if going_on.any() else course.estimates(looks),
        forecast=forecast(
            spending, latest.sizes, course.used(), latest.fit, going_on, observed.labels
        )
        if going_on.any()
        else None,
        withdrawn=conduct.withdrawn,
        pilot_sd=conduct.pilot_sd,
        departures=tuple(departures(design, spending, observed, course.steps)),
        remarks=tuple(remarks),
    )


def _check(observed: Observed, conduct: Conduct) -> None:
    for label, count in zip(observed.labels, observed.n[0], strict=True):
        if not count:
            raise InputError(
                f"{shown(label)} has no patient with an outcome in stage 1. The data must hold "
                "every stage so far, unless an earlier analysis's record is given too.",
                "data",
            )
    for stage in np.flatnonzero(observed.n.sum(axis=1) == 0)[:1]:
        raise InputError(f"Stage {stage + 1} has no patient with an outcome.", "data")
    if len(conduct.used_efficacy) > len(observed.n):
        raise USED_EFFICACY.error(f"must be no more than the {len(observed.n)} analyses so far.")
    for label in conduct.withdrawn:
        if label not in observed.labels[1:]:
            raise WITHDRAWN.error(
                f"must be among {', '.join(observed.labels[1:])}; got {shown(label)}."
            )


@dataclass(frozen=True)
class _Course:
    spending: Spending
    observed: Observed
    steps: Sequence[Step]

    @property
    def design(self) -> Design:
        return self.spending.design

    def used(self, looks: int | None = None) -> list[float]:
        return [step.bound.efficacy for step in self.steps[:looks]]

    def whole(self, j: int) -> Plan:
        """The trial as far as analysis j, and from there as planned."""
        step, planned = self.steps[j], self.spending.plan
        sizes = step.sizes if step.last else sizes_to_come(planned, step.sizes)
        bounds = [*self.used(j + 1), *planned.efficacy[j + 1 : len(sizes)]]
        return levels.plan_for(self.design, sizes, bounds)

    def differences(self, *benefits: float) -> list[float | None]:
        """Treatment minus control, in rising order."""
        sign = -1 if self.design.trial.lower_is_better else 1
        return [_finite(value) for value in sorted(sign * benefit + 0.0 for benefit in benefits)]

    def look(self, j: int) -> Look:
        report(0.5 + 0.3 * j / len(self.steps), f"Adjusting the p-values of analysis {j + 1}")
        step, so_far = self.steps[j], self.steps[: j + 1]
        fit, arms = step.fit, np.flatnonzero(step.inside)
        size: Any = np.abs if self.design.trial.sides == 2 else np.positive
        excesses: Array = np.max([size(s.fit.scores()) - s.bound.efficacy for s in so_far], axis=0)
        p_values = adjusted_p_values(self.design, self.whole(j), excesses[arms], step.last)
        limits = confidence_limits(self.design, [s.fit for s in so_far], step.bound.efficacy)
        sign = -1 if self.design.trial.lower_is_better else 1
        results = []
        for k, p_value in zip(arms.tolist(), p_values.tolist(), strict=True):
            lower, upper = self.differences(limits.lower[k], limits.upper[k])
            results.append(
                ArmResult(
                    arm=self.observed.labels[k + 1],
                    n=int(fit.n[k + 1]),
                    difference=float(sign * fit.benefits[k] + 0.0),
                    se=float(fit.errors[k]),
                    statistic=float(fit.statistics()[k]),
                    df=_finite(fit.df[k]),
                    score=float(fit.scores()[k]),
                    decision=DECISIONS[step.decisions[k]],
                    p_adjusted=p_value,
                    lower=lower,
                    upper=upper,
                    widened=bool(limits.widened[k]),
                )
            )
        return Look(
            analysis=j + 1,
            final=bool(step.last),
            n_control=int(fit.n[0]),
            information=self.spending.fraction(step.sizes),
            futility=_finite(step.futility),
            efficacy=_finite(step.bound.efficacy),
            source=step.bound.source,
            alpha_spent=step.bound.spent,
            sd=fit.sd,
            df=None if fit.sd is None else _finite(fit.df[0]),
            arms=tuple(results),
        )

    def estimates(self, looks: Sequence[Look]) -> tuple[ArmEstimate, ...]:
        latest = {result.arm: result for look in looks for result in look.arms}
        results = [latest[label] for label in self.observed.labels[1:]]
        sign = -1 if self.design.trial.lower_is_better else 1
        figures: list[tuple[float, float | None, float | None, float | None]]
        if len(results) == 1:
            found = stage_wise(self.design, [step.fit for step in self.steps], self.used())
            lower, upper = self.differences(found.lower, found.upper)
            figures = [(sign * found.median, found.p_value, lower, upper)]
        else:
            benefits = sign * np.array([result.difference for result in results])
            adjusted = less_bias(self.whole(len(looks) - 1), self.steps[-1].fit, benefits)
            figures = [
                (float(sign * b), None, r.lower, r.upper)
                for b, r in zip(adjusted, results, strict=True)
            ]
        return tuple(
            ArmEstimate(
                arm=r.arm, plain=r.difference, adjusted=value, p_final=p, lower=low, upper=high
            )
            for r, (value, p, low, high) in zip(results, figures, strict=True)
        )


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
