"""Steps 4 to 6 for an outcome that is counted, whose error rates are jagged in n and the bounds.

The approximation still gives the bounds their shape. Their level is then the lowest that holds α,
and sizes are tried one by one for the power.
"""

from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from mams_core.engine import ties
from mams_core.engine.approximation import approximate
from mams_core.engine.evaluation import headline_figures
from mams_core.engine.figures import normalised_weights, target_se
from mams_core.engine.plan import Plan
from mams_core.engine.promises import Scenarios
from mams_core.engine.sampling import sample
from mams_core.engine.scenarios import FOLLOWED, Scenario
from mams_core.engine.sobol import stream
from mams_core.model.derived import level
from mams_core.model.design import Design
from mams_core.model.progress import report
from mams_core.search import refusals
from mams_core.search.aims import Aims
from mams_core.search.calibration import MARGIN, MOST_ROUNDS
from mams_core.search.lowest import LEAST_BOUND, lowest_safe
from mams_core.search.notes import notes_on
from mams_core.search.problem import Point
from mams_core.search.solver import solve
from mams_core.search.spaces import Space

_SCAN_SLACK = 4.0  # times the reported standard error: enough to choose among sizes by
_POWER_TRIALS = 1 << 21
_WIDENING = 0.5  # standard errors more for each verification failed
_A_FEW = 3  # more patients a group
_MISSES = 3  # sizes in a row without the power, after which no smaller one is tried
_FINEST_STEP = 150  # sizes are tried in steps of n over this
_RESHAPINGS = 2
_SPARE = 0.001  # of power: less is not worth reshaping the bounds for, or remarking on
_HIGHEST_SHIFT = 12.0


@dataclass(frozen=True, eq=False)
class _Attempt:
    point: Point  # with the bounds that hold α
    aims: Aims  # that shaped them
    plan: Plan
    power: float  # less its margin of error
    objective: float

    @property
    def has_power(self) -> bool:
        return self.power >= self.plan.trial.power


def discrete_design(start: Point, aims: Aims, converged: bool) -> Design:
    """`start` has whole sizes, and about the power."""
    search, trial, failures = _Search(start, aims), start.problem.trial, 0
    while failures < MOST_ROUNDS:
        report(0.45, "Trying group sizes")
        rough = search.best()
        report(0.7, "Calibrating the error rates")
        found = search.exactly(rough, failures)
        if not found.has_power and trial.n is None:
            search.reject(rough, found)
            continue
        notes = notes_on(found.point, converged) + ["sawtooth"] * search.dips_after(rough)
        design = found.plan.design(start.problem.origin, notes)
        report(0.85, "Checking the design on fresh trials")
        figures = headline_figures(design).held
        powered = figures.power.value >= trial.power or not found.has_power
        if figures.fwer.value <= level(trial) and powered:
            return design
        failures += 1
    raise refusals.never_verified()


