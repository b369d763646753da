"""Files of trial data as programs and people save them, their limits, and our own samples."""

import datetime
import io
import json
import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mams_core import InputError
from mams_core.files import workbooks
from mams_core.files.data.reading import SIMULATED, Expected
from mams_core.files.data.samples import example_csv, template_csv
from mams_core.files.workbook_parts import Parts
from mams_core.present.data_view import data_chart, data_table
from mams_core.present.drawing import plotly_figure
from tests.capped import run_capped
from tests.data_files import ONE, TWO, as_csv, as_xlsx, as_xpt, patients, read, refused, said
from tests.examples import HOSTILE, TAILOR, by_hand, paper_design

PLAIN = "arm,outcome\nPlacebo,1.5\nCafé,2\nPlacebo,2.5\nCafé,4\n"


@pytest.mark.parametrize(
    ("content", "remark"),
    [
        (PLAIN.encode("utf-16"), ""),
        (PLAIN.encode("cp1252"), "Windows-1252"),
        ("sep=;\r" + PLAIN.translate(str.maketrans(",.\n", ";,\r")), ""),
        (PLAIN.replace(",", " , ").replace("\n", "\n,\n\n"), ""),
        ("Trial X, by arm\n\n" + PLAIN, "Row 1 is not data, and was left out: 'Trial X by arm'"),
        (PLAIN.replace("arm,outcome", "Our trial\ngiven,hba1c"), "'hba1c' for the outcome"),
        (PLAIN.replace("Café,2\n", "Café,2\narm,outcome\n"), "copy of the header: 1 row (row 4)"),
        (PLAIN.replace("Café,2\n", "Café,2\n# checked to here\n"), "Row 4 is not data"),
        (f"```csv\n{PLAIN}```", "Row 7 is not data"),
        (PLAIN + "Total,10\nSource: our database\n", "Row 6 is not data"),
        ('"arm" "outcome"\n"1" Placebo 1.5\n"2" Café 2\n"3" Placebo 2.5\n"4" Café 4', ""),
        ("|arm|y|\n|---|--:|\n|Placebo|1.5|\n|Café|2|\n|Placebo|2.5|\n|Café|4|", "Row 2 is not"),
        (PLAIN.replace("outcome", "outcome,note").replace(",2\n", ',2,"a\nb"\n'), "lines, which"),
    ],
)
def test_a_file_is_read_however_it_was_saved(content, remark):
    reading = read(content)
    assert reading.observed.labels == ("Placebo", "Café")
    assert reading.observed.mean.tolist() == [[2, 3]]
    assert reading.observed.n.tolist() == [[2, 2]]
    assert remark in said(reading)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("2.5", "2,5"), "Row 4 has more cells than the header's 2"),
        (
            PLAIN.replace("outcome", "outcome,note").replace(",2\n", ',2,"a\n'),
            "Row 3 .* not closed",
        ),
        (PLAIN.partition("\n")[2], "No header row"),
        ("Control,Failure\nTreatment,Success\nTreatment,Failure\nControl,Success", "No header row"),
        ("arm stage outcome\nA 1 2\nA 1 2\nB 3", "Row 4 has fewer cells"),
        ("arm,outcome\n", "no rows"),
        ("arm,outcome\nПлацебо,1\nA,2".encode("cp1251"), "save it as CSV UTF-8"),
        (b" \n", "empty"),
        (b"$FL2@(#) SPSS", "an SPSS file"),
        (b"PK\x03\x04", "damaged"),
        ([1, 2], "must be a file's path"),
    ],
)
def test_a_file_that_could_lose_a_patient_is_refused(content, message):
    refused(content, message)


def test_an_arm_called_sd_is_not_taken_for_a_total():
    assert read("arm,n,mean,sd\nControl,9,0,1\nSD,8,0,1").observed.n.tolist() == [[9, 8]]
    pilot = read("id,y\n1,4\n2,6\nMean,5\nSD,1.41", replace(ONE, has_pilot=True))
    assert pilot.observed.n == 2


