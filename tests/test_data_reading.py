"""Reading a trial's data: the figures, the choices, and what is refused or remarked on."""

import argparse
import datetime
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mams_core import InputError
from mams_core.commands.data_flags import add_data_flags, choices_from
from mams_core.files.data.choices import Choices
from mams_core.model.inputs import FIELDS
from mams_core.model.observed import Blinded
from tests.browser import ROOT
from tests.data_files import LABELS, ONE, TWO, WRITERS, as_csv, patients, read, refused, said

BINARY, PILOT = replace(ONE, binary=True), replace(TWO, has_pilot=True)
NAMED = replace(TWO, arm_names=("Low dose", "High dose"), control_name="Usual")


def outcomes(*values, header="arm,outcome", line="{},{}"):
    """On control and A in turn."""
    rows = (line.format(("Control", "A")[at % 2], value) for at, value in enumerate(values))
    return "\n".join((header, *rows))


@settings(max_examples=25)
@given(st.integers(0, 999), st.sampled_from([None, *WRITERS]), st.sampled_from([0, -3, 1e9]))
def test_summaries_agree_with_pandas_in_any_format_and_order(seed, kind, mean):
    frame = patients(40, seed, mean).assign(baseline=patients(40, seed + 1, mean)["outcome"])
    frame.loc[seed % 40, "outcome"] = frame.loc[(seed + 7) % 40, "baseline"] = np.nan
    frame = frame.sample(frac=1, random_state=seed)
    reading = read(WRITERS[kind](frame) if kind else frame, replace(TWO, needs_baseline=True))
    found = reading.observed
    assert found.labels == LABELS
    assert "with no outcome: 1 row" in said(reading)
    assert "with no baseline: 1 row" in said(reading)
    for (stage, arm), rows in frame.groupby(["stage", "arm"]):
        cell, used = (stage - 1, LABELS.index(arm)), rows.dropna()[["outcome", "baseline"]] - mean
        assert (found.n[cell], found.missing[cell]) == (len(used), len(rows) - len(used))
        means = found.mean[cell] - mean, found.baselines.mean[cell] - mean
        assert means == pytest.approx(tuple(used.mean()), abs=2e-7)  # a float's step near 1e9
        sums = found.squares[cell], found.baselines.products[cell], found.baselines.squares[cell]
        assert sums == pytest.approx(used.cov().to_numpy().flat[[0, 1, 3]] * (len(used) - 1), 1e-10)


def test_summaries_give_what_their_patients_give():
    frame = patients(30)
    summaries = frame.groupby(["arm", "stage"])["outcome"].agg(["count", "mean", "std"])
    theirs = read(frame, TWO).observed
    for source in (summaries, summaries.to_csv()):
        ours = read(source, TWO).observed
        for name in ("n", "mean", "squares", "missing"):
            assert getattr(ours, name) == pytest.approx(getattr(theirs, name))
    refused(summaries, "cannot be analysed from summaries", replace(TWO, needs_baseline=True))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("A,1,9.5,1,2", "Row 3, column 'n': '9.5' is not a whole number"),
        ("A,1,9,1,-2", "Row 3, column 'sd': '-2' is negative"),
        ("A,1,9,,2", "Row 3, column 'mean': the cell is blank"),
        ("A,1,9,1,", "Row 3, column 'sd': the cell is blank"),
        ("A,1,,1,2", "Row 3, column 'n': there are no patients"),
        ("A,1,0,,", "No patient on 'A'"),
        ("A,1,9,1,2\na,1,9,1,2", "in stage 1 is in rows 3 and 4"),
    ],
)
def test_a_faulty_summary_is_named(row, message):
    refused(f"arm,stage,n,mean,sd\nControl,1,9,0,1\n{row}", message)


