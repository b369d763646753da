"""The phrases that depend on the kind of outcome and its test."""

from collections.abc import Callable
from typing import NamedTuple

from mams_core.model.derived import outcome_kind
from mams_core.model.rates import rate_range, rate_with
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt

_POOLED = "t-test with the variance pooled over all patients analysed so far"
_NORMAL_TESTS = {
    "t": _POOLED,
    "z": "z-test with the variance taken as known",
    "quantile": f"{_POOLED}, against normal bounds converted to t quantiles at the trial's "
    "degrees of freedom",
}

_POOLED_SCORE = (
    "pooling its patients with control's, with no continuity correction",
    "If no patient on a treatment or on control has the event, or every one has, the statistic "
    "is 0.",
)
_RESTRICTED_SCORE = (
    "in Farrington and Manning's form, with the rates estimated under the margin",
    "Those estimates give a statistic even if no patient has the event, or every one has.",
)


class Terms(NamedTuple):
    statistic: str  # "its ... statistic"
    scale: str  # of the bounds: "t" or "z"
    test: str  # "a one-sided ..."
    assumed: str  # "With ..., the power is"
    as_assumed: str  # "they assume that ..."
    model: str  # how outcomes are simulated
    limitation: str
    fwer_scope: str = ""  # "is at most 0.05 ..."
    power_scope: str = ""  # "is at least 0.9 ..."
    caveat: str = ""  # on applying the bounds
    unknown: str = "variance"  # "if the ... is not as assumed"
    rivals: str = "The (z) designs take the variance as known."
    limits_caveat: str = ""
    values: str = "values"  # "lower ... are better"
    differences: str = "differences in means"


def _normal(trial: Trial) -> Terms:
    sd, ends = fmt.given(trial, trial.sd), trial.sd_range
    return Terms(
        statistic="z" if trial.statistic == "z" else "t",
        scale="z" if trial.statistic in ("z", "quantile") else "t",
        test=_NORMAL_TESTS.get(trial.statistic, ""),
        assumed=f"{'an assumed' if ends else 'a'} standard deviation of {sd}",
        as_assumed=f"the observed SD is {sd}",
        model=f"Outcomes are normal with standard deviation {sd}. Each stage's group means and "
        "sum of squares are drawn from their exact distributions",
        limitation="Outcomes are taken to be independent and normal, with one standard deviation "
        "on every arm.",
        fwer_scope="whatever the true SD" if ends else "",
        power_scope=f"for true SDs from {fmt.span(trial, *ends)}" if ends else "",
        caveat="Each bound b is first converted to the t quantile with the same tail area as b has "
        "under the normal distribution, at that analysis's degrees of freedom."
        * (trial.statistic == "quantile"),
    )


def _baseline(trial: Trial) -> Terms:
    plain, rho = _normal(trial), fmt.significant(trial.baseline_correlation or 0)
    return plain._replace(
        test="t-test from an analysis of covariance on the baseline measure, with one common slope "
        "fitted to all patients analysed so far",
        assumed=f"{plain.assumed} and a correlation with baseline of {rho}",
        as_assumed=f"{plain.as_assumed}, with a correlation of {rho} and balanced baselines",
        model=f"Outcomes, with standard deviation {fmt.given(trial, trial.sd)}, and baselines are "
        f"jointly normal with correlation {rho}. Each stage's group means, sums of squares and "
        "products are drawn from their exact distributions",
        limitation=f"{plain.limitation} They are taken to depend on the baseline linearly, with "
        "one slope.",
        rivals="The other design is the best one for a plain t-test.",
    )


def _welch(trial: Trial) -> Terms:
    sds = (
        f"{fmt.given(trial, trial.sd)} on control and "
        f"{fmt.given(trial, trial.treatment_sd or trial.sd)} on the treatments"
    )
    return Terms(
        statistic="Welch",
        scale="t",
        test="Welch test, which estimates each group's variance by itself",
        assumed=f"standard deviations of {sds}",
        as_assumed=f"the observed SDs are {sds}",
        model=f"Outcomes are normal, with standard deviations of {sds}. Each stage's group means "
        "and sums of squares are drawn from their exact distributions",
        limitation="Outcomes are taken to be independent and normal.",
        fwer_scope=f"while each treatment's SD is within a factor of {trial.sd_ratio:g} "
        "of control's",
        rivals="The pooled t-test holds α only if the SDs are equal.",
    )


def _binary(trial: Trial) -> Terms:
    rate, (low, high) = fmt.percent(rate_with(trial, 0)), map(fmt.percent, rate_range(trial))
    test, caveat = _POOLED_SCORE if trial.margin is None else _RESTRICTED_SCORE
    return Terms(
        statistic="score",
        scale="z",
        test=f"score test for two proportions, {test}",
        assumed=f"a control rate of {rate}",
        as_assumed=f"the observed control rate is {rate}",
        model="Each group's events in each stage are drawn from their binomial distribution",
        limitation="Patients are taken to be independent, and each group's rate to stay the same "
        f"throughout. α is not promised for a control rate outside {low} to {high}.",
        fwer_scope=f"for control rates from {low} to {high}",
        caveat=caveat,
        unknown="control rate",
        rivals="The normal approximation's sizes and bounds are judged here as ours are: by the "
        "score test, on binomial counts.",
        limits_caveat="The limits invert the score test, so their confidence is approximate.",
        values="rates",
        differences="differences in rates",
    )


_TERMS: dict[str, Callable[[Trial], Terms]] = {
    "normal": _normal,
    "baseline": _baseline,
    "welch": _welch,
    "binary": _binary,
}


def terms_of(trial: Trial) -> Terms:
    return _TERMS[outcome_kind(trial)](trial)


class Claim(NamedTuple):
    """What a positive result says, which a non-inferiority margin changes."""

    effective: str = "effective"  # "is declared ..."
    in_full: str = "effective"
    shown: str = "shown to work"
    hoped: str = "the worthwhile effect"
    none_works: str = "no treatment works"
    no_effect: str = "no treatment has any effect"
    one_works: str = "one treatment works"
    one_does: str = "one does"
    a_null: str = "one with no benefit"
    favoured: str = "better"  # "lower values are ..."
    definition: str = ""


def claim_of(trial: Trial) -> Claim:
    if not trial.margin:
        return Claim()
    control, margin = trial.control_name or "control", fmt.given(trial, trial.margin)
    at_margin = f"every treatment is {margin} worse than {control}"
    in_full = f"no worse than {control} by more than {margin}"
    return Claim(
        effective="non-inferior",
        in_full=in_full,
        shown=f"shown to be {in_full}",
        hoped="the hoped-for effect",
        none_works=at_margin,
        no_effect=at_margin,
        one_works="one treatment is as hoped",
        one_does="one is as hoped",
        a_null=f"one that is worse by {margin} or more",
        favoured="desirable",
        definition=f"Non-inferior means {in_full}.",
    )


def sided(trial: Trial) -> str:
    return "two-sided" if trial.sides == 2 else "one-sided"


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))
