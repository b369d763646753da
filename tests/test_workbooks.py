"""Workbooks: what their cells hold, and what a small file can cost."""

import datetime
import io
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mams_core import InputError, read_design, sweep
from mams_core.files.grids import read_grid
from mams_core.files.rows import TableLimits, as_typed
from mams_core.files.workbooks import worksheets
from tests.capped import run_capped

HEADER = ["arms", "stages", "delta1", "alpha", "sd"]
SHEET, BOOK, STYLES = "xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"


def workbook(rows, merged=(), **formats):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, code in formats.items():
        book.active[cell].number_format = code
    book.save(file)
    return file.getvalue()


def from_xml(rows="", texts="", after="", parts=None, calculated=True):
    """A workbook with this XML in its sheet and its shared texts, or with other `parts`."""
    with zipfile.ZipFile(io.BytesIO(workbook([]))) as plain:
        contents = {name: plain.read(name).decode() for name in plain.namelist()}
    if calculated:
        contents[BOOK] = contents[BOOK].replace('fullCalcOnLoad="1"', "")
    contents[SHEET] = f"<worksheet><sheetData>{rows}</sheetData>{after}</worksheet>"
    contents["xl/sharedStrings.xml"] = f"<sst>{texts}</sst>"
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (contents | (parts or {})).items():
            archive.writestr(name, content)
    return file.getvalue()


def values(data):
    return [cells for _, cells in worksheets(data)[0]]


def trials(data):
    return [row.trial for row in read_grid(data)[0]]


def test_merged_cells_carry_their_value():
    data = workbook([HEADER, [2, 2, 5, 0.025, 12], [3, 2, 5], [4, 2, 5]], ["D2:D4", "E2:E4"])
    assert [(t.arms, t.alpha, t.sd) for t in trials(data)] == [(k, 0.025, 12) for k in (2, 3, 4)]


@pytest.mark.filterwarnings("ignore:Not in the file")
def test_merging_that_only_makes_room_adds_no_row_and_no_column():
    rows = [
        ["Our design"],
        ["stage", "n", None, "futility", "efficacy"],
        [1, 41, None, 0.606, 2.742],
        [2, None, None, 2.084],
        ["Checked on Monday"],
    ]
    data = workbook(rows, ["A1:E1", "B2:C2", "B3:C4", "D4:E4", "A5:E6"])
    design = read_design(data, arms=3, delta1=1)
    assert (design.n_per_arm, design.efficacy) == ((41, 41), (2.742, 2.084))


def test_a_value_hidden_under_a_merged_cell_is_not_read():
    rows = "<row><c><v>1</v></c><c><v>2</v></c></row><row><c><v>3</v></c><c><v>4</v></c></row>"
    assert values(from_xml(rows, after='<mergeCell ref="B1:B1048576"/>')) == [
        ["1", "2"],
        ["3", "2"],
    ]


def test_a_formula_with_no_stored_value_is_refused_by_cell():
    with pytest.raises(InputError, match="Cell D2 of sheet 'Sheet' is a formula with no stored"):
        sweep(workbook([HEADER, [3, 2, 5, "=0.05/2", "=SQRT(144)"]]))


def test_a_stored_value_is_read_unless_it_is_a_placeholder():
    row = (
        '<row><c t="str"><f>""</f><v/></c><c><f>1-1</f><v>0</v></c><c><f>6*2</f><v>12</v></c></row>'
    )
    assert values(from_xml(row)) == [["", "0", "12"]]
    for cell in ("<c><f>1+1</f><v>0</v></c>", '<c t="str"><f>1+1</f></c>'):
        with pytest.raises(InputError, match=r"Cell A1 .* no stored value"):
            worksheets(from_xml(f"<row>{cell}</row>", calculated=False))


@pytest.mark.parametrize(
    "value", [datetime.date(2026, 3, 2), datetime.time(3, 2), datetime.timedelta(hours=30)]
)
def test_a_ratio_that_became_a_date_or_a_time_is_not_read_as_its_serial_number(value):
    (error,) = trials(workbook([[*HEADER[:3], "control_ratio"], [2, 2, 1, value]]))
    assert "Row 2, column control_ratio" in str(error)
    assert "a date or a time" in str(error)


def test_every_kind_of_cell_is_read():
    texts = (
        "<si><r><t>試</t></r><r><t>験</t></r><rPh><t>シケン</t></rPh></si><si><t>a_x0009_b</t></si>"
    )
    row = (
        '<x:row r="3"><x:c r="B3" t="s"><x:v>0</x:v></x:c><c t="s"><v>1</v></c>'
        '<c t="b"><v>1</v></c><c t="e"><v>#N/A</v></c><c><v>2.5000000000000001E-2</v></c></x:row>'
    )
    assert worksheets(from_xml(row, texts)) == [
        [(3, ["", "試験", "a\tb", "True", "#N/A", "0.0250"])]
    ]


