"""`sweep`: design every row of a grid, keeping a journal so that it can resume."""

import hashlib
import io
import json
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from os import PathLike
from pathlib import Path
from typing import IO

import pandas as pd

from mams_core.files import sheets
from mams_core.files.cells import copied, csv_bytes, guarded
from mams_core.files.design_csv import design_rows
from mams_core.files.designs import write_file
from mams_core.files.grids import GridRow, read_grid
from mams_core.files.sweep_frames import COPIED, Rows, as_frame, frame_csv
from mams_core.model.checks import doubts
from mams_core.model.errors import InputError, MamsError
from mams_core.model.progress import report
from mams_core.model.trial import Trial
from mams_core.studies.batch import design_all
from mams_core.version import __version__


def sweep(
    grid: sheets.Source | pd.DataFrame,
    *,
    output: str | PathLike[str] | None = None,
    executor: Executor | None = None,
) -> pd.DataFrame:
    """Design each trial in a grid (a CSV or Excel file, or a DataFrame).

    The result has a row for each stage of each design, or one row with the `error`. With `output`
    it is also written as CSV, and an interrupted sweep resumes from `output` + ".partial".
    `executor` is any standard one, such as Dask's `Client.get_executor()`; local cores by default.
    """
    source, originals = frame_csv(grid) if isinstance(grid, pd.DataFrame) else (grid, {})
    rows, remarks = read_grid(source)
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)
    journal = journal_path(output) if output else None
    results = run_grid(rows, journal, executor)
    if output and journal:
        write_file(output, csv_bytes(results))
        finish(journal, results)
    return as_frame(results, originals)


def journal_path(path: str | PathLike[str]) -> Path:
    return Path(f"{path!s}.partial")


def finish(journal: Path, results: Rows) -> None:
    """Drop the journal, unless a worker failed and a second run could fill the gaps."""
    if all(row["status"] != "failed" for row in results):
        journal.unlink(missing_ok=True)


def _key(trial: Trial) -> str:
    return hashlib.sha256(f"{__version__} {trial!r}".encode()).hexdigest()


def _journalled(lines: Iterable[str]) -> dict[str, Rows]:
    done = {}
    for line in lines:
        try:
            entry = json.loads(line)
            done[entry["key"]] = entry["rows"]
        except (ValueError, KeyError, TypeError):  # the line being written at an interruption
            continue
    return done


def _open(journal: Path) -> IO[str]:
    try:
        return journal.open("a+", encoding="utf-8", errors="replace")
    except OSError as error:
        problem = f"Cannot write {journal}: {error.strerror}. Choose an output in another folder."
        raise InputError(problem, "output") from None


def run_grid(
    rows: list[GridRow],
    journal: Path | None,
    executor: Executor | None,
    connected: Callable[[], bool] = lambda: True,
) -> Rows:
    """The results in the grid's order. Identical trials are designed once."""
    trials = {_key(row.trial): row.trial for row in rows if isinstance(row.trial, Trial)}
    with _open(journal) if journal else nullcontext(io.StringIO()) as file:
        file.seek(0)
        done = {key: found for key, found in _journalled(file).items() if key in trials}
        waiting = [trial for key, trial in trials.items() if key not in done]
        report(len(done) / max(len(trials), 1), f"{len(done)} of {len(trials)} designed")
        with closing(design_all(waiting, executor, connected)) as outcomes:
            for trial, outcome in outcomes:
                if isinstance(outcome, tuple):
                    found = [{"status": "ok", "error": ""} | row for row in design_rows(*outcome)]
                elif isinstance(outcome, MamsError):
                    found = [{"status": "no design", "error": guarded(str(outcome))}]
                else:
                    found = [{"status": "failed", "error": guarded(repr(outcome))}]
                done[_key(trial)] = found
                if found[0]["status"] != "failed":
                    file.write("\n" + json.dumps({"key": _key(trial), "rows": found}))
                    file.flush()
                report(len(done) / len(trials), f"{len(done)} of {len(trials)} designed")

    results = []
    for number, row in enumerate(rows, 1):
        if isinstance(row.trial, Trial):
            found, remarks = done[_key(row.trial)], doubts(row.trial)
        else:
            found, remarks = [{"status": "bad input", "error": guarded(str(row.trial))}], []
        extras = {COPIED + name: copied(text) for name, text in row.extras.items()}
        lead = {"trial": str(number)} | extras | {"status": "", "error": ""}
        results += [lead | {"remarks": " ".join(remarks)} | stage for stage in found]
    return results
