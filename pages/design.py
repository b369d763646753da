"""Enter a trial and get its design."""

from dataclasses import replace

import streamlit as st

from mams_core.model.design import Design, relabelled, under
from mams_core.model.errors import InputError
from mams_core.model.trial import Trial, unframed
from mams_core.present import bound_charts, protocol, tables, words
from mams_core.search.optimiser import recalibrate
from mams_core.studies.overview import Overview, overview
from mams_core.studies.remedies import might_gain_from_ratio, ratio_saving
from pages.parts import address, form_state, frame, jobs, own_design, session, sharing, show
from pages.parts.examples import EXAMPLES, TAILOR
from pages.parts.form import Form

frame.enter()

# On a phone the answer is below the form, so bring it into view. The number makes each one new.
_REVEAL = """<script>/* NUMBER */ if (innerWidth < 641) setTimeout(
  () => document.querySelector(".lead")?.scrollIntoView({block: "center"}), 200);</script>"""


def inputs() -> tuple[Form, Trial | None]:
    form = Form()
    form.essentials()
    action = st.container()
    form.options()
    trial = form.trial()
    with action:
        with st.container():
            for error in form.errors:
                show.alert(str(error))
        with st.container(horizontal=True, vertical_alignment="center"):
            pressed = st.button("Find the design", type="primary")
            help = "Each replaces what is in the form."
            if example := st.menu_button("Examples", EXAMPLES, help=help):
                session.start_from(EXAMPLES[example])
                st.rerun()
        live = st.toggle("Update as I change inputs", key="live", persist_state="session")
    changed = st.session_state.get("last trial") != trial
    st.session_state["last trial"] = trial
    design = session.current()
    follows = design is None or (
        design.origin == "search" and not (trial and same_aims(trial, design))
    )
    if trial and (pressed or (live and changed and follows)):
        session.request_search(trial)
    return form, trial


def in_step(design: Design, trial: Trial | None) -> Design | None:
    """The design for the form's inputs, if that needs no search. An own design follows the form."""
    if trial is None:
        return None
    if same_aims(trial, design):
        return relabelled(design, trial)
    try:
        return None if design.origin == "search" else under(design, trial)
    except InputError as error:  # these sizes do not suit that test or pilot
        show.alert(str(error))
        return None


def same_aims(trial: Trial, design: Design) -> bool:
    return unframed(trial) == unframed(design.trial)


def result(design: Design) -> None:
    view = jobs.compute(overview, design)
    figures, faults = view.characteristics, words.faults(design, view.characteristics)
    if design.trial == TAILOR and design.origin == "search":
        show.text("An example: the TAILoR trial. Change its inputs to design your own.", "note")
    elif design.trial.name:
        show.text(design.trial.name, "note")
    show.text(words.headline(design, figures), "lead")
    for fault in faults:
        show.alert(fault)
    if faults:
        st.button(
            "Recalibrate it",
            help="Moves the efficacy bounds together until the error rate is α, and adds patients "
            "if the power needs them. For a trial that has started, use the Analyse page instead.",
            disabled=st.session_state["stale"],
            on_click=session.request,
            args=(recalibrate, design, design.trial),
        )
    for caution in words.cautions(design):
        show.alert(caution, "warning")
    with st.container(horizontal=True, vertical_alignment="center"):
        sharing.copy_button(sharing.link(design))
        sharing.design_button(design, "csv")
    sharing.privacy_note(design)
    offers = st.container()
    details(view)
    if st.session_state.pop("just found", False):
        st.html(_REVEAL.replace("NUMBER", str(hash(design))), unsafe_allow_javascript=True)
    if might_gain_from_ratio(design) and not (faults or st.session_state["stale"]):
        with offers:
            offer_ratio(design)


def offer_ratio(design: Design) -> None:
    """Sought once all else is on the page."""
    bare = replace(design, trial=unframed(design.trial))
    if saving := jobs.if_idle(ratio_saving, bare):
        with st.container(horizontal=True, vertical_alignment="center", key="offer"):
            show.alert(words.ratio_offer(design, *saving), "info")
            better = relabelled(saving.design, design.trial)
            st.button("Use that ratio", on_click=session.adopt, args=(better,))


def details(view: Overview) -> None:
    design, figures = view.design, view.characteristics
    for table in tables.effect_tables(design.trial):
        show.table(table, "effects", design)
    if saving := protocol.baseline_saving(view):
        show.text(saving)
    if design.resizes:
        st.subheader("Resizing after the pilot", anchor=False)
        show.text(words.resizing_rule(design))
        show.table(tables.resizing_table(design), "resizing", design)

    st.subheader("Decision at each analysis", anchor=False)
    scales = bound_charts.scale_names(design.trial)
    scale = st.segmented_control(
        "Scale",
        scales,
        format_func=scales.__getitem__,
        default="statistic",
        required=True,
        label_visibility="collapsed",
        key="scale",
        persist_state="session",
    )
    show.chart(bound_charts.boundary_chart(design, scale), "bounds", 340)
    show.table(tables.stage_table(design), "stages", design)
    show.text(f"{protocol.decision_rule(design)} {protocol.binding_note(design, figures)}")
    if design.has_futility:
        with st.expander("The futility bounds as conditional power"):
            show.table(tables.futility_table(design), "futility", design)
    if design.trial.recruitment_rate:
        st.subheader("Timeline", anchor=False)
        show.chart(bound_charts.timeline_chart(design), "timeline", 300)
        show.table(tables.timeline_table(design), "timeline", design)
    st.subheader("Operating characteristics", anchor=False)
    show.table(tables.characteristics_table(view), "characteristics", design)
    if design.trial.arms > 1:
        show.table(tables.power_table(design, figures), "kinds-of-power", design)
    show.text(protocol.provenance(design, figures), "note")


def remember_edits(design: Design, stale: bool) -> None:
    edits = form_state.changes_from(design.trial) if stale else {}
    st.session_state["edits"] = edits | own_design.unsaved_table()
    address.write()


if not {"design", "request", "bad link", "opened"} & {*st.session_state}:
    st.session_state["opened"] = True
    session.request_search(TAILOR)
left, right = st.columns([5, 9], gap="large")
with left:
    st.title("MAMS Designer", anchor=False)
    show.text(
        "Multi-arm multi-stage trials, optimised for the test that will really be run.", "note"
    )
    form, trial = inputs()
with right:
    notices, answer = st.container(), st.container()
    with st.expander("Type or edit a design of your own"):
        own_design.editor(form)
    with st.expander("Open a design file"):
        own_design.uploader(form)
    with notices:
        if "request" in st.session_state and (earlier := session.current()):
            remember_edits(earlier, stale=True)  # the search may be long
        session.settle()
        design = session.current()
        if design is None:
            show.alert(
                "Describe your trial, or choose an example, and press Find the design.", "info"
            )
        elif updated := in_step(design, trial):
            design = st.session_state["design"] = updated
            st.session_state["stale"] = False
        else:
            st.session_state["stale"] = True
            show.alert(
                "The inputs have changed. The design below is for the earlier ones: "
                "press Find the design for a new one.",
                "warning",
            )
    if design is not None:
        remember_edits(design, st.session_state["stale"])
        with answer:
            result(design)
