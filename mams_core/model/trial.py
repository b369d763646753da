"""The Trial: every input, declared once with its limits and help."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from itertools import accumulate, pairwise
from typing import Any

from mams_core.model import limits
from mams_core.model.kinds import Choice, Field, Flag, Kind, Number, Numbers, Text, Texts, Whole
from mams_core.model.rounding import as_meant

STOPPING = {"simultaneous": "Simultaneous", "separate": "Separate"}
STATISTICS = {
    "t": "t-test (variance estimated)",
    "z": "z-test (variance known)",
    "quantile": "t-test with quantile substitution",
}
SEARCHES = {"fast": "Fast search", "cross-entropy": "Cross-entropy (the paper's search)"}
EFFICACY = {
    "optimal": "Optimal",
    "triangular": "Triangular",
    "obf": "O'Brien–Fleming",
    "pocock": "Pocock",
    "wang-tsiatis": "Wang–Tsiatis",
    "haybittle-peto": "Haybittle–Peto",
    "spend-obf": "O'Brien–Fleming-type spending",
    "spend-pocock": "Pocock-type spending",
    "spend-hsd": "Hwang–Shih–DeCani spending",
    "spend-power": "Power-family spending",
    "spend-user": "User-defined spending",
    "none": "None before the last analysis",
}
FUTILITY = {"optimal": "Optimal", "triangular": "Triangular", "none": "None"}
POWER_TYPES = {
    "pairwise": "Pairwise",
    "best": "Rejected and best",
    "any": "At least one",
    "all": "All arms",
}
RATIOS = {"sqrt": "Square root of the number of arms", "optimal": "Optimised"}

# The efficacy families that take a parameter: its default and its range.
FAMILY_PARAMETERS = {
    "wang-tsiatis": (0.25, Number(-0.5, 1)),
    "haybittle-peto": (3.0, Number(1, 20)),
    "spend-hsd": (-4.0, Number(-10, 5)),
    "spend-power": (2.0, Number(0.4, 8)),
}
MIN_STAGE_SHARE = 0.01
MAX_CROSS_ENTROPY_CELLS = 30
_ANALYSES = Numbers(Whole(1, limits.MAX_STAGES), limits.MAX_STAGES)


def _input(label: str, kind: Kind, help: str, default: Any = MISSING) -> Any:
    return dataclasses.field(default=default, metadata={"label": label, "kind": kind, "help": help})


@dataclass(frozen=True, kw_only=True)
class Trial:
    """What is asked of a design. docs/options.md describes every field.

    Effects are benefits: positive is better than control, also when lower outcomes are better.
    """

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
        "The largest chance, one-sided, of declaring any ineffective treatment effective. "
        "0.025 is usual in confirmatory trials and 0.05 in phase II.",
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
        dataclasses.replace(limits.POSITIVE, words="above zero, even for a fall in the outcome"),
        "The benefit over control that the trial should detect, in the outcome's units. "
        "It is positive even if lower is better: 5 for a fall of 5 mmHg.",
    )
    delta0: float = _input(
        "Uninteresting effect (δ0)",
        limits.FINITE,
        "The benefit that the other treatments are taken to have when power is worked out: "
        "too small to matter, such as 1 mmHg, or 0.",
        0.0,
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
        "normal bounds converted at the trial's own degrees of freedom.",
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
        "Lower is better", Flag(), "For an outcome, such as pain, where a fall is a benefit.", False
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

    def __post_init__(self) -> None:
        for name, field in FIELDS.items():
            object.__setattr__(self, name, field.check(getattr(self, name)))
        for name in ("efficacy_off", "futility_off"):
            object.__setattr__(self, name, tuple(sorted(set(getattr(self, name)))))
        for check in (
            _check_aims,
            _check_stages,
            _check_names,
            _check_family,
            _check_bounds,
            _check_search,
        ):
            check(self)

    @property
    def arm_labels(self) -> tuple[str, ...]:
        return self.arm_names or tuple(f"Treatment {k + 1}" for k in range(self.arms))

    @property
    def control_label(self) -> str:
        return self.control_name or "Control"


FIELDS = {
    item.name: Field(item.name, optional=item.default is None, **item.metadata)
    for item in dataclasses.fields(Trial)
}
DEFAULTS = {
    item.name: item.default for item in dataclasses.fields(Trial) if item.default is not MISSING
}
OPTIONAL = tuple(
    name for name, default in DEFAULTS.items() if default in (None, "", ())
)  # may be blank
FAMILY_INPUTS = (
    "efficacy",
    "efficacy_parameter",
    "alpha_spending",
    "futility",
    "efficacy_off",
    "futility_off",
)
# Inputs that only steer a search, and mean nothing once sizes and bounds are given.
STEERING = (*FAMILY_INPUTS, "search", "n", "max_total", "stage_sizes", "looks_at", "control_ratio")
# Inputs that change words, but no size to analyse and no bound.
FRAMING = ("name", "outcome", "units", "arm_names", "control_name", "lower_is_better", "dropout")


def trial_from(values: Mapping[str, Any]) -> Trial:
    """A Trial from some of its fields, with a plain message if a required one is absent."""
    for name, field in FIELDS.items():
        if name not in values and name not in DEFAULTS:
            raise field.error(f"is needed, and must be {field.kind.allowed}.")
    return Trial(**values)


def changed_inputs(trial: Trial) -> dict[str, Any]:
    """The inputs that differ from their defaults."""
    return {
        name: getattr(trial, name)
        for name in FIELDS
        if getattr(trial, name) != DEFAULTS.get(name, MISSING)
    }


def with_defaults(trial: Trial, *names: str, **changes: Any) -> Trial:
    """The trial with the named inputs back at their defaults, and with `changes`."""
    return dataclasses.replace(trial, **({name: DEFAULTS[name] for name in names} | changes))


def family_parameter(trial: Trial) -> float:
    """The efficacy family's parameter, or NaN for a family that has none."""
    if trial.efficacy_parameter is not None:
        return trial.efficacy_parameter
    return FAMILY_PARAMETERS.get(trial.efficacy, (math.nan,))[0]


