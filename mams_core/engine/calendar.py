"""A trial in calendar time: when its analyses fall, and who has been recruited by then.

Recruitment is steady, and is shared among the groups still in as their sizes are, stage by stage.
An analysis is held as soon as its stage's last outcome is known.
"""

from typing import NamedTuple

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.engine.resizing import size_limits
from mams_core.engine.sampling import Sampler
from mams_core.engine.scenarios import Scenario
from mams_core.engine.simulation.state import HISTORY_BASE
from mams_core.model.derived import most_arms
from mams_core.model.design import Design
from mams_core.model.rounding import round_up
from mams_core.model.trial import Trial

_BATCHES = [1 << 14] * 4  # give the patients awaiting an outcome to about 0.1% of the total


class Timeline(NamedTuple):
    """Each is (..., stages): at that analysis. Sizes are patients recruited to one group."""

    months: Array
    on_control: Array
    on_arm: Array


def timeline(trial: Trial, n_control: Array, n_arm: Array, arms_in: Array) -> Timeline:
    """Arguments are (..., stages): the patients to recruit in each stage, and the arms in it."""
    rate = trial.recruitment_rate or np.inf
    done = np.zeros(np.broadcast_shapes(n_arm.shape, arms_in.shape))  # the share of each stage
    filled, found = np.zeros_like(done), np.empty((3, *done.shape))
    now = np.zeros_like(done[..., :1])
    for j in range(trial.stages):
        stages = n_control + arms_in[..., j, None] * n_arm
        left = (1 - done) * stages
        ahead = left.cumsum(axis=-1)
        filled = np.where(done < 1 - 1e-12, now + ahead / rate, filled)
        month = filled[..., j, None] + trial.delay
        done = done + np.clip(rate * (month - now) - (ahead - left), 0, left) / stages
        now = month
        found[..., j] = month[..., 0], (done * n_control).sum(axis=-1), (done * n_arm).sum(axis=-1)
    return Timeline(*found)


def expected_recruited(
    trial: Trial, n_control: Array, n_arm: Array, present: Array
) -> tuple[Array, Array]:
    """The patients and the months. present: (..., 2, stages), control and the arms in each stage.

    Exact for one trial. For chances, it takes every trial still running to have the mean arms.
    """
    running, arms = present[..., 0, :], present[..., 1, :]
    line = timeline(trial, n_control, n_arm, np.maximum(arms / np.maximum(running, 1e-9), 1))
    ends, leave = (-np.diff(counts, append=0) for counts in (running, arms))
    return (ends * line.on_control + leave * line.on_arm).sum(axis=-1), (ends * line.months).sum(
        axis=-1
    )


def to_recruit(trial: Trial, analysed: Array) -> Array:
    return np.asarray(np.ceil(analysed / (1 - trial.dropout) * (1 - 1e-12)))


def slowest(plan: Plan, resized_to_most: bool = False) -> Timeline:
    """With every arm that can be in."""
    sizes = to_recruit(plan.trial, size_limits(plan)[2] if resized_to_most else plan.sizes)
    return timeline(plan.trial, sizes[:, 0], sizes[:, 1], np.array(most_arms(plan.trial)))


def too_late(design: Design) -> list[int]:
    """The interim analyses, from 1, by which even the slowest trial has recruited everyone."""
    if not design.trial.delay:
        return []
    on_arm = slowest(Plan.of(design)).on_arm
    return [j for j, count in enumerate(on_arm[:-1], 1) if count > on_arm[-1] - 1e-6]


def most_recruited(design: Design, resized_to_most: bool = True) -> int:
    """Above `max_recruited` only if arms that are not kept have patients awaiting an outcome."""
    if design.trial.recruitment_rate is None:
        return design.max_recruited
    line = slowest(Plan.of(design), resized_to_most)
    return round_up(recruited_by_analysis(design.trial, line)[-1] - 1e-6)


def recruited_by_analysis(trial: Trial, line: Timeline) -> Array:
    """With every arm that can be in."""
    return np.asarray(
        line.on_control + (np.diff(line.on_arm, prepend=0) * most_arms(trial)).cumsum()
    )


def simulated(plan: Plan, scenario: Scenario, key: np.uint64) -> tuple[float, float]:
    """The patients expected to be recruited but never analysed, and the months expected."""
    trial, (_, least, most) = plan.trial, size_limits(plan)
    runs = Sampler(plan, [scenario], traces=True).runs(key, _BATCHES)
    histories, factors = np.hstack([trace for run in runs for trace in run.traces])
    counts: Array = np.ones(len(histories))
    if plan.resize is None:
        histories, counts = np.unique(histories, return_counts=True)
        factors = np.ones(1)
    arms = histories[:, None] // float(HISTORY_BASE) ** np.arange(trial.stages)[::-1] % HISTORY_BASE
    n_control, n_arm = (
        np.ceil(factors[:, None] * plan.sizes[:, g]).clip(least[:, g], most[:, g]) for g in (0, 1)
    )
    present = np.stack([np.minimum(arms, 1), arms], axis=1)
    recruited, months = expected_recruited(
        trial, to_recruit(trial, n_control), to_recruit(trial, n_arm), present
    )
    unused = recruited - (present[:, 0] * n_control + arms * n_arm).sum(axis=1)
    return float(np.average(unused, weights=counts)), float(np.average(months, weights=counts))
