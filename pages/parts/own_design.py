"""A design that the visitor brings: typed into a table, or uploaded."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import streamlit as st

from mams_core.files.design_tables import OFF_WORDS
from mams_core.files.designs import load_design
from mams_core.files.records import stage_records
from mams_core.model.design import STAGE_FIELDS, Design, StageError, entered_design
from mams_core.model.errors import InputError
from pages.parts import session, show
from pages.parts.form import Form


def _starting_table(design: Design | None) -> pd.DataFrame:
    stages = stage_records(design) if design else [{}, {}]
    return pd.DataFrame(
        {
            name: field.write(stage[name]) or "none" if stage else ""
            for name, field in STAGE_FIELDS.items()
        }
        for stage in stages
    )


def _typed_design(table: pd.DataFrame, inputs: Mapping[str, Any]) -> Design:
    rows = [row for row in table.fillna("").to_dict("records") if any(map(str.strip, row.values()))]
    if not rows:
        raise InputError("The table is empty. Give one row for each stage.")
    by_stage: dict[str, list[Any]] = {name: [] for name in STAGE_FIELDS}
    for stage, row in enumerate(rows, 1):
        for name, field in STAGE_FIELDS.items():
            try:
                off = row[name].strip().lower() in OFF_WORDS.get(name, ())
                by_stage[name].append(None if off else field.parse(row[name]))
            except InputError as error:
                raise StageError(stage, error) from None
    return entered_design(inputs, **by_stage)


def editor(form: Form) -> None:
    show.text(
        "One row a stage, with the new patients in that stage. Write none for a bound that is off. "
        "The last two bounds must be equal. α, the effects and the test come from the form.",
        "note",
    )
    # Streamlit forgets edits when the editor leaves the screen, so they are kept beside it.
    state = st.session_state
    if "typed stages" not in state:
        state["typed stages"] = _starting_table(session.current())
        state["editor number"] = state.get("editor number", 0) + 1
    key = f"editor {state['editor number']}"
    if key not in state:
        state["editor start"] = state["typed stages"].reset_index(drop=True)
    columns = {
        name: st.column_config.TextColumn(field.label) for name, field in STAGE_FIELDS.items()
    }
    state["typed stages"] = st.data_editor(
        state["editor start"], column_config=columns, num_rows="dynamic", hide_index=True, key=key
    )
    if st.button("Evaluate this design"):
        try:
            _check_form(form)
            session.adopt(_typed_design(state["typed stages"], form.values))
        except InputError as error:
            show.alert(str(error))
        else:
            st.rerun()


def _check_form(form: Form) -> None:
    """Only an input that could not be read matters: the table replaces the search options."""
    for error in form.errors:
        if error.field not in form.values:
            raise error


def uploader(form: Form) -> None:
    upload = st.file_uploader(
        "A design saved from here (CSV, Excel or JSON), or a table of stage, n, futility, efficacy",
        help="A file with only sizes and bounds takes everything else from the form.",
    )
    if upload is None:
        return
    if st.session_state.get("opened file") != upload.file_id:
        st.session_state["opened file"] = upload.file_id
        try:
            design, remarks = load_design(upload.getvalue(), {}, form.values)
            if any("taken as" in remark for remark in remarks):
                _check_form(form)
        except InputError as error:
            notices = [(f"{error} Nothing was changed.", "error")]
        else:
            notices = [("The file was opened.", "success"), *((r, "warning") for r in remarks)]
            session.adopt(design)
        st.session_state["file notices"] = session.current(), notices
        st.rerun()
    about, notices = st.session_state["file notices"]
    if about == session.current():
        for notice in notices:
            show.alert(*notice)
