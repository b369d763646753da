"""A hundred visitors in 30 seconds, alone and then beside the worst requests. Loopback only.

    python -m benchmarks.load [alone] [worst]

One visitor is a real browser. The others only speak Streamlit's protocol, which leaves the cores
to the server, so their times leave out loading and drawing the page.
"""

import asyncio
import random
import sys
import time
from contextlib import AsyncExitStack, contextmanager
from dataclasses import replace
from itertools import count
from threading import Event, Thread
from typing import NamedTuple

import numpy as np
import psutil
from playwright.async_api import async_playwright

from benchmarks.load_clients import tab
from benchmarks.load_gaps import UNEVEN, WORST_SEARCH, wide
from mams_core import Design, evaluate, optimise, to_token
from mams_core.present import lay_page, words
from mams_core.studies.overview import outlook
from pages.parts.pool import Limits
from tests import browser
from tests.examples import TAILOR

LINKS, DESIGNERS, ARRIVALS = 90, 10, 30  # the last is in seconds
LINK_TARGET, CANCEL_TARGET, MEMORY_TARGET = 3, 1, 1e9
PATIENCE = 240  # seconds
_KINDS = [
    *({"arms": arms, "stages": stages} for arms in (2, 3, 4) for stages in (2, 3)),
    {"arms": 1, "stages": 4},
    {"arms": 6, "stages": 5},
    {"stages": 1},
    {"statistic": "z"},
    {"statistic": "welch"},
    {"non_binding": True},
    {"sides": 2},
    {"sd_range": (0.8, 1.5)},
    {"recruitment_rate": 20, "delay": 3},
]


class Answer(NamedTuple):
    """A design, and what its visitor must be shown."""

    design: Design
    shown: str


def links(number):
    """No two have the same sizes, so the server works out every one."""
    kinds = [optimise(replace(TAILOR, **changes)) for changes in _KINDS]
    for i in range(number):
        extra, kind = divmod(i, len(kinds))
        sizes = tuple(n + extra for n in kinds[kind].n_per_arm)
        trial = replace(kinds[kind].trial, name=f"Trial {i}")
        design = replace(kinds[kind], trial=trial, n_control=sizes, n_per_arm=sizes)
        yield Answer(design, lay_page.body(outlook(design)))


def searches():
    for i in range(DESIGNERS):
        design = optimise(replace(TAILOR, delta1=round(0.4 + 0.03 * i, 2)))
        yield Answer(design, words.headline(design, evaluate(design)))


