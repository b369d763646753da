"""The visitor's current design, and the link in the address bar that carries it."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from mams_core.files.links import from_token, to_token
from mams_core.model.design import Design, relabelled
from mams_core.model.errors import InputError, MamsError
from mams_core.model.trial import Trial, unframed
from mams_core.present import words
from mams_core.search.optimiser import optimise
from pages.parts import jobs, show

LINK_PARAMETER = "d"


def current() -> Design | None:
    design: Design | None = st.session_state.get("design")
    return design


def adopt(design: Design, fill_form: bool = True) -> None:
    """Make this the current design, and put its inputs in the form."""
    st.session_state["design"] = design
    if fill_form:
        st.session_state["form to load"] = design.trial
    for outdated in ("request", "bad link", "typed stages", "stale"):
        st.session_state.pop(outdated, None)


def request(function: Callable[[Any], Design], argument: Any, framing: Trial) -> None:
    """Ask for a design. `settle` waits for it, on whichever page the visitor is then."""
    jobs.resume()
    st.session_state["request"] = function, argument, framing


def request_search(trial: Trial) -> None:
    request(optimise, unframed(trial), trial)


def offer(label: str, trial: Trial, help: str = "") -> None:
    """A button that puts this trial in the form and finds its design."""
    if st.button(label, help=help or None, type="primary"):
        st.session_state["form to load"] = trial
        request_search(trial)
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
        adopt(relabelled(found, framing), fill_form=function is not optimise)
        st.session_state["just found"] = not st.session_state.get("live")
        write_link()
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


def read_link() -> None:
    """Open the design in the address, unless it is the one that this session put there."""
    token = st.query_params.get(LINK_PARAMETER)
    if token is not None and token != st.session_state.get("token"):
        st.session_state["token"] = token
        try:
            adopt(from_token(token))
        except InputError as error:
            st.session_state["bad link"] = str(error)
    elif token is None:
        st.session_state.pop("bad link", None)
    if "bad link" in st.session_state:
        show.alert(st.session_state["bad link"])


def write_link() -> None:
    """Keep the design in the address, so that it survives a reload."""
    if (design := current()) is not None:
        token = st.session_state["token"] = to_token(design)
        if st.query_params.get(LINK_PARAMETER) != token:
            st.query_params[LINK_PARAMETER] = token
