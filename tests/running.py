"""Data for analyses in the tests, and whole trials simulated and judged by their analyses.

    python -m tests.running [--patterns 30] [--trials 200000]

Exits 1 if an FWER is over four standard errors from α, or the limits or estimates fall short.
"""

import argparse
import sys
from dataclasses import replace
from functools import cache

import numpy as np

from mams_core import optimise
from mams_core.analysis.analysing import analyse_summaries
from mams_core.analysis.bounds import Spending
from mams_core.analysis.estimates import less_bias
from mams_core.analysis.fits import fit
from mams_core.analysis.inference import confidence_limits
from mams_core.analysis.levels import plan_for
from mams_core.engine.plan import Plan
from mams_core.model.conduct import Conduct
from mams_core.model.observed import Observed
from tests import independent
from tests.examples import TAILOR
from tests.spread import log_uniform, pick


def summaries(n, mean, sd=1.0):
    """Each is (stages, groups), control first, or spreads to that."""
    n = np.array(n, int)
    mean, sd = (np.broadcast_to(np.array(values, float), n.shape) for values in (mean, sd))
    labels = ("Control", *(f"Treatment {k}" for k in range(1, n.shape[1])))
    return Observed(labels, n, mean * (n > 0), np.maximum(n - 1, 0) * sd**2, 0 * n)


def analysed(design, n, mean, sd=1.0, **conduct):
    return analyse_summaries(design, summaries(n, mean, sd), Conduct(**conduct))


def pattern(number):
    """A design, and sizes by stage and group that are up to 40% off its plan."""
    rng = np.random.default_rng([12, number])
    stages, n = pick(rng, 2, 2, 3), log_uniform(rng, 3, 40)
    options = pick(rng, {}, {}, {}, {"statistic": "z"}, {"baseline_correlation": 0.5})
    trial = replace(
        TAILOR,
        arms=int(rng.integers(1, 6 - stages)),
        stages=stages,
        alpha=pick(rng, 0.025, 0.05),
        delta1=round(np.sqrt(24 / (n * stages)), 2),
        delta0=0,
        efficacy=pick(rng, "optimal", "obf", "spend-obf", "spend-pocock"),
        futility=pick(rng, "optimal", 0.0, "none"),
        **options,
    )
    design = optimise(trial)
    planned = Plan.of(design).sizes
    return design, np.maximum(np.round(planned * rng.uniform(0.6, 1.4, planned.shape)), 2)


def judged_fwer(design, sizes, trials, seed=0):
    """Each trial gets the bounds that its own analyses would give it, from the arms still in."""
    trial, spending = design.trial, Spending(design)

    @cache
    def bounds(history):
        """`history` has, for each stage so far, the arms that were in as the bits of a number."""
        masks = (np.array(history)[:, None] >> np.arange(trial.arms)) & 1 > 0
        seen = sizes[: len(history)].copy()
        for row, mask in zip(seen, masks, strict=True):
            row[1:][~mask] = np.round(row[1:][mask].mean())
        used = [bounds(history[:j])[0] for j in range(1, len(history))]
        last = len(history) == trial.stages or spending.fraction(seen) >= 1
        return spending.bound(seen, used, last).efficacy, last

    data = independent.Data(design, [0] * (trial.arms + 1), trial.sd, trials, seed)
    inside, erred, codes = np.ones((trials, trial.arms), bool), np.zeros(trials, bool), []
    for row, futility in zip(sizes.astype(int), design.futility, strict=True):
        for group, recruits in enumerate([inside.any(axis=1), *inside.T]):
            data.recruit(group, recruits * row[group])
        codes.append(inside @ (1 << np.arange(trial.arms)))
        histories, which = np.unique(codes, axis=1, return_inverse=True)
        found = [bounds(tuple(h)) if h[-1] else (np.inf, True) for h in histories.T.tolist()]
        upper, last = np.array(found)[which.ravel()].T
        difference, error, _ = data.tests()
        erred |= (inside & (difference / error >= upper[:, None])).any(axis=1)
        inside &= difference / error >= (-np.inf if futility is None else futility)
        inside[erred | (last > 0)] = False
    return erred.mean()


