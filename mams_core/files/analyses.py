"""`analyse`: a design and a file of its trial's data."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import Any

from mams_core.analysis.analysing import analyse_summaries
from mams_core.files import sheets
from mams_core.files.analysis_records import Record, continued, is_record, read_record
from mams_core.files.data.choices import Choices
from mams_core.files.data.reading import Expected, read_data
from mams_core.model.analysis import Analysis
from mams_core.model.conduct import Conduct
from mams_core.model.design import Design
from mams_core.model.observed import Blinded, Observed


def analyse(
    design: Design,
    data: Any,
    *,
    earlier: sheets.Source | None = None,
    used_efficacy: Sequence[float | None] = (),
    final: bool = False,
    withdrawn: Sequence[str] = (),
    pilot_sd: float | None = None,
    **choices: Any,
) -> Analysis:
    """Every analysis so far of a running trial, with bounds for the sizes that it has reached.

    data: a DataFrame, or a file's path or bytes: a row a patient, summaries, or a JSON record.
        For a design with a pilot, outcomes with no arm column give the new sizes.
    earlier: the JSON record of the last analysis. Its bounds stay, and it fills in earlier stages.
    used_efficacy: efficacy bounds that earlier analyses have already used.
    final: makes the latest analysis the last.
    withdrawn: treatments that were stopped for another reason, such as safety.
    pilot_sd: the blinded SD that resized the trial.
    choices: how to read the data, such as `outcome_column`, `control` or `where`. docs/data.md
        lists them.
    """
    instructions: dict[str, Any] = {"used_efficacy": used_efficacy, "withdrawn": withdrawn}
    conduct = Conduct(final=final, pilot_sd=pilot_sd, **instructions)
    return analyse_source(design, data, earlier, conduct, Choices(**choices))


def analyse_source(
    design: Design, data: Any, earlier: sheets.Source | None, conduct: Conduct, choices: Choices
) -> Analysis:
    if _is_record(data):
        return analyse_reading(design, None, read_record(data), conduct)
    record = None if earlier is None else read_record(earlier)
    reading = read_data(data, expected_by(design, record), choices)
    return analyse_reading(design, reading.observed, record, conduct, reading.remarks)


def expected_by(design: Design, record: Record | None) -> Expected:
    """A design without names takes those of its earlier analysis, which may have had more arms."""
    if record is None or record.observed is None or design.trial.arm_names:
        return Expected.of(design)
    control, *arms = record.observed.labels
    return replace(Expected.of(design), arm_names=tuple(arms), control_name=control)


def analyse_reading(
    design: Design,
    observed: Observed | Blinded | None,
    record: Record | None,
    conduct: Conduct,
    remarks: Sequence[str] = (),
) -> Analysis:
    changes: list[str] = []
    if record is not None and not isinstance(observed, Blinded):
        observed, conduct, changes = continued(record, design, observed, conduct)
    assert observed is not None
    result = analyse_summaries(design, observed, conduct)
    return replace(result, remarks=(*remarks, *changes, *result.remarks))


def _is_record(data: Any) -> bool:
    if isinstance(data, bytes):
        return is_record(data)
    return isinstance(data, str | PathLike) and str(data).lower().endswith(".json")
