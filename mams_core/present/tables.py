"""The tables that describe one design."""

import math
from collections.abc import Sequence
from typing import Any

from mams_core.analysis.forecasts import futility_as_conditional_power
from mams_core.engine import calendar
from mams_core.engine.plan import Plan
from mams_core.engine.scales import bounds_on_every_scale, information
from mams_core.model.choices import POWER_TYPES
from mams_core.model.derived import total_size
from mams_core.model.design import Design
from mams_core.model.rates import rate_with
from mams_core.model.results import Characteristics, Estimate
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt
from mams_core.present import words
from mams_core.present.table import Table
from mams_core.present.terms import claim_of, sentences, sided, terms_of
from mams_core.studies.common import columns as figure_columns
from mams_core.studies.overview import Overview

_CALENDAR_ROWS = {
    "recruited_null": "Expected recruited, global null",
    "recruited_alt": "Expected recruited, least favourable",
    "months_null": "Expected months, global null",
    "months_alt": "Expected months, least favourable",
    "months_max": "Longest, in months",
}


def stage_table(design: Design) -> Table:
    trial, scales, terms = design.trial, bounds_on_every_scale(design), terms_of(design.trial)
    fractions, several, two = information(design), trial.stages > 1, trial.sides == 2
    rows, records = [], []
    for j, (control, arm) in enumerate(zip(design.n_control, design.n_per_arm, strict=True)):
        total = total_size(trial, design.n_control[: j + 1], design.n_per_arm[: j + 1])
        statistics = scales.statistic[:, j].tolist()
        rows.append(
            [str(j + 1), _group(design, control), _group(design, arm)]
            + [f"{total:,}" + f" ({fractions[j]:.0%})" * several]
            + [fmt.bound(value) for value in [-statistics[1]] * two + statistics]
            + [fmt.p_value(value) for value in scales.p_value[:, j]]
            + [fmt.difference(trial, value) for value in scales.difference[:, j].tolist()]
        )
        records.append(
            {"stage": j + 1, "n_control": control, "n_per_arm": arm, "most_so_far": total}
            | {"information_fraction": fractions[j]}
            | {"recruit_control": design.to_recruit(control)}
            | {"recruit_per_arm": design.to_recruit(arm)}
            | {
                name + suffix: "none" if math.isnan(value) else value
                for suffix, values in zip(("", "_p", "_difference"), scales, strict=True)
                for name, value in zip(("futility", "efficacy"), values[:, j].tolist(), strict=True)
            }
            | ({"harm": "none" if math.isnan(statistics[1]) else -statistics[1]} if two else {})
        )
    difference = ", ".join(
        filter(None, ("difference", fmt.units(trial).replace("percentage ", "% ")))
    )
    columns = [
        "Stage",
        trial.control_label,
        "Each treatment",
        "Most so far" + " (information)" * several,
    ]
    columns += [f"Harm ({terms.scale})"] * two
    columns += [
        f"{b} ({s})" for s in (terms.scale, "p", difference) for b in ("Futility", "Efficacy")
    ]
    return Table(columns, rows, _stage_note(design), records=records)


def _stage_note(design: Design) -> str:
    trial, terms = design.trial, terms_of(design.trial)
    differences = f"{terms.differences} (treatment minus {trial.control_name or 'control'})"
    rule = (
        f"The {terms.scale} bounds are the rule. The {sided(trial)} p-values and the {differences}"
    )
    if trial.statistic == "quantile":
        rule = (
            "Do not compare t with the z bounds directly: first convert them to t quantiles, or "
            f"else compare the t-test's {sided(trial)} p-value with the p bounds. The {differences}"
        )
    return sentences(
        f"Sizes are new patients to analyse in each stage"
        f"{', and in brackets to recruit' * bool(trial.dropout)}"
        f"{', as planned before the pilot' * design.resizes}.",
        f"{rule} are guides: they assume that every arm is still "
        f"in{' that can be' * bool(trial.keep)} "
        f"and that {terms.as_assumed}.",
        "The efficacy p-value serves for harm too. A futility p-value is in the direction of its "
        "bound's sign." * (trial.sides == 2),
    )


