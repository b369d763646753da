import json
import subprocess
import sys
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mams_core import InputError, MamsError, sweep, watch_progress
from mams_core.cli import main
from mams_core.files.grids import read_grid
from mams_core.files.sweep_frames import as_json, frame_csv
from mams_core.studies.batch import ExecutorLostError, design_all
from tests import browser
from tests.examples import TAILOR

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
    with pytest.warns(UserWarning, match="no alpha in row 7|only copied") as caught:
        table = sweep(GRID.encode("utf-16"))
    assert "only copied to the results: site" in str(caught[-1].message)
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


@pytest.mark.slow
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


OWN_COLUMNS = {
    "id": (["007", "12"], ["007", "12"]),
    "version": (["1.10", "1.1"], ["1.10", "1.1"]),
    "long": (["12345678901234567890", "1"], ["12345678901234567890", "1"]),
    "well": (["1E5", "2E3"], ["1E5", "2E3"]),
    "word": (["none", "NA"], ["none", "NA"]),
    "day": (["2026-01-02", "3 Mar"], ["2026-01-02", "3 Mar"]),
    "dose": (["20", "-40"], [20, -40]),
    "tiny": (["3.2e-11", ""], [3.2e-11, None]),
    "funded": (["TRUE", "FALSE"], [True, False]),
}


@pytest.mark.filterwarnings("ignore:Not inputs")
def test_copied_cells_and_small_numbers_come_out_as_they_went_in(tmp_path):
    typed = {name: cells for name, (cells, _) in OWN_COLUMNS.items()}
    grid = pd.DataFrame({"arms": 1, "stages": 1, "delta1": 3.2e-11, "sd": 1e-10 / 3} | typed)
    grid.to_csv(tmp_path / "grid.csv", index=False)
    for name in ("out.csv", "out.json"):
        assert main(["sweep", str(tmp_path / "grid.csv"), "--output", str(tmp_path / name)]) == 0
    written = pd.read_csv(tmp_path / "out.csv", dtype=str, keep_default_na=False)
    records = json.loads((tmp_path / "out.json").read_text())
    for name, (cells, values) in OWN_COLUMNS.items():
        assert list(written[f"grid_{name}"]) == cells
        assert [record[f"grid_{name}"] for record in records] == values
    assert (records[0]["delta1"], records[0]["sd"]) == (3.2e-11, 1e-10 / 3)
    assert list(sweep(tmp_path / "grid.csv")["grid_id"]) == ["007", "12"]


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_json_keeps_every_digit(number):
    (record,) = json.loads(as_json([{"delta0": repr(number), "grid_x": repr(number)}]))
    assert record == {"delta0": number, "grid_x": number}


def test_a_data_frames_lists_gaps_and_truth_values_are_understood():
    grid = pd.DataFrame(
        {
            "arms": 2,
            "stages": 2,
            "delta1": 1,
            "alpha": np.array([0.025, np.nan, 0.1], np.float32),
            "arm_names": [["Low", 'High, "slow"'], None, ("007", 40)],
            "stage_sizes": [np.array([1 / 3, 2 / 3]), np.nan, [1, 200 / 3]],
            "efficacy_off": [[1], [], pd.NA],
            "non_binding": [1.0, np.nan, 0.0],
            "lower_is_better": pd.array([True, None, False], "boolean"),
            "n": pd.array([30, None, None], "Int64"),
        }
    )
    trials = [row.trial for row in read_grid(frame_csv(grid)[0])[0]]
    assert [t.arm_names for t in trials] == [("Low", 'High, "slow"'), (), ("007", "40")]
    assert [t.stage_sizes for t in trials] == [(1 / 3, 2 / 3), None, (1, 200 / 3)]
    assert [(t.alpha, t.efficacy_off, t.n) for t in trials] == [
        (0.025, (1,), 30),
        (0.05, (), None),
        (0.1, (), None),
    ]
    assert [(t.non_binding, t.lower_is_better) for t in trials] == [(1, 1), (0, 0), (0, 0)]


def test_a_list_where_one_number_belongs_is_not_read_as_a_decimal():
    table = sweep(pd.DataFrame({"arms": 1, "stages": 1, "delta1": [[1, 5], [1, 200]]}))
    assert list(table["status"]) == ["bad input"] * 2


@pytest.mark.filterwarnings("ignore:Not inputs")
def test_a_data_frames_own_columns_keep_their_values():
    own = {
        "id": ["7", "8"],
        "tags": [["a", "b"], None],
        "day": pd.to_datetime(["2026-01-02", None]),
        "funded": [True, False],
        "shift": [-3.2e-11, np.nan],
    }
    grid = pd.DataFrame({"arms": 2, "stages": 1, "delta1": 1, "arm_names": [["A", "B"]] * 2} | own)
    table = sweep(grid)
    assert list(table["arm_names"]) == ["A,B"] * 2
    for name in own:
        pd.testing.assert_series_equal(table[f"grid_{name}"], grid[name], check_names=False)


class Silent(ThreadPoolExecutor):
    def submit(self, *arguments):
        return Future()


def test_an_executor_that_refuses_or_never_answers_is_given_up():
    with Silent() as silent, pytest.raises(ExecutorLostError):
        list(design_all([TAILOR], silent, connected=lambda: False))
    closed = ThreadPoolExecutor()
    closed.shutdown()
    with pytest.raises(MamsError, match="executor stopped"):
        sweep(plain_grid(1), executor=closed)


@pytest.mark.parametrize("ending", ["kill", "terminate"])
@pytest.mark.slow
def test_a_lost_scheduler_is_said_plainly_and_the_journal_is_kept(tmp_path, require, ending):
    require(find_spec("distributed"), "Dask")
    import distributed

    plain_grid(60).to_csv(tmp_path / "grid.csv", index=False)
    port, journal = browser.free_port(), tmp_path / "grid.csv.partial"
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    command = [sys.executable, "-m", "mams_core", "sweep", tmp_path / "grid.csv"]
    with ExitStack() as stack:

        def start(arguments, stderr=subprocess.DEVNULL):
            return stack.enter_context(browser.running(arguments, cwd=browser.ROOT, stderr=stderr))

        scheduler = start([*dask, "scheduler", "--port", str(port), *local])
        start([*dask, "worker", address, "--no-nanny", "--nthreads", "1", *local])
        with distributed.Client(address, timeout=60) as client:
            client.wait_for_workers(1, timeout=60)
        run = start([*command, "--scheduler", address], subprocess.PIPE)
        while run.poll() is None and not (journal.exists() and journal.read_text()):
            time.sleep(0.02)
        getattr(scheduler, ending)()
        said = run.communicate(timeout=120)[1].decode()
    assert run.returncode == 3, said
    assert f"mams: Lost the scheduler at {address}." in said
    assert f"kept in {journal}" in said
    assert "Traceback" not in said
    assert json.loads(journal.read_text().splitlines()[1])["rows"][0]["status"] == "ok"
