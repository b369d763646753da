"""What happens if the outcome is not normal with one common SD."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mams_core.engine.draws import stream
from mams_core.engine.evaluation import headline_figures
from mams_core.engine.figures import tallied
from mams_core.engine.patients import DISTRIBUTIONS, patient_batches
from mams_core.engine.plan import Plan
from mams_core.engine.sampling import Sampler
from mams_core.engine.scenarios import Scenarios
from mams_core.engine.simulation import checked_sds
from mams_core.model.design import Design
from mams_core.model.progress import step
from mams_core.studies.common import CURVE_REPLICATES, columns

_PATIENT_BUDGET = 50_000_000
LARGEST_PATIENT_LEVEL_TRIAL = 50_000
_WIDER = 1.5


def robustness(design: Design, sds: Sequence[float] | None = None) -> pd.DataFrame:
    """FWER, power and expected sizes with unequal SDs, skew and heavy tails.

    `sds` adds a row with these SDs for control and then each arm. Skew and heavy tails need a draw
    for every patient, so larger trials get fewer replicates, and those above 50,000 patients none.
    """
    trial = design.trial
    sd, wide, arms = trial.sd, _WIDER * trial.sd, trial.arms
    cases = [
        ("Normal, as assumed", "normal", [sd] * (arms + 1)),
        (f"SD {_WIDER} times as large on control", "normal", [wide] + [sd] * arms),
        (f"SD {_WIDER} times as large on every treatment", "normal", [sd] + [wide] * arms),
    ]
    if arms > 1:
        name = f"SD {_WIDER} times as large on {trial.arm_labels[0]}"
        cases.append((name, "normal", [sd, wide] + [sd] * (arms - 1)))
    if sds is not None:
        cases.append(("Your SDs", "normal", list(checked_sds(trial, sds))))
    if design.max_n <= LARGEST_PATIENT_LEVEL_TRIAL:
        cases += [(DISTRIBUTIONS[d], d, [sd] * (arms + 1)) for d in ("skewed", "heavy-tailed")]

    rows, adherence = [], headline_figures(design).adherence
    for done, (name, distribution, spreads) in enumerate(cases):
        replicates = CURVE_REPLICATES
        if distribution != "normal":
            replicates = min(replicates, max(_PATIENT_BUDGET // design.max_n, 2000))
        scenarios = Scenarios.of(trial, adherence, spreads[0])
        sampler = Sampler(Plan.of(design), scenarios.listed())
        relative, key = np.array(spreads) / spreads[0], stream("robustness", trial.seed)
        with step(done, len(cases), "Simulating departures from the assumptions"):
            batches = patient_batches(sampler, relative, distribution, replicates, key)
            figures = tallied(scenarios, sampler.tallies(batches))
        rows.append({"case": name, **columns(figures), "replicates": replicates})
    return pd.DataFrame(rows)
