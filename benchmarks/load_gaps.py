"""The longest time between checkpoints, over the worst valid requests: how long Cancel can take.

    python -m benchmarks.load_gaps [--seconds 4] [WORD ...]

Each request is stopped after so many seconds. Words pick the cases whose names have them all.
"""

import argparse
import sys
import time
import traceback
import warnings
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from mams_core import MamsError, Trial, evaluate, optimise, recalibrate, simulate
from mams_core.engine.plan import Plan
from mams_core.model.progress import watch_progress
from mams_core.present.report import report_file
from mams_core.studies.curves import power_curve
from mams_core.studies.overview import outlook
from mams_core.studies.robustness import robustness
from mams_core.studies.strong import strong_control
from mams_core.studies.variance import sensitivity
from mams_core.studies.warmup import warm_up
from tests.examples import by_hand, paper_design
from tests.running import analysed

TARGET = 0.7  # seconds, which leaves the page the rest of one to answer in
LARGEST = Trial(arms=12, stages=10, delta1=0.3)
UNEVEN = (900, *[2] * 9)
_LATE = tuple(share / 100 for share in range(91, 101))
WORST_SEARCH = {"looks_at": _LATE, "statistic": "welch", "power_type": "best", "non_binding": True}
_SEARCHES = {
    "largest": {},
    "uneven z": {"statistic": "z", "looks_at": _LATE, "futility": "none"},
    "uneven best": {"looks_at": _LATE, "power_type": "best"},
    "uneven Welch": WORST_SEARCH,
    "non-binding": {"non_binding": True, "control_ratio": "optimal", "sides": 2},
    "Welch": {"statistic": "welch", "non_binding": True},
    "pilot": {"sd_range": (0.5, 3), "recruitment_rate": 50, "delay": 3},
    "keep": {"keep": (11, 10, 9, 8, 7, 6, 5, 4, 3), "futility": "spend-obf"},
    "one stage": {"stages": 1, "alpha": 0.001, "delta1": 100, "control_ratio": "optimal"},
    "cross-entropy": {"arms": 3, "search": "cross-entropy", "non_binding": True},
}


def wide(n, n_control=None, **changes):
    """Twelve arms, with bounds far apart."""
    futility, efficacy = (-5,) * (len(n) - 1) + (2.6,), (6,) * (len(n) - 1) + (2.6,)
    return by_hand(n, futility, efficacy, n_control, **{"arms": 12} | changes)


def designs():
    even = (30,) * 10
    return {
        "uneven z": wide(UNEVEN, statistic="z"),
        "uneven z, 5 stages": wide(UNEVEN[:5], (900,) * 5, statistic="z", power_type="best"),
        "uneven z, 4 stages": wide(UNEVEN[:4], statistic="z", power_type="best"),
        "uneven z, 3 stages": wide(UNEVEN[:3], (200,) * 3, statistic="z", arms=5),
        "uneven z, 1 arm": wide(UNEVEN, statistic="z", arms=1),
        "even z": wide(even[:7], statistic="z", power_type="best"),
        "Welch": wide(even, statistic="welch", non_binding=True, sides=2, sd_ratio=10),
        "pilot": wide(even, sd_range=(0.5, 3), pilot=10, recruitment_rate=50, delay=3),
        "huge": wide((380,) * 10, non_binding=True),
        "one stage": by_hand(2, (1e6,), (1e6,), (2,), arms=12),
        "one stage, few controls": by_hand(2000, (1e6,), (1e6,), (4,), arms=12),
        "uneven z, 2 stages": wide(UNEVEN[:2], (3, 1), statistic="z", power_type="best"),
    }


def analysis(design, stages):
    sizes = Plan.of(design).sizes[:stages] + np.arange(design.trial.arms + 1) % 3 + 1
    return analysed(design, sizes, 0.0)


def cases():
    for name, changes in _SEARCHES.items():
        yield f"search: {name}", partial(optimise, replace(LARGEST, **changes))
    for name, design in designs().items():
        arms, stages = design.trial.arms, design.trial.stages
        for study in (outlook, evaluate, power_curve, sensitivity, strong_control, robustness):
            yield f"{study.__name__}: {name}", partial(study, design)
        yield f"recalibrate: {name}", partial(recalibrate, design)
        yield f"simulate: {name}", partial(simulate, design, (0,) * arms)
        for stage in sorted({1, stages}):
            yield f"analysis {stage}: {name}", partial(analysis, design, stage)
    for kind in ("docx", "html"):
        yield f"report: {kind}", partial(report_file, paper_design(), kind)


def longest_gap(work, seconds):
    """The gap, where it ended, and the whole time."""
    start = last = time.perf_counter()
    longest = 0.0, ""

    def listen(*_):
        nonlocal last, longest
        if (gap := time.perf_counter() - last) > longest[0]:
            frames = [f for f in traceback.extract_stack() if "mams_core" in f.filename]
            files = dict.fromkeys(Path(f.filename).stem for f in frames)
            longest = gap, " > ".join([f for f in files if f != "progress"][-4:])
        if (last := time.perf_counter()) > start + seconds:
            raise TimeoutError

    with suppress(TimeoutError), watch_progress(listen):
        with suppress(MamsError):
            work()
        listen()
    return *longest, time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=4)
    parser.add_argument("words", nargs="*")
    options, gaps = parser.parse_args(), []
    warnings.simplefilter("ignore")
    warm_up(everything=True)
    for name, work in cases():
        if all(word in name for word in options.words):
            gap, place, whole = longest_gap(work, options.seconds)
            print(f"{name:36} {gap:5.2f} s of {whole:5.2f} s  {place}", flush=True)
            gaps.append(gap)
    print(f"The longest of {len(gaps)}: {max(gaps):.2f} s; the target is {TARGET} s")
    return int(max(gaps) > TARGET)


if __name__ == "__main__":
    sys.exit(main())
