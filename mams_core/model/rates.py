"""A binary outcome's rates. `control_rate` is a true one; without it, the assumed one is meant."""

import math

from mams_core.model import limits
from mams_core.model.derived import null_benefit
from mams_core.model.inputs import DEFAULTS, FIELDS, Inputs

_USUAL_ODDS = (0.5, 2.0)  # times the assumed ones
_SLACK = 1e-12  # so that 0.7 + 0.3 is 1


def rate_with(trial: Inputs, benefit: float, control_rate: float | None = None) -> float:
    """The event rate on a treatment with this benefit. It may be outside 0 to 1."""
    control = trial.control_rate if control_rate is None else control_rate
    assert control is not None
    return round(control + (-benefit if trial.lower_is_better else benefit), 12) + 0.0


def good_rate(trial: Inputs, control_rate: float | None = None) -> float:
    """The share of control patients who do well, whether that is to have the event or not."""
    rate = rate_with(trial, 0, control_rate)
    return round(1 - rate, 12) if trial.lower_is_better else rate


def benefit_range(trial: Inputs, control_rate: float | None = None) -> tuple[float, float]:
    """The true benefits that there can be, for any kind of outcome."""
    if trial.outcome_type != "binary":
        return -math.inf, math.inf
    good = good_rate(trial, control_rate)
    return -good, round(1 - good, 12)


def is_possible(trial: Inputs, benefit: float, control_rate: float | None = None) -> bool:
    low, high = benefit_range(trial, control_rate)
    return low - _SLACK <= benefit <= high + _SLACK


def can_be_as_hoped(trial: Inputs, rate: float | None) -> bool:
    return all(is_possible(trial, benefit, rate) for benefit in (trial.delta1, trial.delta0))


def with_odds(rate: float, factor: float) -> float:
    return factor * rate / (1 - rate + factor * rate)


def rates_with_a_null(trial: Inputs) -> tuple[float, float]:
    """The control rates at which a treatment can be as much worse as the margin."""
    low, high, margin = limits.RATE.low, limits.RATE.high, trial.margin or 0
    return (low, min(high, 1 - margin)) if trial.lower_is_better else (max(low, margin), high)


def rate_range(trial: Inputs) -> tuple[float, float]:
    """The control rates over which α holds."""
    if trial.control_rate_range is not None:
        low, high = trial.control_rate_range
        return low, high
    assumed, (least, most) = rate_with(trial, 0), rates_with_a_null(trial)
    low, high = (with_odds(assumed, factor) for factor in _USUAL_ODDS)
    return max(_outwards(low, -1), least), min(_outwards(high, 1), most)


def _outwards(rate: float, direction: int) -> float:
    """To the three digits of its distance from 0 or 1, so that it can be printed as it is."""
    decimals = 2 - math.floor(math.log10(min(rate, 1 - rate)))
    return direction * math.ceil(direction * rate * 10**decimals - 1e-9) / 10**decimals


def check_rates(trial: Inputs) -> None:
    if trial.outcome_type != "binary":
        return
    if trial.control_rate is None:
        raise FIELDS["control_rate"].error(
            f"is needed for a binary outcome, and must be {limits.RATE.allowed}."
        )
    if trial.sd != DEFAULTS["sd"]:
        raise FIELDS["sd"].error("does not apply to a binary outcome. Leave it out.")
    for name, benefit in (
        ("margin", null_benefit(trial)),
        ("delta1", trial.delta1),
        ("delta0", trial.delta0),
    ):
        if not is_possible(trial, benefit):
            raise FIELDS[name].error(
                f"must leave the treatment's rate from 0 to 1; with a control rate [control_rate] "
                f"of {trial.control_rate:g} it makes it {rate_with(trial, benefit):g}. It is a "
                "difference in proportions: 0.2 for 20 percentage points."
            )
    _check_range(trial, trial.control_rate)


def _check_range(trial: Inputs, assumed: float) -> None:
    field, ends = FIELDS["control_rate_range"], trial.control_rate_range
    if ends is None:
        return
    if len(ends) != 2 or not ends[0] <= assumed <= ends[1]:
        raise field.error(
            f"must be two numbers, the lowest and then the highest, that take in the control rate "
            f"[control_rate] of {assumed:g}; got {field.write(ends)}."
        )
    if not all(is_possible(trial, null_benefit(trial), end) for end in ends):
        least, most = rates_with_a_null(trial)
        raise field.error(
            f"must be within {least:g} to {most:g}, or a treatment that is worse by the margin "
            "[margin] would have a rate outside 0 to 1."
        )
