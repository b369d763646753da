"""Navigation, style and error handling around every page."""

from contextvars import ContextVar
from pathlib import Path
from typing import Any

import streamlit as st

from mams_core.model.errors import MamsError
from mams_core.present.lay_page import STYLE
from pages.parts import address, jobs, privacy, session, show

# By file name, which is also the route. Routes are in people's links, so they never change.
PAGES = {
    "design": "Design",
    "sensitivity": "Sensitivity",
    "characteristics": "Characteristics",
    "strong_control": "Strong control",
    "compare": "Compare",
    "analyse": "Analyse",
    "summary": "Clinician's summary",
    "share": "Share",
    "method": "Method",
}
_BY_WORK = {
    "Design": ("design", "compare"),
    "Check": ("sensitivity", "characteristics", "strong_control", "method"),
    "Share": ("summary", "share"),
    "Analyse": ("analyse",),
}
_HERE = Path(__file__).resolve().parent
_STYLE = "".join(path.read_text(encoding="utf-8") for path in (STYLE, _HERE / "style.css"))
_inside = ContextVar("inside the frame", default=False)


def _page(name: str) -> Any:
    hidden = name == "analyse" and privacy.is_switched_off()  # its route still says why
    path = _HERE.parent / f"{name}.py"
    return st.Page(path, title=PAGES[name], visibility="hidden" if hidden else "visible")


def run() -> None:
    st.set_page_config(page_title="MAMS Designer", page_icon=_HERE / "icon.png", layout="wide")
    # The first page is served at the root, and a hidden page leads its own route there.
    home = st.Page(_HERE.parent / "design.py", title=PAGES["design"], url_path="home", default=True)
    pages = {
        work: [home if name == "design" else _page(name) for name in names]
        for work, names in _BY_WORK.items()
    }
    pages["Design"].append(
        st.Page(lambda: st.switch_page(home), url_path="design", visibility="hidden")
    )
    page = st.navigation(pages, position="top")
    st.html(f"<style>{_STYLE}</style>")
    jobs.start()
    with st.container():  # always one element, so that the page below keeps its place
        address.read(session.adopt)
        if "bad link" in st.session_state:
            show.alert(st.session_state["bad link"])
    address.write()
    token = _inside.set(True)
    try:
        page.run()
    except jobs.Cancelled:
        show.alert("The calculation was cancelled.", "info")
        st.button("Start it again", on_click=jobs.resume)
    except MamsError as error:
        show.alert(str(error))
    finally:
        _inside.reset(token)


def enter() -> None:
    """Every page starts with this.

    On a new server, Streamlit answers a link to a page by running that page's file without app.py.
    """
    if not _inside.get():
        run()
        st.stop()
