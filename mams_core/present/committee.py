"""What an analysis says, as blocks that the page, the command and the reports all draw."""

from dataclasses import replace
from os import PathLike

from mams_core.files.analysis_records import record_bytes
from mams_core.files.data.choices import without_names
from mams_core.files.designs import file_kind, write_file
from mams_core.model.analysis import Analysis, Forecast, Look, Resizing
from mams_core.model.derived import outcome_kind
from mams_core.model.design import Design
from mams_core.model.trial import Trial
from mams_core.present import analysis_charts, analysis_words, documents, fonts, words
from mams_core.present import numbers as fmt
from mams_core.present.chart import Chart
from mams_core.present.data_view import data_table
from mams_core.present.documents import Block, Picture, Text
from mams_core.present.drawing import png
from mams_core.present.table import Table
from mams_core.present.terms import claim_of, terms_of
from mams_core.version import __version__

Part = Text | Table | tuple[Chart, str]  # a chart has its caption


def write_analysis(analysis: Analysis, path: str | PathLike[str]) -> None:
    """Save the record (.json), or a monitoring committee's report (.docx or .html)."""
    write_file(path, analysis_file(analysis, file_kind(path, ("json", "docx", "html"))))


def analysis_file(analysis: Analysis, kind: str) -> bytes:
    if kind == "json":
        return record_bytes(analysis)
    blocks: list[Block] = [
        Picture(png([_drawable(part[0])]), part[1]) if isinstance(part, tuple) else part
        for part in (
            *_cover(analysis),
            *results(analysis),
            *what_was_read(analysis),
            *_method(analysis),
        )
    ]
    render = documents.docx if kind == "docx" else documents.web_page
    return render(f"{words.title(analysis.design)}: report to the monitoring committee", blocks)


def results(analysis: Analysis) -> list[Part]:
    design, trial = analysis.design, analysis.design.trial
    if analysis.resizing:
        return [
            Text(analysis_words.new_sizes(design, analysis.resizing), "lead"),
            _sizes(design, analysis.resizing),
        ]
    parts: list[Part] = [
        Text(analysis_words.headline(analysis), "lead"),
        *(Text(departure, "warning") for departure in analysis.departures),
        (analysis_charts.course_chart(analysis), "Each treatment's statistic against the bounds."),
    ]
    for look in analysis.analyses:
        parts.append(Text(f"Analysis {look.analysis}{' (final)' * look.final}", "heading"))
        parts += [Text(analysis_words.decision(trial, look, arm), "bullet") for arm in look.arms]
        parts.append(_look_table(trial, look))
    parts.append(
        Text(f"{analysis_words.inference_note(trial)} {analysis_words.ASSUMPTIONS}", "note")
    )
    if forecast := analysis.forecast:
        parts += [Text("What may happen next", "heading"), _forecast_table(trial, forecast)]
        parts.append((analysis_charts.forecast_chart(analysis, forecast), "Conditional power."))
        parts.append(Text(analysis_words.next_stage(design, forecast)))
    if analysis.estimates:
        parts += [Text("Estimates", "heading"), _estimate_table(analysis)]
        parts.append((analysis_charts.forest_chart(analysis), "Estimates, with their limits."))
    return parts


def what_was_read(analysis: Analysis) -> list[Text | Table]:
    remarks = [Text(without_names(remark), "bullet") for remark in analysis.remarks]
    if analysis.observed is None:
        return [*remarks]
    binary = outcome_kind(analysis.design.trial) == "binary"
    return [Text("The data", "heading"), data_table(analysis.observed, binary), *remarks]


def _cover(analysis: Analysis) -> list[Text]:
    notes = ["Confidential: this report is unblinded."] * (analysis.observed is not None)
    notes += [remark for remark in analysis.remarks if "simulated" in remark.lower()]
    return [Text(note, "warning") for note in notes]


def _method(analysis: Analysis) -> list[Text]:
    design, trial = analysis.design, analysis.design.trial
    return [
        Text("The design", "heading"),
        Text(
            f"{words.planned_sizes(design)}, with {words.futility_kind(design)}. Each treatment is "
            f"compared with control by the {terms_of(trial).test}, at α = {trial.alpha:g}. Made "
            "with "
            f"MAMS Designer {__version__}. A statistician should check this report."
        ),
    ]


