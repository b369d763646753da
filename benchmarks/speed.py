"""Times the product beside two NumPy baselines and any installed peers, all in one run.

    python -m benchmarks.speed [--no-peers]

Each time is the median of several runs with different seeds, so that no result comes from a cache.
"""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tempfile
from dataclasses import replace

import mams_core as mams
from benchmarks import baselines, peers
from benchmarks.release import against_release
from benchmarks.timing import (
    EFFICACY,
    FUTILITY,
    HEADER,
    NULL,
    baseline_time,
    faster,
    row,
    timed,
    within,
)
from mams_core.engine.threads import thread_count
from mams_core.present.report import report_file
from mams_core.search import yardsticks
from mams_core.studies.warmup import warm_up
from tests.browser import ROOT
from tests.examples import TAILOR, by_hand
from tests.running import analysed

DESIGN = by_hand(41, FUTILITY, EFFICACY)
MANY = 1 << 23
LARGE = {"arms": 6, "stages": 5, "delta1": 0.4, "delta0": 0.1}
REMEDIES = {
    "a pilot": {"pilot": 20, "sd_range": (0.8, 1.5)},
    "a baseline": {"baseline_correlation": 0.6},
    "Welch's test": {"statistic": "welch"},
}


def design_time(repeats=7, **changes):
    return timed(lambda seed: mams.optimise(replace(TAILOR, seed=seed, **changes)), repeats)


def simulation_time(design=DESIGN, replicates=MANY, repeats=7):
    return timed(
        lambda seed: mams.simulate(design, NULL, replicates=replicates, seed=seed), repeats
    )


def peak_memory(code):
    """Megabytes, in a process of its own."""
    script = (
        f"from mams_core import Trial, optimise, simulate; from tests.examples import *; {code}; "
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return int(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT)) / 1000


def designs(baseline, with_peers):
    tailor = design_time(15)
    cases = {
        "TAILoR t design, verified": (tailor, 0.5),
        "6 arms, 5 stages, t design": (design_time(5, **LARGE), 3),
        "12 arms, 10 stages, t design": (
            design_time(3, arms=12, stages=10, delta1=0.4, delta0=0.1),
            60,
        ),
    }
    for work, (seconds, most) in cases.items():
        within(work, seconds, baseline, most)

    for name, changes in REMEDIES.items():
        within(f"TAILoR with {name}", design_time(5, **changes), baseline, 8)
        within(f"6 arms, 5 stages, with {name}", design_time(3, **LARGE, **changes), baseline, 50)

    def both_rules(seed):
        for stopping in ("simultaneous", "separate"):
            mams.designs_by_stages(replace(TAILOR, stopping=stopping, seed=seed))

    within("Designs for one to five stages, both rules", timed(both_rules, 3), baseline, 7)
    faster(
        "TAILoR t design",
        tailor,
        "the paper's method",
        timed(lambda _: baselines.paper_method(), 1),
    )
    for arms, stages in ((3, 3), (4, 4), (6, 5)):
        ours = design_time(
            arms=arms, stages=stages, statistic="z", efficacy="spend-obf", futility="none"
        )
        theirs = peers.lrstat_design(arms, stages) if with_peers else None
        faster(f"z design by spending, {arms} arms, {stages} stages", ours, "lrstat", theirs, 20)
    ours = design_time(
        stages=3, statistic="z", efficacy="triangular", futility="triangular", power_type="best"
    )
    faster(
        "Triangular z design, 3 arms, 3 stages",
        ours,
        "R MAMS",
        peers.mams_design() if with_peers else None,
    )


def other_designs(baseline, with_peers):
    kept = design_time(arms=4, keep=(1,), efficacy="none", futility="none")
    within("Four arms kept to one", kept, baseline, 2)
    faster("The same", kept, "R MAMS", peers.mams_drop_the_losers() if with_peers else None)

    binary = {"outcome_type": "binary", "control_rate": 0.3, "delta0": 0, "alpha": 0.025}
    usual, large = (design_time(delta1=delta1, **binary) for delta1 in (0.2, 0.06))
    within("Binary, 3 arms, 2 stages", usual, baseline, 12)
    row("The same with ten times n", large, f"{large / usual:.2f} times", "2", large <= 2 * usual)

    def analysis(seed):
        design = replace(DESIGN, trial=replace(TAILOR, seed=seed))
        analysed(design, [[55, 33, 37, 41], [50, 44, 0, 39]], [0, 0.3, -0.1, 0.35])

    within("Both analyses of TAILoR, off plan", timed(analysis), baseline, 3)


