"""Design files and links: round trips, files as people save them, damage, and old versions."""

import csv
import io
import json
import warnings
import zipfile

import openpyxl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from mams_core import (
    Design,
    InputError,
    Trial,
    evaluate,
    from_token,
    read_design,
    to_token,
    write_design,
)
from mams_core.files.designs import design_bytes, file_stem
from mams_core.files.links import sealed
from mams_core.model.choices import EFFICACY, POWER_TYPES, STATISTICS, STOPPING
from tests.examples import DATA, FRAMED, HOSTILE, paper_design

RELEASED = Design(
    FRAMED,
    n_control=(71, 36, 36),
    n_per_arm=(47, 24, 24),
    futility=(0.596, 1.174, 2.262),
    efficacy=(None, 2.735, 2.262),
    origin="search",
)
CSV = (DATA / "version1" / "design.csv").read_bytes()
JSON = (DATA / "version1" / "design.json").read_bytes()
TOKEN = (DATA / "version1" / "link.txt").read_text().strip().partition("?d=")[2]
BARE = "stage,n,futility,efficacy\n1,41,0.606,2.742\n2,41,2.084,2.084\n"
FIGURES = evaluate(paper_design(), replicates=1000)  # files carry figures, but they are never read


def quietly(data, **inputs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return read_design(data, **inputs)


def rows_of(data=CSV):
    return list(csv.reader(io.StringIO(data.decode("utf-8-sig"))))


def saved(rows, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode(encoding)


def edited(column, values, data=CSV):
    """The rows with this column's cells replaced, by row number."""
    rows = rows_of(data)
    for row, value in values.items():
        rows[row - 1][rows[0].index(column)] = value
    return rows


def as_number(cell):
    try:
        return float(cell)
    except ValueError:
        return cell or None


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append([as_number(cell) for cell in row])
    book.save(file)
    return file.getvalue()


def decimal_commas(rows):
    return [
        [c.replace(".", ",") if isinstance(as_number(c), float) else c for c in r] for r in rows
    ]


def test_version_1_files_and_links_open_whole():
    assert read_design(CSV) == read_design(JSON) == from_token(TOKEN) == RELEASED


names = st.text(
    st.characters(exclude_categories=("Cc", "Cs", "Cn", "Zl", "Zp")), max_size=20
) | st.sampled_from(
    [
        "=1+1",
        "'=x",
        "'",
        "007",
        "1/2",
        "NA",
        "none",
        "TRUE",
        "3 Mar",
        "a|b",
        'a"b,c;d',
        "#N/A",
        "-",
        "\u200bx",
    ]
)


@st.composite
def designs(draw):
    arms, stages = draw(st.integers(1, 12)), draw(st.integers(1, 10))

    def by_stage(strategy, count=stages):
        return draw(st.lists(strategy, min_size=count, max_size=count))

    delta1, bounds = draw(st.floats(1e-9, 1e9)), st.floats(-9, 9) | st.sampled_from([1.234, 2.0])
    pairs = [sorted(pair) for pair in by_stage(st.tuples(bounds, bounds), stages - 1)]
    last = draw(bounds)
    try:
        trial = Trial(
            arms=arms,
            stages=stages,
            alpha=draw(st.floats(0.001, 0.3)),
            power=draw(st.floats(0.5, 0.995)),
            delta1=delta1,
            delta0=delta1 * draw(st.floats(-2, 0.99)),
            sd=draw(st.floats(1e-9, 1e9) | st.just(1.234)),
            stopping=draw(st.sampled_from(list(STOPPING))),
            statistic=draw(st.sampled_from(list(STATISTICS))),
            power_type=draw(st.sampled_from(list(POWER_TYPES))),
            efficacy=draw(
                st.sampled_from([family for family in EFFICACY if family != "spend-user"])
            ),
            futility=draw(st.sampled_from(["optimal", "none", -0.5])),
            weights=by_stage(st.floats(0.01, 9), 3),
            efficacy_off=draw(st.lists(st.sampled_from(range(1, stages)))) if stages > 1 else (),
            control_ratio=draw(st.floats(0.1, 10) | st.just("sqrt")),
            stage_sizes=draw(st.none() | st.just(by_stage(st.floats(1, 5)))),
            n=draw(st.none() | st.integers(2, 100_000)),
            non_binding=draw(st.booleans()),
            lower_is_better=draw(st.booleans()),
            dropout=draw(st.floats(0, 0.9)),
            seed=draw(st.integers(0, 2**32 - 1)),
            arm_names=draw(
                st.just(()) | st.lists(names, min_size=arms, max_size=arms, unique=True)
            ),
            **{name: draw(names) for name in ("name", "outcome", "units", "control_name")},
        )
    except InputError:
        assume(False)
    return Design(
        trial,
        n_control=by_stage(st.integers(40, 2000)),
        n_per_arm=by_stage(st.integers(40, 2000)),
        futility=[draw(st.sampled_from([low, None])) for low, _ in pairs] + [last],
        efficacy=[draw(st.sampled_from([high, None])) for _, high in pairs] + [last],
        origin=draw(st.sampled_from(["search", "entered", "recalibrated"])),
        notes=draw(st.sampled_from([(), ("cap", "iterations")])),
    )


@given(designs())
@settings(max_examples=150)
def test_any_design_round_trips(design):
    assert from_token(to_token(design)) == design
    assert read_design(design_bytes(design, FIGURES, "json")) == design
    assert read_design(design_bytes(design, FIGURES, "csv")) == design


@given(data=st.data(), original=st.sampled_from([CSV, JSON, BARE.encode(), workbook(rows_of())]))
@settings(max_examples=500)
def test_a_damaged_file_gives_a_design_or_our_own_error(data, original):
    start = data.draw(st.integers(0, len(original)))
    end = start + data.draw(st.sampled_from([0, 1, 3, 40, len(original)]))
    patch = data.draw(
        st.binary(max_size=4)
        | st.sampled_from([b'"', b",", b"\n", b"null", b"[]", b"9" * 5000, b"1e999"])
    )
    try:
        result = quietly(original[:start] + patch + original[end:], arms=2, delta1=5)
    except InputError as error:
        result = error
    assert isinstance(result, Design | InputError)


json_values = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=3)
    ),
    max_leaves=5,
)


