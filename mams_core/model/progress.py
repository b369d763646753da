"""Progress reports from long work. A listener cancels the work by raising an exception."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[float, str], None]


class _Watch:
    def __init__(self, listener: Listener) -> None:
        self.listener = listener
        self.fraction = 0.0
        self.message = "Starting"


_watch: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watch_progress(listener: Listener) -> Iterator[None]:
    """Call `listener(fraction, message)` often while work runs inside the block."""
    token = _watch.set(_Watch(listener))
    try:
        yield
    finally:
        _watch.reset(token)


def checkpoint() -> None:
    """Give the listener a chance to cancel."""
    if watch := _watch.get():
        watch.listener(watch.fraction, watch.message)


def report(fraction: float, message: str) -> None:
    """Say what the work is doing. The fraction never moves backwards."""
    if watch := _watch.get():
        watch.fraction = max(watch.fraction, min(fraction, 1.0))
        watch.message = message
    checkpoint()


@contextmanager
def step(done: int, total: int, message: str) -> Iterator[None]:
    """Run one of `total` equal steps; reports from inside it move the bar within that step."""
    outer = _watch.get()

    def scaled(fraction: float, _: str) -> None:
        token = _watch.set(outer)
        try:
            report((done + fraction) / total, message)
        finally:
            _watch.reset(token)

    with watch_progress(scaled):
        checkpoint()
        yield
