"""The decision at one analysis, in NumPy: for real data, and for small simulations.

`simulation.steps` has the same rule, compiled.
"""

from typing import Any

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.model.trial import Trial

EFFECTIVE, WORSE, DROPPED, CONTINUES, NOT_SHOWN, NO_VERDICT, OUT = range(7)  # as in DECISIONS


def decide(
    trial: Trial,
    stage: int,
    last: bool,
    scores: Array,
    inside: Array,
    futility: Any,
    efficacy: float,
) -> Array:
    """scores, inside: (arms, ...). A bound that is off is ±inf. `futility` may differ by arm."""
    effective = inside & (scores >= efficacy)
    worse = inside & ~effective & (scores <= -efficacy) & (trial.sides == 2)
    stays = inside & ~effective & ~worse & (scores >= futility) & (not last)
    if trial.keep and not last:  # a tie goes against the earlier arm
        places = np.where(stays, scores, -np.inf).argsort(axis=0, kind="stable").argsort(axis=0)
        stays &= places >= trial.arms - trial.keep[stage]
    halted = effective.any(axis=0) & (trial.stopping == "simultaneous")
    return np.select(
        [~inside, effective, worse, stays & halted, stays],
        [OUT, EFFECTIVE, WORSE, NO_VERDICT, CONTINUES],
        NOT_SHOWN if last else DROPPED,
    )
