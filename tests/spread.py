"""Design a seeded spread of trials and check each with the independent simulator.

    python -m tests.spread [--count 120] [--kind plain|options|...] [--trials 200000] [--pages]

Exits 1 if a design is more than four standard errors outside its α or power.
"""

import argparse
import sys
import time

import numpy as np

from mams_core import InputError, NoDesignError, Trial, evaluate, optimise, strong_control
from mams_core.model.choices import EFFICACY
from mams_core.model.trial import changed_inputs
from tests import independent, rendering


def log_uniform(rng, low, high):
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")


def pick(rng, *values):
    return values[rng.integers(len(values))]


def plain_inputs(rng, most_arms=12, most_stages=10):
    """Anywhere in the supported range, with the ends of each range likely."""
    stages = int(rng.integers(1, most_stages + 1))
    n = 1.5 * log_uniform(rng, 1, 40 if rng.random() < 0.7 else 30_000)
    sd = float(rng.choice([1, 12, 0.003, 4500]))
    delta1 = float(f"{sd * np.sqrt(25 / (n * stages)):.3g}")
    weights = rng.choice([0, 1, 1, 1, 5], 3).tolist()
    return {
        "arms": int(rng.integers(1, most_arms + 1)),
        "stages": stages,
        "alpha": float(rng.choice([0.001, 0.3, 0.025, 0.05, log_uniform(rng, 0.001, 0.3)])),
        "power": float(rng.choice([0.5, 0.995, 0.8, 0.9, round(rng.uniform(0.5, 0.995), 2)])),
        "delta1": delta1,
        "delta0": float(f"{delta1 * rng.choice([-1, 0, 0, 0.3, 0.6, 0.95]):.4g}"),
        "sd": sd,
        "stopping": str(rng.choice(["simultaneous", "separate"])),
        "weights": weights if any(weights) else [1, 1, 1],
    }


def option_inputs(rng, most_arms=6, most_stages=5):
    """A trial with a random combination of options."""
    inputs = plain_inputs(rng, most_arms, most_stages)
    stages = inputs["stages"]

    def some_interims():
        return [j for j in range(1, stages) if rng.random() < 0.2]

    inputs |= {
        "statistic": pick(rng, "t", "t", "t", "quantile", "z"),
        "efficacy": pick(rng, "optimal", "optimal", *EFFICACY),
        "futility": pick(rng, "optimal", "optimal", "triangular", "none", 0.0, -0.5),
        "efficacy_off": some_interims(),
        "futility_off": some_interims(),
        "non_binding": pick(rng, False, False, True),
        "power_type": pick(rng, "pairwise", "pairwise", "best", "any", "all"),
        "control_ratio": pick(rng, 1, 1, 2, 0.5, "sqrt", "optimal"),
        "stage_sizes": pick(rng, None, rng.choice([1, 1.5, 2, 4], stages).tolist()),
    }
    if inputs["efficacy"] == "spend-user":
        inputs["alpha_spending"] = [
            inputs["alpha"] * (j / stages) ** 2 for j in range(1, stages + 1)
        ]
    return inputs


def non_binding_inputs(rng, most_arms=8, most_stages=5):
    """A t design with a few patients a group, where a dropped arm's degrees of freedom matter."""
    stages, n = int(rng.integers(2, most_stages + 1)), log_uniform(rng, 1.8, 12)
    return {
        "arms": int(rng.integers(2, most_arms + 1)),
        "stages": stages,
        "alpha": float(rng.choice([0.005, 0.01, 0.025, 0.05])),
        "delta1": round(np.sqrt(30 / (n * stages)), 2),
        "stopping": str(rng.choice(["simultaneous", "separate"])),
        "efficacy": str(rng.choice(["optimal", "optimal", "obf", "spend-obf", "none"])),
        "futility": ["optimal", "triangular", 0.0, 0.5][rng.integers(4)],
        "statistic": str(rng.choice(["t", "t", "t", "quantile"])),
        "non_binding": True,
    }


