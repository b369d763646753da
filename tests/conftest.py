import os
from importlib.util import find_spec

import pytest
from hypothesis import HealthCheck, settings

from mams_core import optimise
from tests import browser
from tests.examples import FRAMED, TAILOR

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def tailor():
    return optimise(TAILOR)


@pytest.fixture(scope="session")
def framed():
    return optimise(FRAMED)


def _require(found, what):
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return found


@pytest.fixture(scope="session")
def require():
    """Skips a test that needs a missing program, except in CI, where that is a failure."""
    return _require


@pytest.fixture(scope="session")
def chromium():
    _require(browser.chromium(), "Chromium")
    _require(find_spec("playwright"), "Playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield browser.launch(playwright)


@pytest.fixture(scope="module")
def app(chromium):
    with browser.server() as (address, _):
        yield address


@pytest.fixture
def new_page(chromium):
    """Makes a page in a fresh browser profile. No page may call a host other than this one."""
    contexts, outside = [], []

    def make(width=1360, **options):
        context = chromium.new_context(
            viewport={"width": width, "height": 900},
            permissions=["clipboard-read", "clipboard-write"],
            **options,
        )
        context.set_default_timeout(60_000)
        context.on("request", lambda request: outside.append(request.url))
        contexts.append(context)
        return context.new_page()

    yield make
    for context in contexts:
        context.close()
    assert [
        url for url in outside if not url.startswith(("http://127.0.0.1:", "blob:", "data:"))
    ] == []
