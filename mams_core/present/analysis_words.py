"""An analysis in words. Plain text, never markup."""

from mams_core.model.analysis import Analysis, ArmResult, Forecast, Look, Resizing
from mams_core.model.derived import level
from mams_core.model.design import Design
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt
from mams_core.present.terms import claim_of, sentences, sided, terms_of

_SOURCES = {
    "planned": "The bounds are those of the design.",
    "updated": "The efficacy bound is updated for the sizes reached.",
    "given": "The efficacy bound is the one that was already used.",
}
ASSUMPTIONS = (
    "The bounds hold α only if the sizes, and the timing of the analyses, were not chosen from the "
    "results. A treatment that has left is taken to have had, in each later stage, as many new "
    "patients as those still in had on average."
)


def verdict_names(trial: Trial) -> dict[str, str]:
    claim = claim_of(trial)
    return {
        "effective": claim.effective.capitalize(),
        "worse": "Worse than control",
        "dropped": "Dropped",
        "continues": "Continues",
        "not shown": "Not shown",
        "no verdict": "No verdict",
    }


def headline(analysis: Analysis) -> str:
    trial, latest = analysis.design.trial, analysis.analyses[-1]
    verdicts = {arm.arm: arm.decision for look in analysis.analyses for arm in look.arms}

    def those(decision: str, one: str, many: str) -> str:
        names = [arm for arm, verdict in verdicts.items() if verdict == decision]
        return f"{fmt.listed(names)} {one if len(names) == 1 else many}." if names else ""

    claim, at = claim_of(trial), f"analysis {latest.analysis} of {trial.stages}"
    winners = those("effective", f"is declared {claim.in_full}", f"are declared {claim.in_full}")
    return sentences(
        f"The trial ends at {at}." if analysis.finished else f"After {at} the trial goes on.",
        winners or f"No treatment has been {claim.shown}." * analysis.finished,
        those("not shown", f"has not been {claim.shown}", f"have not been {claim.shown}")
        * bool(winners),
        those("worse", "is worse than control", "are worse than control"),
        those("dropped", "is dropped", "are dropped"),
        those("continues", "continues", "continue"),
    )


def decision(trial: Trial, look: Look, arm: ArmResult) -> str:
    """Why an arm has its decision."""
    claim, high, low = claim_of(trial), fmt.bound(look.efficacy), fmt.bound(look.futility)
    below = look.futility is not None and arm.score < look.futility
    left = "is dropped" if not trial.non_binding or not below else "may be dropped"
    outcome = {
        "effective": f"is declared {claim.in_full}: {{}} is at or above the efficacy bound, {high}",
        "worse": f"is worse than control: {{}} is at or below −{high}",
        "dropped": f"{left}: {{}} is "
        + (f"below the futility bound, {low}" if below else "not among the best"),
        "continues": "continues: {} "
        + ("is below a bound that was overruled" if below else "has crossed no bound"),
        "not shown": f"has not been {claim.shown}: {{}} has not reached the last bound, {high}",
        "no verdict": "has no verdict: {} had crossed no bound when it stopped",
    }[arm.decision]
    statistic = f"{terms_of(trial).statistic} statistic, {_close_to(arm.statistic, look)}"
    if trial.statistic == "quantile":
        statistic += f" ({_close_to(arm.score, look)} on the z scale)"
    before, _, after = outcome.rpartition("{}")
    return f"{arm.arm} {before}its {statistic},{after}."


def _close_to(value: float, look: Look) -> str:
    """With enough digits to tell it from the bounds."""
    gaps = [
        abs(abs(value) - abs(bound))
        for bound in (look.futility, look.efficacy)
        if bound is not None
    ]
    return f"{value:.{3 if min(gaps, default=1) > 0.001 else 6}f}".replace("-", "−")


def look_note(trial: Trial, look: Look) -> str:
    sd = ""
    if look.sd is not None and look.df is not None:
        sd = (
            f"The SD is estimated as {fmt.amount(trial, look.sd, 4)}, on {look.df:,.0f} degrees "
            "of freedom."
        )
    widened = [arm.arm for arm in look.arms if arm.widened]
    return sentences(
        f"{_SOURCES[look.source]} With {look.information:.0%} of the planned information, "
        f"{fmt.p_value(look.alpha_spent) if look.alpha_spent else 'none'} of "
        f"{'the' if trial.sides == 2 else 'α ='} "
        f"{level(trial):g}{' for each direction' * (trial.sides == 2)} is spent.",
        sd,
        f"For {fmt.listed(widened)}, binding futility makes the limits wider than this analysis's "
        "test: an effect is ruled out only if it would have passed the earlier futility bounds."
        if widened
        else "",
    )


def inference_note(trial: Trial) -> str:
    return sentences(
        f"Differences are treatment minus {trial.control_name or 'control'}.",
        f"The {sided(trial)} p-values are adjusted for all treatments and analyses.",
        f"The lower limits hold together, over all treatments and analyses, with "
        f"{fmt.percent(1 - level(trial))} confidence, and so do the upper ones. An analysis with "
        "no "
        "efficacy bound has no limits.",
        terms_of(trial).limits_caveat,
        claim_of(trial).definition,
    )


def next_stage(design: Design, forecast: Forecast) -> str:
    counts = [f"{count:,} on {label}" for label, count in forecast.to_recruit.items()]
    dropout = f", allowing for {fmt.percent(design.trial.dropout)} dropout" * bool(
        design.trial.dropout
    )
    return (
        f"To be back on plan at the next analysis, recruit {fmt.listed(counts)}{dropout}. Count "
        "any who have joined already and are awaiting their outcome."
    )


def estimate_note(trial: Trial) -> str:
    if trial.arms == 1:
        exact = trial.statistic == "z"
        return (
            "The adjusted estimate is the median-unbiased one. It, the p-value and the limits, "
            "each "
            f"at {fmt.percent(1 - level(trial))}, follow the stage-wise ordering"
            f"{'' if exact else ', by a normal approximation'}."
        )
    return (
        "The plain estimate of a treatment that looks best tends to be too large. The adjusted one "
        "is by the iterated parametric bootstrap over the treatments' ranks, which removes much of "
        "that bias but not all. The limits are the simultaneous ones of its last analysis."
    )


def new_sizes(design: Design, resizing: Resizing) -> str:
    return (
        f"The pilot's {resizing.patients:,} outcomes have an SD of "
        f"{fmt.amount(design.trial, resizing.sd, 4)}, so every planned size is multiplied by "
        f"{fmt.significant(resizing.factor, 4)}. Stage 1 becomes {resizing.n_per_arm[0]:,} "
        "patients "
        f"per treatment and {resizing.n_control[0]:,} on control, the pilot included."
    )
