"""Every input, declared once with its limits and help."""

import dataclasses
from dataclasses import MISSING, dataclass
from typing import Any

from mams_core.model import limits
from mams_core.model.choices import (
    EFFICACY,
    FUTILITY,
    OUTCOME_TYPES,
    POWER_TYPES,
    RATIOS,
    SEARCHES,
    STATISTICS,
    STOPPING,
)
from mams_core.model.kinds import Choice, Field, Flag, Kind, Number, Numbers, Text, Texts, Whole

MIN_STAGE_SHARE = 0.01
_ANALYSES = Numbers(Whole(1, limits.MAX_STAGES), limits.MAX_STAGES)


def _input(label: str, kind: Kind, help: str, default: Any = MISSING) -> Any:
    return dataclasses.field(default=default, metadata={"label": label, "kind": kind, "help": help})


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """The fields of a Trial, before any is checked."""

    arms: int = _input(
        "Experimental arms",
        Whole(1, limits.MAX_ARMS),
        "Treatments compared with the one shared control. TAILoR tested 3 doses.",
    )
    stages: int = _input(
        "Stages",
        Whole(1, limits.MAX_STAGES),
        "Analyses, counting the last. 2 means one interim analysis and a final one.",
    )
    alpha: float = _input(
        "Familywise error rate (α)",
        Number(0.001, 0.3),
        "The largest chance of any false positive result; one-sided, unless the test has two "
        "sides. One-sided, 0.025 is usual in confirmatory trials and 0.05 in phase II.",
        0.05,
    )
    power: float = _input(
        "Power",
        Number(0.5, 0.995),
        "The chance of declaring effective a treatment with the worthwhile effect, such as 0.9.",
        0.9,
    )
    delta1: float = _input(
        "Worthwhile effect (δ1)",
        limits.FINITE,
        "The benefit over control that the trial should detect, in the outcome's units. "
        "It is positive even if lower is better: 5 for a fall of 5 mmHg. "
        "For a binary outcome it is a difference in proportions, such as 0.2. "
        "With a margin it may be 0.",
    )
    delta0: float = _input(
        "Uninteresting effect (δ0)",
        limits.FINITE,
        "The benefit that the other treatments are taken to have when power is worked out: "
        "too small to matter, such as 1 mmHg. Unless given it is 0, or minus any margin.",
        None,
    )
    sd: float = _input(
        "Standard deviation (σ)",
        limits.POSITIVE,
        "Your best guess at the outcome's standard deviation between patients, such as 12 mmHg. "
        "Use 1 if the effects are standardised.",
        1.0,
    )
    stopping: str = _input(
        "Stopping rule",
        Choice(STOPPING),
        "simultaneous: the whole trial stops once any treatment is declared effective. "
        "separate: only that arm stops, and the others carry on.",
        "simultaneous",
    )
    weights: tuple[float, ...] = _input(
        "Weights",
        Numbers(Number(0, 1e6), 3),
        "How much to care about the expected size if nothing works, the expected size if one "
        "treatment works, and the maximum size, such as 1,1,1. Avoid zeros: a design does badly "
        "on what it ignores.",
        (1.0, 1.0, 1.0),
    )
    statistic: str = _input(
        "Test statistic",
        Choice(STATISTICS),
        "t estimates the variance from the trial. z takes it as known. quantile compares t with "
        "normal bounds converted at the trial's own degrees of freedom. welch lets each group "
        "have its own variance. A binary outcome always has the score test.",
        "t",
    )
    search: str = _input(
        "Search",
        Choice(SEARCHES),
        "Use fast for real trials. cross-entropy repeats the paper's method, and its design may "
        "miss α or the power slightly.",
        "fast",
    )
    efficacy: str = _input(
        "Efficacy bounds",
        Choice(EFFICACY),
        "The family of bounds for declaring a treatment effective. optimal frees every bound; "
        "obf (O'Brien–Fleming) makes early stopping hard.",
        "optimal",
    )
    efficacy_parameter: float | None = _input(
        "Family parameter",
        Number(-20, 20),
        "Δ for Wang–Tsiatis (default 0.25), the interim bound for Haybittle–Peto (3), "
        "γ for Hwang–Shih–DeCani (-4) or the exponent for power-family spending (2).",
        None,
    )
    alpha_spending: tuple[float, ...] | None = _input(
        "Cumulative α",
        Numbers(Number(0, 0.3), limits.MAX_STAGES),
        "For user-defined spending: the α used up by each analysis, ending at α, "
        "such as 0.01,0.05.",
        None,
    )
    futility: str | float = _input(
        "Futility bounds",
        Choice(FUTILITY, Number(-6, 6)),
        "The family of bounds for dropping a treatment, or one value for every interim analysis: "
        "0 drops an arm that is doing worse than control.",
        "optimal",
    )
    futility_bounds: tuple[float, ...] | None = _input(
        "Futility bound at each interim",
        Numbers(Number(-6, 6), limits.MAX_STAGES),
        "In place of a family: one value for each interim analysis, such as 0,0.5.",
        None,
    )
    futility_parameter: float | None = _input(
        "Futility family parameter",
        Number(-20, 20),
        "For β-spending: γ for Hwang–Shih–DeCani (default -4) or the power family's exponent (2).",
        None,
    )
    beta_spending: tuple[float, ...] | None = _input(
        "Cumulative β",
        Numbers(Number(0, 0.5), limits.MAX_STAGES),
        "For user-defined β-spending: the β used up by each analysis, ending at 1 − power, "
        "such as 0.03,0.1.",
        None,
    )
    keep: tuple[int, ...] | None = _input(
        "Keep at most",
        Numbers(Whole(1, limits.MAX_ARMS), limits.MAX_STAGES),
        "The most treatments that go on after each interim analysis, the best by their "
        "statistic: 2,1. With no interim bounds this is the drop-the-losers design.",
        None,
    )
    efficacy_off: tuple[int, ...] = _input(
        "No efficacy stop at",
        _ANALYSES,
        "Interim analyses at which no treatment can be declared effective, such as 1,2.",
        (),
    )
    futility_off: tuple[int, ...] = _input(
        "No futility stop at",
        _ANALYSES,
        "Interim analyses at which no treatment is dropped, such as 1.",
        (),
    )
    non_binding: bool = _input(
        "Non-binding futility",
        Flag(),
        "Hold α whether the futility bounds are followed, partly followed or ignored, as when a "
        "monitoring committee overrules one. Power and expected sizes assume they are followed.",
        False,
    )
    power_type: str = _input(
        "Kind of power",
        Choice(POWER_TYPES),
        "pairwise: the one worthwhile treatment is declared effective. best: it also has the "
        "largest statistic, as in R's MAMS. any, all: every treatment is worthwhile and at "
        "least one, or each, is declared effective.",
        "pairwise",
    )
    control_ratio: float | str = _input(
        "Control ratio",
        Choice(RATIOS, Number(limits.MIN_RATIO, limits.MAX_RATIO)),
        "Control patients for each patient on one treatment: 2 doubles the control group.",
        1.0,
    )
    stage_sizes: tuple[float, ...] | None = _input(
        "Relative stage sizes",
        Numbers(Number(1e-6, 1e6), limits.MAX_STAGES),
        "One number a stage, not cumulative: 1,2 makes the second stage twice the first. "
        "Stages are equal unless this is given.",
        None,
    )
    looks_at: tuple[float, ...] | None = _input(
        "Analyses at",
        Numbers(Number(MIN_STAGE_SHARE, 1), limits.MAX_STAGES),
        "The share of the patients at each analysis, ending at 1: 0.5,0.75,1. These are the "
        "information fractions. Give either this or the relative stage sizes.",
        None,
    )
    n: int | None = _input(
        "Fixed group size (n)",
        Whole(limits.MIN_N, limits.MAX_N),
        "Patients per treatment in the first stage, if that is already settled, such as 30.",
        None,
    )
    max_total: int | None = _input(
        "Cap on the total size",
        Whole(3, limits.MAX_TOTAL),
        "The most patients that the trial may analyse over all arms and stages, such as 320.",
        None,
    )
    sides: int = _input(
        "Sides",
        Whole(1, 2),
        "With 2, α is two-sided: benefit and harm have half each, and a treatment at or below "
        "minus the efficacy bound leaves as worse than control.",
        1,
    )
    margin: float | None = _input(
        "Non-inferiority margin",
        limits.POSITIVE,
        "To show that a treatment is no worse than control by more than this, such as 3 mmHg.",
        None,
    )
    recruitment_rate: float | None = _input(
        "Patients a month",
        Number(0.01, 1e6),
        "Recruited to the whole trial, such as 20. It gives the trial's timeline.",
        None,
    )
    delay: float = _input(
        "Months to an outcome",
        Number(0, 600),
        "From recruiting a patient to knowing their outcome, such as 3. Recruitment goes on "
        "meanwhile, so stopping early saves less.",
        0.0,
    )
    sd_range: tuple[float, ...] | None = _input(
        "Plausible SDs",
        Numbers(limits.POSITIVE, 2),
        "The lowest and highest true SD at which the power must hold, such as 10,18. The trial is "
        "then resized after a blinded internal pilot.",
        None,
    )
    pilot: int | None = _input(
        "Pilot size",
        Whole(limits.MIN_N, limits.MAX_N),
        "Patients per treatment after whom the trial is resized, such as 20. They are part of "
        "stage 1. If it is not given, about half of stage 1 is suggested.",
        None,
    )
    baseline_correlation: float | None = _input(
        "Correlation with baseline",
        Number(-0.99, 0.99),
        "If the analysis adjusts for one baseline measure (analysis of covariance): its "
        "correlation with the outcome, such as 0.6. The SD is still that of the outcome itself.",
        None,
    )
    treatment_sd: float | None = _input(
        "SD on the treatments",
        limits.POSITIVE,
        "For Welch's test: the SD to plan for on the treatments, if not control's, such as 15.",
        None,
    )
    sd_ratio: float = _input(
        "Largest SD ratio",
        Number(1, 10),
        "For Welch's test: α holds while each treatment's SD is within this factor of control's. "
        "2 allows from half to double.",
        2.0,
    )
    outcome_type: str = _input(
        "Kind of outcome",
        Choice(OUTCOME_TYPES),
        "normal: a measurement. binary: each patient has an event, such as a response, or does "
        "not. Effects and any margin are then differences in proportions.",
        "normal",
    )
    control_rate: float | None = _input(
        "Control rate",
        limits.RATE,
        "The share of control patients expected to have the event, such as 0.3.",
        None,
    )
    control_rate_range: tuple[float, ...] | None = _input(
        "Plausible control rates",
        Numbers(limits.RATE, 2),
        "The lowest and highest true control rate at which α must hold, such as 0.2,0.4. Unless "
        "given, from half to double the odds of the control rate.",
        None,
    )
    name: str = _input("Design name", Text(120), "A title for pages, reports and files.", "")
    outcome: str = _input("Outcome", Text(120), "What is measured: systolic blood pressure.", "")
    units: str = _input("Units", Text(40), "The outcome's units, such as mmHg.", "")
    arm_names: tuple[str, ...] = _input(
        "Treatment names",
        Texts(Text(80)),
        "One for each experimental arm, separated by commas: 20 mg, 40 mg, 80 mg.",
        (),
    )
    control_name: str = _input("Control name", Text(80), "Such as Placebo or Usual care.", "")
    lower_is_better: bool = _input(
        "Lower is better",
        Flag(),
        "For an outcome, such as pain or relapse, where less is a benefit.",
        False,
    )
    dropout: float = _input(
        "Expected dropout",
        Number(0, 0.9),
        "The share of recruited patients who will give no outcome: 0.1 for one in ten.",
        0.0,
    )
    seed: int = _input(
        "Seed",
        Whole(0, 2**32 - 1),
        "Fixes the simulated trials, so that the same seed, such as 1, gives the same design.",
        1,
    )


