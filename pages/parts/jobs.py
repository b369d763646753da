"""Running work in the shared pool from a page, with progress and a way to cancel."""

import asyncio
import secrets
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor
from threading import Thread
from typing import Any, TypeVar

import streamlit as st
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

from mams_core.model.errors import MamsError
from mams_core.studies.warmup import warm_up
from pages.parts.pool import Pool
from pages.parts.turns import IDLE, ORDINARY, QUICK

Result = TypeVar("Result")


class Cancelled(Exception):
    """The visitor cancelled this work."""


@st.cache_resource(show_spinner=False)
def _pool() -> Pool:
    """Made at the first visit to any page, which also starts the compiler."""
    Thread(target=warm_up, args=(True,), daemon=True).start()
    pool = Pool(prepare=warm_up)
    _let_downloads_wait(3 * pool.limits.queue)
    return pool


def _let_downloads_wait(count: int) -> None:
    """Each waits in a thread of the server's event loop, which has only six on two cores."""
    if runtime.exists() and isinstance(stopped := runtime.get_instance().stopped, asyncio.Future):
        loop, threads = stopped.get_loop(), ThreadPoolExecutor(count, "mams-download")
        loop.call_soon_threadsafe(loop.set_default_executor, threads)


def start() -> None:
    _pool()


def _visitor() -> str:
    return str(st.session_state.setdefault("visitor", secrets.token_hex(8)))


def _cancel(request: int) -> None:
    st.session_state["cancelled"] = request
    _pool().leave(_visitor())


def resume() -> None:
    st.session_state.pop("cancelled", None)


def compute(
    function: Callable[..., Result],
    *arguments: Hashable,
    quick: bool = False,
    private: bool = False,
) -> Result:
    """`function(*arguments)`, from the cache or the pool. The result is shared: do not change it.

    The page waits here. Any click ends the wait, because Streamlit then runs the page afresh.
    Quick work goes first, until it proves to be long.
    Private work, on a trial's data, is not cached.
    """
    request, pool = (function, arguments), _pool()
    if st.session_state.get("cancelled") == hash(request):
        raise Cancelled
    slot, bar = st.empty(), None
    for job in pool.wait(request, _visitor(), QUICK if quick else ORDINARY, private):
        if job.done.is_set():
            break
        if bar is None:
            with slot.container(horizontal=True, vertical_alignment="bottom"):
                bar = st.progress(0.0)
                st.button(
                    "Cancel", key=f"cancel {hash(request)}", on_click=_cancel, args=(hash(request),)
                )
        place = pool.place(job)
        waiting = f"Waiting for a free worker: number {place} in the queue"
        bar.progress(job.fraction, text=f"{waiting if place else job.message}…")
    slot.empty()
    result: Result = job.result()
    return result


def if_idle(function: Callable[..., Result], *arguments: Hashable) -> Result | None:
    """Like `compute`, for work that the page can do without: None if it fails or must wait.

    It draws nothing, and runs only while the server has no other work.
    """
    try:
        for job in _pool().wait((function, arguments), f"{_visitor()} idle", IDLE):
            _visitor()  # reading the session's state lets Streamlit end this run after a click
            if job.done.is_set():
                result: Result = job.result()
                return result
    except MamsError:
        pass
    return None


def later(
    function: Callable[..., bytes], *arguments: Hashable, quick: bool = False
) -> Callable[[], Any]:
    """The same work for a download button, which calls it outside the page when clicked.

    Each click has its own ticket, so it cancels nothing. Closing the tab cancels it.
    """
    pool, context = _pool(), get_script_run_ctx()
    session = context.session_id if context else ""

    def result() -> Any:
        ticket = secrets.token_hex(8)
        for job in pool.wait((function, arguments), ticket, QUICK if quick else ORDINARY):
            if not job.done.is_set() and _has_left(session):
                pool.leave(ticket)
                raise Cancelled
        return job.result()

    return result


def _has_left(session: str) -> bool:
    return runtime.exists() and not runtime.get_instance().is_active_session(session)
