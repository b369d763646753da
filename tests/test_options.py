from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from mams_core import NoDesignError, Trial, evaluate, optimise
from mams_core.model.choices import EFFICACY
from mams_core.present import tables, words
from tests import independent, spread
from tests.examples import TAILOR

SMALL = Trial(arms=3, stages=3, delta1=1.3, delta0=0.3)  # about five patients a group
NAMED = [family for family in EFFICACY if family not in ("optimal", "spend-user")]
OPTIONS = [
    *({"efficacy": family} for family in NAMED),
    {"efficacy": "spend-user", "alpha_spending": (0, 0.02, 0.05), "futility": "none"},
    *({"futility": futility} for futility in ("triangular", "none", 0.25)),
    *({"control_ratio": ratio} for ratio in (2, "sqrt", 0.5, "optimal")),
    *({"power_type": kind, "stopping": "separate"} for kind in ("best", "any", "all")),
    *({"power_type": kind} for kind in ("best", "all")),
    {"stage_sizes": (1, 2.5, 1)},
    {"efficacy_off": (1,), "futility_off": (2,)},
    {"non_binding": True},
    {"statistic": "quantile", "efficacy": "obf"},
    {"n": 8},
    {"max_total": 60},
    {"arms": 1},
    {"stages": 1, "delta1": 15, "delta0": 3, "sd": 12},
    {"arms": 2, "stages": 5, "stopping": "separate"},
    {"stages": 2, "stage_sizes": (95, 5), "delta1": 0.7},
    {"stages": 2, "stage_sizes": (95, 5), "delta1": 0.7, "efficacy": "spend-obf", "futility": 0},
    {"stages": 2, "alpha": 0.025, "efficacy": "obf", "futility": "none"},
]


@pytest.mark.parametrize("changes", OPTIONS, ids=str)
def test_each_option_holds_alpha_and_power_with_few_patients(changes):
    design = optimise(replace(SMALL, **changes))
    trial, figures = design.trial, evaluate(design)
    assert 0.98 * trial.alpha < figures.fwer <= trial.alpha
    assert figures.power >= trial.power
    assert design.futility[-1] == design.efficacy[-1]
    assert max(spread.excesses(design, 100_000)) < 4


@pytest.mark.parametrize(
    ("trial", "families"),
    [
        (TAILOR, [{"efficacy": family} for family in NAMED] + [{"futility": 0}]),
        (
            replace(SMALL, stopping="separate"),
            [{"efficacy": f, "futility": "triangular"} for f in NAMED[:3]],
        ),
        # Each of these has a poor local optimum.
        (
            Trial(
                arms=5,
                stages=4,
                alpha=0.0163,
                power=0.8,
                delta1=1.237,
                weights=(0, 1, 1),
                futility_off=(3,),
                power_type="all",
                control_ratio=2,
                stage_sizes=(2, 1.5, 4, 1.5),
            ),
            [{"efficacy": "none", "futility": 0}],
        ),
        (
            Trial(
                arms=2,
                stages=3,
                alpha=0.001,
                power=0.995,
                delta1=0.66,
                delta0=0.4,
                weights=(5, 1, 1),
                stage_sizes=(2, 1, 4),
            ),
            [{"efficacy": "obf"}],
        ),
        (
            Trial(
                arms=5,
                stages=2,
                alpha=0.025,
                power=0.8,
                delta1=1.125,
                stopping="separate",
                weights=(1, 1, 5),
                efficacy_off=(1,),
                power_type="any",
                stage_sizes=(1.5, 1),
            ),
            [{"efficacy": "pocock", "futility": 0}],
        ),
        (
            Trial(
                arms=5,
                stages=2,
                alpha=0.001,
                power=0.8,
                delta1=2.477,
                delta0=0.743,
                weights=(0, 1, 5),
                control_ratio=2,
            ),
            [{"efficacy": "obf"}],
        ),
    ],
)
def test_the_optimal_family_is_never_worse_than_a_named_one(trial, families):
    best = evaluate(optimise(trial)).objective
    for family in families:  # the calibration margins alone move an objective by about 0.1%
        assert best <= 1.002 * evaluate(optimise(replace(trial, **family))).objective


