"""What happens if the guess at the control rate is wrong."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from mams_core.model import limits
from mams_core.model.design import Design
from mams_core.model.kinds import Field, Numbers
from mams_core.model.progress import step
from mams_core.model.rates import can_be_as_hoped, rate_range, rates_with_a_null, with_odds
from mams_core.model.trial import Trial
from mams_core.studies.common import columns, figures_by_unknown
from mams_core.studies.rivals import rivals

CONTROL_RATES = Field("control_rates", "True control rates", Numbers(limits.RATE, 200))
_BEYOND = 1.5  # times the odds at each end of the range
_POINTS = 49
_UNDER_THE_ALTERNATIVE = ("power", "power_se", "ess_alt", "ess_alt_se")


def usual_rates(trial: Trial) -> list[float]:
    """The range over which α holds and a little beyond, with its ends and the assumed rate."""
    (low, high), (least, most) = rate_range(trial), rates_with_a_null(trial)
    ends = max(with_odds(low, 1 / _BEYOND), least), min(with_odds(high, _BEYOND), most)
    between = np.linspace(*ends, _POINTS)[1:-1].round(5).tolist()
    return sorted({*between, low, high, trial.control_rate or low})


def by_control_rate(design: Design, rates: Sequence[float] | None, replicates: int) -> pd.DataFrame:
    """The effects stay the same differences. Where that leaves 0 to 1, the power is missing."""
    trial, (least, most) = design.trial, rates_with_a_null(design.trial)
    rates = usual_rates(trial) if rates is None else CONTROL_RATES.check(rates)
    if not rates or not least <= min(rates) <= max(rates) <= most:
        raise CONTROL_RATES.error(f"must be one or more rates from {least:g} to {most:g}.")
    with step(0, 2, "Finding designs to compare with"):
        others = {f"B{i}": entry for i, entry in enumerate(rivals(trial).items(), 1)}
    with step(1, 2, "Simulating each control rate"):
        return pd.DataFrame(
            {"approach": approach, "label": label, "true_control_rate": rate}
            | columns(figures)
            | dict.fromkeys(_UNDER_THE_ALTERNATIVE * (not can_be_as_hoped(trial, rate)), np.nan)
            for approach, (label, each) in (others | {"A4": ("This design", design)}).items()
            for rate, figures in zip(
                rates, figures_by_unknown(each, rates, replicates), strict=True
            )
        )
