"""Buttons that take a design elsewhere: its link and its files."""

import html
from collections.abc import Callable, Iterable
from urllib.parse import urlsplit

import streamlit as st

from mams_core.engine.evaluation import evaluate
from mams_core.files.designs import design_bytes, file_stem
from mams_core.files.links import comparison_token, to_token
from mams_core.model.design import Design
from mams_core.present.lay_page import summary_file
from pages.parts import address, jobs, show
from pages.parts.frame import PAGES

MEDIA_TYPES = {
    "csv": "text/csv",
    "json": "application/json",
    "html": "text/html",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
}
# The clipboard interface needs HTTPS or localhost; elsewhere the older command does it.
_COPY_SCRIPT = """<script>
window.mamsCopy ??= (document.addEventListener("click", async (event) => {
  const button = event.target.closest(".mams-copy");
  if (!button) return;
  let copied = true;
  try {
    await navigator.clipboard.writeText(button.dataset.link);
  } catch {
    const box = document.body.appendChild(document.createElement("textarea"));
    box.value = button.dataset.link;
    box.select();
    copied = document.execCommand("copy");
    box.remove();
  }
  button.dataset.label ??= button.textContent;
  if (!copied) return prompt("Copy this link", button.dataset.link);
  button.textContent = "Link copied";
  setTimeout(() => { button.textContent = button.dataset.label; }, 2500);
}), true);
</script>"""


def _root() -> str:
    url = (st.context.url or "").rstrip("/")
    path = urlsplit(url).path.strip("/")
    if path.rpartition("/")[2] in PAGES and path != st.get_option("server.baseUrlPath").strip("/"):
        return url.rpartition("/")[0]
    return url


def link(design: Design) -> str:
    return f"{_root()}/summary?{address.DESIGN}={to_token(design)}"


def comparison_link(designs: Iterable[Design]) -> str:
    return f"{_root()}/compare?{address.KEPT}={comparison_token(designs)}"


def copy_button(url: str, label: str = "Copy link for clinicians") -> None:
    button = f'<button class="mams-copy" data-link="{html.escape(url)}">{label}</button>'
    st.html(button + _COPY_SCRIPT, unsafe_allow_javascript=True, width="content")


def privacy_note(design: Design) -> None:
    note = "Anyone with the link can read the design, names included."
    if urlsplit(link(design)).hostname in ("localhost", "127.0.0.1", "::1"):
        note += " This app is running on your own machine, so the link opens only here: "
        note += "send the summary file from the Share page instead."
    show.text(note, "note")


def file_button(
    label: str,
    design: Design,
    kind: str,
    content: bytes | Callable[[], bytes],
    what: str = "design",
) -> None:
    st.download_button(
        label,
        content,
        f"{file_stem(design).removesuffix('design')}{what}.{kind}",
        MEDIA_TYPES[kind],
        on_click="ignore",
        icon=":material/download:",
    )


def summary_button(label: str, design: Design) -> None:
    file_button(label, design, "html", jobs.later(summary_file, design, quick=True), "summary")


def design_button(design: Design, kind: str) -> None:
    content = jobs.later(_design_file, design, kind, quick=True)
    file_button(f"Design as {kind.upper()}", design, kind, content)


def _design_file(design: Design, kind: str) -> bytes:
    return design_bytes(design, evaluate(design), kind)
