"""Check that optimal bounds beat every named family, on a seeded spread of tiny trials.

    python -m tests.families [--count 100]

Exits 1 if the optimal design is ever more than 0.2% worse.
"""

import argparse
import sys
from contextlib import suppress
from dataclasses import replace
from itertools import count, islice

from mams_core import NoDesignError, compare, optimise
from tests.spread import spread_trial

LARGEST_N = 5
ALLOWED = 0.002  # the calibration margins alone move an objective by about 0.1%
FAMILIES = [
    {"efficacy": "triangular", "futility": "triangular"},
    {"efficacy": "obf"},
    {"efficacy": "pocock"},
    {"efficacy": "spend-obf"},
    {"futility": 0},
]


def objective(design):
    return compare([design]).loc[0, ["ess_null", "ess_alt", "max_n"]].mean()


def tiny_designs():
    designs = (optimise(spread_trial(number, "tiny")) for number in count())
    return (design for design in designs if design.n_per_arm[0] <= LARGEST_N)


def excess(design):
    """Over the best named family, in proportion."""
    named = []
    for family in FAMILIES:
        with suppress(NoDesignError):
            named.append(objective(optimise(replace(design.trial, **family))))
    return objective(design) / min(named) - 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    excesses = []
    for number, design in enumerate(islice(tiny_designs(), parser.parse_args().count)):
        excesses.append(excess(design))
        trial = design.trial
        print(f"{number} K={trial.arms} J={trial.stages} {excesses[-1]:+.2%}", flush=True)
    print(f"At worst {max(excesses):+.2%} against the best named family.")
    return int(max(excesses) > ALLOWED)


if __name__ == "__main__":
    sys.exit(main())
