"""The address bar, which holds all that a reload must not lose: never a trial's data."""

from collections.abc import Callable

import streamlit as st

from mams_core.files import links
from mams_core.model.design import Design
from mams_core.model.errors import InputError
from mams_core.model.inputs import FIELDS
from mams_core.present.chart import SERIES_COLOURS

DESIGN, KEPT, EDITS = "d", "c", "f"
MOST_KEPT = len(SERIES_COLOURS)
_LONGEST_EDITS = 4000  # characters; a proxy refuses a very long address
TYPED_TABLE = "own table"  # among the edits, the visitor's own sizes and bounds


def kept() -> dict[str, Design]:
    """The designs being compared, by name."""
    designs: dict[str, Design] = st.session_state.setdefault("kept", {})
    return designs


def read(adopt: Callable[[Design], None]) -> None:
    """Open what is in the address, unless this session put it there."""
    state = st.session_state

    def open_kept(token: str) -> None:
        designs = links.from_comparison_token(token, MOST_KEPT)
        state["kept"] = {design.trial.name: design for design in designs}
        if "design" not in state:
            adopt(designs[0])

    def open_edits(token: str) -> None:
        state["edits"] = texts = links.from_edits_token(token)
        state["edits to load"] = {name: text for name, text in texts.items() if name in FIELDS}
        state["stale"] = bool(state["edits to load"])
        state["table to load"] = texts.get(TYPED_TABLE)

    openers = {DESIGN: lambda t: adopt(links.from_token(t)), KEPT: open_kept, EDITS: open_edits}
    if not any(name in st.query_params for name in openers):
        state.pop("bad link", None)
    problem = None
    for name, opener in openers.items():
        token = st.query_params.get(name)
        if token is not None and token != state.get(f"token {name}"):
            state[f"token {name}"] = token
            try:
                opener(token)
            except InputError as error:
                problem = str(error)
    if problem:
        state["bad link"] = problem


def write() -> None:
    state, tokens = st.session_state, {}
    if "design" not in state:
        return
    tokens[DESIGN] = links.to_token(state["design"])
    tokens[KEPT] = links.comparison_token(kept().values())
    tokens[EDITS] = links.edits_token(state["edits"]) if state.get("edits") else ""
    if len(tokens[EDITS]) > _LONGEST_EDITS:
        tokens[EDITS] = ""
    state.update({f"token {name}": token for name, token in tokens.items()})
    others = {name: text for name, text in st.query_params.items() if name not in tokens}
    wanted = {name: token for name, token in tokens.items() if token} | others
    if st.query_params.to_dict() != wanted:
        st.query_params.from_dict(wanted)
