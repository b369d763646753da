"""Optional work and downloads, from a page."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from streamlit.testing.v1 import AppTest

from pages.parts import jobs
from pages.parts.pool import Limits, Pool
from tests.test_pool import ONE_AT_A_TIME, Work


@pytest.fixture
def pool(monkeypatch):
    made = Pool(Limits(**ONE_AT_A_TIME | {"idle_wait": 0.05}))
    monkeypatch.setattr(jobs, "_pool", lambda: made)
    return made


def optional_page():
    import streamlit as st

    from mams_core import Trial
    from pages.parts import jobs

    def refused():
        return Trial(arms=0, stages=1, delta1=1)

    st.session_state["found"] = jobs.if_idle(abs, st.session_state["x"]), jobs.if_idle(refused)


def test_optional_work_draws_nothing_and_is_none_if_refused_or_the_server_is_busy(pool):
    page, work = AppTest.from_function(optional_page, default_timeout=60), Work()
    page.session_state["x"] = -1
    assert page.run().session_state["found"] == (1, None)
    pool.ask((work, ()), "another")
    page.session_state["x"] = -2
    assert page.run().session_state["found"] == (None, None)
    assert not page.main.children
    work.release.set()


def test_one_visitors_downloads_do_not_cancel_each_other_and_a_light_one_goes_first(pool):
    first, second = Work(), Work()
    with ThreadPoolExecutor() as clicks:
        reports = [clicks.submit(jobs.later(first))]
        assert first.started.wait(30)
        reports.append(clicks.submit(jobs.later(second)))
        light = jobs.later(bytes, 2, quick=True)()
        for work in (first, second):
            work.release.set()
    assert (light, [report.result() for report in reports]) == (bytes(2), [1, 1])


def test_a_download_is_made_only_when_asked_for_and_ends_with_its_tab(pool, monkeypatch):
    work = Work()
    download = jobs.later(work)
    assert not work.started.is_set()
    monkeypatch.setattr(jobs, "_has_left", lambda _: work.started.is_set())
    with pytest.raises(jobs.Cancelled):
        download()
    assert work.ended.wait(30)
