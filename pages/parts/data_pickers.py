"""The choices that say how to read a data file. A user's text is in options, never in labels."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import streamlit as st

from mams_core.files.data.arms import is_control, natural_order
from mams_core.files.data.choices import COLUMN_ROLES, DATE_ORDERS, Choices
from mams_core.files.data.phrases import quoted
from mams_core.files.data.reading import DataReading, Expected
from mams_core.files.data.roles import Roles, find_roles
from mams_core.files.data.table import DataTable
from mams_core.model.errors import InputError
from pages.parts import show
from pages.parts.data_state import Held

_MOST_OPTIONS = 200
_WIDTH = 230
_USUAL = ("arm_column", "outcome_column", "event", "baseline_column", "stage_column", "control")
_CUTTING = ("cut_column", "cuts", "date_order")
_RARE = ("id_column", "arms")


def pick_and_read(data: Held, expected: Expected) -> DataReading | InputError:
    """The file is read first, so that the pickers can show its guesses and open at its fault."""
    assert data.table is not None
    choices = _choices(data.picks, expected)
    result = data.read(expected, choices)
    try:
        roles = find_roles(data.table, expected, choices)
    except InputError:  # it is in the result
        roles = find_roles(data.table, expected, Choices())
    pickers = _Pickers(data, expected, roles, result)
    pickers.usual(choices)
    with pickers.fold(
        "Filter the rows", "where", *(f"filter {at}" for at, _, _ in _filters(data.picks))
    ):
        pickers.filters()
    if not roles.summaries and expected.stages > 1:
        with pickers.fold("Stages from dates or a sequence", *_CUTTING):
            pickers.cutting()
    with pickers.fold("Patients and the order of the arms", *_RARE):
        pickers.rare()
    if any(value is None for _, _, value in _filters(data.picks)):
        return InputError("Choose the value that the filter is to keep.", "where")
    return result


def _filters(picks: dict[str, Any]) -> list[tuple[int, str, str | None]]:
    places = sorted(int(name.split()[1]) for name in picks if name.startswith("filter "))
    return [(at, picks[f"filter {at}"], picks.get(f"value {at}")) for at in places]


def _choices(picks: dict[str, Any], expected: Expected) -> Choices:
    """Without any pick whose widget is not shown for this design."""
    columns = {f"{role}_column": picks.get(f"{role}_column") for role in COLUMN_ROLES}
    if expected.stages == 1:
        columns["cut_column"] = None
    if not expected.needs_baseline:
        columns["baseline_column"] = None
    if cutting := bool(columns["cut_column"]):
        columns["stage_column"] = None
    return Choices(
        **columns,
        where={name: value for _, name, value in _filters(picks) if value is not None},
        control=picks.get("control"),
        cuts=[
            cut for cut in picks.get("cuts", "").replace(";", ",").split(",")[:100] if cut.strip()
        ]
        * cutting,
        date_order=picks.get("date_order"),
        arms=picks.get("arms", ()),
        event=picks.get("event") if expected.binary else None,
        blinded=expected.has_pilot and picks.get("blinded", False),
    )


def _values(table: DataTable, name: str | None) -> list[str]:
    if name is None:
        return []
    column = table.columns[table.names.index(name)]
    return sorted(
        replace(column, values=column.values[:_MOST_OPTIONS]).different(), key=natural_order
    )


class _Pickers:
    def __init__(
        self, data: Held, expected: Expected, roles: Roles, result: DataReading | InputError
    ) -> None:
        self.data, self.expected, self.roles, self.table = data, expected, roles, roles.table
        self.fault = result.field if isinstance(result, InputError) else None
        self.labels = result.data_labels if isinstance(result, DataReading) else ()

    def fold(self, label: str, *names: str) -> Any:
        """Open while it holds a choice, or the cure for the fault."""
        wanted = self.fault in names or any(name in self.data.picks for name in names)
        return st.expander(label, expanded=wanted)

    def select(
        self, label: str, name: str, options: Sequence[str], guess: str | None = None, **more: Any
    ) -> None:
        """With words for `none`, "" is one of the options."""
        none = more.pop("none", "")
        options = [*[""] * bool(none), *options]
        if (value := self.data.picks.get(name, guess)) is not None and value not in options:
            options.append(value)  # chosen for an earlier file
        usual = {"placeholder": "Choose", "format_func": lambda text: text or none}
        width = "stretch" if name in _USUAL else _WIDTH
        self.data.widget(
            st.selectbox,
            label,
            name,
            guess,
            options=options,
            index=None,
            width=width,
            **usual | more,
        )

    def column(self, label: str, role: str, help: str, none: str = "", **more: Any) -> None:
        guess = self.roles.name(role) or ("" if none and role not in self.roles.doubts else None)
        self.select(label, f"{role}_column", self.table.names, guess, none=none, help=help, **more)

    def usual(self, choices: Choices) -> None:
        expected, roles = self.expected, self.roles
        if expected.has_pilot:
            blinded_box(self.data)
        with st.container(horizontal=True):
            if not choices.blinded:
                none = "None (pilot)" * expected.has_pilot
                self.column(
                    "Arm column", "arm", "Each patient's group.", none, resets=("control", "arms")
                )
            if not roles.summaries or self.fault == "outcome_column":
                self.column(
                    "Outcome column", "outcome", "What the trial measures.", resets=("event",)
                )
            if expected.binary and not roles.summaries:
                values = _values(self.table, roles.name("outcome"))
                help = "The outcome's value that counts as an event, such as Responder."
                usual = "Choose" if self.fault == "event" else "1, yes or true"
                self.select("Event", "event", values, placeholder=usual, help=help)
            has_arms = not choices.blinded and (roles.name("arm") or not expected.has_pilot)
            if has_arms and expected.needs_baseline and not roles.summaries:
                self.column(
                    "Baseline column", "baseline", "The measure that the design adjusts for."
                )
            if not choices.cut_column:
                self.column("Stage column", "stage", "1, 2 and so on.", "None (stage 1)")
            if has_arms:
                labels = _values(self.table, roles.name("arm"))
                help = "The arm that the others are compared with."
                self.select("Control", "control", labels, self._control(labels), help=help)

    def _control(self, labels: list[str]) -> str | None:
        if self.labels or self.fault == "control":
            return next(iter(self.labels), None)
        name = self.expected.control_name
        found = [label for label in labels if (label == name if name else is_control(label))]
        return found[0] if len(found) == 1 else None

    def filters(self) -> None:
        show.text("Keep only some rows, such as one visit of a file that has several.", "note")
        chosen = _filters(self.data.picks)
        spare = chosen[-1][0] + 1 if chosen else 0
        for at, name, _ in (*chosen, (spare, None, None)):
            taken = {other for place, other, _ in chosen if place != at}
            names = [each for each in self.table.names if each not in taken]
            with st.container(horizontal=True):
                label = "And where" if chosen and at != chosen[0][0] else "Keep rows where"
                self.select(
                    label,
                    f"filter {at}",
                    names,
                    resets=(f"value {at}",),
                    placeholder="Choose a column",
                )
                if name is not None:
                    values = _values(self.table, name)
                    self.select(
                        "has the value",
                        f"value {at}",
                        values,
                        none="(blank)",
                        accept_new_options=len(values) > _MOST_OPTIONS // 2,
                    )

    def cutting(self) -> None:
        show.text(
            "A row on or before the first cut is in stage 1, and so on. Rows after the last cut "
            "form one more stage.",
            "note",
        )
        with st.container(horizontal=True):
            self.select("Column to cut", "cut_column", self.table.names)
            self.data.widget(
                st.text_input,
                "Last date or number of each stage",
                "cuts",
                "",
                placeholder="2024-03-31, 2024-09-30",
                max_chars=400,
                width=_WIDTH,
            )
            if self.fault == "date_order" or "date_order" in self.data.picks:
                words = {order: text.capitalize() for order, text in DATE_ORDERS.items()}
                self.select(
                    "Dates such as 01/02/2024", "date_order", list(words), format_func=words.get
                )

    def rare(self) -> None:
        if not self.roles.summaries:
            self.column(
                "Patient column", "id", "Used only to find a patient who is in two rows.", "None"
            )
        labels = _values(self.table, self.roles.name("arm"))
        labels += [label for label in self.data.picks.get("arms", ()) if label not in labels]
        self.data.widget(
            st.multiselect,
            "The data's treatments, in the design's order",
            "arms",
            [],
            options=labels,
            placeholder="As found",
            accept_new_options=True,
            help="Needed only if the data's labels are not the design's names. Type in an arm that "
            "has no rows.",
        )
        if names := self.expected.arm_names:
            show.text(f"The design's order is {quoted(names)}.", "note")


def blinded_box(data: Held) -> None:
    data.widget(
        st.checkbox,
        "These are the blinded pilot's data",
        "blinded",
        False,
        help="The arms are ignored, and the SD of all the outcomes sets the trial's new sizes.",
    )
