"""One bounded pool of workers for all visitors, with a bounded cache of results.

Identical requests share one job. A job that nobody has asked about lately is cancelled. Some
workers are kept for quick jobs, so that links still open while long searches run.
"""

import logging
import pickle
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from threading import Event, RLock, Thread
from typing import Any

from mams_core.model.errors import MamsError
from mams_core.model.progress import watch_progress

Request = tuple[Callable[..., Any], tuple[Hashable, ...]]

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Limits:
    workers: int = 4
    long_workers: int = 2
    queue: int = 100
    patience: float = 5.0  # seconds without a heartbeat before a job is abandoned
    seconds: float = 300.0  # of work on one request
    cached_results: int = 512
    cached_bytes: int = 64_000_000


class _Abandoned(Exception):
    pass


@dataclass(eq=False)
class Job:
    request: Request
    quick: bool
    private: bool = False  # it holds trial data, so is never kept and its errors are never quoted
    done: Event = field(default_factory=Event)
    heartbeats: dict[str, float] = field(default_factory=dict)  # by visitor
    running: bool = False
    fraction: float = 0.0
    message: str = "Starting"
    value: Any = None
    error: str | None = None
    size: int = 0

    def result(self) -> Any:
        if self.error is not None:
            raise MamsError(self.error)
        return self.value


class Pool:
    def __init__(
        self, limits: Limits | None = None, prepare: Callable[[], None] | None = None
    ) -> None:
        """`prepare` runs before every job, and may report progress."""
        self.limits, self._prepare = limits or Limits(), prepare
        self._lock = RLock()
        self._active: dict[Request, Job] = {}  # waiting or running, oldest first
        self._finished: OrderedDict[Request, Job] = OrderedDict()

    def ask(
        self, request: Request, visitor: str, quick: bool = False, private: bool = False
    ) -> Job:
        """The job for this request, started if need be. Ask again often, to keep it alive."""
        with self._lock:
            if request in self._finished:
                self._finished.move_to_end(request)
                return self._finished[request]
            if request not in self._active:
                self.leave(visitor)  # a visitor waits for one thing at a time
                if sum(job.quick == quick for job in self._active.values()) >= self.limits.queue:
                    raise MamsError("The server is busy. Please try again in a minute.")
                self._active[request] = Job(request, quick, private)
            job = self._active[request]
            job.heartbeats[visitor] = time.monotonic()
            self._dispatch()
            return job

    def leave(self, visitor: str) -> None:
        """The visitor no longer wants what they were waiting for."""
        with self._lock:
            for job in self._active.values():
                job.heartbeats.pop(visitor, None)
            self._dispatch()

    def place(self, job: Job) -> int:
        """The job's place in the queue, from 1; 0 once it has started."""
        with self._lock:
            waiting = [j for j in self._active.values() if not j.running and j.quick == job.quick]
            return waiting.index(job) + 1 if job in waiting else 0

    def wait(
        self, request: Request, visitor: str, quick: bool = False, private: bool = False
    ) -> Iterator[Job]:
        """The job, several times a second, until it is done."""
        job = self.ask(request, visitor, quick, private)
        while not job.done.wait(0.15):
            yield job
            with self._lock:
                job = job if job.done.is_set() else self.ask(request, visitor, quick, private)
        yield job

    def _wanted(self, job: Job) -> bool:
        return any(
            time.monotonic() - beat < self.limits.patience for beat in job.heartbeats.values()
        )

    def _dispatch(self) -> None:
        for job in [job for job in self._active.values() if not job.running]:
            running = [other for other in self._active.values() if other.running]
            room = job.quick or sum(not other.quick for other in running) < self.limits.long_workers
            if not self._wanted(job):
                del self._active[job.request]
            elif room and len(running) < self.limits.workers:
                job.running = True
                Thread(target=self._work, args=(job,), daemon=True, name="mams-job").start()

    def _work(self, job: Job) -> None:
        function, arguments = job.request
        deadline = time.monotonic() + self.limits.seconds

        def listen(fraction: float, message: str) -> None:
            job.fraction, job.message = fraction, message
            with self._lock:
                if not self._wanted(job):
                    del self._active[job.request]  # whoever asks again starts a new job
                    raise _Abandoned
            if time.monotonic() > deadline:
                raise TimeoutError

        lasting = False  # whether the same request would always end the same way
        try:
            with watch_progress(listen):
                if self._prepare:
                    self._prepare()
                job.value = function(*arguments)
            job.size, lasting = len(pickle.dumps(job.value)), True
        except _Abandoned:
            with self._lock:
                self._dispatch()
            return
        except TimeoutError:
            job.error = (
                f"This needs more than the server's limit of {self.limits.seconds:.0f} seconds. "
                "Use fewer arms or stages, or run the mams command on your own machine."
            )
        except MamsError as error:
            job.error, lasting = str(error), True
        except Exception as error:
            if job.private:
                _log.error("A private job failed with %s", type(error).__name__)
            else:
                _log.exception("A job failed")
            job.error = "Something went wrong in this calculation. Your inputs are unchanged."
        with self._lock:
            del self._active[job.request]
            if lasting and not job.private:
                self._remember(job)
            job.done.set()
            self._dispatch()

    def _remember(self, job: Job) -> None:
        self._finished[job.request] = job
        while (
            len(self._finished) > self.limits.cached_results
            or sum(kept.size for kept in self._finished.values()) > self.limits.cached_bytes
        ):
            self._finished.popitem(last=False)
