"""A chart, described once and drawn by Plotly on pages and by Matplotlib in reports."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

# Okabe and Ito's colour-blind-safe palette. Green, vermilion and grey always mean these decisions.
DECISION_COLOURS = {
    "effective": "#009E73",
    "continues": "#999999",
    "dropped": "#D55E00",
    "worse": "#7B3294",
}
OURS = "#1F86C8"
SERIES_COLOURS = (OURS, "#E69F00", "#CC79A7", "#8E7CC3", "#56B4E9", "#A6761D")
DASHES = ("solid", "dash", "dot", "dashdot")


@dataclass(frozen=True)
class Series:
    """`kind` is "line", "points", "both", or "bars", which run from `base` to y."""

    name: str
    x: Sequence[float]
    y: Sequence[float]
    colour: str = OURS
    kind: str = "line"
    dash: str = "solid"
    base: Sequence[float] = ()
    labels: Sequence[str] = ()
    label_below: bool = False
    width: float = 0.6
    faint: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    y_marks: Mapping[str, float] = field(default_factory=dict)
    x_marks: Mapping[str, float] = field(default_factory=dict)
    x_ticks: Mapping[float, str] = field(default_factory=dict)
    y_ticks: Mapping[float, str] = field(default_factory=dict)
    y_range: tuple[float, float] | None = None
    log_x: bool = False


def analysis_ticks(stages: int) -> dict[float, str]:
    return {j: str(j) for j in range(1, stages + 1)}
