"""A design in a clinician's words: no symbols, and chances as natural frequencies."""

from dataclasses import replace
from math import isnan

from mams_core.engine.calendar import most_recruited
from mams_core.engine.scenarios import least_favourable_effects, null_effects
from mams_core.model.derived import level, most_arms, total_size
from mams_core.model.design import Design
from mams_core.model.rates import can_be_as_hoped
from mams_core.model.results import half_digit
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt
from mams_core.present.lay_terms import plain_of
from mams_core.present.table import Table
from mams_core.present.terms import Claim, claim_of, sentences
from mams_core.present.words import pilot_patients, stopping_rule
from mams_core.studies.example import Look, thresholds
from mams_core.studies.overview import Outlook

_SUCCESSES = {
    "pairwise": "find it",
    "best": "find it and rank it first",
    "any": "find at least one of them",
    "all": "find every one of them",
}


def _control(trial: Trial) -> str:
    return trial.control_name or "the control"


def _claim(trial: Trial) -> Claim:
    """With no jargon: the margin is spelt out wherever it applies."""
    claim = claim_of(replace(trial, control_name=_control(trial)))
    return claim._replace(effective=claim.in_full)


def question(trial: Trial) -> str:
    names, claim, plain = (
        fmt.listed(trial.arm_names) if trial.arm_names else "",
        _claim(trial),
        plain_of(trial),
    )
    aim = (
        claim.in_full
        if trial.margin
        else f"better{', or worse,' * (trial.sides == 2)} than {_control(trial)}"
    )
    ask = f"Is {names or 'the new treatment'} {aim}?"
    if trial.arms > 1:
        ask = f"Are any of {names or f'{trial.arms} new treatments'} {aim}?"
    return f"{ask} {plain.goal}"


def patient_counts(view: Outlook) -> list[tuple[str, str]]:
    """Labels and numbers of patients: those recruited, if dropout or a delay is expected."""
    design, claim, most = view.design, _claim(view.design.trial), most_recruited(view.design)
    if design.is_fixed_size:
        return [("Patients", f"{most:,}")]
    inflation, figures = design.max_recruited / design.max_n, view.figures
    null = view.calendar.get("recruited_null", figures.ess_null.value * inflation)
    alt = view.calendar.get("recruited_alt", figures.ess_alt.value * inflation)
    return [
        ("At most", f"{most:,}"),
        (
            f"On average, if {claim.none_works if design.trial.margin else 'nothing works'}",
            f"{null:,.0f}",
        ),
        (f"On average, if {claim.one_works}", f"{alt:,.0f}"),
    ]


def duration(view: Outlook) -> str:
    """For a design with a recruitment rate."""
    trial, months, claim = view.design.trial, view.calendar, _claim(view.design.trial)
    wait = f", and each result takes {fmt.counted(trial.delay, 'month')}" if trial.delay else ""
    return sentences(
        f"About {trial.recruitment_rate:g} patients join a month{wait}.",
        f"The trial lasts{' at most' * (not view.design.is_fixed_size)} "
        f"{months['months_max']:.0f} months.",
        f"On average it lasts {months['months_null']:.0f} if {claim.none_works}, and "
        f"{months['months_alt']:.0f} if {claim.one_works}." * (not view.design.is_fixed_size),
        "Patients keep joining while results are awaited, and they are counted above."
        * bool(trial.delay),
    )


def dropout_note(design: Design) -> str:
    return (
        f"These are patients to recruit. About {fmt.percent(design.trial.dropout)} are expected to "
        f"drop out, which leaves at most {design.max_n:,} to analyse."
    )


def resizing(design: Design) -> str:
    return (
        f"The size is checked early on. Once {pilot_patients(design)} have results, someone "
        "measures how much those results vary, without knowing who had which treatment. The more "
        "they vary, the more patients the trial takes, as the table shows. The averages above are "
        "for the variation that is expected."
    )


def warning(view: Outlook) -> str | None:
    """Only for a miss beyond doubt, since these figures may come from few trials."""
    trial, figures = view.design.trial, view.figures
    problems = []
    if (fwer := figures.held.fwer).value > level(trial) + 4 * fwer.se + half_digit(level(trial)):
        problems.append("gives a false result more often than intended")
    if figures.power.value < trial.power - 4 * figures.power.se - half_digit(trial.power):
        problems.append("is less likely than intended to find a treatment that is as good as hoped")
    if not problems:
        return None
    return f"This design {fmt.listed(problems)}. Ask the trial statistician about it."


def analyses(design: Design) -> list[tuple[str, list[tuple[str, str]]]]:
    """For each analysis a heading, and (decision, sentence) pairs."""
    trial, result = design.trial, []
    for j, (low, high) in enumerate(thresholds(design).T.tolist()):
        total = total_size(trial, design.n_control[: j + 1], design.n_per_arm[: j + 1])
        name = "Final analysis" if j + 1 == trial.stages else f"Interim analysis {j + 1}"
        heading = f"{name}, with results from {'up to ' * (j > 0)}{total:,} patients"
        result.append((heading, _rules(trial, j, low, high)))
    return result


