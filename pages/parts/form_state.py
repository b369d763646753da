"""What is in the form, as the text of each input, whether or not it can be read."""

from collections.abc import Mapping
from contextlib import suppress

import streamlit as st

from mams_core.model.errors import InputError
from mams_core.model.inputs import DEFAULTS, FIELDS
from mams_core.model.kinds import Choice, Flag
from mams_core.model.trial import Trial, changed_inputs

Texts = Mapping[str, str]

NUMBER = "A fixed value"  # the option that goes with a box of its own
STEPPED = ("arms", "stages", "sides")
_FIRST_NUMBER = {"futility": "0", "control_ratio": "1"}
_LARGEST_STEPPED = 10**9


def key(name: str) -> str:
    return f"input {name}"


def texts_of(trial: Trial) -> dict[str, str]:
    """An input that follows from the others is left to do so."""
    texts = {name: field.write(getattr(trial, name)) for name, field in FIELDS.items()}
    if "delta0" not in changed_inputs(trial):
        texts["delta0"] = ""
    if trial.statistic == "score":
        texts["statistic"] = DEFAULTS["statistic"]
    return texts


def is_filled() -> bool:
    return key("arms") in st.session_state


def fill(texts: Texts) -> None:
    """This must happen before the widgets are drawn. A text that its widget cannot hold is left."""
    state = st.session_state
    for name, text in texts.items():
        field = FIELDS[name]
        if name in STEPPED:
            with suppress(ValueError):
                if abs(number := int(text)) < _LARGEST_STEPPED and (
                    name != "sides" or number in (1, 2)
                ):
                    state[key(name)] = number
        elif name in _FIRST_NUMBER:
            assert isinstance(field.kind, Choice)
            named = text in field.kind.options
            state[key(name)] = text if named else NUMBER
            state[key(f"{name} number")] = _FIRST_NUMBER[name] if named else text
        elif isinstance(field.kind, Choice | Flag):
            with suppress(InputError):
                state[key(name)] = field.parse(text)
        else:
            state[key(name)] = text


def text(name: str) -> str:
    value = st.session_state[key(name)]
    if name in _FIRST_NUMBER and value == NUMBER:
        return str(st.session_state[key(f"{name} number")])
    return FIELDS[name].write(value) if isinstance(value, bool) else str(value)


def is_default(name: str) -> bool:
    try:
        return not text(name).strip() or bool(FIELDS[name].parse(text(name)) == DEFAULTS.get(name))
    except InputError:
        return False


def changes_from(trial: Trial) -> dict[str, str]:
    return {name: text(name) for name, was in texts_of(trial).items() if text(name) != was}
