"""An installed copy, outside the checkout. `.ci/run` makes one and names it in MAMS_INSTALLED."""

import json
import os
import subprocess

import pytest

from tests import browser
from tests.browser import expect


@pytest.fixture
def mams(require):
    return require(os.environ.get("MAMS_INSTALLED"), "A copy of the package (MAMS_INSTALLED)")


def test_the_installed_command_designs_a_trial(mams, tmp_path, tailor):
    flags = ["--arms", "3", "--stages", "2", "--delta1", "0.545", "--delta0", "0.178"]
    output = subprocess.check_output([mams, "design", *flags, "--format", "json"], cwd=tmp_path)
    assert json.loads(output)["characteristics"]["max_n"] == tailor.max_n


def test_the_installed_app_has_its_theme_and_its_data(mams, tmp_path, new_page):
    (tmp_path / "pages.py").write_text("raise SystemExit('not ours')")
    with browser.server(mams=[mams], cwd=tmp_path) as (address, _):
        page = new_page()
        page.goto(f"{address}/method")
        button = page.get_by_role("button", name="Recompute")
        expect(button).to_have_css("background-color", "rgb(20, 104, 159)")
        button.click()
        expect(page.get_by_text("320 of Table 2's 320 figures agree")).to_be_visible()