@pytest.mark.filterwarnings("ignore:Not inputs")
def test_numbers_are_copied_as_the_sheet_shows_them():
    rows = [[*HEADER[:3], "sd", "id", "mass", "name"], [1, 1, "1,5", 1.234, 7, 1.234, 1.234]]
    row = sweep(workbook(rows, E2="000")).iloc[0]
    assert list(row[["sd", "grid_id", "grid_mass", "name"]]) == [1.234, "007", 1.234, "1.234"]


cell_values = (
    st.none()
    | st.booleans()
    | st.integers(-(10**12), 10**12)
    | st.floats(-1e30, 1e30)
    | st.datetimes(datetime.datetime(1950, 1, 1), datetime.datetime(2100, 1, 1))
    | st.text("a<&'\"試 1", max_size=5)
)


@given(st.lists(st.lists(cell_values, max_size=4), max_size=4))
def test_values_agree_with_openpyxl(rows):
    data = workbook(rows)
    expected = {
        (cell.row, cell.column): str(cell.value).strip()
        for row in openpyxl.load_workbook(io.BytesIO(data)).active
        for cell in row
        if cell.value is not None and str(cell.value).strip()
    }
    found = {
        (row, column): as_typed(text)
        for row, cells in worksheets(data)[0]
        for column, text in enumerate(cells, 1)
        if text
    }
    assert found == expected


def test_a_reader_of_larger_tables_sets_its_own_limits():
    data = from_xml("<row><c><v>1</v></c></row>" * 20_001)
    with pytest.raises(InputError, match="Sheet 'Sheet' has more than the limit of 20,000 rows"):
        worksheets(data)
    assert len(worksheets(data, TableLimits(rows=100_000))[0]) == 20_001


ONE, SHARED = "<c><v>1</v></c>", '<c t="s"><v>0</v></c>'
LONG = f"<si><t>{'x' * 32_000} </t></si>"
COSTLY = {
    "long strings": (lambda: from_xml(f"<row>{SHARED * 10}</row>" * 3000, LONG), "characters in"),
    "a longer string": (lambda: from_xml(SHARED, f"<si><t>{'x' * 10**7}</t></si>"), "32,767"),
    "a wide row": (lambda: from_xml(f"<row>{'<c/>' * 1_200_000}</row>"), "200 columns"),
    "sparse rows": (lambda: from_xml('<row><c r="GR1"/></row>' * 99_000), "No header row"),
    "a far row": (lambda: from_xml(f'<row r="2000000000">{ONE}</row>'), "No header row"),
    "far values": (
        lambda: from_xml("".join(f'<c r="GR{row}"><v>1</v></c>' for row in range(1, 20_000))),
        "400,000 cells",
    ),
    "merging": (
        lambda: from_xml(f"<row>{ONE * 9}</row>" * 999, after='<mergeCell ref="A1:I999"/>' * 9999),
        "400,000 cells",
    ),
    "many texts": (lambda: from_xml(texts="<si/>" * 3_000_000), "400,000 cells"),
    "many styles": (
        lambda: from_xml(parts={STYLES: f"<cellXfs>{'<xf/>' * 3_000_000}</cellXfs>"}),
        "other items",
    ),
    "deep nesting": (lambda: from_xml("<a>" * 3_000_000), "damaged"),
    "a long tag": (lambda: from_xml(f'<row a="{"x" * 19_000_000}"/>'), "damaged"),
    "entities": (
        lambda: from_xml(parts={SHEET: '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'}),
        "damaged",
    ),
}
_READ_A_PLAIN_ONE = """
from pathlib import Path
from mams_core import InputError
from mams_core.files.grids import read_grid
plain, *costly = sorted(Path({folder!r}).iterdir())
read_grid(plain)
"""
_READ_THE_REST = """
for path in costly:
    try:
        read_grid(path)
    except InputError as error:
        print(error, flush=True)
"""


def test_small_workbooks_that_would_cost_much_are_refused_under_a_cap(tmp_path):
    (tmp_path / "00.xlsx").write_bytes(workbook([HEADER, [3, 2, 5]]))
    for number, (make, _) in enumerate(COSTLY.values(), 1):
        (tmp_path / f"{number:02}.xlsx").write_bytes(make())
    setup = _READ_A_PLAIN_ONE.format(folder=str(tmp_path))
    said = run_capped(setup, _READ_THE_REST, seconds=30, megabytes=50).splitlines()
    for (name, (_, message)), line in zip(COSTLY.items(), said, strict=True):
        assert message in line, name
