from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import mams_core as mams
from mams_core.engine.scales import bounds_on_every_scale
from mams_core.studies.example import example_trial
from tests import independent
from tests.examples import TAILOR, by_hand, misprinted_design, paper_design
from tests.independent import agrees

TWO_ARM = by_hand(30, (1.7,), (1.7,), arms=1, delta1=8, delta0=0, sd=10)


def two_arm_power(sd):
    return stats.nct.sf(1.7, 58, 8 / sd * 15**0.5)


def test_the_papers_tables_are_reproduced():
    designs, figures = mams.paper_tables()
    assert len(figures) == 320
    ours, theirs = figures["recomputed"], figures["published"]
    rounding = figures["figure"].map({"fwer": 0.0001, "power": 0.0005})
    se = np.sqrt((ours * (1 - ours)).clip(0) / 100_000)
    assert ((ours - theirs).abs() <= (4 * se + rounding).fillna(0.005 * theirs)).all()
    assert figures["agrees"].all()
    optimal = designs[(designs["design"] == "optimal") & (designs["stopping"] == "simultaneous")]
    published, found = (
        optimal[optimal["source"] == s]["objective"].to_numpy() for s in ("published", "recomputed")
    )
    assert published == pytest.approx([258.98, 75.28], abs=0.05)
    assert (found < published).all()


def test_sensitivity_agrees_with_the_independent_simulator(framed):
    table = mams.sensitivity(framed, [36, 400]).set_index(["approach", "true_sd"])
    assert len(table) == 8
    triangular = mams.triangular_design(framed.trial)
    for approach, statistic in {"A1": "z", "A2": "t", "A3": "quantile", "A4": None}.items():
        design = (
            replace(triangular, trial=replace(triangular.trial, statistic=statistic))
            if statistic
            else framed
        )
        row = table.loc[approach, 20]
        null = independent.run(design, (0, 0), 40_000, sd=20, follow_futility=False)
        alt = independent.run(design, (5, -1.5), 40_000, sd=20)
        assert agrees(row["fwer"], null.false_rejection, row["fwer_se"])
        assert agrees(row["power"], alt.success("pairwise"), row["power_se"])
        assert agrees(row["ess_alt"], alt.size, row["ess_alt_se"])
    assert table.loc[("A4", 6), "fwer"] == mams.evaluate(framed).fwer


@pytest.mark.parametrize("power", [0.3, 0.8, 0.99])
def test_the_tolerable_sd_matches_the_non_central_t(power):
    exact = optimize.brentq(lambda sd: two_arm_power(sd) - power, 5, 100)
    assert mams.tolerable_sd(TWO_ARM, power).value == pytest.approx(exact, rel=0.002)


def test_the_tolerable_sd_at_its_extremes():
    assert mams.tolerable_sd(paper_design(statistic="z"), 0.2).value == np.inf
    assert np.isnan(mams.tolerable_sd(paper_design(delta1=1e-4, delta0=0), 0.9).value)


@pytest.mark.parametrize("df", [2, 10, 500])
def test_pilot_power_matches_direct_integration(df):
    variances = 100 * df / stats.chi2.ppf((np.arange(4000) + 0.5) / 4000, df)
    expected = mams.pilot_power(TWO_ARM, df)
    assert expected.value == pytest.approx(
        two_arm_power(variances**0.5).mean(), abs=4 * expected.se + 1e-4
    )


def test_robustness_agrees_with_the_independent_simulator():
    design = by_hand(6, (0.5, 2.1), (3, 2.1), n_control=(12, 12), delta1=1.2)
    table = mams.robustness(design, sds=(1, 3, 1, 0.5)).set_index("case")
    cases = {
        "SD 1.5 times as large on control": {"sd": (1.5, 1, 1, 1)},
        "SD 1.5 times as large on every treatment": {"sd": (1, 1.5, 1.5, 1.5)},
        "Your SDs": {"sd": (1, 3, 1, 0.5)},
        "Skewed (exponential, skewness 2)": {"shape": lambda rng, n: rng.gamma(1, 1, n) - 1},
    }
    for case, options in cases.items():
        row = table.loc[case]
        null, alt = (
            independent.run(design, e, **options) for e in ((0, 0, 0), (1.2, 0.178, 0.178))
        )
        assert agrees(row["fwer"], null.false_rejection, row["fwer_se"])
        assert agrees(row["power"], alt.success("pairwise"), row["power_se"])


