"""Summaries typed into a table, with a row for each arm in each stage."""

from dataclasses import replace

import pandas as pd
import streamlit as st

from mams_core.files.data.choices import Choices
from mams_core.files.data.reading import DataReading, Expected, read_data
from mams_core.files.data.summaries import NO_SUMMARIES
from mams_core.model.design import Design
from mams_core.model.errors import InputError
from pages.parts import show
from pages.parts.data_pickers import blinded_box
from pages.parts.data_state import Held

_PILOT = (0, 0)  # the stage and group under which its one row is kept


def type_and_read(
    data: Held, design: Design, expected: Expected
) -> DataReading | InputError | None:
    """None until something has been typed."""
    trial = design.trial
    if expected.has_pilot:
        blinded_box(data)
    blinded = expected.has_pilot and data.picks.get("blinded", False)
    if expected.needs_baseline and not blinded:
        show.alert(NO_SUMMARIES, "info")
        return None
    labels = (trial.control_label, *trial.arm_labels)
    rows: dict[tuple[int, int], dict[str, str]]
    if blinded:
        show.text(
            "The number of outcomes in the pilot, and their SD with the arms ignored.", "note"
        )
        rows, columns = {_PILOT: {}}, ["n", "SD"]
    else:
        show.text(
            "Each stage's new patients alone, not running totals. Leave a row blank for a stage "
            "that is still to come, or an arm that has left.",
            "note",
        )
        rows = {
            (stage, group): {"Arm": label, "Stage": str(stage)}
            for stage in range(1, trial.stages + 1)
            for group, label in enumerate(labels)
        }
        columns = ["n", "Events"] if expected.binary else ["n", "Mean", "SD"]
    table = _editor(data, rows, columns)
    filled = (table[columns] != "").any(axis=1).to_numpy()
    if not filled.any():
        return None
    named = replace(expected, control_name=labels[0], arm_names=labels[1:])
    first, last = filled.nonzero()[0][[0, -1]] // len(labels) * len(labels)
    table = table.iloc[: last + len(labels)].copy()
    table.iloc[:first] = ""  # blank rows keep the others' numbers
    try:
        return read_data(table, named, Choices(blinded=blinded))
    except InputError as error:
        return error


def _editor(
    data: Held, rows: dict[tuple[int, int], dict[str, str]], columns: list[str]
) -> pd.DataFrame:
    """Streamlit forgets edits when the editor leaves the screen, so they are kept beside it."""
    key = data.key(f"editor {hash(repr((rows, columns)))}")
    if key not in st.session_state:
        st.session_state[data.key("editor start")] = pd.DataFrame(
            [
                fixed | {name: data.typed.get((*place, name), "") for name in columns}
                for place, fixed in rows.items()
            ],
            index=pd.RangeIndex(1, len(rows) + 1),
        )
    widths = {"Arm": 92, "Stage": 50, "n": 52, "Mean": 70, "SD": 58, "Events": 80}  # fit a phone
    table = st.data_editor(
        st.session_state[data.key("editor start")],
        column_config={
            name: st.column_config.TextColumn(width=width, disabled=name not in columns)
            for name, width in widths.items()
        }
        | {"_index": st.column_config.NumberColumn(width=32, disabled=True)},
        hide_index=False,
        width=640,
        key=key,
    ).fillna("")
    for place, cells in zip(rows, table[columns].to_dict("records"), strict=True):
        data.typed |= {(*place, str(name)): text for name, text in cells.items()}
    return table
