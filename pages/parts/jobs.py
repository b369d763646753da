"""Running work in the shared pool from a page, with progress and a way to cancel."""

import secrets
from collections.abc import Callable, Hashable
from threading import Thread
from typing import Any, TypeVar

import streamlit as st

from mams_core.studies.warmup import warm_up
from pages.parts.pool import Pool

Result = TypeVar("Result")


class Cancelled(Exception):
    """The visitor cancelled this work."""


@st.cache_resource(show_spinner=False)
def _pool() -> Pool:
    """Made at the first visit to any page, which also starts the compiler."""
    Thread(target=warm_up, args=(True,), daemon=True).start()
    return Pool(prepare=warm_up)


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
    Private work, on a trial's data, is not cached.
    """
    request, pool = (function, arguments), _pool()
    if st.session_state.get("cancelled") == hash(request):
        raise Cancelled
    slot, bar = st.empty(), None
    for job in pool.wait(request, _visitor(), quick, private):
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


def later(function: Callable[..., Any], *arguments: Hashable) -> Callable[[], Any]:
    """The same work for a download button, which calls it outside the page when clicked."""
    pool, visitor = _pool(), f"{_visitor()} download"

    def result() -> Any:
        *_, job = pool.wait((function, arguments), visitor)
        return job.result()

    return result
