"""Giving the app a trial's data, and what becomes of them."""

import pytest
from starlette.formparsers import MultiPartParser
from streamlit.testing.v1 import AppTest

from mams_core import to_token
from mams_core.files.data.table import MAX_DATA_BYTES
from pages.parts import data_input, privacy
from tests import browser
from tests.browser import click, expect, go, settle
from tests.data_files import as_xpt, patients
from tests.examples import HOSTILE, paper_design


def script():
    import streamlit as st

    from mams_core.files.analyses import expected_by
    from pages.parts.data_input import data_input
    from pages.parts.privacy import privacy_notice

    privacy_notice()
    design = st.session_state["design"]
    st.session_state["result"] = data_input(design, expected_by(design, None))


def started(**changes):
    app = AppTest.from_function(script, default_timeout=60)
    app.session_state["design"] = paper_design(**changes)
    return app.run()


def press(app, label):
    next(button for button in app.button if button.label == label).click().run()
    assert not app.exception


def shown(app):
    return " ".join(element.proto.body for element in app.get("html"))


@pytest.mark.parametrize(
    "changes", [HOSTILE, {"baseline_correlation": 0.5}, {"sd_range": (0.8, 1.5)}]
)
def test_the_example_is_read_and_then_forgotten(changes):
    app = started(**changes)
    press(app, "Try a simulated example")
    assert app.session_state["result"].observed.n.sum() == 164
    assert "are simulated" in shown(app)
    assert "<script>" not in shown(app)
    for box in app.checkbox:
        assert box.check().run().session_state["result"].observed.n == 164
    press(app, "Forget the data")
    assert app.session_state["result"] is None
    assert app.session_state["data held"].table is None
    assert not app.radio[0].set_value("Typed as summaries").run().exception


def test_an_unexpected_error_puts_no_data_in_the_log(monkeypatch, caplog, capfd):
    monkeypatch.setattr(data_input, "data_table", lambda found, _: {}[found.labels[1]])
    app = started(arm_names=("secret", "b", "c"))
    press(app, "Try a simulated example")
    assert "Something unexpected" in shown(app)
    assert "KeyError" in caplog.text
    assert "secret" not in caplog.text + "".join(capfd.readouterr())


def test_an_upload_is_not_passed_through_a_temporary_file(monkeypatch):
    monkeypatch.setattr(MultiPartParser, "spool_max_size", 2**20)
    started()
    assert MultiPartParser.spool_max_size > MAX_DATA_BYTES


def test_a_hosted_server_says_so_and_can_switch_the_page_off(monkeypatch):
    for url in ("http://127.0.0.1:8501/analyse", "http://localhost/", "http://[::1]:8501"):
        assert privacy.is_loopback(url)
    for url in ("https://trials.example.org/mams", "http://localhost.example.org", None):
        assert not privacy.is_loopback(url)
    assert "run MAMS Designer on your own computer" in shown(started())
    monkeypatch.setenv("MAMS_ANALYSE", "off")
    assert not started().radio


def choose(page, label, option):
    page.get_by_role("combobox", name=label).last.click()
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def test_a_file_is_filtered_and_outlasts_a_visit_to_another_page(new_page):
    frame = patients(24).assign(visit=[4, 8] * 12, patient=[f"P{at // 2}" for at in range(24)])
    frame = frame.replace("5 mg", "**5** [a](b)")
    with browser.server() as (address, _):
        page, link = new_page(), f"{address}/analyse?d={to_token(paper_design(arms=2))}"
        page.goto(link)
        file = {"name": "t.xpt", "mimeType": "application/octet-stream", "buffer": as_xpt(frame)}
        page.locator("input[type=file]").last.set_input_files(file)
        expect(page.get_by_role("alert")).to_contain_text("Patient 'P0'")
        choose(page, "Keep rows where", "visit")
        choose(page, "has the value", "8")
        main = page.get_by_test_id("stMain")
        expect(main).to_contain_text("The filter kept 12 of 24 rows")
        go(page, "Check", "Method")
        go(page, "Analyse", "Analyse")
        expect(main).to_contain_text("The filter kept 12 of 24 rows")
        expect(main.locator("table").first).to_contain_text("**5** [a](b)")
        assert main.locator("a[href=b]").count() == 0
        assert page.url == link
        click(page, "Forget the data")
        expect(main).not_to_contain_text("What was read")
