import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import mams_core
from mams_core import InputError, Trial
from mams_core.model.inputs import FIELDS
from mams_core.model.rounding import round_up
from tests.examples import TAILOR, by_hand, paper_design


@pytest.mark.parametrize(
    ("field", "changes"),
    [
        *((name, {name: value}) for name, value in [
            ("arms", 0), ("arms", 13), ("arms", 2.5), ("arms", True), ("arms", "3"),
            ("stages", 0), ("stages", 11), ("alpha", 0.0009), ("alpha", 0.31), ("alpha", math.nan),
            ("power", 0.49), ("power", 0.996), ("delta1", 0), ("delta1", math.inf),
            ("delta0", 0.545), ("delta0", math.nan), ("sd", 0), ("sd", -1), ("sd", 10**400),
            ("stopping", "both"), ("weights", (0, 0, 0)), ("weights", (1, 1)), ("weights", "111"),
            ("weights", (1, -1, 1)), ("n", 1), ("n", 100_001), ("control_ratio", 0),
            ("stage_sizes", (1, 1, 1)), ("stage_sizes", (1, 1000)), ("efficacy_off", (2,)),
            ("futility", math.nan), ("efficacy_parameter", 0.3), ("alpha_spending", (0.01, 0.05)),
            ("arm_names", ("a", "b")), ("arm_names", ("a", "a", "b")), ("name", "two\nlines"),
            ("dropout", 1), ("seed", -1), ("non_binding", "no"),
        ]),
        *(("looks_at", {"looks_at": x}) for x in [(0.5,), (0.5, 0.9), (1, 1), (0.995, 1), ()]),
        ("looks_at", {"looks_at": (0.5, 1), "stage_sizes": (1, 1)}),
        ("stages", {"efficacy": "none", "futility": "none"}),
        ("stages", {"efficacy_off": (1,), "futility_off": (1,)}),
        ("alpha_spending", {"efficacy": "spend-user"}),
        ("alpha_spending", {"efficacy": "spend-user", "alpha_spending": (0.01, 0.04)}),
        ("alpha_spending", {"efficacy": "spend-user", "alpha_spending": (0.05, 0.05)}),
        ("efficacy_parameter", {"efficacy": "spend-power", "efficacy_parameter": -1}),
        ("search", {"search": "cross-entropy", "efficacy": "spend-obf"}),
        ("search", {"search": "cross-entropy", "arms": 12, "stages": 10}),
    ],
    ids=lambda value: str(value)[:40],
)  # fmt: skip
def test_bad_input_names_its_field(field, changes):
    with pytest.raises(InputError, match=rf"\[{field}\]") as caught:
        replace(TAILOR, **changes)
    assert caught.value.field == field


def test_inputs_are_normalised_so_that_equal_trials_are_equal():
    loose = Trial(arms=np.int64(3), stages=2.0, delta1=0.545, delta0=0.178, weights=[1, 1, 1])
    assert loose == TAILOR
    assert hash(loose) == hash(TAILOR)


@pytest.mark.parametrize(
    ("field", "text", "value"),
    [
        ("alpha", " 5% ", 0.05),
        ("alpha", "2.5 %", 0.025),
        ("delta0", "−0.25", -0.25),
        ("weights", "1, 2 3", (1, 2, 3)),
        ("stage_sizes", "0,5|1", (0.5, 1)),
        ("futility", "None", "none"),
        ("arm_names", 'A, "B, slow"', ("A", "B, slow")),
    ],
)
def test_typed_text_is_understood(field, text, value):
    assert FIELDS[field].parse(text) == value


@pytest.mark.parametrize(
    ("message", "n", "futility", "efficacy"),
    [
        ("Stage 2.*must equal", 10, (0, 1.9), (3, 2)),
        ("Stage 2.*must be a number", 10, (0, None), (3, None)),
        ("Stage 1.*must not be above", 10, (3.1, 2), (3, 2)),
        ("Stage 1.*at least 2", 1, (0, 2), (3, 2)),
        ("Stage 2.*whole number", (10, 2.5), (0, 2), (3, 2)),
        ("Stage 1.*Efficacy", 10, (0, 2), (math.nan, 2)),
        ("one value for each", 10, (2,), (3, 2)),
    ],
)
def test_a_bad_design_is_refused(message, n, futility, efficacy):
    with pytest.raises(InputError, match=message) as caught:
        by_hand(n, futility, efficacy)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_a_count_that_is_whole_but_for_floating_point_error_is_not_rounded_up():
    assert 50 * 1.1 > 55
    assert round_up(50 * 1.1) == 55
    assert round_up(55.0001) == 56
    assert 21 / (1 - 0.3) > 30
    assert paper_design(dropout=0.3).to_recruit(21) == 30


def test_the_public_names_of_the_first_release_remain():
    released = """Characteristics Design Estimate InputError MamsError NoDesignError Simulation
        StrongControl Trial compare designs_by_stages designs_by_weight evaluate from_token optimise
        paper_tables pilot_power power_curve read_design recalibrate robustness sensitivity
        separate_trials simulate single_stage_design strong_control sweep to_token tolerable_sd
        triangular_design watch_progress write_design write_report"""
    for name in released.split():
        assert getattr(mams_core, name).__name__ == name
