"""The workers that all visitors share. Events, not clocks, order these tests."""

from collections import Counter
from contextlib import suppress
from threading import Barrier, Event, Lock, Thread

import numpy as np
import pytest

from mams_core import InputError, MamsError
from mams_core.engine.integration import known_variance, one_stage
from mams_core.engine.plan import Plan
from mams_core.engine.threads import in_parallel, own_threads, thread_count
from mams_core.model.progress import checkpoint, watch_progress
from pages.parts import turns
from pages.parts.pool import Limits, Pool
from pages.parts.turns import IDLE, LANES, ORDINARY, QUICK, Entry, Lane, Turns
from tests.examples import by_hand

ONE_AT_A_TIME = {"running": 1, "patience": 60, "overdue": 60, "idle_wait": 60}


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


def result(pool, function, *arguments, visitor="a", lane=ORDINARY):
    *_, job = pool.wait((function, arguments), visitor, lane)
    return job.result()


def test_identical_requests_are_computed_once():
    pool, work = Pool(), Work()
    assert pool.ask((work, ()), "a") is pool.ask((work, ()), "b")
    work.release.set()
    assert result(pool, work) == result(pool, work, visitor="c") == 1


def test_long_jobs_queue_in_order_and_quick_ones_pass_them():
    pool, works = Pool(Limits(queue=3, **ONE_AT_A_TIME)), [Work() for _ in range(3)]
    jobs = [pool.ask((work, ()), str(i)) for i, work in enumerate(works)]
    assert [pool.place(job) for job in jobs] == [0, 1, 2]
    assert result(pool, abs, -1, visitor="link", lane=QUICK) == 1
    with pytest.raises(MamsError, match="busy"):
        pool.ask((Work(), ()), "late")
    works[0].release.set()
    assert works[1].started.wait(30)
    assert pool.place(jobs[2]) == 1
    for work in works:
        work.release.set()


@pytest.fixture
def hasty(monkeypatch):
    """Any work that reaches a checkpoint has proved long."""
    monkeypatch.setattr(turns, "LANES", [*[Lane(0, 1)] * (IDLE - 1), LANES[-1]])


@pytest.mark.parametrize("lane", [QUICK, ORDINARY])
def test_jobs_that_prove_long_make_way_and_all_finish_however_few_may_pause(hasty, lane):
    pool, works = Pool(Limits(paused=2, **ONE_AT_A_TIME)), [Work() for _ in range(5)]
    jobs = [pool.ask((work, ()), str(i), lane) for i, work in enumerate(works)]
    assert result(pool, abs, -1, visitor="newcomer", lane=lane) == 1
    assert sum(job.run is not None for job in jobs) <= 3
    for work in works:
        work.release.set()
    assert all(job.done.wait(30) and job.error is None for job in jobs)
    assert works[0].calls == 1
    assert max(work.calls for work in works) == 2


def test_a_paused_job_is_cancelled_without_a_turn():
    pool, paused, started, release = Pool(Limits(**ONE_AT_A_TIME)), Work(), Event(), Event()
    pool.ask((paused, ()), "a")
    assert paused.started.wait(30)
    pool.ask((lambda: started.set() or release.wait(60), ()), "b", QUICK)
    assert started.wait(30)
    pool.leave("a")
    assert paused.ended.wait(30)
    release.set()


def test_a_job_that_waits_for_a_paused_ones_lock_does_not_keep_the_turn():
    pool, lock, work = Pool(Limits(**ONE_AT_A_TIME | {"overdue": 0.01})), Lock(), Work()

    def locked(function):
        with lock:
            return function()

    pool.ask((locked, (work,)), "a")
    assert work.started.wait(30)
    arrived = Event()
    job = pool.ask((lambda: arrived.set() or locked(int), ()), "b", QUICK)
    assert arrived.wait(30)
    work.release.set()
    assert job.done.wait(30)


def test_idle_work_runs_alone_gives_way_and_is_promoted_when_really_wanted():
    pool, optional, real = Pool(Limits(**ONE_AT_A_TIME)), Work(), Work()
    job = pool.ask((optional, ()), "a idle", IDLE)
    assert optional.started.wait(30)
    assert pool.place(pool.ask((real, ()), "b")) == 0
    assert pool.ask((optional, ()), "c", QUICK) is job
    optional.release.set()
    assert result(pool, optional, visitor="c") == 1
    real.release.set()


def test_idle_work_gives_up_on_a_busy_server_but_may_be_asked_for_again():
    pool, real = Pool(Limits(**ONE_AT_A_TIME | {"idle_wait": 0.05})), Work()
    job = pool.ask((real, ()), "a")
    with pytest.raises(MamsError, match="busy"):
        result(pool, abs, -1, visitor="b", lane=IDLE)
    real.release.set()
    assert job.done.wait(30)
    assert result(pool, abs, -1, visitor="b", lane=IDLE) == 1


def test_every_lane_has_its_share_and_an_empty_one_saves_nothing_up():
    queue, served = Turns(), Counter()
    queue.add(old := Entry(IDLE - 1))
    queue.charge(old, 1000)
    for lane in (*range(IDLE - 1), IDLE):
        queue.add(Entry(lane))
    for _ in range(10 * int(sum(lane.share for lane in LANES))):
        served[queue.order()[0].lane] += 1
        queue.charge(queue.order()[0], 2**-12)
    assert served == {number: 10 * lane.share for number, lane in enumerate(LANES)}


def test_a_jobs_kernels_do_not_queue_behind_others():
    full, release = Barrier(thread_count() + 1), Event()
    blocked = in_parallel(lambda _: (full.wait(30), release.wait(60)), range(thread_count()))
    Thread(target=list, args=(blocked,)).start()
    full.wait(30)
    with own_threads():
        assert list(in_parallel(abs, (-1, -2))) == [1, 2]
    release.set()


def test_cancelling_ends_a_task_that_has_begun():
    work = Work()

    def cancel(*_):
        if work.started.is_set():
            raise InterruptedError

    with suppress(InterruptedError), watch_progress(cancel):
        list(in_parallel(Work.__call__, [work]))
    assert work.ended.wait(30)


@pytest.mark.parametrize("stages", [4, 5, 10])
def test_a_design_with_tiny_stages_is_simulated_even_if_it_has_a_lattice(stages):
    futility = (None,) * (stages - 1) + (3,)
    design = by_hand((900, *[2] * (stages - 1)), futility, (3,) * stages, arms=12, statistic="z")
    assert not known_variance.is_cheap(Plan.of(design))


def test_quadrature_in_pieces_is_the_same(monkeypatch):
    plan, checkpoints = Plan.of(by_hand(3, (9,), (9,))), []
    whole = one_stage.fwer(plan)
    monkeypatch.setattr(one_stage, "_MOST_AT_ONCE", 5000)
    with watch_progress(lambda *_: checkpoints.append(1)):
        assert np.allclose([one_stage.fwer(plan), one_stage.unequal_fwer(plan)], whole, rtol=1e-6)
    assert len(checkpoints) > 10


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
