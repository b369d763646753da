"""Why a trial has no design, in words that say what to change."""

from mams_core.model.errors import NoDesignError
from mams_core.model.trial import Trial


def cap_too_small(n: int, total: int) -> NoDesignError:
    return NoDesignError(
        f"The cap on the total size [max_total] is too small: with {n:,} patients per "
        f"treatment in the first stage the trial can reach {total:,}."
    )


def power_out_of_reach(trial: Trial, n: int, power: float, limit: int) -> NoDesignError:
    """`power` is that of the largest design allowed, which has this n."""
    decimals = 3 if power > trial.power - 0.02 else 2
    reached = f"the power reaches about {min(power, trial.power - 0.001):.{decimals}f}"
    if trial.max_total and n < limit:
        return NoDesignError(
            f"Within the cap of {trial.max_total:,} patients [max_total] {reached}, not "
            f"{trial.power:g}. Raise the cap, lower the power, or fix n to see that design."
        )
    advice = "Check the worthwhile effect [delta1] against the standard deviation [sd]"
    if trial.power_type == "best":
        advice += ", and against the uninteresting effect [delta0], which arm 1 must beat"
    return NoDesignError(
        f"Even with {n:,} patients per treatment in stage 1 {reached}, not {trial.power:g}. "
        f"{advice}."
    )
