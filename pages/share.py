"""The link, the design files and the reports."""

import streamlit as st

from mams_core.engine.evaluation import evaluate
from mams_core.present import protocol, words
from mams_core.present.report import report_file
from pages.parts import frame, jobs, session, sharing, show

frame.enter()

with st.container(key="reading"):
    st.title("Share the design", anchor=False)
    design = session.design_or_stop()

    st.header("A link for clinicians", anchor=False)
    show.text(
        "It opens a plain-language summary. The link itself holds the design: "
        "nothing is stored on the server."
    )
    sharing.copy_button(sharing.link(design))
    sharing.privacy_note(design)
    st.code(sharing.link(design), language=None, wrap_lines=True)

    st.header("A summary to email", anchor=False)
    show.text("The same page as one small file, which opens in any browser and prints well.")
    sharing.summary_button("Summary for clinicians", design)

    st.header("Files", anchor=False)
    show.text("Either can be opened again on the Design page. The CSV also opens in Excel and R.")
    with st.container(horizontal=True):
        sharing.design_button(design, "csv")
        sharing.design_button(design, "json")

    st.header("For the protocol", anchor=False)
    figures = jobs.compute(evaluate, design)
    for fault in words.faults(design, figures):
        show.alert(fault)
    show.alert(protocol.protocol_paragraph(design, figures), "info")
    show.text(
        "The report adds the decision rules, plots, operating characteristics, sensitivity, "
        "the strong-control check, limitations and how to reproduce it. It is built when you "
        "ask for it, which takes a few seconds."
    )
    with st.container(horizontal=True):
        for label, kind in (("Report as Word", "docx"), ("Report as HTML", "html")):
            sharing.file_button(label, design, kind, jobs.later(report_file, design, kind))
