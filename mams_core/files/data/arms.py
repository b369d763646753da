"""Matching the labels in the data with the design's control and treatments."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from mams_core.files.data.choices import ARMS_NAME, Choices
from mams_core.files.data.expected import Expected
from mams_core.files.data.phrases import counted, joined, quoted
from mams_core.files.data.table import Array, Column, label_key
from mams_core.model.errors import InputError
from mams_core.model.kinds import Text, shown

NO_ARM = -1  # the group of a row whose cell is blank

_CONTROL = re.compile(
    r"(control|ctrl|placebo|pbo|sham|vehicle|usualcare|standard(of)?care|soc|treatmentasusual|tau)"
    r"(group|arm)?"
)
_LABEL = Text(80)  # as for a design's names


@dataclass(frozen=True, eq=False, repr=False)
class Arms:
    """Control comes first."""

    labels: tuple[str, ...]  # the design's names, or the data's where it has none
    data_labels: tuple[str, ...]
    groups: Array  # each row's


def is_control(label: str) -> bool:
    return bool(_CONTROL.fullmatch(re.sub("[_-]", "", label_key(label))))


def natural_order(label: str) -> tuple[Any, ...]:
    """5 mg comes before 10 mg."""
    pieces = re.split(r"(\d{1,20}(?:\.\d{1,20})?)", "".join(label.casefold().split()))
    return [Decimal(piece) if at % 2 else piece for at, piece in enumerate(pieces)], label


def match_arms(
    column: Column, expected: Expected, choices: Choices, complete: bool, remarks: list[str]
) -> Arms:
    """Unless the data are `complete`, they start after stage 1 and may lack some arms."""
    control, treatments = _given(expected, choices)
    known = [name for name in (control, *treatments) if name]
    # Case and spaces matter only where they alone tell two of the names apart.
    key = label_key if len(set(map(label_key, known))) == len(known) else str
    found = _Found(column, key, known)
    control = control or _control(found, treatments, remarks)
    if complete and key(control) not in found.labels:
        raise InputError(
            f"No row is on the control, {shown(control)}. {found.held()} "
            "Say which is the control [control].",
            "control",
        )
    treatments = treatments or _treatments(found, control, expected.arms, remarks)
    names = (control, *treatments)
    groups = {key(name): group for group, name in enumerate(names)}
    if len(groups) < len(names):
        raise InputError(
            f"The arms must all differ; got {quoted(names)}, control first.", "control"
        )
    found.check_against(names, complete)
    in_data = tuple(found.labels.get(key(name), name) for name in names)
    labels = (expected.control_name or in_data[0], *(expected.arm_names or in_data[1:]))
    pairs = [
        f"{shown(theirs)} is {shown(ours)}"
        for theirs, ours in zip(in_data, labels, strict=True)
        if key(theirs) != key(ours)
    ]
    remarks += found.spelling_remarks()
    remarks += [f"In the design's names, {joined(pairs)}."] * bool(pairs)
    by_value = [NO_ARM if each is None else groups[each] for each in found.keys]
    return Arms(labels, in_data, np.array(by_value)[column.codes])


def _given(expected: Expected, choices: Choices) -> tuple[str, Sequence[str]]:
    """The labels to look for, as far as the choices and the design settle them."""
    control, treatments = choices.control or expected.control_name, list(choices.arms)
    if len(treatments) == expected.arms + 1:
        keys = [label_key(label) for label in treatments]
        if control and label_key(control) in keys:
            del treatments[keys.index(label_key(control))]
        elif not choices.control:
            control, *treatments = treatments
    if treatments and len(treatments) != expected.arms:
        raise InputError(
            f"Give a label [{ARMS_NAME}] for each of the design's "
            f"{counted(expected.arms, 'treatment')}; got {quoted(choices.arms)}.",
            "arms",
        )
    return control, treatments or expected.arm_names


class _Found:
    """The labels in the arm column."""

    def __init__(self, column: Column, key: Callable[[str], str], known: Sequence[str]) -> None:
        self.column, self.key = column, key
        named = set(map(key, known))  # an arm may be called NA
        self.keys = [
            None if missing and key(label) not in named else key(label)
            for label, missing in zip(column.labels, column.missing.tolist(), strict=True)
        ]
        self.spellings: dict[str, dict[str, int]] = {}
        counts = np.bincount(column.codes).tolist()
        for each, label, count in zip(self.keys, column.labels, counts, strict=True):
            if each is not None:
                uses = self.spellings.setdefault(each, {})
                uses[label] = uses.get(label, 0) + count
        self.labels = {
            each: max(sorted(uses), key=uses.__getitem__) for each, uses in self.spellings.items()
        }

    def others(self, names: Sequence[str]) -> list[str]:
        """The labels that are none of these."""
        taken = set(map(self.key, names))
        return [label for each, label in self.labels.items() if each not in taken]

    def absent(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if self.key(name) not in self.labels]

    def held(self) -> str:
        labels = quoted([*self.labels.values()]) or "nothing"
        return f"Column {shown(self.column.name)} holds {labels}."

    def rarest(self, labels: Sequence[str]) -> str:
        return min(labels, key=lambda label: sum(self.spellings[self.key(label)].values()))

    def error(self, label: str, problem: str, choice: str) -> InputError:
        code = self.keys.index(self.key(label))
        return self.column.error(code, f"{shown(self.column.labels[code])} {problem}", choice)

    def unknown(self, label: str, names: Sequence[str]) -> InputError:
        problem = f"is not one of the arms, which are {quoted(names)}. Correct it"
        if not self.absent(names):
            return self.error(label, f"{problem}, or filter such rows out [where].", "arm_column")
        advice = f"or give the data's labels for the treatments, in that order [{ARMS_NAME}]."
        return self.error(label, f"{problem}, {advice}", "arms")

    def check_against(self, names: Sequence[str], complete: bool) -> None:
        if others := self.others(names):
            raise self.unknown(others[0], names)
        if complete and (absent := self.absent(names)):
            raise InputError(f"No row is on {quoted(absent)}. Stage 1 must have every arm.", "arms")

    def spelling_remarks(self) -> list[str]:
        return [
            f"{quoted(sorted(uses), 5)} were taken to be the same arm."
            for uses in self.spellings.values()
            if len(uses) > 1
        ]


def _control(found: _Found, treatments: Sequence[str], remarks: list[str]) -> str:
    others = found.others(treatments)
    if treatments and not others:
        return "Control"  # it has no rows
    obvious = [label for label in others if is_control(label)]
    if treatments and len(others) == 1 and not found.absent(treatments):
        obvious = others
    if len(obvious) == 1:
        if label_key(obvious[0]) != "control":
            remarks.append(f"{shown(obvious[0])} was taken to be the control.")
        return _checked(found, obvious[0])
    raise InputError(f"Say which arm is the control [control]. {found.held()}", "control")


def _treatments(found: _Found, control: str, count: int, remarks: list[str]) -> Sequence[str]:
    """For a design with no names."""
    others = found.others([control])
    usual = [f"Treatment {number}" for number in range(1, count + 1)]
    strangers = found.others([control, *usual])
    if not strangers or (len(others) > count and not found.absent(usual)):
        return usual
    design = f"the design has a control and {counted(count, 'treatment')}. {found.held()}"
    if len(others) > count:
        raise found.error(found.rarest(others), f"is one arm too many: {design}", "arm_column")
    if len(others) < count:
        raise InputError(
            f"There are too few arms: {design} If the data start after stage 1, give every "
            f"treatment's label in the design's order [{ARMS_NAME}].",
            "arms",
        )
    ordered = sorted((_checked(found, label) for label in others), key=natural_order)
    if count > 1:
        remarks.append(
            f"The design has no names, so its treatments are, in order, {quoted(ordered)}."
        )
    return ordered


def _checked(found: _Found, label: str) -> str:
    """A label of the data's goes into sentences and reports, as the design's names do."""
    try:
        return _LABEL.check(label)
    except ValueError:
        raise found.error(
            label, f"cannot name an arm: use {_LABEL.allowed}.", "arm_column"
        ) from None