def ordinary_inputs(rng, most_arms=8, most_stages=5):
    """What most users ask for."""
    delta1 = log_uniform(rng, 0.2, 1)
    return {
        "arms": int(rng.integers(1, most_arms + 1)),
        "stages": int(rng.integers(1, most_stages + 1)),
        "alpha": pick(rng, 0.025, 0.05),
        "power": pick(rng, 0.8, 0.9),
        "delta1": delta1,
        "delta0": pick(rng, 0, round(0.3 * delta1, 3)),
        "stopping": pick(rng, "simultaneous", "separate"),
        "efficacy": pick(rng, "optimal", "optimal", "obf", "spend-obf"),
        "futility": pick(rng, "optimal", "optimal", "triangular", 0.0),
        "non_binding": pick(rng, False, False, False, True),
        "control_ratio": pick(rng, 1, 1, "sqrt", "optimal"),
    }


def tiny_inputs(rng, most_arms=6, most_stages=4):
    """Five patients a group or fewer, where rounding and the t distribution matter most."""
    stages = int(rng.integers(2, most_stages + 1))
    delta1 = round(np.sqrt(22 / (rng.uniform(1.6, 3.8) * stages)), 2)
    return ordinary_inputs(rng, most_arms) | {
        "stages": stages,
        "delta1": delta1,
        "delta0": pick(rng, 0, round(0.3 * delta1, 3)),
        "efficacy": "optimal",
        "futility": "optimal",
        "control_ratio": pick(rng, 1, 1, 2, "sqrt"),
    }


def unknown_sd_inputs(rng, most_arms=5, most_stages=4):
    """A pilot, a baseline, both, or Welch's test, with the earlier options and few patients."""
    inputs = option_inputs(rng, most_arms, most_stages)
    n, sd = log_uniform(rng, 3, 25), inputs["sd"]
    delta1 = float(f"{sd * np.sqrt(22 / (n * inputs['stages'])):.3g}")
    inputs |= {"statistic": "t", "delta1": delta1, "delta0": delta1 * pick(rng, 0, 0, 0.25)}
    inputs |= {"alpha": pick(rng, 0.01, 0.025, 0.05), "power": pick(rng, 0.8, 0.9)}
    if "alpha_spending" in inputs:
        inputs |= {"efficacy": "spend-power", "alpha_spending": None}
    ends = [sd * pick(rng, 0.6, 0.8, 1), sd * pick(rng, 1.2, 1.5, 2)]
    pilot = {"sd_range": ends, "pilot": pick(rng, 4, 4, 8, None)}
    baseline = {"baseline_correlation": pick(rng, 0.2, 0.5, 0.8)}
    welch = {"statistic": "welch", "sd_ratio": pick(rng, 1.5, 2, 4)}
    welch["treatment_sd"] = pick(rng, None, 0.7 * sd, 1.4 * sd)
    return inputs | pick(rng, pilot, pilot, baseline, pilot | baseline, welch)


def protocol_inputs(rng, most_arms=5, most_stages=4):
    """Old and new options at random, with few patients as often as not."""
    inputs = unknown_sd_inputs(rng, most_arms, most_stages)
    if rng.random() < 0.7:
        inputs = {name: value for name, value in inputs.items() if name not in UNKNOWN_SD}
        inputs["statistic"] = pick(rng, "t", "t", "t", "z", "quantile")
    arms, interims, gap = inputs["arms"], inputs["stages"] - 1, inputs["delta1"]
    margin = {"margin": gap, "delta1": 0, "delta0": inputs["delta0"] - gap}
    inputs |= pick(rng, {}, {"sides": 2}, margin)
    if interims and arms > 1 and rng.random() < 0.5:
        inputs["keep"] = sorted(rng.integers(1, arms, interims).tolist(), reverse=True)
        inputs |= pick(rng, {}, {}, {"efficacy": "none", "futility": "none"})
    each = {
        "futility": "optimal",
        "futility_bounds": np.linspace(-0.5, 0.6, interims).round(1).tolist(),
    }
    spending = {"futility": pick(rng, "spend-obf", "spend-pocock", "spend-hsd", "spend-power")}
    inputs |= pick(rng, {}, {}, each, spending) if interims else {}
    calendar = {
        "recruitment_rate": pick(rng, 2, 10),
        "delay": pick(rng, 0, 1, 6),
        "dropout": pick(rng, 0, 0.1),
    }
    return inputs | pick(rng, {}, calendar)