@pytest.mark.parametrize(
    ("changes", "shape"),
    [
        ({"efficacy": "obf"}, lambda t: t**-0.5),
        ({"efficacy": "pocock"}, np.ones_like),
        ({"efficacy": "triangular"}, lambda t: (1 + t) / 2 / np.sqrt(t)),
        ({"efficacy": "wang-tsiatis", "efficacy_parameter": 0.1}, lambda t: t**-0.4),
    ],
)
def test_a_named_shape_holds_on_the_t_scale_at_the_real_information(changes, shape):
    design = optimise(
        replace(SMALL, futility=0, stage_sizes=(2, 1, 2), control_ratio=1.5, **changes)
    )
    information = 1 / (1 / np.cumsum(design.n_control) + 1 / np.cumsum(design.n_per_arm))
    expected = design.efficacy[-1] * shape(information / information[-1])
    assert design.efficacy == pytest.approx(expected, abs=0.002)
    assert design.futility[:2] == (0, 0)


def test_a_named_family_takes_the_smallest_size_with_the_power():
    trial = replace(TAILOR, efficacy="haybittle-peto", futility="none")
    design = optimise(trial)
    assert design.efficacy[0] == 3
    assert evaluate(optimise(replace(trial, n=design.n_per_arm[0] - 1))).power < 0.9003


@pytest.mark.parametrize("non_binding", [False, True])
def test_the_t_design_spends_alpha_as_its_function_says(non_binding):
    trial = replace(
        SMALL, stages=4, efficacy="spend-pocock", efficacy_off=(2,), non_binding=non_binding
    )
    design = optimise(trial)
    worst = independent.as_followed(design, **evaluate(design).worst_case)
    null = independent.run(worst, (0, 0, 0), 300_000)
    for analysis, fraction in {1: 0.25, 2: 0.25, 3: 0.75, 4: 1}.items():
        spent = ((null.rejected_at > 0) & (null.rejected_at <= analysis)).any(axis=1)
        assert independent.agrees(0.05 * np.log(1 + (np.e - 1) * fraction), spent)


def test_spending_too_rare_to_simulate_still_gets_the_right_bound():
    trial = Trial(arms=2, stages=6, alpha=0.025, delta1=0.5, efficacy="spend-obf", futility="none")
    design = optimise(trial)
    allowed = 2 * stats.norm.sf(stats.norm.isf(0.0125) * 6**0.5)
    assert 2 * stats.t.sf(design.efficacy[0], 3 * design.n_per_arm[0] - 3) == pytest.approx(
        allowed, rel=0.1
    )


def test_bounds_are_off_exactly_where_asked():
    design = optimise(replace(SMALL, efficacy_off=(1,), futility_off=(2,)))
    assert [bound is None for bound in design.efficacy] == [True, False, False]
    assert [bound is None for bound in design.futility] == [False, True, False]


def test_non_binding_futility_costs_patients_and_is_named(tailor):
    design = optimise(replace(TAILOR, non_binding=True))
    loose, binding = evaluate(design), evaluate(tailor)
    assert loose.fwer >= loose.fwer_futility_ignored.value > loose.fwer_futility_followed.value
    assert loose.fwer - loose.fwer_futility_ignored.value < 0.0003  # half following adds 0.00006
    assert binding.fwer == binding.fwer_futility_followed.value
    assert binding.fwer_futility_ignored.value > 0.052
    assert loose.objective > binding.objective
    assert "(non-binding futility)" in words.headline(design, loose)
    assert "(binding futility)" in words.headline(tailor, binding)


def test_groups_are_whole_and_rounded_up_only_when_they_must_be():
    exact = optimise(replace(TAILOR, n=50, stage_sizes=(1, 1.1), control_ratio=2.2))
    assert (exact.n_per_arm, exact.n_control) == ((50, 55), (110, 121))
    assert optimise(replace(TAILOR, n=51, control_ratio=0.5)).n_control == (26, 26)


