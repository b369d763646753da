"""One pool of threads for the compiled kernels, which release the interpreter lock."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from mams_core.model.kinds import Field, Whole
from mams_core.model.progress import checkpoint

Item = TypeVar("Item")
Result = TypeVar("Result")

_THREADS = Field("MAMS_THREADS", "Number of threads", Whole(1, 256))


def thread_count() -> int:
    """The environment variable MAMS_THREADS, or else the usable cores, up to 16."""
    if text := os.environ.get(_THREADS.name):
        return int(_THREADS.parse(text))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 16)


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Keyed by process, because a forked child inherits a pool without its threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix="mams-kernel")


def in_parallel(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Results in order. `function` must not itself call this.

    Only a few items are queued at a time, so that callers take turns and cancelling is prompt.
    """
    threads = thread_count()
    pool = _pool(threads, os.getpid())
    pending: deque[Future[Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * threads:
                checkpoint()
                yield pending.popleft().result()
        while pending:
            checkpoint()
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
