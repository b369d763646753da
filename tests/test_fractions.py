"""Fractions and ratios, typed or in a cell."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mams_core import InputError
from mams_core.files.cells import CellReader
from mams_core.model.inputs import FIELDS


def cell(name, text):
    return CellReader([]).read(FIELDS[name], text, 2, name)


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("control_ratio", "2/3", 2 / 3),
        ("control_ratio", "2:3", 2 / 3),
        ("control_ratio", " 1.5 : 1 ", 1.5),
        ("control_ratio", "1:10", 0.1),
        ("looks_at", "1/3,2/3,1", (1 / 3, 2 / 3, 1)),
        ("looks_at", "1 / 3  2 / 3  100 %", (1 / 3, 2 / 3, 1)),
        ("stage_sizes", "[1/2, 0.25, 1/4]", (0.5, 0.25, 0.25)),
        ("stage_sizes", "1/2|0,5", (0.5, 0.5)),
    ],
)
def test_fractions_are_understood(name, text, value):
    assert FIELDS[name].parse(text) == cell(name, text) == cell(name, f"'{text}") == value


@given(st.integers(1, 10), st.integers(1, 10), st.sampled_from(["/", ":", " / "]))
def test_a_ratio_is_control_to_treatment_and_survives_being_written(control, treatment, bar):
    field = FIELDS["control_ratio"]
    ratio = field.parse(f"{control}{bar}{treatment}")
    assert ratio == control / treatment == field.parse(field.write(ratio))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *(
            ("control_ratio", text)
            for text in ("1/0", "0/0", "2:1:1", "-2/-3", "2/", "1½", "1 1/2")
        ),
        ("stage_sizes", "1:2"),
        ("stage_sizes", "1/2/3"),
        ("stage_sizes", "1 1/2"),
        ("efficacy_off", "2/1"),
        ("futility", "1/2"),
        ("n", "60/2"),
    ],
)
def test_what_could_mean_something_else_is_refused(name, text):
    with pytest.raises(InputError, match=rf"\[{name}\] must be"):
        FIELDS[name].parse(text)


@pytest.mark.parametrize("name", ["control_ratio", "looks_at", "delta1"])
@pytest.mark.parametrize(
    "text",
    [
        *("02-Mar", "3-Feb", "Feb-03", "02. Mrz", "2月3日", "02/03", "2/3/2026", "02.03.2026"),
        *("2026-03-02 00:00:00", "2:03", "02:03:00", "2:03 AM", "01:01.5"),
    ],
)
def test_a_cell_that_became_a_date_or_a_time_is_refused_with_the_cure(name, text):
    with pytest.raises(InputError, match=rf"Row 2, column {name}: .*a date or a time.*as text"):
        cell(name, text)


def test_a_ratio_in_a_cell_may_have_a_decimal_comma():
    assert cell("control_ratio", "1,5:1") == 1.5