def test_the_optimised_ratio_beats_fixed_ones():
    design = optimise(replace(TAILOR, control_ratio="optimal"))
    assert 1.1 < design.n_control[0] / design.n_per_arm[0] < 3**0.5
    for ratio in (1, "sqrt", 2):
        assert (
            evaluate(design).objective
            < evaluate(optimise(replace(TAILOR, control_ratio=ratio))).objective
        )


def test_a_size_too_small_holds_alpha_and_says_that_the_power_is_out_of_reach():
    design = optimise(replace(TAILOR, n=30))
    figures = evaluate(design)
    assert design.n_per_arm == (30, 30)
    assert figures.holds_alpha
    assert not figures.reaches_power
    assert "cannot be reached with n = 30" in words.faults(design, figures)[0]
    assert (
        figures.power
        > evaluate(optimise(replace(TAILOR, n=30, efficacy="obf", futility=0))).power - 0.001
    )


@pytest.mark.parametrize("ratio", [1, "optimal"])
def test_a_cap_is_respected_and_reported(ratio):
    design = optimise(replace(TAILOR, max_total=315, control_ratio=ratio))
    assert design.max_n <= 315
    assert "cap" in design.notes
    assert evaluate(design).reaches_power


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"max_total": 250}, r"cap of 250.*\[max_total\].*reaches about 0.8"),
        ({"max_total": 10}, r"\[max_total\] is too small"),
        ({"n": 50, "max_total": 300}, r"\[max_total\] is too small"),
        ({"efficacy": "pocock", "futility": 4}, r"\[futility\]"),
        ({"efficacy": "none", "futility": 2.5}, r"\[futility\]"),
        ({"efficacy": "haybittle-peto", "alpha": 0.001}, "use more than α"),
        ({"power_type": "best", "delta0": 0.5449}, r"\[delta0\]"),
    ],
    ids=str,
)
def test_a_combination_with_no_design_is_refused_with_the_reason(changes, reason):
    with pytest.raises(NoDesignError, match=reason):
        optimise(replace(TAILOR, **changes))


@pytest.mark.filterwarnings("error")
def test_looks_at_is_the_other_way_to_give_stage_sizes():
    trial = replace(SMALL, efficacy="obf", futility=0, n=12)
    design = optimise(replace(trial, looks_at=(0.5, 0.75, 1)))
    assert design.n_per_arm == (12, 6, 6)
    assert design.efficacy == optimise(replace(trial, stage_sizes=(2, 1, 1))).efficacy
    assert [row[3] for row in tables.stage_table(design).rows] == [
        "48 (50%)", "72 (75%)", "96 (100%)"
    ]  # fmt: skip
    assert words.cautions(design) == []
    assert optimise(replace(trial, looks_at=(0.3333, 0.6667, 1))).n_per_arm == (12, 12, 12)


def test_stage_sizes_that_look_like_fractions_keep_their_meaning_and_are_questioned():
    trial = replace(SMALL, efficacy="obf", futility=0, n=12, stage_sizes=(0.5, 0.75, 1))
    with pytest.warns(UserWarning, match=r"22%, 56%, 100%.*0.5,0.75,1.*\[looks_at\]"):
        design = optimise(trial)
    assert design.n_per_arm == (12, 18, 24)
    assert "information fractions" in words.cautions(design)[0]


@pytest.mark.parametrize(("ratio", "control"), [(0.6667, 20), (0.667, 20), (2 / 3, 20), (0.67, 21)])
def test_a_rounded_fraction_costs_no_extra_patient(ratio, control):
    design = optimise(replace(TAILOR, n=30, control_ratio=ratio, stage_sizes=(1, ratio)))
    assert design.n_control[0] == design.n_per_arm[1] == control


def test_a_last_bound_above_alpha_is_remarked_on(tailor):
    design = optimise(replace(TAILOR, arms=1, stages=3, efficacy="obf", futility=0.7))
    assert stats.t.sf(design.efficacy[-1], design.max_n - 2) > 0.05
    assert "above α = 0.05. Binding futility can allow that" in words.cautions(design)[0]
    assert words.cautions(tailor) == []
