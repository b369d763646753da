"""Times the product beside two NumPy baselines and any installed peers, all in one run.

    python -m benchmarks.speed [--no-peers]

Each time is the median of several runs with different seeds, so that no result comes from a cache.
"""

import argparse
import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import count

import numba

import mams_core as mams
from benchmarks import baselines, peers
from mams_core.engine import kernels
from mams_core.engine.draws import stored_trials, stream
from mams_core.engine.plan import Plan
from mams_core.engine.sampling import Sampler
from mams_core.engine.scenarios import Scenario
from mams_core.engine.threads import thread_count
from mams_core.present.numbers import significant
from mams_core.present.report import report_files
from mams_core.search import yardsticks
from mams_core.studies.warmup import warm_up
from tests.browser import ROOT
from tests.examples import TAILOR, by_hand

FUTILITY, EFFICACY, NULL = (0.678, 2.067), (2.799, 2.067), (0, 0, 0)
DESIGN = by_hand(41, FUTILITY, EFFICACY)
MANY = 1 << 23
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
        "6 arms, 5 stages, t design": (design_time(5, arms=6, stages=5, delta1=0.4, delta0=0.1), 3),
        "12 arms, 10 stages, t design": (
            design_time(3, arms=12, stages=10, delta1=0.4, delta0=0.1),
            60,
        ),
    }
    for work, (seconds, most) in cases.items():
        ratio = seconds / baseline
        row(
            work, seconds, f"{ratio:.2f} times the NumPy baseline", f"at most {most}", ratio <= most
        )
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


def simulation(baseline, with_peers):
    ours, work = simulation_time(), "One simulated trial, fresh draws"
    faster(work, ours / MANY, "the NumPy baseline", baseline / 1e6, 25)
    faster(work, ours / MANY, "R MAMS", peers.mams_trial() if with_peers else None, 2000)
    faster(work, ours / MANY, "rpact", peers.rpact_trial() if with_peers else None)

    sampler = Sampler(Plan.of(DESIGN), [Scenario(NULL)])
    draws = stored_trials(3, sampler.plan.n_arm, 1 << 17, stream("benchmark"))
    kernel = timed(lambda _: sampler.stored(draws), 201) / (1 << 17)
    vector = vector_operands()
    row(
        "The kernel on stored draws, one core",
        kernel,
        f"{vector:,} vector operands in its assembly",
        "5 ns",
        kernel <= 5e-9,
    )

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


def vector_operands():
    """In the kernel's assembly, for which it must be compiled afresh."""
    f32, f64 = numba.float32, numba.float64
    table, flag = numba.uint64[::1], numba.boolean
    plan = numba.types.Tuple((f64[:, ::1], table, table, numba.int64, flag, flag))
    types = f32[:, ::1], f32[:, ::1], numba.int64, plan, f64[::1], f64[:, ::1], numba.int32[::1]
    play = numba.jit(types, **kernels.play.targetoptions)(kernels.play.py_func)
    return len(re.findall(r"%[yz]mm|\.4s\b", play.inspect_asm(types)))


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

    def both_rules(design):
        for stopping in ("simultaneous", "separate"):
            mams.designs_by_stages(replace(design.trial, stopping=stopping))

    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=60)
    app.query_params["d"] = mams.to_token(DESIGN)
    assert not app.run().exception
    flags = ["design", "--arms", "3", "--stages", "2", "--delta1", "0.545", "--delta0", "0.178"]
    for work, seconds, most in (
        ("Sensitivity, 25 variances by four approaches", study(mams.sensitivity, repeats=7), 0.5),
        ("Unequal SDs, skew and heavy tails", study(mams.robustness), 3),
        ("Strong-control check", study(mams.strong_control), 3),
        ("Designs for five weights", study(lambda design: mams.designs_by_weight(design.trial)), 3),
        ("Designs for one to five stages, both rules", study(both_rules), 3),
        ("Word and HTML reports", study(report_files), 3),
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
    print("| Work | Time | Comparison | Target | |\n| --- | --- | --- | --- | --- |")
    baseline = timed(
        lambda seed: baselines.numpy_simulate(41, FUTILITY, EFFICACY, NULL, 10**6, seed)
    )
    row("NumPy baseline, a million trials", baseline)
    simulation(baseline, with_peers)
    designs(baseline, with_peers)
    views()


if __name__ == "__main__":
    main()
