"""One stage gives the textbook answer: the non-central t, and Dunnett's critical value."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import mams_core as mams
from mams_core.present import protocol
from tests import independent
from tests.examples import TAILOR, by_hand


def dunnett_tail(bound, arms, n, n_control):
    """Dunnett's (1955) double integral, over the control mean and then the SD."""
    df, scores = n_control + arms * (n - 1) - 1, np.linspace(-9, 9, 181)

    def given(quantile):
        sd = np.sqrt(stats.chi2.ppf(quantile, df) / df)
        limits = bound * sd[:, None] * np.sqrt(1 + n / n_control) + scores * np.sqrt(n / n_control)
        return (1 - special.ndtr(limits) ** arms) @ stats.norm.pdf(scores) * 0.1

    middle = np.linspace(-7, 7, 141)
    return integrate.trapezoid(given(stats.norm.cdf(middle)) * stats.norm.pdf(middle), middle)


def textbook_power(trial, n):
    n_control = np.ceil(trial.control_ratio * n)
    df = n_control + trial.arms * (n - 1) - 1
    bound = stats.t.isf(trial.alpha, df)
    if trial.arms > 1:
        bound = optimize.brentq(
            lambda b: dunnett_tail(b, trial.arms, n, n_control) - trial.alpha, bound, 4 * bound
        )
    return stats.nct.sf(bound, df, trial.delta1 / np.sqrt(1 / n + 1 / n_control))


def test_the_first_thing_a_statistician_checks():
    trial = mams.Trial(arms=1, stages=1, power=0.8, delta1=0.4)
    design = mams.optimise(trial)
    assert (design.n_per_arm, design.efficacy) == ((78,), (1.655,))
    figures = mams.evaluate(mams.optimise(replace(trial, n=78)))
    assert figures.reaches_power
    assert (figures.fwer_se, figures.power_se, figures.replicates) == (0, 0, 0)
    assert figures.fwer == pytest.approx(stats.t.sf(1.655, 154), abs=1e-9)
    assert not mams.evaluate(mams.optimise(replace(trial, n=77))).reaches_power


@pytest.mark.slow
def test_200_sizes_are_the_exact_ones():
    rng, longer_bounds = np.random.default_rng(1955), 0
    for number in range(200):
        trial = mams.Trial(
            arms=int(rng.integers(2, 13)) if number % 3 == 0 else 1,
            stages=1,
            alpha=rng.choice([0.001, 0.01, 0.025, 0.05, 0.2]),
            power=rng.choice([0.6, 0.8, 0.9, 0.99]),
            delta1=round(np.exp(rng.uniform(np.log(0.05), np.log(2))), 3),
            control_ratio=rng.choice([1, 1, 2, 0.5]),
        )
        design = mams.optimise(trial)
        (n,), (bound,) = design.n_per_arm, design.efficacy
        assert textbook_power(trial, n) >= trial.power, trial
        assert n == 2 or textbook_power(trial, n - 1) < trial.power, trial
        figures = mams.evaluate(design)
        assert figures.fwer <= trial.alpha
        assert figures.power >= trial.power
        longer_bounds += round(bound, 3) != bound
    assert 0 < longer_bounds < 60


@pytest.mark.parametrize("statistic", ["t", "z", "quantile"])
@pytest.mark.parametrize(("n", "n_control"), [(2, 1), (5, 40), (3, 3)])
def test_every_kind_of_power_agrees_with_the_independent_simulator(statistic, n, n_control):
    design = by_hand(n, (2.1,), (2.1,), (n_control,), statistic=statistic, delta1=2, delta0=1.5)
    ours = mams.evaluate(design)
    null, one, every = (independent.run(design, e) for e in ([0] * 3, [2, 1.5, 1.5], [2] * 3))
    assert independent.agrees(ours.fwer, null.false_rejection)
    for kind, trials in {"pairwise": one, "best": one, "any": every, "all": every}.items():
        assert independent.agrees(ours.powers[kind].value, trials.success(kind))


@pytest.mark.parametrize(("n", "n_control", "bound"), [(2, 1, 318), (2, 10**8, 2), (10**6, 1, 3)])
def test_the_quadrature_holds_at_the_extremes(n, n_control, bound):
    error, df = np.sqrt(1 / n + 1 / n_control), n + n_control - 2
    design = by_hand(n, (bound,), (bound,), (n_control,), arms=1, delta1=bound * error)
    figures = mams.evaluate(design)
    assert figures.fwer == pytest.approx(stats.t.sf(bound, df), abs=1e-8)
    assert figures.power == pytest.approx(stats.nct.sf(bound, df, bound), abs=1e-7)


@pytest.mark.parametrize(("arms", "delta1"), [(1, 1.1), (3, 1), (6, 1.6)])
def test_the_optimised_ratio_gives_the_smallest_total(arms, delta1):
    trial = mams.Trial(arms=arms, stages=1, delta1=delta1, control_ratio="optimal")
    design = mams.optimise(trial)
    assert mams.evaluate(design).power >= 0.9
    for n in range(design.n_per_arm[0] - 4, design.n_per_arm[0] + 4):
        ratio = (design.max_n - 1 - arms * n - 1e-6) / n
        assert ratio < 0.1 or textbook_power(replace(trial, control_ratio=ratio), n) < 0.9


def test_limits_and_recalibration():
    trial = replace(TAILOR, stages=1)
    for ratio in (1, "optimal"):
        with pytest.raises(mams.NoDesignError, match=r"cap of 250.*reaches about 0.8"):
            mams.optimise(replace(trial, max_total=250, control_ratio=ratio))
    with pytest.raises(mams.NoDesignError, match="100,000 patients"):
        mams.optimise(replace(trial, delta1=0.001, delta0=0))
    exact = mams.optimise(replace(trial, control_ratio=2))
    mended = mams.recalibrate(by_hand(10, (1.5,), (1.5,), (20,)))
    assert (mended.n_control, mended.efficacy) == (exact.n_control, exact.efficacy)
    assert mams.recalibrate(by_hand(500, (1.5,), (1.5,))).n_per_arm == (500,)


def test_the_yardstick_is_not_called_triangular():
    design = mams.optimise(replace(TAILOR, stages=1))
    assert "riangular" not in str(set(mams.sensitivity(design, [1])["label"]))
    assert "exact critical value" in protocol.provenance(design, mams.evaluate(design))
