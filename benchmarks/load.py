"""Twenty browser sessions at once on one server, and links during a long search. Loopback only.

    python -m benchmarks.load

The browsers share the machine with the server, so the times include their work too.
"""

import statistics
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from threading import Event, Thread

import psutil
from playwright.sync_api import sync_playwright

from mams_core import evaluate, optimise, to_token
from mams_core.present import words
from tests import browser
from tests.examples import TAILOR

PAIRS = 10
PATIENCE = 240_000  # milliseconds


@contextmanager
def memory_watch(process):
    peak, done = [0], Event()

    def watch():
        while not done.wait(0.2):
            peak[0] = max(peak[0], psutil.Process(process.pid).memory_info().rss)

    Thread(target=watch, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()


def wait_for_text(page, text):
    """Polls gently, to leave the processor to the server."""
    page.wait_for_function(
        "text => document.body.innerText.includes(text)", arg=text, polling=100, timeout=PATIENCE
    )


def check_summary(page, design):
    wait_for_text(page, "Open the design to change it")
    assert page.locator("h1").inner_text() == design.trial.name
    assert page.locator(".counts b").first.inner_text() == f"{design.max_n:,}"


def link_time(chromium, address, design):
    """In a new profile, so with nothing in the browser's cache."""
    page, start = chromium.new_page(), time.perf_counter()
    page.goto(f"{address}/summary?d={to_token(design)}")
    check_summary(page, design)
    seconds = time.perf_counter() - start
    page.close()
    return seconds


def open_form(chromium, address, inputs):
    page = chromium.new_page(viewport={"width": 1100, "height": 800})
    page.set_default_timeout(PATIENCE)
    page.goto(address)
    for label, value in inputs.items():
        browser.enter(page, label, value)
    return page


def crowd(chromium, address, asked, linked):
    designers = [
        open_form(chromium, address, {"Worthwhile effect (δ1)": d.trial.delta1}) for d in asked
    ]
    readers = [chromium.new_page(viewport={"width": 390, "height": 800}) for _ in linked]
    start = time.perf_counter()
    for designer, reader, design in zip(designers, readers, linked, strict=True):
        designer.get_by_role("button", name="Find the design").dispatch_event("click")
        reader.evaluate("url => { location.href = url }", f"{address}/summary?d={to_token(design)}")
    for page, design in zip(readers, linked, strict=True):
        check_summary(page, design)
    for page, design in zip(designers, asked, strict=True):
        wait_for_text(page, words.headline(design, evaluate(design)))
    seconds = time.perf_counter() - start
    for page in designers + readers:
        assert page.locator(".error, [data-testid=stException]").count() == 0
        page.close()
    return seconds


def spread(times):
    return f"median {statistics.median(times):.1f} s, longest {max(times):.1f} s"


def main():
    asked = [optimise(replace(TAILOR, delta1=round(0.4 + 0.03 * i, 2))) for i in range(PAIRS)]
    for design in asked:
        evaluate(design)
    linked = [optimise(replace(TAILOR, sd=1 + i / 10, name=f"Trial {i}")) for i in range(PAIRS + 9)]
    with (
        browser.server() as (address, process),
        memory_watch(process) as peak,
        sync_playwright() as p,
    ):
        chromium = browser.launch(p)
        print(f"First link on a new server: {link_time(chromium, address, linked.pop()):.1f} s")
        idle = [link_time(chromium, address, linked.pop()) for _ in range(5)]
        print("A link on an idle server:", spread(idle))

        busy = []
        for attempt in range(3):  # a new search for each link, so that one is surely running
            inputs = {
                "Experimental arms": 12,
                "Stages": 10,
                "Worthwhile effect (δ1)": 0.4 + attempt / 10,
            }
            page = open_form(chromium, address, inputs)
            page.get_by_role("button", name="Find the design").click()
            wait_for_text(page, "Optimising the bounds")
            busy.append(link_time(chromium, address, linked.pop()))
            assert page.get_by_role("button", name="Cancel").count() == 1, "the search had ended"
            page.close()
        print("A link during a 12-arm, 10-stage search:", spread(busy))

        usage = psutil.Process(process.pid)
        before = sum(usage.cpu_times()[:2])
        seconds = crowd(chromium, address, asked, linked)
        used = sum(usage.cpu_times()[:2]) - before
        print(f"{2 * PAIRS} sessions at once: all right after {seconds:.0f} s, with no error")
        print(f"The server's processor time for them: {used:.0f} s")
    print(f"The server's peak memory: {peak[0] / 1e6:.0f} MB")
    return int(peak[0] > 1.5e9 or max(busy) > 5 or max(idle) > 3)


if __name__ == "__main__":
    sys.exit(main())
