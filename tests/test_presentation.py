"""Words, tables, charts and reports say what the numbers say, and keep a user's text as text."""

import html
import io
import json
import re
import shlex
from dataclasses import replace

import docx
import pytest

from mams_core import Estimate, evaluate, optimise, read_design
from mams_core.cli import main
from mams_core.present import bound_charts, lay, protocol, report, tables, words
from mams_core.present import numbers as fmt
from mams_core.present.drawing import plotly_figure
from mams_core.studies.overview import outlook, overview
from tests.examples import HOSTILE, TAILOR, by_hand, misprinted_design, paper_design


def both_reports(design):
    return {kind: report.report_file(design, kind) for kind in ("docx", "html")}


def word_text(data):
    document = docx.Document(io.BytesIO(data))
    cells = [cell.text for table in document.tables for row in table.rows for cell in row.cells]
    return "\n".join([paragraph.text for paragraph in document.paragraphs] + cells)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (fmt.chance_with_se(Estimate(0.049876, 0.000048)), "0.0499 (SE\u00a00.00005)"),
        (fmt.chance_with_se(Estimate(0.75012, 0.0012)), "0.750 (SE\u00a00.001)"),
        (fmt.chance_with_se(Estimate(0.000987, 0), 0.001), "0.00099"),
        (fmt.size(Estimate(123456.78, 12)), "123,457"),
        (fmt.significant(-0.0012345), "−0.00123"),
        (fmt.significant(1200), "1,200"),
        (fmt.bound(2.1), "2.100"),
        (fmt.bound(2.19703), "2.19703"),
        (fmt.frequency(0.9002), "about 90 in 100"),
        (fmt.frequency(0.0249), "about 2.5 in 100"),
        (fmt.frequency(0.995), "about 99 in 100"),
        (fmt.frequency(0), "fewer than 1 in 100"),
    ],
)
def test_numbers_show_no_more_digits_than_they_have(text, expected):
    assert text == expected


def test_the_framing_reaches_sentences_tables_and_axes(framed):
    figures = evaluate(framed)
    for text in (words.headline(framed, figures), protocol.protocol_paragraph(framed, figures)):
        assert "systolic blood pressure 5 mmHg lower than Placebo" in text
        assert f"recruit up to {framed.max_recruited}" in text
        assert "non-binding futility" in text
    assert framed.max_recruited >= framed.max_n / 0.9
    table = tables.stage_table(framed)
    assert table.columns[1] == "Placebo"
    assert table.rows[0][5::2] == ["none"] * 3
    assert table.records[-1]["efficacy_difference"] < 0
    assert (
        "systolic blood pressure (mmHg)"
        in bound_charts.boundary_chart(framed, "difference").y_label
    )


def test_patients_saved_are_the_differences_from_the_yardsticks(tailor):
    own, triangular, single = tables.characteristics_table(overview(tailor)).records
    assert (triangular["max_n"], single["max_n"]) == (44 * 8, 76 * 4)
    assert single["saved_ess_null"] == pytest.approx(304 - own["ess_null"])
    assert triangular["saved_max_n"] == 352 - tailor.max_n


@pytest.mark.parametrize("lower_is_better", [False, True])
@pytest.mark.parametrize("scale", ["statistic", "p_value", "difference"])
def test_the_shaded_regions_fill_each_analysis_and_respect_bounds_that_are_off(
    scale, lower_is_better
):
    chart = bound_charts.boundary_chart(
        by_hand(9, (0.2, None, 2), (None, 3, 2), lower_is_better=lower_is_better), scale
    )
    heights = [
        [top - base for top, base in zip(s.y, s.base, strict=True)] for s in chart.series[:3]
    ]
    effective, continues, dropped = heights
    assert effective[0] == dropped[1] == continues[2] == 0
    assert (effective[1] < 0) == (lower_is_better and scale == "difference")
    for column in zip(*heights, strict=True):
        assert sum(map(abs, column)) == pytest.approx(chart.y_range[1] - chart.y_range[0])


@pytest.mark.parametrize(
    ("lower_is_better", "good", "bad"), [(False, "higher", "lower"), (True, "lower", "higher")]
)
def test_the_clinicians_rules_point_the_right_way(lower_is_better, good, bad):
    design = by_hand(8, (-0.5, 2), (3, 2), sd=12, units="mmHg", lower_is_better=lower_is_better)
    (_, first), _ = lay.analyses(design)
    assert f"at least 18 mmHg {good}" in dict(first)["effective"]
    assert f"Dropped if its average is more than 3 mmHg {bad}" in dict(first)["dropped"]


