"""A design session in a real browser: its first screen, and what it never loses."""

from dataclasses import replace

import pandas as pd
import pytest

from mams_core import optimise
from tests.browser import (
    click,
    design_in_address,
    download,
    enter,
    expect,
    go,
    main,
    settle,
    unfold,
    visit,
)
from tests.examples import TAILOR


def test_the_first_screen_has_a_design_its_button_and_an_offer_to_save_patients(
    app, new_page, tailor
):
    page = new_page(width=1366)
    page.set_viewport_size({"width": 1366, "height": 660})  # 768, less a browser's own bars
    visit(page, app)
    expect(page.locator(".lead").first).to_contain_text(f"at most {tailor.max_n} in all")
    expect(page.get_by_role("button", name="Find the design")).to_be_in_viewport(ratio=1)
    expect(main(page)).not_to_contain_text("changed")
    expect(main(page)).to_contain_text("would save 3%")
    click(page, "Use that ratio")
    assert design_in_address(page) == optimise(replace(TAILOR, control_ratio="optimal"))
    expect(page.get_by_text("Allocation and size")).to_contain_text("changed")


def test_a_binary_design_is_made_by_keyboard_alone(app, new_page):
    page = visit(new_page(), app)

    def tab_to(name, key="Tab"):
        named = "e => e.getAttribute('aria-label') ?? e.innerText"
        for _ in range(80):
            page.keyboard.press(key)
            if (page.evaluate(f"({named})(document.activeElement)") or "").strip().endswith(
                name
            ) and (
                page.evaluate("document.activeElement.tagName") != "BUTTON"
                or name == "Find the design"
            ):
                return
        pytest.fail(f"{name} cannot be reached")

    def put(name, text, key="Tab"):
        tab_to(name, key)
        page.keyboard.press("Control+a")
        page.keyboard.type(text, delay=20)
        page.keyboard.press("Enter")
        settle(page)

    put("Stages", "1")
    put("Worthwhile effect (δ1)", "0.4")
    tab_to("Outcome and hypothesis")
    page.keyboard.press("Enter")
    page.wait_for_timeout(600)
    put("Kind of outcome", "Binary")
    put("Control rate", "25%", "Shift+Tab")
    tab_to("Find the design")
    page.keyboard.press("Enter")
    expect(page.locator(".lead").first).to_contain_text("for control rates from 14.2% to 40%")
    assert page.locator('input[aria-label="Standard deviation (σ)"]').count() == 0
    assert page.get_by_text("Stopping rule").count() == 0


def test_a_reload_keeps_inputs_that_were_not_searched(app, new_page, tailor):
    page = visit(new_page(), app, tailor)
    enter(page, "Power", "ninety")
    enter(page, "Stages", 3)
    go(page, "Share", "Share")
    page.reload()
    go(page, "Design", "Design")
    for label, text in {"Power": "ninety", "Stages": "3"}.items():
        expect(page.locator(f'input[aria-label="{label}"]')).to_have_value(text)
    assert design_in_address(page) == tailor


def test_designs_are_kept_compared_and_picked(app, new_page, tailor):
    page = visit(new_page(), f"{app}/compare", tailor)
    enter(page, "Name for the current design", "*Balanced*")
    click(page, "Keep it")
    unfold(page, "Weights")
    click(page, "Make it the current design")
    expect(page.locator(".lead").first).to_be_visible()
    assert design_in_address(page).max_n > tailor.max_n
    go(page, "Design", "Compare")
    click(page, "Keep it")
    assert list(pd.read_csv(download(page, "Download CSV"))["name"]) == ["*Balanced*", "Design 2"]
    page.reload()
    click(page, "Copy link to this comparison")
    other = visit(new_page(), page.evaluate("navigator.clipboard.readText()"))
    assert list(pd.read_csv(download(other, "Download CSV"))["name"]) == ["*Balanced*", "Design 2"]
