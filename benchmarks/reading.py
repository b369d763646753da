"""Times the reading of trial data, and the refusal of too much.

python -m benchmarks.reading [--repeats 3]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mams_core.files.data.reading import Expected, read_data
from mams_core.files.data.table import DATA_LIMITS
from mams_core.model.errors import InputError
from tests.data_files import WRITERS, patients

TARGET_SECONDS = 2


def _memory(name):
    """In MB. Linux only."""
    status = dict(line.split(":") for line in Path("/proc/self/status").read_text().splitlines())
    return int(status[name].split()[0]) / 1024


def measure(path, repeats):
    """Prints the median time, the peak memory beyond that at the start, and what came of it."""
    start, times, peak = _memory("VmRSS"), [], 0
    for _ in range(repeats):
        began = time.perf_counter()
        try:
            outcome = read_data(path, Expected(arms=2, stages=2)).observed.n.sum()
        except InputError as error:
            outcome = "refused" if "limit" in str(error) else "failed"
        times.append(time.perf_counter() - began)
        peak = peak or _memory("VmHWM") - start
    print(sorted(times)[repeats // 2], peak, outcome)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--measure", metavar="FILE", help="time this file alone")
    options = parser.parse_args()
    if options.measure:
        return measure(options.measure, options.repeats)
    print("| Rows | Format | File | Time | Peak memory | |\n| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        for rows in (10_000, 100_000, DATA_LIMITS.rows + 1):
            frame = patients(rows)
            for kind, write in WRITERS.items():
                path = Path(folder, f"data.{kind}")
                size = path.write_bytes(write(frame))
                # A process for each, so that its peak memory is its own.
                command = [sys.executable, "-m", "benchmarks.reading", "--measure", path]
                said = subprocess.check_output(
                    [*command, f"--repeats={options.repeats}"], text=True
                )
                seconds, memory, outcome = said.split()
                assert outcome == ("refused" if rows > DATA_LIMITS.rows else str(rows))
                verdict = "met" if float(seconds) <= TARGET_SECONDS else "**missed**"
                print(
                    f"| {rows:,}{', refused' * (outcome == 'refused')} | {kind} | "
                    f"{size / 1e6:.1f} MB | {float(seconds):.2f} s | {float(memory):.0f} MB | "
                    f"{verdict} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