def finished_trials(design, effects, trials, seed=0):
    """For each trial of the planned sizes: its fits, and the arms that were in at each."""
    trial, rng, sizes = design.trial, np.random.default_rng(seed), Plan.of(design).sizes
    for _ in range(trials):
        means = rng.normal([0, *effects], trial.sd / np.sqrt(sizes))
        sds = trial.sd * np.sqrt(rng.chisquare(sizes - 1) / (sizes - 1))
        n, inside, looks = sizes.copy(), np.ones(trial.arms, bool), []
        for j, (low, high) in enumerate(zip(design.futility, design.efficacy, strict=True)):
            n[j, 1:] *= inside
            looks.append((fit(trial, summaries(n, means, sds), j + 1), inside))
            t = looks[-1][0].statistics()
            won = inside & (t >= high)
            inside = inside & ~won & (t >= low)
            if not inside.any() or (won.any() and trial.stopping == "simultaneous"):
                break
        yield looks


def coverage(design, effects, trials):
    """The shares of trials in which every lower limit, and every upper one, is always right."""
    covered = np.ones((2, trials), bool)
    for number, looks in enumerate(finished_trials(design, effects, trials)):
        for j, (_, inside) in enumerate(looks):
            limits = confidence_limits(design, [f for f, _ in looks[: j + 1]], design.efficacy[j])
            covered[0, number] &= (limits.lower <= effects)[inside].all()
            covered[1, number] &= (limits.upper >= effects)[inside].all()
    return covered.mean(axis=1)


def errors_of_the_best(design, effects, trials):
    """Of the plain and the adjusted estimate for the arm that looks best: (2, trials)."""
    plan, errors = plan_for(design, Plan.of(design).sizes, design.efficacy), []
    for looks in finished_trials(design, effects, trials):
        plain = np.zeros(len(effects))
        for found, inside in looks:
            plain[inside] = found.benefits[inside]
        best = plain.argmax()
        errors.append(
            np.array([plain, less_bias(plan, looks[-1][0], plain)])[:, best] - effects[best]
        )
    return np.array(errors).T


EFFECTS = [(0, 0, 0), (0.545, 0.178, 0.178), (0.3, 0.3, 0.3), (0.6, 0.2, -0.3)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patterns", type=int, default=30)
    parser.add_argument("--trials", type=int, default=200_000)
    arguments, gaps = parser.parse_args(), []
    for number in range(arguments.patterns):
        design, sizes = pattern(number)
        alpha, fwer = design.trial.alpha, judged_fwer(design, sizes, arguments.trials, number)
        gaps.append((fwer - alpha) / independent.binomial_se(alpha, arguments.trials))
        print(
            f"{number} n={design.n_per_arm[0]} FWER {fwer:.4f}/{alpha} ({gaps[-1]:+.1f} SE)",
            flush=True,
        )
    tailor, sound = optimise(TAILOR), max(map(abs, gaps), default=0) < 4
    for effects in EFFECTS:
        shares = coverage(tailor, effects, arguments.trials // 10)
        sound &= shares.min() > 0.95 - 4 * independent.binomial_se(0.95, arguments.trials // 10)
        print(f"Effects {effects}: lower limits cover {shares[0]:.3f}, upper {shares[1]:.3f}")
    for effects in EFFECTS[:2]:
        errors = errors_of_the_best(tailor, effects, arguments.trials // 50)
        bias, rmse = errors.mean(axis=1), np.sqrt(np.square(errors).mean(axis=1))
        sound &= abs(bias[1]) <= abs(bias[0]) / 2
        print(f"Effects {effects}: plain, adjusted bias {bias.round(3)}; RMSE {rmse.round(3)}")
    return int(not sound)


if __name__ == "__main__":
    sys.exit(main())
