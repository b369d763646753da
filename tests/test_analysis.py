"""The statistics of an analysis, against other programs and whole simulated trials."""

from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from mams_core import InputError, optimise
from mams_core.analysis.analysing import analyse_summaries
from mams_core.model.conduct import Conduct
from mams_core.model.observed import Blinded
from tests import independent, running
from tests.examples import TAILOR, by_hand, numbers, paper_design, reference
from tests.running import analysed

FAMILIES = {"asOF": "spend-obf", "asP": "spend-pocock", "asKD": "spend-power", "asHSD": "spend-hsd"}
PLANNED = [[41] * 4] * 2


def decisions(look):
    return [arm.decision for arm in look.arms]


@pytest.mark.parametrize("row", reference("updated_bounds"), ids=lambda row: row["case"])
def test_the_last_bound_for_actual_sizes_is_that_of_r_mams(row):
    totals = np.array([numbers(stage) for stage in row["n_cum"].split("|")])
    used, futility = numbers(row["u_used"]), numbers(row["l_used"])
    design = by_hand(
        60, (*futility, 2), (*used, 2), arms=int(row["K"]), alpha=float(row["alpha"]), statistic="z"
    )
    benefit = 1.7 * np.sqrt(1 / totals + 1 / totals[:, :1])  # between the bounds
    sums = np.diff(benefit * totals * (np.arange(totals.shape[1]) > 0), axis=0, prepend=0)
    n = np.diff(totals, axis=0, prepend=0)
    result = analysed(design, n, sums / n, used_efficacy=used)
    assert [look.efficacy for look in result.analyses] == pytest.approx(
        numbers(row["check_u"]), abs=1e-3
    )


@pytest.mark.parametrize("row", reference("spending_observed"), ids=lambda row: row["case"])
def test_spending_at_the_observed_information_is_that_of_rpact(row):
    planned, seen = (
        np.diff([0, *numbers(row[f"n_total_{n}"])]) / 2 for n in ("planned", "observed")
    )
    trial = replace(
        TAILOR,
        arms=1,
        stages=len(planned),
        alpha=float(row["alpha"]),
        statistic="z",
        efficacy=FAMILIES[row["spending"]],
        efficacy_parameter=float(row["gamma"]) if row["gamma"] else None,
        futility="none",
        n=int(planned[0]),
    )
    looks = analysed(optimise(trial), np.column_stack([seen, seen]), 0).analyses
    assert [look.efficacy for look in looks] == pytest.approx(
        numbers(row["check_efficacy"]), abs=1e-4
    )
    assert [look.alpha_spent for look in looks] == pytest.approx(
        numbers(row["alpha_spent"]), abs=1e-7
    )


def two_arm_result(case, stages, statistic="z"):
    (final,) = (row for row in reference("two_arm_final") if row["case"] == case)
    rows = [row for row in reference("two_arm_stages") if row["case"] == case][:stages]
    efficacy, sd = numbers(final["efficacy"]), float(rows[-1]["pooled_sd"])
    design = by_hand(
        tuple(numbers(final["n_trt_planned"])),
        (*(numbers(final["futility"]) or [None] * (len(efficacy) - 1)), efficacy[-1]),
        efficacy,
        tuple(numbers(final["n_ctl_planned"])),
        **{
            "arms": 1,
            "alpha": 0.025,
            "statistic": statistic,
            "sd": sd,
            "delta1": 40 * sd / 120,
            "delta0": 0,
        },
        non_binding=final["binding"] == "FALSE",
    )
    n, mean, sds = (
        [[float(r[f"{name}_{g}"]) for g in ("ctl", "trt")] for r in rows]
        for name in ("n", "mean", "sd")
    )
    return analysed(design, n, mean, sds)


