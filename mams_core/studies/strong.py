"""A numerical search for true effects under which the FWER passes α. It is not a proof."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from mams_core.engine.draws import stream
from mams_core.engine.plan import Plan, scenario, standard_errors
from mams_core.engine.sampling import sample
from mams_core.model.design import Design
from mams_core.model.progress import report
from mams_core.model.results import Estimate

Effects = tuple[float, ...]  # in standard errors of the final difference in means

_GRID = (0.05, 0.5, 1, 1.5, 2, 3, 4, 6, 10)
_REFINEMENTS = (2.0, 1.4, 1.2)
_SEARCH, _SHORTLIST, _FINAL = 1 << 16, 1 << 20, 1 << 22
_TOLERANCE = 3  # standard errors


@dataclass(frozen=True, kw_only=True, eq=False)
class StrongControl:
    """`fwer` is the worst case found, at `effects`, estimated again on fresh draws.

    `passed` is false if it is more than three standard errors above α. `searched` has a row for
    each set of effects tried; its `step` is "grid", "refined", "shortlist" or "worst".
    """

    passed: bool
    fwer: float
    fwer_se: float
    effects: tuple[float, ...]
    replicates: int
    searched: pd.DataFrame


def strong_control(design: Design) -> StrongControl:
    """Look for the largest FWER over every number of true nulls and the other arms' effects."""
    trial, plan = design.trial, Plan.of(design)
    arms = trial.arms
    rows: list[dict[str, object]] = []
    unit = float(trial.sd * standard_errors(plan.n_control, plan.n_arm)[-1])

    def fwers(step: str, cases: Sequence[Effects], replicates: int) -> dict[Effects, Estimate]:
        states = {
            case: scenario(trial, [unit * e for e in case], follows_futility=not trial.non_binding)
            for case in cases
        }
        key = stream("strong control", replicates, trial.seed)  # new draws at each size
        tallies = sample(plan, list(states.values()), replicates, key)
        found = {case: tallies[state].fwer for case, state in states.items()}
        rows.extend(
            {"step": step, "true_nulls": _nulls(case), "arms_at_zero": case.count(0)}
            | {f"effect_{k + 1}": unit * effect for k, effect in enumerate(case)}
            | {"fwer": fwer.value, "fwer_se": fwer.se, "replicates": replicates}
            for case, fwer in found.items()
        )
        return found

    def worst_by_nulls() -> list[Effects]:
        return [
            max((case for case in seen if _nulls(case) == nulls), key=seen.__getitem__)
            for nulls in range(1, arms + 1)
        ]

    report(0.0, "Searching a grid of true effects")
    global_null = (0.0,) * arms
    grid = [
        (0.0,) * zeros + (sign * effect,) * (arms - zeros)
        for zeros in range(arms)
        for sign in ((-1.0, 1.0) if zeros else (-1.0,))
        for effect in _GRID
    ]
    seen = fwers("grid", [global_null, *grid], _SEARCH)
    for done, factor in enumerate(_REFINEMENTS):
        report(0.35 + done / 10, "Refining the worst cases")
        nearby = [
            n for case in worst_by_nulls() for n in _neighbours(case, factor) if n not in seen
        ]
        if nearby:
            seen |= fwers("refined", nearby, _SEARCH)
    report(0.7, "Estimating the worst cases on fresh trials")
    shortlist = fwers("shortlist", [global_null, *worst_by_nulls()], _SHORTLIST)
    worst = max(shortlist, key=shortlist.__getitem__)
    fwer = fwers("worst", [worst], _FINAL)[worst]
    return StrongControl(
        passed=fwer.value <= trial.alpha + _TOLERANCE * fwer.se,
        fwer=fwer.value,
        fwer_se=fwer.se,
        effects=tuple(unit * effect for effect in worst),
        replicates=_FINAL,
        searched=pd.DataFrame(rows),
    )


def _nulls(case: Effects) -> int:
    return sum(effect <= 0 for effect in case)


def _neighbours(case: Effects, factor: float) -> Iterator[Effects]:
    """Every effect scaled together, then one arm moved alone. Each arm stays null or effective."""
    for scale in (factor, 1 / factor):
        yield tuple(effect * scale for effect in case)
    for effect in set(case):
        k = case.index(effect)
        for moved in (effect * factor**3, effect / factor**3) if effect else (1 - factor,):
            yield tuple(sorted((*case[:k], moved, *case[k + 1 :]), key=lambda e: (e != 0, e)))
