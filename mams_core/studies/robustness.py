"""What happens if the outcome is not normal with one common SD."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from mams_core.engine.evaluation import headline_figures
from mams_core.engine.figures import Figures, tallied
from mams_core.engine.outcomes import require_sd
from mams_core.engine.outcomes.normal import DISTRIBUTIONS
from mams_core.engine.plan import Plan
from mams_core.engine.promises import Scenarios
from mams_core.engine.sampling import sample
from mams_core.engine.simulate import checked_sds, planned_sds, sd_ratios
from mams_core.engine.sobol import stream
from mams_core.model.derived import level
from mams_core.model.design import Design
from mams_core.model.progress import step
from mams_core.studies.common import CURVE_REPLICATES, columns

_PATIENT_BUDGET = 50_000_000
LARGEST_PATIENT_LEVEL_TRIAL = 50_000
_FEWEST_REPLICATES = 2000
_WIDER = 1.5
_DOUBT = 3  # standard errors


def robustness(design: Design, sds: Sequence[float] | None = None) -> pd.DataFrame:
    """FWER, power and expected sizes with unequal SDs, skew and heavy tails.

    `sds` adds a row with these SDs for control and then each arm. Skew and heavy tails need a draw
    for every patient, so larger trials get fewer replicates, and those above 50,000 patients none.
    The first row has the figures of `evaluate`. `breaks_alpha` marks an FWER that is above α by
    more than three standard errors.
    """
    require_sd(design.trial)
    trial, plan, assumed = design.trial, Plan.of(design), headline_figures(design)
    found, cases = {"Normal, as assumed": assumed}, _cases(design, sds)
    for done, (name, distribution, spreads) in enumerate(cases):
        truths = {"sd": spreads[0], "sd_ratios": sd_ratios(spreads), "distribution": distribution}
        scenarios = Scenarios.of(trial, assumed.scenarios.fwer.adherence, **truths)
        with step(done, len(cases), "Simulating departures from the assumptions"):
            found[name] = _figures(plan, scenarios, design.max_n)
    return pd.DataFrame(
        {"case": name, **columns(figures), "replicates": figures.replicates}
        | {"breaks_alpha": figures.held.fwer.value > level(trial) + _DOUBT * figures.held.fwer.se}
        for name, figures in found.items()
    )


def _cases(design: Design, sds: Sequence[float] | None) -> list[tuple[str, str, list[float]]]:
    """Names, distributions and SDs."""
    trial, planned = design.trial, planned_sds(design.trial)
    groups: dict[str, Sequence[int]] = {"control": [0], "every treatment": range(1, trial.arms + 1)}
    groups |= {trial.arm_labels[0]: [1]} if trial.arms > 1 else {}
    cases = [
        (
            f"SD {_WIDER} times as large on {name}",
            "normal",
            [sd * _WIDER if group in wider else sd for group, sd in enumerate(planned)],
        )
        for name, wider in groups.items()
    ]
    if sds is not None:
        cases.append(("Your SDs", "normal", list(checked_sds(trial, sds))))
    if design.max_n <= LARGEST_PATIENT_LEVEL_TRIAL:
        cases += [(DISTRIBUTIONS[shape], shape, planned) for shape in ("skewed", "heavy-tailed")]
    return cases


def _figures(plan: Plan, scenarios: Scenarios, patients: int) -> Figures:
    key, normal = stream("robustness", plan.trial.seed), scenarios.fwer.distribution == "normal"
    replicates = CURVE_REPLICATES
    if not normal:
        replicates = min(replicates, max(_PATIENT_BUDGET // patients, _FEWEST_REPLICATES))
    sides = [scenarios.fwer._replace(side=s) for s in ("benefit", "harm") if plan.trial.sides == 2]
    tallies = sample(plan, [*scenarios, *sides], replicates, key)
    figures = tallied(plan, scenarios, tallies)
    errors = (
        sample(plan, [scenarios.fwer, *sides], replicates, key, pushed=True) if normal else tallies
    )
    directions = tuple(replace(figures, spent=errors[side].spent) for side in sides)
    return replace(figures, spent=errors[scenarios.fwer].spent, directions=directions)