def test_the_clinicians_page_has_no_symbols_and_warns_of_a_broken_design(tailor):
    view = outlook(tailor)
    text = str(
        [lay.question(tailor.trial), lay.analyses(tailor), lay.chances(view), lay.variation(view)]
    )
    assert "about 90 in 100 trials" in text
    assert "about 5 in 100 trials" in text
    assert not re.search("[αβδσθ≤≥]|FWER", text)
    assert lay.warning(view) is None
    assert "false result more often" in lay.warning(outlook(misprinted_design()))


def test_both_reports_carry_the_same_blocks(framed):
    files, figures = both_reports(framed), evaluate(framed)
    page = html.unescape(files["html"].decode())
    for text in (word_text(files["docx"]), page):
        for expected in (
            protocol.protocol_paragraph(framed, figures),
            protocol.binding_note(framed, figures),
            f"{figures.replicates:,} simulated trials",
            fmt.bound(framed.efficacy[-1]),
            "Triangular (z)", "Passed:", "not a proof", "The seed is 7", "MAMS Designer 1.",
            "No regulatory compliance is claimed", "mams design", "Design(",
        ):  # fmt: skip
            assert expected in text
    assert (
        len(docx.Document(io.BytesIO(files["docx"])).inline_shapes)
        == page.count("data:image/png")
        == 5
    )
    assert not re.search("https?:|<script|<link", page)


def test_a_report_on_a_broken_design_says_so_first():
    text = word_text(report.report_file(misprinted_design(), "docx"))
    assert text.splitlines()[1].startswith("This design breaks its α")
    assert "Failed:" in text
    assert "specified directly" in text
    assert "mams design" not in text


def test_the_reports_lines_reproduce_the_design(framed, tmp_path, monkeypatch, capsys):
    variables = {}
    exec(report.python_lines(framed), variables)
    assert replace(variables["design"], origin="search") == framed
    assert capsys.readouterr().out.strip() == str(evaluate(framed))
    monkeypatch.chdir(tmp_path)
    command = shlex.split(report.command_lines(framed).splitlines()[0])
    assert main(command[1:]) == 0
    assert read_design(command[-1]) == framed


def test_names_stay_text_in_reports_and_plots():
    design = paper_design(**HOSTILE)
    files = both_reports(design)
    assert not re.search("<script|<img src=x|<b>", files["html"].decode())
    for name in (HOSTILE["name"], HOSTILE["outcome"], *HOSTILE["arm_names"]):
        assert name in word_text(files["docx"])
        assert html.escape(name) in files["html"].decode()
    figure = json.dumps(plotly_figure(bound_charts.boundary_chart(design, "difference")))
    assert "<b>" not in figure
    assert "&lt;b&gt;pain" in figure


def test_a_design_that_misses_its_power_claims_no_saving_and_no_optimum():
    view = overview(optimise(replace(TAILOR, n=8)))
    assert "saved" not in tables.characteristics_table(view).text()
    assert "most power" in protocol.provenance(view.design, view.characteristics)


@pytest.mark.parametrize(
    ("design", "said", "unsaid"),
    [
        (paper_design(statistic="quantile"), "Do not compare t with the z bounds", "are the rule"),
        (paper_design(non_binding=True), "it may be dropped", "it is dropped"),
        (by_hand(41, (0, 2), (None, 2)), "before the final analysis", "stops as soon as"),
        (by_hand(80, (2,), (2,), arms=1), "no interim analysis", "shared"),
    ],
)
def test_the_stated_rule_follows_the_options(design, said, unsaid):
    figures = evaluate(design, replicates=10_000)
    text = " ".join(
        [
            protocol.protocol_paragraph(design, figures),
            protocol.decision_rule(design),
            protocol.binding_note(design, figures),
            tables.stage_table(design).note,
            lay.rule_notes(design),
        ]
    )
    assert said in text
    assert unsaid not in text


def test_the_clinician_sees_the_same_averages_as_the_statistician(tailor):
    view, figures = outlook(tailor), evaluate(tailor)
    assert (view.figures.ess_null.value, view.figures.ess_alt.value) == (
        figures.ess_null,
        figures.ess_alt,
    )


@pytest.mark.parametrize(
    ("n", "n_control", "text"),
    [
        ((9, 9), None, "9 patients per arm in each of 2 stages"),
        ((9, 4, 4), None, "9 patients per arm in stage 1, then 4 in each of stages 2 to 3"),
        ((9, 4), (18, 8), "18 on control in stage 1, then 4 and 8 in stage 2"),
    ],
)
def test_group_sizes_in_words(n, n_control, text):
    bounds = (2,) * len(n)
    assert words.group_sizes(by_hand(n, bounds, bounds, n_control)).endswith(text)
