"""Power and expected size against the true effect."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mams_core.engine.plan import Plan
from mams_core.engine.sampling import sample
from mams_core.engine.scenarios import Scenario
from mams_core.engine.simulate import check_possible
from mams_core.engine.sobol import stream
from mams_core.model import limits
from mams_core.model.derived import beyond_null, null_benefit
from mams_core.model.design import Design
from mams_core.model.kinds import Field, Numbers
from mams_core.model.rates import is_possible
from mams_core.studies.common import CURVE_REPLICATES, STUDY_REPLICATES, with_errors

_EFFECTS = Field("effects", "True effects", Numbers(limits.FINITE, 200))


def power_curve(
    design: Design, effects: Sequence[float] | None = None, *, replicates: int = CURVE_REPLICATES
) -> pd.DataFrame:
    """The chances of rejection, and the expected size, at each true effect.

    `effective` is "one" (arm 1 has the effect and the others δ0) or "all" (every arm has it).
    By default the effects run from -δ1/4 to 2 δ1, measured from minus any margin.
    """
    trial = design.trial
    if effects is None:
        effects = (null_benefit(trial) + beyond_null(trial)[0] * np.arange(-3, 25) / 12).tolist()
        effects = [effect for effect in effects if is_possible(trial, effect)]
    else:
        check_possible(trial, effects := _EFFECTS.check(effects))
    if not effects:
        raise _EFFECTS.error("must hold at least one number.")
    states = {
        (effective, effect): Scenario(
            (effect,) + (trial.delta0 if effective == "one" else effect,) * (trial.arms - 1)
        )
        for effective in ("one", "all")
        for effect in effects
    }
    key, replicates = stream("curve", trial.seed), STUDY_REPLICATES.check(replicates)
    tallies = sample(Plan.of(design), list(states.values()), replicates, key)
    return pd.DataFrame(
        {"effective": effective, "effect": effect}
        | with_errors(
            reject_first=tallies[state].power("pairwise"),
            reject_any=tallies[state].power("any"),
            reject_all=tallies[state].power("all"),
            ess=tallies[state].ess,
        )
        for (effective, effect), state in states.items()
    )
