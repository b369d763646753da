"""`mams analyse`."""

from argparse import Namespace
from pathlib import Path

from mams_core.commands.data_flags import choices_from
from mams_core.commands.output import emit, output_format, paragraphs, progress, say
from mams_core.files.analyses import analyse_source
from mams_core.files.analysis_records import record_bytes
from mams_core.files.cells import table_csv
from mams_core.files.readings import Reading
from mams_core.model.analysis import Analysis
from mams_core.model.conduct import CONDUCT_FIELDS, Conduct
from mams_core.present import committee
from mams_core.present.documents import Text
from mams_core.present.table import Table


def run_analysis(reading: Reading, options: Namespace) -> None:
    given = {name: text for name in CONDUCT_FIELDS if (text := getattr(options, name)) is not None}
    conduct = Conduct(**{name: CONDUCT_FIELDS[name].parse(text) for name, text in given.items()})
    is_report = Path(options.output or "").suffix.lower() in (".docx", ".html")
    kind = "report" if is_report else output_format(options)
    with progress():
        analysis = analyse_source(
            reading.design, options.data, options.earlier, conduct, choices_from(options)
        )
    if kind == "table":
        parts = (*committee.what_was_read(analysis), *committee.results(analysis))
        shown = (part for part in parts if isinstance(part, Text | Table))
        return emit(
            paragraphs(*(part.text if isinstance(part, Text) else part for part in shown)), options
        )
    say(*analysis.remarks, *analysis.departures)
    if kind == "report":
        committee.write_analysis(analysis, options.output)
        return say(f"Wrote {options.output}.")
    return emit(record_bytes(analysis) if kind == "json" else _csv(analysis), options)


def _csv(analysis: Analysis) -> bytes:
    """A row for each arm at each analysis; or, after a pilot, for each stage."""
    if sizes := analysis.resizing:
        pairs = enumerate(zip(sizes.n_control, sizes.n_per_arm, strict=True), 1)
        return table_csv(
            {"stage": j, "n_control": c, "n_per_arm": n, "pilot_sd": sizes.sd}
            for j, (c, n) in pairs
        )
    return table_csv(
        {name: value for name, value in vars(look).items() if name != "arms"} | vars(arm)
        for look in analysis.analyses
        for arm in look.arms
    )
