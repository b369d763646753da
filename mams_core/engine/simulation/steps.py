"""A trial as four steps at each stage: recruit, test, decide, count.

The outcome supplies the first two. `recruit` adds a stage's patients to the groups that are
`inside`, and `test` gives each arm a `statistic`. The rule and the counts serve all outcomes.
"""

from typing import Any

from numpy import float32 as f32

from mams_core.engine.compiling import NEVER, ONE, ZERO, Array, compiled, inlined
from mams_core.engine.simulation import state
from mams_core.engine.simulation.state import Record
from mams_core.engine.sobol import BLOCK


@compiled
def play(
    recruit: Any,
    test: Any,
    setup: Record,
    table: Array,
    draws: Array,
    weights: Array,
    running: int,
    trials: Record,
    groups: Array,
    tally: Array,
) -> None:
    """Run the first `running` trials of a block, and add what happens to `tally`.

    draws: (parts × setup.width, BLOCK), normal scores. The parts are any pilot, then the stages.
    weights: (parts, BLOCK), for an error made by the end of that part.
    """
    _start(setup, running, trials, groups)
    for stage in range(setup.stages):
        _open_stage(stage, setup, trials, groups)
        recruit(stage, setup, table, draws, trials, groups)
        test(stage, setup, table, draws, trials, groups)
        _decide(stage, setup, trials, groups)
        _count(setup, weights[stage + setup.piloted], trials, groups, tally[stage])
    patients = 0
    for i in range(BLOCK):
        patients += trials.patients[i]
    tally[setup.stages - 1, state.PATIENTS] += patients


@inlined
def _start(setup: Record, running: int, trials: Record, groups: Array) -> None:
    for i in range(BLOCK):
        trials.patients[i] = 0
        trials.hits[i] = trials.errors[i] = trials.erred[i] = ZERO
    for i in range(BLOCK if setup.traces else 0):
        trials.history[i], trials.factor[i] = 0.0, ONE
    control = groups[0]
    for i in range(BLOCK):
        control.stays[i] = ONE if f32(i) < f32(running) else ZERO


@inlined
def _open_stage(stage: int, setup: Record, trials: Record, groups: Array) -> None:
    control = groups[0]
    for g in range(setup.arms + 1):
        group = groups[g]
        if stage and g:
            for i in range(BLOCK):
                group.inside[i] = group.stays[i] * control.stays[i]
        else:
            for i in range(BLOCK):
                group.inside[i] = control.stays[i]
    upper, lower = setup.efficacy[stage], setup.futility[stage]
    for i in range(BLOCK):
        trials.upper[i], trials.lower[i] = upper, lower


@inlined
def _decide(stage: int, setup: Record, trials: Record, groups: Array) -> None:
    """Each arm against the bounds, and then whether the trial goes on."""
    lowered = setup.lowered[stage]
    for i in range(BLOCK):
        trials.lower[i] -= lowered
        trials.arms_in[i] = ZERO
    for k in range(1, setup.arms + 1):
        arm, null = groups[k], setup.nulls[k]
        for i in range(BLOCK):
            inside, statistic = arm.inside[i], arm.statistic[i]
            effective = inside if statistic >= trials.upper[i] else ZERO
            stays = inside - effective if statistic >= trials.lower[i] else ZERO
            arm.effective[i], arm.stays[i] = effective, stays
            trials.arms_in[i] += stays
            trials.hits[i] += effective
            trials.errors[i] += null * effective
    if setup.two_sided:
        _mark_worse(setup, trials, groups)
    if setup.keep[stage] < setup.arms:
        _keep_best(setup.keep[stage], setup, trials, groups)
    control, halts = groups[0], f32(setup.simultaneous)
    for i in range(BLOCK):
        control.stays[i] = min(trials.arms_in[i], ONE) * (ONE - halts * min(trials.hits[i], ONE))


