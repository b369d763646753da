import csv
import io
import json
import subprocess
import sys

import pytest

from mams_core import evaluate, read_design
from mams_core.cli import main
from tests.browser import ROOT

TAILOR = "--arms 3 --stages 2 --delta1 0.545 --delta0 0.178"


@pytest.fixture
def mams(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        code = main(line.split())
        return code, *capsys.readouterr()

    return run


def test_design_gives_the_documented_json(mams, tailor):
    code, out, _ = mams(
        f"design {TAILOR} --alpha 0.05 --power 0.9 --sd 1 --stopping simultaneous --format json"
    )
    record = json.loads(out)
    assert (code, record["format_version"], record["trial"]["arms"]) == (0, 1, 3)
    assert [stage["efficacy"] for stage in record["stages"]] == list(tailor.efficacy)
    assert {"stage", "n_control", "n_per_arm", "futility"} <= set(record["stages"][0])
    for name in (
        "fwer",
        "fwer_se",
        "power",
        "power_se",
        "ess_null",
        "ess_alt",
        "max_n",
        "objective",
    ):
        assert record["characteristics"][name] == getattr(evaluate(tailor), name)


def test_options_reach_the_design_and_its_files(mams):
    line = (
        "design --arms 2 --stages 2 --delta1 5 --delta0 -1e0 --sd 12 --statistic z --efficacy obf "
        "--futility none --power-type best --non-binding --control-ratio 2 --stage-sizes 1,2 "
        "--weights 1,2,3 --n 20 --name Pilot --seed 4"
    )
    code, out, err = mams(f"{line} --output d.csv")
    design = read_design("d.csv")
    assert (code, out) == (0, "")
    assert "cannot be reached with n = 20" in err
    assert (design.n_control, design.n_per_arm, design.futility[0]) == ((40, 80), (20, 40), None)
    assert (design.trial.delta0, design.trial.non_binding, design.trial.name) == (-1, True, "Pilot")
    assert mams("evaluate d.csv --format json")[1] == mams(f"{line} --format json")[1]
    assert (
        next(csv.DictReader(io.StringIO(mams("evaluate d.csv --format csv")[1])))["futility"]
        == "none"
    )


def test_evaluate_flags_and_recalibrates_a_bare_table(mams, tmp_path):
    (tmp_path / "own.csv").write_text("stage,n,futility,efficacy\n1,12,0.603,2.942\n2,12,2.01,2.01")
    code, out, err = mams("evaluate own.csv --arms 3 --delta1 1")
    assert code == 0
    assert out.startswith("Warning: This design breaks its α")
    assert "taken as: alpha = 0.05" in err
    assert (
        "only steers a search" in mams("evaluate own.csv --arms 3 --delta1 1 --control-ratio 2")[2]
    )
    assert "Warning" not in mams("evaluate own.csv --arms 3 --delta1 1 --recalibrate")[1]


def test_sensitivity_and_report(mams, tmp_path):
    mams(f"design {TAILOR} --output d.json")
    rows = json.loads(mams("sensitivity d.json --variances 0.25,0.5,1,2,4 --format json")[1])
    assert len(rows) == 20
    assert (rows[4]["approach"], rows[4]["true_variance"]) == ("A1", 4)
    assert rows[4]["futility_kind"] == "binding futility"
    assert rows[4]["fwer"] == pytest.approx(0.3421, abs=0.006)  # the paper's Table 2
    assert len(mams("sensitivity d.json --format csv")[1].splitlines()) == 101
    assert "Triangular, z-test" in mams("sensitivity d.json --variances 2")[1]
    assert mams("report d.json --output r.html")[0] == 0
    assert "Sample size" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert mams("report d.json --output r.pdf")[0] == 2


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("design --arms 13", "[arms]"),
        ("design --arms 3 --stages 2", "[delta1]"),
        (f"design {TAILOR} --alpha nan", "[alpha]"),
        (f"design {TAILOR} --delta0 0.6", "[delta0]"),
        (f"design {TAILOR} --weights 0,0,0", "[weights]"),
        (f"design {TAILOR} --weights -1,1,1", "[weights]"),
        (f"design {TAILOR} --max-total 100", "[max_total]"),
        (f"design {TAILOR} --colour red", "--colour"),
        (f"design {TAILOR} --output nowhere/d.csv", "no such folder"),
        (f"design {TAILOR} --output d.docx", "mams report"),
        ("evaluate absent.csv", "absent.csv"),
        ("", "COMMAND"),
    ],
)
def test_bad_input_exits_2_with_one_plain_message(mams, line, named):
    code, out, err = mams(line)
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert named in err


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("from mams_core.cli import _parser; _parser().format_help()", "numpy"),
        ("import mams_core; [getattr(mams_core, name) for name in mams_core.__all__]", "streamlit"),
    ],
)
def test_heavy_libraries_are_not_imported_needlessly(code, absent):
    check = f"{code}; import sys; sys.exit({absent!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], cwd=ROOT).returncode == 0