@pytest.mark.parametrize("row", reference("two_arm_stages"), ids=lambda r: r["case"] + r["stage"])
def test_each_look_at_a_two_arm_trial_is_that_of_rpact(row):
    result = two_arm_result(row["case"], int(row["stage"]))
    (arm,) = result.analyses[-1].arms
    actions = {
        "continue": "continues",
        "reject": "effective",
        "futility": "dropped",
        "accept": "not shown",
    }
    assert arm.decision == actions[row["action"]]
    assert (arm.difference, arm.statistic) == pytest.approx(
        (float(row["diff"]), float(row["z"])), abs=1e-4
    )
    # rpact takes each analysis's own pooled SD for the limits, as the t statistic does.
    (arm,) = two_arm_result(row["case"], int(row["stage"]), "t").analyses[-1].arms
    assert (arm.lower, arm.upper) == pytest.approx(
        (float(row["rci_lower"]), float(row["rci_upper"])), abs=0.01
    )
    assert arm.widened == (row["rci_lower"] != row["plain_rci_lower"])
    if row["cp_observed"]:
        own = result.forecast.prospects[0]
        assert own.design_effect == pytest.approx(float(row["check_cp_theta40_sd120"]), abs=1e-4)
        assert own.current_trend == pytest.approx(float(row["cp_observed"]), abs=1e-4)


@pytest.mark.parametrize("row", reference("two_arm_final"), ids=lambda row: row["case"])
def test_stage_wise_inference_is_that_of_rpact(row):
    (found,) = two_arm_result(row["case"], int(row["stop_stage"])).estimates
    assert found.p_final == pytest.approx(float(row["check_p"]), abs=1e-6)
    expected = [float(row[f"check_{name}"]) for name in ("median", "lower", "upper")]
    assert [found.adjusted, found.lower, found.upper] == pytest.approx(expected, abs=0.01)


def dunnett_results(**changes):
    for _, group in groupby(reference("dunnett"), key=lambda row: row["dataset"]):
        rows = list(group)
        n, mean, sd = (
            [[float(rows[0][f"{s}_ctl"]), *(float(r[s]) for r in rows)]]
            for s in ("n", "mean", "sd")
        )
        look = analysed(by_hand(500, (2,), (2,), arms=len(rows), **changes), n, mean, sd).analyses[
            0
        ]
        yield from ((row, look, arm) for row, arm in zip(rows, look.arms, strict=True))


@pytest.mark.parametrize(("lower_is_better", "column"), [(False, "greater"), (True, "less")])
def test_one_stage_is_dunnetts_test_for_unequal_groups(lower_is_better, column):
    for row, look, arm in dunnett_results(lower_is_better=lower_is_better):
        assert look.efficacy == pytest.approx(float(row["check_crit_one"]), abs=1e-4)
        assert look.df == float(row["df"])
        assert (arm.difference, arm.se) == pytest.approx(
            (float(row["diff"]), float(row["se"])), abs=1e-5
        )
        assert arm.p_adjusted == pytest.approx(float(row[f"check_p_{column}"]), abs=1e-5)
        assert arm.lower < arm.difference < arm.upper


def test_two_sides_have_dunnetts_two_sided_p_values():
    for row, look, arm in dunnett_results(sides=2):
        assert look.efficacy == pytest.approx(float(row["check_crit_two"]), abs=0.001)
        assert arm.p_adjusted == pytest.approx(float(row["check_p_two"]), abs=1e-5)
        assert (arm.decision == "worse") == (float(row["t"]) < -look.efficacy) == (arm.upper < 0)


def test_a_margin_shifts_the_analysis_and_nothing_else():
    sizes, means = [[50, 38, 41, 44]] * 2, np.array([0, 0.3, 0.4, 0.1])
    shifted = paper_design(margin=0.5, delta1=0.045, delta0=-0.322)
    for stages in (1, 2):
        plain = analysed(paper_design(), sizes[:stages], means)
        other = analysed(shifted, sizes[:stages], means - [0, 0.5, 0.5, 0.5])
        for a, b in zip(plain.analyses[-1].arms, other.analyses[-1].arms, strict=True):
            assert (a.statistic, a.p_adjusted, a.lower - 0.5) == pytest.approx(
                (b.statistic, b.p_adjusted, b.lower)
            )
        for a, b in zip(plain.estimates, other.estimates, strict=True):
            assert a.adjusted - 0.5 == pytest.approx(b.adjusted, abs=1e-3)
        if plain.forecast:
            assert plain.forecast.prospects[0].curve == pytest.approx(
                other.forecast.prospects[0].curve, abs=1e-3
            )


