"""Finding the worst of a set of scenarios, by a race on common draws."""

from collections.abc import Callable, Sequence

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.draws import stream
from mams_core.engine.plan import Plan
from mams_core.engine.sampling import Tally, sample
from mams_core.engine.scenarios import Scenario

_FIRST_ROUND = 1 << 16  # trials; each round has four times as many as the one before
_DOUBT = 2.0  # standard errors by which a gap may have been misjudged


def worst_of(
    plan: Plan,
    scenarios: Sequence[Scenario],
    harm: Callable[[Tally], Array],
    *,
    tolerance: float,
    most_trials: int,
    key: np.uint64,
) -> Scenario:
    """The scenario with the highest rate of `harm`, which counts trials in each batch.

    One leaves the race once it cannot be worse than the leader by `tolerance`. The winner's own
    estimate here is biased by its having won, so the caller must make a fresh one.
    """
    runners, trials = list(dict.fromkeys(scenarios)), _FIRST_ROUND
    seen: dict[Scenario, Tally] = {}
    while len(runners) > 1:
        for runner, tally in sample(plan, runners, trials, stream("race", key, trials)).items():
            seen[runner] = seen[runner] + tally if runner in seen else tally
        counts = {runner: harm(seen[runner]) for runner in runners}
        leader = max(runners, key=lambda runner: counts[runner].sum())
        if seen[leader].rate(counts[leader] - counts[runners[0]]).value < tolerance / 2:
            leader = runners[0]  # the usual worst wins a tie
        gaps = {runner: seen[leader].rate(counts[runner] - counts[leader]) for runner in runners}
        trials *= 4
        if trials > most_trials:
            return leader
        runners = [
            r for r in runners if r == leader or gaps[r].value + _DOUBT * gaps[r].se > tolerance
        ]
    return runners[0]
