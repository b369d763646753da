"""What was read from a trial's data, to be checked before any result."""

import math
from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np

from mams_core.files.data.results import DataReading
from mams_core.model.observed import Blinded, Observed
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt
from mams_core.present.chart import SERIES_COLOURS, Chart, Series
from mams_core.present.table import Table

_STAGE_WIDTH = 0.8  # of the space between two stages, shared by the arms
_MOST_DECIMALS = 12


def data_table(observed: Observed | Blinded, binary: bool = False) -> Table:
    if isinstance(observed, Blinded):
        cells = (f"{observed.n:,}", f"{observed.missing:,}", fmt.significant(observed.sd, 4))
        record = {"n": observed.n, "missing": observed.missing, "sd": observed.sd}
        note = "All the pilot's patients together, whatever their arm."
        return Table(("Patients", "Missing", "SD"), [cells], note, words=0, records=[record])
    stages, decimals = _stages_with_rows(observed), _decimals(observed.n, observed.squares)
    spans = [(str(stage + 1), [stage]) for stage in stages] + [("All", stages)] * (len(stages) > 1)
    rows, records = [], []
    for group, label in enumerate(observed.labels):
        for at, (name, span) in enumerate(spans):
            figures = _figures(observed, span, group, binary)
            rows.append([label * (at == 0), name, *_cells(figures, decimals)])
            records += [{"arm": label, "stage": span[0] + 1, **figures}] * (len(span) == 1)
    columns = [
        "Arm",
        "Stage",
        "Patients",
        "Missing",
        *(("Events", "%") if binary else ("Mean", "SD")),
    ]
    lack = "an outcome or a baseline" if observed.baselines else "an outcome"
    note = f"Patients are those analysed. The missing are left out for want of {lack}."
    return Table(columns, rows, note, words=2, records=records)


def _stages_with_rows(observed: Observed) -> list[int]:
    return np.flatnonzero((observed.n + observed.missing).any(axis=1)).tolist()


def _decimals(n: Any, squares: Any) -> int | None:
    """Enough for three digits of the SD, so that large means can still be told apart."""
    sd = math.sqrt(squares.sum() / max(np.maximum(n - 1, 0).sum(), 1))
    decimals = max(2 - math.floor(math.log10(sd)), 0) if 0 < sd < 1e12 else math.inf
    return int(decimals) if decimals <= _MOST_DECIMALS else None


def _figures(observed: Observed, stages: list[int], group: int, binary: bool) -> dict[str, Any]:
    """For one arm over some stages. A figure that there are too few patients for is NaN."""
    sizes, means = observed.n[stages, group], observed.mean[stages, group]
    n = int(sizes.sum())
    counts = {"n": n, "missing": int(observed.missing[stages, group].sum())}
    if binary:
        events = round(float(sizes @ means))
        return counts | {"events": events, "percent": 100 * events / n if n else math.nan}
    mean = float(sizes / n @ means) if n else math.nan
    squares = observed.squares[stages, group].sum() + sizes @ (means - mean) ** 2
    return counts | {"mean": mean, "sd": math.sqrt(squares / (n - 1)) if n > 1 else math.nan}


def _cells(figures: dict[str, Any], decimals: int | None) -> Iterator[str]:
    for name, value in figures.items():
        places = 1 if name == "percent" else decimals
        if isinstance(value, int):
            yield f"{value:,}"
        elif math.isnan(value):
            yield "–"
        elif places is None:
            yield fmt.significant(value, 6)
        else:
            yield f"{round(value, places) + 0.0:,.{places}f}".replace("-", "−")


def data_chart(reading: DataReading, trial: Trial) -> Chart:
    """A few numbers for each arm and stage, however many patients there are."""
    observed, name = reading.observed, trial.outcome or "Outcome"
    axis = f"{name} ({trial.units})" if trial.units else name
    if isinstance(observed, Blinded):
        return _pilot_chart(reading, observed, trial, axis)
    stages, width = _stages_with_rows(observed), _STAGE_WIDTH / len(observed.labels)
    series = []
    for group, colour in zip(range(len(observed.labels)), cycle(SERIES_COLOURS)):
        present = [stage for stage in stages if observed.n[stage, group]]
        x = [stage + 1 + (group + 0.5) * width - _STAGE_WIDTH / 2 for stage in present]
        if present:
            series += _arm_series(reading, observed, (present, group), x, colour, 0.7 * width)
    ticks: dict[float, str] = {stage + 1: f"Stage {stage + 1}" for stage in stages}
    if len(stages) > 4:  # or they collide on a phone
        ticks = {at: str(at) for at in ticks}
    x_label = "Stage" * (len(stages) > 4)
    if reading.binary:
        top = max(110 * float(observed.mean.max()), 1)
        title = "Patients with an event"
        return Chart(title, x_label, "Percentage", series, x_ticks=ticks, y_range=(0, top))
    title = "Mean (dot), middle half (box) and range (line)"
    if reading.quartiles is None:
        title = "Mean (dot) and one SD either side (line)"
    return Chart(title, x_label, axis, series, x_ticks=ticks)


def _arm_series(
    reading: DataReading,
    observed: Observed,
    cells: tuple[list[int], int],
    x: list[float],
    colour: str,
    width: float,
) -> list[Series]:
    """The arm's label goes in the legend, where it is kept as text. An axis would read markup."""
    label, means = observed.labels[cells[1]], observed.mean[cells]
    if reading.binary:
        return [
            Series(label, x, (100 * means).tolist(), colour, "bars", base=[0] * len(x), width=width)
        ]
    if reading.quartiles is None:
        sds = np.sqrt(observed.squares[cells] / np.maximum(observed.n[cells] - 1, 1))
        least, most, low, high = means - sds, means + sds, means, means
    else:
        least, low, _, high, most = reading.quartiles[cells].T
    ends = np.column_stack((least, most, np.full(len(x), np.nan))).ravel()
    return [  # a box of no height still makes room for the arm
        Series("", x, high.tolist(), colour, "bars", base=low.tolist(), width=width, faint=True),
        Series("", np.repeat(x, 3).tolist(), ends.tolist(), colour),
        Series(label, x, means.tolist(), colour, "points"),
    ]


def _pilot_chart(reading: DataReading, pilot: Blinded, trial: Trial, axis: str) -> Chart:
    if reading.histogram is None:
        return Chart(
            "The pilot's SD beside the assumed one",
            "",
            f"SD ({trial.units})" if trial.units else "SD",
            [Series("", [1, 2], [trial.sd, pilot.sd], kind="bars", base=[0, 0])],
            x_ticks={1: "Assumed", 2: "Pilot"},
        )
    counts, edges = reading.histogram
    bars = Series(
        "",
        ((edges[1:] + edges[:-1]) / 2).tolist(),
        counts.tolist(),
        kind="bars",
        base=[0] * len(counts),
        width=0.9 * float(edges[1] - edges[0]),
    )
    return Chart("The pilot's outcomes", axis, "Patients", [bars])
