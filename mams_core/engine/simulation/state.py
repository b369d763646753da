"""What the steps of a simulated trial read and write.

Trials run a block at a time. A field of TRIALS or GROUP has a value for each trial of the block,
so that every inner loop runs over the trials and vectorises. Yes and no are 1.0 and 0.0. Outcomes
are benefits, in units of any true SD on control. Group 0 is control.
"""

from typing import Any

import numpy as np

from mams_core.engine.compiling import Array
from mams_core.engine.sobol import BLOCK
from mams_core.model.limits import MAX_ARMS, MAX_STAGES

Record = Any  # one element of a structured array, whose fields a kernel reads as attributes

_ROW = (BLOCK + 16,)  # rows a power of two apart would compete for the same cache sets
_BY_STAGE, _BY_GROUP = (MAX_STAGES,), (MAX_ARMS + 1,)
_CACHE_LINE = 64

# One plan under one scenario.
SETUP = np.dtype(
    [
        ("arms", "i8"),
        ("stages", "i8"),
        ("width", "i8"),  # rows of draws for each stage, and any pilot; the first set the means
        ("details", "?"),  # whether to count what only `simulate` shows
        ("traces", "?"),  # whether to keep each trial's history
        ("ranks", "?"),  # whether to count "best" power
        # The sizes.
        ("sizes", "i4", _BY_STAGE + _BY_GROUP),  # new patients
        ("totals", "f8", _BY_STAGE + _BY_GROUP),  # patients so far
        ("piloted", "i8"),  # 1 if the sizes are to be scaled after a pilot, and else 0
        ("pilot", "i4", _BY_GROUP),
        ("least", "i4", _BY_STAGE + _BY_GROUP),
        ("most", "i4", _BY_STAGE + _BY_GROUP),
        # The rule.
        ("simultaneous", "?"),
        ("two_sided", "?"),
        ("keep", "f4", _BY_STAGE),  # the most arms that go on
        ("efficacy", "f4", _BY_STAGE),
        ("futility", "f4", _BY_STAGE),
        ("lowered", "f4", _BY_STAGE),  # how far below its bound futility is really applied
        # The outcome and its test.
        ("effects", "f4", _BY_GROUP),  # beyond the null benefit, which is minus `margin`
        ("margin", "f4"),
        ("nulls", "f4", _BY_GROUP),  # whether declaring this arm effective is an error
        ("harmless", "f4", _BY_GROUP),  # whether declaring it worse is
        ("sds", "f4", _BY_GROUP),
        ("shape", "i8"),  # of the outcome's distribution
        ("test", "i8"),
        ("assumed_sd", "f4"),
        ("adjusts", "?"),  # for a baseline measure
        ("correlation", "f4"),
        ("inverse_df", "f4", (*_BY_STAGE, 2)),  # where a quantile table starts, and its step
        ("rates", "f4", _BY_GROUP),  # of a binary outcome
        ("rows", "f4", _BY_STAGE + _BY_GROUP),  # of the table of binomial counts
        ("centres", "i4", _BY_STAGE + _BY_GROUP),  # the counts that those rows are measured from
    ],
    align=True,
)

TRIALS = np.dtype(
    [
        ("patients", "i4", _ROW),  # so far
        ("squares", "f4", _ROW),  # the pooled sum of squares
        ("df", "f4", _ROW),
        ("inverse_sd", "f4", _ROW),
        ("upper", "f4", _ROW),  # this analysis's bounds
        ("lower", "f4", _ROW),
        ("arms_in", "f4", _ROW),
        ("hits", "f4", _ROW),  # arms declared effective so far
        ("errors", "f4", _ROW),  # how many of them wrongly
        ("erred", "f4", _ROW),  # whether an error has been counted
        ("history", "f8", _ROW),  # the arms in each stage so far, as digits
        ("spare", "f4", (2, *_ROW)),  # for use within one step
        ("entries", "u8", _ROW),  # likewise, for `lookup`
        ("past", "f4", _ROW),
        # One group's new patients, when groups are followed one by one.
        ("new", "i4", _ROW),
        ("new_mean", "f4", _ROW),
        ("new_squares", "f4", _ROW),
        ("factor", "f4", _ROW),  # on the planned sizes
        ("key", "u8", (_CACHE_LINE // 8,)),  # the first seeds draws for single patients
    ]
)

GROUP = np.dtype(
    [
        ("inside", "f4", _ROW),  # recruiting in this stage; for control, the trial is running
        ("error", "f4", _ROW),  # of the estimated mean; meaningless once the group has left
        ("statistic", "f4", _ROW),
        ("effective", "f4", _ROW),  # declared so at this analysis
        ("stays", "f4", _ROW),  # its own result lets it go on
        ("worse", "f4", _ROW),  # declared so at this analysis; only with two sides
        # Only when groups are followed one by one.
        ("patients", "f4", _ROW),
        ("mean", "f4", _ROW),  # less the true one
        ("squares", "f4", _ROW),
        ("baseline", "f4", _ROW),  # its mean
        ("baseline_squares", "f4", _ROW),
        ("products", "f4", _ROW),
        ("events", "i4", _ROW),  # only for a binary outcome
    ]
)

# Columns of a tally, which has a row for each stage; then PER_ARM columns for each arm.
RUNNING, PATIENTS, FIRST_ERROR, BEST, ALL, ENDS_REJECTING, ARM_COLUMNS = range(7)
REJECTED, DROPPED, WORSE, ERROR_SUM, PER_ARM = range(5)
HISTORY_BASE = MAX_ARMS + 1


def work_space(dtype: np.dtype[Any], count: int) -> Array:
    """Records that start on a cache line, which NumPy does not promise."""
    raw = np.empty(dtype.itemsize * count + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + dtype.itemsize * count].view(dtype)
