"""A design's rules and methods, in the words of a protocol. Plain text, never markup."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mams_core.engine.measuring import is_plain
from mams_core.engine.scenarios import null_effects
from mams_core.model.choices import EFFICACY, FAMILY_PARAMETERS, FUTILITY
from mams_core.model.derived import family_parameter, level, optimises_bounds
from mams_core.model.design import Design
from mams_core.model.rates import rate_range
from mams_core.model.results import Characteristics, Estimate
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt
from mams_core.present.terms import claim_of, sentences, sided, terms_of
from mams_core.present.words import (
    dropout_allowance,
    error_basis,
    futility_kind,
    fwer_claim,
    planned_sizes,
    power_claim,
    power_event,
    resizing_rule,
    selection_rule,
    stopping_rule,
    target,
    timing,
    totals,
    worst_adherence,
)
from mams_core.search.yardsticks import yardstick_name
from mams_core.studies.rivals import APPROXIMATE, UNADJUSTED

if TYPE_CHECKING:
    from pandas import DataFrame

    from mams_core.studies.overview import Overview
    from mams_core.studies.strong import StrongControl


def binding_note(design: Design, figures: Characteristics) -> str:
    alpha = design.trial.alpha
    if design.trial.stages == 1:
        return "There is no interim analysis."
    if not design.has_futility:
        none = "No arm is dropped for futility before the final analysis."
        return "The limit on the treatments that go on is binding." if design.trial.keep else none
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
    if trial.futility in FAMILY_PARAMETERS:
        futility += f" (parameter {family_parameter(trial, 'futility'):g})"
    if trial.futility_bounds:
        futility = f"Fixed at {fmt.listed([f'{bound:g}' for bound in trial.futility_bounds])}"
    text = (
        f"Efficacy bounds: {efficacy}{off(trial.efficacy_off)}. "
        f"Futility bounds: {futility}{off(trial.futility_off)}."
    )
    if not optimises_bounds(trial):
        return text
    if not figures.reaches_power and trial.n is not None:
        return f"{text} Optimal bounds here give almost the most power that the fixed size allows."
    return (
        f"{text} Optimal bounds minimise a weighted mean of the expected size under the global "
        "null, the expected size under the least favourable configuration and the maximum size, "
        f"with weights {' : '.join(f'{weight:g}' for weight in trial.weights)}."
        f"{' Sizes count the patients recruited.' * bool(trial.delay)}"
    )


def protocol_paragraph(design: Design, figures: Characteristics) -> str:
    trial, terms, claim = design.trial, terms_of(design.trial), claim_of(design.trial)
    treatments = (
        fmt.listed(trial.arm_names)
        if trial.arm_names
        else fmt.counted(trial.arms, "experimental treatment")
    )
    rivals = ""
    if trial.arms > 1 and trial.power_type in ("pairwise", "best"):
        rivals = f", when each other treatment has a benefit of {fmt.given(trial, trial.delta0)}"
    control = trial.control_name or ("a shared control" if trial.arms > 1 else "a control")
    worst = "at most " * ("futility" in figures.worst_case and not terms.fwer_scope)
    return sentences(
        f"The trial will compare {treatments} with {control} on "
        f"{trial.outcome or 'the primary outcome'}, for which "
        f"{'lower' if trial.lower_is_better else 'higher'} {terms.values} are {claim.favoured}.",
        f"It will analyse {planned_sizes(design)}: "
        f"{totals(design, figures)}.{dropout_allowance(design)}",
        resizing_rule(design),
        timing(design, figures),
        f"Each treatment will be compared with control by a {sided(trial)} {terms.test}.",
        _bounds(design),
        f"The design has {futility_kind(design)}." * (trial.stages > 1),
        selection_rule(trial),
        stopping_rule(design),
        "The familywise error rate under the global null hypothesis is "
        f"{worst}{fwer_claim(design, figures)} ({sided(trial)} α = {trial.alpha:g}).",
        f"With {terms.assumed}, the power is {power_claim(design, figures)} (target "
        f"{trial.power:g}) to {power_event(trial, trial.power_type)} ({target(trial)}){rivals}.",
    )


def _bounds(design: Design) -> str:
    """Every bound, so that a reviewer can reproduce the design."""
    trial, claim = design.trial, claim_of(design.trial)

    def at_each(bounds: Sequence[float | None]) -> str:
        each = [f"{fmt.bound(b)} at analysis {j}" for j, b in enumerate(bounds, 1) if b is not None]
        return fmt.listed(each) if trial.stages > 1 else fmt.bound(bounds[0])

    statistic = (
        "t statistic, converted to the normal scale,"
        if trial.statistic == "quantile"
        else (f"{terms_of(trial).statistic} statistic")
    )
    harm = ", and worse than control if it is at or below minus that" * (trial.sides == 2)
    dropping = ""
    if design.has_futility:
        verb = "may be" if trial.non_binding else "will be"
        dropping = f"It {verb} dropped if the statistic is below {at_each(design.futility[:-1])}."
    return sentences(
        f"A treatment will be declared {claim.in_full} if its {statistic} is at least "
        f"{at_each(design.efficacy)}{harm}.",
        dropping,
    )


def decision_rule(design: Design) -> str:
    trial, claim, terms = design.trial, claim_of(design.trial), terms_of(design.trial)
    verb = "may be" if trial.non_binding else "is"
    shift = " and measured from minus the margin" * bool(trial.margin)
    return sentences(
        f"A treatment is declared {claim.in_full} if its {terms.statistic} statistic, signed so "
        f"that benefit is positive{shift}, is at or above the efficacy bound.",
        "At or below minus that bound it leaves as worse than control, which does not stop the "
        "others." * (trial.sides == 2),
        f"At an interim analysis it {verb} dropped if it is below the futility bound."
        * design.has_futility,
        selection_rule(trial),
        f"Below the bound at the final analysis, it has not been {claim.shown}.",
        terms.caveat,
        stopping_rule(design),
    )


def sensitivity_caption(trial: Trial) -> str:
    if is_plain(trial):
        name = yardstick_name(trial).lower()
        return f"This design beside the known-variance {name} design, analysed in three ways."
    return sentences(
        "This design beside those that it would replace.",
        terms_of(trial).rivals * (trial.control_rate is not None),
    )


def across_rates(design: Design, frame: "DataFrame") -> str:
    """From the sensitivity of a binary design."""
    trial, (low, high) = design.trial, rate_range(design.trial)
    inside = frame[frame["true_control_rate"].between(low, high)]
    own, other = (inside[inside["label"] == label] for label in ("This design", APPROXIMATE))
    rival = f" The normal approximation's error rate reaches {other['fwer'].max():.3f}."
    return (
        f"{terms_of(trial).fwer_scope.capitalize()}, the power for the same difference is from "
        f"{own['power'].min():.2f} to {own['power'].max():.2f}, and the familywise error rate from "
        f"{own['fwer'].min():.3f} to {own['fwer'].max():.3f}.{rival * (not other.empty)}"
    )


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
        f"({saved / plain.max_n:.0%}), and {on_average:,.0f} on average if "
        f"{claim_of(view.design.trial).none_works}."
    )


def strong_control_verdict(design: Design, check: "StrongControl") -> str:
    trial = design.trial
    worst = fmt.chance_with_se(Estimate(check.fwer, check.fwer_se), trial.alpha)
    where, alpha = f"when {claim_of(trial).no_effect}", f"α = {trial.alpha:g}"
    if trial.sides == 2:
        worst, alpha = f"{worst} in one direction", f"α / 2 = {level(trial):g}"
    if check.effects != null_effects(trial):
        where = f"at true benefits of {fmt.listed([fmt.amount(trial, e) for e in check.effects])}"
    if not check.passed:
        verdict = (
            f"Failed: the familywise error rate reaches {worst}, {where}. That is above {alpha}."
        )
    else:
        how = "within" if check.fwer <= level(trial) else "equal, within simulation error, to"
        verdict = (
            f"Passed: the largest familywise error rate found is {worst}, {where}. "
            f"That is {how} {alpha}."
        )
    if scope := terms_of(trial).fwer_scope:
        verdict += f" It is the worst found {scope}."
    return f"{verdict} This is a numerical check with {error_basis(design)}, not a proof."
