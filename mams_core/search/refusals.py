"""Why a trial has no design, in words that say what to change."""

import numpy as np

from mams_core.engine.outcomes import outcome_of
from mams_core.model.errors import NoDesignError
from mams_core.model.inputs import FIELDS
from mams_core.model.trial import Trial
from mams_core.search.aims import Aims
from mams_core.search.problem import ALPHA_TOLERANCE, TOLERANCE, Point


def refuse_if_infeasible(point: Point, aims: Aims, allowance: float = TOLERANCE) -> None:
    """For the best point that there is. `allowance` is in probits."""
    plan = point.plan
    crossed = np.flatnonzero(plan.futility[:-1] > plan.efficacy[:-1])
    if crossed.size:
        raise NoDesignError(
            f"At analysis {crossed[0] + 1} the futility bound [futility] would be above the "
            "efficacy bound. Lower it, switch it off there, or choose other families."
        )
    if point.error > max(allowance, ALPHA_TOLERANCE):
        raise _misses_alpha(point, aims)
    if plan.trial.n is None and point.shortfall > allowance:
        raise lacks_power(point, aims)


def _misses_alpha(point: Point, aims: Aims) -> NoDesignError:
    trial, (fwers, _) = point.problem.trial, aims.predicted(point.plan[None])
    if fwers[0] > aims.alpha:
        return interims_use_alpha(trial)
    return NoDesignError(
        "The futility bounds [futility] drop so many arms that these efficacy bounds cannot "
        "use α as their family asks. Lower them, or make them non-binding."
    )


def interims_use_alpha(trial: Trial) -> NoDesignError:
    name = "efficacy_parameter" if trial.efficacy == "haybittle-peto" else "efficacy"
    return NoDesignError(
        f"The interim efficacy bounds [{name}] use more than α = {trial.alpha:g} by "
        "themselves. Raise them, use fewer stages, or choose another family."
    )


def lacks_power(largest: Point, aims: Aims) -> NoDesignError:
    problem, (_, powers) = largest.problem, aims.predicted(largest.plan[None])
    return power_out_of_reach(problem.trial, round(largest.n), float(powers[0]), problem.limit)


def never_verified() -> NoDesignError:
    return NoDesignError(
        "No design passed the final check of α and power. Try another seed, or fewer options."
    )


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
    unknown = FIELDS[outcome_of(trial).unknown]
    against = f"{unknown.label.partition(' (')[0].lower()} [{unknown.name}]"
    advice = f"Check the worthwhile effect [delta1] against the {against}"
    if trial.power_type == "best":
        advice += ", and against the uninteresting effect [delta0], which arm 1 must beat"
    return NoDesignError(
        f"Even with {n:,} patients per treatment in stage 1 {reached}, not {trial.power:g}. "
        f"{advice}."
    )
