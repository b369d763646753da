"""A clinician's phrases for each kind of outcome."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from mams_core.model.derived import outcome_kind
from mams_core.model.rates import rate_range, rate_with
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt
from mams_core.present.terms import claim_of, sentences
from mams_core.present.words import benefit


class Plain(NamedTuple):
    goal: str  # which way is good, and what is hoped for
    result: str  # "if ... is at least"
    change: Callable[[float], str]  # a benefit, to go before "than the control"
    thresholds: str  # why they are approximate
    heading: str  # of the part on what may have been guessed wrong
    doubt: str
    unknown: str  # that part's first column
    case: Callable[[float], str]  # and its cells


def _continuous(trial: Trial) -> Plain:
    hoped = benefit(trial, trial.delta1) if trial.delta1 else "just the same"
    aim = (
        "The hope is that the average with a treatment is"
        if trial.margin
        else ("A treatment is worth finding if the average with it is")
    )
    return Plain(
        goal=f"{'Lower' if trial.lower_is_better else 'Higher'} values of "
        f"{trial.outcome or 'the outcome'} are {claim_of(trial).favoured}. {aim} {hoped}.",
        result="its average",
        change=partial(benefit, trial),
        thresholds=sentences(
            "Averages are first adjusted for each patient's measurement at the start."
            * (trial.baseline_correlation is not None),
            "These thresholds are approximate: the exact ones depend on how much patients vary."
            * (trial.statistic != "z"),
        ),
        heading="What if patients vary more than expected?",
        doubt="The plan assumes that patients typically differ from their group's average by about "
        f"{fmt.given(trial, trial.sd)} (the standard deviation). If they vary more, "
        f"{_if_more(trial)}.",
        unknown="Variation",
        case=lambda sd: "As expected" if sd == trial.sd else f"{sd / trial.sd - 1:.0%} more",
    )


def _if_more(trial: Trial) -> str:
    if trial.sd_range:
        return (
            "the trial is made larger. It keeps its chance of success for any standard deviation "
            f"from {fmt.span(trial, *trial.sd_range)}, and false results stay within their limit"
        )
    if trial.statistic == "z":
        return (
            "a good treatment is easier to miss, and false results also become more common, "
            "because this design's test relies on that guess"
        )
    return (
        "a good treatment is easier to miss, but the chance of a false result stays the same, "
        "because the test measures the variation"
    )


def _binary(trial: Trial) -> Plain:
    control, hoped = (fmt.in_hundred(rate_with(trial, benefit)) for benefit in (0, trial.delta1))
    low, high = rate_range(trial)

    def change(benefit: float) -> str:
        more = "fewer" if trial.lower_is_better == (benefit >= 0) else "more"
        return f"{fmt.significant(100 * abs(benefit), 6)} in 100 {more}"

    event = f"the event that is counted{f' ({trial.outcome})' * bool(trial.outcome)}"
    aim = (
        f"The hope is that a treatment {'makes it' if trial.delta1 else 'keeps it at'}"
        if trial.margin
        else "A treatment is worth finding if it makes that"
    )
    return Plain(
        goal=f"With {trial.control_name or 'the control'}, about {control} patients are expected "
        f"to have {event}. {'Fewer' if trial.lower_is_better else 'More'} is "
        f"{claim_of(trial).favoured}. {aim} {hoped}.",
        result="its share of patients with the event",
        change=change,
        thresholds="These thresholds are approximate: the exact ones depend on how many patients "
        "have the event.",
        heading="What if the event is more or less common than expected?",
        doubt=f"The plan assumes {control} patients on the control. False results stay within "
        f"their limit for anything from {fmt.significant(100 * low, 4)} to {fmt.in_hundred(high)}, "
        "but the chance of finding the same difference changes.",
        unknown="Patients with the event on the control",
        case=lambda rate: fmt.in_hundred(rate) + ", as expected" * (rate == trial.control_rate),
    )


_PLAIN: dict[str, Callable[[Trial], Plain]] = {
    "normal": _continuous,
    "baseline": _continuous,
    "welch": _continuous,
    "binary": _binary,
}


def plain_of(trial: Trial) -> Plain:
    return _PLAIN[outcome_kind(trial)](trial)
