"""What a design asks of its data."""

from dataclasses import dataclass

from mams_core.model.derived import outcome_kind
from mams_core.model.design import Design


@dataclass(frozen=True)
class Expected:
    arms: int  # treatments, without the control
    stages: int
    arm_names: tuple[str, ...] = ()
    control_name: str = ""
    needs_baseline: bool = False
    has_pilot: bool = False
    binary: bool = False
    outcome: str = ""  # its name, which a column may share
    planned: tuple[int, ...] = ()  # new patients per treatment by stage, to notice running totals

    @classmethod
    def of(cls, design: Design) -> "Expected":
        trial = design.trial
        return cls(
            arms=trial.arms,
            stages=trial.stages,
            arm_names=trial.arm_names,
            control_name=trial.control_name,
            needs_baseline=trial.baseline_correlation is not None,
            has_pilot=design.resize is not None,
            binary=outcome_kind(trial) == "binary",
            outcome=trial.outcome,
            planned=design.n_per_arm,
        )
