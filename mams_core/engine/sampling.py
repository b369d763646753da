"""Runs a plan under several scenarios, in independent batches shared among the threads."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.outcomes import outcome_of
from mams_core.engine.plan import Plan, t_quantile
from mams_core.engine.resizing import parts
from mams_core.engine.scenarios import Scenario
from mams_core.engine.simulation import batches, focus, state
from mams_core.engine.simulation.model import address_of
from mams_core.engine.simulation.tally import Tally
from mams_core.engine.sobol import BLOCK, SEQUENCE_LENGTH, directions, normal_blocks
from mams_core.engine.threads import in_parallel
from mams_core.model.limits import MAX_BOUND

MIN_BATCHES = 32  # so that a standard error is itself known to about 13%
# A task's work, in draws of about a nanosecond: enough to dwarf the cost of handing it to a
# thread, and little enough that other callers get their turn and cancelling is prompt.
_LEAST_WORK, _MOST_WORK = 1 << 22, 1 << 25
_FURTHEST_PUSH = 5.0


class Run(NamedTuple):
    """Some batches under some of the setups."""

    batches: slice
    setups: slice
    counts: Array  # (batches, setups, stages, columns)
    sizes: Sequence[tuple[Array, Array]] = ()  # each batch's distinct totals, and their counts
    traces: Any = None  # (batches, 2, trials): each trial's history of arms, and resizing factor


class Sampler:
    """Plays one plan under several scenarios, all on the same draws.

    pushed: estimate error rates alone, from several times fewer trials.
    ranks: count "best" power, even if the trial does not target it.
    details: count every arm's fate, and keep each trial's total size.
    traces: keep each trial's history.
    """

    def __init__(
        self,
        plan: Plan,
        scenarios: Sequence[Scenario],
        *,
        pushed: bool = False,
        ranks: bool = False,
        details: bool = False,
        traces: bool = False,
    ) -> None:
        trial, scenarios = plan.trial, list(dict.fromkeys(scenarios))
        self.plan, self.details, self.traces = plan, details, traces
        self.model = model = outcome_of(trial).model(plan, scenarios)
        model.setups["ranks"] = ranks or trial.power_type == "best"
        model.setups["details"], model.setups["traces"] = details, traces
        # Scenarios that the test cannot tell apart are played once.
        rows = [setup.tobytes() for setup in model.setups]
        places = {row: place for place, row in enumerate(dict.fromkeys(rows))}
        self._places = {s: places[row] for s, row in zip(scenarios, rows, strict=True)}
        self._setups = np.frombuffer(bytearray(b"".join(places)), state.SETUP)

        sizes = plan.sizes.sum(axis=0)
        on_control = model.control_variance / sizes[0]
        self._focus = focus.focus_on(
            parts(plan) / plan.n_arm.sum(),
            on_control / (on_control + 1 / sizes[1:].mean()),
            trial.arms,
            _push(plan) if pushed else 0.0,
            both_ways=pushed and trial.sides == 2,
        )
        alike = all(s.exchangeable for s in scenarios) and plan.by_arm is None
        self._leaders = np.arange(1, 1 + (trial.arms if pushed and not alike else 1))
        if self._focus.both_ways:
            self._leaders = np.append(self._leaders, -self._leaders)
        self._dimensions = len(self._focus.mirror) * int(self._setups["width"][0])
        by_patient = any(scenario.distribution != "normal" for scenario in scenarios)
        self._work = int(self._dimensions + by_patient * plan.max_n)  # of one trial and setup

    def batch_lengths(self, replicates: int) -> list[int]:
        """Split trials into batches whose length is a power of two, where Sobol points do best."""
        most = min(replicates // MIN_BATCHES, SEQUENCE_LENGTH, _MOST_WORK // self._work)
        length = 1 << max(most, 1).bit_length() - 1
        whole, rest = divmod(replicates, length)
        return [length] * whole + [rest] * (rest > 0)

    def fresh(
        self, key: np.uint64, lengths: Sequence[int], first: int = 0
    ) -> dict[Scenario, Tally]:
        """A batch of about each length, from scrambles `first` onwards of the stream `key`."""
        leaders = len(self._leaders)  # each leads an equal part of a batch
        lengths = [max(n >> leaders.bit_length() - 1, 1) for n in lengths for _ in range(leaders)]
        return self.tallies(lengths, self.runs(key, lengths, first * leaders))

    def runs(self, key: np.uint64, lengths: Sequence[int], first: int = 0) -> Iterator[Run]:
        numbers = np.arange(len(lengths))
        table = np.column_stack([first + numbers, np.resize(self._leaders, len(lengths)), lengths])
        work = lengths[0] * self._work
        setups_each = max(_MOST_WORK // work, 1)
        batches_each = max(_LEAST_WORK // (work * (len(self._setups) + 1)), 1)
        source = _directions_for(len(self._focus.mirror), self._dimensions), self._focus, key
        steps = self._steps()

        def run(task: tuple[slice, slice]) -> Run:
            rows, setups = table[task[0]], self._setups[task[1]]
            counts = np.zeros((len(rows), len(setups), *self._tally_shape()))
            totals = np.empty((len(rows), lengths[0] * self.details), np.int32)
            traces = np.empty((len(rows), 2, lengths[0] * self.traces))
            batches.play_fresh(*steps, *self._space(setups), *source, rows, counts, totals, traces)
            kept = zip(totals, rows[:, 2], strict=True) if self.details else ()
            return Run(
                *task, counts, [np.unique(t[:n], return_counts=True) for t, n in kept], traces
            )

        return in_parallel(
            run,
            (
                (slice(b, b + batches_each), slice(s, s + setups_each))
                for b in range(0, len(lengths), batches_each)
                for s in range(0, len(self._setups), setups_each)
            ),
        )

    def tallies(self, lengths: Sequence[int], runs: Iterable[Run]) -> dict[Scenario, Tally]:
        counts = np.empty((len(lengths), len(self._setups), *self._tally_shape()))
        for run in runs:
            counts[run.batches, run.setups] = run.counts
        counts = counts.reshape(-1, len(self._leaders), *counts.shape[1:]).sum(axis=1)
        trials = np.reshape(lengths, (-1, len(self._leaders))).sum(axis=1, dtype=float)
        return {s: Tally(trials, counts[:, place]) for s, place in self._places.items()}

    def draws_to_store(self, trials: int, key: np.uint64) -> Array:
        """Fixed draws for `stored`, which any plan of the same trial can use."""
        blocks = normal_blocks(self._dimensions, trials, key)
        for block in blocks:
            focus.apply(self._focus, 1, block, np.empty((0, BLOCK), np.float32))
        return blocks

    def stored(self, blocks: Array, trials: int) -> dict[Scenario, Tally]:
        """One batch, on the calling thread."""
        counts = np.zeros((len(self._setups), *self._tally_shape()))
        batches.play_stored(*self._steps(), *self._space(self._setups), blocks, trials, counts)
        return self.tallies([trials], [Run(slice(1), slice(None), counts)])

    def _steps(self) -> tuple[Any, Any]:
        return address_of(self.model.recruit), address_of(self.model.test)

    def _space(self, setups: Array) -> tuple[Any, ...]:
        groups = state.work_space(state.GROUP, self.plan.trial.arms + 1)
        return setups, self.model.table, state.work_space(state.TRIALS, 1)[0], groups

    def _tally_shape(self) -> tuple[int, int]:
        trial = self.plan.trial
        return trial.stages, state.ARM_COLUMNS + state.PER_ARM * (trial.arms if self.details else 1)


@cache
def _directions_for(stages: int, dimensions: int) -> Array:
    """The first Sobol dimensions are the best, so they go to the draws that matter most.

    After focusing, each stage's first draw is the leading arm's difference. Its last is a χ².
    """
    rows = np.arange(dimensions).reshape(stages, -1)
    by_importance = np.column_stack([rows[:, 0], rows[:, -1], rows[:, 1:-1]]).T.ravel()
    return np.asarray(directions()[np.argsort(by_importance)])


def _push(plan: Plan) -> float:
    """About the true z value of an arm that only just passes the easiest bound.

    With few degrees of freedom, a high t bound is mostly passed through a low estimate of the SD.
    """
    on = np.isfinite(plan.efficacy)
    df = outcome_of(plan.trial).degrees_of_freedom(plan.trial, plan.n_control, plan.n_arm, 1)
    bounds, df = plan.efficacy[on].clip(min=0), df[on]
    if plan.trial.statistic == "quantile":
        bounds = t_quantile(bounds, df).clip(max=MAX_BOUND)
    if plan.trial.statistic != "z":
        bounds = bounds / np.sqrt(1 + bounds**2 / df)
    return min(float(bounds.min()), _FURTHEST_PUSH)


def sample(
    plan: Plan, scenarios: Sequence[Scenario], replicates: int, key: np.uint64, **options: bool
) -> dict[Scenario, Tally]:
    sampler = Sampler(plan, scenarios, **options)
    return sampler.fresh(key, sampler.batch_lengths(replicates))