def interims_with(trial: Trial, bound: str) -> list[int]:
    """The interim analyses, counted from 0, that have an "efficacy" or a "futility" bound."""
    if getattr(trial, bound) == "none":
        return []
    return [j for j in range(trial.stages - 1) if j + 1 not in getattr(trial, f"{bound}_off")]


def relative_stage_sizes(trial: Trial) -> tuple[float, ...]:
    """Not cumulative, whichever way they were given."""
    if trial.looks_at is not None:
        return tuple(b - a for a, b in pairwise([0.0, *map(as_meant, trial.looks_at)]))
    if trial.stage_sizes is not None:
        return tuple(map(as_meant, trial.stage_sizes))
    return (1.0,) * trial.stages


def doubts(trial: Trial) -> list[str]:
    """Inputs that are allowed, but probably not what was meant."""
    sizes = trial.stage_sizes or ()
    if len(sizes) < 2 or sizes[-1] not in (1, 100) or any(a >= b for a, b in pairwise(sizes)):
        return []
    shares = ", ".join(f"{done / sum(sizes):.0%}" for done in accumulate(sizes))
    meant = ",".join(f"{size / sizes[-1]:.4g}" for size in sizes)
    return [
        f"The relative stage sizes [stage_sizes] are not cumulative, so the analyses fall at "
        f"{shares} of the patients. If they were meant as information fractions, give {meant} as "
        f"“{FIELDS['looks_at'].label}” [looks_at] instead."
    ]


def _check_aims(trial: Trial) -> None:
    if trial.delta0 >= trial.delta1:
        raise FIELDS["delta0"].error(
            f"must be below the worthwhile effect [delta1] of {trial.delta1:g}; "
            f"got {trial.delta0:g}."
        )
    if len(trial.weights) != 3 or not any(trial.weights):
        raise FIELDS["weights"].error("must be three numbers, at least one of them above zero.")


