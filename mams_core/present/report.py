"""What a report says, as a list of blocks. `documents` turns it into Word or HTML."""

import warnings
from dataclasses import replace
from os import PathLike
from typing import Any

from mams_core.files.designs import file_kind, write_file
from mams_core.model.choices import AUDIENCES
from mams_core.model.design import Design
from mams_core.model.kinds import Choice, Field
from mams_core.model.progress import step
from mams_core.model.results import Characteristics
from mams_core.model.trial import Trial
from mams_core.present import (
    bound_charts,
    charts,
    documents,
    fonts,
    protocol,
    study_tables,
    tables,
    words,
)
from mams_core.present import numbers as fmt
from mams_core.present.documents import Block, Picture, Text
from mams_core.present.drawing import png
from mams_core.present.lay_page import summary_file
from mams_core.present.reproducing import command_lines, command_remarks, python_lines
from mams_core.present.terms import claim_of, terms_of
from mams_core.studies.common import CURVE_REPLICATES
from mams_core.studies.curves import power_curve
from mams_core.studies.overview import Overview, overview
from mams_core.studies.strong import strong_control
from mams_core.studies.variance import by_correlation, sensitivity
from mams_core.version import __version__

_AUDIENCE = Field("audience", "Audience", Choice({name: name for name in AUDIENCES}))
PAPER = (
    "Grayling, Wason and Mander, “An optimised multi-arm multi-stage clinical trial design for "
    "unknown variance”"
)


def write_report(
    design: Design, path: str | PathLike[str], *, audience: str = "statisticians"
) -> None:
    """Save a report as Word (.docx) or self-contained HTML (.html), according to the path.

    For the audience "clinicians" it is the plain-language summary, as one small HTML file.
    """
    if _AUDIENCE.check(audience) == "clinicians":
        file_kind(path, ("html",))
        return write_file(path, summary_file(design))
    kind = file_kind(path, ("docx", "html"))
    write_file(path, report_file(design, kind))
    for remark in _for_figures(design)[1]:
        warnings.warn(remark, stacklevel=2)


def report_file(design: Design, kind: str) -> bytes:
    """`kind` is "docx" or "html"."""
    render = documents.docx if kind == "docx" else documents.web_page
    return render(words.title(design), report_blocks(design))


def report_blocks(design: Design) -> list[Block]:
    """Each figure follows its heading, so that a page break never parts them."""
    with step(0, 4, "Evaluating the design"):
        view = overview(design)
    with step(1, 4, "Simulating other true values"):
        varied, curve = sensitivity(design), power_curve(design)
    with step(2, 4, "Checking strong control"):
        check = strong_control(design)
    with step(3, 4, "Drawing the figures"):
        drawn, font_remarks = _for_figures(design)
        bounds_image = png([bound_charts.boundary_chart(drawn)])
        curve_image = png(charts.curve_charts(drawn, curve))
        by_unknown = charts.sensitivity_charts(drawn, varied)
        rates_image, sizes_image = png(by_unknown[:2]), png(by_unknown[2:])
        strong_image = png([charts.strong_chart(drawn, check.searched)])
    figures, own = view.characteristics, varied[varied["approach"] == "A4"]
    return [
        *(Text(fault, "warning") for fault in words.faults(design, figures)),
        Text("Sample size", "heading"),
        Text(protocol.protocol_paragraph(design, figures)),
        Text(protocol.provenance(design, figures)),
        *map(Text, words.cautions(design)),
        *tables.effect_tables(design.trial),
        *([tables.resizing_table(design)] if design.resizes else []),
        Text("Decision rules", "heading"),
        Picture(bounds_image, "The decision for a treatment at each analysis."),
        Text(protocol.decision_rule(design)),
        Text(protocol.binding_note(design, figures)),
        tables.stage_table(design),
        *([tables.futility_table(design)] if design.has_futility else []),
        *_calendar_blocks(design),
        Text("Operating characteristics", "heading"),
        Picture(curve_image, "Power and expected size against the true benefit."),
        tables.characteristics_table(view),
        tables.power_table(design, figures),
        tables.spending_table(design, figures),
        *map(Text, font_remarks),
        Text(f"If the {terms_of(design.trial).unknown} is not as assumed", "heading"),
        Picture(rates_image, protocol.sensitivity_caption(design.trial)),
        Picture(sizes_image, "Their expected sizes."),
        study_tables.sensitivity_table(design, own.iloc[::6]),
        *_baseline_blocks(view),
        Text("Strong control of the familywise error rate", "heading"),
        Text(protocol.strong_control_verdict(design, check), "body" if check.passed else "warning"),
        Picture(strong_image, "The error rate as the true effects vary."),
        Text("Simulation model and precision", "heading"),
        Text(_model(design, figures, check.replicates)),
        Text("Limitations", "heading"),
        *(Text(limitation, "bullet") for limitation in limitations(design.trial)),
        Text("Reproducing this design", "heading"),
        Text(f"Made with MAMS Designer {__version__}, after {PAPER}."),
        Text("From the command line (Windows, macOS or Linux), with the design's CSV file:"),
        Text(command_lines(design), "code"),
        *map(Text, command_remarks(design)),
        Text("In Python, with no file and no search:"),
        Text(python_lines(design), "code"),
    ]


