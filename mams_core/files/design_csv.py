"""Writing the design CSV: one tidy table with a row for each stage."""

import math

from mams_core.engine.scales import bounds_on_every_scale
from mams_core.files import records, versions
from mams_core.files.cells import write_cell
from mams_core.model.design import STAGE_FIELDS, Design
from mams_core.model.inputs import FIELDS
from mams_core.model.resize import RESIZE_FIELDS
from mams_core.model.results import Characteristics
from mams_core.version import __version__

# Three inputs share a name with a stage column, so their columns are named differently.
RENAMED = {"efficacy": "efficacy_family", "futility": "futility_family", "n": "fixed_n"}
INPUT_COLUMNS = {RENAMED.get(name, name): field for name, field in FIELDS.items()}
RESIZE_COLUMNS = {f"resize_{name}": field for name, field in RESIZE_FIELDS.items()}
INFORMATION_COLUMN = "information_fraction"
_ACHIEVED = ("fwer", "fwer_se", "power", "power_se", "ess_null", "ess_alt", "max_n", "objective")
_IF_ANY = (
    "fwer_benefit",
    "fwer_harm",
    "recruited_null",
    "recruited_alt",
    "months_null",
    "months_alt",
    "months_max",
)


def design_rows(design: Design, characteristics: Characteristics) -> list[dict[str, str]]:
    trial, scales = design.trial, bounds_on_every_scale(design)
    written = versions.written_inputs(trial)
    shared = (
        {
            name: write_cell(field, getattr(trial, field.name))
            for name, field in INPUT_COLUMNS.items()
            if field.name in written
        }
        | {
            name: field.write(getattr(design.resize, field.name))
            for name, field in RESIZE_COLUMNS.items()
            if design.resize
        }
        | {f"achieved_{name}": f"{getattr(characteristics, name):.10g}" for name in _ACHIEVED}
        | {
            f"achieved_{name}": f"{getattr(value, 'value', value):.10g}"
            for name in _IF_ANY
            if (value := getattr(characteristics, name)) is not None
        }
        | {
            "achieved_fwer_futility_ignored": f"{characteristics.fwer_futility_ignored.value:.10g}",
            "holds_alpha": "yes" if characteristics.holds_alpha else "no",
            "reaches_power": "yes" if characteristics.reaches_power else "no",
            "origin": design.origin,
            "notes": "|".join(design.notes),
            "fingerprint": versions.fingerprint(design),
            "format_version": str(versions.format_version(trial)),
            "software_version": __version__,
        }
    )
    rows, fractions = [], records.fractions_of(design)
    for j, stage in enumerate(records.stage_records(design)):
        row = {"stage": str(j + 1)}
        row |= {name: field.write(stage[name]) or "none" for name, field in STAGE_FIELDS.items()}
        row["recruit_control"] = str(design.to_recruit(stage["n_control"]))
        row["recruit_per_arm"] = str(design.to_recruit(stage["n_per_arm"]))
        for scale, values in (("p", scales.p_value), ("difference", scales.difference)):
            for bound, value in zip(("futility", "efficacy"), values[:, j], strict=True):
                row[f"{bound}_{scale}"] = "none" if math.isnan(value) else f"{value:.4g}"
        row[INFORMATION_COLUMN] = f"{fractions[j]:.4g}"
        rows.append(row | shared)
    return rows
