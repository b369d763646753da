"""The visitor's current design, and asking for another."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from mams_core.model.design import Design, relabelled
from mams_core.model.errors import MamsError
from mams_core.model.trial import Trial, unframed
from mams_core.present import words
from mams_core.search.optimiser import optimise
from pages.parts import address, jobs, show


def current() -> Design | None:
    design: Design | None = st.session_state.get("design")
    return design


def adopt(design: Design, fill_form: bool = True) -> None:
    """Make this the current design, and put its inputs in the form."""
    st.session_state["design"] = design
    if fill_form:
        fill_with(design.trial)
    for outdated in ("request", "bad link", "typed stages", "stale", "edits", "table to load"):
        st.session_state.pop(outdated, None)


def fill_with(trial: Trial) -> None:
    st.session_state["form to load"] = trial
    st.session_state.pop("edits to load", None)


def request(function: Callable[[Any], Design], argument: Any, framing: Trial) -> None:
    """Ask for a design. `settle` waits for it, on whichever page the visitor is then."""
    jobs.resume()
    st.session_state["request"] = function, argument, framing


def request_search(trial: Trial) -> None:
    request(optimise, unframed(trial), trial)


def start_from(trial: Trial) -> None:
    """Put this trial in the form, and find its design."""
    fill_with(trial)
    request_search(trial)


def offer(label: str, trial: Trial, help: str = "") -> None:
    if st.button(label, help=help or None, type="primary"):
        start_from(trial)
        st.switch_page("pages/design.py")


def settle() -> None:
    """If the request fails or is cancelled, say so and keep the design that was there."""
    if "request" not in st.session_state:
        return
    function, argument, framing = st.session_state["request"]
    try:
        found = jobs.compute(function, argument)
    except jobs.Cancelled:
        show.alert("The search was cancelled.", "info")
    except MamsError as error:
        show.alert(str(error))
    else:
        st.session_state["just found"] = current() is not None and not st.session_state.get("live")
        adopt(relabelled(found, framing), fill_form=function is not optimise)
        address.write()
        st.rerun()
    del st.session_state["request"]
    jobs.resume()


def design_or_stop(introduce: bool = True) -> Design:
    """The current design, for a page that needs one."""
    settle()
    design = current()
    if design is None:
        if "bad link" not in st.session_state:
            show.alert("There is no design yet. Make one, or open a file, first.", "info")
        st.page_link(
            "pages/design.py", label="Go to the Design page", icon=":material/arrow_forward:"
        )
        st.stop()
    if st.session_state.get("stale"):
        show.alert(
            "The inputs on the Design page have changed. This page is about the earlier design.",
            "warning",
        )
    if introduce:
        sizes = f"{words.planned_sizes(design)}; {words.futility_kind(design)}"
        show.text(f"{words.title(design)}: {sizes}.", "note")
    return design
