"""Every page and report for a design, as text, with no browser."""

import html
import json
import re

from streamlit.testing.v1 import AppTest

from mams_core import analyse, to_token
from mams_core.files.data.samples import example_csv
from mams_core.present.committee import analysis_file
from mams_core.present.lay_page import summary_file
from mams_core.present.report import report_file
from pages.parts.frame import PAGES
from tests.browser import ROOT


def visible(markup):
    markup = re.sub(r"<(style|script)\b.*?</\1>", " ", markup, flags=re.DOTALL)
    return html.unescape(re.sub(r"<[^>]*>", " ", markup))


def page(design, name):
    """What it says about the design, in its text, headings and charts."""
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=300)
    app.query_params["d"] = to_token(design)
    if name != "design":
        app.switch_page(f"pages/{name}.py")
    app.run()
    if name == "analyse":
        next(b for b in app.button if b.label == "Try a simulated example").click().run()
    assert not app.exception, (name, app.exception)
    markup = " ".join(element.proto.body for element in app.get("html"))
    assert "alert error" not in markup, (name, visible(markup))
    headings = [each.value for kind in ("title", "header", "subheader") for each in app.get(kind)]
    labels = [
        text
        for chart in app.get("plotly_chart")
        for text in re.findall(
            r'"(?:text|name)": "([^"]+)"', json.dumps(json.loads(chart.proto.spec))
        )
    ]
    return " ".join([visible(markup), *headings, *labels])


def everything(design):
    texts = {name: page(design, name) for name in PAGES}
    analysis = analyse(design, example_csv(design))
    files = {
        "report": report_file(design, "html"),
        "summary file": summary_file(design),
        "committee": analysis_file(analysis, "html"),
    }
    return texts | {name: visible(content.decode()) for name, content in files.items()}
