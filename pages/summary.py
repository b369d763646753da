"""The clinician's page, where a shared link lands."""

import html

import streamlit as st

from mams_core.engine.scenarios import least_favourable_effects, null_effects
from mams_core.model.design import Design
from mams_core.present import lay, tables, words
from mams_core.studies.example import example_trial
from mams_core.studies.overview import Outlook, outlook
from pages.parts import frame, jobs, session, sharing, show

frame.enter()


def diagram(design: Design) -> None:
    trial = design.trial
    heads = ["Stage", *range(1, trial.stages + 1)]
    cells = [f'<span class="head {"arm" * (head == "Stage")}">{head}</span>' for head in heads]
    arms = [(name, design.n_per_arm, "info") for name in trial.arm_labels]
    for name, sizes, tone in [(trial.control_label, design.n_control, "continues"), *arms]:
        cells.append(f'<span class="arm">{html.escape(name)}</span>')
        cells += [
            f'<span class="cell {tone} {"later" * (j > 0)}">{design.to_recruit(size):,}</span>'
            for j, size in enumerate(sizes)
        ]
    columns = f"grid-template-columns: minmax(4.5rem, max-content) repeat({trial.stages}, 1fr)"
    show.markup(f'<div class="plan" style="{columns}">{"".join(cells)}</div>')
    note = "Patients who join each arm in each stage. The results are analysed after every stage."
    show.text(
        note + " A paler stage happens only if that arm is still in." * (trial.stages > 1), "note"
    )


def chances(view: Outlook) -> None:
    for (share, sentence), tone in zip(
        lay.chances(view), ("effective", "dropped", "info"), strict=False
    ):
        filled = round(100 * share)
        dots = '<i class="on"></i>' * filled + "<i></i>" * (100 - filled)
        picture = f'<div class="dots {tone}" aria-hidden="true">{dots}</div>'
        show.markup(f'<div class="chance">{picture}{show.paragraph(sentence)}</div>')


def example(design: Design) -> None:
    trial = design.trial
    worlds = {"One works": least_favourable_effects(trial), "None works": null_effects(trial)}
    with st.container(horizontal=True, vertical_alignment="center"):
        world = st.segmented_control(
            "The truth", worlds, default="One works", required=True, label_visibility="collapsed"
        )
        if st.button("Show another"):
            st.session_state["example"] = st.session_state.get("example", 0) + 1
    truth = "no treatment is any better than the control"
    if world == "One works":
        truth = f"{trial.arm_labels[0]} is as good as hoped"
    table, ending = lay.example(
        design, example_trial(design, worlds[world], st.session_state.get("example", 0))
    )
    show.text(
        f"Suppose that in truth {truth}. Here is one way the trial could go, with invented results."
    )
    show.table(table)
    show.text(ending)


with st.container(key="reading"):
    design = session.design_or_stop(introduce=False)
    show.markup(f"<h1>{html.escape(words.title(design))}</h1>")
    show.text(lay.question(design.trial), "lead")
    view = jobs.compute(outlook, design, quick=True)
    if warning := lay.warning(view):
        show.alert(warning)

    st.header("How many patients?", anchor=False)
    show.counts(lay.patient_counts(view))
    if design.trial.dropout:
        show.text(lay.dropout_note(design), "note")
    diagram(design)
    if design.resizes:
        show.text(lay.resizing(design))
        show.table(tables.resizing_table(design))

    st.header("What happens to each treatment?", anchor=False)
    for heading, rules in lay.analyses(design):
        lines = "".join(show.paragraph(rule, f"rule {decision}") for decision, rule in rules)
        show.markup(f"<b>{html.escape(heading)}</b>{lines}")
    show.text(lay.rule_notes(design))

    st.header("What are the chances?", anchor=False)
    chances(view)

    st.header("What if patients vary more than expected?", anchor=False)
    explanation, variation = lay.variation(view)
    show.text(explanation)
    show.table(variation)

    st.header("An example trial", anchor=False)
    example(design)

    st.divider()
    with st.container(horizontal=True, vertical_alignment="center"):
        sharing.design_button(design, "csv")
        st.page_link("pages/share.py", label="Get the full report", icon=":material/description:")
        st.page_link(
            "pages/design.py", label="Open the design to change it", icon=":material/edit:"
        )
