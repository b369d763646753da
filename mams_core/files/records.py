"""A design as plain data: the JSON format, and what the CSV format and links share with it."""

import dataclasses
import json
from collections.abc import Mapping
from typing import Any

from mams_core.engine.plan import Plan, information_fractions
from mams_core.files.readings import Given, Reading
from mams_core.files.typed.designs import (
    assumed_inputs,
    plain_stages,
    refuse_steering,
    typed_design,
    with_stages,
)
from mams_core.files.versions import check_version, fingerprint, format_version, written_inputs
from mams_core.model.design import STAGE_FIELDS, Design
from mams_core.model.errors import InputError
from mams_core.model.inputs import FIELDS, PILOT_INPUTS
from mams_core.model.kinds import shown
from mams_core.model.results import Characteristics
from mams_core.model.trial import trial_from
from mams_core.version import __version__


def saved_design(
    stored: Mapping[str, Any],
    by_stage: Mapping[str, Any],
    about: Mapping[str, Any],
    given: Given,
) -> Reading:
    """The design in a file that has a format version, and so leaves nothing to guess.

    `about` has whichever of origin, notes, resize and fingerprint were there.
    """
    refuse_steering(given.overrides, stored)
    inputs = with_stages({**stored, **given.overrides}, len(by_stage["n_per_arm"]))
    for name in (*assumed_inputs(inputs), "non_binding", "power_type"):
        if name not in inputs:
            raise FIELDS[name].error("is missing from the file.")
    origin, notes = about.get("origin", "entered"), about.get("notes", ())
    same_pilot = all(inputs.get(name) == stored.get(name) for name in PILOT_INPUTS)
    resize = about.get("resize") if same_pilot else None
    design = Design(trial_from(inputs), **by_stage, origin=origin, notes=notes, resize=resize)
    remarks = []
    if given.sizes not in (None, "new") or given.scale == "p":
        remarks.append(
            "A file saved by MAMS Designer always holds new patients and test statistics, so the "
            "other reading that was asked for was ignored."
        )
    if origin != "entered" and fingerprint(design)[:9] != str(about.get("fingerprint"))[:9]:
        design = dataclasses.replace(design, origin="entered", notes=())
        remarks.append(
            "The numbers differ from those that were saved, so this counts as your own design."
        )
    return Reading(design, remarks)


def stage_records(design: Design) -> list[dict[str, Any]]:
    return [
        {"stage": j + 1} | {name: getattr(design, name)[j] for name in STAGE_FIELDS}
        for j in range(design.trial.stages)
    ]


def fractions_of(design: Design) -> list[float]:
    """The information fraction at each analysis."""
    plan = Plan.of(design)
    return [float(share) for share in information_fractions(plan.n_control, plan.n_arm)]


def design_json(design: Design, characteristics: Characteristics) -> bytes:
    def plain(value: Any) -> Any:
        if hasattr(value, "_asdict"):
            return value._asdict()
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        return [plain(item) for item in value] if isinstance(value, tuple) else value

    stages = [
        stage
        | {"recruit_control": design.to_recruit(stage["n_control"])}
        | {"recruit_per_arm": design.to_recruit(stage["n_per_arm"])}
        | {"information_fraction": round(share, 10)}
        for stage, share in zip(stage_records(design), fractions_of(design), strict=True)
    ]
    figures = {k: v for k, v in plain(vars(characteristics)).items() if v not in (None, {})}
    record = {
        "format_version": format_version(design.trial),
        "software_version": __version__,
        "trial": written_inputs(design.trial),
        "stages": stages,
        **({"resize": dataclasses.asdict(design.resize)} if design.resize else {}),
        "origin": design.origin,
        "notes": design.notes,
        "fingerprint": fingerprint(design),
        "characteristics": figures,
    }
    return (json.dumps(record, indent=2, allow_nan=False) + "\n").encode()


def parse_json(text: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record: dict[str, Any] = {}
        for key, value in pairs:
            if record.setdefault(key, value) is not value:
                raise InputError(f"The JSON gives {shown(key)} twice. Keep one.")
        return record

    try:
        return json.loads(text, object_pairs_hook=unique)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(
            f"The JSON is damaged at line {error.lineno}, column {error.colno}: {error.msg}."
        ) from None
    except (ValueError, RecursionError):
        raise InputError("The JSON is damaged: it holds something far too large.") from None


def checked_inputs(inputs: Any) -> dict[str, Any]:
    if not isinstance(inputs, dict):
        raise InputError('"trial" must be an object of inputs.', "trial")
    for name in inputs:
        if name not in FIELDS:
            raise InputError(f"The trial has an input that is not known: {shown(name)}.", "trial")
    return {name: FIELDS[name].check(value) for name, value in inputs.items()}


def from_json(text: str, given: Given) -> Reading:
    record = parse_json(text)
    if not isinstance(record, dict):
        raise InputError('A design in JSON is an object with "trial" and "stages".')
    if "format_version" in record:
        check_version(record["format_version"])
    stages = record.get("stages")
    if not isinstance(stages, list) or not stages or not all(isinstance(s, dict) for s in stages):
        raise InputError('"stages" must be a list with an object for each stage.', "stages")
    for number, stage in enumerate(stages, 1):
        if stage.get("stage", number) != number:
            raise InputError(f'Entry {number} of "stages" must be stage {number}.', "stages")
        for name in STAGE_FIELDS:
            if name not in stage:
                raise InputError(f'Stage {number} has no "{name}". Use null for no bound.', name)
    by_stage = {name: [stage[name] for stage in stages] for name in STAGE_FIELDS}
    stored = checked_inputs(record.get("trial", {}))
    if "format_version" in record:
        return saved_design(stored, by_stage, record, given)
    reading = typed_design(plain_stages(by_stage), stored, given)
    if record.get("resize") is None:
        return reading
    design = dataclasses.replace(reading.design, resize=record["resize"])
    return dataclasses.replace(reading, design=design)
