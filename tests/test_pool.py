"""The workers that all visitors share. Events, not clocks, order these tests."""

from threading import Event

import pytest

from mams_core import InputError, MamsError
from mams_core.model.progress import checkpoint
from pages.parts.pool import Limits, Pool


class Work:
    """Runs until released, and notes how it ended."""

    def __init__(self):
        self.started, self.release, self.ended = Event(), Event(), Event()
        self.calls = 0

    def __call__(self):
        self.calls += 1
        self.started.set()
        try:
            while not self.release.wait(0.005):
                checkpoint()
        finally:
            self.ended.set()
        return self.calls


def result(pool, function, *arguments, visitor="a", quick=False):
    *_, job = pool.wait((function, arguments), visitor, quick)
    return job.result()


def test_identical_requests_are_computed_once():
    pool, work = Pool(), Work()
    assert pool.ask((work, ()), "a") is pool.ask((work, ()), "b")
    work.release.set()
    assert result(pool, work) == result(pool, work, visitor="c") == 1


def test_long_jobs_queue_in_order_and_quick_ones_pass_them():
    pool, works = (
        Pool(Limits(workers=2, long_workers=1, queue=3, patience=60)),
        [Work() for _ in range(3)],
    )
    jobs = [pool.ask((work, ()), str(i)) for i, work in enumerate(works)]
    assert [pool.place(job) for job in jobs] == [0, 1, 2]
    assert result(pool, abs, -1, visitor="link", quick=True) == 1
    with pytest.raises(MamsError, match="busy"):
        pool.ask((Work(), ()), "late")
    works[0].release.set()
    assert works[1].started.wait(30)
    assert pool.place(jobs[2]) == 1
    for work in works:
        work.release.set()


def test_a_job_is_cancelled_only_when_its_last_visitor_leaves():
    pool, work = Pool(Limits(patience=60)), Work()
    for visitor in "ab":
        pool.ask((work, ()), visitor)
    pool.leave("a")
    assert not work.ended.wait(0.1)
    assert result(pool, abs, -2, visitor="b") == 2  # asking for something else is leaving
    assert work.ended.wait(30)
    work.release.set()
    assert result(pool, work) == 2


def test_a_job_without_heartbeats_is_abandoned():
    pool, work = Pool(Limits(patience=0.2)), Work()
    job = pool.ask((work, ()), "a")
    assert work.ended.wait(30)
    assert job.value is None


def test_work_beyond_the_limit_is_stopped_with_a_message():
    with pytest.raises(MamsError, match="server's limit"):
        result(Pool(Limits(seconds=0.05)), Work())


def test_only_our_own_errors_reach_a_visitor():
    def fail(error):
        raise error("secret detail")

    with pytest.raises(MamsError, match="secret detail"):
        result(Pool(), fail, InputError)
    with pytest.raises(MamsError, match="Something went wrong") as caught:
        result(Pool(), fail, ZeroDivisionError)
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("limits", [Limits(cached_results=2), Limits(cached_bytes=2500)])
def test_the_cache_forgets_the_least_recently_used(limits):
    pool, made = Pool(limits), []

    def make(letter):
        made.append(letter)
        return letter * 1000

    for letter in "abacab":
        result(pool, make, letter)
    assert "".join(made) == "abcb"
