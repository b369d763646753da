"""Keeping a trial's unblinded data off the disk and out of the log, and saying where they go."""

import ipaddress
import logging
import os
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import streamlit as st
from starlette.formparsers import MultiPartParser
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.scriptrunner import get_script_run_ctx

from mams_core.model.errors import MamsError
from pages.parts import jobs, show

SWITCHED_OFF = (
    "This server does not take trial data. To analyse a trial, download its design from the Share "
    "page and run MAMS Designer on your own computer."
)
_HOSTED = (
    "Trial data are unblinded, and this app is running on a server. What you give it is sent there "
    "and held in memory, for your session alone, until you press Forget the data or the server "
    "discards the session. The app puts none of it in a link, a log or a file, but whoever runs "
    "the server could see it. For a real trial, run MAMS Designer on your own computer."
)
_LOCAL = (
    "Trial data are unblinded. They stay in this computer's memory, and go into no link, log or "
    "file."
)


def is_switched_off() -> bool:
    return os.environ.get("MAMS_ANALYSE", "").strip().lower() in ("off", "0", "no", "false")


def is_loopback(url: str | None) -> bool:
    """An address that is not known is taken to be a hosted one."""
    try:
        host = urlsplit(url or "").hostname or ""
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def privacy_notice() -> None:
    if is_loopback(st.context.url):
        show.text(_LOCAL, "note")
    else:
        show.alert(_HOSTED, "warning")


def keep_uploads_in_memory() -> None:
    """The server would pass an upload above 1 MB through a temporary file."""
    largest = (st.get_option("server.maxUploadSize") + 2) * 2**20  # it stops reading before this
    MultiPartParser.spool_max_size = largest


def release_upload(file_id: str) -> None:
    """Streamlit would hold the file until the session ends."""
    context = get_script_run_ctx()
    if context and isinstance(context.uploaded_file_mgr, MemoryUploadedFileManager):
        context.uploaded_file_mgr.remove_file(context.session_id, file_id)


@contextmanager
def unlogged() -> Iterator[None]:
    """An unexpected error's message may quote the data, so only its kind and place are logged."""
    try:
        yield
    except (MamsError, jobs.Cancelled):
        raise  # the frame shows these, and logs nothing
    except Exception as error:
        place = "".join(traceback.format_tb(error.__traceback__))
        logging.getLogger(__name__).error(
            "%s while handling trial data. Its message is withheld.\n%s",
            type(error).__name__,
            place,
        )
        show.alert("Something unexpected went wrong with these data, so nothing more is shown.")
        st.stop()