@inlined
def _mark_worse(setup: Record, trials: Record, groups: Array) -> None:
    for k in range(1, setup.arms + 1):
        arm, harmless = groups[k], setup.harmless[k]
        for i in range(BLOCK):
            worse = (
                arm.inside[i] - arm.effective[i] if arm.statistic[i] <= -trials.upper[i] else ZERO
            )
            trials.arms_in[i] -= worse * arm.stays[i]
            trials.errors[i] += harmless * worse
            arm.worse[i], arm.stays[i] = worse, arm.stays[i] * (ONE - worse)


@inlined
def _keep_best(most: float, setup: Record, trials: Record, groups: Array) -> None:
    """A tie goes against the earlier arm, so that no way of breaking it has less power."""
    for k in range(1, setup.arms + 1):
        arm = groups[k]
        for i in range(BLOCK):
            trials.spare[0, i] = ZERO  # the arms ahead of this one
        for other in range(1, setup.arms + 1):
            rival, wins_tie = groups[other], f32(other > k)
            for i in range(BLOCK):
                level = wins_tie if rival.statistic[i] == arm.statistic[i] else ZERO
                trials.spare[0, i] += rival.stays[i] * (
                    ONE if rival.statistic[i] > arm.statistic[i] else level
                )
        for i in range(BLOCK):  # an arm that this drops is ahead of none that stays
            arm.stays[i] = arm.stays[i] if trials.spare[0, i] < most else ZERO


@inlined
def _count(setup: Record, weights: Array, trials: Record, groups: Array, tally: Array) -> None:
    control, arms = groups[0], f32(setup.arms)
    running = first_errors = ends_rejecting = every = ZERO
    for i in range(BLOCK):
        inside, erred = control.inside[i], min(trials.errors[i], ONE)
        running += inside
        first_errors += weights[i] * (erred - trials.erred[i])
        ends_rejecting += (inside - control.stays[i]) * min(trials.hits[i], ONE)
        every += inside if trials.hits[i] >= arms else ZERO
        trials.erred[i] = erred
    tally[state.RUNNING] += running
    tally[state.FIRST_ERROR] += first_errors
    tally[state.ENDS_REJECTING] += ends_rejecting
    tally[state.ALL] += every
    for k in range(1, setup.arms + 1 if setup.details else 2):
        column = state.ARM_COLUMNS + state.PER_ARM * (k - 1)
        _count_arm(groups[k], control, tally, column)
        if setup.two_sided and setup.details:
            tally[column + state.WORSE] += groups[k].worse[:BLOCK].sum()
    if setup.ranks:
        tally[state.BEST] += _first_arm_is_best(setup, trials, groups)
    if setup.traces:
        _trace(setup, trials, groups)


@inlined
def _trace(setup: Record, trials: Record, groups: Array) -> None:
    for i in range(BLOCK):
        trials.history[i] *= state.HISTORY_BASE
    for k in range(1, setup.arms + 1):
        arm = groups[k]
        for i in range(BLOCK):
            trials.history[i] += arm.inside[i]


@inlined
def _count_arm(arm: Record, control: Record, tally: Array, column: int) -> None:
    rejected = left = errors = ZERO
    for i in range(BLOCK):
        rejected += arm.effective[i]
        left += arm.inside[i] - arm.stays[i]
        errors += arm.effective[i] * (arm.error[i] - control.error[i])
    tally[column + state.REJECTED] += rejected
    tally[column + state.DROPPED] += left - rejected
    tally[column + state.ERROR_SUM] += errors


@inlined
def _first_arm_is_best(setup: Record, trials: Record, groups: Array) -> Any:
    """The trials in which it is declared effective, and no arm still in has a larger statistic."""
    first = groups[1]
    for i in range(BLOCK):
        trials.spare[0, i] = f32(-NEVER)
    for k in range(2, setup.arms + 1):
        rival = groups[k]
        for i in range(BLOCK):
            ahead = rival.statistic[i] if rival.inside[i] > 0 else f32(-NEVER)
            trials.spare[0, i] = max(trials.spare[0, i], ahead)
    best = ZERO
    for i in range(BLOCK):
        best += first.effective[i] if first.statistic[i] >= trials.spare[0, i] else ZERO
    return best
