"""Tables of text for people to read. Pages, reports and the command all draw the same ones."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mams_core.engine.scales import bounds_on_every_scale, information
from mams_core.model.choices import POWER_TYPES
from mams_core.model.design import Design
from mams_core.model.results import Characteristics, Estimate
from mams_core.present import numbers as fmt
from mams_core.present import words
from mams_core.present.terms import terms_of
from mams_core.studies.common import columns as figure_columns
from mams_core.studies.overview import Overview


@dataclass(frozen=True)
class Table:
    """The first `words` columns are aligned left. `records` are its numbers, for a CSV."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    words: int = 1
    records: Sequence[Mapping[Any, Any]] = field(default=(), repr=False)

    def about(self, design: Design) -> "Table":
        """With columns that say which design the records describe, for when they travel alone."""
        trial = design.trial
        labels = {"design_name": trial.name, "outcome": trial.outcome, "units": trial.units}
        labels = {name: text for name, text in labels.items() if text}
        labels["futility_kind"] = words.futility_kind(design)
        return replace(self, records=[{**record, **labels} for record in self.records])

    def html(self) -> str:
        styles = ["words" if i < self.words else "figure" for i in range(len(self.columns))]

        def row(cells: Sequence[str], tag: str) -> str:
            pairs = zip(styles, map(html.escape, cells), strict=True)
            return "<tr>" + "".join(f'<{tag} class="{s}">{c}</{tag}>' for s, c in pairs) + "</tr>"

        body = "".join(row(cells, "td") for cells in self.rows)
        note = f'<p class="note">{html.escape(self.note)}</p>' if self.note else ""
        if len(self.columns) > 5:  # a page's style shows this on a phone
            note = f'<p class="note sideways">Scroll the table sideways for more.</p>{note}'
        width = " narrow" * (len(self.columns) < 3)
        return (
            f'<div class="table{width}"><table><thead>{row(self.columns, "th")}</thead>'
            f"<tbody>{body}</tbody></table></div>{note}"
        )

    def text(self) -> str:
        lines = [self.columns, *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(
            "  ".join(
                cell.ljust(width) if i < self.words else cell.rjust(width)
                for i, (cell, width) in enumerate(zip(cells, widths, strict=True))
            ).rstrip()
            for cells in [self.columns, ["-" * width for width in widths], *self.rows]
        )


def stage_table(design: Design) -> Table:
    trial, scales = design.trial, bounds_on_every_scale(design)
    terms = terms_of(trial)
    scale = terms.scale
    rows, records, total = [], [], 0
    fractions, several = information(design), trial.stages > 1

    for j, (control, arm) in enumerate(zip(design.n_control, design.n_per_arm, strict=True)):
        total += control + trial.arms * arm
        differences = scales.difference[:, j].tolist()
        rows.append(
            [
                str(j + 1),
                _group(design, control),
                _group(design, arm),
                f"{total:,}" + f" ({fractions[j]:.0%})" * several,
            ]
            + [fmt.bound(value) for value in scales.statistic[:, j].tolist()]
            + [fmt.p_value(value) for value in scales.p_value[:, j]]
            + ["none" if math.isnan(value) else fmt.significant(value) for value in differences]
        )
        records.append(
            {"stage": j + 1, "n_control": control, "n_per_arm": arm, "most_so_far": total}
            | {"information_fraction": fractions[j]}
            | {
                "recruit_control": design.to_recruit(control),
                "recruit_per_arm": design.to_recruit(arm),
            }
            | {
                name + suffix: "none" if math.isnan(value) else value
                for suffix, values in zip(("", "_p", "_difference"), scales, strict=True)
                for name, value in zip(("futility", "efficacy"), values[:, j].tolist(), strict=True)
            }
        )
    difference = f"difference, {trial.units}" if trial.units else "difference"
    columns = [
        "Stage",
        trial.control_label,
        "Each treatment",
        "Most so far" + " (information)" * several,
    ]
    columns += [f"{b} ({s})" for s in (scale, "p", difference) for b in ("Futility", "Efficacy")]
    recruits = ", and in brackets to recruit" if trial.dropout else ""
    differences_are = f"differences in means (treatment minus {trial.control_name or 'control'})"
    rule = f"The {scale} bounds are the rule. The one-sided p-values and the {differences_are}"
    if trial.statistic == "quantile":
        rule = (
            "Do not compare t with the z bounds directly: first convert them to t quantiles, or "
            f"else compare the t-test's one-sided p-value with the p bounds. The {differences_are}"
        )
    note = (
        f"Sizes are new patients to analyse in each stage{recruits}"
        f"{', as planned before the pilot' * design.resizes}. {rule} are guides: they assume that "
        f"every arm is still in and that {terms.as_assumed}."
    )
    return Table(columns, rows, note, records=records)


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
        most = sum(n_control) + trial.arms * sum(n_arm)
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
    savings = "No saving is claimed, because this design misses its aims."
    if own.holds_alpha and own.reaches_power and view.yardsticks:
        savings = "Patients saved are by this design against that column's; a minus is a cost."
        ours, *others = records
        sizes = {"ess_null": "global null", "ess_alt": "least favourable", "max_n": "maximum"}
        for size, label in sizes.items():
            saved = [_saving(ours[size], theirs[size]) for theirs in others]
            rows.append([f"Patients saved: {label}", "", *saved])
            for record in records:
                record[f"saved_{size}"] = record[size] - ours[size]
    rest = f" and the others {fmt.given(trial, trial.delta0)}" * (trial.arms > 1)
    yardsticks = f"{words.rivals_note(trial)} {savings} " if view.yardsticks else ""
    note = (
        f"Global null: no treatment has any effect. Least favourable: one has a benefit of "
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
                words.POWER_EVENTS[kind],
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
        f"First false rejections under the global null, with {words.error_basis(design)}.",
        records=[
            {"analysis": j, "spent": step, "cumulative": total.value, "cumulative_se": total.se}
            for j, (step, total) in entries
        ],
    )