def test_a_workbook_has_one_table_of_data_and_its_own_dates():
    frame = patients(12).assign(outcome=1.234, seen=pd.date_range("2024-01-01 09:00", periods=12))

    def book(other):
        file = io.BytesIO()
        with pd.ExcelWriter(file, engine="openpyxl") as writer:
            other.to_excel(writer, sheet_name="Other", index=False)
            frame.to_excel(writer, sheet_name="Data", startrow=2, startcol=1)
        return file.getvalue()

    notes = pd.DataFrame({"Variable": ["arm", "outcome"], "Meaning": ["Treatment", "Score"]})
    for source in (book(notes), frame):
        reading = read(source, TWO, cut_column="seen", cuts=[datetime.date(2024, 1, 3)])
        assert reading.observed.n.tolist() == [[1, 1, 1], [3, 3, 3]]
        assert (reading.observed.mean == 1.234).all()
    assert "2 sheets" in said(read(book(notes), TWO))
    refused(book(frame), "More than one sheet", TWO)


def test_plain_rows_are_read_in_blocks_exactly_as_one_by_one(monkeypatch):
    frame = patients(1500).assign(note=["x_x0041_ ", np.nan, "a > b"] * 500)
    frame.loc[700, "patient"] = "é & è"

    def change(xml):
        hidden = re.sub(r'(r="[A-Z]?)', r"\g<1>9", "".join(re.findall("<row .*?</row>", xml)[:600]))
        for row, cells in {
            300: '<c r="F300" s="0"/><c r="H300" t="inlineStr"><is><t> a </t></is></c>',
            301: '<c r="G301" t="b"><v>1</v></c><c r="F301"><v></v></c>',
            1400: '<c r="F1400"><f>1+1</f><v>2</v></c>',
        }.items():
            xml = xml.replace(f'</row><row r="{row + 1}"', f'{cells}</row><row r="{row + 1}"')
        return xml.replace('<row r="900"', f'<!--{hidden}--><row r="900"')

    data, taken, take = as_xlsx(frame, change), [], Parts._taken
    monkeypatch.setattr("mams_core.files.workbook_parts._CHUNK_BYTES", 4096)
    monkeypatch.setattr(Parts, "_taken", lambda *given: taken.append(take(*given)) or taken[-1])
    quickly = workbooks.worksheets(data)
    assert 0.9 < np.mean(taken) < 1
    monkeypatch.setattr(Parts, "_taken", lambda *given: False)
    assert quickly == workbooks.worksheets(data)
    assert len(quickly[0]) == 1501


def test_sas_dates_and_zeros_are_read():
    days = 23376 + np.arange(12.0)  # from 1 January 2024
    frame = patients(12).assign(outcome=0.0, day=days, moment=days * 86400 + 3600, bare=days)
    data = as_xpt(frame, {"day": "DATE", "moment": "DATETIME"})
    for column in ("day", "moment"):
        found = read(data, TWO, cut_column=column, cuts=["2024-01-03"], where={"outcome": "0"})
        assert found.observed.n.tolist() == [[1, 1, 1], [3, 3, 3]]
    refused(data, "holds numbers", TWO, cut_column="bare", cuts=["2024-01-03"])


@pytest.mark.parametrize("rows", range(6, 11))
@pytest.mark.parametrize("width", [7, 24])
def test_blanks_at_the_end_of_a_sas_file_neither_lose_nor_add_a_patient(rows, width):
    reading = read(as_xpt(patients(rows).assign(patient=""), width=width), TWO)
    assert (reading.observed.n.sum(), reading.observed.missing.sum()) == (rows, 0)


def test_a_damaged_sas_file_is_refused():
    data = as_xpt(patients(12))
    refused(data[:-100], "cut short", TWO)
    refused(data[:500], "damaged", TWO)
    refused(data + data[240:], "more than one data set", TWO)
    refused(data.replace(b"LIBRARY", b"LIBV8  "), "not version 5", TWO)


