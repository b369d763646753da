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
    stays = inside & ~effective & (scores >= futility) & (not last)
    halted = effective.any(axis=0) & (trial.stopping == "simultaneous")
    return np.select(
        [~inside, effective, stays & halted, stays],
        [OUT, EFFECTIVE, NO_VERDICT, CONTINUES],
        NOT_SHOWN if last else DROPPED,
    )
