"""Data with a row for each arm in each stage: n, mean and SD, or n and events."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mams_core.files.data.choices import Choices
from mams_core.files.data.expected import Expected
from mams_core.files.data.patients import check_pilot_stage
from mams_core.files.data.phrases import joined, rows_named
from mams_core.files.data.placing import Places, check_cells, place_rows
from mams_core.files.data.results import DataReading
from mams_core.files.data.roles import Roles
from mams_core.files.data.table import Array, Column
from mams_core.files.data.values import numbers
from mams_core.model.errors import InputError
from mams_core.model.kinds import shown
from mams_core.model.observed import Blinded, Observed

_MOST_PATIENTS = 100_000_000  # in a group, as in a design
NO_SUMMARIES = (
    "The design adjusts for a baseline, so it cannot be analysed from summaries. Give a row for "
    "each patient, with the baseline."
)


class _Groups(NamedTuple):
    """One value for each row."""

    n: Array
    mean: Array
    squares: Array
    missing: Array


def _columns(roles: Roles, wanted: tuple[str, ...]) -> list[Column]:
    found = [roles.get(role) for role in wanted]
    if lacking := [role for role, column in zip(wanted, found, strict=True) if column is None]:
        raise InputError(
            f"These look like summaries, which for this design need the columns {joined(wanted)}. "
            f"There is no {' and no '.join(lacking)}. If a row is a patient, choose the outcome "
            "column [outcome_column].",
            "outcome_column",
        )
    return [column for column in found if column is not None]


def _counts(column: Column, continental: bool, remarks: list[str]) -> Array:
    """A count of 1,200 cannot be a decimal, though one of 41,000 can."""
    thousands = re.compile(rf"[1-9]\d{{0,2}}[{'.' if continental else ','}](?!000)\d{{3}}")
    texts = [re.sub("[.,]", "", t) if thousands.fullmatch(t) else t for t in column.texts]
    values = numbers(
        replace(column, values=np.array(texts, object), as_text=str), continental, remarks
    )
    faulty = (values < 0) | (values > _MOST_PATIENTS) | (values % 1 > 0)
    column.refuse(faulty, f"{{}} is not a whole number from 0 to {_MOST_PATIENTS:,}.")
    return values


def _groups(roles: Roles, wanted: tuple[str, ...], remarks: list[str]) -> _Groups:
    """A row with nothing in the `wanted` columns has no patients."""
    continental = roles.table.continental
    columns = dict(zip(wanted, _columns(roles, wanted), strict=True))
    values = {
        role: (_counts if role in ("n", "events") else numbers)(column, continental, remarks)
        for role, column in columns.items()
    }
    n = np.nan_to_num(values["n"])
    for role in wanted[1:]:
        given = np.nan_to_num(values[role]) != 0
        columns["n"].refuse((n == 0) & given, f"there are no patients, yet the row has its {role}.")
        needed = n > (role == "sd")  # one patient has no SD
        columns[role].refuse(needed & np.isnan(values[role]), "the cell is blank.")
    values = {role: np.nan_to_num(each) for role, each in values.items()}
    if "events" in values:
        columns["events"].refuse(values["events"] > n, "{} is more than the number of patients.")
        mean = values["events"] / np.maximum(n, 1)
        squares = values["events"] * (1 - mean)
    else:
        columns["sd"].refuse(values["sd"] < 0, "{} is negative, which no SD is.")
        mean = values.get("mean", np.zeros(len(n)))
        squares = np.maximum(n - 1, 0) * values["sd"] ** 2
    absent = roles.get("missing")
    missing = np.zeros(len(n)) if absent is None else _counts(absent, continental, remarks)
    return _Groups(n, mean, squares, np.nan_to_num(missing))


def read_summaries(
    roles: Roles, expected: Expected, choices: Choices, remarks: list[str]
) -> DataReading:
    if expected.needs_baseline:
        raise InputError(NO_SUMMARIES, "baseline_column")
    groups = _groups(roles, ("n", "events") if expected.binary else ("n", "mean", "sd"), remarks)
    places = place_rows(roles, expected, choices, groups.n > 0, remarks)
    _check_repeats(roles, places)
    n, mean, squares, missing = (places.total(places.kept, values) for values in groups)
    observed = Observed(places.arms.labels, n.astype(int), mean, squares, missing.astype(int))
    check_cells(observed, remarks)
    remarks += _running_total_remarks(observed.n, expected.planned)
    return DataReading(observed, data_labels=places.arms.data_labels)


def _check_repeats(roles: Roles, places: Places) -> None:
    for stage, group in np.argwhere(places.total(places.kept) > 1)[:1]:
        rows = roles.table.rows[places.kept & (places.cells == stage * places.shape[1] + group)]
        raise InputError(
            f"{shown(places.arms.data_labels[group])} in stage {stage + 1} is in "
            f"{rows_named(rows)}. Summaries have one row for each arm in each stage. If a "
            "row is a patient, choose the outcome column [outcome_column].",
            "outcome_column",
        )


def _running_total_remarks(n: Array, planned: tuple[int, ...]) -> list[str]:
    """If every arm's stage 2 is nearer to the planned total than to the planned stage."""
    if len(n) < 2:
        return []
    said = "Each row was taken as that stage's new patients alone, not as a running total."
    both = (n[0] > 0) & (n[1] > 0)
    if len(planned) > 1 and both.any():
        step = planned[1] / planned[0]
        if (n[1, both] / n[0, both] > max(np.sqrt(step * (1 + step)), 1)).all():
            said += " Check that: these sizes look like running totals."
    return [said]


def read_pilot_summaries(
    roles: Roles, expected: Expected, choices: Choices, remarks: list[str]
) -> DataReading:
    """The SD of all the patients together, which for several rows takes in their means."""
    several = len(roles.table.rows) > 1
    groups = _groups(roles, ("n", "mean", "sd") if several else ("n", "sd"), remarks)
    check_pilot_stage(roles, expected, choices, groups.n > 0, remarks)
    if (total := int(groups.n.sum())) < 2:
        raise InputError("The pilot needs at least two outcomes to give an SD.")
    near = groups.mean - groups.mean[np.argmax(groups.n)]
    squares = groups.squares.sum() + groups.n @ (near - groups.n @ near / total) ** 2
    if several:
        remarks.append(f"The patients of {rows_named(roles.table.rows)} were taken together.")
    return DataReading(
        Blinded(total, float(np.sqrt(squares / (total - 1))), int(groups.missing.sum()))
    )
