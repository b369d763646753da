"""Long input is refused, and no reader's time grows faster than its input.

The capped runs use lengths at which linear code needs a few seconds in all, and any one quadratic
step needs minutes.
"""

import itertools
import json
import re
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mams_core import InputError, from_token, read_design
from mams_core.files import cells, input_names, layouts, links, printed, rows, sheets
from mams_core.files.grids import read_grid
from mams_core.files.typed import stage_names
from mams_core.model import kinds
from mams_core.model.inputs import FIELDS
from tests.capped import run_capped
from tests.examples import DATA, TAILOR

RUNS = ("1", " ", "1 ", "1,", ",000", ".", "1/", "-", "e", "'a',", '"', "aB", "\u0301\u0316")
ONE_OF_EACH_KIND = ("arms", "sd", "control_ratio", "looks_at", "non_binding", "name", "arm_names")
JSON = (DATA / "version1" / "design.json").read_text(encoding="utf-8")


def awkward(length):
    """Long runs that a pattern could match in many ways, with an ending that spoils the match."""
    for start, run in itertools.product(("1", "1.", "["), RUNS):
        yield start + run * (length // len(run)) + "x"


def try_patterns():
    modules = (kinds, cells, links, input_names, layouts, printed, stage_names)
    patterns = [v for m in modules for v in vars(m).values() if isinstance(v, re.Pattern)]
    assert len(patterns) >= 10
    for text in awkward(200_000):
        for pattern in patterns:
            pattern.match(text), pattern.fullmatch(text)
        kinds._MIXED_NUMBER.search(text)


def try_fields():
    """The kinds too, so that their speed does not rest on the limit in front of them."""
    for text, name in itertools.product(awkward(200_000), ONE_OF_EACH_KIND):
        field = FIELDS[name]
        for read in (field.parse, field.check, field.kind.parse):
            with suppress(ValueError):
                read(text)


def try_cells():
    for text, name in itertools.product(awkward(200_000), ONE_OF_EACH_KIND):
        with pytest.raises(InputError):
            cells.CellReader([(FIELDS[name], text)]).read(FIELDS[name], text, 2, name)


def try_tables():
    for text in awkward(30_000):
        quoted = '"' + text.replace('"', '""') + '"'
        design = f"stage,n,futility,efficacy,{quoted}\n" + f"1,{quoted},2,2,{quoted}\n" * 4
        grid = f"arms,stages,delta1,{quoted}\n" + f"1,1,{quoted},{quoted}\n" * 4
        for read, table in ((read_design, design), (read_grid, grid)):
            with suppress(InputError):
                read(table.encode())
    with suppress(InputError):
        read_design(b"stage,n,futility,efficacy" + b"," * 500_000 + b"\n1,9,2,2" * 19_000)


def try_names_and_printed_lines():
    more = ("stage_" * 30_000, "\x1b[1" * 60_000, "non_" * 50_000, "\xa0" * 200_000, "<" * 200_000)
    for text in (*awkward(200_000), *more):
        name = sheets.column_name(text)
        assert len(name) <= 2 * sheets.LONGEST_HEADER
        sheets.is_numeral(text), sheets._is_remark([text]), printed.bare_line(text)
        stage_names.role_of(name), input_names.resembled(name), input_names.not_offered(text, "1")


def try_layouts():
    """Each layout with long cells, and then with as many rows, words or columns as fit."""
    tables = [
        table
        for text in itertools.islice(awkward(30_000), 0, None, 3)
        for table in (
            f";Stage 1;Stage 2\nn;9;{text}\nefficacy;{text};2\n{text};1;1",
            f"  stage n efficacy\n1 1 {text} 2\n2 2 9 {text}",
            f"Analysis;Value;Efficacy\nIA 1: {text};Z;2\nN: {text};p;{text}",
        )
    ]
    tables += [
        "Stage 1 Stage 2\nn 9 9\nefficacy 2 2\n" + "label " * 200_000 + "1 " * 200_000,
        "Stage " * 300_000 + "1\nn 9\nefficacy 2",
        ",1,2,notes\n" + "n,9,9,x\n" * 19_000,
        "stage n\n1 1 9\n" + "".join(f"efficacy{i}\n1 2\n" for i in range(9_000)),
        "stage n efficacy\n" + "".join(f"{i} {i} 9 2\n" for i in range(1, 19_000)),
        "Analysis,Value,Efficacy\n" + "N: 9,Z,2\n" * 19_000,
        "n,efficacy,"
        + ",".join(f"{'sigm' * 50}{i}"[::-1] for i in range(198))
        + "\n9,2"
        + ",1" * 198,
    ]
    for table in tables:
        with suppress(InputError):
            read_design(table.encode())


def try_json_and_links():
    for text, name in itertools.product(awkward(200_000), ("sd", "name")):
        record = json.loads(JSON)
        record["trial"][name] = text
        for data in (json.dumps(record), '{"trial": ' + text):
            with pytest.raises(InputError):
                read_design(data.encode())
        parts = [record["trial"] | {name: text[:15_000] + "x"}, "search", [], *[[2] * 3] * 4]
        for token in (text, links.sealed(json.dumps(parts).encode())):
            with pytest.raises(InputError):
                from_token(token)


def try_endless_lists():
    for name, item in (("weights", 1), ("looks_at", 1), ("efficacy_off", 1), ("arm_names", "a")):
        with pytest.raises(InputError, match=rf"\[{name}\] must be a list of up to"):
            replace(TAILOR, **{name: itertools.repeat(item)})


@pytest.mark.parametrize(
    "attempt",
    [
        *(try_patterns, try_fields, try_cells, try_tables, try_names_and_printed_lines),
        *(try_layouts, try_json_and_links, try_endless_lists),
    ],
)
@pytest.mark.slow
def test_work_is_in_proportion_to_length(attempt):
    setup = f"from tests.test_limits import {attempt.__name__} as attempt"
    run_capped(setup, "attempt()", seconds=30, megabytes=200)


@pytest.mark.parametrize("name", FIELDS)
def test_every_input_refuses_a_long_paste_in_a_short_message(name):
    with pytest.raises(InputError, match=rf"\[{name}\].*16,001 characters.*10,000") as caught:
        FIELDS[name].parse("1" * 16_000 + "x")
    assert len(str(caught.value)) < 400


def test_the_longest_allowed_values_can_be_typed():
    names = tuple(letter + '"' * 79 for letter in "abcdefghijkl")
    assert FIELDS["arm_names"].parse(FIELDS["arm_names"].write(names)) == names
    assert FIELDS["sd"].parse("0." + "0" * 99 + "1") == 1e-100


def test_lists_within_lists_are_refused_however_deep():
    value = []
    for _ in range(100_000):
        value = [value]
    with pytest.raises(InputError, match=r"\[weights\]"):
        FIELDS["weights"].check(value)


@given(st.sampled_from(list(FIELDS)), st.text("0129.,/:|;%e-[]'\" ½a", max_size=12))
def test_any_text_gives_a_value_that_can_be_written_or_our_own_error(name, text):
    with suppress(InputError):
        value = FIELDS[name].parse(text)
        assert not value or FIELDS[name].parse(FIELDS[name].write(value)) == value


@pytest.mark.parametrize("names", [("['a']",), ("['a'", "'b']")])
def test_names_that_look_like_a_printed_list_come_back(names):
    assert FIELDS["arm_names"].parse(FIELDS["arm_names"].write(names)) == names


def test_a_printed_list_of_names_loses_its_brackets():
    assert FIELDS["arm_names"].parse("""['A', "B's, slow"]""") == ("A", "B's, slow")


@pytest.mark.parametrize(
    ("read", "table"),
    [(read_design, "n,efficacy,note\n9,2,"), (read_grid, "arms,stages,delta1,note\n1,1,1,")],
)
def test_a_text_table_has_the_same_limits_as_a_workbook(read, table):
    with pytest.raises(InputError, match=r"Row 2, column \d .* 32,767 characters"):
        read((table + "x" * 32_768).encode())
    with pytest.raises(InputError, match=r"Row 1 .* 200 columns"):
        read(table.replace("note", "note" + ",x" * 200).encode())


def test_a_table_is_bounded_in_each_direction_and_a_reader_may_allow_more():
    tall, wide, long = [["1"]] * 20_001, [["1"] * 201], [["1", "x" * 32_768]]
    roomy = rows.TableLimits(rows=100_000, columns=500, cell_characters=40_000)
    for table, message in (
        (tall, "20,000 rows"),
        (wide, "Row 1 .* 200 columns"),
        (long, "Row 1, column 2 .* 32,767 characters"),
    ):
        with pytest.raises(InputError, match=message):
            rows.check_size(rows.numbered(table))
        rows.check_size(rows.numbered(table, roomy), roomy)