def _check_stages(trial: Trial) -> None:
    if trial.looks_at is not None and trial.stage_sizes is not None:
        raise FIELDS["looks_at"].error(
            "and the relative stage sizes [stage_sizes] say the same thing. Give only one."
        )
    field = FIELDS["stage_sizes" if trial.looks_at is None else "looks_at"]
    sizes = relative_stage_sizes(trial)
    if len(sizes) != trial.stages:
        raise field.error(
            f"must have one number for each of the {trial.stages} stages; got {len(sizes)}."
        )
    if trial.looks_at is not None and (min(sizes) <= 0 or trial.looks_at[-1] != 1):
        raise field.error("must rise from one analysis to the next, and end at 1.")
    if min(sizes) < MIN_STAGE_SHARE * sum(sizes) * (1 - 1e-9):
        raise field.error(f"must give every stage at least {MIN_STAGE_SHARE:.0%} of the patients.")


def _check_names(trial: Trial) -> None:
    if names := trial.arm_names:
        if len(names) != trial.arms:
            raise FIELDS["arm_names"].error(
                f"must have one name for each of the {trial.arms} arms; got {len(names)}."
            )
        if "" in names or len(set(names)) < len(names):
            raise FIELDS["arm_names"].error("must all be different, and none may be empty.")


def _check_family(trial: Trial) -> None:
    if trial.efficacy_parameter is not None:
        field = FIELDS["efficacy_parameter"]
        if trial.efficacy not in FAMILY_PARAMETERS:
            raise field.error(
                f"applies only to {', '.join(FAMILY_PARAMETERS)}, not to {trial.efficacy}."
            )
        _, allowed = FAMILY_PARAMETERS[trial.efficacy]
        dataclasses.replace(field, kind=allowed).check(trial.efficacy_parameter)
    field, spent = FIELDS["alpha_spending"], trial.alpha_spending
    if trial.efficacy != "spend-user":
        if spent is not None:
            raise field.error("applies only to user-defined spending (efficacy spend-user).")
        return
    if spent is None or len(spent) != trial.stages:
        raise field.error(f"must have one number for each of the {trial.stages} stages.")
    if any(a > b for a, b in pairwise(spent)) or not math.isclose(spent[-1], trial.alpha):
        raise field.error(f"must never fall, and must end at α = {trial.alpha:g}.")
    if len(spent) > 1 and spent[-2] > 0.999 * trial.alpha:
        raise field.error("must leave at least a thousandth of α for the last analysis.")


def _check_bounds(trial: Trial) -> None:
    for name in ("efficacy_off", "futility_off"):
        if any(analysis >= trial.stages for analysis in getattr(trial, name)):
            raise FIELDS[name].error(
                f"may list only interim analyses, before analysis {trial.stages}: "
                "the last analysis must decide every arm."
            )
    can_stop = interims_with(trial, "efficacy") or interims_with(trial, "futility")
    if trial.stages > 1 and not can_stop:
        raise FIELDS["stages"].error(
            "must be 1 when efficacy and futility bounds are both off at every interim "
            "analysis, since nothing could stop early."
        )


def _check_search(trial: Trial) -> None:
    if trial.search != "cross-entropy":
        return
    field = FIELDS["search"]
    if trial.efficacy.startswith("spend-"):
        raise field.error(
            "must be fast for error spending: cross-entropy holds only the overall α, "
            "not the α of each analysis."
        )
    if trial.control_ratio == "optimal":
        raise field.error(
            "must be fast to optimise the control ratio: the paper's search fixes it."
        )
    if trial.arms * trial.stages > MAX_CROSS_ENTROPY_CELLS:
        raise field.error(
            f"must be fast when arms × stages is above {MAX_CROSS_ENTROPY_CELLS}: "
            "cross-entropy would take too long."
        )
