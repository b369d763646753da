"""Binary outcomes, against exact enumeration and an independent simulator."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mams_core as mams
from mams_core import Design, InputError, Trial, evaluate, optimise, simulate
from mams_core.engine import proportions
from mams_core.engine.simulation import binomial, lookup
from mams_core.present import tables, words
from tests import independent, spread
from tests.enumeration import Exact, statistics
from tests.examples import reference
from tests.independent import agrees

BINARY = Trial(arms=2, stages=2, alpha=0.025, outcome_type="binary", control_rate=0.3, delta1=0.3)


def by_hand(trial, n_control, n_per_arm, futility, efficacy):
    return Design(
        replace(trial, stages=len(efficacy)),
        n_control=n_control,
        n_per_arm=n_per_arm,
        futility=futility,
        efficacy=efficacy,
    )


@pytest.fixture(scope="module")
def design():
    return optimise(BINARY)


@pytest.mark.parametrize("row", reference("binary_exact"), ids=lambda row: row["case"])
def test_one_stage_has_the_reference_error_rate(row):
    rate, bound = float(row["pi"]), [float(row["bound"])]
    trial = replace(BINARY, arms=int(row["K"]), delta1=0.01, control_rate=rate)
    trial = replace(trial, control_rate_range=(rate, rate))
    figures = evaluate(by_hand(trial, [int(row["n_ctl"])], [int(row["n_trt"])], bound, bound))
    assert figures.fwer == pytest.approx(float(row["fwer_pooled"]), abs=4 * figures.fwer_se + 1e-6)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"arms": 1, "delta1": 0.5, "efficacy": "obf", "futility": 0},
        {"control_rate": 0.05, "control_ratio": 2, "stopping": "separate"},
        {"arms": 1, "control_rate": 0.8, "delta1": 0, "delta0": None, "margin": 0.25},
        {"stages": 1, "control_rate": 0.5, "control_rate_range": (0.05, 0.95)},
    ],
    ids=str,
)
def test_a_design_holds_its_promises_exactly_and_no_bound_is_near_a_statistic(changes):
    design = optimise(replace(BINARY, **changes))
    exact, figures = Exact(design), evaluate(design)
    worst = max(map(exact.fwer, independent.null_rates(design.trial, 301)))
    assert worst <= 0.025
    assert figures.fwer == pytest.approx(worst, abs=4 * figures.fwer_se + 5e-5)
    assert figures.fwer_se <= 1e-4
    assert figures.power == pytest.approx(exact.power(), abs=4 * figures.power_se)
    assert exact.power() >= 0.9
    for z, *bounds in zip(exact.z, design.futility, design.efficacy, strict=True):
        for bound in bounds:
            decimals = max(len(repr(bound).partition(".")[2]), 3)
            assert bound not in z.round(decimals)
    assert not any("exactly on a bound" in caution for caution in words.cautions(design))


def test_a_fall_in_power_with_a_few_more_patients_is_noted():
    found = []
    for delta1 in (0.3, 0.36, 0.42):
        design = optimise(replace(BINARY, arms=1, stages=1, control_rate=0.4, delta1=delta1))
        (n,) = design.n_per_arm
        larger = [replace(design, n_control=[m], n_per_arm=[m]) for m in range(n + 1, n + 4)]
        if min(Exact(each).power() for each in larger) < Exact(design).power() - 0.002:
            found.append("sawtooth" in design.notes)
    assert found
    assert all(found)


@given(st.integers(0, 200_000), st.sampled_from([0, 1e-4, 0.02, 0.3, 0.5, 0.97, 1]))
def test_the_table_gives_the_binomial_quantile(patients, rate):
    centre, row = binomial.table_row(patients, rate)
    values, slopes = row.view(np.float32).reshape(-1, 2).T
    places = np.random.default_rng(0).uniform(40, 472, 2000)
    cells = places.astype(int)
    counts = centre + np.floor(values[cells] + (places - cells) * slopes[cells])
    scores = np.interp(places, np.arange(lookup.NODES + 1), lookup.SCORES)
    assert (counts != stats.binom.ppf(stats.norm.cdf(scores), patients, rate)).sum() <= 2


@given(st.integers(1, 30), st.integers(1, 30), st.sampled_from([0, 0.01, 0.1, 0.6]))
def test_the_statistic_is_that_of_the_likeliest_rates_under_the_null(n, n0, margin):
    x0, x = np.meshgrid(np.arange(n0 + 1), np.arange(n + 1), indexing="ij")
    found = proportions.score(x / n, x0 / n0, n, n0, -margin)
    assert found == pytest.approx(statistics(n, n0, margin), rel=1e-5, abs=1e-6)
    assert margin or found[0, 0] == found[-1, -1] == 0


def test_a_bad_event_is_a_good_one_turned_round(design):
    turned = optimise(replace(BINARY, control_rate=0.7, lower_is_better=True))
    assert abs(turned.n_per_arm[0] - design.n_per_arm[0]) <= 1
    same = replace(design, trial=turned.trial)
    assert evaluate(same).power == pytest.approx(evaluate(design).power, abs=4e-4)
    (table,) = tables.effect_tables(turned.trial)
    assert table.rows[0] == ("Worthwhile", "40%", "−30", "0.571", "0.286")


@pytest.mark.parametrize(("keep", "effects"), [(None, (0.3, 0, -0.2)), ((2, 1), (0.1,) * 3)])
def test_a_simulation_agrees_with_the_independent_one(keep, effects):
    trial = replace(BINARY, arms=3, keep=keep, stages=3, sides=2, stopping="separate")
    design = by_hand(trial, (9, 20, 7), (8, 11, 30), (-0.6, 0.3, 1.9), (2.4, 2.2, 1.9))
    run = simulate(design, effects, control_rate=0.25)
    other = independent.run(design, effects, 200_000, control_rate=0.25)
    assert agrees(run.ess, other.size)
    assert agrees(run.reject_any.value, other.success("any"))
    assert agrees(np.sum(run.worse_by_stage), (other.worse_at > 0).sum(axis=1))


@pytest.mark.parametrize("number", range(3))
def test_a_seeded_spread_holds_under_the_independent_simulator(number):
    design = optimise(spread.spread_trial(number, "binary", most_arms=2, most_stages=2))
    assert max(spread.excesses(design, 30_000, seed=number)) < 4


def test_the_normal_approximation_breaks_alpha_where_ours_holds():
    trial = replace(BINARY, arms=3, stages=1, control_rate=0.1, delta1=0.2, control_ratio=2)
    design = optimise(trial)
    frame = mams.sensitivity(design, control_rates=[0.06, 0.1, 0.9]).set_index("label")
    own = frame.loc["This design"]
    assert own["fwer"].tolist() == pytest.approx(
        [*map(Exact(design).fwer, (0.06, 0.1, 0.9))], abs=3e-4
    )
    assert own["power"].isna().tolist() == [False, False, True]
    assert frame.loc["Normal approximation", "fwer"].max() > 0.028
    check = mams.strong_control(design)
    assert check.passed
    assert check.fwer == pytest.approx(evaluate(design).fwer, abs=4 * check.fwer_se)


def test_a_design_of_ones_own_is_flagged_and_recalibrated():
    own = by_hand(replace(BINARY, control_rate=0.5), (20, 20), (20, 20), (0, 2.2), (2.9, 2.2))
    assert "at a true control rate of" in words.faults(own, evaluate(own))[0]
    assert "exactly on a bound" in " ".join(words.cautions(own))
    exact = Exact(mams.recalibrate(own))
    assert max(map(exact.fwer, independent.null_rates(own.trial, 101))) <= 0.025
    assert exact.power() >= 0.9


def counts(*stages):
    return pd.DataFrame(
        {"arm": arm, "stage": stage, "n": n, "events": events}
        for stage, groups in enumerate(stages, 1)
        for arm, (n, events) in zip(("Control", "A", "B"), groups, strict=False)
    )


def test_counts_and_rows_give_the_chi_square_test_with_bounds_that_hold_exactly(design):
    data = counts([(45, 12), (31, 15), (31, 13)], [(30, 10), (41, 27), (41, 15)])
    rows = pd.DataFrame(
        {"arm": r.arm, "stage": r.stage, "outcome": "yes" if i < r.events else "no"}
        for r in data.itertuples()
        for i in range(r.n)
    )
    first, last = mams.analyse(design, data).analyses
    assert mams.analyse(design, rows).analyses == (first, last)
    table = [[42, 72 - 42], [22, 75 - 22]]
    assert last.arms[0].statistic ** 2 == pytest.approx(stats.chi2_contingency(table, False)[0])
    assert [arm.decision for arm in last.arms] == ["effective", "not shown"]
    bounds = (first.futility, last.efficacy), (first.efficacy, last.efficacy)
    exact = Exact(by_hand(BINARY, (45, 30), (31, 41), *bounds))
    assert 0.023 < max(map(exact.fwer, independent.null_rates(BINARY, 101))) <= 0.025
    for arm in last.arms:
        assert (arm.p_adjusted <= 0.025) == (arm.lower > 0) == (arm.decision == "effective")
        assert arm.lower < arm.difference < arm.upper


def test_conditional_power_is_that_of_the_binomial(design):
    (n, later), (n0, later0) = design.n_per_arm, design.n_control
    result = mams.analyse(design, counts([(n0, 9), (n, 16), (n, 2)]))
    wins = (
        statistics(n + later, n0 + later0)[9 : 10 + later0, 16 : 17 + later] >= design.efficacy[1]
    )
    on_control, on_arm = (
        stats.binom.pmf(np.arange(m + 1), m, 9 / n0 + gain)
        for m, gain in ((later0, 0), (later, 0.3))
    )
    chance = result.forecast.prospects[0].design_effect
    assert chance == pytest.approx(on_control @ wins @ on_arm, abs=0.003)


@pytest.mark.parametrize("events", [(0, 0), (20, 20), (0, 20), (20, 0), (5, 13)], ids=str)
@pytest.mark.parametrize(
    "changes", [{}, {"margin": 0.1}, {"lower_is_better": True, "sides": 2}], ids=str
)
def test_no_events_and_all_events_are_analysed(events, changes):
    trial = replace(BINARY, arms=1, **changes)
    result = mams.analyse(
        by_hand(trial, [20], [20], [2.41], [2.41]), counts([(20, count) for count in events])
    )
    (estimate,), (arm,) = result.estimates, result.analyses[0].arms
    assert -1 <= estimate.lower <= estimate.adjusted <= estimate.upper <= 1
    assert -1 <= arm.lower <= arm.difference <= arm.upper <= 1
    assert arm.decision != "effective" or estimate.p_final <= 0.025
    assert trial.margin or events[0] != events[1] or arm.statistic == 0


def test_files_links_and_grids_hold_it_and_no_sd(design, tmp_path):
    for name in ("design.csv", "design.json"):
        mams.write_design(design, tmp_path / name)
        assert mams.read_design(tmp_path / name) == design
        assert "sd" not in re.findall(r"\w+", (tmp_path / name).read_text("utf-8"))
    assert mams.from_token(mams.to_token(design)) == design
    grid = {"arms": 1, "stages": 1, "delta1": 0.5, "outcome_type": ["binary", ""]}
    swept = mams.sweep(pd.DataFrame(grid | {"control_rate": ["20%", ""]}))
    assert swept["statistic"].tolist() == ["score", "t"]


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"control_rate": None}, "control_rate"),
        ({"control_rate": 30}, "control_rate"),
        ({"delta1": 0.71}, "delta1"),
        ({"delta1": 0.31, "lower_is_better": True}, "delta1"),
        ({"delta0": -0.4}, "delta0"),
        ({"margin": 0.35}, "margin"),
        ({"margin": 0.2, "control_rate_range": (0.1, 0.4)}, "control_rate_range"),
        ({"control_rate_range": (0.4, 0.5)}, "control_rate_range"),
        ({"sd": 2}, "sd"),
        ({"sd_range": (1, 2)}, "sd_range"),
        ({"baseline_correlation": 0.5}, "baseline_correlation"),
        ({"statistic": "welch"}, "statistic"),
        ({"statistic": "quantile"}, "statistic"),
        ({"search": "cross-entropy"}, "search"),
        ({"outcome_type": "normal", "statistic": "t"}, "control_rate"),
    ],
    ids=str,
)
def test_what_cannot_be_is_refused_by_field(changes, field):
    with pytest.raises(InputError) as caught:
        replace(BINARY, **changes)
    assert caught.value.field == field


def test_questions_about_an_sd_are_refused(design):
    for ask in (
        mams.robustness,
        mams.tolerable_sd,
        lambda d: mams.sensitivity(d, [1]),
        lambda d: mams.single_stage_design(d.trial),
    ):
        with pytest.raises(InputError, match="only to a continuous outcome"):
            ask(design)
    with pytest.raises(InputError, match="leave each rate from 0 to 1"):
        simulate(design, (0.8, 0))
