"""A design as the engine sees it: arrays in units of the standard deviation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtrit

from mams_core.engine.compiling import Array
from mams_core.model.design import Design
from mams_core.model.trial import Trial


@dataclass(frozen=True, eq=False)
class Plan:
    """Sizes and bounds by stage. Sizes may be fractions; a bound that is off is ±inf."""

    trial: Trial
    n_control: Array
    n_arm: Array
    futility: Array
    efficacy: Array

    @classmethod
    def of(cls, design: Design) -> "Plan":
        return cls(
            design.trial,
            np.array(design.n_control, float),
            np.array(design.n_per_arm, float),
            np.array([-np.inf if bound is None else bound for bound in design.futility]),
            np.array([np.inf if bound is None else bound for bound in design.efficacy]),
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
        )

    @property
    def max_n(self) -> float:
        return float(self.n_control.sum() + self.trial.arms * self.n_arm.sum())


def standard_errors(n_control: Array, n_arm: Array) -> Array:
    """Of a difference in means at each analysis, for an SD of 1."""
    return np.sqrt(1 / np.cumsum(n_control) + 1 / np.cumsum(n_arm))


def information_fractions(n_control: Array, n_arm: Array) -> Array:
    information = standard_errors(n_control, n_arm) ** -2
    return np.asarray(information / information[-1])


def degrees_of_freedom(arms: int, n_control: Array, n_arm: Array, kept: Array | float) -> Array:
    """At each analysis, if `kept` experimental arms carry on after the first."""
    recruited = n_control + kept * n_arm
    recruited[0] = n_control[0] + arms * n_arm[0]
    return np.cumsum(recruited) - (arms + 1)


def t_quantile(z: Array | float, df: Array | float) -> Array:
    """The t value with the same tail area as the normal value z."""
    size = np.abs(z)
    value = -stdtrit(df, ndtr(-np.minimum(size, 20)))
    return np.asarray(np.copysign(np.where(np.isinf(size), np.inf, value), z))
