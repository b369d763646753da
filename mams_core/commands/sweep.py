"""`mams sweep`, on this machine or a Dask scheduler."""

from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from mams_core.commands.output import emit, progress, say
from mams_core.files import sweeps
from mams_core.files.cells import csv_bytes
from mams_core.files.grids import read_grid
from mams_core.model.errors import InputError
from mams_core.present import tables


@contextmanager
def _executor(scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is None:
        yield None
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
    with client:
        yield client.get_executor(pure=False)


def run_sweep(options: Namespace) -> int:
    """Exits 1 if some row has no design."""
    rows, remarks = read_grid(options.file)
    say(*remarks)
    journal = sweeps.journal_path(options.output or options.file)
    if journal.exists():
        say(f"Resuming from {journal}.")
    with _executor(options.scheduler) as executor, progress(always=True):
        results = sweeps.run_grid(rows, journal, executor)
    kind = options.format
    if kind == "csv":
        emit(csv_bytes(results), options)
    elif kind == "json":
        emit(sweeps.as_frame(results).to_json(orient="records", indent=2), options)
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
            tables.Table(names, [[r.get(n, "") for n in names] for r in results], words=2).text(),
            options,
        )
    sweeps.finish(journal, results)
    problems = [f"Trial {row['trial']}: {row['error']}" for row in results if row["error"]]
    say(*problems)
    return 1 if problems else 0
