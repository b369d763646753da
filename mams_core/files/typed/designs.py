"""A design from sizes and bounds with no format version, which may be read in several ways."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from mams_core.files.readings import Given, Question, Reading, Unsettled
from mams_core.files.typed import bounds as typed_bounds
from mams_core.files.typed import sizes as typed_sizes
from mams_core.files.typed.bounds import BoundColumn
from mams_core.files.typed.sizes import Groups, SizeColumn, TypedSizes
from mams_core.files.typed.stage_names import Size
from mams_core.model.derived import other_kinds_inputs
from mams_core.model.design import STAGE_FIELDS, Design, StageError, entered_design
from mams_core.model.errors import InputError
from mams_core.model.inputs import DEFAULTS, FIELDS, KIND_INPUTS, STEERING
from mams_core.model.kinds import shown
from mams_core.model.trial import trial_from

_ASSUMED = ("arms", "delta1", "alpha", "power", "delta0", "sd", "stopping", "statistic")


class SizeNeeded(InputError):
    """The table gives the timing of its analyses, but no number of patients."""


@dataclass(frozen=True)
class TypedStages:
    sizes: TypedSizes
    bounds: Mapping[str, BoundColumn]

    def __len__(self) -> int:
        return len(self.bounds["efficacy"].values)


@dataclass(frozen=True)
class _Sizing:
    groups: Groups
    used: list[str]  # inputs that would otherwise only steer a search
    remarks: list[str]
    questions: list[Question]


def plain_stages(by_stage: Mapping[str, Sequence[Any]]) -> TypedStages:
    """From values keyed as in STAGE_FIELDS."""
    checked: dict[str, list[Any]] = {name: [] for name in STAGE_FIELDS}
    for name, field in STAGE_FIELDS.items():
        for stage, value in enumerate(by_stage[name], 1):
            try:
                checked[name].append(field.check(value))
            except InputError as error:
                raise StageError(stage, error) from None
    sizes = TypedSizes(
        SizeColumn("n_per_arm", Size("arm", ""), checked["n_per_arm"]),
        SizeColumn("n_control", Size("control", ""), checked["n_control"]),
    )
    return TypedStages(
        sizes, {name: BoundColumn(checked[name]) for name in ("futility", "efficacy")}
    )


def refuse_steering(overrides: Mapping[str, Any], stored: Mapping[str, Any]) -> None:
    for name in STEERING:
        if name in overrides and overrides[name] != stored.get(name, DEFAULTS[name]):
            raise FIELDS[name].error(
                "only steers a search. Here the file gives the sizes and bounds."
            )


def with_stages(inputs: Mapping[str, Any], stages: int) -> dict[str, Any]:
    if inputs.get("stages", stages) != stages:
        raise FIELDS["stages"].error(
            f"is {shown(inputs['stages'])}, but sizes and bounds are given for {stages}."
        )
    return {**inputs, "stages": stages}


def assumed_inputs(inputs: Mapping[str, Any]) -> list[str]:
    """Those that the figures depend on, so that a file must give them or be told what they are."""
    kind = inputs.get("outcome_type", DEFAULTS["outcome_type"])
    names = _ASSUMED if kind == "normal" else (*_ASSUMED[:-1], "outcome_type", "control_rate")
    return [name for name in names if name not in other_kinds_inputs(kind)]


def _fallback(given: Given, stated: Mapping[str, Any]) -> Mapping[str, Any]:
    """Without what belongs to its own kind of outcome, if the file has another."""
    kind = given.fallback.get("outcome_type", DEFAULTS["outcome_type"])
    if stated.get("outcome_type", kind) == kind:
        return given.fallback
    return {k: v for k, v in given.fallback.items() if k not in (*KIND_INPUTS[kind], "statistic")}


def typed_design(stages: TypedStages, stored: Mapping[str, Any], given: Given) -> Reading:
    """Inputs come from the overrides, then the file's `stored` ones, then the fallback."""
    stated = with_stages({**stored, **given.overrides}, len(stages))
    inputs = {k: v for k, v in {**_fallback(given, stated), **stated}.items() if k not in STEERING}
    sizing = _sizing(stages.sizes, stated, given, trial_from(inputs).arms)
    refuse_steering({k: v for k, v in given.overrides.items() if k not in sizing.used}, stored)
    n_control, n_per_arm, *_ = sizing.groups
    level = [0.0] * len(stages)
    sized = entered_design(
        inputs, n_control=n_control, n_per_arm=n_per_arm, futility=level, efficacy=level
    )
    bounded = _bounded(sized, stages.bounds, given.scale)
    assumed = tuple(name for name in assumed_inputs(inputs) if name not in stated)
    ignored = [name for name in STEERING if name in stored and name not in sizing.used]
    return Reading(
        bounded.design,
        sizing.remarks + bounded.remarks + _input_remarks(sized, assumed, ignored),
        bounded.questions + sizing.questions,
        assumed,
    )


