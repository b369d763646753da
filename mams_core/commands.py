"""What the `mams` commands do. Results go to standard output, and all else to standard error."""

import json
import sys
import textwrap
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tqdm import tqdm

from mams_core.engine.evaluation import evaluate
from mams_core.files.cells import csv_bytes, table_csv
from mams_core.files.designs import design_bytes, load_design, write_file
from mams_core.model.design import Design
from mams_core.model.errors import InputError
from mams_core.model.progress import watch_progress
from mams_core.model.trial import trial_from
from mams_core.present import tables, words
from mams_core.search.optimiser import optimise, recalibrate
from mams_core.studies.overview import overview
from mams_core.studies.warmup import warm_up


def run(options: Namespace, inputs: dict[str, Any]) -> int:
    if options.output and not Path(options.output).parent.is_dir():
        raise InputError(f"Cannot write {options.output}: there is no such folder.", "output")
    if options.command != "report":
        options.format = _format(options)
    if options.command == "sweep":
        return _sweep(options)
    if options.command == "design":
        trial = trial_from(inputs)
        with _progress():
            warm_up()
            design = optimise(trial)
    else:
        design, remarks = load_design(options.file, inputs)
        _say(*remarks)
    {"sensitivity": _sensitivity, "report": _report}.get(options.command, _describe)(
        design, options
    )
    return 0


def _say(*messages: str) -> None:
    for message in messages:
        print(f"mams: {message}", file=sys.stderr)


@contextmanager
def _progress(always: bool = False) -> Iterator[None]:
    """A bar on a terminal, or `always`."""
    layout = "{percentage:3.0f}%|{bar:20}| {elapsed} {desc}"
    with tqdm(total=1, bar_format=layout, leave=always, disable=False if always else None) as bar:

        def show(fraction: float, message: str) -> None:
            if not bar.disable and (fraction - bar.n > 0.01 or message != bar.desc):
                bar.n = fraction
                bar.set_description_str(message)

        with watch_progress(show):
            yield


def _format(options: Namespace) -> str:
    suffix = Path(options.output or "").suffix.lower().lstrip(".")
    if suffix in ("docx", "html", "xlsx", "pdf"):
        problem = f"This command cannot write .{suffix}. Use .csv, .json or .txt"
        raise InputError(f"{problem}; mams report writes .docx and .html.", "output")
    default = "csv" if options.command == "sweep" else "table"
    return str(options.format or (suffix if suffix in ("csv", "json") else default))


def _emit(content: bytes | str, options: Namespace) -> None:
    content = content if isinstance(content, bytes) else f"{content}\n".encode()
    if options.output:
        write_file(options.output, content)
    else:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()


def _paragraphs(*parts: str | tables.Table) -> str:
    blocks = []
    for part in parts:
        if isinstance(part, tables.Table):
            blocks.append(part.text())
        blocks.append(textwrap.fill(part if isinstance(part, str) else part.note, 100))
    return "\n\n".join(filter(None, blocks))


def _describe(design: Design, options: Namespace) -> None:
    kind = options.format
    with _progress():
        if getattr(options, "recalibrate", False):
            design = recalibrate(design)
        view = overview(design) if kind == "table" else None
        figures = view.characteristics if view else evaluate(design)
    warnings = words.faults(design, figures) + words.cautions(design)
    if view is None:
        _say(*warnings)
        _emit(design_bytes(design, figures, kind), options)
        return
    text = _paragraphs(
        design.trial.name,
        *(f"Warning: {warning}" for warning in warnings),
        words.headline(design, figures),
        tables.stage_table(design),
        words.binding_note(design, figures),
        tables.characteristics_table(view),
        *[tables.power_table(design, figures)] * (design.trial.arms > 1),
    )
    _emit(text, options)


def _sensitivity(design: Design, options: Namespace) -> None:
    from mams_core.present.study_tables import sensitivity_table
    from mams_core.studies.variance import VARIANCES, sensitivity

    variances = None if options.variances is None else VARIANCES.parse(options.variances)
    with _progress():
        table = sensitivity_table(design, sensitivity(design, variances)).about(design)
    kind = options.format
    if kind == "table":
        _emit(_paragraphs(table), options)
    else:
        _emit(
            table_csv(table.records) if kind == "csv" else json.dumps(table.records, indent=2),
            options,
        )


def _report(design: Design, options: Namespace) -> None:
    from mams_core.present.report import write_report

    with _progress():
        write_report(design, options.output)
    _say(*words.faults(design, evaluate(design)), f"Wrote {options.output}.")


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


def _sweep(options: Namespace) -> int:
    """Exits 1 if some row has no design."""
    from mams_core.files import sweeps
    from mams_core.files.grids import read_grid

    rows, remarks = read_grid(options.file)
    _say(*remarks)
    journal = sweeps.journal_path(options.output or options.file)
    if journal.exists():
        _say(f"Resuming from {journal}.")
    with _executor(options.scheduler) as executor, _progress(always=True):
        results = sweeps.run_grid(rows, journal, executor)
    kind = options.format
    if kind == "csv":
        _emit(csv_bytes(results), options)
    elif kind == "json":
        _emit(sweeps.as_frame(results).to_json(orient="records", indent=2), options)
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
        _emit(
            tables.Table(names, [[r.get(n, "") for n in names] for r in results], words=2).text(),
            options,
        )
    sweeps.finish(journal, results)
    problems = [f"Trial {row['trial']}: {row['error']}" for row in results if row["error"]]
    _say(*problems)
    return 1 if problems else 0