def test_only_the_best_are_kept_unless_one_is_withdrawn():
    design, means = by_hand(47, (None, 2), (None, 2), keep=(1,)), [0, 0.3, 0.5, -1]
    assert decisions(analysed(design, [[47] * 4], means).analyses[0]) == [
        "dropped",
        "continues",
        "dropped",
    ]
    replaced = analysed(design, [[47] * 4, [47, 47, 0, 0]], means)
    assert decisions(replaced.analyses[0]) == ["continues", "no verdict", "dropped"]
    both = analysed(design, [[47] * 4, [47, 47, 47, 0]], means)
    assert [arm.arm for arm in both.analyses[1].arms] == ["Treatment 2"]
    assert "Treatment 1 had to be dropped" in both.departures[0]


def test_one_arm_and_one_stage_is_students_test_or_welchs():
    data = [[9, 14]], [[1.0, 2.9]], [[1.1, 2.7]]
    for statistic in ("t", "welch", "quantile"):
        result = analysed(by_hand(12, (1.7,), (1.7,), arms=1, statistic=statistic), *data)
        test = stats.ttest_ind_from_stats(2.9, 2.7, 14, 1, 1.1, 9, statistic != "welch", "greater")
        (arm,), (found,) = result.analyses[0].arms, result.estimates
        assert (arm.statistic, found.p_final) == pytest.approx(tuple(test))
        assert found.lower == pytest.approx(1.9 - stats.t.isf(0.05, arm.df) * arm.se)
        assert found.adjusted == pytest.approx(1.9)


def test_planned_sizes_give_the_planned_bounds_and_earlier_ones_never_move(tailor):
    result = analysed(tailor, PLANNED, [0, 0.3, 0.3, 0.3])
    assert tuple(look.efficacy for look in result.analyses) == tailor.efficacy
    sizes = [[55, 33, 41, 37], [55, 35, 38, 41]]
    first, both = (analysed(tailor, sizes[:j], [0, 0.3, 0.3, 0.3]) for j in (1, 2))
    assert first.analyses[0] == both.analyses[0]
    assert both.analyses[1].efficacy > tailor.efficacy[1] + 0.02
    assert first.forecast.to_analyse == {
        "Control": 27,
        "Treatment 1": 49,
        "Treatment 2": 41,
        "Treatment 3": 45,
    }


def test_the_last_analysis_spends_what_is_left_early_or_late(tailor):
    early = analysed(tailor, PLANNED[:1], [0, 0.5, 0, 0], final=True)
    assert early.analyses[0].efficacy == pytest.approx(2.077, abs=0.001)  # Dunnett's, on 160 df
    assert decisions(early.analyses[0]) == ["effective", "not shown", "not shown"]
    overrun = analysed(tailor, [[90] * 4], 0.0)
    assert overrun.finished
    assert "has all the planned information" in overrun.departures[0]


@pytest.mark.parametrize("number", range(4))
def test_whole_trials_off_plan_have_an_fwer_of_alpha(number):
    design, sizes = running.pattern(number)
    alpha = design.trial.alpha
    fwer = running.judged_fwer(design, sizes, 100_000, number)
    assert fwer == pytest.approx(alpha, abs=4 * independent.binomial_se(alpha, 100_000))


@settings(max_examples=15)
@given(means=st.lists(st.floats(-0.2, 0.8), min_size=6, max_size=6), control=st.integers(25, 55))
def test_p_values_and_limits_agree_with_the_decisions(means, control):
    mean = np.column_stack([[0, 0], np.reshape(means, (2, 3))])
    result = analysed(paper_design(stopping="separate"), [[control, 36, 41, 44]] * 2, mean)
    for arm in (arm for look in result.analyses for arm in look.arms):
        assert (arm.p_adjusted <= 0.05) == (arm.decision == "effective") == (arm.lower >= 0)
        assert 0 < arm.p_adjusted <= 1


def test_the_limits_cover_together_and_the_adjusted_estimate_halves_the_bias(tailor):
    assert running.coverage(tailor, (0.3, 0.3, 0.3), 2500).min() > 0.95 - 4 * 0.0044
    plain, adjusted = running.errors_of_the_best(tailor, (0, 0, 0), 400).mean(axis=1)
    assert abs(adjusted) < plain / 2


