"""Designs side by side, and the families of designs that are worth comparing."""

import dataclasses
import math
from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import nctdtr, stdtrit

from mams_core.engine.evaluation import calendar_figures, headline_figures
from mams_core.engine.outcomes import outcome_of
from mams_core.model.derived import applies, beyond_null
from mams_core.model.design import Design
from mams_core.model.errors import NoDesignError
from mams_core.model.inputs import FAMILY_INPUTS
from mams_core.model.progress import step
from mams_core.model.trial import Trial, changed_inputs, with_defaults
from mams_core.search.optimiser import optimise_from
from mams_core.studies.common import columns

# On the maximum size; the rest is shared between the expected sizes as in the trial.
_MAXIMUM_SHARES = (0.05, 0.15, 1 / 3, 0.6, 0.85)
_MOST_STAGES = 5
_AIMS = ("stopping", "statistic", "alpha", "delta1", "delta0", "sd", "control_rate", "power_type")
# Inputs that are a column only if some design uses them, with a word for each.
FEATURES = {
    "sides": "sides",
    "margin": "margin",
    "keep": "keeps",
    "sd_range": "resized for SDs",
    "baseline_correlation": "baseline correlation",
}


def compare(designs: Sequence[Design]) -> pd.DataFrame:
    """A row of figures for each design, as `evaluate` gives them."""
    rows = []
    for done, design in enumerate(designs):
        trial = design.trial
        with step(done, len(designs), "Evaluating the designs"):
            figures = headline_figures(design)
        binding = "non-binding" if trial.non_binding else "binding"
        rows.append(
            {"name": trial.name or f"Design {done + 1}", "arms": trial.arms, "stages": trial.stages}
            | {name: getattr(trial, name) for name in _AIMS if applies(trial, name)}
            | {"target_power": trial.power, "futility": binding if design.has_futility else "none"}
            | {"n": design.n_per_arm[0], "max_n": design.max_n, **columns(figures)}
            | calendar_figures(design)
            | {name: value for name, value in changed_inputs(trial).items() if name in FEATURES}
        )
    return pd.DataFrame(rows)


def _designs(trials: Sequence[Trial]) -> list[Design]:
    """Each starts from the one before. A trial with no design is left out, unless none has one."""
    designs: list[Design] = []
    refusal = None
    for done, trial in enumerate(trials):
        try:
            with step(done, len(trials), f"Finding design {done + 1} of {len(trials)}"):
                designs.append(optimise_from(trial, designs[-1] if designs else None))
        except NoDesignError as error:
            refusal = error
    if refusal and not designs:
        raise refusal
    return designs


def designs_by_weight(trial: Trial) -> list[Design]:
    """Designs from those that favour the expected sizes to those that favour the maximum."""
    null, alt = trial.weights[:2] if any(trial.weights[:2]) else (1, 1)
    free = with_defaults(trial, "n", "max_total", "search")
    return _designs(
        [
            dataclasses.replace(
                free,
                weights=(
                    round((1 - share) * null / (null + alt), 3),
                    round((1 - share) * alt / (null + alt), 3),
                    round(share, 3),
                ),
                name=f"{share:.0%} weight on the maximum",
            )
            for share in _MAXIMUM_SHARES
        ]
    )


def designs_by_stages(trial: Trial) -> list[Design]:
    """Designs with one to five equal stages, under the trial's stopping rule."""
    free = with_defaults(trial, "n", "max_total", "search", "stage_sizes", "looks_at")
    if trial.efficacy == "spend-user":  # it is tied to one number of stages
        free = with_defaults(free, "efficacy", "alpha_spending")
    if trial.futility == "spend-user":
        free = with_defaults(free, "futility", "beta_spending")
    if trial.efficacy == trial.futility == "none":
        free = with_defaults(free, "efficacy", "futility")
    free = with_defaults(free, "efficacy_off", "futility_off", "futility_bounds", "keep")
    names = {j: f"{j} stages, {trial.stopping}" for j in range(1, _MOST_STAGES + 1)} | {
        1: "1 stage"
    }
    return _designs([dataclasses.replace(free, stages=j, name=name) for j, name in names.items()])


def designs_by_selection(trial: Trial) -> list[Design]:
    """What a fixed size costs: bounds alone, keeping the best alone, and both together."""
    free = with_defaults(trial, "n", "max_total", "search", *FAMILY_INPUTS, "keep")
    if trial.stages == 1:
        free = with_defaults(free, "stage_sizes", "looks_at", stages=2)
    interims = range(1, free.stages)
    halving = tuple(math.ceil(trial.arms ** (1 - j / len(interims)) - 1e-9) for j in interims)
    trials = [dataclasses.replace(free, name="Bounds alone")]
    for keep in dict.fromkeys([trial.keep or halving, halving, (2,) * len(interims)]):
        if keep[-1] < trial.arms and trial.power_type != "all":
            name = f"Keep {', then '.join(map(str, keep))}"
            fixed = {"efficacy": "none", "futility": "none", "name": f"{name}: a fixed size"}
            trials.append(with_defaults(free, keep=keep, **fixed))
            trials.append(with_defaults(free, keep=keep, name=f"{name}, with bounds"))
    return _designs(trials)


def separate_trials(trial: Trial) -> pd.DataFrame:
    """One single-stage, two-arm trial for each treatment, each with the target power.

    Each is run at α, and then at the level that keeps the chance of any false positive at α. It is
    a t-test, or for a binary outcome the normal approximation.
    """
    sd, one = trial.sd, np.ones(1)
    if discrete := outcome_of(trial).is_discrete:
        sd = float(outcome_of(trial).standard_errors(trial, one, one)[0]) / 2**0.5
    levels = {"Separate trials, each at α": trial.alpha}
    if trial.arms > 1:
        levels["Separate trials, α overall"] = 1 - (1 - trial.alpha) ** (1 / trial.arms)
    rows = []
    for name, level in levels.items():

        def power(n: int, level: float = level) -> float:
            df = 1e6 if discrete else 2 * n - 2
            shift = min(beyond_null(trial)[0] / sd * (n / 2) ** 0.5, 30)
            return float(1 - nctdtr(df, shift, stdtrit(df, 1 - level / trial.sides)))

        n = bisect_left(range(10**9), trial.power, lo=2, key=power)
        rows.append(
            {"name": name, "alpha_each": level, "n": n, "max_n": 2 * n * trial.arms}
            | {"fwer": 1 - (1 - level) ** trial.arms, "power": power(n)}
        )
    return pd.DataFrame(rows)
