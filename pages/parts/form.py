"""The form for a Trial. Labels, help and limits all come from the Trial's own fields."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from mams_core.model.choices import FAMILY_PARAMETERS, STOPPING
from mams_core.model.derived import other_kinds_inputs
from mams_core.model.errors import InputError
from mams_core.model.inputs import FIELDS, OPTIONAL, WELCH_INPUTS
from mams_core.model.kinds import Choice, Field, Flag
from mams_core.model.trial import Trial, trial_from
from pages.parts import form_state
from pages.parts.examples import TAILOR
from pages.parts.form_state import NUMBER, STEPPED, key, text

Rows = Sequence[str]  # each row names one input, or two that stand side by side

_ESSENTIALS = (
    "arms stages",
    "alpha power",
    "delta1 delta0",
    "sd",
    "control_rate control_rate_range",
    "stopping",
)
_GROUPS: dict[str, Rows] = {
    "Outcome and hypothesis": ("outcome_type", "lower_is_better", "sides margin"),
    "Names, units and dropout": (
        "name",
        "outcome",
        "units",
        "arm_names",
        "control_name",
        "dropout",
    ),
    "If the SD is uncertain": (
        "statistic",
        "treatment_sd sd_ratio",
        "sd_range pilot",
        "baseline_correlation",
    ),
    "Bounds": (
        *("efficacy", "efficacy_parameter", "alpha_spending"),
        *("futility", "futility_parameter", "beta_spending", "futility_bounds", "non_binding"),
        *("efficacy_off futility_off", "keep"),
    ),
    "Allocation and size": ("control_ratio", "looks_at", "stage_sizes", "n", "max_total"),
    "Recruitment and delay": ("recruitment_rate delay",),
    "Power and search": ("power_type", "weights", "search", "seed"),
}
_FOR_SEVERAL = {
    "arms": "delta0 stopping power_type keep",
    "stages": "stopping efficacy futility futility_bounds non_binding efficacy_off futility_off "
    "keep looks_at stage_sizes weights",
}
_STOPPING_CAPTIONS = ("The first success stops the trial.", "Only that arm stops.")


def typed(field: Field, default: str, help: str, key: str = "") -> str:
    """A text box for a page's own input, kept while the visitor is on other pages."""
    key = key or field.name
    return st.text_input(
        field.label, default, key=f"typed {key}", help=help, persist_state="session"
    )


def _hidden() -> set[str]:
    """Inputs that another choice has put out of use, and those that could change nothing.

    One of the second kind stays in view if it holds a value, so that nothing acts unseen.
    """
    unused = set(other_kinds_inputs(text("outcome_type")))
    unused |= {"statistic"} if "sd" in unused else set()
    unused |= set(WELCH_INPUTS) if text("statistic") != "welch" else set()
    for bound, spending in (("efficacy", "alpha_spending"), ("futility", "beta_spending")):
        unused |= {f"{bound}_parameter"} if text(bound) not in FAMILY_PARAMETERS else set()
        unused |= {spending} if text(bound) != "spend-user" else set()
    idle = [
        name
        for count, names in _FOR_SEVERAL.items()
        if text(count) == "1"
        for name in names.split()
    ]
    idle += ["futility_bounds"] * (not form_state.is_default("futility"))
    idle += ["units", "search"] * ("sd" in unused)
    return unused | set(filter(form_state.is_default, idle))


class Form:
    """Draws the inputs. `values` are those that could be read, and `errors` the rest."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.errors: list[InputError] = []
        state = st.session_state
        if "form to load" in state or not form_state.is_filled():
            form_state.fill(form_state.texts_of(state.pop("form to load", TAILOR)))
        form_state.fill(state.pop("edits to load", {}))
        self._hidden = _hidden()

    def trial(self) -> Trial | None:
        try:
            return None if self.errors else trial_from(self.values)
        except InputError as error:
            self.errors.append(error)
            return None

    def essentials(self) -> None:
        self._rows(_ESSENTIALS)

    def options(self) -> None:
        for title, rows in _GROUPS.items():
            if names := self._shown(" ".join(rows)):
                changed = not all(map(form_state.is_default, names))
                with st.expander(title + " :blue-badge[changed]" * changed, key=f"group {title}"):
                    self._rows(rows)

    def _shown(self, row: str) -> list[str]:
        return [name for name in row.split() if name not in self._hidden]

    def _rows(self, rows: Rows) -> None:
        for row in rows:
            if names := self._shown(row):
                with st.container(
                    horizontal=True, vertical_alignment="bottom", wrap=False, key=f"row {row}"
                ):
                    for name in names:
                        self._read(name)
                if row in ("futility", "control_ratio") and st.session_state[key(row)] == NUMBER:
                    self._number_for(FIELDS[row])

    def _number_for(self, field: Field) -> None:
        st.text_input(
            f"{field.label}: the value",
            key=key(f"{field.name} number"),
            help=field.help,
            persist_state="session",
        )

    def _read(self, name: str) -> None:
        _widget(FIELDS[name])
        if not text(name).strip() and name in OPTIONAL:
            return
        try:
            self.values[name] = FIELDS[name].parse(text(name))
        except InputError as error:
            self.errors.append(error)


def _widget(field: Field) -> None:
    name, kind = field.name, field.kind
    common: dict[str, Any] = {"key": key(name), "help": field.help, "persist_state": "session"}
    if name == "stopping":
        labels, captions = STOPPING.__getitem__, _STOPPING_CAPTIONS
        st.radio(field.label, STOPPING, 0, labels, captions=captions, horizontal=True, **common)
    elif name == "sides":
        st.selectbox(field.label, (1, 2), 0, {1: "One-sided", 2: "Two-sided"}.__getitem__, **common)
    elif isinstance(kind, Flag):
        st.checkbox(field.label, **common)
    elif isinstance(kind, Choice):
        options = {word: label for word, label in kind.options.items() if word != "score"}
        options |= {NUMBER: NUMBER} if kind.number else {}
        st.selectbox(field.label, options, format_func=options.__getitem__, **common)
    elif name in STEPPED:  # without limits, or the browser would silently keep the old value
        st.number_input(field.label, step=1, **common)
    else:
        st.text_input(field.label, placeholder=_placeholder(name), **common)


def _placeholder(name: str) -> str | None:
    usual = "minus the margin" if text("margin").strip() else "0"
    return {"delta0": usual, "control_rate_range": "½ to 2 × the odds"}.get(name)