@given(st.data(), json_values)
@settings(max_examples=300)
def test_any_value_anywhere_in_json_or_a_link_gives_a_design_or_our_own_error(data, value):
    record = json.loads(JSON)
    link = [
        record["trial"],
        "search",
        [],
        *(
            [s[n] for s in record["stages"]]
            for n in ("n_control", "n_per_arm", "futility", "efficacy")
        ),
    ]
    part = data.draw(st.sampled_from([record, record["trial"], record["stages"][0], link]))
    part[data.draw(st.sampled_from(range(7) if part is link else sorted(part)))] = value
    for read in (
        lambda: quietly(json.dumps(record).encode()),
        lambda: from_token(sealed(json.dumps(link).encode())),
    ):
        try:
            result = read()
        except InputError as error:
            result = error
        assert isinstance(result, Design | InputError)


@given(st.integers(0, len(TOKEN) - 1), st.characters())
@settings(max_examples=300)
def test_a_cut_or_altered_link_never_opens(at, letter):
    assume(letter != TOKEN[at])
    for token in (TOKEN[:at], TOKEN[:at] + letter + TOKEN[at + 1 :], TOKEN[:at] + TOKEN[at + 1 :]):
        with pytest.raises(InputError, match="incomplete or has been altered"):
            from_token(token)


def test_links_are_short_and_bounded(tailor):
    assert len(to_token(tailor)) < 140
    with pytest.raises(InputError, match="newer"):
        from_token(sealed(b"[]", version=3))
    with pytest.raises(InputError, match="longer than the limit"):
        from_token("1." + "A" * 9000)
    with pytest.raises(InputError, match="altered"):
        from_token(sealed(b" " * 5_000_000 + b"[]"))


def test_the_longest_allowed_names_fit_in_a_link():
    letters = iter(chr(0x20000 + 7919 * i % 40_000) for i in range(9999))

    def text(length):
        return "".join(next(letters) for _ in range(length))

    design = paper_design(
        arms=12, arm_names=[text(80) for _ in range(12)],
        name=text(120), outcome=text(120), units=text(40), control_name=text(80),
    )  # fmt: skip
    assert from_token(to_token(design)) == design


SAVED_AS = {
    "byte-order mark": saved(rows_of(), "utf-8-sig"),
    "UTF-16 with tabs": saved(rows_of(), "utf-16", delimiter="\t"),
    "UTF-16 with no mark": saved(rows_of(), "utf-16-be"),
    "Windows-1252": saved(rows_of(), "cp1252"),
    "Mac": saved(rows_of(), "mac_roman", lineterminator="\r"),
    "semicolons and decimal commas": saved(decimal_commas(rows_of()), delimiter=";"),
    "quoted decimal commas": saved(decimal_commas(rows_of()), quoting=csv.QUOTE_ALL),
    "a sep line": b"sep=;\n" + saved(rows_of(), delimiter=";"),
    "header case and spaces": saved(
        [[f" {c.replace('_', ' ').upper()} " for c in rows_of()[0]], *rows_of()[1:]]
    ),
    "reordered and extra columns": saved([["comment", *reversed(row), ""] for row in rows_of()]),
    "reordered rows": saved([rows_of()[0], *reversed(rows_of()[1:])]),
    "title, blank rows and footnote": saved(
        [
            ["Our design, stage by stage"],
            [],
            *rows_of()[:2],
            ["", ""],
            *rows_of()[2:],
            [],
            ["Checked on Monday"],
        ]
    ),
    "percentages": saved(edited("alpha", {2: "2.5%", 3: "2,5 %"})),
    "Unicode minus": saved(edited("delta0", {2: "−1.5"})),
    "inputs on the first row only": saved(edited("alpha", {3: "", 4: ""})),
    "Excel's TRUE": saved(edited("non_binding", {2: "TRUE"})),
    "Excel workbook": workbook([["Notes"]], [["Title"], *rows_of()]),
    "JSON from Notepad": JSON.decode().replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("data", SAVED_AS.values(), ids=SAVED_AS)
@pytest.mark.filterwarnings("error")
def test_a_file_reads_the_same_however_it_was_saved(data):
    assert read_design(data) == RELEASED


@pytest.mark.parametrize(
    ("name", "code_page"), [("Исследование", "cp1251"), ("Łódź", "cp1250"), ("試験", "cp932")]
)
def test_other_code_pages_are_recognised(name, code_page):
    design = paper_design(name=name)
    assert (
        read_design(design_bytes(design, FIGURES, "csv").decode("utf-8-sig").encode(code_page))
        == design
    )


def test_sizes_that_look_cumulative_are_questioned():
    with pytest.warns(UserWarning, match=r"running total|taken as") as caught:
        design = read_design(BARE.replace("2,41", "2,82").encode(), arms=3, delta1=1)
    assert design.n_per_arm == (41, 82)
    assert any("running total" in str(warning.message) for warning in caught)


def zip_bomb():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 30_000_000)
    return file.getvalue()


