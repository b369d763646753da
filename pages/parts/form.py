"""The form for a Trial. Labels, help and limits all come from the Trial's own fields."""

from typing import Any

import streamlit as st

from mams_core.model.choices import FAMILY_PARAMETERS, STOPPING
from mams_core.model.errors import InputError
from mams_core.model.inputs import FIELDS, OPTIONAL
from mams_core.model.kinds import Choice, Field, Flag
from mams_core.model.trial import Trial, trial_from

PRESETS = {
    "TAILoR (scenario 1)": Trial(arms=3, stages=2, delta1=0.545, delta0=0.178),
    "Large effect (scenario 2)": Trial(arms=3, stages=2, delta1=1),
}
_NUMBER = "A fixed value"
_STOPPING_CAPTIONS = ("The first success stops the whole trial.", "Only that arm stops.")
_STEPPED = ("arms", "stages")
_FIRST_NUMBER = {"futility": "0", "control_ratio": "1"}


def _key(name: str) -> str:
    return f"input {name}"


def load(trial: Trial) -> None:
    """Fill the form. This must happen before its widgets are drawn."""
    for name, field in FIELDS.items():
        value = getattr(trial, name)
        if name in _FIRST_NUMBER:
            named = isinstance(value, str)
            st.session_state[_key(f"{name} number")] = (
                _FIRST_NUMBER[name] if named else field.write(value)
            )
            value = value if named else _NUMBER
        elif not isinstance(field.kind, Choice | Flag) and name not in _STEPPED:
            value = field.write(value)
        st.session_state[_key(name)] = value


def typed(field: Field, default: str, help: str, key: str = "") -> str:
    """A text box for a page's own input, kept while the visitor is on other pages."""
    key = key or field.name
    return st.text_input(
        field.label, default, key=f"typed {key}", help=help, persist_state="session"
    )


class Form:
    """Draws the inputs. `values` are those that could be read, and `errors` the rest."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.errors: list[InputError] = []
        if "form to load" in st.session_state:
            load(st.session_state.pop("form to load"))
        elif _key("arms") not in st.session_state:
            load(next(iter(PRESETS.values())))

    def trial(self) -> Trial | None:
        try:
            return None if self.errors else trial_from(self.values)
        except InputError as error:
            self.errors.append(error)
            return None

    def _input(self, name: str) -> None:
        field = FIELDS[name]
        common: dict[str, Any] = {"key": _key(name), "help": field.help, "persist_state": "session"}
        if name == "stopping":
            text = st.radio(
                field.label,
                STOPPING,
                format_func=STOPPING.__getitem__,
                captions=_STOPPING_CAPTIONS,
                **common,
            )
        elif isinstance(field.kind, Flag):
            text = field.write(st.checkbox(field.label, **common))
        elif isinstance(field.kind, Choice):
            labels = dict(field.kind.options) | ({_NUMBER: _NUMBER} if field.kind.number else {})
            text = st.selectbox(field.label, labels, format_func=labels.__getitem__, **common)
            if text == _NUMBER:
                common["key"] = _key(f"{name} number")
                text = st.text_input(f"{field.label}: the value", **common)
        elif name in _STEPPED:  # without limits, or the browser would silently keep the old value
            text = str(st.number_input(field.label, step=1, **common))
        else:
            text = st.text_input(field.label, **common)
        if not str(text).strip() and name in OPTIONAL:
            return
        try:
            self.values[name] = field.parse(str(text))
        except InputError as error:
            self.errors.append(error)

    def _inputs(self, *names: str) -> None:
        for name in names:
            self._input(name)

    def _pair(self, *names: str) -> None:
        with st.container(horizontal=True, vertical_alignment="bottom", wrap=False):
            self._inputs(*names)

    def essentials(self) -> None:
        self._pair("arms", "stages")
        self._pair("alpha", "power")
        self._pair("delta1", "delta0")
        self._inputs("sd", "stopping")

    def options(self) -> None:
        with st.expander("Names, units and dropout"):
            self._inputs("name", "outcome", "units", "lower_is_better")
            self._inputs("arm_names", "control_name", "dropout")
        with st.expander("If the SD is uncertain"):
            self._input("statistic")
            if self.values["statistic"] == "welch":
                self._pair("treatment_sd", "sd_ratio")
            self._pair("sd_range", "pilot")
            self._input("baseline_correlation")
        with st.expander("Bounds"):
            self._input("efficacy")
            if self.values["efficacy"] in FAMILY_PARAMETERS:
                self._input("efficacy_parameter")
            if self.values["efficacy"] == "spend-user":
                self._input("alpha_spending")
            self._inputs("futility", "non_binding")
            self._pair("efficacy_off", "futility_off")
        with st.expander("Allocation and size"):
            self._inputs("control_ratio", "looks_at", "stage_sizes", "n", "max_total")
        with st.expander("Power and search"):
            self._inputs("power_type", "weights", "search", "seed")
