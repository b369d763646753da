"""Threads for the compiled kernels, which release the interpreter lock."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from threading import Lock
from typing import TypeVar

from mams_core.model.kinds import Field, Whole
from mams_core.model.progress import checkpoint, watch_progress

Item = TypeVar("Item")
Result = TypeVar("Result")

_POLL = 0.05  # seconds between checkpoints while a result is awaited
_THREADS = Field("MAMS_THREADS", "Number of threads", Whole(1, 256))


def thread_count() -> int:
    """The environment variable MAMS_THREADS, or else the usable cores, up to 16."""
    if text := os.environ.get(_THREADS.name):
        return int(_THREADS.parse(text))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 16)


class _Threads:
    """They start when first needed, and count the processor time of their tasks."""

    def __init__(self, count: int) -> None:
        self.executor = ThreadPoolExecutor(count, thread_name_prefix="mams-kernel")
        self.seconds, self._lock = 0.0, Lock()

    def timed(self, function: Callable[[Item], Result], item: Item) -> Result:
        start = time.thread_time()
        result = function(item)
        with self._lock:
            self.seconds += time.thread_time() - start
        return result


_own: ContextVar[_Threads | None] = ContextVar("own threads", default=None)


@cache
def _shared(count: int, process: int) -> _Threads:
    """Keyed by process, because a forked child inherits a pool without its threads."""
    return _Threads(count)


@contextmanager
def own_threads() -> Iterator[Callable[[], float]]:
    """Work inside the block never queues behind another caller's.

    Yields a clock of the processor time that it has used, to be read on the calling thread.
    """
    threads, start = _Threads(thread_count()), time.thread_time()
    token = _own.set(threads)
    try:
        yield lambda: time.thread_time() - start + threads.seconds
    finally:
        _own.reset(token)
        threads.executor.shutdown(wait=False, cancel_futures=True)


def in_parallel(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Results in order. `function` must not itself call this.

    Only a few items are queued at a time, so that work soon stops if the caller does. Those that
    have begun then end at their next checkpoint.
    """
    count = thread_count()
    threads = _own.get() or _shared(count, os.getpid())
    pending: deque[Future[Result]] = deque()
    ended = False

    def end_with_caller(fraction: float, message: str) -> None:
        if ended:
            raise CancelledError

    def task(item: Item) -> Result:
        with watch_progress(end_with_caller):
            return threads.timed(function, item)

    def oldest() -> Result:
        checkpoint()
        while not pending[0].done():
            with suppress(TimeoutError):
                pending[0].exception(_POLL)
            checkpoint()
        return pending.popleft().result()

    try:
        for item in items:
            pending.append(threads.executor.submit(task, item))
            if len(pending) > 2 * count:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        ended = True
        for future in pending:
            future.cancel()
