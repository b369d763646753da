"""What an analysis needs besides the data: an earlier record, and how the trial was run."""

import streamlit as st

from mams_core.files.analysis_records import Record, read_record
from mams_core.model.conduct import FINAL, PILOT_SD, USED_EFFICACY, WITHDRAWN, Conduct
from mams_core.model.design import Design
from mams_core.model.errors import InputError
from mams_core.present import numbers as fmt
from pages.parts import data_state, privacy, session, show

_RECORD = f"{data_state.PREFIX}record"


def earlier_record() -> Record | None:
    """Opening a record also opens its design."""
    held = data_state.held()
    record: Record | None = st.session_state.get(_RECORD)
    with st.expander("Go on from an earlier analysis", expanded=record is not None):
        upload = st.file_uploader(
            "Its JSON record",
            help=(
                "Its bounds then stay as they were, and it supplies any stages that the data lack."
            ),
            max_upload_size=2,
            key=held.key(f"record {id(record)}"),
        )
        if upload is not None:
            try:
                st.session_state[_RECORD] = record = read_record(upload.getvalue())
            except InputError as error:
                show.alert(str(error))
            else:
                privacy.release_upload(upload.file_id)
                session.adopt(record.design)
                st.rerun()
        if record is not None:
            looks = len(record.conduct.used_efficacy)
            what = fmt.counted(looks, "analysis", "analyses") if looks else "the pilot"
            show.text(f"The record of {what} is open.")
            st.button("Close the record", on_click=st.session_state.pop, args=(_RECORD,))
    return record


def conduct(design: Design) -> Conduct:
    held = data_state.held()
    fields = [USED_EFFICACY, WITHDRAWN, *[PILOT_SD] * (design.resize is not None)]
    with st.expander("If the trial has not run as designed"):
        final = st.checkbox(
            FINAL.label, help=FINAL.help, key=held.key("final"), persist_state="session"
        )
        texts = {
            field: st.text_input(
                field.label, help=field.help, key=held.key(field.name), persist_state="session"
            )
            for field in fields
        }
    return Conduct(
        final=final, **{f.name: f.parse(text) for f, text in texts.items() if text.strip()}
    )
