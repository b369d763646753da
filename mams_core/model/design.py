"""The Design: a trial with its group sizes and bounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from mams_core.model import limits
from mams_core.model.derived import fewest_on_control, total_size
from mams_core.model.errors import InputError
from mams_core.model.inputs import FIELDS, FRAMING, MIN_STAGE_SHARE, PILOT_INPUTS, STEERING
from mams_core.model.kinds import Choice, Field, Number, Whole
from mams_core.model.resize import Resize, pilot_on_control
from mams_core.model.rounding import round_up
from mams_core.model.trial import Trial, trial_from

ORIGINS = {
    "search": "Found by the search",
    "entered": "Entered by hand",
    "recalibrated": "Entered by hand, then recalibrated",
}
# What a search can run into. Files store the keys.
NOTES = {
    "smallest-n": "The group size is at its lower limit of 2, so the trial may have more power "
    "than was asked for.",
    "largest-n": "The group size is at its upper limit; a larger one might do better on average.",
    "cap": "The cap on the total size limited the search; without it the design would be larger "
    "at most but better on the chosen weights.",
    "ratio-limit": "The control ratio is at the end of its range, 0.1 to 10.",
    "bound-limit": "A bound is at the end of the range searched. An extreme interim bound will "
    "almost never be crossed and could be switched off.",
    "stages-unused": "The bounds almost meet at an interim analysis, so later stages are rarely "
    "reached. Fewer stages may do as well.",
    "small-pilot": "The pilot is too small to deliver the power by itself: its SD is so uncertain "
    "that every group has been made at least a tenth larger. A larger pilot would save patients.",
    "pilot-fills-stage": "Stage 1 has been made as large as the pilot. A smaller pilot, or a later "
    "first analysis, would save patients.",
    "resize-cap": "The cap on the total size limits how far the trial can grow after the pilot, "
    "which costs patients on average.",
    "sawtooth": "With counts, power does not rise steadily with size: a few more patients a group "
    "would have less power than this design. If the trial overshoots, analyse it with bounds "
    "updated for its sizes.",
    "iterations": "The search reached its limit on steps, so a slightly smaller design may exist.",
}
_GROUP = Whole(1, 100_000_000)
_BOUND = Number(-limits.MAX_BOUND, limits.MAX_BOUND, "a number within ±1,000,000, or none")
STAGE_FIELDS = {
    "n_control": Field("n_control", "Control patients", _GROUP),
    "n_per_arm": Field("n_per_arm", "Patients per treatment", _GROUP),
    "futility": Field("futility", "Futility bound", _BOUND, optional=True),
    "efficacy": Field("efficacy", "Efficacy bound", _BOUND, optional=True),
}
_ORIGIN = Field("origin", "Origin", Choice(ORIGINS))
_NOTE = Field("notes", "Search note", Choice(NOTES))
_MIN_SHARE = 0.002  # the integration grid grows as a stage's share of its arm shrinks


@dataclass(frozen=True)
class Design:
    """Patients analysed in each stage (not cumulative) and the bounds at each analysis.

    An arm is declared effective if its statistic is at or above `efficacy`, and dropped if it is
    below `futility`. None is a bound that is switched off.

    A trial with an `sd_range` has a `resize` rule, and its sizes are those planned for the assumed
    SD. If no rule is given, the limits are the ends of that range.
    """

    trial: Trial
    _: KW_ONLY
    n_control: tuple[int, ...]
    n_per_arm: tuple[int, ...]
    futility: tuple[float | None, ...]
    efficacy: tuple[float | None, ...]
    origin: str = "entered"
    notes: tuple[str, ...] = ()
    resize: Resize | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.trial, Trial):
            raise InputError("A design's trial must be a Trial.", "trial")
        for name, field in STAGE_FIELDS.items():
            object.__setattr__(self, name, self._by_stage(field, getattr(self, name)))
        _ORIGIN.check(self.origin)
        if not isinstance(self.notes, tuple | list):
            raise _NOTE.error("must be a list.")
        object.__setattr__(self, "notes", tuple(_NOTE.check(note) for note in self.notes))
        object.__setattr__(self, "resize", self._checked_resize())
        self._check_sizes()
        self._check_bounds()

    @property
    def max_n(self) -> int:
        """Patients analysed if every arm runs to the end, at the upper limit of any resizing."""
        return total_size(self.trial, *self.resized(math.inf))

    @property
    def max_recruited(self) -> int:
        """The same in patients recruited, allowing for dropout."""
        control, arm = ([*map(self.to_recruit, sizes)] for sizes in self.resized(math.inf))
        return total_size(self.trial, control, arm)

    def resized(self, pilot_sd: float) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """`n_control` and `n_per_arm` after a pilot with this SD. Stage 1 includes the pilot."""
        if (rule := self.resize) is None:
            return self.n_control, self.n_per_arm
        factor = rule.factor(min(pilot_sd / self.trial.sd, 1e3) ** 2)

        def scaled(sizes: tuple[int, ...], pilot: int) -> tuple[int, ...]:
            first, *later = (round_up(size * factor) for size in sizes)
            return max(first, pilot), *later

        return scaled(self.n_control, rule.pilot_control), scaled(
            self.n_per_arm, rule.pilot_per_arm
        )

    @property
    def resizes(self) -> bool:
        return self.resize is not None and self.resize.lowest < self.resize.highest

    @property
    def is_fixed_size(self) -> bool:
        """Whether it always analyses `max_n` patients, or nearly always."""
        return not (self.has_futility or self.has_early_efficacy or self.resizes)

    @property
    def has_futility(self) -> bool:
        return any(bound is not None for bound in self.futility[:-1])

    @property
    def has_early_efficacy(self) -> bool:
        return any(bound is not None for bound in self.efficacy[:-1])

    def to_recruit(self, analysed: int) -> int:
        """How many to recruit to a group so that `analysed` are expected to give an outcome."""
        return round_up(analysed / (1 - self.trial.dropout))

    def _by_stage(self, field: Field, values: Any) -> tuple[Any, ...]:
        if isinstance(values, str) or not hasattr(values, "__len__"):
            raise field.error("must be a list with one value a stage.")
        if len(values) != self.trial.stages:
            raise field.error(
                f"must have one value for each of the {self.trial.stages} stages; "
                f"got {len(values)}."
            )
        checked = []
        for stage, value in enumerate(values, 1):
            try:
                checked.append(field.check(value))
            except InputError as error:
                raise StageError(stage, error) from None
        return tuple(checked)

    def _checked_resize(self) -> Resize | None:
        trial, n, fewest = self.trial, self.n_per_arm[0], fewest_on_control(self.trial)
        if trial.sd_range is None:
            if self.resize is not None:
                raise FIELDS["sd_range"].error("is needed by a design that has a resizing rule.")
            return None
        if self.resize is None:
            pilot = trial.pilot or max(n // 2, limits.MIN_N)
            low, high = (float(f"{(end / trial.sd) ** 2:.6g}") for end in trial.sd_range)
            rule = Resize(pilot_on_control(pilot, self.n_control[0], n, fewest), pilot, low, high)
        else:
            rule = Resize.of(self.resize)
        if trial.pilot not in (None, rule.pilot_per_arm):
            raise FIELDS["pilot"].error(f"must be {rule.pilot_per_arm:,}, as in the resizing rule.")
        if rule.pilot_per_arm > n or not fewest <= rule.pilot_control <= max(
            self.n_control[0], fewest
        ):
            raise FIELDS["pilot"].error(
                f"must fit within stage 1 as planned, with at least {fewest} on control."
            )
        return rule

    def _check_sizes(self) -> None:
        if self.n_control[0] < (fewest := fewest_on_control(self.trial)):
            raise _fault(1, "n_control", f"must be at least {fewest} for this test.")
        if self.n_per_arm[0] < limits.MIN_N:
            raise _fault(1, "n_per_arm", f"must be at least {limits.MIN_N} in the first stage.")
        for name in ("n_control", "n_per_arm"):
            sizes = getattr(self, name)
            if min(sizes) < _MIN_SHARE * sum(sizes):
                problem = f"must be at least {_MIN_SHARE:.1%} of that arm's patients."
                raise _fault(sizes.index(min(sizes)) + 1, name, problem)
        if self.max_n > limits.MAX_TOTAL:
            raise STAGE_FIELDS["n_per_arm"].error(f"must total {limits.MAX_TOTAL:,} or fewer.")

    def _check_bounds(self) -> None:
        last = self.trial.stages
        for stage, (low, high) in enumerate(zip(self.futility, self.efficacy, strict=True), 1):
            if stage == last and high is None:
                raise _fault(last, "efficacy", "must be a number at the last analysis.")
            if stage == last and low != high:
                problem = f"must equal the efficacy bound, {high:g}, at the last analysis."
                raise _fault(last, "futility", problem)
            if self.trial.sides == 2 and high is not None and high < 0:
                raise _fault(stage, "efficacy", "must not be negative in a two-sided test.")
            if low is not None and high is not None and low > high:
                problem = f"must not be above the efficacy bound, {high:g}; got {low:g}."
                raise _fault(stage, "futility", problem)


class StageError(InputError):
    """An input error in one stage of a design, so that a file reader can name the row."""

    def __init__(self, stage: int, cause: InputError) -> None:
        super().__init__(f"Stage {stage}: {cause}", cause.field)
        self.stage = stage
        self.args = (stage, cause)  # what pickle needs to rebuild it

    def __str__(self) -> str:
        return f"Stage {self.stage}: {self.args[1]}"


def _fault(stage: int, name: str, problem: str) -> StageError:
    return StageError(stage, STAGE_FIELDS[name].error(problem))


def entered_design(inputs: Mapping[str, Any], **by_stage: Sequence[Any]) -> Design:
    """A design from typed sizes and bounds, keyed as in STAGE_FIELDS.

    Inputs that only steer a search are dropped, and the allocation is read off the sizes.
    """
    kept = {name: value for name, value in inputs.items() if name not in STEERING}
    trial = trial_from(kept | {"stages": len(by_stage["n_per_arm"])})
    design = Design(trial, **by_stage)  # type: ignore[arg-type]
    sizes = design.n_per_arm
    ratio = min(max(sum(design.n_control) / sum(sizes), limits.MIN_RATIO), limits.MAX_RATIO)
    uneven = len(set(sizes)) > 1 and min(sizes) >= MIN_STAGE_SHARE * sum(sizes) * 1.001
    shares = tuple(float(f"{size / sizes[0]:.6g}") for size in sizes) if uneven else None
    return replace(design, trial=replace(trial, control_ratio=ratio, stage_sizes=shares))


def relabelled(design: Design, trial: Trial) -> Design:
    """The design with this trial's names, units and dropout."""
    framing = {name: getattr(trial, name) for name in FRAMING}
    return replace(design, trial=replace(design.trial, **framing))


def under(design: Design, trial: Trial) -> Design | None:
    """The same sizes and bounds as an entered design for this trial, if it asks for no others."""
    if any(getattr(trial, name) != getattr(design.trial, name) for name in ("stages", *STEERING)):
        return None
    entered = replace(design, trial=trial, origin="entered", notes=(), resize=None)
    return with_rule_of(design, entered)


def with_rule_of(earlier: Design | None, design: Design) -> Design:
    """An edited design keeps the earlier one's resizing rule, if that still fits it."""
    if earlier is None or any(
        getattr(earlier.trial, n) != getattr(design.trial, n) for n in PILOT_INPUTS
    ):
        return design
    try:
        return replace(design, resize=earlier.resize)
    except InputError:
        return design
