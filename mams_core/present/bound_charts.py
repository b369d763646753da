"""Charts of a design's own rule: its bounds, and its timeline."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from mams_core.engine import calendar
from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.engine.scales import bounds_as_z, bounds_on_every_scale
from mams_core.model.design import Design
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt
from mams_core.present.chart import (
    DECISION_COLOURS,
    OURS,
    SERIES_COLOURS,
    Chart,
    Series,
    analysis_ticks,
)
from mams_core.present.terms import claim_of, sided, terms_of
from mams_core.present.words import outcome_axis

_P_TICKS = (0.999, 0.99, 0.9, 0.5, 0.1, 0.01, 0.001, 1e-4, 1e-6, 1e-9, 1e-15)


def scale_names(trial: Trial) -> dict[str, str]:
    difference = terms_of(trial).differences.replace("differences", "Difference")
    return {"statistic": "Statistic", "p_value": "Nominal p", "difference": difference}


def statistic_axis(trial: Trial) -> str:
    terms = terms_of(trial)
    return (
        "z scale"
        if trial.statistic in ("z", "quantile")
        else f"{terms.statistic} statistic".replace("score", "Score")
    )


def boundary_chart(design: Design, scale: str = "statistic") -> Chart:
    trial, shown = design.trial, getattr(bounds_on_every_scale(design), scale)
    shown = fmt.on_show(trial, shown) if scale == "difference" else shown
    # p-values are placed on the normal scale, which spreads out the small ones.
    heights = bounds_as_z(design) if scale == "p_value" else shown
    label = {"statistic": fmt.bound, "p_value": fmt.p_value, "difference": fmt.significant}[scale]
    y_label = {
        "statistic": statistic_axis(trial),
        "p_value": f"{sided(trial).capitalize()} nominal p-value",
        "difference": outcome_axis(trial, "Approximate difference{}"),
    }[scale]
    y_range = range_for(trial, heights)
    ends = y_range[::-1] if scale == "difference" and trial.lower_is_better else y_range
    series = bound_series(trial, heights, ends, shown, label)
    ticks: dict[float, str] = {}
    for p in _P_TICKS if scale == "p_value" else ():
        z = float(-ndtri(p / trial.sides))
        places = (z,) if trial.sides == 1 else (z, -z) * (p <= 0.5)
        ticks |= {at: f"{p:g}" for at in places if y_range[0] <= at <= y_range[1]}
    x_ticks = analysis_ticks(trial.stages)
    return Chart("", "Analysis", y_label, series, x_ticks=x_ticks, y_ticks=ticks, y_range=y_range)


def range_for(trial: Trial, heights: Array, points: Sequence[float] = ()) -> tuple[float, float]:
    values = [0, *heights.ravel(), *(-heights[1] if trial.sides == 2 else ()), *points]
    least, most = np.nanmin(values), np.nanmax(values)
    margin = 0.25 * (most - least) or 1
    return float(least - margin), float(most + margin)


def bound_series(
    trial: Trial,
    heights: Array,
    ends: tuple[float, float],
    shown: Array,
    label: Callable[[float], str],
) -> list[Series]:
    """heights, shown: (2, analyses), futility first; NaN if off. ends: the worst, then the best."""
    (worst, best), claim, count = ends, claim_of(trial), heights.shape[1]
    x, edge = list(range(1, count + 1)), np.full(count, worst)
    harm = np.nan_to_num(-heights[1], nan=worst) if trial.sides == 2 else edge
    low, high = np.nan_to_num(heights[0], nan=worst), np.nan_to_num(heights[1], nan=best)
    low = np.maximum(low, harm) if worst < best else np.minimum(low, harm)
    drop = "Drop (non-binding at an interim)" if trial.non_binding else "Drop (binding)"
    regions = (
        (f"Declare {claim.effective}", "effective", high, np.full(count, best)),
        ("Continue" + " if among the best" * bool(trial.keep), "continues", low, high),
        (
            "Not shown" + " to work" * (not trial.margin)
            if np.isnan(heights[0, : trial.stages - 1]).all()
            else drop,
            "dropped",
            harm,
            low,
        ),
        ("Worse than control", "worse", edge, harm),
    )
    series = [
        Series(
            name,
            x,
            top.tolist(),
            DECISION_COLOURS[decision],
            "bars",
            base=base.tolist(),
            width=0.8,
            faint=True,
        )
        for name, decision, base, top in regions
        if (base != top).any()
    ]
    for side, decision in enumerate(("dropped", "effective")):
        labels = ["" if math.isnan(value) else label(value) for value in shown[side].tolist()]
        labels[-1] *= side
        if count > 5:  # every other one, or they collide on a phone
            labels[-2::-2] = [""] * (count // 2)
        below, colour = (side == 0) == (worst < best), DECISION_COLOURS[decision]
        series.append(
            Series("", x, heights[side].tolist(), colour, "both", labels=labels, label_below=below)
        )
    if trial.sides == 2:
        series.append(Series("", x, (-heights[1]).tolist(), DECISION_COLOURS["worse"], "both"))
    return series


def timeline_chart(design: Design) -> Chart:
    """For a design with a recruitment rate, with every arm in that can be."""
    trial, line = design.trial, calendar.slowest(Plan.of(design))
    rate, end = trial.recruitment_rate or 1, float(line.months[-1])
    most = float(calendar.recruited_by_analysis(trial, line)[-1])
    series = [Series("Recruited", [0, most / rate, end], [0, most, most], OURS)]
    if trial.delay:
        months = [0, trial.delay, most / rate + trial.delay]
        series.append(Series("Followed up", months, [0, 0, most], SERIES_COLOURS[1], dash="dash"))
    at = line.months.tolist()
    heights = np.minimum(rate * (line.months - trial.delay), most).tolist()
    labels = [str(j) for j in range(1, trial.stages + 1)]
    series.append(
        Series(
            "Analyses", at, heights, SERIES_COLOURS[2], "points", labels=labels, label_below=True
        )
    )
    return Chart("", "Months from the first patient", "Patients", series, y_range=(0, 1.1 * most))
