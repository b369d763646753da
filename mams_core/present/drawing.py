"""A Chart as a Plotly figure or a PNG image. Neither lets a user's text act as markup."""

import html
import io
import math
import textwrap
from typing import Any

from mams_core.model.progress import checkpoint
from mams_core.present import fonts
from mams_core.present.chart import OURS, Chart, Series

_MARK = "#808080"
_MODES = {"line": "lines", "points": "markers", "both": "lines+markers"}
_LINE_STYLES = {"solid": "-", "dash": "--", "dot": ":", "dashdot": "-."}


def _safe(text: str, width: int = 48) -> str:
    return "<br>".join(html.escape(line, quote=False) for line in textwrap.wrap(text, width))


def _line_width(series: Series) -> float:
    return 3 if series.colour == OURS else 2


def _trace(series: Series) -> dict[str, Any]:
    trace: dict[str, Any] = {
        "name": _safe(series.name),
        "showlegend": bool(series.name),
        "x": list(series.x),
        "hovertemplate": "%{x:.4~g}, %{y:.3~g}" + "<extra></extra>" * (not series.name),
    }
    if series.kind == "bars":
        return (
            trace
            | {
                "type": "bar",
                "base": list(series.base),
                "y": [top - base for top, base in zip(series.y, series.base, strict=True)],
                "width": series.width,
                "marker": {"color": series.colour, "opacity": 0.3 if series.faint else 1},
            }
            | ({"hoverinfo": "skip", "hovertemplate": None} if series.faint else {})
        )
    if series.labels:
        trace |= {"text": [_safe(label) for label in series.labels], "cliponaxis": False}
        trace |= {"textposition": "bottom center" if series.label_below else "top center"}
        trace |= {"hoverinfo": "skip", "hovertemplate": None}
    return trace | {
        "type": "scatter",
        "y": [None if math.isnan(value) else value for value in series.y],
        "mode": _MODES[series.kind] + "+text" * bool(series.labels),
        "line": {"color": series.colour, "dash": series.dash, "width": _line_width(series)},
        "marker": {"color": series.colour, "size": 13 if series.kind == "points" else 8},
    }


def plotly_figure(chart: Chart, height: int = 380) -> dict[str, Any]:
    """The figure as a plain dictionary, which is much quicker to build than Plotly's classes."""

    def axis(label: str, ticks: Any) -> dict[str, Any]:
        fixed = (
            {"tickvals": list(ticks), "ticktext": [_safe(text, 18) for text in ticks.values()]}
            if ticks
            else {}
        )
        return {
            "title": {"text": _safe(label, 40)},
            "fixedrange": True,
            "zeroline": False,
            "exponentformat": "e",
        } | fixed

    line = {"type": "line", "line": {"color": _MARK, "width": 1, "dash": "dash"}}
    label = {"showarrow": False, "xanchor": "left", "yanchor": "bottom", "font": {"size": 12}}
    shapes, labels = [], []
    for text, y in chart.y_marks.items():
        shapes.append(line | {"xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y})
        labels.append(label | {"text": _safe(text), "xref": "paper", "x": 0, "y": y, "yshift": 3})
    for text, x in chart.x_marks.items():
        shapes.append(line | {"yref": "paper", "y0": 0, "y1": 1, "x0": x, "x1": x})
        at = math.log10(x) if chart.log_x else x
        end = {"y": 1, "yanchor": "top"} if chart.series[0].kind == "bars" else {"y": 0}
        labels.append(label | end | {"yref": "paper", "text": _safe(text), "x": at})
    layout = {
        "height": height,
        "margin": {"l": 10, "r": 10, "t": 10, "b": 10},
        "barmode": "overlay",
        "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.01, "x": 0},
        "xaxis": axis(chart.x_label, chart.x_ticks) | {"type": "log" if chart.log_x else "linear"},
        "yaxis": axis(chart.y_label, chart.y_ticks) | {"range": chart.y_range},
        "shapes": shapes,
        "annotations": labels,
    }
    return {"data": [_trace(series) for series in chart.series], "layout": layout}


def png(charts: list[Chart]) -> bytes:
    """One chart, or several two abreast, with one legend if they share their lines."""
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    checkpoint()
    columns, rows = min(len(charts), 2), (len(charts) + 1) // 2
    image = io.BytesIO()
    with fonts.LOCK:
        figure = Figure(figsize=(7, 0.7 + 2.1 * rows), layout="constrained")
        panels = figure.subplots(rows, columns, squeeze=False).ravel()
        drawn = [_draw(axes, chart) for axes, chart in zip(panels, charts, strict=True)]
        legends = [{_literal(name): artist for name, artist in pairs if name} for pairs in drawn]
        style: dict[str, Any] = {"frameon": False, "fontsize": 8}
        if all(list(legend) == list(legends[0]) for legend in legends):
            place: dict[str, Any] = {"loc": "outside lower center", "ncols": 2 + (columns == 1)}
            figure.legend(legends[0].values(), legends[0], **style | place)
        else:
            for axes, legend in zip(panels, legends, strict=True):
                place = {"loc": "upper left", "bbox_to_anchor": (0, -0.35)}
                axes.legend(legend.values(), legend, **style | place)
        for text in figure.findobj(Text):
            if families := fonts.families_for(text.get_text()):
                text.set_fontfamily(families)
        figure.savefig(
            image, format="png", dpi=150, bbox_inches="tight", metadata={"Software": None}
        )
    return image.getvalue()


def _literal(text: str) -> str:
    """Dollar signs would start Matplotlib's mathematics."""
    return textwrap.fill(text, 44).replace("$", r"\$")


def _draw(axes: Any, chart: Chart) -> list[tuple[str, Any]]:
    artists = []
    for series in chart.series:
        if series.kind == "bars":
            heights = [top - base for top, base in zip(series.y, series.base, strict=True)]
            alpha = 0.3 if series.faint else 1
            artist = axes.bar(
                series.x, heights, series.width, series.base, color=series.colour, alpha=alpha
            )
        else:
            (artist,) = axes.plot(
                series.x,
                series.y,
                color=series.colour,
                linestyle="" if series.kind == "points" else _LINE_STYLES[series.dash],
                linewidth=0.7 * _line_width(series),
                marker="" if series.kind == "line" else "o",
            )
        artists.append((series.name, artist))
        offset = (0, -13 if series.label_below else 6)
        for x, y, text in zip(series.x, series.y, series.labels, strict=False):
            axes.annotate(text, (x, y), offset, textcoords="offset points", ha="center", fontsize=8)
    if chart.log_x:
        axes.set_xscale("log")
        axes.minorticks_off()
    mark = {"color": _MARK, "linewidth": 0.8, "linestyle": "--"}
    for text, y in chart.y_marks.items():
        axes.axhline(y, **mark)
        axes.text(0.01, y, text, transform=axes.get_yaxis_transform(), va="bottom", fontsize=8)
    for text, x in chart.x_marks.items():
        axes.axvline(x, **mark)
        axes.text(x, 0.02, f" {text}", transform=axes.get_xaxis_transform(), fontsize=8)
    for axis, label, ticks in (
        (axes.xaxis, chart.x_label, chart.x_ticks),
        (axes.yaxis, chart.y_label, chart.y_ticks),
    ):
        axis.set_label_text(_literal(label), fontsize=9)
        if ticks:
            axis.set_ticks(list(ticks), [*map(_literal, ticks.values())])
    axes.set_ylim(chart.y_range)
    axes.set_title(_literal(chart.title), fontsize=10)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
    return artists
