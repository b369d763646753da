"""A trial's data on a page: from a file, typed or simulated, up to what was read."""

import html

import streamlit as st

from mams_core.files.data.choices import without_names
from mams_core.files.data.phrases import counted
from mams_core.files.data.reading import SIMULATED, DataReading, Expected
from mams_core.files.data.samples import example_csv, template_csv
from mams_core.files.data.sources import open_table
from mams_core.files.data.table import MAX_DATA_BYTES
from mams_core.model.design import Design
from mams_core.model.errors import InputError
from mams_core.present.data_view import data_chart, data_table
from pages.parts import data_state, privacy, show
from pages.parts.data_pickers import pick_and_read
from pages.parts.data_state import Held
from pages.parts.data_typing import type_and_read

_FILE, _TYPED = "From a file", "Typed as summaries"
_EXAMPLE = "Simulated example"
_ASKING = ("Choose ", "Say which ", "Give the last ")  # a step still to take, not a fault


def data_input(design: Design, expected: Expected) -> DataReading | None:
    """None until there are data that can be analysed."""
    if privacy.is_switched_off():
        return None
    with privacy.unlogged():
        data = data_state.held()
        way = st.radio(
            "Data", (_FILE, _TYPED), horizontal=True, key="way in", persist_state="session"
        )
        reading = (_from_file if way == _FILE else _from_typing)(data, design, expected)
        if reading is not None:
            _what_was_read(reading, design)
    return reading


def _or_explained(result: DataReading | InputError | None) -> DataReading | None:
    if not isinstance(result, InputError):
        return result
    message = without_names(str(result))
    show.alert(message, "info" if message.startswith(_ASKING) else "error")
    return None


def _from_typing(data: Held, design: Design, expected: Expected) -> DataReading | None:
    reading = _or_explained(type_and_read(data, design, expected))
    if data.name or any(data.typed.values()):
        _forget_button()
    return reading


def _from_file(data: Held, design: Design, expected: Expected) -> DataReading | None:
    _uploader(data)
    if data.name in ("", _EXAMPLE):
        _samples(data, design)
    if not data.name:
        return None
    size = ""
    if table := data.table:
        size = f": {counted(len(table.rows), 'row')}, {counted(len(table.names), 'column')}"
    with st.container(horizontal=True, vertical_alignment="center", border=True):
        show.markup(f"<b>{html.escape(data.name)}</b>{size}")
        _forget_button()
    above_pickers = st.empty()  # where a fault is seen without scrolling
    result = pick_and_read(data, expected) if table else InputError(data.fault)
    with above_pickers:
        return _or_explained(result)


def _forget_button() -> None:
    st.button("Forget the data", on_click=data_state.forget, icon=":material/delete:")


def _uploader(data: Held) -> None:
    """A file is taken out of the widget at once, since the widget would lose it on another page."""
    privacy.keep_uploads_in_memory()
    upload = st.file_uploader(
        "CSV, Excel or SAS transport (.xpt), with a row for each patient or with summaries",
        help="A row for each patient has an arm, a stage and an outcome. Summaries have a row for "
        "each arm in each stage, with n, mean and sd, or with n and events. Other columns may be "
        "there too, and the columns may have any names.",
        max_upload_size=min(MAX_DATA_BYTES // 10**6, st.get_option("server.maxUploadSize")),
        key=data.key(f"upload {data.uploads}"),
    )
    if upload is None:
        return
    with st.spinner("Reading the file…"):
        try:
            data.take(upload.name[:200] or "The file", None, "The file could not be read.")
            data.take(data.name, open_table(upload.getvalue()))
        except InputError as error:
            data.fault = str(error)
        finally:
            privacy.release_upload(upload.file_id)
            data.uploads += 1
    st.rerun()


def _samples(data: Held, design: Design) -> None:
    """The example is offered only while it would replace nothing."""
    with st.container(horizontal=True, vertical_alignment="center"):
        if not data.name and st.button("Try a simulated example"):
            data.take(_EXAMPLE, open_table(example_csv(design)))
            st.rerun()
        for label, name, content in (
            ("Example file", "simulated-example", lambda: example_csv(design)),
            ("Blank template", "data-template", lambda: template_csv(design)),
        ):
            st.download_button(
                label,
                content,
                f"{name}.csv",
                "text/csv",
                on_click="ignore",
                type="tertiary",
                icon=":material/download:",
            )


def _what_was_read(reading: DataReading, design: Design) -> None:
    st.header("What was read", anchor=False)
    if reading.simulated:
        show.alert(SIMULATED, "warning")
    if remarks := [without_names(text) for text in reading.remarks if text != SIMULATED]:
        items = "".join(f"<li>{html.escape(text)}</li>" for text in remarks)
        show.markup(f'<ul class="alert info">{items}</ul>')
    left, right = st.columns(2, gap="large")
    with left:
        show.table(data_table(reading.observed, reading.binary))
    with right:
        show.chart(data_chart(reading, design.trial), "what was read", 340)
