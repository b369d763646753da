"""A design in a clinician's words: no symbols, and chances as natural frequencies."""

from math import isnan

from mams_core.model.design import Design
from mams_core.model.results import half_digit
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt
from mams_core.present.tables import Table
from mams_core.present.words import benefit, pilot_patients, stopping_rule
from mams_core.studies.example import Look, thresholds
from mams_core.studies.overview import SD_FACTORS, Outlook

_SUCCESSES = {
    "pairwise": "find it",
    "best": "find it and rank it first",
    "any": "find at least one of them",
    "all": "find every one of them",
}
_DECISIONS = {
    "effective": "Declared effective",
    "dropped": "Dropped",
    "continues": "Carries on",
    "not shown": "Not shown to work",
    "no verdict": "No verdict: the trial has stopped",
}


def _control(trial: Trial) -> str:
    return trial.control_name or "the control"


def question(trial: Trial) -> str:
    names = fmt.listed(trial.arm_names) if trial.arm_names else ""
    ask = f"Is {names or 'the new treatment'} better than {_control(trial)}?"
    if trial.arms > 1:
        ask = f"Are any of {names or f'{trial.arms} new treatments'} better than {_control(trial)}?"
    measure = trial.outcome or "the outcome"
    return (
        f"{ask} {'Lower' if trial.lower_is_better else 'Higher'} values of {measure} are better. A "
        f"treatment is worth finding if the average with it is {benefit(trial, trial.delta1)}."
    )


def patient_counts(view: Outlook) -> list[tuple[str, str]]:
    """Labels and numbers of patients: those recruited, if dropout is expected."""
    design = view.design
    if design.trial.stages == 1 and not design.resizes:
        return [("Patients", f"{design.max_recruited:,}")]
    inflation = design.max_recruited / design.max_n
    return [
        ("At most", f"{design.max_recruited:,}"),
        ("On average, if nothing works", f"{view.figures.ess_null.value * inflation:,.0f}"),
        ("On average, if one treatment works", f"{view.figures.ess_alt.value * inflation:,.0f}"),
    ]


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
    if figures.fwer.value > trial.alpha + 4 * figures.fwer.se + half_digit(trial.alpha):
        problems.append("gives a false result more often than intended")
    if figures.power.value < trial.power - 4 * figures.power.se - half_digit(trial.power):
        problems.append("is less likely than intended to find a treatment that works")
    if not problems:
        return None
    return f"This design {fmt.listed(problems)}. Ask the trial statistician about it."


def analyses(design: Design) -> list[tuple[str, list[tuple[str, str]]]]:
    """For each analysis a heading, and (decision, sentence) pairs."""
    trial, result, total = design.trial, [], 0

    def beyond(value: float) -> str:
        return f"{benefit(trial, value)} than {_control(trial)}"

    def falls_short(value: float) -> str:
        if value > 0:
            return f"unless its average is at least {beyond(value)}"
        gap = f"more than {beyond(value)}" if value else f"worse than {_control(trial)}"
        return f"if its average is {gap}"

    for j, (low, high) in enumerate(thresholds(design).T.tolist()):
        total += design.n_control[j] + trial.arms * design.n_per_arm[j]
        last = j + 1 == trial.stages
        name = "Final analysis" if last else f"Interim analysis {j + 1}"
        rules = []
        if not isnan(high):
            gap = f"{'at least' if high >= 0 else 'no more than'} {beyond(high)}"
            rules.append(("effective", f"Declared effective if its average is {gap}."))
        if last:
            rules.append(("dropped", "Otherwise it has not been shown to work."))
        else:
            if not isnan(low):
                action = "May be dropped" if trial.non_binding else "Dropped"
                rules.append(("dropped", f"{action} {falls_short(low)}."))
            rules.append(
                (
                    "continues",
                    "Otherwise it carries on." if rules else "Every treatment carries on.",
                )
            )
        result.append((f"{name}, with results from {'up to ' * (j > 0)}{total:,} patients", rules))
    return result


def rule_notes(design: Design) -> str:
    trial, notes = design.trial, [stopping_rule(design)]
    if design.has_futility:
        notes.append(
            "The rule for dropping a treatment is advice (non-binding): it can be overruled."
            if trial.non_binding
            else "The rule for dropping a treatment must be followed (it is binding)."
        )
    if trial.baseline_correlation is not None:
        notes.append("Averages are first adjusted for each patient's measurement at the start.")
    if design.resizes:
        notes.append("The numbers of patients are as planned before the trial is resized.")
    if trial.statistic != "z":
        notes.append(
            "These thresholds are approximate: the exact ones depend on how much patients vary."
        )
    return " ".join(notes).strip()


def chances(view: Outlook) -> list[tuple[float, str]]:
    """Each chance, and a sentence for it."""
    trial, figures = view.design.trial, view.figures
    who = "every treatment is" if trial.power_type in ("any", "all") else "one treatment is"
    fewer = ", or fewer" if trial.non_binding and view.design.has_futility else ""
    found = [
        (
            figures.power.value,
            f"If {who} as good as hoped, {fmt.frequency(figures.power.value)} trials like this "
            f"would {_SUCCESSES[trial.power_type]}.",
        ),
        (
            figures.fwer.value,
            f"If no treatment works, {fmt.frequency(figures.fwer.value)} trials would "
            f"wrongly declare one effective{fewer}.",
        ),
    ]
    if trial.stages > 1:
        early = view.stops_early
        found.append(
            (early, f"If no treatment works, {fmt.frequency(early)} trials would stop early.")
        )
    return found


def variation(view: Outlook) -> tuple[str, Table]:
    trial = view.design.trial
    consequence = (
        "false results also become more common, because this design's test relies on that guess"
        if trial.statistic == "z"
        else "the chance of a false result stays the same, because the test measures the variation"
    )
    joined = "and" if trial.statistic == "z" else "but"
    effect = f"a good treatment is easier to miss, {joined} {consequence}"
    if view.design.resizes and trial.sd_range:
        effect = (
            "the trial is made larger. It keeps its chance of success for any standard deviation "
            f"from {fmt.span(trial, *trial.sd_range)}, and false results do not become more common"
        )
    text = (
        f"The plan assumes that patients typically differ from their group's average by about "
        f"{fmt.given(trial, trial.sd)} (the standard deviation). If they vary more, {effect}."
    )
    rows = [
        (
            "As expected" if factor == 1 else f"{factor - 1:.0%} more",
            fmt.frequency(figures.power.value),
            fmt.frequency(figures.fwer.value),
        )
        for factor, figures in zip(SD_FACTORS, view.by_sd, strict=True)
    ]
    return text, Table(("Variation", "Trials that succeed", "False results if nothing works"), rows)


def example(design: Design, looks: list[Look]) -> tuple[Table, str]:
    """The example's table, and how it ended."""
    trial = design.trial
    rows = [
        (
            str(look.stage),
            trial.arm_labels[look.arm],
            benefit(trial, look.benefit),
            _DECISIONS[look.decision],
        )
        for look in looks
    ]
    winners = [trial.arm_labels[look.arm] for look in looks if look.decision == "effective"]
    verdict = fmt.listed(winners) if winners else "no treatment"
    ending = (
        f"This trial ended at analysis {looks[-1].stage} of {trial.stages}, with results from "
        f"{looks[-1].patients:,} patients, and declared {verdict} effective."
    )
    columns = ("Analysis", "Treatment", f"Against {_control(trial)}", "Decision")
    return Table(columns, rows, words=4), ending
