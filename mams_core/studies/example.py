"""One trial played out, analysis by analysis, to show how a design works."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mams_core.engine.plan import Plan, standard_errors, t_quantile
from mams_core.engine.scenarios import standardised
from mams_core.model.design import Design


class Look(NamedTuple):
    """One arm at one analysis. `decision`: "effective", "dropped", "continues" or "undecided"."""

    stage: int
    arm: int
    benefit: float  # observed, in the outcome's units
    decision: str
    patients: int  # in the whole trial so far


def example_trial(design: Design, effects: Sequence[float], number: int) -> list[Look]:
    trial, plan = design.trial, Plan.of(design)
    generator = np.random.default_rng([trial.seed, number])
    centres = np.array([0.0, *(standardised(effect, trial.sd) for effect in effects)])
    counts, means = np.zeros((2, trial.arms + 1))
    groups, squares, looks = np.arange(trial.arms + 1), 0.0, []
    for j, error in enumerate(standard_errors(plan.n_control, plan.n_arm)):
        sizes = np.where(groups == 0, plan.n_control[j], plan.n_arm[j])
        gaps = generator.normal(centres[groups], sizes**-0.5) - means[groups]
        shares = sizes / (counts[groups] + sizes)
        squares += (generator.gamma((sizes - 1) / 2, 2) + counts[groups] * shares * gaps**2).sum()
        means[groups] += shares * gaps
        counts[groups] += sizes

        df, bounds = counts.sum() - len(counts), np.array([plan.futility[j], plan.efficacy[j]])
        low, high = t_quantile(bounds, df) if trial.statistic == "quantile" else bounds
        benefits = means[groups[1:]] - means[0]
        statistics = benefits / error / (1 if trial.statistic == "z" else np.sqrt(squares / df))
        halted = trial.stopping == "simultaneous" and statistics.max() >= high
        decisions = np.select(
            [statistics >= high, statistics < low],
            ["effective", "dropped"],
            "undecided" if halted else "continues",
        )
        looks += [
            Look(j + 1, int(group) - 1, float(benefit * trial.sd), str(decision), int(counts.sum()))
            for group, benefit, decision in zip(groups[1:], benefits, decisions, strict=True)
        ]
        groups = groups[np.append(True, decisions == "continues")]
        if len(groups) == 1:
            break
    return looks
