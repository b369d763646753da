"""The clinician's page, where a shared link lands."""

import streamlit as st

from mams_core.model.design import Design
from mams_core.present import lay, lay_page
from mams_core.studies.overview import outlook
from pages.parts import frame, jobs, session, sharing, show

frame.enter()


def example(design: Design) -> None:
    worlds = list(lay.example_worlds(design.trial))
    with st.container(horizontal=True, vertical_alignment="center"):
        world = st.segmented_control(
            "The truth", worlds, default=worlds[0], required=True, label_visibility="collapsed"
        )
        if st.button("Show another"):
            st.session_state["example"] = st.session_state.get("example", 0) + 1
    show.markup(lay_page.example(design, world, st.session_state.get("example", 0)), "flow")


with st.container(key="reading"):
    design = session.design_or_stop(introduce=False)
    show.markup(lay_page.opening(design), "flow")
    show.markup(lay_page.body(jobs.compute(outlook, design, quick=True)), "flow")
    st.header("An example trial", anchor=False)
    example(design)

    st.divider()
    with st.container(horizontal=True, vertical_alignment="center"):
        sharing.summary_button("This page as a file", design)
        sharing.design_button(design, "csv")
        st.page_link("pages/share.py", label="Get the full report", icon=":material/description:")
        st.page_link(
            "pages/design.py", label="Open the design to change it", icon=":material/edit:"
        )
