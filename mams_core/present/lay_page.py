"""The clinician's summary as HTML, for the app and for one small file. All text is escaped here."""

import html
from collections.abc import Sequence
from pathlib import Path

from mams_core.engine import calendar
from mams_core.engine.plan import Plan
from mams_core.model.design import Design
from mams_core.present import lay, tables, words
from mams_core.present.documents import whole_page
from mams_core.present.lay_terms import plain_of
from mams_core.studies.example import example_trial
from mams_core.studies.overview import Outlook, outlook

STYLE = Path(__file__).with_name("content.css")  # for anything inside the class "mams"
_FILE_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b2733; background: #fff; max-width: 46rem;
  margin: 2rem auto; padding: 0 1rem; }
.mams .table { max-height: none; }
@page { margin: 16mm; }
@media print { body { margin: 0; max-width: none; font-size: 10.5pt; } }
"""


def paragraph(content: str, style: str = "") -> str:
    return f'<p class="{style}">{html.escape(content)}</p>' if content else ""


def _section(heading: str, *parts: str) -> str:
    return f"<section><h2>{html.escape(heading)}</h2>{''.join(parts)}</section>"


def opening(design: Design) -> str:
    heading = f"<h1>{html.escape(words.title(design))}</h1>"
    return heading + paragraph(lay.question(design.trial), "lead")


def body(view: Outlook) -> str:
    """Everything between the opening and the example."""
    design, trial = view.design, view.design.trial
    sizes = [_counts(lay.patient_counts(view))]
    sizes += [paragraph(lay.dropout_note(design), "note")] * bool(trial.dropout) + [
        _diagram(design)
    ]
    if design.resizes:
        sizes += [paragraph(lay.resizing(design)), tables.resizing_table(design).html()]
    rules = (
        f'<div class="look"><h3>{html.escape(heading)}</h3>'
        + "".join(paragraph(rule, f"rule {decision}") for decision, rule in lines)
        + "</div>"
        for heading, lines in lay.analyses(design)
    )
    doubt, table = lay.variation(view)
    parts = [
        paragraph(lay.warning(view) or "", "alert error"),
        _section("How many patients?", *sizes),
        _section("How long?", paragraph(lay.duration(view)), _timeline(design))
        if view.calendar
        else "",
        _section("What happens to each treatment?", *rules, paragraph(lay.rule_notes(design))),
        _section("What are the chances?", _chances(view)),
        _section(plain_of(trial).heading, paragraph(doubt), table.html()),
    ]
    return "".join(parts)


def example(design: Design, world: str, number: int) -> str:
    truth, effects = lay.example_worlds(design.trial)[world]
    table, ending = lay.example(design, example_trial(design, effects, number))
    start = (
        f"Suppose that in truth {truth}. Here is one way the trial could go, with invented results."
    )
    return paragraph(start) + table.html() + paragraph(ending)


def summary_file(design: Design) -> bytes:
    """With no script, picture or link to anything else."""
    first = example(design, next(iter(lay.example_worlds(design.trial))), 0)
    content = opening(design) + body(outlook(design)) + _section("An example trial", first)
    style = STYLE.read_text(encoding="utf-8") + _FILE_STYLE
    return whole_page(words.title(design), style, f'<div class="mams">{content}</div>')


def _counts(items: Sequence[tuple[str, str]]) -> str:
    cards = (f"<p><b>{html.escape(value)}</b>{html.escape(label)}</p>" for label, value in items)
    return f'<div class="counts">{"".join(cards)}</div>'


def _diagram(design: Design) -> str:
    trial = design.trial
    heads = ["Stage", *range(1, trial.stages + 1)]
    cells = [f'<span class="head {"arm" * (head == "Stage")}">{head}</span>' for head in heads]
    arms = [(name, design.n_per_arm, "info") for name in trial.arm_labels]
    for name, sizes, tone in [(trial.control_label, design.n_control, "continues"), *arms]:
        cells.append(f'<span class="arm">{html.escape(name)}</span>')
        cells += [
            f'<span class="cell {tone} {"later" * (j > 0)}">{design.to_recruit(size):,}</span>'
            for j, size in enumerate(sizes)
        ]
    columns = f"grid-template-columns: minmax(4.5rem, max-content) repeat({trial.stages}, 1fr)"
    note = "Patients who join each arm in each stage. The results are analysed after every stage."
    note += " A paler stage happens only if that arm is still in." * (trial.stages > 1)
    grid = f'<div class="plan" style="{columns}" tabindex="0">{"".join(cells)}</div>'
    return grid + paragraph(note, "note")


def _timeline(design: Design) -> str:
    trial, months = design.trial, calendar.slowest(Plan.of(design)).months
    rows = []
    for j, month in enumerate(months, 1):
        name = "Final analysis" if j == trial.stages else f"Interim {j}"
        joining, waiting = (100 * span / months[-1] for span in (month - trial.delay, trial.delay))
        rows.append(
            f'<span>{name}</span><span class="track" aria-hidden="true">'
            f'<i class="info" style="width: {joining:.1f}%"></i>'
            f'<i class="warning" style="width: {waiting:.1f}%"></i></span>'
            f"<span>month {month:.0f}</span>"
        )
    note = (
        "If no treatment leaves early."
        if not trial.keep
        else "With as many treatments as can go on."
    )
    note += " Blue: its patients join. Orange: the wait for the last result." * bool(trial.delay)
    return f'<div class="timeline">{"".join(rows)}</div>{paragraph(note, "note")}'


def _chances(view: Outlook) -> str:
    rows = []
    for (share, sentence), tone in zip(
        lay.chances(view), ("effective", "dropped", "info"), strict=False
    ):
        filled = round(100 * share)
        dots = '<i class="on"></i>' * filled + "<i></i>" * (100 - filled)
        picture = f'<div class="dots {tone}" aria-hidden="true">{dots}</div>'
        rows.append(f'<div class="chance">{picture}{paragraph(sentence)}</div>')
    return "".join(rows)
