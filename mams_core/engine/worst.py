"""Finding the worst of a set of scenarios, by a race on common draws.

The winner's estimate in the race is biased by its having won, so the caller makes a fresh one.
"""

from collections.abc import Callable, Sequence

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.engine.promises import adherences, alternatives, null_variations
from mams_core.engine.sampling import sample
from mams_core.engine.scenarios import Scenario
from mams_core.engine.simulation.tally import Tally
from mams_core.engine.sobol import stream

_FIRST_ROUND = 1 << 13  # trials; each round has four times as many as the one before
_LAST_ROUND = 1 << 21
_DOUBT = 2.5  # standard errors by which a gap may have been misjudged


def worst_null(plan: Plan, effects: Sequence[float], tolerance: float, key: np.uint64) -> Scenario:
    """With these effects, the null scenario with the largest FWER, to within `tolerance`.

    The outcome's unknowns hardly interact with how futility is followed, so they take turns.
    """

    def among(nulls: Sequence[Scenario]) -> Scenario:
        return _race(plan, nulls, Tally.errors, tolerance, key, pushed=True)

    ways = adherences(plan)
    first = among(null_variations(plan, Scenario(tuple(effects), ways[0])))
    second = among([first._replace(adherence=way) for way in ways])
    if second == first:
        return first
    return among([second, *null_variations(plan, Scenario(tuple(effects), second.adherence))])


def worst_alternative(plan: Plan, tolerance: float, key: np.uint64) -> Scenario:
    """The one with the least power, to within `tolerance`."""
    kind = plan.trial.power_type
    return _race(
        plan, alternatives(plan), lambda t: -t.successes(kind), tolerance, key, pushed=False
    )


def _race(
    plan: Plan,
    scenarios: Sequence[Scenario],
    harm: Callable[[Tally], Array],
    tolerance: float,
    key: np.uint64,
    pushed: bool,
) -> Scenario:
    """A runner leaves once it cannot be worse than the leader by `tolerance`.

    The first scenario is the usual worst, and is named unless another beats it by that much.
    """
    runners, trials = list(dict.fromkeys(scenarios)), _FIRST_ROUND
    usual = leader = runners[0]
    seen: dict[Scenario, Tally] = {}
    while len(runners) > 1 and trials <= _LAST_ROUND:
        round_key = stream("race", key, trials)
        for runner, tally in sample(plan, runners, trials, round_key, pushed=pushed).items():
            seen[runner] = seen[runner] + tally if runner in seen else tally
        counts = {runner: harm(seen[runner]) for runner in runners}
        rate = seen[runners[0]].rate
        leader = max(runners, key=lambda runner: counts[runner].sum())
        if usual in runners and rate(counts[leader] - counts[usual]).value < tolerance:
            leader = usual
        gaps = {runner: rate(counts[runner] - counts[leader]) for runner in runners}
        runners = [
            runner
            for runner, (gap, se) in gaps.items()
            if runner == leader
            or gap + _DOUBT * se > (-tolerance if runner == usual else tolerance)
        ]
        trials *= 4
    return leader