def effect_tables(trial: Trial) -> list[Table]:
    """For a binary outcome, each effect on every scale; for another, nothing."""
    if (control := trial.control_rate) is None:
        return []
    named = {"Hoped for" if trial.margin else "Worthwhile": trial.delta1}
    named |= {"Uninteresting": trial.delta0} if trial.arms > 1 else {}
    named |= {"At the margin": -trial.margin} if trial.margin else {}
    records: list[dict[str, Any]] = []
    for name, benefit in named.items():
        rate = rate_with(trial, benefit)
        odds = rate * (1 - control) / (control * (1 - rate)) if rate < 1 else math.inf
        records.append(
            {"effect": name, "benefit": benefit, "control_rate": control, "treatment_rate": rate}
            | {"risk_ratio": rate / control, "odds_ratio": odds}
        )
    rows = [
        (
            r["effect"],
            fmt.percent(r["treatment_rate"]),
            fmt.difference(trial, r["treatment_rate"] - control, 6),
            fmt.significant(r["risk_ratio"]),
            fmt.significant(r["odds_ratio"]).replace("inf", "∞"),
        )
        for r in records
    ]
    columns = ("Effect", "Rate", "Difference (percentage points)", "Risk ratio", "Odds ratio")
    note = (
        f"Against {fmt.percent(control)} on {trial.control_name or 'control'}. The event is a "
        f"{'bad' if trial.lower_is_better else 'good'} one."
    )
    return [Table(columns, rows, note, records=records)]


def futility_table(design: Design) -> Table:
    """For a design with futility bounds."""
    trial, claim = design.trial, claim_of(design.trial)
    records: list[dict[str, Any]] = [
        {
            "analysis": j,
            "futility": design.futility[j - 1],
            "under_delta1": hoped,
            "under_trend": trend,
        }
        for j, (hoped, trend) in futility_as_conditional_power(design).items()
    ]
    return Table(
        (
            "Analysis",
            "Futility bound",
            f"Conditional power, with {claim.hoped}",
            "With its trend so far",
        ),
        [
            (
                str(r["analysis"]),
                fmt.bound(r["futility"]),
                fmt.share(r["under_delta1"]),
                fmt.share(r["under_trend"]),
            )
            for r in records
        ],
        "The chance that a treatment just at the bound would go on to be declared "
        f"{claim.effective}"
        f"{', if it were the only one' * (trial.arms > 1)}.",
        records=records,
    )


def timeline_table(design: Design) -> Table:
    """For a design with a recruitment rate."""
    trial, line = design.trial, calendar.slowest(Plan.of(design))
    recruited = calendar.recruited_by_analysis(trial, line)
    records = [
        {"analysis": j + 1, "month": float(line.months[j]), "recruited": float(recruited[j])}
        | {"analysed": total_size(trial, design.n_control[: j + 1], design.n_per_arm[: j + 1])}
        for j in range(trial.stages)
    ]
    return Table(
        ("Analysis", "Month", "Patients recruited", "Patients analysed"),
        [
            (
                str(r["analysis"]),
                f"{r['month']:.1f}",
                f"{r['recruited']:,.0f}",
                f"{r['analysed']:,}",
            )
            for r in records
        ],
        f"With every arm in that can be{', and the planned sizes' * design.resizes}. Once an arm "
        "leaves, the others share its patients and later analyses come sooner.",
        records=records,
    )


def resizing_table(design: Design) -> Table:
    """For a design that resizes."""
    trial, rule = design.trial, design.resize
    assert rule is not None
    low, high = (trial.sd * math.sqrt(factor) for factor in (rule.lowest, rule.highest))
    between = fmt.round_numbers(low, high)
    labels = [
        f"{fmt.outwards(low, -1)} or less",
        *map(fmt.significant, between, [6] * len(between)),
    ]
    labels.append(f"{fmt.outwards(high, 1)} or more")
    rows, records = [], []
    for label, sd in zip(labels, (low, *between, high), strict=True):
        n_control, n_arm = design.resized(sd)
        most = total_size(trial, n_control, n_arm)
        rows.append(
            [label, *(_by_stage(design, sizes) for sizes in (n_arm, n_control)), f"{most:,}"]
        )
        records += [
            {"pilot_sd": sd, "stage": j, "n_control": control, "n_per_arm": arm, "max_n": most}
            for j, (control, arm) in enumerate(zip(n_control, n_arm, strict=True), 1)
        ]
    columns = [
        words.outcome_axis(trial, "Pilot SD"),
        "Each treatment",
        trial.control_label,
        "Most in all",
    ]
    note = (
        f"Patients to analyse in each stage{', and in brackets to recruit' * bool(trial.dropout)}. "
        "Stage 1 includes the pilot. For an SD between two rows, multiply the planned sizes by "
        f"(SD / {fmt.significant(trial.sd, 8)})² and round up."
    )
    return Table(columns, rows, note, records=records)


def _group(design: Design, analysed: int) -> str:
    return f"{analysed:,}" + (f" ({design.to_recruit(analysed):,})" if design.trial.dropout else "")


def _by_stage(design: Design, sizes: Sequence[int]) -> str:
    return ", then ".join(
        _group(design, size) for size in (sizes if len(set(sizes)) > 1 else sizes[:1])
    )


def _saving(ours: float, theirs: float) -> str:
    saved = round(round(theirs, 1) - round(ours, 1), 1) + 0.0
    return f"{saved:,.1f} ({saved / theirs:.0%})".replace("-0%", "0%").replace("-", "−")


