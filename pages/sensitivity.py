"""What happens if the guess at the variance, or at the control rate, is wrong."""

import math

import numpy as np
import streamlit as st

from mams_core.engine.measuring import is_plain
from mams_core.engine.outcomes import outcome_of
from mams_core.model import limits
from mams_core.model.design import Design
from mams_core.model.errors import MamsError
from mams_core.model.kinds import Field, Number, Numbers
from mams_core.model.results import Estimate
from mams_core.present import charts, protocol, study_tables
from mams_core.present import numbers as fmt
from mams_core.present.table import Table
from mams_core.present.terms import terms_of
from mams_core.search.yardsticks import yardstick_name
from mams_core.studies.common import CURVE_REPLICATES, figures_by_unknown
from mams_core.studies.remedies import with_pilot, with_welch
from mams_core.studies.robustness import robustness
from mams_core.studies.variance import (
    PILOT_DF,
    POWER_FLOOR,
    by_correlation,
    pilot_power,
    sensitivity,
    tolerable_sd,
    usual_variance_range,
)
from pages.parts import frame, jobs, session, show
from pages.parts.form import typed

frame.enter()

_FACTOR = Number(0.001, 1000)
LOWEST = Field("lowest", "Lowest true variance, as a multiple of the assumed", _FACTOR)
HIGHEST = Field("highest", "Highest true variance, as a multiple of the assumed", _FACTOR)
SDS = Field("sds", "Your own SDs: control, then each treatment", Numbers(limits.POSITIVE, 13))


def pilot_offer(design: Design) -> None:
    if (trial := with_pilot(design.trial)) is None or trial.sd_range is None:
        return
    (figures,) = jobs.compute(figures_by_unknown, design, trial.sd_range[1:], CURVE_REPLICATES)
    if figures.power.value < trial.power:
        show.alert(
            f"If the SD is {fmt.given(trial, trial.sd_range[1])}, the power falls to "
            f"{figures.power.value:.2f}. Resizing after a blinded pilot keeps it at "
            f"{trial.power:g} for true SDs from {fmt.span(trial, *trial.sd_range)}.",
            "info",
        )
        session.offer(
            "Design it with a pilot", trial, "For the t-test. The range can then be changed."
        )


def curves(design: Design) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        least, most = (f"{end:g}" for end in usual_variance_range(design.trial))
        texts = (
            typed(LOWEST, least, "0.25 is half the assumed SD.", f"lowest from {least}"),
            typed(HIGHEST, most, "4 is twice the assumed SD.", f"highest from {most}"),
        )
    low, high = LOWEST.parse(texts[0]), HIGHEST.parse(texts[1])
    if high <= low:
        raise HIGHEST.error(f"must be above the lowest, {low:g}; got {high:g}.")
    variances = design.trial.sd**2 * np.geomspace(low, high, 25)
    results = jobs.compute(sensitivity, design, tuple(variances.tolist()))
    show.charts(charts.sensitivity_charts(design, results), "variance")
    show.text(
        f"The three {yardstick_name(design.trial).lower()} lines are the paper's approaches A1 to "
        "A3: the usual known-variance design, analysed with a z-test that trusts the assumed SD, "
        "with a t-test on the same bounds, or with a t-test on bounds converted to t quantiles. A4 "
        "is this design. The error-rate axis is cut off so that lines near α can be told apart."
        if is_plain(design.trial)
        else protocol.sensitivity_caption(design.trial),
        "note",
    )
    pilot_offer(design)
    with st.expander("The table behind the curves"):
        show.table(study_tables.sensitivity_table(design, results), "sensitivity", design)


def answer(
    design: Design, sentence: str, name: str, given: dict[str, float], estimate: Estimate
) -> None:
    show.text(sentence, "lead")
    record = given | {name: estimate.value, f"{name}_se": estimate.se}
    show.download(Table((), (), records=[record]), name.replace("_", "-"), design)


def largest_sd(design: Design) -> None:
    trial = design.trial
    floor = POWER_FLOOR.parse(
        typed(POWER_FLOOR, "0.8", "The power you could live with, such as 0.8.")
    )
    sd = jobs.compute(tolerable_sd, design, floor)
    if math.isnan(sd.value):
        sentence = f"The power does not reach {floor:g} at any plausible SD."
    elif math.isinf(sd.value):
        sentence = f"The power stays above {floor:g} at every plausible SD."
    else:
        sentence = (
            f"The power stays at {floor:g} or more up to a true SD of "
            f"{fmt.amount(trial, sd.value)} (SE {fmt.significant(sd.se, 1)}), "
            f"which is {sd.value / trial.sd:.2f} times the assumed one."
        )
    answer(design, sentence, "largest_sd", {"power": floor}, sd)


def pilot(design: Design) -> None:
    df = PILOT_DF.parse(
        typed(PILOT_DF, "20", "Its patients minus its groups: 20 for two groups of 11.")
    )
    power = jobs.compute(pilot_power, design, df)
    sentence = (
        f"If the assumed SD came from such a study, the power to expect is "
        f"{fmt.chance_with_se(power)}, against a target of {design.trial.power:g}."
    )
    answer(design, sentence, "expected_power", {"degrees_of_freedom": df}, power)


def departures(design: Design) -> None:
    text = typed(
        SDS,
        "",
        "Optional, in the outcome's units: 12, 12, 15, 18 for three treatments.",
        f"{design.trial.arms} sds near {design.trial.sd}",
    )
    sds = SDS.parse(text) if text.strip() else None
    results = jobs.compute(robustness, design, sds)
    show.table(study_tables.robustness_table(design, results), "robustness", design)
    if results[results["case"].str.contains(r"^SD |^Your SDs")]["breaks_alpha"].any():
        trial = with_welch(design.trial, sds)
        simple = design.resize is None and design.trial.baseline_correlation is None
        show.alert(
            f"Unequal SDs break α here. Welch's test holds it {terms_of(trial).fwer_scope}"
            f"{'' if simple else ', but cannot have a pilot or a baseline'}.",
            "warning",
        )
        session.offer("Design it for Welch's test", trial)


def correlation(design: Design) -> None:
    results = jobs.compute(by_correlation, design)
    show.table(study_tables.correlation_table(results), "by-correlation", design)


def rate_curves(design: Design) -> None:
    results = jobs.compute(sensitivity, design)
    show.text(protocol.across_rates(design, results), "lead")
    show.charts(charts.sensitivity_charts(design, results), "rate")
    show.text(protocol.sensitivity_caption(design.trial), "note")
    with st.expander("The table behind the curves"):
        show.table(study_tables.sensitivity_table(design, results), "sensitivity", design)


title = st.container()
design = session.design_or_stop()
title.title(f"If the {terms_of(design.trial).unknown} is not as assumed", anchor=False)
top, (left, right), bottom = st.container(), st.columns(2, gap="large"), st.container()
sections = {
    "control_rate": [(top, "", rate_curves)],
    "sd": [
        (top, "", curves),
        (left, "How large an SD can it stand?", largest_sd),
        (right, "If the SD came from an earlier study", pilot),
        (bottom, "Unequal SDs, skew and heavy tails", departures),
    ],
}[outcome_of(design.trial).unknown]
if design.trial.baseline_correlation is not None:
    sections.insert(1, (top, "If the correlation is lower than hoped", correlation))
for place, heading, section in sections:
    with place:
        if heading:
            st.subheader(heading, anchor=False)
        try:
            section(design)
        except MamsError as error:
            show.alert(str(error))
