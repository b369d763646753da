"""What an outcome hands to the simulator, and the part of a setup that no outcome changes."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core.types import CompileResultWAP

from mams_core.engine.compiling import NEVER, Array
from mams_core.engine.plan import Plan
from mams_core.engine.resizing import size_limits
from mams_core.engine.scenarios import Scenario
from mams_core.engine.simulation.state import GROUP, SETUP, TRIALS
from mams_core.model.derived import most_arms, null_benefit

NO_TABLE = np.zeros(1, np.uint64)


class Model(NamedTuple):
    """`recruit` and `test` take (stage, setup, table, draws, trials, groups)."""

    recruit: Any
    test: Any
    setups: Array  # one for each scenario
    table: Array = NO_TABLE
    control_variance: float = 1.0  # of one patient, as a multiple of a treated patient's


def blank_setups(plan: Plan, scenarios: Sequence[Scenario], width: int) -> Array:
    """With the sizes and the rule filled in."""
    trial, setups = plan.trial, np.zeros(len(scenarios), SETUP)
    stages, groups = trial.stages, trial.arms + 1
    setups["arms"], setups["stages"], setups["width"] = trial.arms, stages, width
    setups["sizes"][:, :stages, :groups] = plan.sizes
    setups["totals"][:, :stages, :groups] = plan.sizes.cumsum(axis=0)
    pilot, least, most = size_limits(plan)
    setups["piloted"], setups["pilot"][:, :groups] = plan.resize is not None, pilot
    setups["least"][:, :stages, :groups], setups["most"][:, :stages, :groups] = least, most
    setups["simultaneous"] = trial.stopping == "simultaneous"
    setups["efficacy"][:, :stages] = plan.efficacy.clip(-NEVER, NEVER)
    setups["futility"][:, :stages] = plan.futility.clip(-NEVER, NEVER)
    lowered = [s.adherence.by_analysis(stages) for s in scenarios]
    setups["lowered"][:, :stages] = np.minimum(lowered, NEVER)
    setups["two_sided"] = trial.sides == 2
    setups["keep"][:, :stages] = (*most_arms(trial)[1:], trial.arms)
    effects, sides = (
        np.array([s.effects for s in scenarios]),
        np.array([[s.side] for s in scenarios]),
    )
    setups["nulls"][:, 1:groups] = (effects <= null_benefit(trial)) & (sides != "harm")
    setups["harmless"][:, 1:groups] = (effects >= 0) & (sides != "benefit") & (trial.sides == 2)
    return setups


@cache
def address_of(step: Any) -> Any:
    """A step as an argument for `play`, which is then compiled once for all outcomes."""
    setup, trials, group = map(numba.from_dtype, (SETUP, TRIALS, GROUP))
    arguments = numba.int64, setup, numba.uint64[::1], numba.float32[:, ::1], trials, group[::1]
    signature = numba.void(*arguments)
    step.compile(signature)
    address: Any = CompileResultWAP(step.overloads[arguments])
    address._numba_type_ = numba.typeof(address)  # spares working it out at every call
    return address
