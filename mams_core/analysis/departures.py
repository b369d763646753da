"""Where a trial has left its design, and what follows from that."""

from collections.abc import Iterator, Sequence

import numpy as np

from mams_core.analysis.bounds import Spending
from mams_core.analysis.course import Step, carried_on
from mams_core.analysis.fits import fit
from mams_core.engine import rule
from mams_core.engine.evaluation import evaluate
from mams_core.model.derived import level
from mams_core.model.design import Design
from mams_core.model.observed import Observed

_OVERSPENT = 1.005  # times α: beyond the error of working it out


def departures(
    design: Design, spending: Spending, observed: Observed, steps: Sequence[Step]
) -> list[str]:
    found = [
        f"{observed.labels[k + 1]} {sentence}"
        for j, step in enumerate(steps)
        for k in np.flatnonzero(step.inside).tolist()
        for sentence in _of_arm(design, spending, observed, steps, j, k)
    ]
    return [*found, *_of_trial(design, observed, steps)]


def _of_arm(
    design: Design, spending: Spending, observed: Observed, steps: Sequence[Step], j: int, k: int
) -> Iterator[str]:
    step, later = steps[j], int(observed.n[j + 1 :, k + 1].sum())
    decision, more = step.decisions[k], f"{later:,} more patient{'s' * (later != 1)}"
    halted = design.trial.stopping == "simultaneous" and (step.decisions == rule.EFFECTIVE).any()
    kept_on = decision == rule.DROPPED and carried_on(spending, observed, j + 1)[k]
    if step.overruled[k]:
        yield (
            f"was below the futility bound at analysis {j + 1}, but was carried on. The bound is "
            "non-binding, so α still holds."
        )
    elif decision == rule.NO_VERDICT and not halted:
        yield (
            f"was withdrawn after analysis {j + 1}, when the design would have carried it on. It "
            "has no verdict. α still holds for the others, whose bounds are not relaxed."
        )
    elif kept_on:
        yield (
            f"had to be dropped at analysis {j + 1}, but has {more}. It is not tested again, "
            f"because α depends on that rule{_if_ignored(design)}."
        )
    if decision != rule.CONTINUES and later and j + 1 < len(steps) and not kept_on:
        pooled = step.fit.sd is not None and design.trial.statistic != "z"
        yield (
            f"left at analysis {j + 1}, and has {more} since. They do not change its result"
            f"{', but help to estimate the SD' * pooled}."
        )


def _if_ignored(design: Design) -> str:
    if design.trial.non_binding or design.trial.keep or not design.has_futility:
        return ""
    ignored = evaluate(design).fwer_futility_ignored.value
    return f": with the binding futility bounds ignored, the error rate would be {ignored:.4f}"


def _of_trial(design: Design, observed: Observed, steps: Sequence[Step]) -> Iterator[str]:
    trial, done, latest = design.trial, len(steps), steps[-1]
    if latest.last and done < trial.stages:
        yield (
            f"Analysis {done} of {trial.stages} is the last, since it was made final or has all "
            "the planned information. It spends the α that is left. That holds only if the results "
            "played no part in the choice."
        )
    if late := int(observed.n[done:].sum()):
        sign = -1 if trial.lower_is_better else 1
        differences = sign * fit(trial, observed, len(observed.n)).benefits
        listed = "; ".join(
            f"{label}: {d:.4g}" for label, d in zip(observed.labels[1:], differences, strict=True)
        )
        yield (
            f"The trial ended at analysis {done}, and {late:,} more patients have outcomes since. "
            f"They change no decision. With them the plain differences are {listed}."
        )
    if latest.bound.spent > _OVERSPENT * level(trial):
        yield (
            f"These bounds have spent {latest.bound.spent:.4f}, which is more than "
            f"α = {level(trial):g}{' in one direction' * (trial.sides == 2)}, "
            "so the error rate is not held."
        )