FIELDS = {
    item.name: Field(item.name, optional=item.default is None, **item.metadata)
    for item in dataclasses.fields(Inputs)
}
DEFAULTS = {
    item.name: item.default for item in dataclasses.fields(Inputs) if item.default is not MISSING
}
OPTIONAL = tuple(
    name for name, default in DEFAULTS.items() if default in (None, "", ())
)  # may be blank
FAMILY_INPUTS = (
    "efficacy",
    "efficacy_parameter",
    "alpha_spending",
    "futility",
    "futility_bounds",
    "futility_parameter",
    "beta_spending",
    "efficacy_off",
    "futility_off",
)
# Inputs that only steer a search, and mean nothing once sizes and bounds are given.
STEERING = (*FAMILY_INPUTS, "search", "n", "max_total", "stage_sizes", "looks_at", "control_ratio")
CALENDAR_INPUTS = ("recruitment_rate", "delay")
PILOT_INPUTS = ("sd_range", "pilot")
WELCH_INPUTS = ("treatment_sd", "sd_ratio")
BINARY_INPUTS = ("control_rate", "control_rate_range")
KIND_INPUTS = {
    "normal": ("sd", *PILOT_INPUTS, *WELCH_INPUTS, "baseline_correlation"),
    "binary": BINARY_INPUTS,
}
# Inputs that change words, but no size to analyse and no bound. `unframed` has the exceptions.
FRAMING = ("name", "outcome", "units", "arm_names", "control_name", "lower_is_better", "dropout")
