"""Non-binding futility must hold α however it is followed. For t, following can be the worst."""

from dataclasses import replace

import pytest

import mams_core as mams
from mams_core.present import lay, protocol, words
from mams_core.studies.overview import outlook
from tests import independent, spread
from tests.examples import DATA, by_hand

SIX_ARMS = mams.Trial(arms=6, stages=3, delta1=2, alpha=0.025, futility=0, non_binding=True)


@pytest.fixture(scope="module")
def old():
    """Made by release 1.0.0, which calibrated it with futility ignored."""
    return mams.read_design(DATA / "version1" / "non_binding.json")


def test_an_old_file_opens_as_it_is_and_is_flagged_everywhere(old):
    assert (old.trial, old.origin) == (SIX_ARMS, "search")
    figures = mams.evaluate(old)
    assert figures.fwer == pytest.approx(0.0266, abs=0.0002)
    assert figures.fwer_futility_ignored.value == pytest.approx(0.0249, abs=0.0005)
    assert not figures.holds_alpha
    assert "if the futility bounds are" in words.faults(old, figures)[0]
    assert "false result more often" in lay.warning(outlook(old))
    check = mams.strong_control(old)
    assert not check.passed
    assert check.fwer == pytest.approx(figures.fwer, abs=0.0003)
    assert mams.sensitivity(old, [1]).iloc[-1]["fwer"] == figures.fwer


@pytest.mark.slow
def test_recalibration_mends_it(old):
    mended = mams.recalibrate(old)
    assert mams.evaluate(mended).holds_alpha
    assert max(spread.excesses(mended, 300_000)) < 4


@pytest.mark.parametrize(
    "trial", [SIX_ARMS, replace(SIX_ARMS, arms=4, delta1=1, alpha=0.01)], ids=["6 arms", "4 arms"]
)
def test_a_new_design_holds_alpha_each_way(trial):
    design = mams.optimise(trial)
    assert 0.985 * trial.alpha < mams.evaluate(design).fwer <= trial.alpha
    assert mams.strong_control(design).passed
    for way in independent.ways_of_following(design):  # binding, so that only this way is run
        followed = mams.evaluate(replace(way, trial=replace(trial, non_binding=False)))
        assert followed.fwer <= trial.alpha + 2 * followed.fwer_se


def test_half_following_can_be_worse_than_either_end():
    design = by_hand(2, (1.3, 1.8, 3), (None, None, 3), arms=8, non_binding=True, alpha=0.025)
    figures = mams.evaluate(design)
    assert figures.worst_case["futility"] == "lowered"
    ends = figures.fwer_futility_followed.value, figures.fwer_futility_ignored.value
    assert figures.fwer > 1.05 * max(ends)
    worst = independent.run(independent.as_followed(design, **figures.worst_case), [0] * 8, 300_000)
    assert independent.agrees(figures.fwer, worst.false_rejection)
    assert "when they are all lowered by" in protocol.binding_note(design, figures)


@pytest.mark.parametrize("number", range(3))
def test_a_seeded_spread_holds_each_way(number):
    design = mams.optimise(spread.spread_trial(number, "non-binding", most_stages=3))
    assert max(spread.excesses(design, 60_000, seed=number)) < 4
