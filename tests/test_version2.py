"""Format version 2, and the figures that files of either version have gained."""

import csv
import io
import json
from dataclasses import replace
from urllib.parse import parse_qsl, urlsplit

import pytest

from mams_core import Design, Resize, Trial, evaluate, from_token, read_design, to_token
from mams_core.files import links
from mams_core.files.designs import design_bytes
from tests.examples import DATA, by_hand, paper_design

pytestmark = pytest.mark.filterwarnings("error")
SAVED = Design(
    Trial(
        arms=2, stages=3, alpha=0.025, delta1=5, sd=12, looks_at=(0.5, 0.75, 1), name="Later looks"
    ),
    n_control=(73, 37, 37),
    n_per_arm=(73, 37, 37),
    futility=(0.542, 1.184, 2.237),
    efficacy=(2.995, 2.792, 2.237),
    origin="search",
)

OPTIONS = {
    "pilot": replace(
        paper_design(sd_range=(0.8, 1.5), pilot=20, baseline_correlation=0.4, sides=2),
        resize=Resize(20, 20, 0.64, 2.97),
    ),
    "welch": paper_design(statistic="welch", sd_ratio=3, treatment_sd=1.2, keep=(2,)),
    "binary": paper_design(
        outcome_type="binary",
        control_rate=0.6,
        control_rate_range=(0.5, 0.7),
        lower_is_better=True,
        margin=0.1,
        recruitment_rate=12,
        delay=2,
    ),
}
EDITS = {"power": "ninety", "stages": "3"}


def test_the_samples_of_each_option_and_of_a_comparison_open_whole():
    folder = DATA / "version2"
    for name, design in OPTIONS.items():
        assert read_design(folder / f"{name}.csv") == read_design(folder / f"{name}.json") == design
    query = dict(parse_qsl(urlsplit((folder / "comparison.txt").read_text().strip()).query))
    assert links.from_comparison_token(query["c"], 6) == [*OPTIONS.values()]
    assert links.from_edits_token(query["f"]) == EDITS


def test_version_2_files_and_links_open_whole():
    folder = DATA / "version2"
    token = (folder / "link.txt").read_text().strip().partition("?d=")[2]
    assert read_design(folder / "design.csv") == read_design(folder / "design.json") == SAVED
    assert from_token(token) == SAVED
    assert (token[:2], to_token(SAVED)[:2], to_token(paper_design())[:2]) == ("2.", "2.", "1.")


def test_files_give_the_information_fractions_and_read_past_them():
    design = by_hand((10, 30), (0, 2), (3, 2), n_control=(40, 20), statistic="z")
    share = (1 / 60 + 1 / 40) / (1 / 40 + 1 / 10)
    table, record = (design_bytes(design, evaluate(design), kind) for kind in ("csv", "json"))
    for stages in (csv.DictReader(io.StringIO(table.decode())), json.loads(record)["stages"]):
        written = [float(stage["information_fraction"]) for stage in stages]
        assert written == pytest.approx([share, 1], abs=5e-5)
    assert read_design(table) == read_design(record) == design


@pytest.mark.parametrize("non_binding", [False, True])
def test_the_json_has_a_worst_case_only_if_there_is_one(non_binding):
    design = paper_design(non_binding=non_binding)
    record = json.loads(design_bytes(design, evaluate(design), "json"))
    assert ("worst_case" in record["characteristics"]) == non_binding
