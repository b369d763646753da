"""The χ² value at a normal score, for degrees of freedom that differ from trial to trial."""

from typing import Any

import numpy as np
from numpy import float32 as f32
from scipy.special import gammaincinv, ndtr

from mams_core.engine.compiling import Array, compiled, inlined
from mams_core.engine.simulation import lookup
from mams_core.engine.simulation.state import Record
from mams_core.engine.sobol import BLOCK

# From here on the series is within 1e-4 of the quantile, in proportion, for scores up to 4.
_SERIES_FROM = 40
# Below it, the cube root of the quantile, which is nearly linear in the score. A row for each df.
_TABLE = lookup.packed(
    np.nan_to_num(
        np.cbrt(2 * gammaincinv(np.arange(_SERIES_FROM)[:, None] / 2, ndtr(lookup.SCORES)))
    )
)


@inlined
def _series(df: Any, x: Any) -> Any:
    """Cornish and Fisher's expansion, in powers of 1 / √(2 df)."""
    root, square = np.sqrt(f32(2) * df), x * x
    h = f32(1) / root
    terms = (((f32(24) * square - f32(486)) * square - f32(1846)) * square + f32(2944)) * f32(
        2 / 25515
    )
    terms = terms * h + ((f32(9) * square + f32(256)) * square - f32(433)) * x * f32(1 / 2430)
    terms = terms * h - ((f32(6) * square + f32(14)) * square - f32(32)) * f32(2 / 405)
    terms = terms * h + (square - f32(7)) * x * f32(1 / 9)
    return df + root * x + f32(2 / 3) * (square - f32(1)) + terms * h


@compiled
def chi_squares(trials: Record, scores: Array, fewest: int) -> None:
    """From whole degrees of freedom in trials.spare[0] to χ² values in trials.spare[1].

    A trial with fewer degrees of freedom than `fewest` may get a meaningless value.
    """
    for i in range(BLOCK):
        trials.spare[1, i] = _series(max(trials.spare[0, i], f32(_SERIES_FROM)), scores[i])
    if fewest >= _SERIES_FROM:
        return
    for i in range(BLOCK):
        row = min(trials.spare[0, i], f32(_SERIES_FROM - 1))
        lookup.locate(trials, i, row, lookup.score_position(scores[i]))
    lookup.fetch(trials, _TABLE)
    for i in range(BLOCK):
        root, series = lookup.fetched(trials, i), trials.spare[1, i]
        trials.spare[1, i] = root * root * root if trials.spare[0, i] < _SERIES_FROM else series
