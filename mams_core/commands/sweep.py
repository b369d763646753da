"""`mams sweep`, on this machine or a Dask scheduler."""

import logging
from argparse import Namespace
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from mams_core.commands.output import emit, progress, say
from mams_core.files import sweep_frames, sweeps
from mams_core.files.cells import csv_bytes
from mams_core.files.grids import read_grid
from mams_core.model.errors import InputError
from mams_core.present.table import Table
from mams_core.studies.batch import ExecutorLostError

_UNFINISHED = 3  # the exit status


@contextmanager
def _without_logs() -> Iterator[None]:
    """Dask and the libraries under it log a traceback for each message that cannot be sent."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)


@contextmanager
def _executor(scheduler: str | None) -> Iterator[tuple[Executor | None, Callable[[], bool]]]:
    """The executor, and a test of whether it is still connected."""
    if scheduler is None:
        yield None, lambda: True
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: install the "dask" extra.', "scheduler") from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach the scheduler at {scheduler}: {error}", "scheduler"
        ) from None
    with _without_logs(), client:
        yield client.get_executor(pure=False), lambda: client.status == "running"


def run_sweep(options: Namespace) -> int:
    """Exits 1 if some row has no design, and 3 if the scheduler was lost."""
    rows, remarks = read_grid(options.file)
    say(*remarks)
    journal = sweeps.journal_path(options.output or options.file)
    if journal.exists():
        say(f"Resuming from {journal}.")
    try:
        with _executor(options.scheduler) as (executor, connected), progress(always=True):
            results = sweeps.run_grid(rows, journal, executor, connected)
    except ExecutorLostError as error:
        say(
            f"Lost the scheduler at {options.scheduler}." if options.scheduler else str(error),
            f"The finished trials are kept in {journal}. Run the same command again to resume.",
        )
        return _UNFINISHED
    kind = options.format
    if kind == "csv":
        emit(csv_bytes(results), options)
    elif kind == "json":
        emit(sweep_frames.as_json(results), options)
    else:
        names = (
            "trial",
            "status",
            "stage",
            "n_control",
            "n_per_arm",
            "futility",
            "efficacy",
            "achieved_max_n",
        )
        emit(
            Table(names, [[r.get(n, "") for n in names] for r in results], words=2).text(),
            options,
        )
    sweeps.finish(journal, results)
    doubted = {row["trial"]: row["remarks"] for row in results if row["remarks"]}
    say(*(f"Trial {trial}: {text}" for trial, text in doubted.items()))
    problems = [f"Trial {row['trial']}: {row['error']}" for row in results if row["error"]]
    say(*problems)
    return 1 if problems else 0
