"""The simulator's parts against each other, and against SciPy."""

import numpy as np
import pytest
from scipy import stats

from mams_core.engine.outcomes import normal
from mams_core.engine.plan import Plan
from mams_core.engine.sampling import sample
from mams_core.engine.scenarios import IGNORED, Scenario
from mams_core.engine.simulation import state
from mams_core.engine.simulation.chi_square import chi_squares
from mams_core.engine.sobol import BLOCK, stream
from tests.examples import by_hand, paper_design

DESIGNS = {
    "TAILoR": paper_design(),
    "tiny": by_hand(
        (2, 1, 1), (0, 0.5, 2.6), (6, 3, 2.6), n_control=(1, 2, 3), stopping="separate"
    ),
    "quantile": by_hand(2, (0, 0.8, 2), (2.6, None, 2), statistic="quantile"),
    "z": by_hand((30, 9), (0.7, 2.2), (2.3, 2.2), n_control=(11, 40), statistic="z"),
}


def same(one, other):
    return abs(one.value - other.value) <= 4 * np.hypot(one.se, other.se)


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_the_general_kernel_agrees_with_the_fast_one(design, monkeypatch):
    states = [Scenario((0, 0, 0), IGNORED), Scenario((1.0, 0.3, 0), sd=1.3)]
    fast = sample(Plan.of(design), states, 1 << 20, stream("fast"), ranks=True)
    monkeypatch.setattr(normal, "pooled_model", normal.by_group_model)
    general = sample(Plan.of(design), states, 1 << 20, stream("general"), ranks=True)
    for scenario in states:
        one, other = fast[scenario], general[scenario]
        assert same(one.ess, other.ess)
        assert all(map(same, one.spent, other.spent))
        assert all(same(one.power(kind), other.power(kind)) for kind in ("pairwise", "best", "any"))


@pytest.mark.parametrize("effects", [(0, 0, 0), (0.4, -0.1, 0)])
@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_pushing_trials_towards_an_error_leaves_its_chance_alone(design, effects):
    null = Scenario(effects)
    plain, pushed = (
        sample(Plan.of(design), [null], 1 << 21, stream(pushed), pushed=pushed)[null]
        for pushed in (False, True)
    )
    assert all(map(same, plain.spent, pushed.spent))


def test_the_standard_error_of_pushed_trials_matches_their_spread():
    plan, null = Plan.of(DESIGNS["tiny"]), Scenario((0, 0, 0))
    runs = [sample(plan, [null], 1 << 15, stream(s), pushed=True)[null].fwer for s in range(150)]
    values, errors = np.array(runs).T
    assert errors.mean() == pytest.approx(values.std(ddof=1), rel=0.2)  # 150 runs give it to 6%


@pytest.mark.parametrize("df", [1, 2, 7, 39, 40, 41, 500, 2_000_000])
def test_chi_square_quantiles_are_accurate(df):
    trials, scores = state.work_space(state.TRIALS, 1)[0], np.linspace(-4, 4, BLOCK, dtype="f4")
    trials["spare"][0] = df
    chi_squares(trials, scores, df)
    exact = stats.chi2.ppf(stats.norm.cdf(scores), df)
    assert trials["spare"][1, :BLOCK] == pytest.approx(exact, rel=1e-4, abs=2e-5)
