"""The paper's Tables 1 and 2, recomputed beside the published figures.

The two CSV files hold the figures of Grayling, Wason and Mander, "An optimised multi-arm
multi-stage clinical trial design for unknown variance". One bound, printed as 2.010, is stored as
2.100: see docs/validation.md. They are only ever compared with, and no search reads them.
"""

from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd

from mams_core.engine.evaluation import evaluate
from mams_core.model.design import Design
from mams_core.model.progress import step
from mams_core.model.trial import Trial
from mams_core.search.optimiser import optimise
from mams_core.search.yardsticks import triangular_design
from mams_core.studies.variance import beside, three_analyses

_REPLICATES = 1 << 20
_PAPER_REPLICATES = 100_000
_ROUNDING = {"fwer": 0.0001, "power": 0.0005}
_ESS_TOLERANCE = 0.005


def _published(table: int) -> list[dict[Any, Any]]:
    with (files(__package__) / f"paper_table{table}.csv").open() as file:
        return pd.read_csv(file).to_dict("records")


def published_designs() -> dict[tuple[int, str, str], Design]:
    """Table 1, by scenario, stopping rule, and "triangular" or "optimal"."""
    designs = {}
    for row in _published(1):
        trial = Trial(
            arms=3,
            stages=2,
            statistic="z" if row["design"] == "triangular" else "t",
            **{name: row[name] for name in ("delta1", "delta0", "stopping")},
        )
        low, high = (tuple(map(float, row[name].split("/"))) for name in ("futility", "efficacy"))
        sizes = (row["n"],) * 2
        designs[row["scenario"], row["stopping"], row["design"]] = Design(
            trial, n_control=sizes, n_per_arm=sizes, futility=low, efficacy=high
        )
    return designs


def paper_tables() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Table 1, with each design found afresh; and Table 2's 320 figures, simulated afresh."""
    designs = published_designs()
    return _table_1(designs), table_2(designs)


def _table_1(designs: dict[tuple[int, str, str], Design]) -> pd.DataFrame:
    rows = []
    for done, ((scenario, stopping, kind), published) in enumerate(designs.items()):
        with step(done, len(designs) + 2, "Recomputing Table 1"):
            found = (triangular_design if kind == "triangular" else optimise)(published.trial)
            for source, design in (("published", published), ("recomputed", found)):
                figures = evaluate(design)
                rows.append(
                    {"scenario": scenario, "stopping": stopping, "design": kind, "source": source}
                    | {"n": design.n_per_arm[0], "futility_1": design.futility[0]}
                    | {"efficacy_1": design.efficacy[0], "last_bound": design.efficacy[1]}
                    | {
                        name: getattr(figures, name)
                        for name in ("fwer", "fwer_se", "power", "power_se", "objective")
                    }
                )
    return pd.DataFrame(rows)


def table_2(designs: dict[tuple[int, str, str], Design]) -> pd.DataFrame:
    published = _published(2)
    variances = sorted({row["true_variance"] for row in published})
    with step(9, 10, "Recomputing Table 2"):
        ours = {
            (scenario, stopping): beside(
                three_analyses(designs[scenario, stopping, "triangular"], design.trial.seed),
                design,
                variances,
                _REPLICATES,
            )
            .set_index(["approach", "true_variance"])
            .to_dict("index")
            for (scenario, stopping, kind), design in designs.items()
            if kind == "optimal"
        }
    rows = []
    for row in published:
        found = ours[row["scenario"], row["stopping"]][row["approach"], row["true_variance"]]
        for figure in ("fwer", "power", "ess_null", "ess_alt"):
            value, tolerance = found[figure], _ESS_TOLERANCE * row[figure]
            if figure in _ROUNDING:
                tolerance = 4 * np.sqrt(value * (1 - value) / _PAPER_REPLICATES) + _ROUNDING[figure]
            rows.append(
                {name: row[name] for name in ("scenario", "stopping", "approach", "true_variance")}
                | {"figure": figure, "published": row[figure], "recomputed": value}
                | {"recomputed_se": found[f"{figure}_se"], "tolerance": tolerance}
                | {"agrees": abs(value - row[figure]) <= tolerance}
            )
    return pd.DataFrame(rows)
