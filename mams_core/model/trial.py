"""The Trial: inputs that have been checked."""

import dataclasses
from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from typing import Any

from mams_core.model.checks import check_together
from mams_core.model.derived import null_benefit
from mams_core.model.inputs import DEFAULTS, FIELDS, FRAMING, Inputs


@dataclass(frozen=True, kw_only=True)
class Trial(Inputs):
    """What is asked of a design. docs/options.md describes every field.

    Effects are benefits: positive is better than control, also when lower outcomes are better.
    """

    def __post_init__(self) -> None:
        for name, field in FIELDS.items():
            object.__setattr__(self, name, field.check(getattr(self, name)))
        for name in ("efficacy_off", "futility_off"):
            object.__setattr__(self, name, tuple(sorted(set(getattr(self, name)))))
        if self.delta0 is None:
            object.__setattr__(self, "delta0", null_benefit(self))
        if self.outcome_type == "binary" and self.statistic in (DEFAULTS["statistic"], "z"):
            object.__setattr__(self, "statistic", "score")
        check_together(self)

    @property
    def arm_labels(self) -> tuple[str, ...]:
        return self.arm_names or tuple(f"Treatment {k + 1}" for k in range(self.arms))

    @property
    def control_label(self) -> str:
        return self.control_name or "Control"


def trial_from(values: Mapping[str, Any]) -> Trial:
    """A Trial from some of its fields, with a plain message if a required one is absent."""
    for name, field in FIELDS.items():
        if name not in values and name not in DEFAULTS:
            raise field.error(f"is needed, and must be {field.kind.allowed}.")
    return Trial(**values)


def changed_inputs(trial: Trial) -> dict[str, Any]:
    """The inputs that differ from their defaults."""
    defaults = DEFAULTS | {"delta0": null_benefit(trial)}
    values = {name: getattr(trial, name) for name in FIELDS}
    return {name: value for name, value in values.items() if value != defaults.get(name, MISSING)}


def with_defaults(trial: Trial, *names: str, **changes: Any) -> Trial:
    """The trial with the named inputs back at their defaults, and with `changes`."""
    return dataclasses.replace(trial, **({name: DEFAULTS[name] for name in names} | changes))


def unframed(trial: Trial) -> Trial:
    """Without the inputs that change no figure."""
    return with_defaults(trial, *(name for name in FRAMING if not _matters(trial, name)))


def _matters(trial: Trial, name: str) -> bool:
    """Whether one of the FRAMING inputs changes this trial's figures after all."""
    slows_the_timeline = name == "dropout" and trial.recruitment_rate is not None
    return slows_the_timeline or (name == "lower_is_better" and trial.outcome_type == "binary")
