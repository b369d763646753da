"""z designs against published designs, R packages and the multivariate normal."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mams_core import Trial, evaluate, optimise, simulate, single_stage_design, triangular_design
from mams_core.search.fast import unrounded
from mams_core.search.problem import Problem
from tests.examples import TAILOR, by_hand, numbers, reference


@pytest.mark.parametrize(
    ("changes", "n"),
    [
        ({}, 44),
        ({"stopping": "separate"}, 43),
        ({"delta1": 1, "delta0": 0}, 13),
        ({"power_type": "best"}, 47),
    ],
)
def test_the_papers_triangular_design(changes, n):
    design = triangular_design(replace(TAILOR, **changes))
    assert (design.futility, design.efficacy) == ((0.777, 2.197), (2.330, 2.197))
    assert design.n_per_arm == (n, n)
    assert evaluate(design).holds_alpha


def test_a_z_design_has_no_simulation_noise_and_never_passes_alpha():
    trial = replace(TAILOR, statistic="z", efficacy="triangular", futility="triangular")
    first, second = (evaluate(optimise(replace(trial, seed=seed))) for seed in (1, 2))
    assert first == second
    assert first.fwer_se == first.replicates == 0
    assert 0.0499 < first.fwer <= 0.05


def test_one_arm_and_one_stage_is_the_textbook_formula():
    design = single_stage_design(Trial(arms=1, stages=3, alpha=0.025, power=0.8, delta1=5, sd=12))
    assert design.efficacy == (1.96,)
    assert design.n_per_arm == (np.ceil(2 * (12 / 5 * (1.959964 + 0.841621)) ** 2),)


@pytest.mark.parametrize("row", reference("r_mams"), ids=lambda row: "-".join(row.values())[:70])
def test_r_mams(row):
    trial = Trial(
        **{
            name: float(row[name])
            for name in (
                "arms",
                "stages",
                "alpha",
                "power",
                "delta1",
                "delta0",
                "sd",
                "control_ratio",
            )
        },
        stopping=row["stopping"],
        power_type=row["power_type"],
        statistic="z",
        efficacy=row["efficacy_shape"],
        futility=0 if row["futility_shape"] == "0" else row["futility_shape"],
        stage_sizes=numbers(row["stage_sizes"]),
    )
    design = optimise(trial)
    assert design.efficacy == pytest.approx(numbers(row["efficacy"]), abs=0.003)
    assert design.futility == pytest.approx(numbers(row["futility"]), abs=0.003)
    if design.n_per_arm[0] != int(row["n"]):
        assert abs(design.n_per_arm[0] - int(row["n"])) == 1
        theirs = optimise(replace(trial, n=min(int(row["n"]), design.n_per_arm[0])))
        assert evaluate(theirs).power == pytest.approx(trial.power, abs=0.001)
    else:
        assert design.max_n == int(row["max_n"])


@pytest.mark.parametrize("row", reference("r_rpact"), ids=lambda row: "-".join(row.values())[:50])
def test_r_rpact(row):
    sizes = np.diff(numbers(row["information"]), prepend=0).round(4)
    trial = Trial(
        arms=1,
        stages=len(sizes),
        alpha=0.025,
        delta1=0.5,
        statistic="z",
        efficacy=row["efficacy_shape"],
        efficacy_parameter=float(row["parameter"]) if row["parameter"] else None,
        futility=0 if row["binding_futility"] else "none",
        stage_sizes=sizes,
        n=30,
    )
    assert unrounded(Problem.of(trial)).point.plan.efficacy == pytest.approx(
        numbers(row["efficacy"]), abs=1e-4
    )


@pytest.mark.parametrize(
    ("arms", "n", "n_control"),
    [
        (3, (10, 10), (10, 10)),
        (2, (19, 1), (10, 1)),
        (4, (5, 9), (1, 2)),
        (2, (4, 4, 4, 4, 4), (9, 4, 9, 4, 9)),
    ],
)
def test_the_fwer_without_futility_is_a_multivariate_normal_probability(arms, n, n_control):
    bounds = np.linspace(3, 2.2, len(n))
    futility = (None,) * (len(n) - 1) + (2.2,)
    figures = evaluate(by_hand(n, futility, bounds, n_control, arms=arms, statistic="z"))
    shared, own = (1 / np.maximum.outer(np.cumsum(x), np.cumsum(x)) for x in (n_control, n))
    covariance = np.kron(shared, np.ones((arms, arms))) + np.kron(own, np.eye(arms))
    limits = np.repeat(bounds, arms) * np.sqrt(np.diag(covariance))
    below = stats.multivariate_normal.cdf(limits, cov=covariance, abseps=5e-6, releps=0, rng=1)
    assert figures.fwer == pytest.approx(1 - below, abs=1.5e-5 + 4 * figures.fwer_se)


@pytest.mark.parametrize("stopping", ["simultaneous", "separate"])
def test_integration_and_simulation_agree_at_the_largest_size(stopping):
    futility, efficacy = np.linspace(-1, 2.5, 10), np.linspace(4.5, 2.5, 10)
    design = by_hand(9, futility, efficacy, arms=12, statistic="z", stopping=stopping)
    figures = evaluate(design)
    null, alt = simulate(design, [0] * 12), simulate(design, [0.545] + [0.178] * 11)
    assert figures.fwer == pytest.approx(null.fwer, abs=4 * np.hypot(null.fwer_se, figures.fwer_se))
    assert figures.power == pytest.approx(alt.reject[0], abs=4 * alt.reject_se[0])
    assert figures.ess_null == pytest.approx(null.ess, abs=4 * null.ess_se)
    assert figures.ess_alt == pytest.approx(alt.ess, abs=4 * alt.ess_se)


@pytest.mark.parametrize("stages", [1, 2])
def test_a_tiny_control_group_makes_the_arms_move_as_one(stages):
    futility, efficacy = (None, 2)[-stages:], (None, 2)[-stages:]
    design = by_hand(1_000_000, futility, efficacy, n_control=(1,) * stages, statistic="z")
    assert evaluate(design).fwer == pytest.approx(stats.norm.sf(2), abs=2e-4)
