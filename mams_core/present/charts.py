"""Charts for the results of studies."""

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from mams_core.engine.scales import bounds_on_every_scale
from mams_core.model.derived import level
from mams_core.model.design import Design
from mams_core.model.rates import rate_range
from mams_core.model.results import Simulation
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt
from mams_core.present.chart import DASHES, OURS, SERIES_COLOURS, Chart, Series, analysis_ticks
from mams_core.present.terms import claim_of
from mams_core.present.words import outcome_axis

if TYPE_CHECKING:
    from pandas import DataFrame

SENSITIVITY_FIGURES = {
    "fwer": "Familywise error rate",
    "power": "Power",
    "ess_null": "Expected size, global null",
    "ess_alt": "Expected size, least favourable",
}


def sensitivity_charts(design: Design, frame: "DataFrame") -> list[Chart]:
    trial = design.trial
    marks = {
        "fwer": {f"α = {trial.alpha:g}": trial.alpha},
        "power": {f"Target {trial.power:g}": trial.power},
    }
    x, axis, places = _unknown_axis(trial)
    if log_x := trial.control_rate is None:
        ticks = np.geomspace(frame[x].min(), frame[x].max(), 5).tolist()
    else:
        frame, ticks = frame.assign(**{x: 100 * frame[x]}), []
    low, high = frame[x].min(), frame[x].max()
    return [
        Chart(
            title,
            axis,
            "Patients" if figure.startswith("ess") else "Chance",
            _by_approach(frame, x, figure),
            y_marks=marks.get(figure, {}),
            x_marks={name: at for name, at in places.items() if low <= at <= high},
            x_ticks={tick: fmt.significant(tick) for tick in ticks},
            # The z-test's error rate runs off the top, so that the other three can be told apart.
            y_range=(0, 2 * max(trial.alpha, frame["fwer"].median())) if figure == "fwer" else None,
            log_x=log_x,
        )
        for figure, title in SENSITIVITY_FIGURES.items()
    ]


def _unknown_axis(trial: Trial) -> tuple[str, str, dict[str, float]]:
    """Its column, its title and the places to mark. A range of SDs is drawn in SDs."""
    ends = "Lowest", "Highest"
    if trial.control_rate is not None:
        places = {name: 100 * rate for name, rate in zip(ends, rate_range(trial), strict=True)}
        return "true_control_rate", "True control rate (%)", places
    if trial.sd_range is not None:
        return (
            "true_sd",
            outcome_axis(trial, "True SD"),
            dict(zip(ends, trial.sd_range, strict=True)),
        )
    title = f"True variance ({trial.units})²" if trial.units else "True variance"
    return "true_variance", title, {"Assumed": trial.sd**2}


def _by_approach(frame: "DataFrame", x: str, y: str) -> list[Series]:
    """The design itself is approach A4, and has the first colour."""
    series = []
    for approach, group in frame.groupby("approach", sort=False):
        style, points = int(str(approach)[1]) % 4, (group[x].tolist(), group[y].tolist())
        series.append(
            Series(group["label"].iloc[0], *points, SERIES_COLOURS[style], dash=DASHES[style])
        )
    return series


def _effect_charts(design: Design, power: list[Series], sizes: list[Series]) -> list[Chart]:
    trial = design.trial
    axis, worthwhile = (
        outcome_axis(trial, "True benefit{}"),
        {"Hoped for" if trial.margin else "Worthwhile": fmt.on_show(trial, trial.delta1)},
    )
    target = {f"Target {trial.power:g}": trial.power}
    return [
        Chart(
            f"Chance of being declared {claim_of(trial).effective}",
            axis,
            "Chance",
            power,
            target,
            worthwhile,
        ),
        Chart("Expected size", axis, "Patients", sizes, x_marks=worthwhile),
    ]


def curve_charts(design: Design, frame: "DataFrame") -> list[Chart]:
    trial = design.trial
    one, every = (frame[frame["effective"] == effective] for effective in ("one", "all"))
    x, alone = fmt.on_show(trial, one["effect"]).tolist(), f"Only {trial.arm_labels[0]} has it"
    power = [Series(alone, x, one["reject_first"].tolist())]
    sizes = [Series(alone, x, one["ess"].tolist())]
    if trial.arms > 1:
        power += [
            Series(
                "All have it: at least one",
                x,
                every["reject_any"].tolist(),
                SERIES_COLOURS[1],
                dash="dash",
            ),
            Series(
                "All have it: every one",
                x,
                every["reject_all"].tolist(),
                SERIES_COLOURS[2],
                dash="dot",
            ),
        ]
        sizes.append(
            Series("All have it", x, every["ess"].tolist(), SERIES_COLOURS[1], dash="dash")
        )
    return _effect_charts(design, power, sizes)


