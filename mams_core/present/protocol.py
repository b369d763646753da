"""A design's rules and methods, in the words of a protocol. Plain text, never markup."""

from typing import TYPE_CHECKING

from mams_core.engine.measuring import is_plain
from mams_core.model.choices import EFFICACY, FAMILY_PARAMETERS, FUTILITY
from mams_core.model.derived import family_parameter
from mams_core.model.design import Design
from mams_core.model.results import Characteristics, Estimate
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt
from mams_core.present.terms import terms_of
from mams_core.present.words import (
    POWER_EVENTS,
    dropout_allowance,
    error_basis,
    futility_kind,
    fwer_claim,
    planned_sizes,
    power_claim,
    resizing_rule,
    stopping_rule,
    target,
    totals,
    worst_adherence,
)
from mams_core.search.yardsticks import yardstick_name
from mams_core.studies.rivals import UNADJUSTED

if TYPE_CHECKING:
    from mams_core.studies.overview import Overview
    from mams_core.studies.strong import StrongControl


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
            f"analysis. It arises when they {worst_adherence(figures)}; the rate is {others}. "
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
    trial, terms = design.trial, terms_of(design.trial)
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
        f"{planned_sizes(design)}: {totals(design, figures)}.{dropout_allowance(design)}"
        f"{f' {resizing_rule(design)}'.rstrip()} Each "
        f"treatment will be compared with control by a one-sided {terms.test}.{rule} "
        "The familywise error rate under the global null hypothesis "
        f"is {'at most ' * ('futility' in figures.worst_case and not terms.fwer_scope)}"
        f"{fwer_claim(design, figures)} "
        f"(one-sided α = {trial.alpha:g}). With {terms.assumed}, the power is "
        f"{power_claim(design, figures)} "
        f"(target {trial.power:g}) to "
        f"{POWER_EVENTS[trial.power_type]} ({target(trial)}){rivals}."
    )


def decision_rule(design: Design) -> str:
    trial = design.trial
    statistic = terms_of(trial).statistic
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


def sensitivity_caption(trial: Trial) -> str:
    if is_plain(trial):
        name = yardstick_name(trial).lower()
        return f"This design beside the known-variance {name} design, analysed in three ways."
    return "This design beside those that it would replace."


def baseline_saving(view: "Overview") -> str:
    """Nothing, unless the design adjusts for baseline and meets its aims."""
    own = view.characteristics
    if UNADJUSTED not in view.yardsticks or not (own.holds_alpha and own.reaches_power):
        return ""
    plain, figures = view.yardsticks[UNADJUSTED]
    saved, on_average = plain.max_n - own.max_n, figures.ess_null.value - own.ess_null
    if min(saved, on_average) <= 0:
        return "Adjusting for baseline saves no patients here: the correlation is too low."
    return (
        f"Adjusting for baseline saves {fmt.counted(saved, 'patient')} at most "
        f"({saved / plain.max_n:.0%}), and {on_average:,.0f} on average if no treatment works."
    )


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
    if scope := terms_of(trial).fwer_scope:
        verdict += f" It is the worst found {scope}."
    return f"{verdict} This is a numerical check with {error_basis(design)}, not a proof."
