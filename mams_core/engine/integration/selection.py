"""Keeping only the best arms, roughly: enough to steer a search."""

from functools import cache
from math import comb
from typing import Any

import numpy as np
from scipy.special import ndtri

from mams_core.engine.compiling import NEVER, Array
from mams_core.engine.integration.walks import Frame
from mams_core.model.derived import most_arms
from mams_core.model.trial import Trial


@cache
def _scores(paths: int) -> Array:
    """Normal scores that have nothing to do with a path's own."""
    return np.asarray(ndtri((np.arange(1, paths + 1) * (5**0.5 - 1) / 2) % 1))


def floors(trial: Trial, frame: Frame, lead: Any) -> Array:
    """What one arm's walk must reach to be kept: (stages, plans × paths).

    It must beat the rival in the last place, whose own walk is nearly normal. `lead` is the arm's
    standardised effect over its rivals'.
    """
    rivals, kept = trial.arms - 1, np.array([*most_arms(trial)[1:], trial.arms])
    share = (np.minimum(kept, rivals) - 0.375) / (rivals + 0.25)  # Blom's plotting position
    mean = -ndtri(share)
    sd = np.sqrt(share * (1 - share) / (rivals + 0.6) * 2 * np.pi * np.exp(mean**2))
    rival = frame.spreads[:, None] * (mean[:, None] + sd[:, None] * _scores(frame.centres.shape[2]))
    found = rival[:, None] - (lead * frame.per_effect).T[:, :, None]
    found[kept > rivals] = -NEVER
    return np.asarray(found.reshape(len(found), -1))


def expected_kept(
    trial: Trial, stays: Array, rival_stays: Array, quiet: Any, rival_quiet: Any
) -> Array:
    """The arms that go on from each interim, from the chances that one would if all were kept.

    quiet: the chance that an arm has not stopped the whole trial.
    """
    rivals, kept = trial.arms - 1, np.array(most_arms(trial)[1:])[:, None]
    total, leaves = np.zeros_like(stays), rival_quiet - rival_stays
    for count in range(rivals + 1):
        chance = comb(rivals, count) * rival_stays**count * leaves ** (rivals - count)
        total += chance * (
            stays * np.minimum(count + 1, kept) + (quiet - stays) * np.minimum(count, kept)
        )
    return total