def _calendar_blocks(design: Design) -> list[Block]:
    if design.trial.recruitment_rate is None:
        return []
    picture = Picture(png([bound_charts.timeline_chart(design)]), "Recruitment and the analyses.")
    return [Text("Timeline", "heading"), picture, tables.timeline_table(design)]


def limitations(trial: Trial) -> list[str]:
    return [
        terms_of(trial).limitation,
        "Recruitment is taken to be steady, each analysis to take no time, and any resizing to be "
        "known before it matters."
        if trial.recruitment_rate
        else "Every outcome of a stage is known at its analysis. Patients recruited while outcomes "
        "are awaited are not counted, so real savings from stopping early will be smaller.",
        "The error rates hold for the planned group sizes; an analysis updates the bounds for "
        "those reached. Dropout is taken to be unrelated to the outcome.",
        "The familywise error rate is calibrated under the global null. Control under other "
        "effects is checked numerically and has not been proved.",
        f"The plain estimate for a treatment that is declared {claim_of(trial).effective} tends to "
        "be too large.",
        "A statistician should check the design. No regulatory compliance is claimed.",
    ]


def _baseline_blocks(view: Overview) -> list[Block]:
    if view.design.trial.baseline_correlation is None:
        return []
    table = study_tables.correlation_table(by_correlation(view.design))
    return [Text("Adjusting for baseline", "heading"), Text(protocol.baseline_saving(view)), table]


def _for_figures(design: Design) -> tuple[Design, list[str]]:
    """The design with stand-ins for the names that no font here can draw, and a remark on them."""
    trial, swaps = design.trial, []

    def drawn(name: str, stand_in: str) -> str:
        if fonts.families_for(name) is not None:
            return name
        swaps.append(f"“{stand_in}” for “{name}”")
        return stand_in

    names: dict[str, Any] = {
        "outcome": drawn(trial.outcome, "the outcome"),
        "units": drawn(trial.units, "outcome units"),
    }
    if trial.arm_names:  # only the first is in a figure
        first, *others = trial.arm_names
        stand_in = "the first treatment"
        while stand_in in others:
            stand_in += "*"
        names["arm_names"] = (drawn(first, stand_in), *others)
    if not swaps:
        return design, []
    return replace(design, trial=replace(trial, **names)), [
        f"The figures say {', '.join(swaps)}, because the computer that made this report has no "
        "font that can draw those characters. Install one, such as Noto, to have them drawn."
    ]


def _model(design: Design, figures: Characteristics, strong_replicates: int) -> str:
    trial = design.trial
    if figures.replicates:
        headline = (
            f"The familywise error rate comes from {figures.replicates:,} simulated trials that "
            f"played no part in choosing the design. Its standard error is "
            f"{fmt.significant(figures.fwer_se, 1)}, and that of the power "
            f"{fmt.significant(figures.power_se, 1)}."
        )
    else:
        error = max(figures.fwer_se, figures.power_se, 1e-5 if trial.stages > 1 else 1e-8)
        headline = (
            "The error rate, power and expected sizes come from numerical integration, with an "
            f"error of about {fmt.significant(error, 1)} or less in the two rates."
        )
    return (
        f"{terms_of(trial).model} by scrambled "
        f"Sobol sequences, and standard errors come from independent scrambles. {headline} "
        f"Each point of a curve uses at least {CURVE_REPLICATES:,} trials, and the worst case of "
        f"the strong-control check {strong_replicates:,}. The seed is {trial.seed}."
    )