@contextmanager
def memory_watch(process):
    peak, done = [0], Event()

    def watch():
        while not done.wait(0.1):
            peak[0] = max(peak[0], process.memory_info().rss)

    Thread(target=watch, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()


class Visitors:
    """Each method returns how long its visitor waited. Their tabs stay open."""

    def __init__(self, address, tabs, chromium):
        self.address, self.tabs, self.chromium = address, tabs, chromium

    async def open(self, page="", design=None):
        query = f"d={to_token(design)}" if design else ""
        return await self.tabs.enter_async_context(tab(self.address, page, query))

    async def reader(self, link):
        start = time.perf_counter()
        page = await self.open("summary", link.design)
        await page.settle()
        assert link.shown in page.markup, page.text
        assert link.design.trial.name in page.text
        assert not page.has_error, page.text
        return time.perf_counter() - start

    async def reader_in_browser(self, link):
        """In a new profile, so with nothing in the browser's cache."""
        page, design = await self.chromium.new_page(), link.design
        start = time.perf_counter()
        await page.goto(f"{self.address}/summary?d={to_token(design)}")
        await page.get_by_text("Open the design to change it").wait_for(timeout=1000 * PATIENCE)
        seconds = time.perf_counter() - start
        assert await page.locator("h1").inner_text() == design.trial.name
        assert await page.locator(".counts b").first.inner_text() == f"{design.max_n:,}"
        assert await page.locator(".error, [data-testid=stException]").count() == 0
        return seconds

    async def designer(self, search):
        page = await self.open()
        await page.until(lambda: page.finished or page.widget("Design as CSV"))
        await page.enter("Worthwhile effect (δ1)", search.design.trial.delta1)
        await page.until(lambda: page.widget("Find the design"))
        start = time.perf_counter()
        await page.press("Find the design")
        await page.until(lambda: page.finished or search.shown in page.text)
        seconds = time.perf_counter() - start
        await page.settle()
        assert search.shown in page.text, page.text
        assert not page.has_error, page.text
        return seconds

    async def downloader(self, link):
        """Asks for both reports four times over, and then for the design."""
        share = await self.open("share", link.design)
        await share.settle()
        for label in ("Report as Word", "Report as HTML") * 4:
            last = await share.start_download(label)
        start = time.perf_counter()
        await share.downloaded(await share.start_download("Design as CSV"))
        seconds = time.perf_counter() - start
        await share.downloaded(last)
        return seconds

    async def hog(self, name, design, stop, press=None):
        """Asks again with a new seed whenever it is answered. Its wait is for Cancel."""
        for seed in count(1):
            page = await self.open(name, replace(design, trial=replace(design.trial, seed=seed)))
            if press:
                await page.until(lambda page=page: page.widget(press))
                await page.press(press)
            await page.until(lambda p=page: p.finished or (stop.is_set() and p.widget("Cancel")))
            if not page.finished:
                start = time.perf_counter()
                await page.press("Cancel")
                await page.until(lambda p=page: p.finished or "was cancelled" in p.text)
                return time.perf_counter() - start

    def worst(self, stop):
        """A design whose stages are 900, 2, 2, …, the dearest link, and the dearest search."""
        welch = wide((30,) * 10, sides=2, sd_ratio=10, **WORST_SEARCH)
        return [
            asyncio.create_task(hog)
            for hog in (
                self.hog("sensitivity", wide(UNEVEN, statistic="z"), stop),
                self.hog("summary", welch, stop),
                self.hog("", welch, stop, press="Find the design"),
            )
        ]

    async def crowd(self, linked, asked):
        async def arriving(visit, answer):
            await asyncio.sleep(chance.uniform(0, ARRIVALS))
            return await visit(answer)

        chance = random.Random(1)
        times = await asyncio.gather(
            arriving(self.reader_in_browser, linked[0]),
            *(arriving(self.reader, link) for link in linked[1:]),
            *(arriving(self.designer, search) for search in asked),
        )
        return times[:LINKS], times[LINKS:]


def spread(times):
    median, most = np.quantile(times, (0.5, 0.95), method="higher")
    return f"median {median:.2f} s, 95% within {most:.2f} s, longest {max(times):.2f} s"


async def measure(visitors, server, linked, asked, with_worst):
    """Whether the targets for time were met."""
    print(f"  The first link on a new server: {await visitors.reader(linked[LINKS]):.2f} s")
    print(f"  A link in the browser: {await visitors.reader_in_browser(linked[LINKS + 1]):.2f} s")
    stop = asyncio.Event()
    hogs = visitors.worst(stop) if with_worst else []
    await asyncio.sleep(3)
    before, others = sum(server.cpu_times()[:2]), psutil.cpu_times()
    opened, found = await visitors.crowd(linked[:LINKS], asked)
    used, now = sum(server.cpu_times()[:2]) - before, psutil.cpu_times()
    busy = now.user + now.system + now.nice - others.user - others.system - others.nice
    print(f"  {LINKS} links: {spread(opened)}; the browser's {opened[0]:.2f} s")
    print(f"  {DESIGNERS} designs: {spread(found)}")
    print(f"  Processor time: the server {used:.0f} s, all else on the machine {busy - used:.0f} s")
    print(f"  Design as CSV, after eight reports: {await visitors.downloader(linked[-1]):.2f} s")
    stop.set()
    cancelled = await asyncio.gather(*hogs)
    if cancelled:
        print(f"  Cancel: longest {max(cancelled):.2f} s")
    on_time = np.mean(np.array(opened) <= LINK_TARGET) >= 0.95
    return on_time and max(cancelled, default=0) <= CANCEL_TARGET


async def on_new_server(linked, asked, with_worst):
    with browser.server() as (address, process):
        server = psutil.Process(process.pid)
        async with async_playwright() as playwright, AsyncExitStack() as tabs:
            visitors = Visitors(address, tabs, await browser.launch(playwright))
            await asyncio.to_thread(psutil.wait_procs, server.children(), 3)  # its compiler
            with memory_watch(server) as peak:
                work = measure(visitors, server, linked, asked, with_worst)
                met = await asyncio.wait_for(work, PATIENCE)
        await asyncio.sleep(Limits().patience + 1)
        left = server.cpu_percent(1)
    print(f"  Once the tabs are closed, the server uses {left:.0f}% of a core")
    print(f"  No error, and every answer right. The server's peak memory: {peak[0] / 1e6:.0f} MB")
    return met and peak[0] < MEMORY_TARGET


def main():
    linked, asked, met = list(links(LINKS + 3)), list(searches()), True
    for name in sys.argv[1:] or ("alone", "worst"):
        print("Beside the worst requests" if name == "worst" else "Alone")
        met &= asyncio.run(on_new_server(linked, asked, name == "worst"))
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