class _Search:
    """Keeps the attempts made at each size."""

    def __init__(self, start: Point, aims: Aims) -> None:
        self.start, self.aims, self.problem = start, aims, start.problem
        self.trial, self.largest = start.problem.trial, start.problem.largest(start.allocation)
        self.key = stream("discrete", self.trial.seed)
        self.step = max(int(start.n) // _FINEST_STEP, 1)
        self.tried: dict[int, list[_Attempt]] = {}
        self.beyond: dict[_Attempt, list[float]] = {}
        self.worst: dict[int, Scenario] = {}  # the latest found, by the analysis that it is for

    def best(self) -> _Attempt:
        """With the power and no lucky spike; or, at a fixed size, the most powerful."""
        n = int(self.start.n)
        if self.trial.n is not None:
            return self._best_at(n)
        stride = self.step
        while not self._is_sound(n):
            if n == self.largest:
                raise refusals.power_out_of_reach(
                    self.trial, n, self._best_at(n).power, self.problem.limit
                )
            n, stride = min(n + stride, self.largest), self.step + (n - int(self.start.n)) // 3
        self._look_below(n)
        ranked = sorted(map(self._best_at, self.tried), key=lambda attempt: attempt.objective)
        return next(attempt for attempt in ranked if self._is_sound(int(attempt.point.n)))

    def _look_below(self, n: int) -> None:
        misses, best = 0, self._best_at(n).objective
        while misses < _MISSES and (n := n - self.step) >= self.problem.smallest:
            attempt = self._best_at(n)
            better = attempt.has_power and attempt.objective < best
            misses, best = (0, attempt.objective) if better else (misses + 1, best)

    def _is_sound(self, n: int) -> bool:
        """A size is a lucky spike if the next few would, on average, lack the power."""
        attempt = self._best_at(n)
        if not attempt.has_power:
            return False
        return n == self.largest or fmean(self._beyond(attempt)) >= self.trial.power - _SPARE

    def dips_after(self, attempt: _Attempt) -> bool:
        """Whether a few more patients have less power, with these bounds or with their own."""
        same_bounds = (
            replace(attempt.plan, n_control=point.plan.n_control, n_arm=point.plan.n_arm)
            for point in self._next_few(attempt)
        )
        powers = [self._measured(plan, _SCAN_SLACK)[0] for plan in same_bounds]
        return min(*powers, *self._beyond(attempt)) < attempt.power - _SPARE

    def _next_few(self, attempt: _Attempt) -> list[Point]:
        return [attempt.point.at(attempt.point.n + more) for more in range(1, _A_FEW + 1)]

    def _beyond(self, attempt: _Attempt) -> list[float]:
        """The power at the next few sizes, with bounds of the same shape that hold α there."""
        if attempt not in self.beyond:
            self.beyond[attempt] = [
                self._attempt(point, attempt.aims, _SCAN_SLACK).power
                for point in self._next_few(attempt)
            ]
        return self.beyond[attempt]

    def _best_at(self, n: int) -> _Attempt:
        if n not in self.tried:
            self.tried[n] = self._shapes(n)
        return min(
            self.tried[n], key=lambda a: (not a.has_power, a.objective if a.has_power else -a.power)
        )

    def _shapes(self, n: int) -> list[_Attempt]:
        """Free bounds are reshaped, to use up spare power or to make up what is missing."""
        attempts, aims, point = [], self.aims, self.start.at(n)
        for _ in range(1 if self.problem.boundaries.rigid else 1 + _RESHAPINGS):
            point = solve(Space.of_bounds(point), aims)
            attempts.append(self._attempt(point, aims, _SCAN_SLACK))
            spare = attempts[-1].power - self.trial.power
            if 0 <= spare < 2 * _SPARE or (spare < 0 and point.shortfall > 0.02):
                break
            predicted = float(aims.predicted(point.plan[None])[1][0])
            aims = replace(aims, power=float(np.clip(predicted - spare + _SPARE, 0.05, 0.9995)))
        return attempts

    def exactly(self, rough: _Attempt, failures: int) -> _Attempt:
        return self._attempt(rough.point, rough.aims, 1.0, failures)

    def reject(self, rough: _Attempt, exact: _Attempt) -> None:
        """A closer look has found that an attempt lacks the power."""
        attempts = self.tried[int(rough.point.n)]
        attempts[attempts.index(rough)] = exact

    def _attempt(self, point: Point, aims: Aims, slack: float, failures: int = 0) -> _Attempt:
        point = self._made_safe(point, slack, failures)
        plan = ties.cleared(_plan(point)) if slack == 1 else _plan(point)
        power, objective = self._measured(plan, slack)
        power -= _WIDENING * failures * target_se(self.trial.power)
        return _Attempt(point, aims, plan, power, objective)

    def _made_safe(self, point: Point, slack: float, failures: int) -> Point:
        """Each bound that spends α by itself, in turn; then the others together."""
        boundaries, alpha = self.problem.boundaries, level(self.trial)
        allowed = (
            alpha * boundaries.shares(point.plan[None])[0].cumsum() if boundaries.spends else []
        )
        for place, stage in enumerate(boundaries.spenders, 1):
            point = self._lowest(point, [place], stage, allowed[stage], slack)
        moving = range(1 if boundaries.spends else 1 + len(boundaries.free_efficacy))
        target = alpha - _WIDENING * failures * target_se(alpha)
        return self._lowest(point, [*moving], self.trial.stages - 1, target, slack)

    def _lowest(
        self, point: Point, places: list[int], stage: int, target: float, slack: float
    ) -> Point:
        """With these parameters shifted so that at most `target` is spent by that analysis."""

        def shifted(shift: float) -> Point:
            parameters = point.parameters.copy()
            parameters[places] += shift
            return replace(point, parameters=parameters)

        def plan_at(shift: float) -> Plan:
            plan = _plan(shifted(shift))
            plan.efficacy[stage + 1 :] = np.inf
            return plan

        ends = LEAST_BOUND - point.parameters[places].min(), _HIGHEST_SHIFT
        shift, self.worst[stage] = lowest_safe(
            plan_at, 0.0, ends, target, self.key, slack, self.worst.get(stage)
        )
        if np.isinf(shift):
            raise refusals.interims_use_alpha(self.trial)
        return shifted(shift)

    def _measured(self, plan: Plan, slack: float) -> tuple[float, float]:
        """The power less its margin, and the objective."""
        trial, states = self.trial, Scenarios.of(self.trial, FOLLOWED)
        tallies = sample(plan, states, int(_POWER_TRIALS / slack**2), self.key)
        power = tallies[states.power].power(trial.power_type)
        sizes = np.array(
            [tallies[states.null].ess.value, tallies[states.alt].ess.value, plan.max_n]
        )
        if trial.delay:
            sizes = approximate(plan[None]).sizes[0]
        objective = (
            plan.max_n if self.problem.boundaries.rigid else sizes @ normalised_weights(trial)
        )
        return power.value - MARGIN * min(power.se, target_se(trial.power)), float(objective)


def _plan(point: Point) -> Plan:
    plan = point.plan
    return replace(plan, futility=np.minimum(plan.futility, plan.efficacy))
