"""Times this checkout and the first release in turn, each in a process of its own."""

import statistics
import subprocess
import sys
import tempfile

from benchmarks.timing import row, seeds
from tests.browser import ROOT

RELEASE = "740660e"
WORK = {
    "TAILoR t design": "optimise(replace(TAILOR, seed=seed))",
    "6 arms, 5 stages": "optimise(Trial(arms=6, stages=5, delta1=0.4, delta0=0.1, seed=seed))",
    "Simulation on fresh draws": "simulate(paper_design(), (0, 0, 0), replicates=2**23, seed=seed)",
}
WORKER = """
import sys, time
from dataclasses import replace
from mams_core import Trial, optimise, simulate
from tests.examples import TAILOR, paper_design
for line in sys.stdin:
    start = time.perf_counter()
    exec(line)
    print(time.perf_counter() - start, flush=True)
"""


def _worker(folder):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", WORKER], cwd=folder, text=True, **pipes)


def _seconds(worker, code, seed):
    print(f"seed = {seed}; {code}", file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def against_release(repeats=31):
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        return print(f"| Release {RELEASE} is not in this clone | | | | |")
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        with _worker(ROOT) as ours, _worker(folder) as theirs:
            for work, code in WORK.items():
                turns = [next(seeds) for _ in range(repeats + 1)]
                pairs = [[_seconds(w, code, seed) for w in (ours, theirs)] for seed in turns][1:]
                ratio = statistics.median(now / then for now, then in pairs)
                seconds = statistics.median(now for now, _ in pairs)
                result = f"{ratio:.2f} times the time of release {RELEASE}"
                row(work, seconds, result, "1.1", ratio <= 1.1)
    return None
