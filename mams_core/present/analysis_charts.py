"""Charts of an analysis."""

from itertools import cycle

import numpy as np

from mams_core.model.analysis import Analysis, Forecast
from mams_core.model.derived import null_benefit
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt
from mams_core.present.bound_charts import bound_series, range_for, statistic_axis
from mams_core.present.chart import DASHES, OURS, SERIES_COLOURS, Chart, Series, analysis_ticks
from mams_core.present.terms import claim_of
from mams_core.present.words import outcome_axis

_SPREAD = 0.4  # of the gap between analyses, over which the arms' points are set apart


def course_chart(analysis: Analysis) -> Chart:
    """Each arm's statistic, on the bounds used so far and those to come."""
    design, looks = analysis.design, analysis.analyses
    trial, later = design.trial, analysis.forecast.efficacy if analysis.forecast else ()
    efficacy = [*(look.efficacy for look in looks), *later]
    futility = [*(look.futility for look in looks), *design.futility[len(looks) : -1], efficacy[-1]]
    heights = np.array([futility[: len(efficacy)], efficacy], float)
    y_range = range_for(trial, heights, [arm.score for look in looks for arm in look.arms])
    series = bound_series(trial, heights, y_range, heights, lambda _: "")
    names = [arm.arm for arm in looks[0].arms]
    offsets = _SPREAD * (np.arange(len(names)) - (len(names) - 1) / 2) / len(names)
    for name, offset, colour, dash in zip(
        names, offsets.tolist(), cycle(SERIES_COLOURS), cycle(DASHES)
    ):
        points = [
            (look.analysis + offset, arm.score)
            for look in looks
            for arm in look.arms
            if arm.arm == name
        ]
        x, y = zip(*points, strict=True)
        series.append(Series(name, x, y, colour, "both", dash))
    series = [each for each in series if each.name]  # the regions show the bounds
    ticks = analysis_ticks(len(efficacy))
    return Chart("", "Analysis", statistic_axis(trial), series, x_ticks=ticks, y_range=y_range)


def forecast_chart(analysis: Analysis, forecast: Forecast) -> Chart:
    trial, (*arms, overall) = analysis.design.trial, forecast.prospects
    x, names = (
        [fmt.on_show(trial, b) for b in forecast.benefits],
        [a.arm for a in analysis.analyses[0].arms],
    )
    series = [
        Series(name, x, arm.curve, colour, dash=dash)
        for name, colour, dash in zip(names, cycle(SERIES_COLOURS), cycle(DASHES))
        for arm in arms
        if arm.arm == name
    ]
    series += [Series("At least one", x, overall.curve, "#808080")] * (len(arms) > 1)
    return Chart(
        "",
        outcome_axis(trial, "True benefit of every treatment still in"),
        f"Chance of being declared {claim_of(trial).effective}",
        series,
        x_marks={"Design": fmt.on_show(trial, trial.delta1)},
        y_range=(0, 1.02),
    )


def forest_chart(analysis: Analysis) -> Chart:
    trial, estimates = analysis.design.trial, analysis.estimates
    rows = list(range(len(estimates), 0, -1))
    series = [
        Series(
            "", [fmt.on_show(trial, each.lower), fmt.on_show(trial, each.upper)], [row, row], OURS
        )
        for each, row in zip(estimates, rows, strict=True)
        if each.lower is not None and each.upper is not None
    ]
    for name, colour, shift in (("plain", OURS, 0), ("adjusted", SERIES_COLOURS[1], 0.22)):
        x = [fmt.on_show(trial, getattr(each, name)) for each in estimates]
        series.append(Series(name.capitalize(), x, [row - shift for row in rows], colour, "points"))
    return Chart(
        "",
        outcome_axis(trial, "Difference from control{}"),
        "",
        series,
        x_marks=_marks(trial),
        y_ticks={row: each.arm for each, row in zip(estimates, rows, strict=True)},
        y_range=(0.2, len(rows) + 0.6),
    )


def _marks(trial: Trial) -> dict[str, float]:
    edge = fmt.on_show(trial, null_benefit(trial)) * (-1 if trial.lower_is_better else 1)
    return {"None": 0.0, "Margin": edge} if trial.margin else {"No difference": 0.0}
