"""Designs for a wrong guess at the SD: a blinded pilot, a baseline, and Welch's test."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import mams_core as mams
from mams_core import InputError, Resize
from mams_core.present import lay, protocol, tables, words
from mams_core.studies import remedies
from mams_core.studies.overview import outlook, overview
from mams_core.studies.variance import by_correlation
from tests import independent, spread
from tests.examples import TAILOR, by_hand, paper_design
from tests.independent import agrees

PILOT = replace(TAILOR, pilot=20, sd_range=(0.8, 1.5))
BOUNDS = (0.3, 0.9, 2.3), (3.6, 2.9, 2.3)
RESIZED = by_hand((6, 3, 5), *BOUNDS, (9, 4, 5), sd_range=(0.7, 1.6), pilot=3, stopping="separate")


@pytest.fixture(scope="module")
def piloted():
    return mams.optimise(PILOT)


@pytest.mark.parametrize(
    ("design", "sd"),
    [
        (RESIZED, 1.2),
        (RESIZED, (1.5, 0.6, 1, 1)),
        (replace(RESIZED, trial=replace(RESIZED.trial, baseline_correlation=-0.7)), 0.9),
        (by_hand((2, 1, 3), *BOUNDS, (1, 2, 1), baseline_correlation=0.9, sd=3), None),
        (by_hand(45, *BOUNDS, baseline_correlation=0.5, sd=4), (3, 6, 4, 4)),
        (by_hand((2, 1, 4), *BOUNDS, (3, 5, 1), statistic="welch", treatment_sd=1.8), None),
    ],
    ids=["pilot", "pilot, unequal SDs", "both", "tiny baseline", "baseline, unequal", "Welch"],
)
def test_simulation_agrees_with_the_independent_simulator(design, sd):
    effects = (1.4, 0, -0.3)
    ours = mams.simulate(design, effects, sd=sd, replicates=1 << 19)
    theirs = independent.run(design, effects, 100_000, sd=sd)
    assert agrees(ours.fwer, theirs.false_rejection, ours.fwer_se)
    assert agrees(ours.ess, theirs.size, ours.ess_se)
    assert max(ours.sizes) <= design.max_n
    assert agrees(
        ours.bias[0], theirs.estimate[theirs.rejected_at[:, 0] > 0, 0] - 1.4, ours.bias_se[0]
    )
    for j in range(3):
        assert agrees(ours.reject_by_stage[0][j], theirs.rejected_at[:, 0] == j + 1)
        assert agrees(ours.drop_by_stage[1][j], theirs.dropped_at[:, 1] == j + 1)


def test_tailor_with_a_pilot_keeps_its_promises(piloted):
    frame = mams.sensitivity(piloted, np.geomspace(0.3, 5, 15) ** 2, replicates=1 << 19)
    own = frame[frame["approach"] == "A4"]
    assert (own["fwer"] <= 0.05 + 2 * own["fwer_se"]).all()
    assert own["fwer"].max() == pytest.approx(mams.evaluate(piloted).fwer, abs=0.0002)
    assert set(frame["label"]) == {
        "This design",
        "Fixed, for the guess",
        "Fixed, for the worst case",
    }
    for sd in (0.8, 1, 1.1, 1.25, 1.5):
        null, alt = (mams.simulate(piloted, e, sd=sd) for e in ((0, 0, 0), (0.545, 0.178, 0.178)))
        assert alt.reject[0] >= 0.9 - 2 * alt.reject_se[0]
        if sd >= 1:
            knowing = mams.evaluate(mams.optimise(replace(TAILOR, sd=sd)))
            assert null.ess < 1.06 * knowing.ess_null
            assert alt.ess < 1.06 * knowing.ess_alt
    assert mams.strong_control(piloted).passed


def test_the_maximum_is_the_true_one_and_keeps_within_a_cap(piloted):
    assert mams.simulate(piloted, (0.4, 0.4, 0.4), sd=9, replicates=9999).sizes[-1] == piloted.max_n
    assert mams.evaluate(piloted).max_n == piloted.max_n > 2.25 * 8 * piloted.n_per_arm[0]
    capped = mams.optimise(replace(PILOT, max_total=800))
    assert 790 < capped.max_n <= 800
    assert capped.n_per_arm[0] < 1.1 * piloted.n_per_arm[0]
    assert "resize-cap" in capped.notes
    assert mams.evaluate(capped).reaches_power
    with pytest.raises(mams.NoDesignError, match=r"\[max_total\]"):
        mams.optimise(replace(PILOT, max_total=600))


def test_a_pilot_is_suggested_and_a_tiny_one_is_remarked_on(piloted):
    assert mams.optimise(replace(PILOT, pilot=None)).resize.pilot_per_arm in range(15, 28)
    assert words.cautions(piloted) == []
    assert "pilot is too small" in words.cautions(mams.optimise(replace(PILOT, pilot=3)))[0]
    short = mams.optimise(replace(PILOT, pilot=3, n=42))
    assert "at a true SD of" in words.faults(short, mams.evaluate(short))[0]


def test_no_room_to_resize_gives_the_fixed_design(tailor):
    assert mams.optimise(replace(TAILOR, sd_range=(1, 1))).max_n == tailor.max_n
    same = replace(tailor, trial=replace(TAILOR, sd_range=(1, 1), pilot=20))
    assert same.resize == Resize(20, 20, 1, 1)
    ours, fixed = mams.evaluate(same), mams.evaluate(tailor)
    for name in ("fwer", "power", "ess_null", "ess_alt"):
        error = np.hypot(*(getattr(figures, f"{name}_se") for figures in (ours, fixed)))
        assert getattr(ours, name) == pytest.approx(getattr(fixed, name), abs=4 * error)


def test_one_arm_resizes_as_the_chi_square_says():
    design = by_hand(30, (1.7,), (1.7,), arms=1, sd_range=(0.8, 1.5), pilot=10)
    sizes, law = np.arange(20, 69), stats.chi2(19, scale=1.2**2 / 19)
    chances = np.diff(law.cdf(sizes[:-1] / 30), prepend=0, append=1)
    run = mams.simulate(design, [0], sd=1.2)
    assert run.ess == pytest.approx(2 * sizes @ chances, abs=4 * run.ess_se)


def test_one_arm_with_a_baseline_is_the_exact_analysis_of_covariance():
    """Given the imbalance, which has an F law, the statistic is a non-central t."""
    design = by_hand(5, (1.9,), (1.9,), arms=1, baseline_correlation=0.8, delta1=1, delta0=0)
    shift, figures = 1 / (0.6 * 0.4**0.5), mams.evaluate(design)
    power, _ = integrate.quad(
        lambda t: stats.t.pdf(t, 8) * stats.nct.sf(1.9, 7, shift / (1 + t * t / 8) ** 0.5), -60, 60
    )
    assert figures.fwer == pytest.approx(stats.t.sf(1.9, 7), abs=4 * figures.fwer_se)
    assert figures.power == pytest.approx(power, abs=4 * figures.power_se)


def test_one_arm_of_welch_with_equal_groups_and_sds_is_students_test():
    design = by_hand(4, (2,), (2,), arms=1, statistic="welch", sd_ratio=1, delta1=2)
    figures = mams.evaluate(design)
    assert figures.fwer == pytest.approx(stats.t.sf(2, 6), abs=4 * figures.fwer_se)
    assert figures.power == pytest.approx(stats.nct.sf(2, 6, 8**0.5), abs=4 * figures.power_se)


def test_a_baseline_saves_patients_and_a_lower_correlation_costs_power():
    design = mams.optimise(replace(TAILOR, baseline_correlation=0.6))
    assert "saves 112 patients at most (34%)" in protocol.baseline_saving(overview(design))
    frame = by_correlation(design).set_index("correlation")
    assert frame.loc[0.6, "power"] == mams.evaluate(design).power
    lower = independent.run(design, (0.545, 0.178, 0.178), 40_000, correlation=0.3)
    assert agrees(frame.loc[0.3, "power"], lower.success("pairwise"))


def test_the_robustness_table_flags_what_welch_then_mends(tailor):
    frame = mams.robustness(tailor).set_index("case")
    assert frame.loc["Normal, as assumed", "fwer"] == mams.evaluate(tailor).fwer
    assert frame.loc["SD 1.5 times as large on control", "fwer"] == pytest.approx(0.066, abs=0.001)
    assert frame["breaks_alpha"].tolist()[:3] == [False, True, False]
    mended = mams.optimise(remedies.with_welch(TAILOR, None))
    assert not mams.robustness(mended, (2, 1, 4, 1))["breaks_alpha"].iloc[:5].any()


def test_welch_finds_the_worst_pattern_at_either_end():
    usual = mams.evaluate(by_hand(41, (0.664, 2.071), (2.791, 2.071), statistic="welch"))
    assert usual.worst_case == {"sd_ratios": (2, 2, 2)}
    assert usual.fwer == pytest.approx(0.058, abs=0.001)
    few_on_control = by_hand(20, (4,), (4,), (3,), statistic="welch")
    figures = mams.evaluate(few_on_control)
    assert figures.worst_case["sd_ratios"][-1] == 0.5
    worst = independent.run(few_on_control, (0, 0, 0), sd=(1, *figures.worst_case["sd_ratios"]))
    assert agrees(figures.fwer, worst.false_rejection)


@pytest.mark.parametrize("number", range(6))
def test_a_seeded_spread_holds_under_the_independent_simulator(number):
    design = mams.optimise(spread.spread_trial(number, "unknown-sd", most_arms=3, most_stages=3))
    assert max(spread.excesses(design, 30_000, seed=number)) < 4


@given(sd=st.floats(0.01, 100))
def test_resized_groups_grow_with_the_pilots_sd_within_their_limits(sd):
    smaller, larger = (np.array(RESIZED.resized(s)) for s in (sd, 1.1 * sd))
    assert (smaller <= larger).all()
    assert (smaller[:, 0] >= (5, 3)).all()
    assert larger[0].sum() + 3 * larger[1].sum() <= RESIZED.max_n


def test_the_rule_is_said_in_words_and_in_a_table(piloted):
    paragraph = protocol.protocol_paragraph(piloted, mams.evaluate(piloted))
    assert "first 20 patients on each treatment and 20 on control" in paragraph
    assert "for true SDs from 0.8 to 1.5" in paragraph
    assert "without knowing who had which treatment" in lay.resizing(piloted)
    assert "the trial is made larger" in lay.variation(outlook(piloted))[0]
    rows, n = tables.resizing_table(piloted).rows, piloted.n_per_arm[0]
    assert rows[0][:2] == ["0.8 or less", str(int(np.ceil(0.64 * n)))]
    assert ["1.2", str(int(np.ceil(1.44 * n)))] in [row[:2] for row in rows]
    assert rows[-1][-1] == f"{piloted.max_n:,}"


@pytest.mark.parametrize("kind", ["csv", "json"])
def test_files_and_links_keep_the_rule_in_version_2(piloted, tmp_path, kind):
    for design in (piloted, paper_design(statistic="welch")):
        mams.write_design(design, path := tmp_path / f"design.{kind}")
        assert mams.read_design(path) == design == mams.from_token(mams.to_token(design))
        assert mams.to_token(design).startswith("2.")
    mams.write_design(piloted, path := tmp_path / "edited.json")
    record = json.loads(path.read_text())
    assert list(record["resize"]) == ["pilot_control", "pilot_per_arm", "lowest", "highest"]
    record["resize"]["highest"] = 1.5
    with pytest.warns(UserWarning, match="your own design"):
        assert not mams.evaluate(mams.read_design(json.dumps(record).encode())).reaches_power


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pilot": 20}, r"\[pilot\] applies only if.*\[sd_range\]"),
        ({"sd_range": (1.5, 0.8)}, r"\[sd_range\] must be two numbers"),
        ({"sd_range": (1.2, 1.5)}, "take in the assumed"),
        ({"sd_range": (0.8, 1.5), "pilot": 50, "n": 40}, r"\[pilot\] must be at most"),
        ({"sd_range": (0.8, 1.5), "statistic": "z"}, "takes the variance as known"),
        ({"sd_range": (0.8, 1.5), "statistic": "welch"}, "blinded pilot cannot"),
        ({"baseline_correlation": 0.5, "search": "cross-entropy"}, r"\[search\]"),
        ({"treatment_sd": 2}, "welch"),
        ({"treatment_sd": 3, "statistic": "welch"}, r"\[sd_ratio\]"),
    ],
    ids=str,
)
def test_what_cannot_be_is_refused_with_the_reason(changes, message):
    with pytest.raises(InputError, match=message):
        replace(TAILOR, **changes)