def test_a_count_may_have_a_thousands_mark():
    for table in (
        'arm,n,mean,sd\nControl,"1,200",0,1\nA,9,0,1',
        "arm;n;mean;sd\nControl;1.200;0;1\nA;9;0;1",
    ):
        assert read(table, outcome_column="mean").observed.n.tolist() == [[1200, 9]]
    refused("arm,n,mean,sd\nControl,1.200,0,1\nA,9,0,1", "not a whole number")


def test_summaries_need_an_sd_and_running_totals_are_noticed():
    refused("arm,n,mean,se\nControl,9,0,1\nA,9,0,1", "There is no sd")
    table = "arm,stage,n,mean,sd\nControl,1,40,0,1\nA,1,41,0,1\nControl,2,{0},0,1\nA,2,{0},0,1"
    for n, noticed in ((44, False), (80, True)):
        remarks = said(read(table.format(n), replace(ONE, planned=(40, 40))))
        assert ("look like running totals" in remarks) == noticed


@pytest.mark.parametrize(
    ("cells", "means"),
    [
        (("1,5", "2,345"), (1.5, 2.345)),
        (("1.234", "1.234,5"), (1234, 1234.5)),
        (("1,234.5", "1,234"), (1234.5, 1234)),
        (("−1e-2", "1 000"), (-0.01, 1000)),
        (("12%", "50%"), (0.12, 0.5)),
    ],
)
def test_numbers_are_read_under_any_convention(cells, means):
    found = read(outcomes(*cells, header="arm;outcome", line="{};{}")).observed
    assert tuple(found.mean[0]) == means


@pytest.mark.parametrize("cell", ["<5", "lost", "inf", "1e999", "1,234", "1.234", "#DIV/0!", "5%"])
def test_an_outcome_that_is_not_plainly_a_number_is_named(cell):
    table = outcomes(7, cell, 8, 9, header="arm;outcome", line="{};{}")
    assert cell in str(refused(table, "Row 3, column 'outcome'"))


def test_missing_and_outlying_outcomes_are_remarked_on_by_row():
    reading = read(outcomes(1, 2, "", "NA", ".", 3, "NaN", 4, 2, 3, 1, 2, -99))
    assert reading.observed.missing.tolist() == [[3, 1]]
    assert "with no outcome: 4 rows (rows 4 to 6 and 8)" in said(reading)
    assert "'-99', in row 14" in said(reading)
    assert len(said(read(outcomes(*[1, 2, ""] * 2000)))) < 500


def test_labels_are_the_designs_whatever_their_case_and_spaces():
    reading = read("arm,y\n HIGH  dose,3\nusual,1\nlowdose,2\nLow dose,2", NAMED)
    assert reading.observed.labels == ("Usual", "Low dose", "High dose")
    assert reading.observed.mean.tolist() == [[1, 2, 3]]
    assert "'Low dose' and 'lowdose' were taken to be the same" in said(reading)
    cased = replace(TWO, arm_names=("a", "A"), control_name="NA")
    assert read("arm,y\nA,3\nNA,1\na,2", cased).observed.mean.tolist() == [[1, 2, 3]]


def test_other_labels_are_matched_by_choice():
    table = "arm,y\n0,1\n2.0,3\n1,2"
    refused(table, "No row is on the control, 'Usual'.*'0', '2.0' and '1'", NAMED)
    refused(table, "Row 3, column 'arm': '2.0' is not one of the arms", NAMED, control=0)
    refused(table, "Say which arm is the control", TWO)
    for choices in ({"control": 0, "arms": [2, 1]}, {"arms": ["0", "2", "1"]}):
        reading = read(table, NAMED, **choices)
        assert reading.observed.mean.tolist() == [[1, 3, 2]]
        assert "'2.0' is 'Low dose'" in said(reading)
    assert read(table, TWO, control="1").observed.labels == ("1", "0", "2.0")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,1\nA,1\nB,1\nB,1\nBb,1", "Row 7, column 'arm': 'Bb' is one arm too many"),
        ("A,1", "too few arms"),
        ("Treatment 2,1", "No row is on 'Treatment 1'"),
        ("A,1\nB,1\n,1", "Row 5, column 'arm': there is an outcome, but no arm"),
        ("A,1\nControl,1", "Say which arm is the control"),
    ],
)
def test_arms_that_do_not_fit_the_design_are_refused(rows, message):
    refused(f"arm,outcome\nPlacebo,0\n{rows}", message, TWO)


