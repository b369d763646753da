"""A visitor's trial data and choices. They live in the session alone, and outlast the widgets."""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import streamlit as st

from mams_core.files.data.choices import Choices
from mams_core.files.data.reading import DataReading, Expected, read_data
from mams_core.files.data.table import DataTable
from mams_core.model.errors import InputError

PREFIX = "data "  # of every key in the session that `forget` removes


def _token() -> str:
    return secrets.token_hex(4)


@dataclass(repr=False)
class Held:
    name: str = ""  # of the file, if there is one
    table: DataTable | None = None
    fault: str = ""  # why the file gave no table
    columns: list[str] = field(default_factory=list)  # those that the picks were made for
    picks: dict[str, Any] = field(default_factory=dict)  # only what the visitor has chosen
    typed: dict[tuple[int, int, str], str] = field(default_factory=dict)  # by stage, group, column
    token: str = field(default_factory=_token)  # makes its widgets new ones
    uploads: int = 0
    _last: tuple[Any, DataReading | InputError] | None = None

    def key(self, name: str) -> str:
        return f"{PREFIX}{self.token} {name}"

    def take(self, name: str, table: DataTable | None, fault: str = "") -> None:
        """A corrected or later file with the same columns keeps the choices."""
        self.name, self.table, self.fault, self._last = name, table, fault, None
        if table is not None and table.names != self.columns:
            self.columns, self.picks = table.names, {}

    def read(self, expected: Expected, choices: Choices) -> DataReading | InputError:
        assert self.table is not None
        if self._last is None or self._last[0] != (expected, choices):
            try:
                self._last = (expected, choices), read_data(self.table, expected, choices)
            except InputError as error:  # without its traceback, which holds the rows
                self._last = (expected, choices), InputError(str(error), error.field)
        return self._last[1]

    def widget(
        self, draw: Callable[..., Any], label: str, name: str, value: Any, **options: Any
    ) -> None:
        """Shows the pick called `name`, or else `value`. A change resets the picks in `resets`."""
        key, resets = self.key(name), options.pop("resets", ())

        def remember() -> None:
            self.picks[name] = st.session_state[key]
            for other in (*resets, *[name] * (self.picks[name] is None)):
                self.picks.pop(other, None)

        value = self.picks.get(name, value)
        if key not in st.session_state or st.session_state[key] != value:
            st.session_state[key] = value
        draw(label, key=key, on_change=remember, **options)


def held() -> Held:
    found: Held = st.session_state.setdefault(f"{PREFIX}held", Held())
    return found


def forget() -> None:
    for key in [key for key in st.session_state if str(key).startswith(PREFIX)]:
        del st.session_state[key]
