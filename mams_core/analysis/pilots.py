"""A design with a pilot: its new sizes, and the plan that its analyses then follow."""

from dataclasses import replace

from mams_core.model.analysis import Analysis, Resizing
from mams_core.model.design import Design
from mams_core.model.inputs import PILOT_INPUTS
from mams_core.model.observed import Blinded, Observed
from mams_core.model.trial import with_defaults

_AS_PLANNED = 0.1  # a pilot within this share of its size


def after_pilot(design: Design, pilot: Blinded) -> Analysis:
    rule, trial = design.resize, design.trial
    assert rule is not None
    planned, remarks = rule.pilot_control + trial.arms * rule.pilot_per_arm, []
    if abs(pilot.n - planned) > _AS_PLANNED * planned:
        remarks.append(
            f"The pilot has {pilot.n:,} outcomes where {planned:,} were planned. The design's α "
            "and power were worked out for the planned pilot."
        )
    n_control, n_per_arm = design.resized(pilot.sd)
    ratio = min(pilot.sd / trial.sd, 1e3) ** 2
    if ratio > rule.highest:
        remarks.append("The pilot's SD is beyond the upper limit, so the power may fall short.")
    resizing = Resizing(
        patients=pilot.n,
        sd=pilot.sd,
        factor=rule.factor(ratio),
        n_control=n_control,
        n_per_arm=n_per_arm,
    )
    return Analysis(design=design, resizing=resizing, pilot_sd=pilot.sd, remarks=tuple(remarks))


def as_resized(
    design: Design, observed: Observed, pilot_sd: float | None
) -> tuple[Design, list[str]]:
    """A design of fixed sizes, and a remark if they had to be inferred."""
    trial, remarks = design.trial, []
    if pilot_sd is None:
        pilot_sd = trial.sd * (observed.n[0, 1:].mean() / design.n_per_arm[0]) ** 0.5
        remarks.append(
            "The pilot's SD [pilot_sd] was not given, so the trial is taken to have been resized "
            f"to {design.resized(pilot_sd)[1][0]:,} patients per treatment in stage 1."
        )
    n_control, n_per_arm = design.resized(pilot_sd)
    fixed = with_defaults(trial, *PILOT_INPUTS)
    return replace(
        design, trial=fixed, resize=None, n_control=n_control, n_per_arm=n_per_arm
    ), remarks