def test_conditional_power_agrees_with_finishing_the_trial_patient_by_patient():
    design, means = (
        by_hand(8, (0, 0.8, 2.2), (4, 3, 2.2), delta1=0.9),
        np.array([0, 0.7, 0.3, -0.5]),
    )
    prospects = analysed(design, [[8] * 4], means).forecast.prospects
    assert [prospect.arm for prospect in prospects] == ["Treatment 1", "Treatment 2", None]
    data = independent.Data(design, [0, 0.9, 0.9, 0], 1, 40_000, seed=1)
    data.n[:], data.y[:], data.yy[:] = 8, 8 * means, 7 + 8 * means**2
    inside, won = np.tile([True, True, False], (40_000, 1)), np.zeros((40_000, 3), bool)
    for low, high in ((0.8, 3), (2.2, 2.2)):
        for group, recruits in enumerate([inside.any(axis=1), *inside.T]):
            data.recruit(group, 8 * recruits)
        t = np.divide(*data.tests()[:2])
        won |= inside & (t >= high)
        inside &= (t >= low) & ~won.any(axis=1, keepdims=True)
    for prospect, event in zip(prospects, (won[:, 0], won[:, 1], won.any(axis=1)), strict=True):
        assert prospect.design_effect == pytest.approx(event.mean(), abs=0.012)


def test_predictive_power_has_its_closed_form():
    """With one look to come and z = 1 at half the information."""
    exact = stats.norm.cdf(2**0.5 - 2)
    for statistic, tolerance in (("z", 1e-6), ("t", 0.004)):
        design = by_hand(800, (None, 2), (None, 2), arms=1, statistic=statistic)
        own, _ = analysed(design, [[800, 800]], [0, 0.05]).forecast.prospects
        assert own.predictive == pytest.approx(exact, abs=tolerance)


def test_departures_are_reported_with_their_consequence(tailor):
    means = [[0, 0.3, -0.1, 0.3], [0, 0.3, 2, 0.3]]
    kept = analysed(tailor, PLANNED, means)
    assert [arm.arm for arm in kept.analyses[1].arms] == ["Treatment 1", "Treatment 3"]
    assert "Treatment 2 had to be dropped" in kept.departures[0]
    assert "would be 0.05" in kept.departures[0]
    loose = analysed(replace(tailor, trial=replace(TAILOR, non_binding=True)), PLANNED, means)
    assert decisions(loose.analyses[1])[1] == "effective"
    assert "non-binding, so α still holds" in loose.departures[0]
    late = analysed(tailor, [[41] * 4, [41, 41, 3, 0]], means)
    assert decisions(late.analyses[0]) == ["continues", "dropped", "no verdict"]
    assert "3 more patients since" in late.departures[0]
    assert "Treatment 3 was withdrawn" in late.departures[1]
    named = analysed(tailor, PLANNED[:1], means[0], withdrawn=["Treatment 1"])
    assert list(named.forecast.to_recruit) == ["Control", "Treatment 3"]
    stopped = analysed(tailor, [[41] * 4, [5] * 4], [0, 0.9, 0.3, 0])
    assert decisions(stopped.analyses[-1]) == ["effective", "no verdict", "dropped"]
    assert "20 more patients have outcomes" in stopped.departures[-1]
    lax = analysed(tailor, PLANNED, [0, 0.2, 0.2, 0.2], used_efficacy=[1.5])
    assert lax.analyses[1].efficacy is None
    assert "more than α" in lax.departures[-1]


def test_a_pilot_gives_new_sizes_whose_analyses_keep_the_planned_bounds():
    design = paper_design(sd_range=(0.8, 1.5), pilot=20)
    resizing = analyse_summaries(design, Blinded(80, 1.2, 0), Conduct()).resizing
    assert (resizing.n_per_arm, resizing.factor) == ((60, 60), pytest.approx(1.44))
    for conduct in ({"pilot_sd": 1.2}, {}):
        result = analysed(design, [[60] * 4] * 2, [0, 0.2, 0.2, 0.2], **conduct)
        assert tuple(look.efficacy for look in result.analyses) == design.efficacy


@pytest.mark.parametrize(
    ("n", "sd", "conduct", "message"),
    [
        ([[41, 41, 0, 41]], 1, {}, "'Treatment 2' has no patient"),
        (PLANNED, 0, {}, "do not vary"),
        ([[1] * 4], 1, {}, "too few patients"),
        (PLANNED, 1, {"used_efficacy": (3, 2, 2)}, r"\[used_efficacy\]"),
        (PLANNED, 1, {"withdrawn": ["Placebo"]}, r"\[withdrawn\]"),
    ],
)
def test_what_cannot_be_analysed_is_named(n, sd, conduct, message):
    with pytest.raises(InputError, match=message):
        analysed(paper_design(), n, 0, sd, **conduct)