def test_an_arm_may_leave_and_the_data_may_start_late():
    three, header = replace(NAMED, stages=3), "arm,stage,outcome\n"
    first = header + "Usual,1,1\nLow dose,Stage 1,1\nHigh dose,1.0,1\n"
    later = "Usual,{0},1\nHigh dose,{0},1\n"
    assert read(first + later.format(2), three).observed.n.tolist() == [[1, 1, 1], [1, 0, 1]]
    assert read(header + later.format(2), three).observed.n.tolist() == [[0, 0, 0], [1, 0, 1]]
    refused(header + later.format(2), "too few arms", TWO, control="Usual")
    refused(first + later.format(3), "Stage 2 has no rows", three)
    for stage in (0, 4, "II", 1.5):
        refused(first + later.format(stage), f"Row 5, column 'stage': '{stage}' is not a", three)
    refused(first + later.format(""), "Row 5, column 'stage': the cell is blank", three)
    waiting = read(first + "Usual,2,\nUsual,,\n", three)
    assert len(waiting.observed.n) == 1
    assert "outcome yet: 1 row (row 5)" in said(waiting)
    assert "to count it in: 1 row (row 6)" in said(waiting)


@pytest.mark.parametrize(
    ("cells", "choices"),
    [
        ((9, 10, 10.5, 200), {"cuts": [10]}),
        (("2024-01-02", "2024-03-31T23:59Z", "2024/4/1", "1 May 24"), {"cuts": ["31/03/2024"]}),
        (("02JAN2024", "31MAR2024:10:00:00", "Apr 1 2024", "13.4.2024"), {"cuts": ["2024-03-31"]}),
        (("1/2/24", "3/2/24", "4/2/24", "1/3/24"), {"cuts": ["3/2/24"], "date_order": "dmy"}),
        (
            ("1/2/24", "3/2/24", "3/3/24", "4/1/24"),
            {"cuts": [datetime.date(2024, 3, 2), "2025-01-01"], "date_order": "mdy"},
        ),
    ],
)
def test_a_row_at_a_cut_is_in_the_earlier_stage(cells, choices):
    table = outcomes(*cells, header="arm,seen,outcome", line="{},{},5")
    assert read(table, cut_column="seen", **choices).observed.n.tolist() == [[1, 1], [1, 1]]


@pytest.mark.parametrize(
    ("cell", "choices", "message"),
    [
        ("01/02/2024", {}, "Row 3, column 'seen': '01/02/2024' could be 1 February or 2 January"),
        ("25/02/2024", {"date_order": "mdy"}, "Row 3.*with the month first"),
        ("2024-02", {}, "Row 3.*not a whole date"),
        ("2024-02-30", {}, "Row 3.*not a whole date"),
        ("2025-01-01", {"cuts": ["2024-03-01", "2024-06-01"]}, "Row 3.*after cut 2"),
        ("2024-01-01", {"cuts": ["2024-06-01", "2024-03-01"]}, "after the one before"),
        ("2024-01-01", {"cuts": ["03/04/2024"]}, "could be 3 April or 4 March"),
        ("2024-01-01", {"cuts": []}, "Give the last date"),
    ],
)
def test_a_doubtful_date_or_cut_is_refused(cell, choices, message):
    table = outcomes("2024-01-01", cell, header="arm,seen,outcome", line="{},{},5")
    refused(table, message, cut_column="seen", **{"cuts": ["2024-03-31"]} | choices)


