import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from importlib.util import find_spec

import pandas as pd
import pytest

from mams_core import InputError, sweep, watch_progress
from mams_core.cli import main
from tests import browser

GRID = """Trials to compare
Arms;Stages;Delta 1;delta0;alpha;futility;name;site
3;2;0,545;0,178;5%;;TAILoR;=Leeds

13;2;1;0;;;too many;b
2;2;1;;0,025;none;=1+1;c
2;2;0,0001;0;;;too small;d
"""


class Counting(ThreadPoolExecutor):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def plain_grid(rows):
    return pd.DataFrame({"arms": 2, "stages": 2, "delta1": [0.3 + i / 50 for i in range(rows)]})


def test_a_bad_row_is_reported_and_the_rest_go_on(tailor):
    with pytest.warns(UserWarning, match="only copied to the results: site"):
        table = sweep(GRID.encode("utf-16"))
    assert list(table["trial"]) == [1, 1, 2, 3, 3, 4]
    assert list(table["status"]) == ["ok", "ok", "bad input", "ok", "ok", "no design"]
    assert tuple(table["efficacy"][:2]) == tailor.efficacy
    assert table["error"][2].startswith("Row 5, column arms")
    assert (table["name"][3], table["alpha"][3], table["grid_site"][3]) == ("=1+1", 0.025, "c")
    assert pd.isna(table["futility"][3])


def test_the_command_writes_one_table_and_exits_1_after_a_bad_row(tmp_path, capsys):
    (tmp_path / "grid.csv").write_text(GRID)
    assert main(["sweep", str(tmp_path / "grid.csv"), "--output", str(tmp_path / "out.csv")]) == 1
    progress = capsys.readouterr().err
    assert "3 of 3 designed" in progress
    assert "Trial 2: Row 5, column arms" in progress
    assert pd.read_csv(tmp_path / "out.csv")["grid_site"][0] == "'=Leeds"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["grid.csv", "out.csv"]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("arms,stages,delta1,alhpa", "to alpha"),
        ("arms,stages,sd,power", "no column delta1"),
        ("arms,stages,delta1,arms", "two columns"),
    ],
)
def test_a_doubtful_header_stops_the_sweep(header, message):
    with pytest.raises(InputError, match=message):
        sweep(f"{header}\n2,2,1,0.1".encode())


def test_a_failed_excel_lookup_is_not_taken_for_the_default():
    table = sweep(b"arms,stages,delta1,alpha\n1,1,1,#N/A\n1,1,1,NA")
    assert list(table["status"]) == ["bad input", "ok"]


def test_an_interrupted_sweep_resumes(tmp_path):
    grid, output = plain_grid(5), tmp_path / "out.csv"

    def interrupt(fraction, message):
        if message.startswith("2 of"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), watch_progress(interrupt):
        sweep(grid, output=output)
    with (tmp_path / "out.csv.partial").open("a") as journal:
        journal.write('\n{"key": "cut sho')
    with Counting(2) as executor:
        resumed = sweep(grid, output=output, executor=executor)
    assert executor.submitted == 3
    pd.testing.assert_frame_equal(resumed, sweep(grid))


def test_dask_gives_identical_results_though_a_worker_is_killed(tmp_path, require):
    require(find_spec("distributed"), "Dask")
    import distributed

    plain_grid(14).to_csv(tmp_path / "grid.csv", index=False)
    port = browser.free_port()
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "mams_core", "sweep", str(tmp_path / "grid.csv"), "--output"]
    with ExitStack() as stack:

        def start(arguments):
            return stack.enter_context(
                browser.running(arguments, cwd=browser.ROOT, stderr=subprocess.DEVNULL)
            )

        start([*dask, "scheduler", "--port", str(port), *local])
        victim, _ = (
            start([*dask, "worker", address, "--no-nanny", "--nthreads", "1", *local])
            for _ in range(2)
        )
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
        run, journal = (
            start([*command, tmp_path / "dask.csv", "--scheduler", address]),
            tmp_path / "dask.csv.partial",
        )
        while run.poll() is None and not (
            journal.exists() and journal.read_text().count("\n") >= 3
        ):
            time.sleep(0.02)
        finished = journal.read_text().count("\n")
        victim.kill()
        assert finished < 14
        assert run.wait(120) == 0
    sweep(tmp_path / "grid.csv", output=tmp_path / "local.csv")
    assert (tmp_path / "dask.csv").read_bytes() == (tmp_path / "local.csv").read_bytes()
