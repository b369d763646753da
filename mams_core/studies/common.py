"""What the studies share: a design's figures at several true SDs or rates, and table rows."""

from collections.abc import Sequence
from dataclasses import replace

from mams_core.engine.figures import Figures, tallied
from mams_core.engine.measuring import slack_for, worst_scenarios
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import Plan
from mams_core.engine.sampling import sample
from mams_core.engine.sobol import stream
from mams_core.model.design import Design
from mams_core.model.kinds import Field, Whole
from mams_core.model.results import Estimate

CURVE_REPLICATES = 1 << 17
# Lower than for one simulation, since a study keeps the counts of many scenarios.
STUDY_REPLICATES = Field("replicates", "Number of simulated trials", Whole(100, 20_000_000))


def figures_by_unknown(design: Design, values: Sequence[float], replicates: int) -> list[Figures]:
    """At each true SD, or control rate. On common draws, so that curves are smooth."""
    plan, key = Plan.of(design), stream("by sd", design.trial.seed)
    worst, unknown = (
        worst_scenarios(plan, key, slack_for(replicates)),
        outcome_of(plan.trial).unknown,
    )
    scenarios = [worst.where(side="either", **{unknown: value}) for value in values]
    tallies = sample(plan, [state for group in scenarios for state in group], replicates, key)
    curve = [tallied(plan, group, tallies) for group in scenarios]
    if unknown == "sd" and not design.resizes:
        return curve
    # The FWER then varies, but by so little that plain trials could not show it.
    errors = sample(plan, [group.fwer for group in scenarios], replicates, key, pushed=True)
    return [replace(point, spent=errors[point.scenarios.fwer].spent) for point in curve]


def with_errors(**estimates: Estimate) -> dict[str, float]:
    """Two columns for each estimate: `name` and `name_se`."""
    return {
        name + suffix: number
        for name, estimate in estimates.items()
        for suffix, number in zip(("", "_se"), estimate, strict=True)
    }


def columns(figures: Figures) -> dict[str, float]:
    return with_errors(
        fwer=figures.fwer, power=figures.power, ess_null=figures.ess_null, ess_alt=figures.ess_alt
    )
