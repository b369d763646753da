"""The method, a glossary, and the paper's tables recomputed."""

import html
from pathlib import Path

import streamlit as st

from mams_core.present import study_tables
from mams_core.present.report import PAPER, limitations
from mams_core.studies.paper import paper_tables
from pages.parts import frame, jobs, session, show
from pages.parts.examples import TAILOR

frame.enter()


def prose(name: str) -> str:
    return (Path(frame.__file__).parent / "text" / f"{name}.md").read_text(encoding="utf-8")


st.title("Method", anchor=False)
trial = design.trial if (design := session.current()) else TAILOR
left, right = st.columns(2, gap="large")
with left:
    st.markdown(f"The method is that of {PAPER}.\n\n{prose(f'method-{trial.outcome_type}')}")
    st.subheader("Assumptions and limits", anchor=False)
    items = "".join(f"<li>{html.escape(limitation)}</li>" for limitation in limitations(trial))
    show.markup(f"<ul>{items}</ul>")
with right:
    st.subheader("Glossary", anchor=False)
    st.markdown(prose("glossary"))

st.header("Check it against the paper", anchor=False)
if st.button("Recompute the paper's Tables 1 and 2", type="primary"):
    st.session_state["replicating"] = True
if st.session_state.get("replicating"):
    designs, figures = jobs.compute(paper_tables)
    agreeing = int(figures["agrees"].sum())
    show.alert(
        f"{agreeing} of Table 2's {len(figures)} figures agree: rates within four of the paper's "
        "standard errors plus its rounding, and expected sizes within 0.5%.",
        "success" if agreeing == len(figures) else "warning",
    )
    st.subheader("Table 1: the designs", anchor=False)
    show.table(study_tables.paper_table_1(designs), "paper-table-1")
    st.subheader("Table 2: the published designs at five true variances", anchor=False)
    show.table(study_tables.paper_table_2(figures), "paper-table-2")
with st.expander("Where we differ from the paper's text"):
    st.markdown(prose("differences"))
