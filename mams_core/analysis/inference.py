"""Adjusted p-values and simultaneous confidence limits, both valid at any analysis."""

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from mams_core.analysis import levels
from mams_core.analysis.fits import Fit
from mams_core.engine.compiling import Array
from mams_core.engine.plan import Plan
from mams_core.model.design import Design
from mams_core.search.aims import probit

_TRIALS = 1 << 17  # give a p-value near 0.05 to about 0.0001
_BONFERRONI_BELOW = 1e-5  # too rare to simulate, and then at most a few times too large
_JUST_ABOVE = 1 + 1e-6


def adjusted_p_values(design: Design, whole: Plan, excesses: Array, finished: bool) -> Array:
    """The FWER that the whole trial would have if its bounds moved so that each arm just passed.

    whole: the trial so far, and then as planned. excesses: each arm's most beyond a bound so far.
    With two sides it is twice that of one direction; or Dunnett's own, if there is one analysis.
    """
    trial, alpha, null = design.trial, design.trial.alpha, cache(partial(levels.worst_case, whole))

    def fwer(shift: float) -> float:
        plan = levels.shifted(design, whole, shift)
        bonferroni = trial.sides * trial.arms * levels.nominal_levels(plan).sum()
        if bonferroni < _BONFERRONI_BELOW and not levels.is_exact(plan):
            return float(bonferroni)
        if levels.is_discrete(plan):
            return min(trial.sides * levels.as_extreme(plan, _TRIALS), 1.0)
        return min(trial.sides * float(levels.spent_at(plan, null(), _TRIALS).sum()), 1.0)

    found = np.array([fwer(excess) if np.isfinite(excess) else 1.0 for excess in excesses])
    if not finished:  # the later bounds are yet to be updated, and will then make the FWER α
        moved = ndtr(probit(found) + probit(alpha) - probit(fwer(0.0)))
        found = np.where(np.isfinite(excesses), moved, 1.0)
    return np.where(excesses >= 0, np.minimum(found, alpha), np.maximum(found, _JUST_ABOVE * alpha))


class Limits(NamedTuple):
    """On each arm's benefit; infinite at an analysis with no efficacy bound."""

    lower: Array
    upper: Array
    widened: Array


def confidence_limits(design: Design, fits: Sequence[Fit], efficacy: float) -> Limits:
    """The benefits that the design's own test would not reject, from each side.

    Under binding futility, a benefit is rejected only if it would have passed the earlier bounds.
    """
    plain = lower, upper = fits[-1].benefits_at(efficacy), fits[-1].benefits_at(-efficacy)
    for fit, futility in zip(fits[:-1], design.futility, strict=False):
        if futility is not None and not design.trial.non_binding:
            lower = np.minimum(lower, fit.benefits_at(futility))
            upper = np.maximum(upper, fit.benefits_at(-futility))
    return Limits(lower, upper, (lower < plain[0]) | (upper > plain[1]))