def simulation(baseline, with_peers):
    ours, work = simulation_time(), "One simulated trial, fresh draws"
    faster(work, ours / MANY, "the NumPy baseline", baseline / 1e6, 25)
    faster(work, ours / MANY, "R MAMS", peers.mams_trial() if with_peers else None, 2000)
    faster(work, ours / MANY, "rpact", peers.rpact_trial() if with_peers else None)

    times = {}
    for threads in "12":
        os.environ["MAMS_THREADS"] = threads
        times[threads] = simulation_time()
    del os.environ["MAMS_THREADS"]
    gain = times["1"] / times["2"]
    row("Two threads", times["2"], f"{gain:.2f} times as fast as one", "1.7", gain >= 1.7)

    longer = simulation_time(replicates=10 * MANY)
    small, large = (
        peak_memory(f"simulate(paper_design(), (0, 0, 0), replicates={r})")
        for r in (MANY, 10 * MANY)
    )
    result = f"{longer / ours:.1f} times the time; {large:.0f} MB against {small:.0f} MB"
    row(
        "Ten times the replicates",
        longer,
        result,
        "11; same memory",
        longer <= 11 * ours and large < 1.05 * small,
    )
    big = by_hand(410, FUTILITY, EFFICACY)  # in turns, so that drift in the machine's speed cancels
    pairs = [(simulation_time(big, repeats=1), simulation_time(repeats=1)) for _ in range(15)]
    ratio = statistics.median(larger / usual for larger, usual in pairs)
    seconds = statistics.median(larger for larger, _ in pairs)
    row("Ten times n", seconds, f"{ratio:.2f} times the time", "the same", ratio < 1.1)


def command_time(arguments, repeats, environment=None):
    command = [sys.executable, "-m", "mams_core", *arguments]
    return timed(lambda _: subprocess.check_output(command, cwd=ROOT, env=environment), repeats)


def views():
    from streamlit.testing.v1 import AppTest

    def study(function, *arguments, repeats=3):
        def work(seed):
            yardsticks._solved.cache_clear()
            function(replace(DESIGN, trial=replace(TAILOR, seed=seed)), *arguments)

        return timed(work, repeats)

    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=60)
    app.query_params["d"] = mams.to_token(DESIGN)
    assert not app.run().exception
    flags = ["design", "--arms", "3", "--stages", "2", "--delta1", "0.545", "--delta0", "0.178"]
    for work, seconds, most in (
        ("Sensitivity, 25 variances by four approaches", study(mams.sensitivity, repeats=7), 0.5),
        ("Unequal SDs, skew and heavy tails", study(mams.robustness), 3),
        ("Strong-control check", study(mams.strong_control), 3),
        ("Designs for five weights", study(lambda design: mams.designs_by_weight(design.trial)), 3),
        ("The Word report", study(report_file, "docx"), 3),
        ("The paper's two tables", timed(lambda _: mams.paper_tables(), 1), 15),
        ("A rerun of the Design page", timed(lambda _: app.run()), 0.15),
        ("`mams --help`", command_time(["--help"], 7), 0.3),
        ("`mams design` for TAILoR, start to exit", command_time(flags, 5), 2),
    ):  # fmt: skip
        row(work, seconds, "", f"{most} s", seconds <= most)
    with tempfile.TemporaryDirectory() as empty:
        cold = os.environ | {"NUMBA_CACHE_DIR": empty}
        seconds = command_time(flags, 1, cold)
    row("The same with nothing compiled", seconds, "", "20 s", seconds <= 20)
    memory = peak_memory("optimise(Trial(arms=6, stages=5, delta1=0.4, delta0=0.1))")
    print(f"\nPeak memory for 6 arms and 5 stages: {memory:.0f} MB.")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-peers", action="store_true", help="skip R, which takes minutes")
    with_peers = not parser.parse_args().no_peers
    warm_up(everything=True)
    print(f"{platform.machine()}, {thread_count()} threads, Python {platform.python_version()}\n")
    print(HEADER)
    baseline = baseline_time()
    row("B: the NumPy baseline, a million trials", baseline)
    against_release()
    simulation(baseline, with_peers)
    designs(baseline, with_peers)
    other_designs(baseline, with_peers)
    views()


if __name__ == "__main__":
    main()
