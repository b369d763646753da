"""The simulator against closed forms and the independent patient-level simulator."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mams_core import InputError, evaluate, simulate
from mams_core.engine import compiling, draws, kernels
from tests import independent
from tests.examples import by_hand, paper_design
from tests.independent import agrees

CASES = {
    "TAILoR": (paper_design(), (0.545, 0.178, 0), None),
    "n = 2, arms dropped": (
        by_hand(2, (0.2, 0.9, 2.2), (4, 3, 2.2), stopping="separate"), (1.5, 0, -0.5), None),
    "n = 2, quantile": (
        by_hand(2, (0, 0.8, 2), (2.6, None, 2), statistic="quantile", arms=4), (1, 0, 0, 0.4), 2),
    "one control patient, later stages of one": (
        by_hand((2, 1, 1), (None, 0.5, 2), (6, 3, 2), n_control=(1, 1, 3), arms=2), (2, 0), None),
    "z with the wrong SD": (by_hand(9, (0.7, 2.2), (2.3, 2.2), statistic="z"), (1, 0, 0), 1.6),
    "unequal sizes, more stages than arms": (
        by_hand((3, 9, 2, 5), (-0.5, 0.5, 1, 2), (4, 3, 2.5, 2), n_control=(7, 4, 4, 11), arms=2,
                stopping="separate", sd=12), (9, 0), None),
    "unequal SDs": (by_hand(5, (0.3, 2.1), (3, 2.1)), (1, 0, 0), (0.7, 2, 1, 1.4)),
}  # fmt: skip


@pytest.mark.parametrize(("design", "effects", "sd"), CASES.values(), ids=CASES)
def test_every_figure_agrees_with_the_independent_simulator(design, effects, sd):
    ours = simulate(design, effects, sd=sd, replicates=1 << 19)
    theirs = independent.run(design, effects, 150_000, sd=sd)
    rejected = theirs.rejected_at > 0
    assert agrees(ours.fwer, theirs.false_rejection, ours.fwer_se)
    assert agrees(ours.ess, theirs.size, ours.ess_se)
    assert agrees(ours.reject_any.value, rejected.any(axis=1), ours.reject_any.se)
    assert agrees(ours.reject_all.value, rejected.all(axis=1), ours.reject_all.se)
    assert ours.size_sd == pytest.approx(theirs.size.std(), rel=0.02)
    assert set(theirs.size) <= set(ours.sizes)
    for size, chance, se in zip(
        ours.sizes, ours.size_probabilities, ours.size_probabilities_se, strict=True
    ):
        assert agrees(chance, theirs.size == size, se)
    for j in range(design.trial.stages):
        ended = theirs.last_stage == j + 1
        assert agrees(ours.stop[j], ended, ours.stop_se[j])
        assert agrees(ours.stop_with_rejection[j], ended & rejected.any(axis=1))
        for k in range(design.trial.arms):
            assert agrees(ours.reject_by_stage[k][j], theirs.rejected_at[:, k] == j + 1)
            assert agrees(ours.drop_by_stage[k][j], theirs.dropped_at[:, k] == j + 1)
    for k, effect in enumerate(effects):
        assert agrees(ours.reject[k], rejected[:, k], ours.reject_se[k])
        assert agrees(ours.bias[k], theirs.estimate[rejected[:, k], k] - effect, ours.bias_se[k])


@pytest.mark.parametrize("statistic", ["t", "z", "quantile"])
@pytest.mark.parametrize("stopping", ["simultaneous", "separate"])
def test_evaluate_agrees_with_the_independent_simulator(statistic, stopping):
    design = by_hand(
        (4, 3, 6), (0, 0.9, 2.1), (3.1, 2.6, 2.1), n_control=(7, 4, 9),
        statistic=statistic, stopping=stopping, delta1=1.1, delta0=0.5,
    )  # fmt: skip
    ours = evaluate(design)
    null = independent.run(design, (0, 0, 0), seed=1)
    ignored = independent.run(design, (0, 0, 0), seed=2, follow_futility=False)
    one, every = (independent.run(design, (1.1, rest, rest), seed=3) for rest in (0.5, 1.1))
    assert agrees(ours.fwer, null.false_rejection)
    assert agrees(ours.fwer_futility_ignored.value, ignored.false_rejection)
    assert agrees(ours.ess_null, null.size)
    assert agrees(ours.ess_alt, one.size)
    for kind, trials in {"pairwise": one, "best": one, "any": every, "all": every}.items():
        assert agrees(ours.powers[kind].value, trials.success(kind))
    for j, spent in enumerate(ours.alpha_spent, 1):
        assert agrees(spent.value, ((null.rejected_at > 0) & (null.rejected_at <= j)).any(axis=1))


@pytest.mark.parametrize(("arms", "n", "n_control"), [(3, 2, 2), (4, 10, 20), (2, 5000, 2500)])
def test_one_stage_is_dunnetts_test(arms, n, n_control):
    design = by_hand(n, (2.2,), (2.2,), n_control=(n_control,), arms=arms)
    correlation = n / (n + n_control)
    law = stats.multivariate_t(
        shape=correlation + (1 - correlation) * np.eye(arms), df=arms * n + n_control - arms - 1
    )
    exact = 1 - law.cdf([2.2] * arms, maxpts=500_000, random_state=1)
    for figures in (evaluate(design), simulate(design, [0] * arms, replicates=1 << 22)):
        assert figures.fwer == pytest.approx(exact, abs=4 * figures.fwer_se + 2e-5)


@pytest.mark.parametrize(
    ("n", "n_control", "bound"), [(2, 1, 12), (2, 2, 22), (7, 7, 1.8), (100_000, 100_000, 2)]
)
def test_one_arm_and_one_stage_is_the_non_central_t(n, n_control, bound):
    error, df = np.sqrt(1 / n + 1 / n_control), n + n_control - 2
    design = by_hand(
        n,
        (bound,),
        (bound,),
        n_control=(n_control,),
        arms=1,
        sd=12,
        delta1=12 * bound * error,
        delta0=0,
    )
    figures = evaluate(design)
    null, run = (simulate(design, [e], replicates=1 << 22) for e in (0, design.trial.delta1))
    assert null.fwer == pytest.approx(stats.t.sf(bound, df), abs=4 * null.fwer_se + 2e-6)
    assert run.reject[0] == pytest.approx(figures.power, abs=4 * run.reject_se[0] + 2e-5)
    assert figures.fwer == pytest.approx(stats.t.sf(bound, df), abs=4 * figures.fwer_se + 2e-6)
    assert figures.power == pytest.approx(
        stats.nct.sf(bound, df, bound), abs=4 * figures.power_se + 2e-5
    )


def test_quantile_substitution_is_exact_for_one_arm_and_one_stage():
    design = by_hand(2, (1.96,), (1.96,), arms=1, statistic="quantile")
    for figures in (evaluate(design), simulate(design, [0], replicates=1 << 22)):
        assert figures.fwer == pytest.approx(stats.norm.sf(1.96), abs=4 * figures.fwer_se + 2e-6)


@pytest.mark.parametrize("lower_is_better", [False, True])
@pytest.mark.parametrize("distribution", ["skewed", "heavy-tailed"])
def test_other_distributions_agree_with_the_independent_simulator(distribution, lower_is_better):
    design = by_hand(3, (0.3, 2), (3, 2), n_control=(9, 9), lower_is_better=lower_is_better)
    sign = -1 if lower_is_better else 1
    shapes = {
        "skewed": lambda rng, n: sign * (-np.log(rng.random(n)) - 1),
        "heavy-tailed": lambda rng, n: rng.standard_normal(n) / np.sqrt(rng.chisquare(5, n) / 3),
    }
    ours = simulate(design, (0.6, 0, 0), distribution=distribution, replicates=300_000)
    theirs = independent.run(design, (0.6, 0, 0), 200_000, shape=shapes[distribution])
    assert agrees(ours.fwer, theirs.false_rejection, ours.fwer_se)
    assert agrees(ours.reject[0], theirs.success("pairwise"), ours.reject_se[0])


def test_rejecting_a_false_null_is_never_an_error():
    run = simulate(paper_design(), (0.5, 1e-9, 0.2), replicates=10_000)
    assert run.reject_any.value > 0.5
    assert run.fwer == 0


@pytest.mark.parametrize("options", [{}, {"sd": (1, 2, 1, 1)}])
def test_the_seed_alone_fixes_the_numbers(monkeypatch, options):
    def run(threads, seed):
        monkeypatch.setenv("MAMS_THREADS", str(threads))
        return simulate(paper_design(), (0.5, 0, 0), replicates=100_001, seed=seed, **options)

    assert run(1, seed=5) == run(2, seed=5) == run(5, seed=5)
    assert run(1, seed=5).fwer != run(1, seed=6).fwer
    assert run(1, seed=5).replicates == 100_001


def test_standard_errors_match_the_spread_between_seeds():
    runs = [simulate(paper_design(), (0, 0, 0), replicates=40_000, seed=s) for s in range(150)]
    for name in ("fwer", "ess"):
        spread = np.std([getattr(run, name) for run in runs], ddof=1)
        claimed = np.mean([getattr(run, f"{name}_se") for run in runs])
        assert claimed == pytest.approx(spread, rel=0.2)  # 150 runs give the spread to 6%


@given(
    effects=st.tuples(*[st.floats(-3, 3)] * 3),
    scale=st.sampled_from([1e-6, 0.25, 12, 1e9]),
    stopping=st.sampled_from(["simultaneous", "separate"]),
)
def test_chances_add_up_and_units_do_not_matter(effects, scale, stopping):
    effects = [round(effect, 3) for effect in effects]
    run = simulate(paper_design(stopping=stopping), effects, replicates=2000)
    assert sum(run.stop) == pytest.approx(1)
    assert np.dot(run.sizes, run.size_probabilities) == pytest.approx(run.ess)
    assert run.fwer <= run.reject_any.value == pytest.approx(sum(run.stop_with_rejection))
    assert 164 <= run.size_quantile(0.05) <= run.size_quantile(0.95) <= 328
    if stopping == "separate":
        assert np.sum(run.reject_by_stage) + np.sum(run.drop_by_stage) == pytest.approx(3)
    rescaled = paper_design(stopping=stopping, sd=scale)
    assert simulate(rescaled, [scale * e for e in effects], replicates=2000).reject == run.reject


@pytest.mark.parametrize(
    ("field", "arguments"),
    [
        ("effects", {"effects": (1, 2)}),
        ("effects", {"effects": (1, 2, np.nan)}),
        ("sd", {"sd": 0}),
        ("sd", {"sd": (1, 1)}),
        ("replicates", {"replicates": 10**12}),
        ("distribution", {"distribution": "cauchy"}),
        ("distribution", {"distribution": "skewed", "replicates": 10**8}),
    ],
)
def test_bad_arguments_are_named(field, arguments):
    with pytest.raises(InputError, match=rf"\[{field}\]"):
        simulate(paper_design(), **{"effects": (0, 0, 0)} | arguments)


def test_the_stored_direction_numbers_are_scipys():
    ours = draws.directions()
    points = stats.qmc.Sobol(len(ours), scramble=False, bits=32).random_base2(ours.shape[1])
    assert len(ours) == 10 * (12 + 2)
    assert (ours == points[(2 << np.arange(ours.shape[1])) - 1].T * 2.0**32).all()


def test_normal_scores_are_accurate_to_the_far_tails():
    words = np.geomspace(1, 2**31, kernels.BLOCK).astype(np.uint32) - 1
    words = np.array([words, ~words])
    scores = np.empty(words.shape, np.float32)
    kernels.draw(np.zeros((2, draws.SEQUENCE_BITS), np.uint32), words, 0, scores)
    assert scores == pytest.approx(stats.norm.ppf((words + 0.5) / 2**32), abs=5e-6)


def test_a_scramble_keeps_one_point_in_every_interval():
    scores = draws.normal_points(140, 1024, draws.stream("test"))
    assert (
        np.abs(np.sort(stats.norm.cdf(scores), axis=1) * 1024 - np.arange(1024) - 0.5).max() < 0.501
    )


def test_a_bound_that_is_off_stays_off_however_wrong_the_assumed_sd():
    design = by_hand(9, (None, 2), (None, 2), statistic="z")
    assert simulate(design, (0, 0, 0), sd=1e60, replicates=1000).stop == (0, 1)


def test_a_kernel_still_compiles_where_it_cannot_be_cached():
    without_a_file = eval("lambda x: x + 1")
    assert compiling.compiled(without_a_file)(1) == 2
