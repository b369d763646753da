"""Boundary families: each maps a few free parameters to the bounds at every analysis.

Parameters are on the normal scale, so that they stay well scaled when t has few degrees of freedom.
A named shape applies on the scale of the statistic itself: Pocock bounds for t are equal t values.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from mams_core.engine.compiling import Array
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import Plan, information_fractions, t_quantile
from mams_core.model.derived import family_parameter, has_t_bounds, interims_with, level, spends
from mams_core.model.limits import MAX_BOUND
from mams_core.model.trial import Trial
from mams_core.search.allocation import Allocation

# Interim efficacy bounds from the last bound, the information fractions t and a parameter.
_SHAPES: dict[str, Callable[[Array, Array, float], Array]] = {
    "triangular": lambda last, t, _: last * (1 + t) / (2 * np.sqrt(t)),
    "obf": lambda last, t, _: last / np.sqrt(t),
    "pocock": lambda last, t, _: last * np.ones_like(t),
    "wang-tsiatis": lambda last, t, delta: last * t ** (delta - 0.5),
    "haybittle-peto": lambda last, t, bound: np.full_like(t, bound),
}
# The α spent by information fraction t.
_SPENDING: dict[str, Callable[[float, Array, float], Array]] = {
    "spend-obf": lambda alpha, t, _: 2 * ndtr(ndtri(alpha / 2) / np.sqrt(t)),
    "spend-pocock": lambda alpha, t, _: alpha * np.log1p(np.expm1(1) * t),
    "spend-hsd": lambda alpha, t, gamma: (
        alpha * (np.expm1(-gamma * t) / np.expm1(-gamma) if abs(gamma) > 1e-9 else t)
    ),
    "spend-power": lambda alpha, t, exponent: alpha * t**exponent,
}
# An analysis that may spend less than this gets Bonferroni's bound, which is almost exact so far
# into the tail; one that may spend next to nothing gets no efficacy bound.
BONFERRONI_BELOW = 1e-6
OFF_BELOW = 1e-15
_LAST_RANGE = (0.0, 6.0)  # never declare effective an arm that is doing worse than control
_EFFICACY_RANGE = (0.0, 6.5)
_FUTILITY_RANGE = (-4.0, 6.0)
_LEAST_BETA = 1e-6  # an analysis that may spend less has no futility bound
# The last bound's least share of a one-stage bound, or binding futility could take over its job.
_LEAST_LAST = 0.75


def spending_function(trial: Trial, bound: str = "efficacy") -> Callable[[Array], Array] | None:
    """The α of one direction, or the β, spent by each information fraction, if by a formula."""
    formula, total = _SPENDING.get(getattr(trial, bound)), _to_spend(trial, bound)
    return (lambda t: formula(total, t, family_parameter(trial, bound))) if formula else None


def _to_spend(trial: Trial, bound: str) -> float:
    """β is spent arm by arm, so arms that must all succeed share it."""
    sharing = trial.arms if trial.power_type == "all" else 1
    return level(trial) if bound == "efficacy" else 1 - trial.power ** (1 / sharing)


def _allowances(trial: Trial, bound: str, t: Array, on: list[int]) -> Array:
    """What each interim analysis may spend. One that has no such bound passes its share on."""
    if family := spending_function(trial, bound):
        spent = family(t)
    else:
        listed = np.array(trial.alpha_spending if bound == "efficacy" else trial.beta_spending)
        spent = np.broadcast_to(listed / listed[-1] * _to_spend(trial, bound), t.shape)
    allowances = np.zeros_like(t)
    allowances[..., on] = np.diff(spent[..., on], prepend=0)
    return allowances


def _triangular_futility(last: Array | float, t: Array) -> Array:
    return np.asarray(last * (3 * t - 1) / (2 * np.sqrt(t)))


class Boundaries:
    """The trial's efficacy and futility families together, or the shape of a `given` plan.

    The parameters are the last bound, then the free interim efficacy bounds, then the free
    futility bounds. `spenders` are the interim analyses whose bound is set by the α they spend,
    and `beta_spenders` those set by β. `fixed` are interim futility bounds that are settled.
    """

    def __init__(
        self,
        trial: Trial,
        allocation: Allocation,
        given: Plan | None = None,
        fixed: Sequence[float] = (),
    ) -> None:
        self.trial, self.given, self.fixed = trial, given, fixed or trial.futility_bounds
        self.efficacy_on = interims_with(trial, "efficacy")
        self.futility_on = interims_with(trial, "futility")
        self.spenders: list[int] = []
        self.free_efficacy: list[int] = []
        self.free_futility: list[int] = []
        self.spends = given is None and spends(trial, "efficacy")
        t = information_fractions(*allocation.continuous(1))
        if given is not None:
            self.efficacy_on = np.flatnonzero(np.isfinite(given.efficacy[:-1])).tolist()
            self.futility_on = np.flatnonzero(np.isfinite(given.futility[:-1])).tolist()
        elif self.spends:
            allowances = self._allowances(t)
            self.efficacy_on = [j for j in self.efficacy_on if allowances[j] >= OFF_BELOW]
            self.spenders = [j for j in self.efficacy_on if allowances[j] >= BONFERRONI_BELOW]
            self.free_efficacy = self.spenders
        elif trial.efficacy == "optimal":
            self.free_efficacy = self.efficacy_on
        self.beta_spenders: list[int] = []
        if given is None and spends(trial, "futility"):
            allowances = _allowances(trial, "futility", t, self.futility_on)
            self.futility_on = [j for j in self.futility_on if allowances[j] >= _LEAST_BETA]
            self.free_futility = self.beta_spenders = [] if self.fixed else self.futility_on
        elif given is None and trial.futility == "optimal" and not self.fixed:
            self.free_futility = self.futility_on

        # A named efficacy family uses all of α. Rigid: nothing is then left to optimise but size.
        self.uses_all_alpha = self.free_efficacy == self.spenders
        self.rigid = self.uses_all_alpha and self.free_futility == self.beta_spenders
        self.both_on = [j for j in self.futility_on if j in self.efficacy_on]
        self.ranges = np.array(
            [_LAST_RANGE]
            + [_EFFICACY_RANGE] * len(self.free_efficacy)
            + [_FUTILITY_RANGE] * len(self.free_futility)
        )
        if self.free_futility != self.beta_spenders:
            self.ranges[0, 0] = -_LEAST_LAST * ndtri(level(trial))
        self._fractions = t
        self.start = self._start(t).clip(*self.ranges.T)
        self.second_differences = self._second_differences()

    def _start(self, t: Array) -> Array:
        """Near the optimum of ordinary trials, to which its constants were fitted."""
        trial = self.trial
        last = float(-ndtri(level(trial) / trial.arms**0.8)) + 0.05
        if self.spends:
            efficacy = -ndtri(self._allowances(t)[self.spenders] / trial.arms**0.9)
        else:
            efficacy = np.minimum(last + 1.5 * (1 - t[self.free_efficacy]) + 0.1, 5)
        futility = np.maximum(_triangular_futility(last, t) * 0.85 - 0.1, -1.5)
        if self.beta_spenders:
            drift = (last + ndtri(trial.power)) * np.sqrt(t)
            futility = drift + ndtri(_allowances(trial, "futility", t, self.futility_on).cumsum())
        return np.concatenate([[last], efficacy, futility[self.free_futility]])

    def cautious_start(self) -> Array:
        """A first guess that hardly stops early, for trials where stopping early costs power."""
        start, split = self.start.copy(), 1 + len(self.free_efficacy)
        if not self.spends:
            start[1:split] = _EFFICACY_RANGE[1] - 0.25
        start[split:] -= 0.75
        return np.asarray(start.clip(*self.ranges.T))

    def parameters_like(self, other: Plan) -> Array:
        """The first guess, moved as that plan's bounds have moved from theirs."""
        theirs = Boundaries(other.trial, Allocation.of_plan(other))
        if other.trial.stages == 1 or self.spends or spends(self.trial, "futility"):
            return self.start
        futility, efficacy = _on_normal_scale(other, np.array([other.futility, other.efficacy]))
        found = efficacy[[-1, *theirs.free_efficacy]], futility[theirs.free_futility]
        last, *moves = np.split(np.concatenate(found) - theirs.start, [1, len(found[0])])
        ends = self._fractions, theirs._fractions
        pairs = (
            (self.free_efficacy, theirs.free_efficacy),
            (self.free_futility, theirs.free_futility),
        )
        moved = [
            np.interp(ends[0][own], ends[1][others], move) if others else np.zeros(len(own))
            for (own, others), move in zip(pairs, moves, strict=True)
        ]
        return np.asarray((self.start + np.concatenate([last, *moved])).clip(*self.ranges.T))

    def _second_differences(self) -> Array:
        """A matrix that takes them along the optimised efficacy bounds, and futility bounds."""
        rows, split = np.eye(len(self.start)), 1 + len(self.free_efficacy)
        curves = [rows[split:]] if self.spends else [rows[1:split], rows[split:]]
        return np.vstack([np.diff(curve, 2, axis=0) for curve in curves])

    def with_last_bound(self, parameters: Array, plan: Plan, last: float) -> Array:
        """The parameters changed so that, at the plan's sizes, the last bound is `last`."""
        return np.append(_on_normal_scale(plan, np.array(last))[-1], parameters[1:])

    def _allowances(self, t: Array) -> Array:
        return _allowances(self.trial, "efficacy", t, self.efficacy_on)

    def shares(self, plans: Plan) -> Array:
        """The share of α that each interim analysis may use."""
        t = information_fractions(plans.n_control, plans.n_arm)
        return self._allowances(t) / level(self.trial)

    def beta_allowances(self, plans: Plan) -> Array:
        t = information_fractions(plans.n_control, plans.n_arm)
        return _allowances(self.trial, "futility", t, self.futility_on)

    def plan(self, parameters: Array, n_control: Array, n_arm: Array) -> Plan:
        """One plan; or a stack, if each argument has a row for each."""
        trial, t = self.trial, information_fractions(n_control, n_arm)
        free, split = np.zeros((2, *t.shape)), 1 + len(self.free_efficacy)  # futility, efficacy
        if self.spends:
            free[1] = -ndtri(np.maximum(self._allowances(t), OFF_BELOW) / trial.arms)
        free[1][..., [-1, *self.free_efficacy]] = parameters[..., :split]
        free[0][..., self.free_futility] = parameters[..., split:]
        if has_t_bounds(trial):
            free = t_quantile(free, _typical_df(trial, n_control, n_arm))
        (low, high), last = free, free[1][..., -1:]

        if self.given is not None:
            low, high = self.given.futility, self.given.efficacy + last - self.given.efficacy[-1]
        else:
            if trial.efficacy in _SHAPES:
                high = _SHAPES[trial.efficacy](last, t, family_parameter(trial))
            if self.fixed:
                low = np.broadcast_to([*self.fixed, 0], t.shape)
            elif trial.futility == "triangular":
                low = _triangular_futility(last, t)
            elif not isinstance(trial.futility, str):
                low = np.full_like(t, trial.futility)

        futility, efficacy = np.full_like(t, -np.inf), np.full_like(t, np.inf)
        futility[..., self.futility_on] = np.maximum(low[..., self.futility_on], -MAX_BOUND)
        efficacy[..., self.efficacy_on] = np.minimum(high[..., self.efficacy_on], MAX_BOUND)
        futility[..., -1:] = efficacy[..., -1:] = np.minimum(last, MAX_BOUND)
        return Plan(trial, n_control, n_arm, np.minimum(futility, MAX_BOUND), efficacy)


def _typical_df(trial: Trial, n_control: Array, n_arm: Array) -> Array:
    """If about half the arms carry on."""
    return outcome_of(trial).degrees_of_freedom(trial, n_control, n_arm, (trial.arms + 1) / 2)


def _on_normal_scale(plan: Plan, bounds: Array) -> Array:
    """Bounds at each of the plan's analyses, as the parameters that would give them."""
    df = _typical_df(plan.trial, plan.n_control, plan.n_arm)
    if not has_t_bounds(plan.trial):
        return np.broadcast_arrays(bounds, df)[0]
    return np.asarray(-ndtri(stdtr(df, -bounds)))
