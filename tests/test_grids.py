"""The names that a grid's columns may have, and what a sweep says about its rows."""

import json
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mams_core import InputError, Trial, sweep
from mams_core.files import input_names
from mams_core.files.grids import read_grid
from mams_core.model.inputs import FIELDS
from tests.browser import ROOT


def grid(names, cells):
    return f"arms,stages,delta1,{names}\n3,1,1,{cells}".encode()


def test_sigma_and_beta_give_the_right_size():
    with pytest.warns(UserWarning, match=r"sigma as sd, beta as power \(1 − β\)"):
        table = sweep(grid("sigma,beta", "3,0.2"))
    assert (list(table["status"]), list(table["n_per_arm"])) == (["ok"], [153])


@pytest.mark.parametrize(
    ("names", "cells", "inputs"),
    [
        ("Std. Dev.,sig.level", "4,0.01", {"sd": 4, "alpha": 0.01}),
        ("variance", "9", {"sd": 3}),
        ("alpha,sided", "0.1,2", {"alpha": 0.1, "sides": 2}),
        ("alpha,sided", "0.1,one-sided", {"alpha": 0.1}),
        ("alpha (two-sided),sided", "0.02,2", {"alpha": 0.02, "sides": 2}),
        ("sig.level,alternative", "0.1,two.sided", {"alpha": 0.1, "sides": 2}),
        ("bindingFutility", "FALSE", {"non_binding": True}),
        ("allocationRatioPlanned", "0.5", {"control_ratio": 2}),
        ("power,beta", "0.8,0.2", {"power": 0.8}),
    ],
)
def test_other_names_are_read(names, cells, inputs):
    assert read_grid(grid(names, cells))[0][0].trial == Trial(arms=3, stages=1, delta1=1, **inputs)


def test_k_is_the_arms_beside_j_and_the_stages_beside_arms():
    for header in ("K,J,delta", "arms,k,delta"):
        rows, _ = read_grid(f"{header}\n3,2,1".encode())
        assert rows[0].trial == Trial(arms=3, stages=2, delta1=1)


@pytest.mark.parametrize("name", ["SD (mmHg)", "sd1", "ratio", "n0", "pwr", "level", "odds ratio"])
def test_a_column_that_looks_like_an_input_stops_the_sweep(name):
    with pytest.raises(InputError, match=r"not understood|not offered"):
        read_grid(grid(name, "2"))


def test_a_row_takes_no_default_beside_a_column_that_looks_like_it():
    rows, remarks = read_grid(grid("sd,pilot SD seen", "2,5\n3,1,1,,5"))
    assert (rows[0].trial.sd, rows[1].trial.field) == (2, "sd")
    assert "only copied to the results: pilot_sd_seen" in remarks[0]


def test_the_gaps_that_merged_cells_leave_in_a_csv_are_remarked():
    _, remarks = read_grid(grid("sd", "12\n2,1,1,\n1,1,1,"))
    assert remarks == ["With no sd in row 3 and 1 more, the default of 1 was taken."]


def test_every_other_name_is_for_an_input():
    meant = {meaning.name for meaning in input_names._OTHER_NAMES.values()}
    meant |= {*input_names._UNCLEAR, *input_names._WORDS}
    assert meant <= {*FIELDS, input_names.SIDED}


@given(st.text("abdeghilmpst_1 ", min_size=1, max_size=7).filter(lambda name: name.strip("_ ")))
def test_a_column_is_read_or_named_or_refused(name):
    try:
        rows, remarks = read_grid(grid(name, "0.25"))
    except InputError:
        return
    assert remarks or rows[0].trial != Trial(arms=3, stages=1, delta1=1)


def test_doubts_are_said_once_in_our_own_words(tmp_path):
    (tmp_path / "grid.csv").write_text("arms,stages,delta1,stage_sizes\n1,2,1,0.5|1\n1,2,1,\n")
    for line in (
        ["design", "--arms=1", "--stages=2", "--delta1=1", "--stage-sizes=0.5,1"],
        ["sweep", tmp_path / "grid.csv"],
    ):
        command = [sys.executable, "-m", "mams_core", *line, "--format", "json"]
        run = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8", check=True)
        assert (run.stderr.count("are not cumulative"), run.stderr.count("InputWarning")) == (1, 0)
    doubted = ["looks_at" in row["remarks"] for row in json.loads(run.stdout)]
    assert doubted == [True, True, False, False]
