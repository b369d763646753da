"""Designs side by side."""

import dataclasses
from itertools import count

import pandas as pd
import streamlit as st

from mams_core.model.choices import STOPPING
from mams_core.model.derived import optimises_bounds
from mams_core.model.design import Design, relabelled
from mams_core.model.errors import InputError
from mams_core.model.inputs import FIELDS
from mams_core.model.trial import unframed
from mams_core.present import charts, study_tables
from mams_core.studies.comparison import (
    compare,
    designs_by_selection,
    designs_by_stages,
    designs_by_weight,
    separate_trials,
)
from mams_core.studies.curves import power_curve
from pages.parts import address, frame, jobs, session, sharing, show
from pages.parts.address import MOST_KEPT

frame.enter()


def keep(design: Design, kept: dict[str, Design], text: str) -> None:
    numbered = (f"Design {number}" for number in count(len(kept) + 1))
    name = FIELDS["name"].parse(text) or next(each for each in numbered if each not in kept)
    if name in kept:
        raise FIELDS["name"].error("is already used by a kept design. Choose another.")
    if len(kept) == MOST_KEPT:
        raise InputError(f"Up to {MOST_KEPT} designs can be kept. Remove one first.")
    kept[name] = dataclasses.replace(design, trial=dataclasses.replace(design.trial, name=name))


def figures(designs: list[Design], name: str) -> pd.DataFrame:
    results = jobs.compute(compare, tuple(designs))
    show.table(study_tables.comparison_table(results), name)
    return results


def picker(designs: list[Design], current: Design | None = None) -> str:
    """Lets one of them become the current design, with the names of `current`. Returns its name."""
    named = {design.trial.name: design for design in designs}
    choice = st.selectbox("Design", named, width=360)
    if st.button("Make it the current design"):
        session.adopt(relabelled(named[choice], current.trial) if current else named[choice])
        st.switch_page("pages/design.py")
    return choice


def kept_designs(design: Design) -> None:
    kept = address.kept()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.text_input(
            "Name for the current design",
            design.trial.name,
            width=360,
            key=f"name {hash(design)}",
            persist_state="session",
        )
        pressed = st.button("Keep it", type="primary")
    try:
        if pressed:
            keep(design, kept, name)
            address.write()
    except InputError as error:
        show.alert(str(error))
    show.text(
        "Keep this design, make another on the Design page, and keep that too. "
        "They are held in this page's address, so a reload or a bookmark keeps them.",
        "note",
    )
    if not kept:
        return
    designs = list(kept.values())
    figures(designs, "comparison")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        chosen = picker(designs)
        if st.button("Remove it"):
            del kept[chosen]
            st.rerun()
        sharing.copy_button(sharing.comparison_link(designs), "Copy link to this comparison")
    bounds, *curves = charts.comparison_charts(
        designs, [jobs.compute(power_curve, d) for d in designs]
    )
    show.chart(bounds, "compared bounds")
    show.charts(curves, "compared curves")
    show.text(
        "The curves are for the first treatment, with the others at the uninteresting effect.",
        "note",
    )


def size_notice(design: Design) -> None:
    if design.origin != "search" or design.trial.n or design.trial.max_total:
        show.alert("These designs are found afresh, with no fixed size and no cap.", "info")


def by_weight(design: Design) -> None:
    show.text(
        "A smaller maximum costs patients on average, and the other way round. The paper advises "
        "trying a range of weights. Each label is the share of the weight put on the maximum."
    )
    trial = design.trial
    if not optimises_bounds(trial):
        show.alert("The weights matter only with two or more stages and optimal bounds.", "info")
        return
    size_notice(design)
    designs = jobs.compute(designs_by_weight, unframed(design.trial))
    place = st.container()
    results = figures(designs, "by-weight")
    with place:
        show.chart(charts.weight_chart(results), "weights")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        picker(designs, design)


def by_stages(design: Design) -> None:
    show.text(
        "The same aims with one to five equal stages, against a separate trial for each treatment."
    )
    trial, designs = unframed(design.trial), []
    yardstick = separate_trials(trial)
    size_notice(design)
    rules = dict.fromkeys([trial.stopping, *(STOPPING if trial.arms > 1 else ())])
    for stopping, column in zip(rules, st.columns(len(rules), gap="large"), strict=True):
        with column:
            found = jobs.compute(designs_by_stages, dataclasses.replace(trial, stopping=stopping))
            results = jobs.compute(compare, tuple(found))
            show.chart(charts.stage_chart(results, int(yardstick["max_n"].iloc[0])), stopping, 350)
        # With one stage the rules are the same.
        designs += [each for each in found if each.trial.stages > 1 or stopping == trial.stopping]
    figures(designs, "by-stages")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        picker(designs, design)
    show.table(study_tables.separate_trials_table(trial, yardstick), "separate-trials")


def by_selection(design: Design) -> None:
    show.text(
        "Keeping only the best treatments after each interim lowers the maximum size. With no "
        "bounds the size is fixed, which suits a budget but can cost patients on average."
    )
    if design.trial.arms == 1 or design.trial.power_type == "all":
        show.alert("It needs two or more treatments, and power for fewer than all.", "info")
        return
    size_notice(design)
    designs = jobs.compute(designs_by_selection, unframed(design.trial))
    figures(designs, "by-selection")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        picker(designs, design)


VIEWS = {
    "Your designs": kept_designs,
    "Weights": by_weight,
    "Stages and rules": by_stages,
    "Keep the best": by_selection,
}

st.title("Compare designs", anchor=False)
design = session.design_or_stop()
view = st.segmented_control(
    "View", VIEWS, default="Your designs", required=True, label_visibility="collapsed"
)
VIEWS[view](design)