def _rules(trial: Trial, j: int, low: float, high: float) -> list[tuple[str, str]]:
    claim, plain, rules = _claim(trial), plain_of(trial), []

    def beyond(value: float) -> str:
        return f"{plain.change(value)} than {_control(trial)}"

    if not isnan(high):
        gap = f"{'at least' if high >= 0 else 'no more than'} {beyond(high)}"
        rules.append(("effective", f"Declared {claim.in_full} if {plain.result} is {gap}."))
        if trial.sides == 2:
            rules.append(
                ("worse", f"Declared worse if {plain.result} is at least {beyond(-high)}.")
            )
    if j + 1 == trial.stages:
        return [*rules, ("dropped", f"Otherwise it has not been {claim.shown}.")]
    if not isnan(low):
        gap = f"more than {beyond(low)}" if low else f"worse than {_control(trial)}"
        when = (
            f"unless {plain.result} is at least {beyond(low)}"
            if low > 0
            else f"if {plain.result} is {gap}"
        )
        rules.append(("dropped", f"{'May be dropped' if trial.non_binding else 'Dropped'} {when}."))
    if (most := most_arms(trial)[j + 1]) < most_arms(trial)[j]:
        best = "the best one carries" if most == 1 else f"the best {most} carry"
        return [*rules, ("continues", f"{'Of the rest, only' if rules else 'Only'} {best} on.")]
    return [
        *rules,
        ("continues", "Otherwise it carries on." if rules else "Every treatment carries on."),
    ]


def rule_notes(design: Design) -> str:
    trial = design.trial
    binding = (
        "The rule for dropping a treatment is advice (non-binding): it can be overruled."
        if trial.non_binding
        else "The rule for dropping a treatment must be followed (it is binding)."
    )
    return sentences(
        stopping_rule(design, _claim(trial)),
        binding * design.has_futility,
        "The numbers of patients are as planned before the trial is resized." * design.resizes,
        plain_of(trial).thresholds,
    )


def chances(view: Outlook) -> list[tuple[float, str]]:
    """Each chance, and a sentence for it."""
    trial, figures, claim = view.design.trial, view.figures, _claim(view.design.trial)
    power, fwer, early = figures.power.value, figures.fwer.value, view.stops_early
    who = "every treatment is" if trial.power_type in ("any", "all") else "one treatment is"
    fewer = ", or fewer" if trial.non_binding and view.design.has_futility else ""
    verdict = claim.in_full + " or worse" * (trial.sides == 2)
    found = [
        (
            power,
            f"If {who} as good as hoped, {fmt.frequency(power)} trials like this would "
            f"{_SUCCESSES[trial.power_type]}.",
        ),
        (
            fwer,
            f"If {claim.none_works}, {fmt.frequency(fwer)} trials would wrongly declare one "
            f"{verdict}{fewer}.",
        ),
    ]
    if view.design.has_futility or view.design.has_early_efficacy:
        found.append(
            (early, f"If {claim.none_works}, {fmt.frequency(early)} trials would stop early.")
        )
    return found


def variation(view: Outlook) -> tuple[str, Table]:
    trial, plain = view.design.trial, plain_of(view.design.trial)
    rows = [
        (
            plain.case(value),
            fmt.frequency(figures.power.value)
            if can_be_as_hoped(trial, figures.scenarios.power.control_rate)
            else "the difference is too large to occur",
            fmt.frequency(figures.fwer.value),
        )
        for value, figures in view.by_unknown.items()
    ]
    false = "False results" + " if nothing works" * (not view.design.trial.margin)
    return plain.doubt, Table((plain.unknown, "Trials that succeed", false), rows)


def example_worlds(trial: Trial) -> dict[str, tuple[str, tuple[float, ...]]]:
    """By a short name: the truth in words, and its effects."""
    names = ("One is as hoped", "None is") if trial.margin else ("One works", "None works")
    none = (
        _claim(trial).none_works if trial.margin else "no treatment is any better than the control"
    )
    return {
        names[0]: (f"{trial.arm_labels[0]} is as good as hoped", least_favourable_effects(trial)),
        names[1]: (none, null_effects(trial)),
    }


def example(design: Design, looks: list[Look]) -> tuple[Table, str]:
    """The example's table, and how it ended."""
    trial, claim = design.trial, _claim(design.trial)
    decisions = {
        "effective": f"Declared {claim.in_full}",
        "worse": "Declared worse",
        "dropped": "Dropped",
        "continues": "Carries on",
        "not shown": f"Not {claim.shown}",
        "no verdict": "No verdict: the trial has stopped",
    }
    rows = [
        (
            str(look.stage),
            trial.arm_labels[look.arm],
            plain_of(trial).change(look.benefit),
            decisions[look.decision],
        )
        for look in looks
    ]
    winners = [trial.arm_labels[look.arm] for look in looks if look.decision == "effective"]
    verdict = fmt.listed(winners) if winners else "no treatment"
    ending = (
        f"This trial ended at analysis {looks[-1].stage} of {trial.stages}, with results from "
        f"{looks[-1].patients:,} patients, and declared {verdict} {claim.in_full}."
    )
    columns = ("Analysis", "Treatment", f"Against {_control(trial)}", "Decision")
    return Table(columns, rows, words=4), ending
