"""The JSON record of an analysis, from which the next one can go on."""

import json
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from mams_core.files import sheets
from mams_core.files.links import from_token, to_token
from mams_core.files.records import parse_json
from mams_core.files.versions import VERSION_FIELD, fingerprint
from mams_core.model import limits
from mams_core.model.analysis import Analysis
from mams_core.model.conduct import Conduct
from mams_core.model.design import Design
from mams_core.model.errors import InputError
from mams_core.model.kinds import Field, Number, Text, Whole
from mams_core.model.observed import Baselines, Observed
from mams_core.version import __version__

KIND, VERSION = "mams-analysis", 1
_COUNT, _SQUARES = Whole(0, 100_000_000), Number(0, 1e250)
_CELL = {"n": _COUNT, "mean": limits.FINITE, "squares": _SQUARES, "missing": _COUNT}
_BASELINE = {"mean": limits.FINITE, "squares": _SQUARES, "products": Number(-1e250, 1e250)}
_LABEL = Field("arm", "An arm's label", Text(200))


class Record(NamedTuple):
    design: Design
    observed: Observed | None  # none after a blinded pilot
    conduct: Conduct


def record_bytes(analysis: Analysis) -> bytes:
    forecast, resizing = analysis.forecast, analysis.resizing
    record = {
        "kind": KIND,
        "format_version": VERSION,
        "software_version": __version__,
        "design": to_token(analysis.design),
        "finished": analysis.finished,
        "analyses": [*map(asdict, analysis.analyses)],
        "estimates": [*map(asdict, analysis.estimates)],
        "forecast": forecast and asdict(forecast),
        "resizing": resizing and asdict(resizing),
        "withdrawn": analysis.withdrawn,
        "pilot_sd": analysis.pilot_sd,
        "departures": analysis.departures,
        "remarks": analysis.remarks,
        "summaries": _summaries(analysis.observed) if analysis.observed else [],
    }
    return (json.dumps(record, indent=2, allow_nan=False) + "\n").encode()


def _summaries(observed: Observed) -> list[dict[str, Any]]:
    tables = {name: getattr(observed, name) for name in _CELL}
    if observed.baselines:
        tables |= {f"baseline_{name}": getattr(observed.baselines, name) for name in _BASELINE}
    return [
        {"arm": observed.labels[g], "stage": j + 1}
        | {name: t[j, g].item() for name, t in tables.items()}
        for j, g in np.ndindex(observed.n.shape)
    ]


def is_record(data: bytes) -> bool:
    return data[:40].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t").startswith(b"{")


def read_record(source: sheets.Source) -> Record:
    record = parse_json(sheets.text_of(sheets.read_bytes(source)))
    if not isinstance(record, dict) or record.get("kind") != KIND:
        raise InputError("This file is not the JSON record of an analysis.", "earlier")
    if VERSION_FIELD.check(record.get("format_version")) > VERSION:
        raise InputError("This record is from a later release. Update MAMS Designer.", "earlier")
    try:
        design, looks = from_token(record["design"]), record["analyses"]
        conduct = Conduct(
            used_efficacy=tuple(look["efficacy"] for look in looks),
            withdrawn=record["withdrawn"],
            pilot_sd=record["pilot_sd"],
            ended_at=len(looks) if looks and looks[-1]["final"] else None,
        )
        return Record(design, _observed(record["summaries"], design), conduct)
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError(
            "The record of the analysis is damaged or incomplete.", "earlier"
        ) from None


def _observed(cells: list[Mapping[str, Any]], design: Design) -> Observed | None:
    if not cells:
        return None
    groups = design.trial.arms + 1
    labels, stages = (
        tuple(_LABEL.check(cell["arm"]) for cell in cells[:groups]),
        len(cells) // groups,
    )
    expected = [(label, j + 1) for j in range(min(stages, design.trial.stages)) for label in labels]
    if [(cell["arm"], cell["stage"]) for cell in cells] != expected or len(set(labels)) < groups:
        raise ValueError

    def tables(kinds: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
        return {
            name: np.reshape([kind.check(cell[prefix + name]) for cell in cells], (stages, groups))
            for name, kind in kinds.items()
        }

    baselines = Baselines(**tables(_BASELINE, "baseline_")) if "baseline_mean" in cells[0] else None
    return Observed(labels, **tables(_CELL), baselines=baselines)


def continued(
    record: Record, design: Design, observed: Observed | None, conduct: Conduct
) -> tuple[Observed, Conduct, list[str]]:
    """New data and instructions, with the record's wherever they say nothing; and remarks."""
    if fingerprint(record.design)[:9] != fingerprint(design)[:9]:
        raise InputError("The earlier analysis [earlier] was of another design.", "earlier")
    before = record.conduct
    conduct = replace(
        conduct,
        used_efficacy=(*conduct.used_efficacy, *before.used_efficacy[len(conduct.used_efficacy) :]),
        withdrawn=tuple(dict.fromkeys([*before.withdrawn, *conduct.withdrawn])),
        pilot_sd=conduct.pilot_sd or before.pilot_sd,
        ended_at=before.ended_at,
    )
    if observed and record.observed:
        return _merged(record.observed, observed), conduct, _changes(record.observed, observed)
    if only := observed or record.observed:
        return only, conduct, []
    raise InputError(
        "This record is of a blinded pilot, so the trial's data are needed too.", "data"
    )


def _merged(old: Observed, new: Observed) -> Observed:
    if old.labels != new.labels:
        raise InputError(
            f"The earlier analysis [earlier] had the arms {', '.join(old.labels)}, and these data "
            f"have {', '.join(new.labels)}.",
            "earlier",
        )
    is_new = [
        j >= len(old.n) or (j < len(new.n) and new.n[j].any())
        for j in range(max(len(old.n), len(new.n)))
    ]

    def tables(one: object, other: object, names: Mapping[str, Any]) -> dict[str, Any]:
        return {
            name: np.array(
                [getattr(other if fresh else one, name)[j] for j, fresh in enumerate(is_new)]
            )
            for name in names
        }

    both = old.baselines and new.baselines
    baselines = Baselines(**tables(old.baselines, new.baselines, _BASELINE)) if both else None
    return Observed(old.labels, **tables(old, new, _CELL), baselines=baselines)


def _changes(old: Observed, new: Observed) -> list[str]:
    return [
        f"The data of stage {j + 1} differ from those in the earlier record. Its bound stays as it "
        "was used, but its decisions are worked out again: check that they are the ones taken."
        for j in range(min(len(old.n), len(new.n)))
        if new.n[j].any()
        and not all(
            np.allclose(getattr(old, name)[j], getattr(new, name)[j], rtol=1e-4, atol=0)
            for name in ("n", "mean", "squares")
        )
    ]
