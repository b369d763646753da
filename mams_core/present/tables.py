"""Tables of text for people to read. Pages, reports and the command all draw the same ones."""

import html
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mams_core.engine.scales import bounds_on_every_scale
from mams_core.model.design import Design
from mams_core.model.results import Characteristics, Estimate
from mams_core.model.trial import POWER_TYPES
from mams_core.present import numbers as fmt
from mams_core.present import words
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
        return (
            f'<div class="table"><table><thead>{row(self.columns, "th")}</thead>'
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
    scale = "t" if trial.statistic == "t" else "z"
    rows, records, total = [], [], 0

    def group(analysed: int) -> str:
        return f"{analysed:,}" + (f" ({design.to_recruit(analysed):,})" if trial.dropout else "")

    for j, (control, arm) in enumerate(zip(design.n_control, design.n_per_arm, strict=True)):
        total += control + trial.arms * arm
        differences = scales.difference[:, j].tolist()
        rows.append(
            [str(j + 1), group(control), group(arm), f"{total:,}"]
            + [fmt.bound(value) for value in scales.statistic[:, j].tolist()]
            + [fmt.p_value(value) for value in scales.p_value[:, j]]
            + ["none" if math.isnan(value) else fmt.significant(value) for value in differences]
        )
        records.append(
            {"stage": j + 1, "n_control": control, "n_per_arm": arm, "most_so_far": total}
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
    columns = ["Stage", trial.control_label, "Each treatment", "Most so far"]
    columns += [f"{b} ({s})" for s in (scale, "p", difference) for b in ("Futility", "Efficacy")]
    recruits = ", and in brackets to recruit" if trial.dropout else ""
    note = (
        f"Sizes are new patients to analyse in each stage{recruits}. "
        f"The {scale} bounds are the rule. The one-sided p-values and the differences in means "
        f"(treatment minus {trial.control_name or 'control'}) are guides: they assume that every "
        f"arm is still in and that the observed SD is {fmt.given(trial, trial.sd)}."
    )
    return Table(columns, rows, note, records=records)


def _saving(ours: float, theirs: float) -> str:
    saved = round(theirs - ours, 1) + 0.0
    return f"{saved:,.1f} ({saved / theirs:.0%})".replace("-0%", "0%").replace("-", "−")


def characteristics_table(view: Overview) -> Table:
    design, own = view.design, view.characteristics
    alpha = design.trial.alpha
    names = ("fwer", "power", "ess_null", "ess_alt")
    entries = {
        "This design": (design, [Estimate(getattr(own, n), getattr(own, f"{n}_se")) for n in names])
    }
    for name, (other, figures) in view.yardsticks.items():
        entries[f"{name} (z)"] = other, [getattr(figures, n) for n in names]
    sizes = {
        name: (null.value, alt.value, each.max_n)
        for name, (each, (_, _, null, alt)) in entries.items()
    }
    cells = [
        [
            fmt.chance_with_se(fwer, alpha),
            fmt.size_with_se(null),
            fmt.chance_with_se(power),
            fmt.size_with_se(alt),
            f"{each.max_n:,}",
            f"{each.n_per_arm[0]:,}",
            *(
                "" if each is design else _saving(ours, theirs)
                for ours, theirs in zip(sizes["This design"], sizes[name], strict=True)
            ),
        ]
        for name, (each, (fwer, power, null, alt)) in entries.items()
    ]
    labels = [
        "Familywise error rate, global null",
        "Expected size, global null",
        f"Power ({POWER_TYPES[design.trial.power_type].lower()})",
        "Expected size, least favourable",
        "Maximum size",
        "Patients per treatment in stage 1",
        "Patients saved: global null",
        "Patients saved: least favourable",
        "Patients saved: maximum",
    ]
    rows = list(zip(labels, *cells, strict=True))[: None if view.yardsticks else -3]
    records = [
        {"design": name, "n": each.n_per_arm[0], "max_n": each.max_n}
        | {
            n + s: v
            for n, e in zip(names, estimates, strict=True)
            for s, v in zip(("", "_se"), e, strict=True)
        }
        | {
            f"saved_{what}": theirs - ours
            for what, ours, theirs in zip(
                ("null", "alt", "max"), sizes["This design"], sizes[name], strict=True
            )
        }
        for name, (each, estimates) in entries.items()
    ]
    trial = design.trial
    rest = f" and the others {fmt.given(trial, trial.delta0)}" * (trial.arms > 1)
    note = (
        f"Global null: no treatment has any effect. Least favourable: one has a benefit of "
        f"{fmt.given(trial, trial.delta1)}{rest}. The (z) designs take the variance as known. "
        "Patients saved are by this design against that column's; a minus means it needs more. "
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
        f"First false rejections under the global null, with {words.futility_kind(design)}.",
        records=[
            {"analysis": j, "spent": step, "cumulative": total.value, "cumulative_se": total.se}
            for j, (step, total) in entries
        ],
    )
