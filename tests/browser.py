"""A real server and a real browser, on loopback, for the browser tests and the load benchmark."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

from mams_core import from_token, to_token

ROOT = Path(__file__).resolve().parent.parent
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-gpu",
]


def chromium():
    """The browser named by MAMS_BROWSER, or one on the path."""
    names = (os.environ.get("MAMS_BROWSER"), "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=chromium(), args=_QUIET)


def expect(locator):
    """Playwright is imported late, so that the other tests run without it."""
    from playwright import sync_api

    sync_api.expect.set_options(timeout=60_000)
    return sync_api.expect(locator)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def running(command, **options):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(5)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def wait_for(url, seconds=60):
    direct, deadline = (
        urllib.request.build_opener(urllib.request.ProxyHandler({})),
        time.monotonic() + seconds,
    )
    while True:
        try:
            return direct.open(url, timeout=2).close()
        except OSError:
            if time.monotonic() > deadline:
                raise
            time.sleep(0.1)


@contextmanager
def server(port=None, base_path="", mams=(sys.executable, "-m", "mams_core"), cwd=ROOT, extra=()):
    """`mams app`; yields its address and its process."""
    port = port or free_port()
    command = [*mams, "app", "--no-browser", "--port", str(port), "--base-path", base_path, *extra]
    address = f"http://127.0.0.1:{port}/{base_path}".rstrip("/")
    with running(command, cwd=cwd) as process:
        wait_for(f"{address}/_stcore/health")
        yield address, process


def settle(page, seconds=90):
    """Wait until the page's script has finished and stayed finished."""
    idle = "[data-testid=stApp][data-test-script-state=notRunning]"
    while True:
        page.wait_for_selector(idle, timeout=seconds * 1000)
        page.wait_for_timeout(250)
        if page.locator(idle).count():
            return


def enter(page, label, text):
    box = page.locator(f'input[aria-label="{label}"]')
    box.fill(str(text))
    box.press("Enter")
    settle(page)


def click(page, text, role="button"):
    page.get_by_role(role, name=text).first.click()
    settle(page)


def go(page, work, title):
    """By the menu at the top."""
    page.get_by_test_id("stTopNavSection").filter(has_text=work).last.click()
    page.get_by_test_id("stTopNavDropdownLink").filter(has_text=title).click()
    settle(page)


def example(page, label):
    click(page, "Examples")
    click(page, label, "menuitem")


def visit(page, address, design=None):
    page.goto(address + (f"?d={to_token(design)}" if design else ""))
    page.wait_for_selector(".mams, h1")
    settle(page)
    return page


def main(page):
    return page.get_by_test_id("stMain")


def download(page, label, index=0):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).nth(index).click()
    return started.value.path()


def design_in_address(page):
    return from_token(parse_qs(urlsplit(page.url).query)["d"][0])


def unfold(page, label):
    page.get_by_text(label, exact=True).click()
    settle(page)