def _sizing(sizes: TypedSizes, stated: Mapping[str, Any], given: Given, arms: int) -> _Sizing:
    # A plain column of sizes is for every group alike, unless the file itself has a ratio.
    pooled = not sizes.main or sizes.main.says.group == "all" or given.sizes == "total"
    in_file = "control_ratio" in stated and "control_ratio" not in given.overrides
    used = ["control_ratio"] * (not sizes.control and (pooled or in_file))
    ratio = _ratio({**given.fallback, **stated}, arms) if used else 1.0
    if not sizes.main:
        groups = typed_sizes.from_information(sizes.information, _first_size(stated, given), ratio)
        return _Sizing(groups, [*used, "n"], typed_sizes.remarks_on(groups, ratio), [])
    found = typed_sizes.readings(sizes, given.sizes, arms, ratio)
    groups = next(iter(found.values()))
    remarks = typed_sizes.remarks_on(groups, ratio) + [
        f"Column {shown(header)} does not agree with the sizes as they were read, which come to "
        f"{groups.total(arms):,} patients with arms = {arms}. It was not used."
        for header in typed_sizes.disagreeing(sizes, groups, arms)
    ]
    questions = [typed_sizes.question(found, arms)] if len(found) > 1 else []
    return _Sizing(groups, used, remarks, questions)


def _ratio(inputs: Mapping[str, Any], arms: int) -> float:
    ratio = inputs.get("control_ratio", DEFAULTS["control_ratio"])
    if ratio == "optimal":
        raise FIELDS["control_ratio"].error("must be a number, to share out the table's patients.")
    return math.sqrt(arms) if ratio == "sqrt" else float(ratio)


def _first_size(stated: Mapping[str, Any], given: Given) -> int:
    if given.sizes == "total":
        raise InputError(
            "The table has no sizes, and n is for one treatment, not a total.", "sizes"
        )
    if stated.get("n") is None:
        raise SizeNeeded(
            "The table has information rates but no sizes. Give the patients per treatment in the "
            "first stage with --n (n= in Python), or add a column of sizes.",
            "n",
        )
    return int(stated["n"])


def _bounded(sized: Design, columns: Mapping[str, BoundColumn], scale: str | None) -> Reading:
    question = None if scale else typed_bounds.scale_question(columns)
    bounds, remarks = typed_bounds.statistics(columns, scale, sized)
    try:
        design = replace(
            sized, futility=tuple(bounds["futility"]), efficacy=tuple(bounds["efficacy"])
        )
    except StageError:
        if question:
            raise Unsettled(question, "As test statistics they make no design.") from None
        raise
    return Reading(design, remarks, [question] if question else [])


def _input_remarks(design: Design, assumed: Sequence[str], ignored: Sequence[str]) -> list[str]:
    taken = [f"{name} = {FIELDS[name].write(getattr(design.trial, name))}" for name in assumed]
    remarks = [f"Not in the file, so taken as: {', '.join(taken)}."] if taken else []
    if ignored:
        remarks.append(f"Ignored, since the sizes and bounds are given: {', '.join(ignored)}.")
    return remarks
