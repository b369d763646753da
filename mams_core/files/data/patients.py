"""Data with a row for each patient."""

import numpy as np

from mams_core.files.data.choices import Choices
from mams_core.files.data.expected import Expected
from mams_core.files.data.phrases import left_out
from mams_core.files.data.placing import Places, check_cells, place_rows, stages_of
from mams_core.files.data.results import DataReading
from mams_core.files.data.roles import Roles
from mams_core.files.data.table import Array
from mams_core.files.data.values import events, numbers, outlier_remarks
from mams_core.model.errors import InputError
from mams_core.model.kinds import shown
from mams_core.model.observed import Baselines, Blinded, Observed

_MOST_BINS = 40


def _measurements(roles: Roles, role: str, remarks: list[str], reason: str = "") -> Array:
    column = roles.need(role, reason)
    values = numbers(column, roles.table.continental, remarks, f"{role}_column")
    remarks += outlier_remarks(column, values)
    return values


def _outcomes(roles: Roles, expected: Expected, choices: Choices, remarks: list[str]) -> Array:
    if expected.binary:
        return events(roles.need("outcome"), choices.event, remarks)
    outcomes = _measurements(roles, "outcome", remarks)
    if set(np.unique(outcomes[~np.isnan(outcomes)])[:3].tolist()) == {0, 1}:
        remarks.append("Every outcome is 0 or 1, but the design is for a continuous outcome.")
    return outcomes


def read_patients(
    roles: Roles, expected: Expected, choices: Choices, remarks: list[str]
) -> DataReading:
    roles.need("arm")
    outcomes, rows = _outcomes(roles, expected, choices, remarks), roles.table.rows
    measured = ~np.isnan(outcomes)
    places = place_rows(roles, expected, choices, measured, remarks)
    used = places.kept & measured
    remarks += left_out("with no outcome", rows[places.kept & ~measured])
    baselines = None
    if expected.needs_baseline:
        baselines = _measurements(roles, "baseline", remarks, "The design adjusts for a baseline.")
        remarks += left_out("with no baseline", rows[used & np.isnan(baselines)])
        used = _with_baseline(roles, places, used, baselines)
    observed = _summarised(places, used, outcomes, baselines, expected.binary)
    check_cells(observed, remarks)
    quartiles = None if expected.binary else _quartiles(places, used, outcomes)
    return DataReading(observed, data_labels=places.arms.data_labels, quartiles=quartiles)


def _with_baseline(roles: Roles, places: Places, measured: Array, baselines: Array) -> Array:
    used = measured & ~np.isnan(baselines)
    emptied = places.total(measured).any(axis=1) & ~places.total(used).any(axis=1)
    if emptied.any():
        raise InputError(
            f"The design adjusts for a baseline, but column {shown(roles.name('baseline'))} has "
            f"none in stage {np.argmax(emptied) + 1}.",
            "baseline_column",
        )
    return used


def _centred(places: Places, used: Array, values: Array) -> tuple[Array, Array]:
    """The means, and each row's distance from its own.

    Sums are of distances from a value in the same cell, so a large mean costs no accuracy.
    """
    n = places.total(used).ravel()
    cells, anchors = np.where(used, places.cells, 0), np.zeros(len(n))
    anchors[cells[used]] = values[used]
    near = values - anchors[cells]
    shifts = places.total(used, near).ravel() / np.maximum(n, 1)
    return (anchors + shifts).reshape(places.shape), near - shifts[cells]


def _summarised(
    places: Places, used: Array, outcomes: Array, baselines: Array | None, binary: bool
) -> Observed:
    n = places.total(used)
    mean, distances = _centred(places, used, outcomes)
    if binary:  # exactly as from counts
        mean = places.total(used, outcomes) / np.maximum(n, 1)
    adjusting = None
    if baselines is not None:
        centres, apart = _centred(places, used, baselines)
        adjusting = Baselines(
            centres, places.total(used, apart**2), places.total(used, apart * distances)
        )
    missing = places.total(places.kept & ~used)
    return Observed(
        places.arms.labels, n, mean, places.total(used, distances**2), missing, adjusting
    )


def _quartiles(places: Places, used: Array, outcomes: Array) -> Array:
    cells, values = places.cells[used], outcomes[used]
    found = np.full((places.shape[0] * places.shape[1], 5), np.nan)
    for cell in np.unique(cells):
        found[cell] = np.quantile(values[cells == cell], (0, 0.25, 0.5, 0.75, 1))
    return found.reshape(*places.shape, 5)


def check_pilot_stage(
    roles: Roles, expected: Expected, choices: Choices, measured: Array, remarks: list[str]
) -> None:
    later = measured & (stages_of(roles, expected, choices, measured, remarks) > 1)
    if later.any():
        raise InputError(
            f"Row {roles.table.rows[later][0]} is after stage 1, so it is not part of the pilot. "
            "Give the pilot's rows alone, or choose the arm column [arm_column] for an analysis.",
            "arm_column",
        )


def read_pilot(
    roles: Roles, expected: Expected, choices: Choices, remarks: list[str]
) -> DataReading:
    outcomes = _outcomes(roles, expected, choices, remarks)
    measured = ~np.isnan(outcomes)
    check_pilot_stage(roles, expected, choices, measured, remarks)
    remarks += left_out("with no outcome", roles.table.rows[~measured])
    known = outcomes[measured]
    if len(known) < 2:
        raise InputError("The pilot needs at least two outcomes to give an SD.", "outcome_column")
    near = known - known.min()
    counts, edges = np.histogram(near, min(int(np.sqrt(len(known))) + 1, _MOST_BINS))
    pilot = Blinded(len(known), float(near.std(ddof=1)), len(outcomes) - len(known))
    return DataReading(pilot, histogram=(counts, edges + known.min()))
