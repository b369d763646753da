import math
from dataclasses import replace

import pytest

from mams_core import NoDesignError, Trial, evaluate, optimise, recalibrate, watch_progress
from mams_core.engine import sampling
from tests import families, spread
from tests.examples import TAILOR, by_hand, misprinted_design, reference


def trial_of(row, **changes):
    inputs = {
        name: float(row[name]) for name in ("arms", "stages", "alpha", "power", "delta1", "delta0")
    }
    return Trial(**inputs, stopping=row["stopping"], **changes)


@pytest.mark.parametrize("row", reference("best_known"), ids=lambda row: row["objective"])
def test_the_best_known_objectives_are_matched(row):
    design = optimise(trial_of(row))
    figures = evaluate(design)
    assert figures.objective == pytest.approx(float(row["objective"]), rel=0.0015)
    assert figures.fwer <= 0.05
    assert figures.power >= 0.9
    assert figures.fwer_se <= 0.00005
    assert all(round(bound, 3) == bound for bound in design.futility + design.efficacy)


@pytest.mark.parametrize("row", reference("best_known")[:4], ids=lambda row: row["objective"])
@pytest.mark.slow
def test_cross_entropy_lands_near_the_best_known(row):
    figures = evaluate(optimise(trial_of(row, search="cross-entropy")))
    assert figures.objective == pytest.approx(float(row["objective"]), rel=0.015)
    assert figures.fwer == pytest.approx(0.05, abs=0.002)
    assert figures.power == pytest.approx(0.9, abs=0.003)
    assert figures.holds_alpha == (round(figures.fwer, 4) <= 0.05)
    assert figures.reaches_power == (round(figures.power, 4) >= 0.9)


@pytest.mark.parametrize("alpha", [0.001, 0.3])
def test_the_precision_follows_alpha(alpha):
    figures = evaluate(optimise(replace(TAILOR, alpha=alpha)))
    assert 0 < figures.fwer_se <= 0.00005 * math.sqrt(alpha * (1 - alpha) / (0.05 * 0.95))
    assert figures.fwer <= alpha


def test_reported_figures_come_from_draws_that_the_search_never_used(monkeypatch):
    uses, fresh = [], sampling.Sampler.fresh

    def recording(sampler, key, *arguments, **options):
        uses.append((key, tuple(sampler.plan.efficacy), tuple(sampler.plan.futility)))
        return fresh(sampler, key, *arguments, **options)

    monkeypatch.setattr(sampling.Sampler, "fresh", recording)
    design = optimise(replace(TAILOR, seed=4242))
    final = design.efficacy, design.futility
    verifying = {key for key, *bounds in uses if tuple(bounds) == final}
    searching = {key for key, *bounds in uses if tuple(bounds) != final}
    assert len(verifying) >= 2
    assert len(searching) >= 4
    assert not verifying & searching


def test_rescaling_the_effects_and_sd_together_changes_nothing(tailor):
    rescaled = optimise(replace(TAILOR, delta1=0.545 * 12, delta0=0.178 * 12, sd=12))
    assert replace(rescaled, trial=TAILOR) == tailor
    assert evaluate(rescaled) == evaluate(tailor)


def test_the_thread_count_does_not_change_the_design(monkeypatch):
    trial = replace(TAILOR, arms=2, stages=4)
    designs = set()
    for threads in ("1", "3"):
        monkeypatch.setenv("MAMS_THREADS", threads)
        designs.add(optimise(trial))
    assert len(designs) == 1


@pytest.mark.parametrize("kind", ["plain", "options"])
@pytest.mark.parametrize("number", range(8))
def test_a_seeded_spread_holds_under_the_independent_simulator(number, kind):
    trial = spread.spread_trial(number, kind, most_arms=5, most_stages=4)
    assert max(spread.excesses(optimise(trial), 60_000, seed=number)) < 4


def test_weights_move_the_design_their_way():
    null, alt, largest = (
        evaluate(optimise(replace(TAILOR, weights=weights)))
        for weights in ((1, 0, 0), (0, 1, 0), (0, 0, 1))
    )
    assert null.ess_null < min(alt.ess_null, largest.ess_null)
    assert alt.ess_alt < min(null.ess_alt, largest.ess_alt)
    assert largest.max_n < min(null.max_n, alt.max_n)


@pytest.mark.parametrize("delta1", [0.217, 0.004])
def test_the_laxest_aims_still_give_the_textbook_size(delta1):
    """A probit of power is dearest here, and must not be traded away for a tiny trial."""
    trial = Trial(arms=1, stages=1, alpha=0.3, power=0.5, delta1=delta1, statistic="z")
    assert optimise(trial).n_per_arm[0] == pytest.approx(
        2 * (0.5244 / delta1) ** 2, rel=0.005, abs=1
    )


def test_an_effect_too_small_for_any_size_is_refused_without_a_search():
    steps = []
    refusal = pytest.raises(NoDesignError, match=r"100,000 patients.*\[delta1\]")
    with refusal, watch_progress(lambda *step: steps.append(step)):
        optimise(Trial(arms=12, stages=10, delta1=0.0001))
    assert len(steps) < 12  # a search has hundreds


@pytest.mark.parametrize("delta1", [8, 1e50])
def test_a_huge_effect_gives_the_smallest_trial_and_says_so(delta1):
    design = optimise(replace(TAILOR, delta1=delta1))
    assert design.n_per_arm == (2, 2)
    assert "smallest-n" in design.notes
    assert evaluate(design).fwer <= 0.05


def test_progress_rises_and_a_listener_can_cancel():
    fractions = []

    def listener(fraction, message):
        fractions.append(fraction)
        if "Calibrating" in message:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), watch_progress(listener):
        optimise(TAILOR)
    assert fractions == sorted(fractions)
    assert fractions[0] < fractions[-1] < 1


def test_the_misprinted_design_is_flagged_and_can_be_recalibrated():
    design = misprinted_design()
    figures = evaluate(design)
    assert figures.fwer == pytest.approx(0.0586, abs=0.0003)
    assert not figures.holds_alpha
    mended = recalibrate(design)
    assert mended.origin == "recalibrated"
    assert mended.futility[0] == 0.603
    assert mended.efficacy[0] - mended.efficacy[1] == pytest.approx(2.942 - 2.010, abs=0.0011)
    assert 0.0495 < evaluate(mended).fwer <= 0.05
    assert max(spread.excesses(mended, 100_000)) < 4


def test_recalibration_adds_patients_in_proportion_and_never_removes_them():
    small = by_hand((10, 20), (None, 2.1), (3, 2.1), n_control=(20, 40))
    assert not evaluate(small).reaches_power
    grown = recalibrate(small)
    n = grown.n_per_arm[0]
    assert (grown.n_per_arm, grown.n_control) == ((n, 2 * n), (2 * n, 4 * n))
    assert grown.futility[0] is None
    assert 0.9 <= evaluate(grown).power < 0.915
    assert recalibrate(by_hand(90, (0, 1.8), (3, 1.8))).n_per_arm == (90, 90)


@pytest.mark.parametrize("number", [0, 13])  # 13 only just has the power at its best-looking size
def test_optimal_bounds_beat_the_named_families_in_tiny_trials(number):
    design = optimise(spread.spread_trial(number, "tiny"))
    assert design.n_per_arm[0] <= families.LARGEST_N
    assert families.excess(design) <= families.ALLOWED
