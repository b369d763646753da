"""One bounded pool of work for all visitors, with a bounded cache of results.

Identical requests share one job. A job that nobody has asked about lately is cancelled. Each has a
thread, which waits at every checkpoint until `turns` says that it may go on.
"""

import logging
import pickle
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from threading import Event, RLock, Thread
from typing import Any, cast

from mams_core.engine.threads import own_threads, thread_count
from mams_core.model.errors import MamsError
from mams_core.model.progress import watch_progress
from pages.parts.turns import IDLE, ORDINARY, Entry, Turns

Request = tuple[Callable[..., Any], tuple[Hashable, ...]]

_BUSY = "The server is busy. Please try again in a minute."
_POLL = 0.15  # seconds
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Limits:
    # Jobs that run at once. Each spreads over all the cores, but only for part of its time.
    running: int = field(default_factory=lambda: max(thread_count() // 2, 1))
    paused: int = 6  # jobs that keep their memory meanwhile; at least one for each lane
    overdue: float = 0.3  # seconds without a checkpoint, after which others do not wait for a job
    queue: int = 100
    patience: float = 5.0  # seconds without a heartbeat before a job is abandoned
    seconds: float = 300.0  # of turns for one request
    idle_wait: float = 2.0  # seconds without a turn, after which idle work gives up
    cached_results: int = 512
    cached_bytes: int = 64_000_000


class _Stopped(BaseException):
    """Unwinds a job's thread, past any handler in the work itself."""


@dataclass(eq=False)
class _Run:
    """One attempt at a job."""

    turn: Event = field(default_factory=Event)
    stopped: bool = False
    processor: float = 0.0  # seconds charged so far
    seconds: float = 0.0  # of turns


@dataclass(eq=False, kw_only=True)
class Job(Entry):
    request: Request
    joined: int  # the best lane that it has been asked for in
    private: bool = False  # it holds trial data, so is never kept and its errors are never quoted
    done: Event = field(default_factory=Event)
    heartbeats: dict[str, float] = field(default_factory=dict)  # by ticket
    run: _Run | None = None
    since: float = field(default_factory=time.monotonic)  # when its last turn began or ended
    fraction: float = 0.0
    message: str = "Starting"
    value: Any = None
    error: str | None = None
    size: int = 0

    @property
    def running(self) -> bool:
        return self.run is not None and self.run.turn.is_set()

    def result(self) -> Any:
        if self.error is not None:
            raise MamsError(self.error)
        return self.value


class Pool:
    def __init__(
        self, limits: Limits | None = None, prepare: Callable[[], None] | None = None
    ) -> None:
        """`prepare` runs before every job, and may report progress. It is never paused."""
        self.limits, self._prepare = limits or Limits(), prepare
        self._lock, self._turns = RLock(), Turns()
        self._active: dict[Request, Job] = {}
        self._finished: OrderedDict[Request, Job] = OrderedDict()

    def ask(
        self, request: Request, ticket: str, lane: int = ORDINARY, private: bool = False
    ) -> Job:
        """The job for this request, queued if need be. Ask again often, to keep it alive.

        A ticket is good for one job at a time. `lane` is QUICK, ORDINARY or IDLE.
        """
        with self._lock:
            if request in self._finished:
                self._finished.move_to_end(request)
                return self._finished[request]
            job = self._active.get(request)
            if job is None or ticket not in job.heartbeats:
                self._withdraw(ticket)
            if job is None:
                if sum(other.joined == lane for other in self._jobs()) >= self.limits.queue:
                    raise MamsError(_BUSY)
                job = Job(lane, request=request, joined=lane, private=private)
                self._active[request] = job
                self._turns.add(job)
            elif lane < job.joined:
                job.joined = lane
                self._turns.move(job, lane)
                self._turns.charge(job, 0)  # down again, if it has already proved long
            job.heartbeats[ticket] = time.monotonic()
            self._dispatch()
            return job

    def leave(self, ticket: str) -> None:
        """Its holder no longer wants what they were waiting for."""
        with self._lock:
            self._withdraw(ticket)
            self._dispatch()

    def place(self, job: Job) -> int:
        """The job's place in the queue, from 1; 0 once it has started."""
        with self._lock:
            if job.run or self._active.get(job.request) is not job:
                return 0
            return max(self._turns.ahead_of(job), 1)

    def wait(
        self, request: Request, ticket: str, lane: int = ORDINARY, private: bool = False
    ) -> Iterator[Job]:
        """The job, several times a second, until it is done."""
        job = self.ask(request, ticket, lane, private)
        while not job.done.wait(_POLL):
            yield job
            with self._lock:
                job = job if job.done.is_set() else self.ask(request, ticket, lane, private)
        yield job

    def _jobs(self) -> list[Job]:
        return list(self._active.values())

    def _withdraw(self, ticket: str) -> None:
        for job in self._jobs():
            if job.heartbeats.pop(ticket, None) is not None and not job.heartbeats:
                self._drop(job)

    def _stop(self, job: Job) -> None:
        """Its thread ends at its next checkpoint."""
        if run := job.run:
            job.run, run.stopped = None, True
            run.turn.set()
        job.used, job.fraction = 0.0, 0.0

    def _drop(self, job: Job) -> None:
        """Whoever asks again starts a new job."""
        self._stop(job)
        self._turns.remove(job)
        del self._active[job.request]

    def _end(self, job: Job, error: str | None) -> None:
        self._drop(job)
        job.error = error
        job.done.set()

    def _dispatch(self) -> None:
        """Drop the jobs that nobody wants, and hand out any free turns."""
        now, limits = time.monotonic(), self.limits
        for job in self._jobs():
            if now - max(job.heartbeats.values()) > limits.patience:
                self._drop(job)
            elif job.lane == IDLE and not job.running and now - job.since > limits.idle_wait:
                self._end(job, _BUSY)
        order = cast(list[Job], self._turns.order())
        # An overdue job may be compiling, or waiting for a lock that a paused one holds.
        free = limits.running - sum(j.running and now - j.since < limits.overdue for j in order)
        for job in order:
            if free > 0 and not job.running and (job.run or self._start(job)):
                assert job.run is not None
                job.since, free = now, free - 1
                job.run.turn.set()

    def _start(self, job: Job) -> bool:
        """To make room, a paused job may have to start again when its turn comes."""
        started = sum(other.run is not None for other in self._jobs())
        if started >= self.limits.running + self.limits.paused:
            spare = [j for j in cast(list[Job], self._turns.spare()) if j.run and not j.running]
            if not spare:
                return False
            self._stop(spare[0])
        job.run = _Run()
        Thread(target=self._work, args=(job, job.run), daemon=True, name="mams-job").start()
        return True

    def _take_turn(self, job: Job, run: _Run, processor: float) -> None:
        """Give up the turn, and return with the next one, which is often at once."""
        with self._lock:
            if not run.stopped:
                now = time.monotonic()
                self._turns.charge(job, processor - run.processor)
                run.seconds += now - job.since
                run.processor, job.since = processor, now
                if run.seconds > self.limits.seconds:
                    raise TimeoutError
                run.turn.clear()
                self._dispatch()
        while not run.turn.wait(_POLL):
            with self._lock:
                self._dispatch()
        if run.stopped:
            raise _Stopped

    def _compute(self, job: Job, run: _Run) -> Any:
        def note(fraction: float, message: str) -> None:
            if not run.stopped:
                job.fraction, job.message = fraction, message

        def listen(fraction: float, message: str) -> None:
            note(fraction, message)
            self._take_turn(job, run, processor())

        if self._prepare:
            with watch_progress(note):
                self._prepare()
        function, arguments = job.request
        with own_threads() as processor, watch_progress(listen):
            return function(*arguments)

    def _work(self, job: Job, run: _Run) -> None:
        value, size, error = None, 0, None
        lasting = False  # whether the same request would always end the same way
        try:
            with suppress(_Stopped):
                value = self._compute(job, run)
            size, lasting = len(pickle.dumps(value)), True
        except TimeoutError:
            error = (
                f"This needs more than the server's limit of {self.limits.seconds:.0f} seconds. "
                "Use fewer arms or stages, or run the mams command on your own machine."
            )
        except MamsError as refusal:
            error, lasting = str(refusal), True
        except Exception as failure:
            if job.private:
                _log.error("A private job failed with %s", type(failure).__name__)
            else:
                _log.exception("A job failed")
            error = "Something went wrong in this calculation. Your inputs are unchanged."
        with self._lock:
            if not run.stopped:
                job.value, job.size = value, size
                self._end(job, error)
                if lasting and not job.private:
                    self._remember(job)
            self._dispatch()

    def _remember(self, job: Job) -> None:
        self._finished[job.request] = job
        while (
            len(self._finished) > self.limits.cached_results
            or sum(kept.size for kept in self._finished.values()) > self.limits.cached_bytes
        ):
            self._finished.popitem(last=False)
