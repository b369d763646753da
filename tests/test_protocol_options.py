"""Two sides, non-inferiority, keeping the best, futility as people state it, and calendar time."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mams_core as mams
from mams_core import InputError, Trial, evaluate, optimise
from mams_core.analysis.forecasts import futility_as_conditional_power
from mams_core.engine import calendar
from mams_core.present import words
from mams_core.studies.rivals import rivals
from tests import independent, spread
from tests.examples import TAILOR, by_hand, numbers, paper_design, reference
from tests.independent import agrees

FAMILIES = {"OF": "obf", "P": "pocock", "WT": "wang-tsiatis"}
SPENDING = {"OF": "spend-obf", "P": "spend-pocock", "KD": "spend-power", "HSD": "spend-hsd"}


def family(name):
    return FAMILIES.get(name) or SPENDING[name[2:]]


def one_arm(row, **inputs):
    looks = numbers(row["information"])
    return Trial(arms=1, stages=len(looks), looks_at=looks, statistic="z", **inputs)


@pytest.mark.parametrize("row", reference("two_sided"), ids=lambda row: row["case"])
def test_two_sided_bounds_are_rpacts(row):
    parameter = float(row["parameter"]) if row["parameter"] else None
    bounds = {
        "efficacy": family(row["design"]),
        "efficacy_parameter": parameter,
        "futility": "none",
    }
    alpha = float(row["alpha_two_sided"])
    design = optimise(one_arm(row, alpha=alpha, sides=2, delta1=0.02, **bounds))
    assert design.efficacy == pytest.approx(numbers(row["bounds"]), abs=0.001)
    fixed = 4 * ((stats.norm.isf(alpha / 2) + stats.norm.ppf(0.9)) / 0.02) ** 2
    assert design.max_n / fixed == pytest.approx(float(row["inflation_power90"]), abs=0.001)
    spent = [each.value for each in evaluate(design).alpha_spent]
    assert spent == pytest.approx(numbers(row["alpha_spent"]), abs=0.003 * alpha)


def test_one_stage_and_two_sides_is_dunnetts_value():
    design = optimise(Trial(arms=4, stages=1, delta1=1.5, sides=2))
    (bound,), law = (
        design.efficacy,
        stats.multivariate_t(shape=0.5 + 0.5 * np.eye(4), df=design.max_n - 5),
    )
    inside = [
        law.cdf([b] * 4, lower_limit=[-b] * 4, maxpts=10**6, random_state=1)
        for b in (bound - 0.002, bound + 0.002)
    ]
    assert inside[0] < 0.95 < inside[1]
    assert evaluate(design).fwer == pytest.approx(1 - np.mean(inside), abs=0.0002)


def test_futility_cannot_lend_the_harm_sides_share():
    two, one = optimise(replace(TAILOR, sides=2)), optimise(replace(TAILOR, alpha=0.025))
    assert two.n_per_arm == one.n_per_arm
    figures = evaluate(two)
    assert 0.0248 < figures.fwer_benefit.value <= 0.025
    null = independent.run(two, (0, 0, 0), 200_000)
    assert agrees(figures.fwer_harm.value, null.false_harm)
    assert agrees(figures.fwer, null.false_rejection)
    assert not evaluate(
        replace(paper_design(), trial=replace(TAILOR, sides=2, alpha=0.06))
    ).holds_alpha


@pytest.mark.parametrize(
    "design",
    [
        by_hand(4, (None, -0.5, 2), (2, 1.8, 2), sides=2),
        by_hand(3, (0, None, 2), (None, 3, 2), keep=(2, 1), stopping="separate"),
        by_hand(5, (0, 0.5, 2), (3, 2.5, 2), margin=1.2, sd_range=(0.7, 1.5), pilot=3, keep=(3, 2)),
    ],
    ids=["two sides", "keep", "margin and pilot"],
)
def test_each_rule_agrees_with_the_independent_simulator(design):
    effects = (0.3, 0, -1.2)
    ours, theirs = mams.simulate(design, effects), independent.run(design, effects)
    assert agrees(ours.fwer, theirs.false_rejection, ours.fwer_se)
    assert agrees(ours.ess, theirs.size, ours.ess_se)
    assert max(ours.sizes) <= design.max_n
    for k, j in np.ndindex(3, 3):
        assert agrees(ours.reject_by_stage[k][j], theirs.rejected_at[:, k] == j + 1)
        assert agrees(ours.drop_by_stage[k][j], theirs.dropped_at[:, k] == j + 1)
        assert not ours.worse_by_stage or agrees(
            ours.worse_by_stage[k][j], theirs.worse_at[:, k] == j + 1
        )


@pytest.mark.parametrize(
    "changes", [{}, {"stages": 1}, {"statistic": "welch", "keep": (2,)}], ids=str
)
def test_a_margin_gives_exactly_the_design_of_the_shifted_problem(changes):
    shifted = replace(Trial(arms=3, stages=2, delta1=4, sd=9), **changes)
    design = optimise(replace(shifted, margin=3, delta1=1, delta0=None))
    assert design.trial.delta0 == -3
    assert replace(design, trial=shifted) == optimise(shifted)
    assert evaluate(design) == evaluate(optimise(shifted))


@pytest.mark.parametrize("row", reference("drop_the_losers"), ids=lambda row: row["case"])
def test_drop_the_losers_is_that_of_r_mams(row):
    arms, *keep = numbers(row["arms"])
    aims = {name: float(row[name]) for name in ("alpha", "power", "delta1", "delta0", "sd")}
    rule = {"keep": keep, "efficacy": "none", "futility": "none", "statistic": "z"}
    sizes = np.diff([0, *numbers(row["r"])])
    design = optimise(Trial(arms=arms, stages=len(sizes), stage_sizes=sizes, **aims, **rule))
    assert design.efficacy[-1] == pytest.approx(float(row["check_bound"]), abs=0.002)
    close = (
        min(abs(float(row[p]) - aims["power"]) for p in ("check_power", "check_power_one_less"))
        < 0.001
    )
    assert abs(design.n_control[0] - int(row["mams_n_control"])) <= close
    assert close or design.max_n == int(row["mams_N"]) == evaluate(design).ess_null


def test_arms_that_must_all_succeed_share_the_beta():
    trial = replace(
        TAILOR, stages=4, futility="spend-pocock", power_type="all", stopping="separate"
    )
    assert max(spread.excesses(optimise(trial), 30_000)) < 4


def test_keeping_the_best_has_a_rival_however_its_bounds_were_switched_off():
    trial = replace(TAILOR, keep=(1,), efficacy="none", futility_off=(1,))
    assert rivals(trial)["Bounds alone"].has_futility


def test_bounds_improve_on_keeping_the_best_alone():
    trial = replace(TAILOR, arms=4, keep=(1,))
    best = evaluate(optimise(trial)).objective
    for named in ({"efficacy": "none", "futility": "none"}, {"efficacy": "obf", "futility": 0.5}):
        assert best < evaluate(optimise(replace(trial, **named))).objective


@pytest.mark.parametrize("row", reference("beta_spending"), ids=lambda row: row["case"])
def test_beta_spending_bounds_are_rpacts(row):
    trial = one_arm(
        row,
        alpha=float(row["alpha"]),
        power=float(row["power"]),
        delta1=0.3,
        efficacy=family(row["efficacy_family"]),
        futility=family(row["futility_family"]),
        futility_parameter=float(row["parameter"]) if row["parameter"] else None,
        non_binding=row["binding"] == "FALSE",
        n=60,
    )
    design = optimise(trial)
    assert design.futility[:-1] == pytest.approx(numbers(row["futility"]), abs=0.002)
    assert design.efficacy == pytest.approx(numbers(row["efficacy"]), abs=0.002)


def test_beta_is_spent_as_asked_under_t_with_several_arms():
    trial = replace(
        TAILOR,
        stages=3,
        stopping="separate",
        futility="spend-user",
        beta_spending=(0.01, 0.05, 0.1),
    )
    dropped = independent.run(optimise(trial), (0.545, 0.178, 0.178)).dropped_at[:, 0]
    assert [(dropped == 1).mean(), (dropped == 2).mean()] == pytest.approx([0.01, 0.04], rel=0.15)


def test_a_futility_bound_for_each_interim_and_as_conditional_power():
    design = optimise(replace(TAILOR, stages=3, futility_bounds=(0, 0.5)))
    assert design.futility[:2] == (0, 0.5)
    hoped, trend = futility_as_conditional_power(by_hand(50, (0.5, 2), (3, 2), statistic="z"))[1]
    assert hoped == pytest.approx(stats.norm.sf(2 * 2**0.5 - 0.5 - 0.545 * 5))
    assert trend == pytest.approx(stats.norm.sf(2 * 2**0.5 - 1))


def test_no_delay_gives_todays_design(tailor):
    design = optimise(replace(TAILOR, recruitment_rate=20))
    figures = evaluate(design)
    assert replace(design, trial=TAILOR) == tailor
    assert (figures.recruited_null, figures.recruited_alt) == pytest.approx(
        (figures.ess_null, figures.ess_alt)
    )
    assert figures.months_null == pytest.approx(figures.ess_null / 20, rel=0.002)
    assert figures.months_max == pytest.approx(design.max_n / 20)


@pytest.mark.parametrize(
    "changes",
    [
        {"delay": 3},
        {"delay": 11, "dropout": 0.1, "stopping": "separate"},
        {"delay": 4, "keep": (2, 1)},
    ],
    ids=str,
)
def test_recruiting_patient_by_patient_gives_the_same_months_and_numbers(changes):
    design = by_hand(
        (30, 20, 40), (0, 0.8, 2.1), (3, 2.6, 2.1), (45, 30, 60), recruitment_rate=15, **changes
    )
    figures = evaluate(design)
    for name, effects in (("null", (0, 0, 0)), ("alt", (0.545, 0.178, 0.178))):
        histories, counts = np.unique(
            independent.run(design, effects).arms_in, axis=0, return_counts=True
        )
        played = np.array([independent.in_calendar_time(design, history) for history in histories])
        recruited, months = np.average(played, axis=0, weights=counts)
        assert getattr(figures, f"recruited_{name}") == pytest.approx(recruited, rel=0.005)
        assert getattr(figures, f"months_{name}") == pytest.approx(months, rel=0.005)
    assert figures.months_max == pytest.approx(played[:, 1].max(), rel=0.005)
    assert calendar.most_recruited(design) == pytest.approx(played[:, 0].max(), abs=2)


def test_the_patients_recruited_are_optimised_and_a_late_interim_is_warned_of(tailor):
    delayed = replace(TAILOR, recruitment_rate=20, delay=6)
    design = optimise(delayed)
    assert evaluate(design).objective < 0.995 * evaluate(replace(tailor, trial=delayed)).objective
    assert not any("too late" in caution for caution in words.cautions(design))
    assert any(
        "too late" in caution for caution in words.cautions(optimise(replace(delayed, delay=12)))
    )


@given(delay=st.floats(0, 30), arms=st.lists(st.integers(1, 3), min_size=2, max_size=2))
def test_no_group_passes_its_maximum_and_analyses_come_in_order(delay, arms):
    trial, sizes = (
        replace(TAILOR, stages=3, recruitment_rate=10, delay=delay),
        np.array([20.0, 9, 31]),
    )
    line = calendar.timeline(trial, 2 * sizes, sizes, np.array([3, *sorted(arms, reverse=True)]))
    assert (np.diff(line.months) > 0).all()
    assert (sizes.cumsum() - 1e-9 <= line.on_arm).all()
    assert line.on_arm[-1] == pytest.approx(60)


@pytest.mark.parametrize("number", range(6))
def test_a_seeded_spread_holds_under_the_independent_simulator(number):
    design = optimise(spread.spread_trial(number, "protocol", most_arms=3, most_stages=3))
    assert max(spread.excesses(design, 30_000, seed=number)) < 4
    assert mams.strong_control(design).passed


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sides": 2, "margin": 1}, "one direction"),
        ({"margin": 1, "delta1": -1}, r"\[delta1\] must be above minus the margin"),
        ({"margin": 1, "delta1": 0}, "Leave it out"),
        ({"keep": (2, 1)}, r"\[keep\] must have one number for each interim"),
        ({"keep": (3,)}, "fewer than the 3"),
        ({"keep": (1,), "power_type": "all"}, "never be declared"),
        ({"futility_bounds": (0,), "futility": "none"}, "Give only one"),
        ({"futility": "spend-user", "beta_spending": (0.05, 0.2)}, "must end at β = 0.1"),
        ({"delay": 3}, r"\[recruitment_rate\]"),
        ({"sides": 2, "search": "cross-entropy"}, "repeats the paper"),
    ],
    ids=str,
)
def test_what_cannot_be_is_refused_with_the_reason(changes, message):
    with pytest.raises(InputError, match=message):
        replace(TAILOR, **changes)
