"""Files to start from: a simulated example of a design's data, and a blank template."""

import math
from typing import Any

import numpy as np

from mams_core.files.cells import csv_bytes, guarded
from mams_core.files.data.expected import Expected
from mams_core.files.data.table import Array
from mams_core.model.design import Design
from mams_core.model.trial import Trial

_NOTE = "Simulated: not from a trial"  # on every row, so that it survives sorting and copying
_MOST_PATIENTS = 100_000


def _labels(trial: Trial) -> list[str]:
    return [guarded(label) for label in (trial.control_label, *trial.arm_labels)]


def template_csv(design: Design) -> bytes:
    """The columns, and a row that shows each arm's label."""
    blanks = {"outcome": ""} | ({"baseline": ""} if Expected.of(design).needs_baseline else {})
    return csv_bytes(
        [{"patient": "", "arm": label, "stage": 1, **blanks} for label in _labels(design.trial)]
    )


def example_csv(design: Design) -> bytes:
    """Stage 1 as planned, with the worthwhile effect on the first treatment.

    The others have the uninteresting effect, and the expected dropouts have no outcome. A stage of
    more than 100,000 patients is scaled down.
    """
    trial, rng = design.trial, np.random.default_rng(design.trial.seed)
    analysed = np.array([design.n_control[0], *[design.n_per_arm[0]] * trial.arms])
    shrink = min(_MOST_PATIENTS * (1 - trial.dropout) / analysed.sum(), 1)
    analysed = np.ceil(analysed * shrink).astype(int)
    recruited = [design.to_recruit(n) for n in analysed.tolist()]
    order = rng.permutation(sum(recruited))
    groups = np.repeat(np.arange(trial.arms + 1), recruited)[order]
    stayed = np.concatenate([np.arange(m) < n for m, n in zip(recruited, analysed, strict=True)])
    columns = _drawn(trial, groups, rng)
    columns["outcome"] = np.where(stayed[order], columns["outcome"], "").tolist()
    labels, digits = _labels(trial), len(str(len(groups)))
    return csv_bytes(
        [
            {"patient": f"SIM{at + 1:0{digits}}", "arm": labels[group], "stage": 1}
            | {name: values[at] for name, values in columns.items()}
            | {"note": _NOTE}
            for at, group in enumerate(groups.tolist())
        ]
    )


def _drawn(trial: Trial, groups: Array, rng: np.random.Generator) -> dict[str, Any]:
    """The outcomes, and any baselines, as text."""
    benefits = np.array([0, trial.delta1, *[trial.delta0] * (trial.arms - 1)])
    effects = (-benefits if trial.lower_is_better else benefits)[groups]
    if trial.control_rate is not None:
        rates = trial.control_rate + effects
        return {"outcome": np.where(rng.random(len(groups)) < rates, "1", "0").tolist()}
    before, noise = rng.standard_normal((2, len(groups)))
    rho = trial.baseline_correlation or 0
    sds = np.where(groups > 0, trial.treatment_sd or trial.sd, trial.sd)
    values = {"outcome": effects + sds * (rho * before + math.sqrt(1 - rho**2) * noise)}
    if trial.baseline_correlation is not None:
        values["baseline"] = trial.sd * before
    decimals = 2 - math.floor(math.log10(trial.sd))
    return {
        name: [f"{round(value, decimals) + 0.0:.15g}" for value in column.tolist()]
        for name, column in values.items()
    }
