"""A design in a statistician's words. Everything here is plain text, never markup."""

from itertools import groupby
from typing import TYPE_CHECKING

from mams_core.engine.scales import bounds_on_every_scale
from mams_core.model.checks import doubts
from mams_core.model.choices import EFFICACY, FAMILY_PARAMETERS, FUTILITY
from mams_core.model.derived import family_parameter
from mams_core.model.design import NOTES, Design
from mams_core.model.results import Characteristics, Estimate
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt

if TYPE_CHECKING:
    from mams_core.studies.strong import StrongControl

STOPPING_RULES = {
    "simultaneous": "The whole trial stops as soon as any treatment is declared effective.",
    "separate": "A treatment that is declared effective leaves, and the others carry on.",
}
TESTS = {
    "t": "t-test with the variance pooled over all patients analysed so far",
    "z": "z-test with the variance taken as known",
    "quantile": "t-test with the variance pooled over all patients analysed so far, against "
    "normal bounds converted to t quantiles at the trial's degrees of freedom",
}
POWER_EVENTS = {
    "pairwise": "declare effective a treatment with the worthwhile effect",
    "best": "declare effective, and rank first, a treatment with the worthwhile effect",
    "any": "declare at least one treatment effective when all have the worthwhile effect",
    "all": "declare every treatment effective when all have the worthwhile effect",
}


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
    return f"{text} ({trial.units})" if trial.units else text


def futility_kind(design: Design) -> str:
    if not design.has_futility:
        return "no futility stopping"
    return "non-binding futility" if design.trial.non_binding else "binding futility"


def error_basis(design: Design) -> str:
    """How futility was treated in working out an error rate."""
    if design.has_futility and design.trial.non_binding:
        return "the non-binding futility bounds followed, partly followed or ignored, as is worst"
    return futility_kind(design)


def _worst_adherence(figures: Characteristics) -> str:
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


def stopping_rule(design: Design) -> str:
    """What an early success does; nothing to say if there is no choice."""
    trial = design.trial
    if trial.stages > 1 and not design.has_early_efficacy:
        return "No treatment can be declared effective before the final analysis."
    return STOPPING_RULES[trial.stopping] if trial.arms > 1 and trial.stages > 1 else ""


def _recruitment(design: Design) -> str:
    if not design.trial.dropout:
        return ""
    return (
        f" Allowing for {fmt.percent(design.trial.dropout)} dropout, "
        f"recruit up to {design.max_recruited:,}."
    )


def _averages(design: Design, figures: Characteristics) -> str:
    if design.trial.stages == 1:
        return f"{design.max_n:,} in all"
    return (
        f"at most {design.max_n:,} in all, and on average {figures.ess_null:,.0f} if no treatment "
        f"works or {figures.ess_alt:,.0f} if one does"
    )


def _target(trial: Trial) -> str:
    change = f"{trial.outcome} {benefit(trial, trial.delta1)}".lstrip()
    return f"{change} than {trial.control_name or 'control'}"


def fwer_text(design: Design, figures: Characteristics) -> str:
    return fmt.chance(Estimate(figures.fwer, figures.fwer_se), design.trial.alpha)


def power_text(figures: Characteristics) -> str:
    return fmt.chance(Estimate(figures.power, figures.power_se))


def headline(design: Design, figures: Characteristics) -> str:
    trial = design.trial
    return (
        f"Analyse {group_sizes(design)}: {_averages(design, figures)}.{_recruitment(design)} "
        f"The familywise error rate is {fwer_text(design, figures)} ({futility_kind(design)}), and "
        f"the power to {POWER_EVENTS[trial.power_type]} ({_target(trial)}) is "
        f"{power_text(figures)}."
    )


