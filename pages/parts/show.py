"""Putting things on a page. Text goes in as escaped HTML, since Markdown would act on a user's."""

import html
import re
from collections.abc import Sequence

import streamlit as st

from mams_core.files.cells import table_csv
from mams_core.model.conduct import CONDUCT_FIELDS
from mams_core.model.design import Design
from mams_core.model.inputs import FIELDS
from mams_core.present.chart import Chart
from mams_core.present.drawing import plotly_figure
from mams_core.present.lay_page import paragraph
from mams_core.present.table import Table

# Messages name an input by its label and then, for the command and Python, in brackets.
_FLAG_NAME = re.compile(r" \[[a-z][a-z_]*[01]?\]")
_INPUT_NAME = re.compile(
    rf" \[({'|'.join([*FIELDS, *CONDUCT_FIELDS])})\]"
)  # safe beside a user's own text


def markup(content: str, style: str = "") -> None:
    """HTML in which the caller has escaped all text. The style "flow" spaces out its parts."""
    st.html(f'<div class="mams {style}">{content}</div>')


def text(content: str, style: str = "") -> None:
    """`style` is a class of the paragraph, such as "lead" or "note"."""
    markup(paragraph(content, style))


def alert(content: str, tone: str = "error") -> None:
    """`tone` is "error", "warning", "success" or "info"."""
    content = _FLAG_NAME.sub("", content) if tone == "error" else _INPUT_NAME.sub("", content)
    role = "alert" if tone in ("error", "warning") else "status"
    markup(f'<p class="alert {tone}" role="{role}">{html.escape(content)}</p>')


def download(table: Table, name: str, design: Design | None = None) -> None:
    """`design` is the one that the table describes, if there is just one."""
    st.download_button(
        "Download CSV",
        lambda: table_csv((table.about(design) if design else table).records),
        f"{name}.csv",
        "text/csv",
        key=f"download {name}",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )


def table(content: Table, name: str = "", design: Design | None = None) -> None:
    """With a name, the table can be downloaded."""
    markup(content.html())
    if name:
        download(content, name, design)


def chart(content: Chart, key: str, height: int = 380) -> None:
    if content.title:
        markup(f"<b>{html.escape(content.title)}</b>")
    st.plotly_chart(plotly_figure(content, height), key=key, config={"displayModeBar": False})


def charts(contents: Sequence[Chart], key: str) -> None:
    """Two abreast on a wide screen."""
    for start in range(0, len(contents), 2):
        for at, column in zip(
            range(start, len(contents)), st.columns(2, gap="large"), strict=False
        ):
            with column:
                chart(contents[at], f"{key} {at}", 350)
