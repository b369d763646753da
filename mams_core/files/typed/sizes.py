"""From the sizes in another program's table to new patients in each group and stage."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from mams_core.engine.plan import information_fractions
from mams_core.files.readings import SIZES, Question
from mams_core.files.typed.stage_names import Size
from mams_core.model import limits
from mams_core.model.design import STAGE_FIELDS, StageError
from mams_core.model.errors import InputError

_FROM_INFORMATION = "the information rates"
_SHARE_TOLERANCE = 0.015  # information is often printed as a whole percentage


class SizeColumn(NamedTuple):
    header: str
    says: Size
    values: Sequence[float]


@dataclass(frozen=True)
class TypedSizes:
    main: SizeColumn | None  # for each treatment, or for all groups
    control: SizeColumn | None = None
    others: Sequence[SizeColumn] = ()  # which may tell one reading from another
    information: Sequence[float] = ()


class Groups(NamedTuple):
    """One reading of the sizes."""

    n_control: list[int]
    n_per_arm: list[int]
    meaning: str
    rounded: bool
    shared: bool = False  # control's size came from the control ratio

    def total(self, arms: int) -> int:
        return sum(self.n_control) + arms * sum(self.n_per_arm)


def readings(sizes: TypedSizes, answer: str | None, arms: int, ratio: float) -> dict[str, Groups]:
    """Each reading that the table allows, with the one to take first."""
    assert sizes.main
    first, *others = [answer] if answer else _possible(sizes.main, sizes.control)
    found = {first: _groups(sizes.main, sizes.control, first, arms, ratio)}
    for word in others:
        with suppress(StageError):  # 41 and 42 cannot be running totals over four groups
            groups = _groups(sizes.main, sizes.control, word, arms, ratio)
            if groups.n_per_arm[0] >= limits.MIN_N:
                found[word] = groups
    agreeing = {w: groups for w, groups in found.items() if not disagreeing(sizes, groups, arms)}
    return agreeing or found


def _possible(main: SizeColumn, control: SizeColumn | None) -> list[str]:
    group, count = main.says
    count = count or (control.says.tally if control else "")
    rising = all(_rises(column.values) for column in (main, control) if column)
    if count == "new" or not (count or rising):
        return ["new"]
    if group == "all":
        return ["total"]
    running = ["cumulative"] if group or control else ["cumulative", "total"]
    return running if count else ["new", *running]


def _rises(values: Sequence[float]) -> bool:
    return len(values) > 1 and all(a < b for a, b in pairwise(values))


def _groups(
    main: SizeColumn, control: SizeColumn | None, word: str, arms: int, ratio: float
) -> Groups:
    pooled = word == "total" or main.says.group == "all"
    if word == "total" and main.says.group != "all" and (main.says.group or control):
        problem = "The table gives sizes by group, so sizes must be new or cumulative, not total."
        raise InputError(problem, "sizes")
    running = word != "new"
    arm = list(main.values)
    if pooled and control:
        arm = [(total - size) / arms for total, size in zip(arm, control.values, strict=True)]
    elif pooled:
        arm = [total / (arms + ratio) for total in arm]
    controls = control.values if control else [size * ratio for size in arm]
    differs = control and main.says.tally and control.says.tally not in ("", main.says.tally)
    n_per_arm = _new_patients(arm, running, "n_per_arm")
    meaning = SIZES["total" if pooled and running else word]
    return Groups(
        _new_patients(controls, running != bool(differs), "n_control"),
        n_per_arm,
        meaning + " over all groups" * (pooled and not running),
        rounded=any(not math.isclose(size, round(size)) for size in (*arm, *controls)),
        shared=not control and (pooled or ratio != 1),
    )


def _new_patients(sizes: Sequence[float], running: bool, name: str) -> list[int]:
    """Running totals are rounded before they are differenced, so that rounding does not add up."""
    whole = [math.ceil(round(size, 6)) for size in sizes]
    for stage, size in enumerate(whole, 1):
        if size < 1:
            problem = "comes to no patients, once control's are taken from the total."
            raise StageError(stage, STAGE_FIELDS[name].error(problem))
    if not running:
        return whole
    for stage, (before, now) in enumerate(pairwise(whole), 2):
        if now <= before:
            problem = f"must rise if it is a running total, but goes from {before} to {now}."
            raise StageError(stage, STAGE_FIELDS[name].error(problem))
    return [now - before for before, now in pairwise([0, *whole])]


def disagreeing(sizes: TypedSizes, groups: Groups, arms: int) -> list[str]:
    """The headers of the other columns that this reading does not explain."""
    found = [column.header for column in sizes.others if not _explains(groups, column, arms)]
    if sizes.information and sizes.main:
        shares = information_fractions(np.array(groups.n_control), np.array(groups.n_per_arm))
        gap = np.abs(shares - np.array(sizes.information) / sizes.information[-1]).max()
        if gap > _SHARE_TOLERANCE + groups.rounded / sum(groups.n_per_arm):
            found.append("information")
    return found


def _explains(groups: Groups, column: SizeColumn, arms: int) -> bool:
    everyone = [c + arms * n for c, n in zip(groups.n_control, groups.n_per_arm, strict=True)]
    by_group = {"arm": groups.n_per_arm, "control": groups.n_control, "all": everyone}
    group, count = column.says
    series: list[Iterable[int]] = []
    for new in [by_group[group]] if group else [groups.n_per_arm, everyone]:
        series += [new] * (count != "cumulative") + [accumulate(new)] * (count != "new")
    slack = (arms + 1) * len(everyone) if groups.rounded else 0.5
    return any(
        all(abs(a - b) <= slack for a, b in zip(sizes, column.values, strict=True))
        for sizes in series
    )


def question(found: dict[str, Groups], arms: int) -> Question:
    options = {word: groups.meaning for word, groups in found.items()}
    totals = {w: f"at most {groups.total(arms):,} patients in all" for w, groups in found.items()}
    if "new" in found:
        doubt = "The sizes rise from stage to stage, and the table does not say what they count."
    else:
        doubt = "The sizes are cumulative, but may be for each group or for all groups together."
    return Question("sizes", doubt, options, totals)


def from_information(information: Sequence[float], first: int, ratio: float) -> Groups:
    """Sizes in proportion to the information, with `first` on each treatment in stage 1."""
    shares = _unrounded([value / information[-1] for value in information])
    running = [float(first * share / shares[0]) for share in shares]
    column = SizeColumn("", Size("arm", "cumulative"), running)
    groups = _groups(column, None, "cumulative", 1, ratio)
    return groups._replace(meaning=_FROM_INFORMATION)


def _unrounded(shares: Sequence[float]) -> list[Fraction]:
    """0.3333 and 0.6667 stand for thirds, and must not cost a patient."""
    equal = [Fraction(j + 1, len(shares)) for j in range(len(shares))]
    if all(abs(a - b) <= 0.00501 for a, b in zip(shares, equal, strict=True)):
        return equal
    simple = [Fraction(share).limit_denominator(20) for share in shares]
    return [
        near if near and abs(near - share) <= 0.0005 else Fraction(share)
        for share, near in zip(shares, simple, strict=True)
    ]


def remarks_on(groups: Groups, ratio: float) -> list[str]:
    """How the sizes were read, unless they were taken just as they stand."""
    verb = "worked out from" if groups.meaning == _FROM_INFORMATION else "read as"
    steps = [f"{verb} {groups.meaning}"] * (groups.meaning != SIZES["new"])
    steps += [f"shared out with a control ratio of {ratio:.4g}"] * groups.shared
    steps += ["rounded up to whole patients"] * groups.rounded
    if not steps:
        return []
    done = _listed(steps)
    arm, control = _listed(groups.n_per_arm), _listed(groups.n_control)
    who = "in each group" if arm == control else f"on each treatment, and {control} on control"
    return [f"The sizes were {done}. By stage, the new patients are {arm} {who}."]


def _listed(items: Sequence[object]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last
