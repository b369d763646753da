"""Timing work, and printing the rows of a table."""

import statistics
import time
from itertools import count

from benchmarks import baselines
from mams_core.present.numbers import significant

FUTILITY, EFFICACY, NULL = (0.678, 2.067), (2.799, 2.067), (0, 0, 0)
HEADER = "| Work | Time | Comparison | Target | |\n| --- | --- | --- | --- | --- |"
seeds = count(100)


def timed(work, repeats=7):
    times = []
    for _ in range(repeats):
        seed, start = next(seeds), time.perf_counter()
        work(seed)
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def duration(seconds):
    unit, scale = next(
        (u, s) for u, s in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 0)) if seconds >= s
    )
    return f"{significant(seconds / (scale or 1e-9))} {unit}"


def row(work, seconds, result="", target="", met=None):
    verdict = {None: "", True: "met", False: "**missed**"}[met]
    print(f"| {work} | {duration(seconds)} | {result} | {target} | {verdict} |", flush=True)


def faster(work, ours, name, theirs, target=None):
    if theirs is None:
        return row(work, ours, f"{name} was not run")
    result = f"{theirs / ours:,.0f} times as fast as {name} ({duration(theirs)})"
    return row(
        work, ours, result, f"{target:,}" if target else "", target and theirs / ours >= target
    )


def within(work, seconds, baseline, most):
    ratio = seconds / baseline
    row(work, seconds, f"{ratio:.2f} B", f"{most} B", ratio <= most)


def baseline_time(repeats=7):
    """B: a million trials of the NumPy baseline."""
    return timed(
        lambda seed: baselines.numpy_simulate(41, FUTILITY, EFFICACY, NULL, 10**6, seed), repeats
    )
