"""A numerical search for true effects under which the FWER passes α. It is not a proof."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import pandas as pd

from mams_core.engine.figures import target_se
from mams_core.engine.plan import Plan
from mams_core.engine.promises import adherences
from mams_core.engine.sampling import sample
from mams_core.engine.scales import final_standard_error
from mams_core.engine.scenarios import Scenario, null_effects
from mams_core.engine.sobol import stream
from mams_core.engine.worst import worst_null
from mams_core.model.derived import level, null_benefit
from mams_core.model.design import Design
from mams_core.model.progress import report
from mams_core.model.rates import benefit_range
from mams_core.model.results import Estimate

Effects = tuple[float, ...]  # in standard errors of the final difference in means

_GRID = (0.05, 0.5, 1, 1.5, 2, 3, 4, 6, 10)
_REFINEMENTS = (2.0, 1.4, 1.2)
_SEARCH, _SHORTLIST, _FINAL = 1 << 16, 1 << 20, 1 << 22
_TOLERANCE = 3  # standard errors
_PARTIAL_NULL_SLACK = 8  # such cases are many, and seldom come near α


@dataclass(frozen=True, kw_only=True, eq=False)
class StrongControl:
    """`fwer` is the worst case found, at `effects`, estimated again on fresh draws.

    `passed` is false if it is more than three standard errors above α. With two sides both are for
    one direction, and α / 2. `searched` has a row for
    each set of effects tried; its `step` is "grid", "refined", "shortlist" or "worst".
    """

    passed: bool
    fwer: float
    fwer_se: float
    effects: tuple[float, ...]
    replicates: int
    searched: pd.DataFrame


class _Cases:
    """Simulates sets of effects, and keeps a row for each.

    A setting is a scenario whose effects are yet to be filled in. `usual` is the worst under the
    global null, and sets the unit of the effects.
    """

    def __init__(self, design: Design) -> None:
        self.trial, self.plan = design.trial, Plan.of(design)
        self.ways = adherences(self.plan)
        self.usual = self._worst(null_effects(self.trial), slack=1)
        self.unit = final_standard_error(design, self.usual.sd)
        self.rows: list[dict[str, object]] = []

    def effects(self, case: Effects, setting: Scenario | None = None) -> Effects:
        low, high = benefit_range(self.trial, (setting or self.usual).control_rate)
        return tuple(min(max(null_benefit(self.trial) + self.unit * e, low), high) for e in case)

    def worst_setting(self, case: Effects) -> Scenario:
        return self._worst(self.effects(case), _PARTIAL_NULL_SLACK) if any(case) else self.usual

    def _worst(self, effects: Effects, slack: float) -> Scenario:
        key = stream("strong control", self.trial.seed)
        return worst_null(self.plan, effects, slack * target_se(level(self.trial)), key)

    def fwers(
        self, step: str, cases: Mapping[Effects, Sequence[Scenario]], replicates: int
    ) -> dict[Effects, Estimate]:
        """For each case, the largest in the settings that it lists."""
        states = {
            case: [setting.with_effects(self.effects(case, setting)) for setting in settings]
            for case, settings in cases.items()
        }
        key = stream("strong control", replicates, self.trial.seed)  # new draws at each size
        tallies = sample(self.plan, [*chain(*states.values())], replicates, key)
        found = {}
        for case, listed in states.items():
            state = max(listed, key=lambda state: tallies[state].fwer)
            fwer = found[case] = tallies[state].fwer
            self.rows.append(
                {"step": step, "true_nulls": _nulls(case), "arms_at_zero": case.count(0)}
                | {f"effect_{k}": effect for k, effect in enumerate(state.effects, 1)}
                | {"fwer": fwer.value, "fwer_se": fwer.se, "replicates": replicates}
                | (state.adherence.facts() if len(self.ways) > 1 else {})
                | ({"direction": state.side} if self.trial.sides == 2 else {})
                | state.truths()
            )
        return found


def strong_control(design: Design) -> StrongControl:
    """Look for the largest FWER over every number of true nulls and the other arms' effects."""
    report(0.0, "Searching a grid of true effects")
    trial, cases = design.trial, _Cases(design)
    global_null = (0.0,) * trial.arms
    ignored_and_followed = (cases.usual._replace(adherence=way) for way in cases.ways[:2])
    each_side = (
        cases.usual._replace(side=side) for side in ("benefit", "harm") if trial.sides == 2
    )
    settings = [*dict.fromkeys([cases.usual, *ignored_and_followed, *each_side])]
    seen = cases.fwers("grid", dict.fromkeys([global_null, *_grid(trial.arms)], settings), _SEARCH)
    for done, factor in enumerate(_REFINEMENTS):
        report(0.35 + done / 10, "Refining the worst cases")
        nearby = [n for c in _worst_by_nulls(seen) for n in _neighbours(c, factor) if n not in seen]
        if nearby:
            seen |= cases.fwers("refined", dict.fromkeys(nearby, settings), _SEARCH)
    report(0.7, "Estimating the worst cases on fresh trials")
    chosen = {case: [cases.worst_setting(case)] for case in (global_null, *_worst_by_nulls(seen))}
    shortlist = cases.fwers("shortlist", chosen, _SHORTLIST)
    worst = max(shortlist, key=shortlist.__getitem__)
    fwer = cases.fwers("worst", {worst: chosen[worst]}, _FINAL)[worst]
    return StrongControl(
        passed=fwer.value <= level(trial) + _TOLERANCE * fwer.se,
        fwer=fwer.value,
        fwer_se=fwer.se,
        effects=cases.effects(worst, chosen[worst][0]),
        replicates=_FINAL,
        searched=pd.DataFrame(cases.rows),
    )


def _grid(arms: int) -> list[Effects]:
    return [
        (0.0,) * zeros + (sign * effect,) * (arms - zeros)
        for zeros in range(arms)
        for sign in ((-1.0, 1.0) if zeros else (-1.0,))
        for effect in _GRID
    ]


def _worst_by_nulls(seen: Mapping[Effects, Estimate]) -> list[Effects]:
    return [
        max((case for case in seen if _nulls(case) == nulls), key=seen.__getitem__)
        for nulls in sorted({_nulls(case) for case in seen})
    ]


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