def faults(design: Design, figures: Characteristics) -> list[str]:
    """Where the design breaks its own aims."""
    trial, found = design.trial, []

    def doubt(gap: float, se: float) -> str:
        return " The gap is within simulation error." if gap < 2 * se else ""

    if not figures.holds_alpha:
        when = f" if the futility bounds {_worst_adherence(figures)}" if figures.worst_case else ""
        found.append(
            f"This design breaks its α: the familywise error rate is {fwer_text(design, figures)}"
            f"{when}, above {trial.alpha:g}.{doubt(figures.fwer - trial.alpha, figures.fwer_se)}"
        )
    if not figures.reaches_power:
        lead = "This design misses its power"
        if trial.n is not None and design.origin == "search" and trial.search == "fast":
            lead = f"The target power cannot be reached with n = {trial.n:,}"
        found.append(
            f"{lead}: the power is {power_text(figures)}, below {trial.power:g}."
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
        found.append(
            f"The last bound has a nominal p-value of {fmt.p_value(last_p)}, which is above "
            f"α = {trial.alpha:g}.{excuse * binds}"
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


def binding_note(design: Design, figures: Characteristics) -> str:
    alpha = design.trial.alpha
    if design.trial.stages == 1:
        return "There is no interim analysis."
    if not design.has_futility:
        return "No arm is dropped for futility before the final analysis."
    if design.trial.non_binding:
        followed, ignored = figures.fwer_futility_followed, figures.fwer_futility_ignored
        rates = {"followed": followed, "ignored": ignored}
        others = " and ".join(
            f"{fmt.chance(rate, alpha)} if they are {way}"
            for way, rate in rates.items()
            if way != figures.worst_case["futility"]
        )
        return (
            "Futility is non-binding: the familywise error rate shown is the worst of following "
            "the bounds, ignoring them, lowering them together and overruling them at one "
            f"analysis. It arises when they {_worst_adherence(figures)}; the rate is {others}. "
            "Power and expected sizes assume that they are followed."
        )
    ignored = figures.fwer_futility_ignored
    reason = ""
    if ignored.value < figures.fwer - 2 * ignored.se:
        reason = ", which is lower because arms that stay in improve the estimate of the variance"
    return (
        "Futility is binding: an arm below its futility bound must be dropped. If the bounds were "
        f"ignored the familywise error rate would be {fmt.chance(ignored, alpha)}{reason}."
    )


def provenance(design: Design, figures: Characteristics) -> str:
    """How the sizes and bounds were chosen."""
    trial = design.trial
    if design.origin != "search":
        tail = ", then recalibrated to its α and power" if design.origin == "recalibrated" else ""
        return f"The sizes and bounds were specified directly{tail}."
    if trial.stages == 1:
        return (
            "The bound was calibrated for this test."
            if figures.replicates or trial.search != "fast"
            else "The bound is this test's exact critical value, rounded up."
        )

    def off(analyses: tuple[int, ...]) -> str:
        return f"; none at analysis {fmt.listed([*map(str, analyses)])}" if analyses else ""

    efficacy, futility = EFFICACY[trial.efficacy], trial.futility
    if trial.efficacy in FAMILY_PARAMETERS:
        efficacy += f" (parameter {family_parameter(trial):g})"
    futility = FUTILITY[futility] if isinstance(futility, str) else f"Fixed at {futility:g}"
    text = (
        f"Efficacy bounds: {efficacy}{off(trial.efficacy_off)}. "
        f"Futility bounds: {futility}{off(trial.futility_off)}."
    )
    if "optimal" not in (trial.efficacy, trial.futility):
        return text
    if not figures.reaches_power and trial.n is not None:
        return f"{text} Optimal bounds here give almost the most power that the fixed size allows."
    return (
        f"{text} Optimal bounds minimise a weighted mean of the expected size under the global "
        "null, the expected size under the least favourable configuration and the maximum size, "
        f"with weights {' : '.join(f'{weight:g}' for weight in trial.weights)}."
    )


def protocol_paragraph(design: Design, figures: Characteristics) -> str:
    trial = design.trial
    treatments = (
        fmt.listed(trial.arm_names)
        if trial.arm_names
        else fmt.counted(trial.arms, "experimental treatment")
    )
    rivals = ""
    if trial.arms > 1 and trial.power_type in ("pairwise", "best"):
        rivals = f", when each other treatment has a benefit of {fmt.given(trial, trial.delta0)}"
    rule = ""
    if trial.stages > 1:
        rule = f" The design has {futility_kind(design)}. {stopping_rule(design)}".rstrip()
    control = trial.control_name or ("a shared control" if trial.arms > 1 else "a control")
    return (
        f"The trial will compare {treatments} with {control} on "
        f"{trial.outcome or 'the primary outcome'}, for which "
        f"{'lower' if trial.lower_is_better else 'higher'} values are better. It will analyse "
        f"{group_sizes(design)}: {_averages(design, figures)}.{_recruitment(design)} Each "
        f"treatment will be compared with control by a one-sided {TESTS[trial.statistic]}.{rule} "
        "The familywise error rate under the global null hypothesis "
        f"is {'at most ' * bool(figures.worst_case)}{fwer_text(design, figures)} "
        f"(one-sided α = {trial.alpha:g}). With a standard deviation of "
        f"{fmt.given(trial, trial.sd)}, the power is {power_text(figures)} "
        f"(target {trial.power:g}) to "
        f"{POWER_EVENTS[trial.power_type]} ({_target(trial)}){rivals}."
    )


def decision_rule(design: Design) -> str:
    trial = design.trial
    statistic = "z" if trial.statistic == "z" else "t"
    converted = (
        " Each bound b is first converted to the t quantile with the same tail area as b has under "
        "the normal distribution, at that analysis's degrees of freedom."
    )
    futility = ""
    if design.has_futility:
        verb = "may be" if trial.non_binding else "is"
        futility = f" At an interim analysis it {verb} dropped if it is below the futility bound."
    return (
        f"A treatment is declared effective if its {statistic} statistic, signed so that benefit "
        f"is positive, is at or above the efficacy bound.{futility} Below the bound at the final "
        f"analysis, it has not been shown to work.{converted * (trial.statistic == 'quantile')} "
        f"{stopping_rule(design)}"
    ).strip()


def strong_control_verdict(design: Design, check: "StrongControl") -> str:
    trial = design.trial
    worst = fmt.chance_with_se(Estimate(check.fwer, check.fwer_se), trial.alpha)
    where = "when no treatment has any effect"
    if any(check.effects):
        where = f"at true benefits of {fmt.listed([fmt.amount(trial, e) for e in check.effects])}"
    if not check.passed:
        verdict = (
            f"Failed: the familywise error rate reaches {worst}, {where}. "
            f"That is above α = {trial.alpha:g}."
        )
    else:
        level = "within" if check.fwer <= trial.alpha else "equal, within simulation error, to"
        verdict = (
            f"Passed: the largest familywise error rate found is {worst}, {where}. "
            f"That is {level} α = {trial.alpha:g}."
        )
    return f"{verdict} This is a numerical check with {error_basis(design)}, not a proof."
