"""What the analysis of a running trial returns.

Differences and limits are treatment minus control. Statistics are signed so that benefit is
positive. None is a bound that is off, or a figure that does not exist.
"""

from dataclasses import dataclass, field

from mams_core.model.design import Design
from mams_core.model.observed import Observed

DECISIONS = ("effective", "worse", "dropped", "continues", "not shown", "no verdict")


@dataclass(frozen=True, kw_only=True)
class ArmResult:
    arm: str
    n: int  # so far
    difference: float
    se: float
    statistic: float
    df: float | None
    score: float  # the statistic on the scale of the bounds: under quantile substitution, as z
    decision: str  # one of DECISIONS
    p_adjusted: float
    lower: float | None
    upper: float | None
    widened: bool  # whether a binding futility bound has moved a limit outwards


@dataclass(frozen=True, kw_only=True)
class Look:
    """`arms` are those that were still in."""

    analysis: int
    final: bool
    n_control: int  # so far
    information: float  # as a share of the planned maximum
    futility: float | None
    efficacy: float | None
    source: str  # of the efficacy bound: "planned", "updated" or "given"
    alpha_spent: float  # so far, in one direction
    sd: float | None
    df: float | None
    arms: tuple[ArmResult, ...]


@dataclass(frozen=True, kw_only=True)
class ArmEstimate:
    arm: str
    plain: float
    adjusted: float
    p_final: float | None  # stage-wise, for a trial of one treatment
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class Prospect:
    """The chance of being declared effective later. `arm` is None for any arm."""

    arm: str | None
    design_effect: float
    current_trend: float
    no_effect: float
    predictive: float
    curve: tuple[float, ...]  # at each of the forecast's benefits


@dataclass(frozen=True, kw_only=True)
class Forecast:
    prospects: tuple[Prospect, ...]
    benefits: tuple[float, ...]
    to_analyse: dict[str, int]  # new patients in the next stage, by group
    to_recruit: dict[str, int]  # allowing for dropout
    efficacy: tuple[float | None, ...]  # the later bounds, if the sizes are then as planned


@dataclass(frozen=True, kw_only=True)
class Resizing:
    """From a blinded pilot. Sizes are by stage, and stage 1 includes the pilot."""

    patients: int
    sd: float
    factor: float
    n_control: tuple[int, ...]
    n_per_arm: tuple[int, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis:
    """Until the trial has `finished` there is a `forecast`, and afterwards `estimates`.

    A blinded pilot gives only `resizing`.
    """

    design: Design = field(repr=False)
    observed: Observed | None = field(default=None, repr=False)
    finished: bool = False
    analyses: tuple[Look, ...] = ()
    estimates: tuple[ArmEstimate, ...] = ()
    forecast: Forecast | None = None
    resizing: Resizing | None = None
    withdrawn: tuple[str, ...] = ()
    pilot_sd: float | None = None
    departures: tuple[str, ...] = ()  # from the design, each with its consequence
    remarks: tuple[str, ...] = ()
