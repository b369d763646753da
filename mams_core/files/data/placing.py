"""Putting each row in its arm and stage, whether it is a patient or a summary."""

from dataclasses import dataclass

import numpy as np

from mams_core.files.data import stages as staging
from mams_core.files.data.arms import NO_ARM, Arms, match_arms
from mams_core.files.data.choices import Choices
from mams_core.files.data.expected import Expected
from mams_core.files.data.phrases import left_out
from mams_core.files.data.roles import Roles
from mams_core.files.data.table import Array
from mams_core.model.errors import InputError
from mams_core.model.kinds import shown
from mams_core.model.observed import Observed


@dataclass(frozen=True, eq=False, repr=False)
class Places:
    arms: Arms
    kept: Array  # whether each row has a place
    cells: Array  # each row's place in a flattened table of `shape`
    shape: tuple[int, int]  # stages, groups

    def total(self, rows: Array, values: Array | None = None) -> Array:
        """By stage and group: how many of these rows there are, or the sum of their values."""
        weights = None if values is None else values[rows]
        sums = np.bincount(self.cells[rows], weights, self.shape[0] * self.shape[1])
        return sums.reshape(self.shape)


def stages_of(
    roles: Roles, expected: Expected, choices: Choices, measured: Array, remarks: list[str]
) -> Array:
    """Only a row with no outcome may lack a stage."""
    if (column := roles.get("cut")) is not None:
        if roles.summaries:
            raise InputError(
                "Summaries cannot be cut into stages. Give a stage column.", "cut_column"
            )
        stages = staging.from_cuts(
            column, choices, expected.stages, roles.table.continental, remarks
        )
    elif (column := roles.get("stage")) is not None:
        stages = staging.from_labels(column, expected.stages)
    else:
        return np.ones(len(measured), int)
    problem = "the cell is blank, so the stage of this row's outcome is not known."
    column.refuse(measured & (stages == staging.UNKNOWN), problem)
    return stages


def place_rows(
    roles: Roles, expected: Expected, choices: Choices, measured: Array, remarks: list[str]
) -> Places:
    """`measured` says which rows have an outcome."""
    column, rows = roles.need("arm"), roles.table.rows
    if not measured.any():
        raise InputError("No row has an outcome.", "outcome_column")
    if column.missing.all():
        raise InputError(
            f"The arm column [arm_column], {shown(column.name)}, is blank.", "arm_column"
        )
    stages = stages_of(roles, expected, choices, measured, remarks)
    if expected.stages > 1 and not {"stage", "cut"} & set(roles.places):
        remarks.append(roles.no_stage_remark())
    arms = match_arms(column, expected, choices, bool((stages == 1).any()), remarks)
    column.refuse(measured & (arms.groups == NO_ARM), "there is an outcome, but no arm.")
    kept = (arms.groups != NO_ARM) & (stages != staging.UNKNOWN)
    remarks += left_out("with no outcome, and no arm or stage to count it in", rows[~kept])
    kept[kept] = staging.reached(stages[kept], measured[kept], rows[kept], remarks)
    groups = expected.arms + 1
    return Places(
        arms, kept, (stages - 1) * groups + arms.groups, (int(stages[kept].max()), groups)
    )


def check_cells(observed: Observed, remarks: list[str]) -> None:
    """An arm leaves a trial for good, and its control never does."""
    has = observed.n > 0
    first = int(np.argmax(has.any(axis=1)))
    for label, by_stage in zip(observed.labels, has.T, strict=True):
        if first == 0 and not by_stage.any():
            raise InputError(
                f"No patient on {shown(label)} can be analysed. Stage 1 must have every arm."
            )
        last = len(has) if label == observed.labels[0] else np.flatnonzero(by_stage).max(initial=0)
        remarks += [
            f"{shown(label)} has no patients in stage {stage + 1}, though it had not left."
            for stage in range(first, last)
            if not by_stage[stage]
        ]
