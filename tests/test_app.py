"""The app in a real browser."""

import json
import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from mams_core import evaluate, optimise, read_design, to_token
from pages.parts.frame import PAGES
from tests import browser
from tests.browser import (
    click,
    design_in_address,
    download,
    enter,
    example,
    expect,
    go,
    main,
    settle,
    unfold,
    visit,
)
from tests.examples import DATA, HOSTILE, TAILOR, misprinted_design, paper_design


def test_a_trial_is_entered_designed_explored_and_downloaded(app, new_page):
    page = visit(new_page(), app)
    for label, text in {
        "Experimental arms": 2, "Worthwhile effect (δ1)": 5, "Uninteresting effect (δ0)": 1,
        "Standard deviation (σ)": 12, "Familywise error rate (α)": "2.5%",
    }.items():  # fmt: skip
        enter(page, label, text)
    click(page, "Find the design")
    expect(main(page)).to_contain_text("Patients saved")
    design = design_in_address(page)
    assert (design.trial.arms, design.trial.alpha, design.trial.sd) == (2, 0.025, 12)
    expect(page.locator(".lead").first).to_contain_text(
        f"Analyse {design.n_per_arm[0]} patients per arm"
    )
    unfold(page, "Difference in means")
    expect(page.locator(".ytitle").first).to_contain_text("Approximate difference")

    go(page, "Check", "Sensitivity")
    expect(page.locator(".scatterlayer .trace")).to_have_count(16)
    enter(page, "Highest true variance, as a multiple of the assumed", 9)
    unfold(page, "The table behind the curves")
    assert pd.read_csv(download(page, "Download CSV"))["true_variance"].max() == 9 * 144

    go(page, "Design", "Design")
    expect(page.locator('input[aria-label="Standard deviation (σ)"]')).to_have_value("12")
    expect(main(page)).not_to_contain_text("inputs have changed")
    command = [
        sys.executable,
        "-m",
        "mams_core",
        "evaluate",
        download(page, "Design as CSV"),
        "--format",
        "json",
    ]
    record = json.loads(subprocess.check_output(command, cwd=browser.ROOT))
    assert record["characteristics"]["fwer"] == evaluate(design).fwer <= 0.025

    page.reload()
    expect(page.locator(".lead").first).to_contain_text(f"at most {design.max_n} in all")
    expect(page.locator('input[aria-label="Standard deviation (σ)"]')).to_have_value("12")
    expect(main(visit(new_page(), f"{app}/sensitivity"))).to_contain_text("There is no design yet")


def test_bad_and_changed_inputs_keep_the_design_and_say_so(app, new_page, framed):
    page = visit(new_page(), app, framed)
    expect(main(page)).not_to_contain_text("inputs have changed")
    enter(page, "Power", "ninety")
    click(page, "Find the design")
    expect(page.get_by_role("alert").first).to_contain_text(
        "Power must be a number from 0.5 to 0.995"
    )
    expect(page.locator('input[aria-label="Power"]')).to_have_value("ninety")
    expect(main(page)).to_contain_text("The inputs have changed")
    assert design_in_address(page) == framed
    go(page, "Share", "Share")
    expect(main(page)).to_contain_text("This page is about the earlier design")
    go(page, "Design", "Design")
    expect(page.locator('input[aria-label="Power"]')).to_have_value("ninety")
    enter(page, "Power", 0.8)
    page.get_by_text("Names, units and dropout").click()
    enter(page, "Units", "kPa")
    expect(page.locator(".lead").first).to_contain_text("5 kPa lower")
    unfold(page, "Update as I change inputs")
    enter(page, "Power", 0.85)
    expect(page.locator(".lead").first).to_contain_text("is 0.85")


def test_a_long_search_shows_progress_and_can_be_cancelled(app, new_page, tailor):
    page = visit(new_page(), app, tailor)
    enter(page, "Experimental arms", 12)
    enter(page, "Stages", 10)
    page.get_by_role("button", name="Find the design").click()
    expect(main(page)).to_contain_text("Optimising the bounds")
    click(page, "Cancel")
    expect(main(page)).to_contain_text("The search was cancelled")
    expect(page.locator(".lead").first).to_contain_text("at most 328 in all")


def test_a_file_is_opened_flagged_and_recalibrated_and_a_bad_one_changes_nothing(app, new_page):
    page = visit(new_page(), app)
    example(page, "Large effect")
    unfold(page, "Open a design file")

    def upload(text):
        file = {"name": "own.csv", "mimeType": "text/csv", "buffer": text.encode()}
        page.locator("input[type=file]").set_input_files(file)

    upload("stage;n;futility;efficacy\n1;12;0,603;2,942\n2;12;2,010;2,010")
    expect(main(page)).to_contain_text("This design breaks its α")
    assert design_in_address(page) == misprinted_design()
    upload("stage,n,futility,efficacy\n1,12,,2.9\n2,12,2,2")
    expect(main(page)).to_contain_text("Row 2, column futility: the cell is empty")
    assert design_in_address(page) == misprinted_design()
    enter(page, "Standard deviation (σ)", 1.05)
    assert design_in_address(page).efficacy == misprinted_design().efficacy
    click(page, "Recalibrate it")
    assert design_in_address(page).trial.sd == 1.05
    expect(main(page)).to_contain_text("then recalibrated")
    expect(main(page)).not_to_contain_text("breaks its α")


