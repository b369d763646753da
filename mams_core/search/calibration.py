"""The fast search: optimise an approximation, correct it by measurement, round, and verify."""

import dataclasses

import numpy as np

from mams_core.engine.draws import stream
from mams_core.engine.evaluation import headline_figures
from mams_core.engine.figures import Figures, approximate, measure, target_se
from mams_core.engine.plan import Plan
from mams_core.model import limits
from mams_core.model.design import Design
from mams_core.model.errors import NoDesignError
from mams_core.model.progress import report
from mams_core.model.trial import Trial
from mams_core.search.allocation import Allocation
from mams_core.search.families import Boundaries
from mams_core.search.sizing import Sizer
from mams_core.search.solver import MIN_GAP, TOLERANCE, Correction, Point, Solver

_FIRST_LOOK = 1 << 18  # trials behind the first correction
# Calibration aims this many of its standard errors inside each constraint. The design then truly
# holds it 99 times in 100, and passes verification, which has its own error, 96 times in 100.
_MARGIN = 2.5
_MOST_ROUNDS = 12


class Search:
    """One search for one trial. With `given`, it keeps that plan's shape and proportions."""

    def __init__(
        self, trial: Trial, given: Plan | None = None, largest_n: int = limits.MAX_N
    ) -> None:
        self.trial = trial
        self.allocation = Allocation.of_plan(given) if given else Allocation.of_trial(trial)
        self.free_ratio = given is None and trial.control_ratio == "optimal"
        self.boundaries = Boundaries(trial, self.allocation, given)
        self.solver = Solver(self.boundaries)
        smallest = int(given.n_arm[0]) if given else limits.MIN_N
        self.sizer = Sizer(self.solver, trial.n or smallest, trial.n or max(largest_n, smallest))
        self.origin = "recalibrated" if given else "search"
        self._measurements = 0
        self._errors = np.zeros(2)  # of the measured FWER and power
        self._converged = True

    def run(self) -> Design:
        """A design that has met its aims on draws that played no part in choosing it."""
        point = self.unrounded()
        for attempt in range(_MOST_ROUNDS):
            point, plan = self._rounded(point)
            design = plan.design(self.origin, self._notes(point))
            report(0.75, "Checking the design on fresh trials")
            figures = headline_figures(design)
            powered = figures.power.value >= self.trial.power
            if figures.fwer.value <= self.trial.alpha and (powered or not point.feasible):
                return design
            self._learn(plan, figures, failures=attempt + 1)
            point = self._settled(point)
        raise NoDesignError(
            "No design passed the final check of α and power. Try another seed, or fewer options."
        )

    def unrounded(self) -> Point:
        """The calibrated design before its bounds are rounded."""
        report(0.05, "Optimising the bounds")
        point = self.sizer.continuous(self.allocation, self.free_ratio)
        self._converged = point.converged
        report(0.25, "Choosing the group size")
        n = max(round(point.n), limits.MIN_N)
        self._measure(
            self.boundaries.plan(point.parameters, *point.allocation.whole(n)), _FIRST_LOOK
        )
        point = self.sizer.whole(point, self.free_ratio)
        self._refuse_if_hopeless(point, allowance=0.05)
        report(0.45, "Calibrating the error rates")
        # The correction holds only near where it was measured.
        trusted = 0.02 if self.trial.statistic == "z" else 0.08
        for _ in range(_MOST_ROUNDS):
            self._measure(point.plan)
            measured, point = point, self._settled(point)
            moved = np.abs(point.parameters - measured.parameters).max()
            if max(moved, abs(np.log(point.n / measured.n))) < trusted:
                break
        return point

    def _measure(self, plan: Plan, replicates: int | None = None) -> None:
        self._measurements += 1
        key = stream("calibrate", self.trial.seed, self._measurements)
        self._learn(plan, measure(plan, key, replicates))

    def _learn(self, plan: Plan, figures: Figures, failures: int = 0) -> None:
        """Correct the approximation, and aim inside both constraints: further after a failure."""
        trial, solver = self.trial, self.solver
        correction = Correction.between(approximate(plan), figures)
        averaged = failures and trial.statistic != "z"
        solver.correction = correction.averaged(solver.correction) if averaged else correction
        targets = np.array([target_se(trial.alpha), target_se(trial.power)])
        self._errors = np.minimum([figures.fwer.se, figures.power.se], targets)
        margins = _MARGIN * self._errors + 0.1 * failures**2 * targets
        solver.alpha, solver.power = trial.alpha - margins[0], trial.power + margins[1]

    def _settled(self, point: Point) -> Point:
        """The point moved to meet the present aims, at another size only if it must be."""
        moved = self.solver.solve(point.parameters, point.allocation, point.n, anchored=True)
        # A rigid family takes the smallest size that will do; about this much power is one patient.
        spare = self.boundaries.rigid and -moved.shortfall > 0.3 / moved.n
        if self.trial.n is None and (spare or not moved.feasible):
            moved = self.sizer.whole(moved)
        self._refuse_if_hopeless(moved)
        return moved

    def _rounded(self, point: Point) -> tuple[Point, Plan]:
        """Bounds to three decimals, tightened as little as keeps the predicted aims."""
        solver, aim = self.solver, self.solver.power
        for _ in range(_MOST_ROUNDS):
            point = self._with_last_bound_rounded(point)
            nudged = (three_decimals(point.plan, nudge) for nudge in np.arange(0, 0.0021, 0.0001))
            for plan in {tuple(plan.efficacy): plan for plan in nudged}.values():
                fwer, power = solver.correction.rates(approximate(plan))
                if fwer <= solver.alpha + 0.3 * self._errors[0]:
                    break
            missing = aim - 0.3 * self._errors[1] - power
            if missing <= 0 or not point.feasible:
                break
            solver.power += missing + 0.3 * target_se(self.trial.power)
            point = self._settled(point)
        return point, plan

    def _with_last_bound_rounded(self, point: Point) -> Point:
        """Rounding the last bound matters most, so let the other bounds make up for it."""
        shape = self.boundaries
        if shape.uses_all_alpha or not shape.free_futility or self.trial.non_binding:
            return point
        last = round(point.plan.efficacy[-1], 3)
        parameters = shape.with_last_bound(point.parameters, point.plan, last)
        pinned = self.solver.solve(
            parameters,
            point.allocation,
            point.n,
            anchored=True,
            pinned=True,
            to_beat=point.objective,
        )
        return pinned if pinned.feasible and pinned.objective < point.objective + 3e-4 else point

    def _refuse_if_hopeless(self, point: Point, allowance: float = TOLERANCE) -> None:
        trial, plan = self.trial, point.plan
        crossed = np.flatnonzero(plan.futility[:-1] > plan.efficacy[:-1])
        if crossed.size:
            raise NoDesignError(
                f"At analysis {crossed[0] + 1} the futility bound [futility] would be above the "
                "efficacy bound. Lower it, switch it off there, or choose other families."
            )
        if point.error > max(allowance, 10 * TOLERANCE):
            raise NoDesignError(self._why_alpha_fails(plan))
        if trial.n is None and point.shortfall > allowance:
            raise self.sizer.power_refusal(plan)

    def _why_alpha_fails(self, plan: Plan) -> str:
        fwer, _ = self.solver.correction.rates(approximate(plan))
        if fwer > self.solver.alpha:
            name = "efficacy_parameter" if self.trial.efficacy == "haybittle-peto" else "efficacy"
            return (
                f"The interim efficacy bounds [{name}] use more than α = {self.trial.alpha:g} by "
                "themselves. Raise them, use fewer stages, or choose another family."
            )
        return (
            "The futility bounds [futility] drop so many arms that these efficacy bounds cannot "
            "use α as their family asks. Lower them, or make them non-binding."
        )

    def _notes(self, point: Point) -> list[str]:
        trial, plan, shape = self.trial, point.plan, self.boundaries
        chosen = trial.n is None and self.origin == "search"
        at_largest = chosen and not shape.rigid and point.n >= self.sizer.largest(point.allocation)
        ratio = point.allocation.ratios[0]
        edge = np.abs(point.parameters[:, None] - shape.ranges).min()
        hit = {
            "smallest-n": chosen and point.n == limits.MIN_N,
            "largest-n": at_largest and point.n == self.sizer.limit,
            "cap": at_largest and point.n < self.sizer.limit,
            "ratio-limit": self.free_ratio
            and not 1.02 * limits.MIN_RATIO < ratio < 0.98 * limits.MAX_RATIO,
            "bound-limit": edge < 0.01,
            "stages-unused": (plan.efficacy - plan.futility)[:-1].min(initial=1) < 3 * MIN_GAP,
            "iterations": not self._converged,
        }
        return [note for note, applies in hit.items() if applies]


def three_decimals(plan: Plan, nudge: float = 0.0) -> Plan:
    efficacy = np.minimum(
        np.round(plan.efficacy + nudge, 3), np.maximum(plan.efficacy, limits.MAX_BOUND)
    )
    futility = np.append(np.round(plan.futility[:-1], 3), efficacy[-1])
    return dataclasses.replace(plan, futility=futility, efficacy=efficacy)