def binary_inputs(rng, most_arms=4, most_stages=3):
    """Rare to common events, groups from a handful to thousands, and any option that is allowed."""
    inputs = protocol_inputs(rng, most_arms, most_stages)
    inputs = {k: v for k, v in inputs.items() if k not in (*UNKNOWN_SD, "sd", "statistic")}
    rate, lower = pick(rng, 0.02, 0.95, 0.1, 0.5, log_uniform(rng, 0.03, 0.9)), rng.random() < 0.4
    good, n = 1 - rate if lower else rate, log_uniform(rng, 5, 6000) * inputs["stages"]
    angle, gap = np.arcsin(good**0.5), np.sqrt(5.5 / n)
    gain = float(f"{min(np.sin(min(angle + gap, 1.5)) ** 2 - good, 0.95 * (1 - good)):.2g}")
    margin = float(f"{good - np.sin(max(angle - gap, 0.05)) ** 2:.2g}")
    effects = {"delta1": 0, "margin": margin} if "margin" in inputs else {"delta1": gain}
    effects["delta0"] = pick(rng, None, None if "margin" in inputs else round(gain / 4, 4))
    ratio = pick(rng, 0.5, 1, 1, 2, 3, "optimal")
    binary = {"outcome_type": "binary", "control_rate": rate, "lower_is_better": lower}
    return inputs | effects | binary | {"control_ratio": ratio}


UNKNOWN_SD = ("sd_range", "pilot", "baseline_correlation", "sd_ratio", "treatment_sd")
KINDS = {
    "plain": plain_inputs,
    "options": option_inputs,
    "non-binding": non_binding_inputs,
    "ordinary": ordinary_inputs,
    "tiny": tiny_inputs,
    "unknown-sd": unknown_sd_inputs,
    "protocol": protocol_inputs,
    "binary": binary_inputs,
}


def spread_trial(number, kind="plain", **limits):
    rng = np.random.default_rng([2018, number, list(KINDS).index(kind)])
    while True:
        try:
            return Trial(**KINDS[kind](rng, **limits))
        except InputError:  # every bound switched off
            continue


def excesses(design, trials, seed=0):
    """How many standard errors the independent FWER is above α, and the power below its target."""
    trial = design.trial
    (fwer, power), alpha = independent.error_rates(design, trials, seed), trial.alpha / trial.sides
    return (
        (fwer - alpha) / independent.binomial_se(alpha, trials),
        (trial.power - power) / independent.binomial_se(trial.power, trials),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=120)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--kind", choices=KINDS, default="plain")
    parser.add_argument("--trials", type=int, default=200_000, help="for the independent check")
    parser.add_argument("--pages", action="store_true", help="also draw every page and report")
    arguments = parser.parse_args()
    rows = []
    for number in range(arguments.first, arguments.first + arguments.count):
        trial, start = spread_trial(number, arguments.kind), time.perf_counter()
        try:
            design = optimise(trial)
        except NoDesignError as error:
            print(number, "refused:", error, changed_inputs(trial), flush=True)
            continue
        seconds, own = time.perf_counter() - start, evaluate(design)
        assert own.holds_alpha
        assert own.power >= trial.power
        if arguments.pages:
            assert strong_control(design).passed
            rendering.everything(design)
        over, under = excesses(design, arguments.trials, seed=2 * number)
        rows.append((over, under, seconds, design.n_per_arm[0]))
        print(
            f"{number} K={trial.arms} J={trial.stages} n={design.n_per_arm[0]} {seconds:.1f}s "
            f"FWER {own.fwer:.5f}/{trial.alpha} ({over:+.1f} SE) "
            f"power {own.power:.4f}/{trial.power} ({under:+.1f} SE)",
            *design.notes,
            flush=True,
        )
    over, under, seconds, sizes = np.array(rows).T
    print(
        f"{len(rows)} of {arguments.count} designed, "
        f"n from {sizes.min():.0f} to {sizes.max():.0f}. "
        f"Worst FWER {over.max():+.1f} SE above α; "
        f"worst power {under.max():+.1f} SE below target. "
        f"Median {np.median(seconds):.1f} s, longest {seconds.max():.1f} s."
    )
    return int(max(over.max(), under.max()) > 4)


if __name__ == "__main__":
    sys.exit(main())
