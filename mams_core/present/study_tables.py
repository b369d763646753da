"""Tables for the results of studies."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

from mams_core.model.derived import applies
from mams_core.model.design import Design
from mams_core.model.results import Estimate, Simulation
from mams_core.model.trial import Trial
from mams_core.present import numbers as fmt
from mams_core.present import words
from mams_core.present.table import Table
from mams_core.present.terms import claim_of, terms_of
from mams_core.studies.comparison import FEATURES

if TYPE_CHECKING:
    from pandas import DataFrame

Record = Mapping[Any, Any]
Columns = dict[str, Callable[[Record], str]]
_GUESSES = {"sd": "SD", "control_rate": "control rate"}
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


def _table(records: list[Any], columns: Columns, note: str = "", text_columns: int = 1) -> Table:
    rows = [[cell(record) for cell in columns.values()] for record in records]
    return Table(list(columns), rows, note, text_columns, records)


def _chance(name: str, aim: float = 0.5) -> Callable[[Record], str]:
    return lambda r: fmt.chance_with_se(Estimate(r[name], r.get(f"{name}_se", 0)), aim)


def _size(name: str) -> Callable[[Record], str]:
    return lambda r: fmt.size(Estimate(r[name], r[f"{name}_se"]))


def _plain(name: str, form: str = "") -> Callable[[Record], str]:
    return lambda r: format(r[name], form)


def _figure_columns(alpha: float) -> Columns:
    return {
        "Familywise error rate": _chance("fwer", alpha),
        "Power": _chance("power"),
        "Expected size, global null": _size("ess_null"),
        "Expected size, least favourable": _size("ess_alt"),
    }


def sensitivity_table(design: Design, frame: "DataFrame") -> Table:
    trial = design.trial
    columns: Columns = {
        "Approach": _plain("label"),
        "True variance": lambda r: fmt.significant(r["true_variance"]),
        words.outcome_axis(trial, "True SD"): lambda r: fmt.significant(r["true_sd"]),
    }
    note = f"Error rates are with {words.error_basis(design)}."
    if "true_control_rate" in frame:
        columns = {"Approach": _plain("label")}
        columns["True control rate"] = lambda r: fmt.percent(r["true_control_rate"])
        note += " There is no power where the effects would leave 0 to 100%." * bool(
            frame["power"].isna().any()
        )
    return _table(frame.to_dict("records"), columns | _figure_columns(trial.alpha), note)


def robustness_table(design: Design, frame: "DataFrame") -> Table:
    note = (
        "Any SD that is not named is the assumed one, so a larger SD also costs power. The skew "
        "is towards high values, and both shapes have the assumed SD."
    )
    if not frame["case"].str.startswith("Skewed").any():
        note = "Skew and heavy tails are left out: this trial has too many patients to draw."
    if frame["breaks_alpha"].any():
        note = f"⚠ marks an error rate that is above α = {design.trial.alpha:g}. {note}"
    if terms_of(design.trial).fwer_scope:
        note += " The first row has the worst figures in the range that the design covers."
    columns: Columns = {"Outcome": lambda r: r["case"] + ": ⚠ breaks α" * r["breaks_alpha"]}
    return _table(frame.to_dict("records"), columns | _figure_columns(design.trial.alpha), note)


def correlation_table(frame: "DataFrame") -> Table:
    columns: Columns = {
        "True correlation with baseline": lambda r: fmt.significant(r["correlation"]),
        "Power": _chance("power"),
    }
    note = "The error rate does not depend on the correlation, unless a pilot resizes the trial."
    return _table(frame.to_dict("records"), columns, note)


def curve_table(trial: Trial, frame: "DataFrame") -> Table:
    columns: Columns = {
        "Treatments with the effect": lambda r: (
            trial.arm_labels[0] if r["effective"] == "one" else "All"
        ),
        words.outcome_axis(trial, "True benefit"): lambda r: fmt.difference(trial, r["effect"]),
        f"First declared {claim_of(trial).effective}": _chance("reject_first"),
        "At least one": _chance("reject_any"),
        "All": _chance("reject_all"),
        "Expected size": _size("ess"),
    }
    return _table(frame.to_dict("records"), columns)


def arm_table(trial: Trial, run: Simulation) -> Table:
    records = [
        {
            "arm": name,
            "effect": effect,
            "reject": reject,
            "reject_se": se,
            "bias": bias,
            "bias_se": bias_se,
        }
        for name, effect, reject, se, bias, bias_se in zip(
            trial.arm_labels,
            run.effects,
            run.reject,
            run.reject_se,
            run.bias,
            run.bias_se,
            strict=True,
        )
    ]

    def bias(record: Record) -> str:
        if record["reject"] * run.replicates < 100:
            return "too rare to say"
        value, se = (fmt.on_show(trial, record[name]) for name in ("bias", "bias_se"))
        text = f"{value:+,.{fmt.decimals_for(max(se, trial.sd * 1e-4), 12)}f}".replace("-", "−")
        return f"{text} (SE\u00a0{fmt.significant(se, 1)})"

    columns: Columns = {
        "Treatment": _plain("arm"),
        words.outcome_axis(trial, "True benefit"): lambda r: fmt.difference(trial, r["effect"], 6),
        f"Declared {claim_of(trial).effective}": _chance("reject"),
        words.outcome_axis(trial, f"Bias if declared {claim_of(trial).effective}"): bias,
    }
    note = (
        "Bias is how far the usual estimate overstates the true benefit, on average, "
        f"in the trials that declare that treatment {claim_of(trial).effective}."
    )
    return _table(records, columns, note)


def _bound_on_error(run: Simulation) -> str:
    return f"Standard errors are below {fmt.significant(0.6 / math.sqrt(run.replicates), 1)}."


def ending_table(trial: Trial, run: Simulation) -> Table:
    records = [
        {"analysis": j + 1, "stops_with_rejection": won, "stops_without": stop - won}
        | {"continues": sum(run.stop[j + 1 :], 0.0), "stops": stop, "stops_se": se}
        for j, (stop, se, won) in enumerate(
            zip(run.stop, run.stop_se, run.stop_with_rejection, strict=True)
        )
    ]
    columns = {
        "Analysis": _plain("analysis"),
        f"Ends with a treatment declared {claim_of(trial).effective}": _plain(
            "stops_with_rejection", ".3f"
        ),
        "Ends with none": _plain("stops_without", ".3f"),
        "Carries on": _plain("continues", ".3f"),
    }
    return _table(records, columns, _bound_on_error(run))


def decision_table(trial: Trial, run: Simulation) -> Table:
    records = [
        {"arm": name, "analysis": j + 1, "declared_effective": rejects[j], "dropped": drops[j]}
        for name, rejects, drops in zip(
            trial.arm_labels, run.reject_by_stage, run.drop_by_stage, strict=True
        )
        for j in range(trial.stages)
    ]
    columns = {
        "Treatment": _plain("arm"),
        "Analysis": _plain("analysis"),
        f"Declared {claim_of(trial).effective}": _plain("declared_effective", ".3f"),
        f"Dropped, or not {'shown' if trial.margin else 'shown to work'}": _plain("dropped", ".3f"),
    }
    if run.worse_by_stage:
        columns["Of which worse than control"] = _plain("worse", ".3f")
        for record, chance in zip(records, chain(*run.worse_by_stage), strict=True):
            record["worse"] = chance
    note = _bound_on_error(run)
    if trial.stopping == "simultaneous" and trial.arms > 1:
        note += " If another treatment wins early, this one has no verdict."
    return _table(records, columns, note)


def size_table(trial: Trial, run: Simulation) -> Table:
    """A summary to read; its records are the whole distribution."""
    row = [fmt.size_with_se(Estimate(run.ess, run.ess_se)), fmt.significant(run.size_sd)]
    row += [f"{run.size_quantile(level):,}" for level in QUANTILES]
    records = [
        {"total_size": size, "probability": chance, "probability_se": se}
        for size, chance, se in zip(
            run.sizes, run.size_probabilities, run.size_probabilities_se, strict=True
        )
    ]
    columns = ["Mean", "SD", *("Median" if q == 0.5 else f"{q:.0%} quantile" for q in QUANTILES)]
    if not applies(trial, "sd"):  # it would be taken for the outcome's
        del columns[1], row[1]
    return Table(columns, [row], words=0, records=records)


def strong_table(trial: Trial, searched: "DataFrame") -> Table:
    """The shortlist to read; its records are everything that was tried."""
    columns: Columns = {
        words.outcome_axis(trial, "True benefits"): lambda r: "; ".join(
            fmt.difference(trial, r[f"effect_{k + 1}"]) for k in range(trial.arms)
        ),
        "True nulls": _plain("true_nulls"),
        "Familywise error rate": _chance("fwer", trial.alpha),
    }
    if "control_rate" in searched:
        columns["Worst control rate"] = lambda r: fmt.percent(float(f"{r['control_rate']:.3g}"))
    rows = searched[searched["step"] == "shortlist"].sort_values("true_nulls", ascending=False)
    shortlist = _table(rows.to_dict("records"), columns)
    note = (
        "The worst effects found for each number of true nulls. The verdict's figure is from a "
        "further, larger simulation of the worst of them."
    )
    return Table(shortlist.columns, shortlist.rows, note, records=searched.to_dict("records"))


def comparison_table(frame: "DataFrame") -> Table:
    columns: Columns = {
        "Design": _plain("name"),
        "Aims": lambda r: (
            f"α {r['alpha']:g}; {r['power_type']} power {r['target_power']:g} at "
            f"δ1 {r['delta1']:g}, δ0 {r['delta0']:g}, "
            + "".join(f"{word} {r[name]:g}" for name, word in _GUESSES.items() if _has(r, name))
        ),
        "Rules": _rules,
        "Arms": _plain("arms"),
        "Stages": _plain("stages"),
        "n": _plain("n", ","),
        "Maximum size": _plain("max_n", ","),
    }
    note = "n is the patients per treatment in stage 1."
    aims = {columns["Aims"](record) for record in frame.to_dict("records")}
    if len(aims) == 1:
        note += f" All have the same aims: {aims.pop()}."
        del columns["Aims"]
    else:
        note += " The aims differ, so the sizes are not like for like."
    figures = _figure_columns(frame["alpha"].min())
    for name, label in {"recruited_null": "Recruited", "months_null": "Months"}.items():
        if name in frame:
            figures[f"{label}, global null"] = partial(_if_any, name)
    return _table(frame.to_dict("records"), columns | figures, note, len(columns) - 4)


def _if_any(name: str, record: Record) -> str:
    return "" if math.isnan(record[name]) else f"{record[name]:,.1f}"


def _has(record: Record, name: str) -> bool:
    """An option that a design does not use is missing from its row, or NaN."""
    return record.get(name) is not None and record[name] == record[name]


def _rules(record: Record) -> str:
    used = (
        f"; {label} {fmt.plainly(record[name])}"
        for name, label in FEATURES.items()
        if _has(record, name)
    )
    test = f"{record['statistic']}-test".replace("welch-", "Welch ").replace("score-", "score ")
    return f"{test}, {record['stopping']}; futility: {record['futility']}{''.join(used)}"


def separate_trials_table(trial: Trial, frame: "DataFrame") -> Table:
    columns = {
        "Yardstick": _plain("name"),
        "α for each": _plain("alpha_each", ".4g"),
        "Patients per arm": _plain("n", ","),
        "Total size": _plain("max_n", ","),
        "Chance of any false positive": _plain("fwer", ".4f"),
        "Power of each": _plain("power", ".4f"),
    }
    how = "the normal approximation" if trial.control_rate else "the t-test"
    note = f"One single-stage trial for each treatment, with an equal control group, by {how}."
    return _table(frame.to_dict("records"), columns, note)


def paper_table_1(frame: "DataFrame") -> Table:
    columns: Columns = {
        "Design": lambda r: f"Scenario {r['scenario']}, {r['stopping']}, {r['design']}",
        "Source": _plain("source"),
        "n": _plain("n"),
        "Futility 1": _plain("futility_1", ".3f"),
        "Efficacy 1": _plain("efficacy_1", ".3f"),
        "Last bound": _plain("last_bound", ".3f"),
        "Familywise error rate": _chance("fwer"),
        "Power": _chance("power"),
        "Objective": _plain("objective", ".1f"),
    }
    note = "The error rates and objectives of the published designs are recomputed too."
    return _table(frame.to_dict("records"), columns, note, text_columns=2)


def paper_table_2(frame: "DataFrame") -> Table:
    """A row for each case, with each published figure beside ours."""
    rows = []
    keys = ["scenario", "stopping", "approach", "true_variance"]
    for (scenario, stopping, approach, variance), group in frame.groupby(keys, sort=False):
        cells = [f"Scenario {scenario}, {stopping}", str(approach), f"{variance:g}"]
        for r in group.to_dict("records"):
            form = ".1f" if r["figure"].startswith("ess") else ".4f"
            cells.append(
                f"{r['published']:{form}} / {r['recomputed']:{form}}{'' if r['agrees'] else ' ✗'}"
            )
        rows.append(cells)
    columns = ["Case", "Approach", "True variance", *_figure_columns(0.05)]
    note = "Published / recomputed. The CSV has each standard error and tolerance."
    return Table(columns, rows, note, 2, frame.to_dict("records"))