def test_a_repeated_patient_is_named_with_the_filter_that_would_help():
    once = patients(12).assign(sex="F", visit=4.0, flag=None)
    table = as_csv(pd.concat([once, once.assign(visit=8.0)[:-1], once[:1].assign(flag="old")]))
    error = refused(
        table, r"'P000000' .* rows 2, 14 and 25.*'visit' \('4.0', '8.0'\) and 'flag'", TWO
    )
    assert error.field == "where"
    assert read(table, TWO, where={"Visit": "4", "flag": ""}).observed.n.sum() == 12
    remarks = said(read(table, TWO, where={"visit": 8}))
    assert "kept 11 of 24 rows" in remarks
    assert "no row for 1 patient" in remarks
    refused(table, "No row passes.*'4.0' and '8.0'", TWO, where={"visit": "5"})
    refused(table, "There is no column 'week'", TWO, where={"week": "4"})
    assert read(table, TWO, id_column="").observed.n.sum() == 24


def test_patients_may_be_numbered_within_sites():
    frame = patients(12).assign(site=[1] * 6 + [2] * 6, patient=[*range(6)] * 2)
    assert "told apart by 'site' and 'patient'" in said(read(frame, TWO))
    refused(pd.concat([frame, frame[-1:]]), "Patient '5' of site '2'.*rows 12 and 13", TWO)
    refused(frame.assign(patient=[*range(11), 0]), "Patient '0'.*rows 1 and 12", TWO)


def test_columns_are_guessed_only_when_there_is_one_candidate():
    frame = patients(12).set_axis(["USUBJID", "given", "cohort", "hba1c"], axis=1)
    remarks = said(read(frame, TWO))
    assert "'given' for the arm" in remarks
    assert "'hba1c' for the outcome" in remarks
    assert "If 'cohort' holds the stages" in remarks
    refused(frame.assign(weight=70), "Choose the outcome column", TWO)
    read(frame.assign(weight=70), replace(TWO, outcome="HbA1c"))
    refused(frame.assign(AVAL=1, CHG=2), "any of the columns 'AVAL' and 'CHG'", TWO)
    refused(frame, "adjusts for a baseline", replace(TWO, needs_baseline=True))
    refused(
        frame, "both the outcome and the stage", TWO, outcome_column="hba1c", stage_column="hba1c"
    )
    refused("arm,stage,stage,y\nControl,1,2,3\nA,1,2,3", r"'stage \(2\)' and 'stage \(3\)'")


@pytest.mark.parametrize(
    ("yes", "no", "event"),
    [(1, 0, None), ("Yes", "no", None), ("TRUE", "F", None), (0, 1, 0), ("Died", "None", "died")],
)
def test_binary_rows_give_what_their_counts_give(yes, no, event):
    rows = read(outcomes(yes, yes, no, yes, no, "NA"), BINARY, event=event).observed
    counts = read("arm,stage,n,events,missing\nControl,1,3,1,\nA,1,2,2,1", BINARY).observed
    assert rows.mean.tolist() == counts.mean.tolist() == [[1 / 3, 1]]
    assert rows.missing.tolist() == counts.missing.tolist() == [[0, 1]]
    assert rows.squares == pytest.approx(counts.squares)


def test_binary_data_that_leave_a_doubt_are_refused():
    refused(outcomes(1, 2, 1, 2), "'1' and '2'. Say which is the event", BINARY)
    refused(outcomes(1, 0, 1, 0, 9), "Row 6.*'9' is one too many", BINARY)
    refused(outcomes("CR", "PD"), "is 'PR', but", BINARY, event="PR")
    refused("arm,n,events\nControl,3,4\nA,3,1", "Row 2.*more than the number", BINARY)
    refused("arm,n,mean,sd\nControl,3,0.5,1\nA,3,1,1", "There is no events", BINARY)
    assert "No patient had the event" in said(read(outcomes("PD", "PD"), BINARY, event="CR"))


