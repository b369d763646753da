"""A running trial's data, analysed at each look."""

from functools import partial

import streamlit as st

from mams_core.files.analyses import analyse_reading, expected_by
from mams_core.files.analysis_records import Record
from mams_core.files.data.choices import without_names
from mams_core.files.data.reading import DataReading
from mams_core.model.analysis import Analysis
from mams_core.model.conduct import Conduct
from mams_core.model.design import Design
from mams_core.model.observed import Blinded
from mams_core.present import committee
from mams_core.present.table import Table
from pages.parts import analysis_input, data_state, frame, jobs, privacy, session, sharing, show
from pages.parts.data_input import data_input

frame.enter()

_RESULT = f"{data_state.PREFIX}analysis"
_FILES = {"docx": "Report as Word", "html": "Report as HTML", "json": "Record for the next look"}


def analysed(
    design: Design, reading: DataReading | None, record: Record | None, conduct: Conduct
) -> Analysis:
    """The latest result is kept in this session alone, so that a click does not repeat the work."""
    observed, remarks = (reading.observed, tuple(reading.remarks)) if reading else (None, ())
    asked = design, observed, record, conduct, remarks
    if st.session_state.get(_RESULT, [None])[0] != asked:
        st.session_state[_RESULT] = asked, jobs.compute(analyse_reading, *asked, private=True)
    result: Analysis = st.session_state[_RESULT][1]
    return result


def draw(analysis: Analysis, read: int) -> None:
    """`read` is the number of remarks that were shown with the data."""
    for remark in analysis.remarks[read:]:
        show.alert(without_names(remark), "info")
    for number, part in enumerate(committee.results(analysis)):
        if isinstance(part, Table):
            show.table(part)
        elif isinstance(part, tuple):
            show.chart(part[0], f"analysis {number}", 340)
        elif part.style == "heading":
            st.subheader(part.text, anchor=False)
        elif part.style == "warning":
            show.alert(part.text, "warning")
        else:
            show.text(part.text, part.style)
    with st.container(horizontal=True):
        for kind, label in _FILES.items():
            content = partial(committee.analysis_file, analysis, kind)
            sharing.file_button(label, analysis.design, kind, content, "analysis")


st.title("Analyse the trial", anchor=False)
if privacy.is_switched_off():
    show.alert(privacy.SWITCHED_OFF, "info")
    st.stop()
top = st.container()
privacy.privacy_notice()
with privacy.unlogged():
    record = analysis_input.earlier_record()
    with top:
        design = session.design_or_stop()
    reading = data_input(design, expected_by(design, record))
    from_record = record is not None and record.observed is not None and not data_state.held().name
    if reading or from_record:
        blinded = reading is not None and isinstance(reading.observed, Blinded)
        st.header("The new sizes" if blinded else "The result", anchor=False)
        conduct = Conduct() if blinded else analysis_input.conduct(design)
        draw(analysed(design, reading, record, conduct), len(reading.remarks) if reading else 0)
