"""A design in a statistician's words. Everything here is plain text, never markup."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from mams_core.engine.calendar import most_recruited, too_late
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import Plan
from mams_core.engine.scales import bounds_on_every_scale
from mams_core.engine.ties import tied_analyses
from mams_core.model.checks import doubts
from mams_core.model.derived import level, outcome_kind
from mams_core.model.design import NOTES, Design
from mams_core.model.results import Characteristics, Estimate
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt
from mams_core.present.terms import Claim, claim_of, sentences, terms_of

_STOPPING_RULES = {
    "simultaneous": "The whole trial stops as soon as any treatment is declared {0.effective}.",
    "separate": "A treatment that is declared {0.effective} leaves, and the others carry on.",
}
_POWER_EVENTS = {
    "pairwise": "declare {0.effective} a treatment with {0.hoped}",
    "best": "declare {0.effective}, and rank first, a treatment with {0.hoped}",
    "any": "declare at least one treatment {0.effective} when all have {0.hoped}",
    "all": "declare every treatment {0.effective} when all have {0.hoped}",
}


def power_event(trial: Trial, kind: str) -> str:
    return _POWER_EVENTS[kind].format(claim_of(trial))


def title(design: Design) -> str:
    trial = design.trial
    shape = f"{fmt.counted(trial.arms, 'treatment')} and {fmt.counted(trial.stages, 'stage')}"
    return trial.name or f"A trial with {shape}"


def benefit(trial: Trial, value: float, digits: int = 8) -> str:
    """A benefit as a change in the outcome: "5 mmHg lower"."""
    direction = "lower" if trial.lower_is_better == (value >= 0) else "higher"
    return f"{fmt.amount(trial, abs(value), digits)} {direction}"


def outcome_axis(trial: Trial, label: str) -> str:
    """An axis title: `label` has a {} where " in <outcome>" belongs."""
    text = label.format(f" in {trial.outcome}" if trial.outcome else "")
    return f"{text} ({fmt.units(trial)})" if fmt.units(trial) else text


def futility_kind(design: Design) -> str:
    if not design.has_futility:
        return "no futility stopping"
    return "non-binding futility" if design.trial.non_binding else "binding futility"


def error_basis(design: Design) -> str:
    """How futility was treated in working out an error rate."""
    if design.has_futility and design.trial.non_binding:
        return "the non-binding futility bounds followed, partly followed or ignored, as is worst"
    return futility_kind(design)


def worst_adherence(figures: Characteristics) -> str:
    case = figures.worst_case
    return {
        "lowered": f"are all lowered by {case.get('lowered_by')}",
        "overruled": f"are overruled at analysis {case.get('overruled_at')} alone",
    }.get(str(case["futility"]), f"are {case['futility']}")


def group_sizes(design: Design) -> str:
    """Stages of the same size are named together."""
    stages, label = design.trial.stages, design.trial.control_name or "control"
    parts: list[str] = []
    first = 1
    for (arm, control), run in groupby(zip(design.n_per_arm, design.n_control, strict=True)):
        last = first + len([*run]) - 1
        if design.n_per_arm == design.n_control:
            sizes = f"{arm:,}" if parts else f"{arm:,} patients per arm"
        elif parts:
            sizes = f"{arm:,} and {control:,}"
        else:
            sizes = f"{arm:,} patients per treatment and {control:,} on {label}"
        when = f"stage {first}" if first == last else f"each of stages {first} to {last}"
        if (first, last) == (1, stages):
            when = f"each of {stages} stages" if stages > 1 else "a single stage"
        parts.append(f"{sizes} in {when}")
        first = last + 1
    return ", then ".join(parts)


def stopping_rule(design: Design, claim: Claim | None = None) -> str:
    """What an early success does; nothing to say if there is no choice."""
    trial, claim = design.trial, claim or claim_of(design.trial)
    if trial.stages > 1 and not design.has_early_efficacy:
        return f"No treatment can be declared {claim.effective} before the final analysis."
    choice = trial.arms > 1 and trial.stages > 1
    return _STOPPING_RULES[trial.stopping].format(claim) if choice else ""


def selection_rule(trial: Trial) -> str:
    limits = [
        f"{most} after analysis {j}"
        for j, most in enumerate(trial.keep or (), 1)
        if most < trial.arms
    ]
    if not limits:
        return ""
    return sentences(
        f"Only the treatments with the largest statistics go on: at most {fmt.listed(limits)}.",
        "A tie goes to the one listed later." * outcome_of(trial).is_discrete,
    )


def dropout_allowance(design: Design) -> str:
    if not design.trial.dropout:
        return ""
    return (
        f" Allowing for {fmt.percent(design.trial.dropout)} dropout, "
        f"recruit up to {design.max_recruited:,}."
    )


def planned_sizes(design: Design) -> str:
    return group_sizes(design) + ", to be resized after a blinded pilot" * design.resizes


def totals(design: Design, figures: Characteristics) -> str:
    claim = claim_of(design.trial)
    if design.is_fixed_size:
        return f"{design.max_n:,} in all"
    return (
        f"at most {design.max_n:,} in all, and{', at the assumed SD,' * design.resizes} on average "
        f"{figures.ess_null:,.0f} if {claim.none_works} or {figures.ess_alt:,.0f} if "
        f"{claim.one_does}"
    )


def timing(design: Design, figures: Characteristics) -> str:
    trial, claim = design.trial, claim_of(design.trial)
    if figures.months_max is None:
        return ""
    wait = f" and {fmt.counted(trial.delay, 'month')} to an outcome" if trial.delay else ""
    pace = f"With {trial.recruitment_rate:g} patients a month{wait}, it"
    if design.is_fixed_size:
        return (
            f"{pace} recruits {most_recruited(design):,} and lasts {figures.months_max:.1f} months."
        )
    return (
        f"{pace} lasts at most {figures.months_max:.1f} months. On average it recruits "
        f"{figures.recruited_null:,.0f} patients and lasts {figures.months_null:.1f} months if "
        f"{claim.none_works}, or {figures.recruited_alt:,.0f} and {figures.months_alt:.1f} if "
        f"{claim.one_does}."
    )


def pilot_patients(design: Design) -> str:
    rule, trial = design.resize, design.trial
    assert rule is not None
    return (
        f"the first {rule.pilot_per_arm:,} patients on {'each' if trial.arms > 1 else 'the'} "
        f"treatment and {rule.pilot_control:,} on {trial.control_name or 'control'}"
    )


def resizing_rule(design: Design) -> str:
    if (rule := design.resize) is None:
        return ""
    if not design.resizes:
        return "The limits on resizing leave no room, so the pilot changes no size."
    return (
        f"When {pilot_patients(design)} have outcomes, their plain standard deviation s is worked "
        "out with no treatment revealed. Every group in every stage is then its planned size times "
        f"(s / {fmt.significant(design.trial.sd, 8)})², a factor kept between {rule.lowest:g} and "
        f"{rule.highest:g}, and rounded up. Stage 1 includes the pilot."
    )


def target(trial: Trial) -> str:
    change = f"{benefit(trial, trial.delta1)} than" if trial.delta1 else "the same as"
    return f"{trial.outcome} {change} {trial.control_name or 'control'}".lstrip()


def rivals_note(trial: Trial) -> str:
    """What the designs beside this one are."""
    if trial.sd_range is not None:
        return (
            f"Sizes are at the assumed SD, and power is the least {terms_of(trial).power_scope}. "
            "The fixed designs are never resized."
        )
    alone = "With bounds alone, every treatment that passes them goes on." * bool(trial.keep)
    return sentences(terms_of(trial).rivals * (not alone or outcome_kind(trial) != "normal"), alone)


def fwer_text(design: Design, figures: Characteristics) -> str:
    return fmt.chance(Estimate(figures.fwer, figures.fwer_se), design.trial.alpha)


def power_text(figures: Characteristics) -> str:
    return fmt.chance(Estimate(figures.power, figures.power_se))


def fwer_claim(design: Design, figures: Characteristics) -> str:
    """The figure, with the range over which it is the worst."""
    text, scope = fwer_text(design, figures), terms_of(design.trial).fwer_scope
    text = f"at most {text} {scope}" if scope else text
    if figures.fwer_benefit is None or figures.fwer_harm is None:
        return text
    benefit, harm = (
        fmt.chance(rate, design.trial.alpha) for rate in (figures.fwer_benefit, figures.fwer_harm)
    )
    return f"{text}, with {benefit} towards benefit and {harm} towards harm"


def power_claim(design: Design, figures: Characteristics) -> str:
    text, scope = power_text(figures), terms_of(design.trial).power_scope
    return f"at least {text} {scope}" if scope else text


def headline(design: Design, figures: Characteristics) -> str:
    trial = design.trial
    return sentences(
        f"Analyse {planned_sizes(design)}: {totals(design, figures)}.{dropout_allowance(design)}",
        selection_rule(trial),
        timing(design, figures),
        f"The familywise error rate is {fwer_claim(design, figures)} ({futility_kind(design)}), "
        f"and the power to {power_event(trial, trial.power_type)} ({target(trial)}) is "
        f"{power_claim(design, figures)}.",
        claim_of(trial).definition,
    )


def ratio_offer(design: Design, other: Design, share: float) -> str:
    ratio = sum(other.n_control) / sum(other.n_per_arm)
    return (
        f"A control ratio of {ratio:.2g} would save {share:.0%} of the "
        f"patients, over the expected and maximum sizes (at most {other.max_n:,}, not "
        f"{design.max_n:,})."
    )


def _circumstances(trial: Trial, worst_case: Mapping[str, Any], prefix: str = "") -> str:
    if sd := worst_case.get(f"{prefix}sd"):
        return f" at a true SD of {fmt.amount(trial, sd)}"
    if rate := worst_case.get(f"{prefix}control_rate"):
        return f" at a true control rate of {fmt.percent(float(f'{rate:.3g}'))}"
    if ratios := worst_case.get(f"{prefix}sd_ratios"):
        times = [*map(fmt.significant, ratios[:1] if len(set(ratios)) == 1 else ratios)]
        return f" when the treatments' SDs are {fmt.listed(times)} times control's"
    return ""


def faults(design: Design, figures: Characteristics) -> list[str]:
    """Where the design breaks its own aims."""
    trial, found = design.trial, []

    def doubt(gap: float, se: float) -> str:
        return " The gap is within simulation error." if gap < 2 * se else ""

    if not figures.holds_alpha:
        when = _circumstances(trial, figures.worst_case)
        if "futility" in figures.worst_case:
            when += f" if the futility bounds {worst_adherence(figures)}"
        rate, which = Estimate(figures.fwer, figures.fwer_se), ""
        if figures.fwer_benefit and figures.fwer_harm:
            rate = max(figures.fwer_benefit, figures.fwer_harm)
            which = f" towards {'benefit' if rate is figures.fwer_benefit else 'harm'}"
        found.append(
            f"This design breaks its α: the familywise error rate{which} is "
            f"{fmt.chance(rate, trial.alpha)}{when}, above {level(trial):g}."
            f"{doubt(rate.value - level(trial), rate.se)}"
        )
    if not figures.reaches_power:
        lead = "This design misses its power"
        if trial.n is not None and design.origin == "search" and trial.search == "fast":
            lead = f"The target power cannot be reached with n = {trial.n:,}"
        found.append(
            f"{lead}: the power is {power_text(figures)}"
            f"{_circumstances(trial, figures.worst_case, 'power_')}, below {trial.power:g}."
            f"{doubt(trial.power - figures.power, figures.power_se)}"
        )
    return found


def cautions(design: Design) -> list[str]:
    trial, found = design.trial, [NOTES[note] for note in design.notes]
    if design.origin == "search":
        found += doubts(trial)
    last_p = bounds_on_every_scale(design).p_value[1, -1]
    if float(fmt.p_value(last_p)) > trial.alpha * 1.001:
        binds = design.has_futility and not trial.non_binding
        excuse = (
            " Binding futility can allow that, as arms dropped earlier never reach it, but "
            "reviewers often query it. Non-binding futility avoids it."
        )
        if not binds and outcome_of(trial).is_discrete:
            binds, excuse = True, " With few events, that p-value overstates the true one."
        found.append(
            f"The last bound has a nominal p-value of {fmt.p_value(last_p)}, which is above "
            f"α = {trial.alpha:g}.{excuse * binds}"
        )
    if tied := tied_analyses(Plan.of(design)):
        found.append(
            f"At analysis {fmt.listed([*map(str, tied)])} the statistic can land exactly on a "
            "bound, "
            "where another program's rounding could change the decision. Move that bound by 0.001."
        )
    if late := too_late(design):
        found.append(
            f"Analysis {fmt.listed([*map(str, late)])} comes too late to save anyone: with every "
            "arm in, recruitment is over before it is held. It can only give the answer sooner."
        )
    if design.origin == "search" and 0 in trial.weights and trial.stages > 1:
        found.append(
            "A weight of zero is not advised: a design can do very badly on a size that it "
            "ignores. Give each of the three sizes some weight."
        )
    if trial.statistic == "z":
        found.append(
            "The z-test takes the variance as known. If the true variance is larger, "
            "the familywise error rate will be above α."
        )
    if trial.search == "cross-entropy" and design.origin == "search":
        found.append(
            "The cross-entropy search is for replicating the paper. The figures here come from "
            "fresh trials, not from the 100,000 that it was fitted to."
        )
    return found
