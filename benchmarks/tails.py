"""Times every design of the seeded spreads, to find the slow ones.

python -m benchmarks.tails [--count 120]
"""

import argparse
import time
from contextlib import suppress

import numpy as np

from benchmarks.timing import HEADER, baseline_time, row, within
from mams_core import NoDesignError, optimise
from mams_core.studies.warmup import warm_up
from tests.spread import spread_trial


def spread_times(kind, count):
    """And the baseline, timed among them so that drift in the machine's speed cancels."""
    times, baselines = [], []
    for number in range(count):
        if number % 15 == 0:
            baselines.append(baseline_time(1))
        trial, start = spread_trial(number, kind), time.perf_counter()
        with suppress(NoDesignError):
            optimise(trial)
        times.append(time.perf_counter() - start)
    return np.array(times), np.median(baselines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=120)
    count = parser.parse_args().count
    warm_up(everything=True)
    print(HEADER)
    times, baseline = spread_times("ordinary", count)
    row("B", baseline)
    within("Nine in ten ordinary designs", np.quantile(times, 0.9), baseline, 1.5)
    for kind in ("plain", "options"):
        times, baseline = spread_times(kind, count)
        within(f"The slowest {kind} design, number {times.argmax()}", times.max(), baseline, 40)


if __name__ == "__main__":
    main()