def size_chart(run: Simulation) -> Chart:
    sizes, chances = np.array(run.sizes, float), np.array(run.size_probabilities)
    if len(sizes) > 60:
        chances, edges = np.histogram(sizes, 40, weights=chances)
        sizes = (edges[1:] + edges[:-1]) / 2
    span = np.ptp(sizes)
    width = max(0.7 * np.diff(sizes).min(), span / 100) if span else 0.5
    bars = Series(
        "", sizes.tolist(), chances.tolist(), kind="bars", base=[0] * len(sizes), width=width
    )
    ticks = {size: f"{size:,.0f}" for size in sizes.tolist()} if len(sizes) < 8 else {}
    return Chart(
        "",
        "Total patients analysed",
        "Chance",
        [bars],
        x_marks={"Mean": run.ess},
        x_ticks=ticks,
        y_range=(0, 1.15 * chances.max()),
    )


def strong_chart(design: Design, searched: "DataFrame") -> Chart:
    """The grid, with a line for each number of arms held at no effect."""
    trial = design.trial
    grid, effect = searched[searched["step"] == "grid"], f"effect_{trial.arms}"
    at_zero = grid["arms_at_zero"]
    series = []
    for zeros, colour, dash in zip(
        range(trial.arms - 1, -1, -1), cycle(SERIES_COLOURS), cycle(DASHES)
    ):
        line = grid[(at_zero == zeros) | (at_zero == trial.arms)].sort_values(effect)
        name = f"{zeros} of {trial.arms} {'at the margin' if trial.margin else 'with no effect'}"
        series.append(
            Series(
                name,
                fmt.on_show(trial, line[effect]).tolist(),
                line["fwer"].tolist(),
                colour,
                dash=dash,
            )
        )
    worst = searched[searched["step"] == "worst"]
    series.append(
        Series(
            "Worst case",
            fmt.on_show(trial, worst[effect]).tolist(),
            worst["fwer"].tolist(),
            SERIES_COLOURS[5],
            "points",
        )
    )
    return Chart(
        "",
        outcome_axis(trial, "True benefit of the other treatments"),
        "Familywise error rate" + ", one direction" * (trial.sides == 2),
        series,
        y_marks={f"α{' / 2' * (trial.sides == 2)} = {level(trial):g}": level(trial)},
        y_range=(0, 1.2 * max(level(trial), searched["fwer"].max())),
    )


def comparison_charts(designs: Sequence[Design], curves: Sequence["DataFrame"]) -> list[Chart]:
    bounds, power, sizes = [], [], []
    for design, frame, colour, dash in zip(designs, curves, cycle(SERIES_COLOURS), cycle(DASHES)):
        name, one = design.trial.name, frame[frame["effective"] == "one"]
        recruited = np.cumsum(design.n_per_arm).tolist()
        low, high = bounds_on_every_scale(design).statistic.tolist()
        bounds += [
            Series(name, recruited, high, colour, "both", dash),
            Series("", recruited, low, colour, "both", dash),
        ]
        effects = fmt.on_show(design.trial, one["effect"]).tolist()
        power.append(Series(name, effects, one["reject_first"].tolist(), colour, dash=dash))
        sizes.append(Series(name, effects, one["ess"].tolist(), colour, dash=dash))
    chart = Chart(
        "Efficacy (upper) and futility bounds",
        "Patients per treatment so far",
        "Test statistic",
        bounds,
    )
    return [chart, *_effect_charts(designs[0], power, sizes)]


def _expected_sizes(frame: "DataFrame", x: str, labels: Sequence[str] = ()) -> list[Series]:
    return [
        Series(name, frame[x].tolist(), frame[column].tolist(), colour, "both", dash, labels=labels)
        for name, column, colour, dash in (
            ("Global null", "ess_null", OURS, "solid"),
            ("Least favourable", "ess_alt", SERIES_COLOURS[1], "dash"),
        )
    ]


def weight_chart(frame: "DataFrame") -> Chart:
    """Weights that give the same maximum size share a label."""
    shares = frame["name"].str.split().str[0].groupby(frame["max_n"]).agg(", ".join)
    frame = frame.drop_duplicates("max_n").sort_values("max_n")
    return Chart(
        "", "Maximum size", "Expected size", _expected_sizes(frame, "max_n", shares.tolist())
    )


def stage_chart(frame: "DataFrame", separate_total: int) -> Chart:
    stages = frame["stages"].tolist()
    most = Series("Maximum", stages, frame["max_n"].tolist(), SERIES_COLOURS[2], "both", "dot")
    return Chart(
        f"{frame['stopping'].iloc[0].capitalize()} stopping",
        "Stages",
        "Patients",
        [*_expected_sizes(frame, "stages"), most],
        y_marks={"Separate two-arm trials": separate_total},
        x_ticks=analysis_ticks(max(stages)),
        y_range=(0, 1.1 * max(frame["max_n"].max(), separate_total)),
    )
