"""Choosing the command to run, and the commands that are about one design."""

import json
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

from mams_core.commands.output import (
    carried,
    emit,
    labelled,
    output_format,
    paragraphs,
    progress,
    say,
)
from mams_core.engine.evaluation import evaluate
from mams_core.files.cells import table_csv
from mams_core.files.designs import design_bytes, load_design
from mams_core.files.readings import Given, Reading, Unsettled
from mams_core.model.errors import InputError, InputWarning
from mams_core.model.trial import trial_from
from mams_core.present import protocol, tables, words
from mams_core.search.optimiser import optimise, recalibrate
from mams_core.studies.overview import overview
from mams_core.studies.warmup import warm_up


def run(options: Namespace, inputs: dict[str, Any]) -> int:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # each command says these in its own words
        return _run(options, inputs)


def _run(options: Namespace, inputs: dict[str, Any]) -> int:
    if options.output and not Path(options.output).parent.is_dir():
        raise InputError(f"Cannot write {options.output}: there is no such folder.", "output")
    if options.command not in ("report", "analyse"):
        options.format = output_format(options)
    if options.command == "sweep":
        from mams_core.commands.sweep import run_sweep  # with pandas, which is slow to load

        return run_sweep(options)
    reading = _found(inputs) if options.command == "design" else _opened(options, inputs)
    commands = {"sensitivity": _sensitivity, "report": _report, "analyse": _analyse}
    commands.get(options.command, _describe)(reading, options)
    return 0


def _found(inputs: dict[str, Any]) -> Reading:
    trial = trial_from(inputs)
    with progress():
        warm_up()
        return Reading(optimise(trial))


def _opened(options: Namespace, inputs: dict[str, Any]) -> Reading:
    reading = load_design(options.file, Given(inputs, sizes=options.sizes, scale=options.scale))
    for question in reading.questions:
        # Recalibrating would move the p-values to where they pass for sound bounds.
        if question.name == "scale" and getattr(options, "recalibrate", False):
            raise Unsettled(question, "Nothing was recalibrated.")
    say(*labelled(reading.warnings), *reading.remarks)
    return reading


def _describe(reading: Reading, options: Namespace) -> None:
    design = reading.design
    kind = options.format
    with progress():
        if getattr(options, "recalibrate", False):
            design = recalibrate(design)
        view = overview(design) if kind == "table" else None
        figures = view.characteristics if view else evaluate(design)
    cautions = words.faults(design, figures) + words.cautions(design)
    if view is None:
        say(*cautions)
        emit(design_bytes(design, figures, kind), options)
        return
    text = paragraphs(
        *carried(reading.warnings, options),
        design.trial.name,
        *labelled(cautions),
        words.headline(design, figures),
        *tables.effect_tables(design.trial),
        tables.stage_table(design),
        words.resizing_rule(design),
        *([tables.resizing_table(design)] if design.resizes else []),
        protocol.binding_note(design, figures),
        protocol.baseline_saving(view),
        *([tables.futility_table(design)] if design.has_futility else []),
        *([tables.timeline_table(design)] if design.trial.recruitment_rate else []),
        tables.characteristics_table(view),
        *[tables.power_table(design, figures)] * (design.trial.arms > 1),
    )
    emit(text, options)


def _sensitivity(reading: Reading, options: Namespace) -> None:
    from mams_core.present.study_tables import sensitivity_table
    from mams_core.studies.rates import CONTROL_RATES
    from mams_core.studies.variance import VARIANCES, sensitivity

    design = reading.design
    variances = None if options.variances is None else VARIANCES.parse(options.variances)
    rates = None if options.control_rates is None else CONTROL_RATES.parse(options.control_rates)
    with progress():
        frame = sensitivity(design, variances, control_rates=rates)
    table = sensitivity_table(design, frame).about(design)
    kind = options.format
    if kind == "table":
        emit(paragraphs(*carried(reading.warnings, options), table), options)
    else:
        emit(
            table_csv(table.records) if kind == "csv" else json.dumps(table.records, indent=2),
            options,
        )


def _analyse(reading: Reading, options: Namespace) -> None:
    from mams_core.commands.analyse import run_analysis

    run_analysis(reading, options)


def _report(reading: Reading, options: Namespace) -> None:
    from mams_core.present.report import write_report

    design = reading.design
    with progress():
        write_report(design, options.output, audience=options.audience)
    say(*words.faults(design, evaluate(design)), f"Wrote {options.output}.")