def test_a_pasted_table_waits_until_its_sizes_are_explained(app, new_page, tailor):
    page = visit(new_page(width=390), app, tailor)
    unfold(page, "Open a design file")
    page.get_by_label("Or paste a table").fill(
        "  look  n lower upper <b>x</b>\n1    1 40 0.006 2.910 a\n2    2 79 2.062 2.062 b"
    )
    click(page, "Open the pasted table")
    expect(page.get_by_text("At most 476 patients in all")).to_be_in_viewport()
    assert design_in_address(page) == tailor
    unfold(page, "Running totals for each group")
    expect(page.locator(".lead").first).to_contain_text("at most 316 in all")
    expect(page.get_by_text("Not used: '<b>x</b>'")).to_be_in_viewport()
    assert design_in_address(page).n_per_arm == (40, 39)
    assert main(page).evaluate("main => main.scrollWidth <= main.clientWidth")


def test_a_design_is_edited_in_the_table(app, new_page, tailor):
    page = visit(new_page(), app, tailor)
    unfold(page, "Type or edit a design of your own")
    grid = page.get_by_test_id("stDataFrame")
    grid.scroll_into_view_if_needed()
    page.wait_for_timeout(1000)  # the fold's animation moves the cells
    box = grid.bounding_box()
    page.mouse.dblclick(box["x"] + 0.9 * box["width"], box["y"] + 52, delay=50)
    page.locator("#portal textarea").fill("2.2")
    page.keyboard.press("Enter")
    page.wait_for_timeout(500)
    settle(page)
    page.reload()
    unfold(page, "Type or edit a design of your own")
    click(page, "Evaluate this design")
    expect(main(page)).to_contain_text("This design breaks its α")
    assert design_in_address(page).efficacy == (2.2, tailor.efficacy[1])


def test_every_page_works_on_a_phone_and_keeps_names_as_text(app, new_page):
    page, design = new_page(width=390), paper_design(**HOSTILE)
    for name in PAGES:
        visit(page, f"{app}/{name}", design)
        assert page.locator("[data-testid=stException], [role=dialog]").count() == 0, name
        assert page.locator(".error").count() == 0, name
        assert main(page).locator("img[src=x], a[href*=example], a[href=b], .katex").count() == 0, (
            name
        )
        assert main(page).evaluate("main => main.scrollWidth <= main.clientWidth"), name
        if name not in ("design", "method"):
            expect(main(page)).to_contain_text(HOSTILE["name"])


def test_the_share_page_gives_files_and_reports(app, new_page, framed):
    page = visit(new_page(), f"{app}/share", framed)
    assert read_design(download(page, "Design as JSON")) == framed
    assert download(page, "Report as Word").read_bytes().startswith(b"PK")
    assert "Café trial" in download(page, "Report as HTML").read_text(encoding="utf-8")


def test_a_link_cut_short_opens_nothing(app, new_page, tailor):
    page = visit(new_page(), f"{app}/summary?d={to_token(tailor)[:-3]}")
    expect(page.get_by_role("alert")).to_contain_text("incomplete or has been altered")
    expect(main(page)).not_to_contain_text("How many patients")


def test_a_version_1_link_opens_and_leads_back_to_the_design(app, new_page):
    route = (DATA / "version1" / "link.txt").read_text().strip()
    page = visit(new_page(), app + route)
    expect(page.locator("h1")).to_have_text("Café trial")
    before = main(page).locator("table").last.inner_text()
    click(page, "Show another")
    assert main(page).locator("table").last.inner_text() != before
    click(page, "Open the design to change it", "link")
    expect(page.locator('input[aria-label="Uninteresting effect (δ0)"]')).to_have_value("-1.5")


def share_across_a_restart(new_page, port, base_path, address):
    with browser.server(port, base_path):
        page = visit(new_page(), address)
        click(page, "Copy link for clinicians")
        link = page.evaluate("navigator.clipboard.readText()")
        page.close()
    assert link == f"{address}/summary?d={to_token(optimise(TAILOR))}"
    with browser.server(port, base_path):
        page = visit(new_page(), link)
        expect(main(page)).to_contain_text("about 90 in 100 trials")
        expect(page.locator(".counts")).to_contain_text("328At most")
        expect(page.get_by_test_id("stTopNavSection").filter(has_text="Share").last).to_be_visible()
        assert read_design(download(page, "Design as CSV")) == optimise(TAILOR)


def test_a_copied_link_opens_first_thing_after_a_restart(new_page):
    port = browser.free_port()
    share_across_a_restart(new_page, port, "", f"http://127.0.0.1:{port}")


@pytest.mark.slow
def test_the_same_behind_the_documented_nginx_recipe(new_page, require, tmp_path):
    nginx = require(shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin"), "nginx")
    front, down, back = (browser.free_port() for _ in range(3))
    guide = (browser.ROOT / "docs" / "hosting.md").read_text(encoding="utf-8")
    recipe = re.search(r"```nginx\n(.*?)```", guide, re.DOTALL)[1]
    recipe = re.sub(r"\n *ssl_.*", "", recipe).replace("443 ssl", f"127.0.0.1:{front}")
    recipe = recipe.replace(":8501", f":{down}").replace(":8502", f":{back}")
    recipe = recipe.replace("/etc/nginx/mams.htpasswd", str(tmp_path / "passwords"))
    (tmp_path / "passwords").write_text("guest:{PLAIN}secret\n")
    folders = "".join(
        f"{kind}_temp_path {tmp_path};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; events {{}} "
        f"http {{ access_log off; {folders}\n{recipe} }}"
    )
    address = f"http://127.0.0.1:{front}/mams"
    with browser.running([nginx, "-e", tmp_path / "errors", "-c", tmp_path / "nginx.conf"]):
        with pytest.raises(OSError, match="401"):
            browser.wait_for(f"{address}/", seconds=3)
        signed_in = {"username": "guest", "password": "secret"}
        share_across_a_restart(lambda: new_page(http_credentials=signed_in), back, "mams", address)