def _drawable(chart: Chart) -> Chart:
    """With a number in place of a name that no font here can draw."""

    def name(text: str, stand_in: str) -> str:
        return text if fonts.families_for(text) is not None else stand_in

    return replace(
        chart,
        x_label=name(chart.x_label, "In the outcome's units"),
        series=[replace(s, name=name(s.name, f"Line {i}")) for i, s in enumerate(chart.series, 1)],
        y_ticks={
            at: name(text, f"Row {i}") for i, (at, text) in enumerate(chart.y_ticks.items(), 1)
        },
    )


def _limits(trial: Trial, lower: float | None, upper: float | None) -> str:
    if lower is None and upper is None:
        return "none"
    return f"{fmt.difference(trial, lower)} to {fmt.difference(trial, upper)}"


def _look_table(trial: Trial, look: Look) -> Table:
    names = analysis_words.verdict_names(trial)
    rows = [
        (
            arm.arm,
            names[arm.decision],
            f"{arm.n:,}",
            fmt.difference(trial, arm.difference),
            _limits(trial, arm.lower, arm.upper),
            fmt.bound(round(arm.statistic, 3)),
            fmt.p_beside(arm.p_adjusted, trial.alpha),
        )
        for arm in look.arms
    ]
    columns = (
        "Treatment",
        "Decision",
        "Patients",
        words.outcome_axis(trial, "Difference"),
        "Limits",
        "Statistic",
        "Adjusted p",
    )
    bounds = (
        f"Futility bound {fmt.bound(look.futility)}; efficacy bound {fmt.bound(look.efficacy)}."
    )
    bounds = f"Last bound {fmt.bound(look.efficacy)}." if look.final else bounds
    return Table(columns, rows, f"{bounds} {analysis_words.look_note(trial, look)}", words=2)


def _forecast_table(trial: Trial, forecast: Forecast) -> Table:
    prospects = forecast.prospects if len(forecast.prospects) > 2 else forecast.prospects[:1]
    rows = [
        (
            each.arm or "At least one",
            *map(
                fmt.share, (each.design_effect, each.current_trend, each.no_effect, each.predictive)
            ),
        )
        for each in prospects
    ]
    halts = trial.stopping == "simultaneous" and len(prospects) > 1
    note = (
        f"Conditional power: the chance of being declared {claim_of(trial).effective} later, if "
        "every "
        "treatment still in has that effect and the bounds are followed. Predictive power averages "
        "it over the effects that the data make "
        f"plausible.{' One success stops the others.' * halts}"
    )
    none = "At the margin" if trial.margin else "No effect"
    return Table(("Treatment", "Design's effect", "Current trend", none, "Predictive"), rows, note)


def _estimate_table(analysis: Analysis) -> Table:
    trial, alone = analysis.design.trial, analysis.design.trial.arms == 1
    rows = [
        [
            each.arm,
            fmt.difference(trial, each.plain),
            fmt.difference(trial, each.adjusted),
            _limits(trial, each.lower, each.upper),
        ]
        + ([] if each.p_final is None else [fmt.p_beside(each.p_final, trial.alpha)])
        for each in analysis.estimates
    ]
    columns = ["Treatment", words.outcome_axis(trial, "Plain difference"), "Adjusted", "Limits"]
    return Table(columns + ["Stage-wise p"] * alone, rows, analysis_words.estimate_note(trial))


def _sizes(design: Design, resizing: Resizing) -> Table:
    pairs = zip(resizing.n_per_arm, resizing.n_control, strict=True)
    rows = [
        [
            str(j),
            *(f"{n:,}" for n in pair),
            *(f"{design.to_recruit(n):,}" for n in pair if design.trial.dropout),
        ]
        for j, pair in enumerate(pairs, 1)
    ]
    columns = ["Stage", "Each treatment", design.trial.control_label]
    columns += ["To recruit, each treatment", "To recruit, control"] * bool(design.trial.dropout)
    return Table(columns, rows, "New patients to analyse in each stage.")
