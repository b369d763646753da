"""A design as the engine sees it: arrays in units of the standard deviation."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, stdtrit

from mams_core.engine.compiling import Array
from mams_core.model.derived import most_arms
from mams_core.model.design import Design
from mams_core.model.resize import Resize
from mams_core.model.trial import Trial

_STACKED = ("n_control", "n_arm", "futility", "efficacy", "resize")


@dataclass(frozen=True, eq=False)
class Plan:
    """Sizes and bounds by stage. Sizes may be fractions; a bound that is off is ±inf.

    The search stacks plans with the same proportions: each array is then (plans, stages).
    """

    trial: Trial
    n_control: Array
    n_arm: Array
    futility: Array
    efficacy: Array
    by_arm: Array | None = None  # (stages, arms), if they differ; `n_arm` is then their mean
    resize: Array | None = None  # the fields of a Resize

    @classmethod
    def of(cls, design: Design) -> "Plan":
        return cls(
            design.trial,
            np.array(design.n_control, float),
            np.array(design.n_per_arm, float),
            np.array([-np.inf if bound is None else bound for bound in design.futility]),
            np.array([np.inf if bound is None else bound for bound in design.efficacy]),
            resize=np.array(astuple(design.resize)) if design.resize else None,
        )

    def design(self, origin: str, notes: Sequence[str] = ()) -> Design:
        def listed(bounds: Array) -> tuple[float | None, ...]:
            return tuple(float(bound) if np.isfinite(bound) else None for bound in bounds)

        return Design(
            self.trial,
            n_control=tuple(self.n_control),
            n_per_arm=tuple(self.n_arm),
            futility=listed(self.futility),
            efficacy=listed(self.efficacy),
            origin=origin,
            notes=tuple(notes),
            resize=None if self.resize is None else Resize(*self.resize),
        )

    @property
    def sizes(self) -> Array:
        """(stages, groups), control first."""
        by_arm = [self.n_arm] * self.trial.arms if self.by_arm is None else [self.by_arm]
        return np.column_stack([self.n_control, *by_arm])

    @property
    def max_n(self) -> Any:
        """As planned, before any resizing."""
        return self.n_control.sum(axis=-1) + self.n_arm @ np.array(most_arms(self.trial), float)

    def lower(self, follows_futility: bool = True) -> Array:
        """Below this an arm leaves: for futility or, with two sides, as worse than control."""
        harm = -self.efficacy if self.trial.sides == 2 else np.full_like(self.efficacy, -np.inf)
        return np.maximum(self.futility, harm) if follows_futility else harm

    def __getitem__(self, index: Any) -> "Plan":
        """Some of a stack. `plan[None]` is a stack of one."""
        arrays = {name: getattr(self, name) for name in _STACKED}
        return replace(self, **{name: a[index] for name, a in arrays.items() if a is not None})


def standard_errors(n_control: Array, n_arm: Array) -> Array:
    """Of a difference in means at each analysis, for an SD of 1."""
    return np.sqrt(1 / n_control.cumsum(axis=-1) + 1 / n_arm.cumsum(axis=-1))


def information_fractions(n_control: Array, n_arm: Array) -> Array:
    information = standard_errors(n_control, n_arm) ** -2
    return np.asarray(information / information[..., -1:])


def degrees_of_freedom(arms: int, n_control: Array, n_arm: Array, kept: Array | float) -> Array:
    """At each analysis, if `kept` experimental arms carry on after the first."""
    recruited = n_control + kept * n_arm
    recruited[..., 0] = n_control[..., 0] + arms * n_arm[..., 0]
    return np.asarray(recruited.cumsum(axis=-1) - (arms + 1))


def t_quantile(z: Array | float, df: Array | float) -> Array:
    """The t value with the same tail area as the normal value z."""
    size = np.abs(z)
    value = -stdtrit(df, ndtr(-np.minimum(size, 20)))
    return np.asarray(np.copysign(np.where(np.isinf(size), np.inf, value), z))
