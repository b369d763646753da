"""Options that cannot be used together, each with its reason."""

from collections.abc import Callable

from mams_core.model.derived import spends
from mams_core.model.inputs import BINARY_INPUTS, DEFAULTS, FIELDS, WELCH_INPUTS, Inputs

MAX_CROSS_ENTROPY_CELLS = 30

# By name: the input that a refusal points to, the option in words, and whether a trial uses it.
_OPTIONS: dict[str, tuple[str, str, Callable[[Inputs], object]]] = {
    "pilot": ("sd_range", "resizing after a pilot", lambda t: t.sd_range),
    "baseline": (
        "baseline_correlation",
        "adjusting for baseline",
        lambda t: t.baseline_correlation is not None,
    ),
    "welch": ("statistic", "Welch's test", lambda t: t.statistic == "welch"),
    "z": ("statistic", "the z-test", lambda t: t.statistic == "z"),
    "quantile": ("statistic", "quantile substitution", lambda t: t.statistic == "quantile"),
    "binary": ("outcome_type", "a binary outcome", lambda t: t.outcome_type == "binary"),
    "score": ("statistic", "the score test", lambda t: t.statistic == "score"),
    "normal": ("outcome_type", "a continuous outcome", lambda t: t.outcome_type == "normal"),
    "cross-entropy": ("search", "the cross-entropy search", lambda t: t.search == "cross-entropy"),
    "spending": ("efficacy", "error spending", lambda t: spends(t, "efficacy")),
    "beta": ("futility", "β-spending", lambda t: spends(t, "futility")),
    "two sides": ("sides", "a two-sided test", lambda t: t.sides == 2),
    "margin": ("margin", "a non-inferiority margin", lambda t: t.margin),
    "keep": ("keep", "keeping the best", lambda t: t.keep),
    "every arm": ("power_type", "power for all arms", lambda t: t.power_type == "all"),
    "calendar": ("recruitment_rate", "a recruitment rate", lambda t: t.recruitment_rate),
    "best ratio": ("control_ratio", "an optimised ratio", lambda t: t.control_ratio == "optimal"),
    "many cells": (
        "stages",
        f"arms × stages above {MAX_CROSS_ENTROPY_CELLS}",
        lambda t: t.arms * t.stages > MAX_CROSS_ENTROPY_CELLS,
    ),
}
# An option, those that it cannot be used with, and why.
REFUSED: list[tuple[str, tuple[str, ...], str]] = [
    ("cross-entropy", ("spending",), "it holds only the overall α, not that of each analysis"),
    ("cross-entropy", ("best ratio",), "the paper's search fixes the ratio"),
    ("cross-entropy", ("many cells",), "it would take too long"),
    (
        "cross-entropy",
        ("pilot", "baseline", "welch", "beta", "two sides", "margin", "keep", "calendar", "binary"),
        "it repeats the paper, which has no such design",
    ),
    ("z", ("pilot", "baseline"), "it takes the variance as known, and these estimate it"),
    (
        "quantile",
        ("pilot", "baseline"),
        "it is a way to reuse bounds made for a known variance, and these designs have none",
    ),
    ("welch", ("pilot",), "a blinded pilot cannot tell the groups' variances apart"),
    ("welch", ("baseline",), "the analysis of covariance pools the variance over the groups"),
    ("pilot", ("binary",), "a proportion's variance follows from its rate, whose range α covers"),
    ("baseline", ("binary",), "that would need a logistic regression, not the score test"),
    ("welch", ("binary",), "it is a test for measurements"),
    ("quantile", ("binary",), "it is a test for measurements"),
    ("score", ("normal",), "it compares two proportions"),
    ("keep", ("every arm",), "an arm that is not kept can never be declared effective"),
    ("two sides", ("margin",), "non-inferiority is a question about one direction"),
]
# Inputs that mean nothing without an option, and what to give.
_NEEDS = {
    "pilot": (("pilot",), "a range of plausible SDs [sd_range] is given"),
    "calendar": (("delay",), "the patients a month [recruitment_rate] are given"),
    "welch": (WELCH_INPUTS, "the test statistic [statistic] is welch"),
    "binary": (BINARY_INPUTS, "the kind of outcome [outcome_type] is binary"),
}


def uses(trial: Inputs, option: str) -> bool:
    return bool(_OPTIONS[option][2](trial))


def check_combinations(trial: Inputs) -> None:
    for option, others, reason in REFUSED:
        for other in others if uses(trial, option) else ():
            if uses(trial, other):
                (name, words, _), (other_name, other_words, _) = _OPTIONS[option], _OPTIONS[other]
                raise FIELDS[name].error(
                    f"cannot be {words} together with {other_words} [{other_name}]: {reason}."
                )
    for option, (names, condition) in _NEEDS.items():
        for name in () if uses(trial, option) else names:
            if getattr(trial, name) != DEFAULTS[name]:
                raise FIELDS[name].error(f"applies only if {condition}.")