def _extra_rows(view: Overview, records: list[dict[str, Any]]) -> list[list[str]]:
    """Those of two sides and of calendar time, which are added to the records too."""
    alpha, rows = view.design.trial.alpha, []
    every = [view.figures, *(figures for _, figures in view.yardsticks.values())]
    for side, name in enumerate(("benefit", "harm") if view.figures.directions else ()):
        rates = [figures.directions[side].fwer for figures in every]
        rows.append([f"Error rate towards {name}", *(fmt.chance_with_se(r, alpha) for r in rates)])
        for record, rate in zip(records, rates, strict=True):
            record[f"fwer_{name}"] = rate.value
    for name, label in _CALENDAR_ROWS.items() if view.calendars[0] else ():
        rows.append([label, *(f"{timing[name]:,.1f}" for timing in view.calendars)])
        for record, timing in zip(records, view.calendars, strict=True):
            record[name] = timing[name]
    return rows


def characteristics_table(view: Overview) -> Table:
    design, trial, own = view.design, view.design.trial, view.characteristics
    entries = {"This design": (design, view.figures)}
    entries |= view.yardsticks
    records: list[dict[str, Any]] = [
        {"design": name, "n": each.n_per_arm[0], "max_n": each.max_n} | figure_columns(figures)
        for name, (each, figures) in entries.items()
    ]
    cells = [
        [
            fmt.chance_with_se(figures.fwer, trial.alpha),
            fmt.size_with_se(figures.ess_null),
            fmt.chance_with_se(figures.power),
            fmt.size_with_se(figures.ess_alt),
            f"{each.max_n:,}",
            f"{each.n_per_arm[0]:,}",
        ]
        for each, figures in entries.values()
    ]
    labels = [
        "Familywise error rate, global null",
        "Expected size, global null",
        f"Power ({POWER_TYPES[trial.power_type].lower()})",
        "Expected size, least favourable",
        "Maximum size",
        "Patients per treatment in stage 1",
    ]
    rows: list[Sequence[str]] = list(zip(labels, *cells, strict=True))
    rows += _extra_rows(view, records)
    savings = "No saving is claimed, because this design misses its aims."
    if own.holds_alpha and own.reaches_power and view.yardsticks:
        savings = "Patients saved are by this design against that column's; a minus is a cost."
        ours, *others = records
        count = "recruited" if trial.recruitment_rate else "ess"
        sizes = {
            f"{count}_null": "global null",
            f"{count}_alt": "least favourable",
            "max_n": "maximum",
        }
        for size, label in sizes.items():
            saved = [_saving(ours[size], theirs[size]) for theirs in others]
            rows.append([f"Patients saved: {label}", "", *saved])
            for record in records:
                record[f"saved_{size}"] = record[size] - ours[size]
    rest = f" and the others {fmt.given(trial, trial.delta0)}" * (trial.arms > 1)
    yardsticks = f"{words.rivals_note(trial)} {savings} " if view.yardsticks else ""
    note = (
        f"Global null: {claim_of(trial).no_effect}. Least favourable: one has a benefit of "
        f"{fmt.given(trial, trial.delta1)}{rest}. {yardsticks}"
        "SE is the standard error of the calculation."
    )
    return Table(["", *entries], rows, note, records=records)


def power_table(design: Design, figures: Characteristics) -> Table:
    aim, kinds = design.trial.power_type, figures.powers
    return Table(
        ("Kind of power", "The chance that the trial will", "Power"),
        [
            (
                POWER_TYPES[kind] + " (targeted)" * (kind == aim),
                words.power_event(design.trial, kind),
                fmt.chance_with_se(power),
            )
            for kind, power in kinds.items()
        ],
        "Programs target different kinds of power, which is often why their sizes differ. "
        "R's MAMS uses “rejected and best” under simultaneous stopping.",
        words=2,
        records=[
            {
                "power_type": kind,
                "targeted": kind == aim,
                "power": power.value,
                "power_se": power.se,
            }
            for kind, power in kinds.items()
        ],
    )


def spending_table(design: Design, figures: Characteristics) -> Table:
    alpha, spent = design.trial.alpha, figures.alpha_spent
    steps = [b.value - a.value for a, b in zip((Estimate(0, 0), *spent), spent, strict=False)]
    entries = list(enumerate(zip(steps, spent, strict=True), 1))
    return Table(
        ("Analysis", "α spent here", "α spent so far"),
        [
            (str(j), fmt.chance(Estimate(step, total.se), alpha), fmt.chance_with_se(total, alpha))
            for j, (step, total) in entries
        ],
        f"First false rejections{' in either direction' * (design.trial.sides == 2)} under the "
        "global "
        f"null, with {words.error_basis(design)}.",
        records=[
            {"analysis": j, "spent": step, "cumulative": total.value, "cumulative_se": total.se}
            for j, (step, total) in entries
        ],
    )
