"""Reading a trial's data for an analysis. docs/data.md describes what is read and refused."""

import re
from dataclasses import replace

from mams_core.files.data import patients, summaries
from mams_core.files.data.choices import Choices
from mams_core.files.data.expected import Expected as Expected
from mams_core.files.data.phrases import left_out
from mams_core.files.data.results import DataReading as DataReading
from mams_core.files.data.roles import Roles, find_roles
from mams_core.files.data.selection import check_patients, filtered
from mams_core.files.data.sources import DataSource, open_table
from mams_core.files.data.table import DataTable
from mams_core.model.errors import InputError

SIMULATED = "The file says that these data are simulated. They are not from a trial."
_SAYS_SIMULATED = re.compile(r"\W{0,3}simulated\b", re.IGNORECASE)
_NOTES_QUOTED, _LONGEST_NOTE = 5, 200


def read_data(
    source: DataSource, expected: Expected, choices: Choices | None = None
) -> DataReading:
    """`source` is a path, a file's bytes, a DataFrame, or a table that is already open."""
    choices = choices or Choices()
    _check(choices, expected)
    table = open_table(source)
    try:
        return _read(table, expected, choices)
    except InputError as error:
        if table.code_page and not str(error).isascii():  # a name may not be what it seems
            raise InputError(f"{error} {table.code_page}", error.field) from None
        raise


def _read(table: DataTable, expected: Expected, choices: Choices) -> DataReading:
    simulated = _is_simulated(table)
    remarks = [*[SIMULATED] * simulated, *table.remarks, *_note_remarks(table)]

    roles = find_roles(table, expected, choices)
    remarks += roles.guess_remarks() + _unused_remarks(choices, expected)
    kept = filtered(table, choices.where, remarks)
    if not roles.summaries:
        check_patients(roles, kept, remarks)
    roles = replace(roles, table=table.only(kept))

    if _is_blinded(roles, expected, choices):
        if not choices.blinded:
            remarks.append(
                "There is no arm column, so these were read as the blinded pilot's data."
            )
        read = summaries.read_pilot_summaries if roles.summaries else patients.read_pilot
    else:
        read = summaries.read_summaries if roles.summaries else patients.read_patients
    reading = read(roles, expected, choices, remarks)
    return replace(reading, remarks=remarks, binary=expected.binary, simulated=simulated)


def _check(choices: Choices, expected: Expected) -> None:
    if choices.blinded and not expected.has_pilot:
        raise InputError(
            "Blinded data [blinded] are of use only to a design with a pilot.", "blinded"
        )
    if choices.cuts and not choices.cut_column:
        raise InputError("Choose the column to cut into stages [cut_column].", "cut_column")
    if choices.cut_column and choices.stage_column:
        raise InputError(
            "Give a stage column [stage_column] or a column to cut [cut_column], not both.",
            "cut_column",
        )


def _is_blinded(roles: Roles, expected: Expected, choices: Choices) -> bool:
    return choices.blinded or (expected.has_pilot and roles.get("arm") is None)


def _unused_remarks(choices: Choices, expected: Expected) -> list[str]:
    remarks = []
    if choices.baseline_column and not expected.needs_baseline:
        remarks.append("The baseline column was not used: the design does not adjust for one.")
    if choices.event and not expected.binary:
        remarks.append("The event was not used: the design's outcome is not binary.")
    return remarks


def _is_simulated(table: DataTable) -> bool:
    """By a title, or by a column of notes such as the example's."""
    texts = [text for _, text in table.notes]
    for key, column in zip(table.keys, table.columns, strict=True):
        texts += column.texts if key in ("note", "notes", "source") else []
    return any(map(_SAYS_SIMULATED.match, texts))


def _note_remarks(table: DataTable) -> list[str]:
    notes = table.notes
    remarks = [
        f"Row {row} is not data, and was left out: {text[:_LONGEST_NOTE]!r}"
        + "…" * (len(text) > _LONGEST_NOTE)
        for row, text in notes[:_NOTES_QUOTED]
    ]
    return remarks + left_out("as other titles or notes", [row for row, _ in notes[_NOTES_QUOTED:]])
