"""A table of text for people to read. Pages, reports and the command all draw the same ones."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mams_core.model.design import Design
from mams_core.present import words


@dataclass(frozen=True)
class Table:
    """The first `words` columns are aligned left. `records` are its numbers, for a CSV."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    words: int = 1
    records: Sequence[Mapping[Any, Any]] = field(default=(), repr=False)

    def about(self, design: Design) -> "Table":
        """With columns that say which design the records describe, for when they travel alone."""
        trial = design.trial
        labels = {"design_name": trial.name, "outcome": trial.outcome, "units": trial.units}
        labels = {name: text for name, text in labels.items() if text}
        labels["futility_kind"] = words.futility_kind(design)
        return replace(self, records=[{**record, **labels} for record in self.records])

    def html(self) -> str:
        styles = ["words" if i < self.words else "figure" for i in range(len(self.columns))]

        def row(cells: Sequence[str], tag: str) -> str:
            pairs = zip(styles, map(html.escape, cells), strict=True)
            shown = ((s, tag if c else "td", c) for s, c in pairs)  # a header must have text
            return "<tr>" + "".join(f'<{t} class="{s}">{c}</{t}>' for s, t, c in shown) + "</tr>"

        body = "".join(row(cells, "td") for cells in self.rows)
        note = f'<p class="note">{html.escape(self.note)}</p>' if self.note else ""
        if len(self.columns) > 5:  # a page's style shows this on a phone
            note = f'<p class="note sideways">Scroll the table sideways for more.</p>{note}'
        width = " narrow" * (len(self.columns) < 3) + " wide" * (len(self.columns) > 6)
        return (
            f'<div class="table{width}" tabindex="0"><table>'
            f"<thead>{row(self.columns, 'th')}</thead><tbody>{body}</tbody></table></div>{note}"
        )

    def text(self) -> str:
        lines = [self.columns, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(
            "  ".join(
                cell.ljust(width) if i < self.words else cell.rjust(width)
                for i, (cell, width) in enumerate(zip(cells, widths, strict=True))
            ).rstrip()
            for cells in [self.columns, ["-" * width for width in widths], *self.rows]
        )
