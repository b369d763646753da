"""Our binary designs beside those of R's multiarm, with the error rates that its designs have.

python -m tests.multiarm
"""

import math
from dataclasses import replace

from mams_core import Design, Trial, evaluate, optimise
from tests.examples import numbers, reference

KINDS = {"marginal": "pairwise", "disjunctive": "any", "conjunctive": "all"}


def theirs(row):
    """With its group size rounded up, and the same aims and families as a trial."""
    stages = int(row["J"])
    trial = Trial(
        arms=int(row["K"]),
        stages=stages,
        outcome_type="binary",
        control_rate=float(row["pi0"]),
        power_type=KINDS[row["power_kind"]],
        stopping=row["stopping"] or "simultaneous",
        efficacy=row["eshape"] or "optimal",
        futility={"fixed": 0, "": "optimal"}.get(row["fshape"], row["fshape"]),
        **{name: float(row[name]) for name in ("alpha", "power", "delta1", "delta0")},
    )
    sizes, efficacy = [math.ceil(float(row["n_stage"]))] * stages, numbers(row["efficacy"])
    futility = numbers(row["futility"]) or efficacy
    return Design(trial, n_control=sizes, n_per_arm=sizes, futility=futility, efficacy=efficacy)


def main():
    for row in reference("binary_multiarm"):
        other = theirs(row)
        trial, figures = other.trial, evaluate(other)
        ours = optimise(trial)
        at_guess = replace(trial, control_rate_range=(trial.control_rate,) * 2)
        cells = (
            f"{trial.arms} × {trial.stages}{f', {trial.efficacy}' * (trial.stages > 1)}",
            f"{trial.control_rate:g} to {trial.control_rate + trial.delta1:g}",
            f"{trial.alpha:g}",
            f"{trial.power:g}{f' ({trial.power_type})' * (trial.power_type != 'pairwise')}",
            ours.n_per_arm[0],
            other.n_per_arm[0],
            f"{evaluate(replace(other, trial=at_guess)).fwer:.4f}",
            f"{figures.fwer:.4f}",
            f"{figures.power:.3f}",
        )
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
