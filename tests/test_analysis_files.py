"""An analysis from files: the library, the command, the record and the reports."""

import io
import json

import docx
import numpy as np
import pandas as pd
import pytest

import mams_core as mams
from mams_core.cli import main
from mams_core.engine import evaluation
from tests.examples import DATA, HOSTILE, by_hand, paper_design

LABELS = ("Placebo", "A", "B", "C")


def patients(
    sizes=((50, 36, 41, 44), (38, 45, 0, 40)), effects=(0, 0.3, -0.4, 0.35), labels=LABELS
):
    rng, rows = np.random.default_rng(3), []
    for stage, counts in enumerate(sizes, 1):
        for label, count, effect in zip(labels, counts, effects, strict=True):
            x, noise = rng.normal(size=(2, count))
            y = 0.6 * x + 0.8 * noise
            y += effect - y.sum() / max(count, 1)
            rows += [(label, stage, b, a) for a, b in zip(x.round(4), y.round(4), strict=True)]
    return pd.DataFrame(rows, columns=["arm", "stage", "outcome", "baseline"])


def test_a_baseline_design_is_analysed_by_least_squares():
    data, design = patients(), paper_design(baseline_correlation=0.6, lower_is_better=True)
    data["outcome"] *= -1
    look = mams.analyse(design, data).analyses[1]
    x = np.column_stack([np.ones(len(data)), *(data["arm"] == a for a in "ABC"), data["baseline"]])
    fitted, (residual,), *_ = np.linalg.lstsq(x, data["outcome"])
    errors = np.sqrt(residual / (len(x) - 5) * np.diag(np.linalg.inv(x.T @ x)))
    assert look.df == len(x) - 5
    for arm, k in zip(look.arms, (1, 3), strict=True):
        assert (arm.difference, arm.statistic) == pytest.approx((fitted[k], -fitted[k] / errors[k]))
        assert arm.lower < arm.difference < arm.upper


def test_a_record_reopens_at_the_next_look_with_either_new_or_all_data(tmp_path):
    design, data, record = paper_design(), patients(), tmp_path / "look1.json"
    first = mams.analyse(design, data[data["stage"] == 1], used_efficacy=[2.9])
    mams.write_analysis(first, record)
    assert json.loads(record.read_text())["format_version"] == 1
    assert mams.read_design(record) == design
    assert mams.analyse(design, record).analyses == first.analyses
    whole = mams.analyse(design, data, used_efficacy=[2.9])
    for given in (data, data[data["stage"] == 2]):
        assert mams.analyse(design, given, earlier=record).analyses == whole.analyses
    assert (
        "differ from those in the earlier"
        in mams.analyse(design, data[3:], earlier=record).remarks[-1]
    )
    with pytest.raises(mams.InputError, match="another design"):
        mams.analyse(by_hand(40, (0, 2), (3, 2)), data, earlier=record)
    with pytest.raises(mams.InputError, match="damaged"):
        mams.analyse(design, record.read_bytes().replace(b'"squares"', b'"squires"'))


def test_a_record_of_version_1_still_opens():
    path = DATA / "analysis1" / "record.json"
    saved, result = json.loads(path.read_text()), mams.analyse(mams.read_design(path), path)
    (look,), (before,) = result.analyses, saved["analyses"]
    assert look.efficacy == before["efficacy"]
    assert [arm.statistic for arm in look.arms] == pytest.approx(
        [a["statistic"] for a in before["arms"]]
    )


def test_the_command_prints_the_agreed_json_and_a_readable_result(tmp_path, capsys):
    mams.write_design(paper_design(), design := tmp_path / "design.csv")
    patients().rename(columns={"outcome": "chg"}).to_csv(data := tmp_path / "data.csv", index=False)
    command = ["analyse", str(design), str(data), "--outcome-column", "chg", "--control", "Placebo"]
    assert main([*command, "--used-efficacy", "2.8", "--format", "json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["finished"]
    assert record["analyses"][0]["efficacy"] == 2.8
    assert {"analysis", "futility", "efficacy", "sd", "df"} < set(record["analyses"][0])
    keys = {"arm", "n", "difference", "statistic", "decision", "p_adjusted", "lower", "upper"}
    assert keys < set(record["analyses"][0]["arms"][0])
    assert set(record["estimates"][0]) == {"arm", "plain", "adjusted", "p_final", "lower", "upper"}
    assert main([*command, "--where", "stage=1"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert (
        text.index("The data")
        < text.index("the trial goes on")
        < text.index("recruit 32 on Placebo")
    )
    assert "B is dropped: its t statistic" in text


def test_a_pilots_outcomes_alone_give_the_new_sizes():
    outcomes = patients(((20,) * 4,))[["outcome"]] * 1.3
    result = mams.analyse(paper_design(sd_range=(0.8, 1.6), pilot=20), outcomes)
    assert result.resizing.n_per_arm == (np.ceil(41 * outcomes["outcome"].var()),) * 2
    assert result.analyses == ()


@pytest.mark.parametrize("stages", [1, 2])
def test_reports_keep_names_as_text(tmp_path, stages):
    design = paper_design(**HOSTILE)
    data = patients(labels=(design.trial.control_name, *design.trial.arm_names))
    result = mams.analyse(design, data[data["stage"] <= stages], outcome_column="outcome")
    for kind in ("html", "docx"):
        mams.write_analysis(result, tmp_path / f"report.{kind}")
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page
    assert ("Estimates" if stages == 2 else "What may happen next") in page
    document = docx.Document(io.BytesIO((tmp_path / "report.docx").read_bytes()))
    assert any("<script>a</script> is dropped" in p.text for p in document.paragraphs)
    assert len(document.inline_shapes) == 2


def test_nothing_of_the_data_enters_a_shared_cache():
    design = paper_design(sd_range=(0.8, 1.6), pilot=20)
    mams.evaluate(design)
    before = evaluation._measured.cache_info().misses
    mams.analyse(design, patients(), pilot_sd=1.1)
    assert evaluation._measured.cache_info().misses == before