def test_the_power_curve_agrees_with_the_independent_simulator():
    design = paper_design(stopping="separate")
    table = mams.power_curve(design, [0.3]).set_index("effective")
    for effective, rest in {"one": 0.178, "all": 0.3}.items():
        row, trials = table.loc[effective], independent.run(design, (0.3, rest, rest), 50_000)
        assert agrees(row["ess"], trials.size, row["ess_se"])
        for column, kind in {"first": "pairwise", "any": "any", "all": "all"}.items():
            assert agrees(row[f"reject_{column}"], trials.success(kind), row[f"reject_{column}_se"])


@pytest.mark.parametrize("stopping", ["simultaneous", "separate"])
def test_the_optimised_tailor_designs_pass_the_strong_control_check(stopping):
    check = mams.strong_control(mams.optimise(replace(TAILOR, stopping=stopping)))
    assert check.passed
    assert check.fwer == pytest.approx(0.05, abs=0.0004)
    searched = check.searched
    assert set(searched["true_nulls"]) == {1, 2, 3}
    assert set(searched["step"]) == {"grid", "refined", "shortlist", "worst"}
    assert searched["effect_3"].min() < -1 < 1 < searched["effect_3"].max()
    assert searched[searched["true_nulls"] == 1]["fwer"].max() < 0.025


def test_the_misprinted_design_fails_the_strong_control_check():
    check = mams.strong_control(misprinted_design())
    assert not check.passed
    assert check.fwer == pytest.approx(0.0586, abs=0.0003)


def test_strong_control_points_agree_with_the_independent_simulator():
    design = by_hand(3, (0.5, 2.1), (3, 2.1), stopping="separate", non_binding=True)
    searched = mams.strong_control(design).searched
    for row in searched[searched["step"] == "shortlist"].to_dict("records"):
        effects = [row[f"effect_{k}"] for k in (1, 2, 3)]
        lowered_by = np.nan_to_num(row.get("lowered_by", 0))
        way = independent.as_followed(design, row["futility"], lowered_by)
        trials = independent.run(way, effects)
        assert agrees(row["fwer"], trials.false_rejection, row["fwer_se"])


def test_weights_trade_the_maximum_against_the_average():
    table = mams.compare(mams.designs_by_weight(TAILOR))
    assert table["max_n"].is_monotonic_decreasing
    assert table["max_n"].nunique() >= 4
    average = table["ess_null"] + table["ess_alt"]
    assert average.iloc[0] < average.iloc[2] < average.iloc[-1]


def test_more_stages_save_patients_on_average():
    table = mams.compare(mams.designs_by_stages(replace(TAILOR, arms=1, futility_off=(1,))))
    assert list(table["stages"]) == [1, 2, 3, 4, 5]
    assert table["ess_null"].is_monotonic_decreasing
    assert (table["fwer"] <= 0.05).all()


def test_separate_trials_match_the_textbook_size():
    """Half a standard deviation at one-sided 0.025 and 90% power needs 86 a group."""
    table = mams.separate_trials(replace(TAILOR, alpha=0.025, delta1=5, sd=10))
    assert list(table.iloc[0][["n", "max_n"]]) == [86, 516]
    assert table["power"][0] == pytest.approx(
        stats.nct.sf(stats.t.isf(0.025, 170), 170, 0.5 * 43**0.5)
    )
    assert list(table["fwer"]) == pytest.approx([1 - 0.975**3, 0.025])


@pytest.mark.parametrize("stopping", ["simultaneous", "separate"])
def test_example_trials_follow_the_design(stopping):
    """They are judged by the printed thresholds, which is the test for a known variance."""
    design = by_hand(3, (0.4, 2), (2.8, 2), sd=4, statistic="z", stopping=stopping)
    effects = (6, 2, 0)
    examples = [example_trial(design, effects, number) for number in range(4000)]
    run = mams.simulate(design, effects)
    assert agrees(run.ess, [looks[-1].patients for looks in examples])
    won = [any(k.arm == 0 and k.decision == "effective" for k in looks) for looks in examples]
    assert agrees(run.reject[0], won)


def test_bounds_as_p_values_and_differences():
    scales = bounds_on_every_scale(by_hand(8, (None, 2), (3, 2), sd=12, lower_is_better=True))
    assert scales.p_value[1] == pytest.approx([stats.t.sf(3, 28), stats.t.sf(2, 60)])
    assert scales.difference[1] == pytest.approx(
        [-3 * 12 * (2 / 8) ** 0.5, -2 * 12 * (2 / 16) ** 0.5]
    )
    assert np.isnan(scales.difference[0, 0])
