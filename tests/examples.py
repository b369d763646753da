"""Trials, designs and outside figures that several test files use."""

import csv
import re
from dataclasses import replace
from pathlib import Path

from mams_core import Design, Trial

DATA = Path(__file__).parent / "data"
TAILOR = Trial(arms=3, stages=2, delta1=0.545, delta0=0.178)
FRAMED = Trial(
    arms=2,
    stages=3,
    alpha=0.025,
    power=0.8,
    delta1=5,
    delta0=-1.5,
    sd=12,
    stopping="separate",
    control_ratio=1.5,
    stage_sizes=(2, 1, 1),
    efficacy_off=(1,),
    non_binding=True,
    name="Café trial",
    outcome="systolic blood pressure",
    units="mmHg",
    arm_names=("Low dose", "High, slow release"),
    control_name="Placebo",
    lower_is_better=True,
    dropout=0.1,
    seed=7,
)
HOSTILE = {
    "name": '=HYPERLINK("x") <img src=x onerror=alert(1)> **b**',
    "outcome": "<b>pain</b> $x$ [a](b) :red[c] www.example.com",
    "units": "$\\bad{ & %{y}",
    "arm_names": ("@SUM(A1)", "<script>a</script>", '_a|b, "c"'),
    "control_name": "-1+1",
}


def by_hand(n, futility, efficacy, n_control=None, **changes):
    """A design for the TAILoR trial with these changes; `n` is one size or one for each stage."""
    stages = len(efficacy)
    sizes = (n,) * stages if isinstance(n, int) else n
    trial = replace(TAILOR, stages=stages, **changes)
    return Design(
        trial, n_control=n_control or sizes, n_per_arm=sizes, futility=futility, efficacy=efficacy
    )


def paper_design(**changes):
    return by_hand(41, (0.606, 2.084), (2.742, 2.084), **changes)


def misprinted_design():
    return by_hand(12, (0.603, 2.010), (2.942, 2.010), delta1=1, delta0=0)


def reference(name):
    with (DATA / "reference" / f"{name}.csv").open() as file:
        return list(csv.DictReader(file))


def numbers(text):
    return [float(part) for part in re.split("[/;:]", text) if part]