@pytest.mark.parametrize(
    ("table", "blinded"),
    [
        ("1.5\nNA\n2.5\n3.5", False),
        ("Pilot\nweight\n1,5\n2,5\nNA\n3,5", False),
        ("patient,outcome\n1,1.5\n2,\n3,2.5\n4,3.5", False),
        (pd.Series([0, 1, None, 2]), False),
        ("n,sd,missing\n3,1,1", False),
        (outcomes(1e9 + 1, 1e9 + 2, "", 1e9 + 3), True),
        ("arm,n,mean,sd,missing\nA,1,1,,1\nB,2,2.5,0.70710678118654757,0", True),
    ],
)
def test_a_pilot_is_read_with_its_arms_ignored(table, blinded):
    found = read(table, PILOT, blinded=blinded).observed
    assert found == Blinded(3, pytest.approx(1), 1)


def test_only_a_pilot_is_blinded():
    assert not isinstance(read(patients(12), PILOT).observed, Blinded)
    refused("outcome\n1\n2", "no arm column")
    refused(patients(12), "only to a design with a pilot", TWO, blinded=True)
    refused(patients(12), "Row 7 is after stage 1", PILOT, blinded=True)
    refused("outcome\n1", "at least two", PILOT)
    refused("1,5\n2,5", "No header row", PILOT)


_CELLS = st.sampled_from(["Control", "A", "1", "2", "0", "", "NA", "1,5", '"', "#", "1/2/24", " "])
_NAMES = st.sampled_from(["arm", "stage", "y", "id", "site", "n", "mean", "sd", "events", "", "x"])


@settings(max_examples=150)
@given(
    st.lists(_NAMES, min_size=1, max_size=5),
    st.lists(st.lists(_CELLS, max_size=5), max_size=5),
    st.sampled_from(",;\t "),
    st.sampled_from([ONE, BINARY, PILOT]),
    st.sampled_from([{}, {"where": {"x": ""}}, {"cut_column": "x", "cuts": [1]}]),
)
def test_any_table_is_read_or_refused_in_our_own_words(names, rows, separator, expected, choices):
    with suppress(InputError):
        read("\n".join(map(separator.join, [names, *rows])), expected, **choices)


@given(st.lists(st.tuples(*(st.sampled_from(c) for c in (["Control", "A", ""], "12 ", "35 ")))))
def test_every_row_is_analysed_or_named(rows):
    rows = [("Control", "1", "4"), ("A", "1", "4"), *rows]
    frame = pd.DataFrame(rows, columns=["arm", "stage", "outcome"]).assign(id=range(len(rows)))
    with suppress(InputError):
        reading = read(frame)
        left = [text.split(": ")[1].split()[0] for text in reading.remarks if "Left out" in text]
        assert reading.observed.n.sum() + sum(map(int, left)) == len(rows)


def flags(*arguments):
    parser = argparse.ArgumentParser()
    add_data_flags(parser)
    options = parser.parse_args(arguments)
    assert not set(vars(options)) & set(FIELDS)
    return choices_from(options)


def test_flags_become_choices_without_heavy_imports():
    assert flags() == Choices()
    assert flags(
        *("--where", "a = b=c", "--where", "d=", "--stage-column", "", "--cuts", "5, 10"),
        *("--arm-labels", 'x,"y, z"', "--blinded"),
    ) == Choices(
        where={"a": "b=c", "d": ""},
        stage_column="",
        cuts=["5", "10"],
        arms=["x", "y, z"],
        blinded=True,
    )
    for terms in (["a"], ["a!=1"], ["a==1"], ["a=1", "a=2"]):
        with pytest.raises(InputError, match="--where"):
            flags(*(f"--where={term}" for term in terms))
    for faulty in ({"arms": "A,B"}, {"date_order": "ymd"}, {"where": "a=1"}):
        with pytest.raises(InputError):
            Choices(**faulty)
    code = "import sys, mams_core.commands.data_flags; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