def try_costly_files():
    rows = "".join(f'<row r="{row}"><c r="A{row}"><v>1</v></c></row>' for row in range(1, 200_002))
    for source, message in (
        (b"arm,outcome\n" + b"A,1\n" * 200_001, "200,000 rows"),
        (b"arm,outcome\n" + b"\n" * 2_000_000 + b"A,1", "200,000 rows"),
        (b"arm,outcome" + b",x" * 1000 + b"\nA,1", "1,000 columns"),
        (b"arm,outcome\nA,1" + b"," * 9_000_000, "8,000,000 cells"),
        (b"1" * 50_000_001, "50 MB"),
        (pd.DataFrame({"outcome": np.zeros(200_001)}), "200,000 rows"),
        (as_xlsx(patients(1), lambda xml: f"<sheetData>{rows}</sheetData>"), "200,000 rows"),
    ):
        refused(source, message)
    for run in ("1", "1 ", ",000", "1/", "a ", "\u0301\u0316"):
        cell = '"1' + run * (100_000 // len(run)) + 'x"'
        for at in range(4):
            cells = ["A", "1", "1", "2024-01-01"]
            cells[at] = cell
            table = f"arm,stage,y,seen\nControl,1,1,2024-01-01\n{','.join(cells)}"
            with suppress(InputError):
                read(table, **({"cut_column": "seen", "cuts": ["2024-01-01"]} if at == 3 else {}))
    assert read(as_csv(patients(100_000)), TWO).observed.n.sum() == 100_000


def test_large_files_are_read_or_refused_under_a_cap():
    setup = "from tests.test_data_files import try_costly_files"
    run_capped(setup, "try_costly_files()", seconds=30, megabytes=1500)


@pytest.mark.parametrize(
    "changes",
    [{}, HOSTILE, {"baseline_correlation": 0.6, "dropout": 0.2}, {"sd_range": (0.8, 1.5)}],
)
def test_the_example_is_the_planned_first_stage_and_says_that_it_is_simulated(changes):
    design = paper_design(**changes)
    content, expected, trial = example_csv(design), Expected.of(design), design.trial
    for source in (content, pd.read_csv(io.BytesIO(content))):
        reading = read(source, expected)
        assert reading.simulated
        assert reading.remarks[0] == SIMULATED
        assert reading.observed.labels == (trial.control_label, *trial.arm_labels)
        assert reading.observed.n.tolist() == [[41] * 4]
        assert reading.observed.missing.tolist() == [[design.to_recruit(41) - 41] * 4]
    assert not re.search(rb"(^|,)\"?[=@]", content + template_csv(design), re.MULTILINE)
    refused(template_csv(design), "No row has an outcome", expected)


def test_the_example_has_the_designs_effects():
    changes = {"delta1": 0.2, "delta0": 0.1, "lower_is_better": True}
    design = by_hand(1500, (0.6, 2.1), (2.7, 2.1), baseline_correlation=0.8, **changes)
    found = read(example_csv(design), Expected.of(design)).observed
    assert found.mean[0] == pytest.approx([0, -0.2, -0.1, -0.1], abs=0.08)  # 3 standard errors
    assert found.baselines.products.sum() / found.n.sum() == pytest.approx(0.8, abs=0.05)
    design = by_hand(
        1500, (0.6, 2.1), (2.7, 2.1), outcome_type="binary", control_rate=0.3, **changes
    )
    rates = read(example_csv(design), Expected.of(design)).observed.mean[0]
    assert rates == pytest.approx([0.3, 0.1, 0.2, 0.2], abs=0.04)


def test_the_table_shows_each_stage_and_all_together():
    rows = "Control,1,1\nControl,1,3\nControl,2,8\nA,1,-1\nA,2,\nA,1,-2"
    assert [list(row) for row in data_table(read(f"arm,stage,y\n{rows}").observed, False).rows] == [
        ["Control", "1", "2", "0", "2.00", "1.41"],
        ["", "2", "1", "0", "8.00", "–"],
        ["", "All", "3", "0", "4.00", "3.61"],
        ["A", "1", "2", "0", "−1.50", "0.71"],
        ["", "2", "0", "1", "–", "–"],
        ["", "All", "2", "1", "−1.50", "0.71"],
    ]
    counts = read("arm,n,events\nControl,49,1\nA,8,8", replace(ONE, binary=True))
    table = data_table(counts.observed, True)
    assert [row[-2:] for row in table.rows] == [["1", "2.0"], ["8", "100.0"]]
    assert "SD" not in table.html() + repr(data_chart(counts, TAILOR))


def test_the_plot_is_small_and_names_no_patient():
    frame = patients(5000).replace("5 mg", "<b>5</b>")
    pilot = replace(TWO, has_pilot=True)
    for reading in (
        read(frame, TWO),
        read(frame.groupby(["arm", "stage"])["outcome"].agg(["count", "mean", "std"]), TWO),
        read(frame.assign(outcome=frame["outcome"] > 0), replace(TWO, binary=True)),
        read(frame[["patient", "outcome"]], pilot),
        read("n,sd\n20,1.5", pilot),
    ):
        sent = json.dumps(plotly_figure(data_chart(reading, TAILOR)), allow_nan=False)
        assert len(sent) < 5000
        assert "P0" not in sent
        assert "<b>" not in sent
        assert data_table(reading.observed, reading.binary).rows