REFUSED = {
    "Row 3, column futility: the cell is empty": saved(edited("futility", {3: ""})),
    "Row 2, column efficacy: the cell is empty": saved(edited("efficacy", {2: "NA"})),
    "Row 4, column alpha: '0.05' disagrees with '0.025' in row 2": saved(
        edited("alpha", {4: "0.05"})
    ),
    "Row 2, column alpha: the cell is empty": saved(edited("alpha", {2: "", 3: "", 4: ""})),
    "Row 2, column alpha: .*0.001 to 0.3": saved(edited("alpha", {2: "5"})),
    "Row 2, column format_version: .*newer": saved(
        edited("format_version", dict.fromkeys((2, 3, 4), "3"))
    ),
    "Row 4, column futility: .*must equal": saved(edited("futility", {4: "1"})),
    "Row 3, column n_per_arm: .*whole number": saved(edited("n_per_arm", {3: "4.5"})),
    "Row 3, column stage: expected stage 2": saved(edited("stage", {3: "1"})),
    "Row 2, column stages: .*given for 2": saved(rows_of()[:-1]),
    "Row 2, column delta0: .*below": saved(edited("delta0", dict.fromkeys((2, 3, 4), "9"))),
    r"\[alpha\] is missing": CSV.replace(b",alpha,", b",alfa,"),
    "two columns named sd": CSV.replace(b",seed,", b",SD,"),
    "Row 2 has more cells": BARE.replace("0.606", "0,606").encode(),
    "Row 2, column sd: 1,200 could be 1200 or": b"stage;n;futility;efficacy;sd\n1;9;2;2;1,200",
    "has no column efficacy": b"stage,n,futility\n1,2,3",
    "No header row": b"1,41,0.6,2.7\n2,41,2,2",
    r"\[arms\] is needed": BARE.encode(),
    "More than one sheet": workbook(rows_of(), rows_of()),
    "too large once unpacked": zip_bomb(),
    "larger than the limit": CSV + b" " * 2_000_000,
    "is empty": b" \n",
    "line 5, column": JSON[:70],
    "format version 3": JSON.replace(b'"format_version": 1', b'"format_version": 3'),
    "'alpha' twice": JSON.replace(b'"power": 0.8,', b'"alpha": 0.2,'),
    "not known: 'powr'": JSON.replace(b'"power": 0.8,', b'"powr": 0.8,'),
}


@pytest.mark.parametrize(("message", "data"), REFUSED.items(), ids=REFUSED)
def test_a_doubtful_file_is_refused_with_the_place_and_cause(message, data):
    with pytest.raises(InputError, match=message):
        read_design(data)


def test_an_edited_file_no_longer_claims_to_be_optimised_and_its_figures_are_ignored():
    with pytest.warns(UserWarning, match="your own design"):
        design = read_design(saved(edited("efficacy", {3: "2.0"})))
    assert design.origin == "entered"
    assert not evaluate(design).holds_alpha
    assert read_design(saved(edited("achieved_fwer", {2: "0.9"}))) == RELEASED


def test_names_are_not_formulas_and_come_back_unchanged():
    design = paper_design(**HOSTILE)
    data = design_bytes(design, FIGURES, "csv")
    assert not [cell for cell in rows_of(data)[1] if cell[:1] in ("=", "+", "-", "@")]
    assert read_design(data) == read_design(workbook(rows_of(data))) == design
    assert file_stem(paper_design(name="../CON: a/b")) == "con-a-b-design"


def test_write_design_goes_by_the_name(tmp_path, tailor):
    for name in ("a.csv", "a.JSON"):
        write_design(tailor, tmp_path / name)
        assert read_design(tmp_path / name) == tailor
    with pytest.raises(InputError, match=r"\.csv or \.json"):
        write_design(tailor, tmp_path / "a.txt")
    with pytest.raises(InputError, match="Cannot read"):
        read_design(tmp_path / "absent.csv")
