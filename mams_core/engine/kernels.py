"""The simulator's compiled loops: quasi-random normal draws, and the trial itself.

Every inner loop runs over a block of trials, so that it vectorises.
"""

from typing import Any

import numpy as np
from numpy import float32 as f32
from numpy import int32 as i32
from numpy import uint32 as u32
from numpy import uint64 as u64
from scipy.special import ndtri

from mams_core.engine.compiling import (
    HALF,
    ONE,
    ZERO,
    Array,
    bits_of,
    compiled,
    fitted,
    float_of,
    inlined,
)

BLOCK_BITS = 9
BLOCK = 1 << BLOCK_BITS
NODES = 512  # intervals in a look-up table
SCORE_LIMIT = 6.4  # no 32-bit uniform has a normal score beyond this

# Columns of a tally, which has a row for each stage; then PER_ARM columns for each arm.
RUNNING, ARMS_IN, FIRST_FALSE, FIRST_ANY, BEST, ALL, ENDS_REJECTING, ARM_COLUMNS = range(8)
REJECTED, DROPPED, ERROR_SUM, PER_ARM = range(4)
# Columns of a plan's table of stages.
N_CONTROL, N_ARM, FUTILITY, EFFICACY, INVERSE_DF_LOW, INVERSE_DF_STEP = range(6)
# Columns of a scenario; each arm's effect follows.
ASSUMED_SD, LOWERED, OVERRULED, EFFECTS = range(4)
Z_TEST, T_TEST, QUANTILE_TEST = range(3)
NEVER = 1e30  # a bound that is switched off

# Rows of the work space, each with a value for every trial of a block.
_GOING, _COUNT, _SQUARES, _DF, _CONTROL, _TOP, _UPPER, _LOWER, _HITS, _PAST, _WORK_ROWS = range(11)
_FALSE = 16  # more than the number of arms
_WIDTH = BLOCK + 16  # rows a power of two apart would compete for the same cache sets


def _score_ratio(root: Array) -> Array:
    """z / (2u - 1) for z = Φ⁻¹(u), as a smooth function of root = √(3 - log 4u(1 - u))."""
    product = np.exp(3 - root**2)
    centred = np.sqrt(1 - product)
    return -ndtri(product / (2 + 2 * centred)) / centred


_log = fitted(np.log, 0.7, 1.42, 8)
_score = fitted(_score_ratio, 3**0.5, 4.96, 14)


@inlined
def _two_tails(bits: Any) -> Any:
    """2 min(u, 1 - u) for the uniform u = (bits + ½) / 2³²."""
    return (f32(i32(bits ^ (bits >> 31))) + HALF) * f32(2.0**-31)


@inlined
def _ln(x: Any) -> Any:
    word = bits_of(x)
    exponent = i32(i32(word - 0x3F3504F3) >> 23)  # leaves a mantissa in [√½, √2)
    return f32(exponent) * f32(0.6931471805599453) + _log(float_of(i32(word - (exponent << 23))))


@inlined
def _locate(position: Any, row: Any) -> Any:
    """The table entry at or below `position` in this row, and how far past it that is."""
    position = min(max(position, ZERO), f32(NODES - 0.001))
    node = np.floor(position)
    return i32(row * f32(NODES) + node), position - node


@inlined
def _interpolate(entry: Any, past: Any) -> Any:
    return float_of(i32(entry)) + past * float_of(i32(entry >> u64(32)))


def packed(values: Array) -> Array:
    """Rows of NODES + 1 values as a flat look-up table.

    Reading a table cannot be vectorised, so an entry holds a value and its slope in one word.
    """
    parts = (values[..., :-1], np.diff(values))
    value, slope = (part.astype(f32).view(u32).astype(u64).ravel() for part in parts)
    return value | (slope << u64(32))


@inlined
def _random_word(key: Any, counter: Any) -> Any:
    """32 random bits: the SplitMix64 output at this position in the stream of `key`."""
    x = u64(key) + u64(counter) * u64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> u64(27))) * u64(0x94D049BB133111EB)
    return u32((x ^ (x >> u64(31))) >> u64(32))


@compiled
def scramble(directions: Array, key: Any, number: int, mixed: Array, first: Array) -> None:
    """Randomise a Sobol sequence by a lower-triangular matrix and a digital shift.

    directions, mixed: (dimensions, bits), before and after. first: (dimensions, BLOCK), the
    sequence's first block. `key` and `number` pick the scramble.
    """
    dimensions, bits = directions.shape
    for d in range(dimensions):
        counter = (number * 256 + d) * 64
        for bit in range(bits):
            mixed[d, bit] = 0
        for digit in range(bits):
            top = u32(0x80000000 >> digit)
            column = top | (_random_word(key, counter + digit) & u32(top - u32(1)))
            for bit in range(bits):
                if directions[d, bit] & top:
                    mixed[d, bit] ^= column
        first[d, 0] = _random_word(key, counter + 63)
        for bit in range(BLOCK_BITS):
            for i in range(1 << bit):
                first[d, (1 << bit) + i] = first[d, i] ^ mixed[d, bit]


@compiled
def draw(mixed: Array, first: Array, block: int, draws: Array) -> None:
    """Fill draws (dimensions, BLOCK) with one block's normal scores, each to about 1e-6."""
    for d in range(len(draws)):
        offset = u32(0)
        for bit in range(BLOCK_BITS, mixed.shape[1]):
            if (block >> (bit - BLOCK_BITS)) & 1:
                offset = u32(offset ^ mixed[d, bit])
        words, scores = first[d], draws[d]
        for i in range(BLOCK):  # short loops overlap better in the processor than one long one
            tails = _two_tails(i32(words[i] ^ offset))
            scores[i] = _ln(tails * (f32(2) - tails))
        for i in range(BLOCK):
            scores[i] = np.sqrt(f32(3) - scores[i])
        for i in range(BLOCK):
            bits = i32(words[i] ^ offset)
            score = (ONE - _two_tails(bits)) * _score(scores[i])
            scores[i] = score if bits < 0 else -score


@compiled
def reflect(mirror: Array, draws: Array) -> None:
    """Replace each group's scores z over the stages by z - m (m · z), where |m|² is 2 or 0.

    They stay independent and normal. The mirror is chosen so that the first score alone sets the
    group's final mean, on which most depends; Sobol points then have about half the variance.
    """
    groups = len(draws) // len(mirror)
    product = np.empty(BLOCK, f32)
    for group in range(groups):
        for i in range(BLOCK):
            product[i] = ZERO
        for j in range(len(mirror)):
            scores, weight = draws[j * groups + group], mirror[j]
            for i in range(BLOCK):
                product[i] += weight * scores[i]
        for j in range(len(mirror)):
            scores, weight = draws[j * groups + group], mirror[j]
            for i in range(BLOCK):
                scores[i] -= weight * product[i]


@compiled
def play(
    draws: Array,
    within: Array,
    trials: int,
    plan: tuple[Array, Array, Array, int, bool, bool],
    scenario: Array,
    tally: Array,
    totals: Array,
) -> None:
    """Run one block of trials, in units of the true SD, and add what happens to `tally`.

    draws: (stages × (arms + 2), BLOCK). For each stage: √n times the error of the stage mean on
        control and on each arm, then the normal score of the pooled within-stage sum of squares.
    within: no rows; or laid out like draws, each group's own sum of squares, used instead.
    plan: table of stages, χ² table, quantile table, test, whether stopping is simultaneous, and
        whether to count BEST.
    totals: (BLOCK,), receives each trial's number of patients; or empty.
    """
    stages, chi_table, quantile_table, test, simultaneous, ranks = plan
    arms = len(scenario) - EFFECTS
    # Separate arrays of a fixed width let the compiler see that their rows cannot overlap.
    work = np.empty((_WORK_ROWS, _WIDTH), f32)
    arm_means = np.empty((arms, _WIDTH), f32)
    arms_inside = np.empty((arms, _WIDTH), f32)
    indices, entries = np.empty(BLOCK, u32), np.empty(BLOCK, u64)
    for i in range(BLOCK):
        going = ONE if i32(i) < i32(trials) else ZERO
        work[_GOING, i] = going
        work[_COUNT, i] = going * f32(arms)
        work[_DF, i] = f32(-arms - 1)
        work[_SQUARES, i] = work[_CONTROL, i] = work[_HITS, i] = ZERO
    for i in range(len(totals)):
        totals[i] = 0

    on_control = on_arm = 0.0
    running, arms_in = f32(trials), f32(trials * arms)
    any_before = false_before = ZERO
    for j in range(len(stages)):
        row = j * (arms + 2)
        n0, n = stages[j, N_CONTROL], stages[j, N_ARM]
        tally[j, RUNNING] += running
        tally[j, ARMS_IN] += arms_in
        for i in range(len(totals)):
            totals[i] += i32(i32(work[_GOING, i]) * i32(n0) + i32(work[_COUNT, i]) * i32(n))

        # Recruit. Pooling a new stage adds N n / (N + n) (old mean - new mean)² to the squares.
        unit, share = f32(n0**-0.5), f32(n0 / (on_control + n0))
        between = f32(on_control) * share
        for i in range(BLOCK):
            gap = draws[row, i] * unit - work[_CONTROL, i]
            work[_CONTROL, i] += share * gap
            work[_SQUARES, i] += between * gap * gap
            work[_DF, i] += f32(n0) + work[_COUNT, i] * f32(n)
        unit, share = f32(n**-0.5), f32(n / (on_arm + n))
        between = f32(on_arm) * share
        for k in range(arms):
            means, inside, new = arm_means[k], arms_inside[k], draws[row + 1 + k]
            if j == 0:
                for i in range(BLOCK):
                    means[i] = new[i] * unit
                    inside[i] = work[_GOING, i]
                continue
            for i in range(BLOCK):
                active = inside[i] * work[_GOING, i]
                gap = new[i] * unit - means[i]
                means[i] += share * gap
                inside[i] = active
                work[_SQUARES, i] += active * between * gap * gap
        on_control += n0
        on_arm += n

        # Add the within-stage squares: one χ² whose degrees of freedom depend on the arms left.
        if len(within):
            for i in range(BLOCK):
                work[_SQUARES, i] += within[row, i]
            for k in range(arms):
                for i in range(BLOCK):
                    work[_SQUARES, i] += arms_inside[k, i] * within[row + 1 + k, i]
        elif test != Z_TEST:
            scores, first_row = draws[row + arms + 1], f32(j * (arms + 1))
            for i in range(BLOCK):
                position = scores[i] * f32(NODES / (2 * SCORE_LIMIT)) + f32(NODES / 2)
                indices[i], work[_PAST, i] = _locate(position, first_row + work[_COUNT, i])
            for i in range(BLOCK):
                entries[i] = chi_table[indices[i]]
            for i in range(BLOCK):
                root = _interpolate(entries[i], work[_PAST, i])
                work[_SQUARES, i] += root * root * root

        # Turn the bounds into thresholds for an arm's mean.
        lowered = f32(NEVER if scenario[OVERRULED] == j + 1 else scenario[LOWERED])
        lowered = lowered if j < len(stages) - 1 else ZERO
        high, low = f32(stages[j, EFFICACY]), f32(stages[j, FUTILITY])
        substituted = test == QUANTILE_TEST
        if substituted:
            start, step = f32(stages[j, INVERSE_DF_LOW]), f32(stages[j, INVERSE_DF_STEP])
            for side in range(2):
                for i in range(BLOCK):
                    position = (ONE / work[_DF, i] - start) / step
                    indices[i], work[_PAST, i] = _locate(position, f32(2 * j + side))
                for i in range(BLOCK):
                    entries[i] = quantile_table[indices[i]]
                for i in range(BLOCK):
                    work[_UPPER + side, i] = _interpolate(entries[i], work[_PAST, i])
        spread, known = f32((1 / on_control + 1 / on_arm) ** 0.5), f32(scenario[ASSUMED_SD])
        for i in range(BLOCK):
            error = spread * (
                known if test == Z_TEST else np.sqrt(work[_SQUARES, i] / work[_DF, i])
            )
            upper = work[_UPPER, i] if substituted else high
            lower = (work[_LOWER, i] if substituted else low) - lowered
            work[_UPPER, i] = work[_CONTROL, i] + upper * error
            work[_LOWER, i] = work[_CONTROL, i] + lower * error
            work[_COUNT, i] = ZERO

        if ranks:
            for i in range(BLOCK):
                work[_TOP, i] = work[_UPPER, i]
            for k in range(1, arms):
                means, inside, effect = arm_means[k], arms_inside[k], f32(scenario[EFFECTS + k])
                for i in range(BLOCK):
                    rival = means[i] + effect if inside[i] > 0 else f32(-NEVER)
                    work[_TOP, i] = max(work[_TOP, i], rival)
            best, effect = ZERO, f32(scenario[EFFECTS])
            for i in range(BLOCK):
                best += arms_inside[0, i] * f32(arm_means[0, i] + effect >= work[_TOP, i])
            tally[j, BEST] += best

        # Decide each arm. _HITS counts rejections, with the false ones again in higher bits.
        for k in range(arms):
            means, inside, effect = arm_means[k], arms_inside[k], f32(scenario[EFFECTS + k])
            mark = f32(_FALSE + 1 if scenario[EFFECTS + k] <= 0 else 1)
            rejected = dropped = bias = ZERO
            for i in range(BLOCK):
                active, mean = inside[i], means[i]
                hit = active if mean + effect >= work[_UPPER, i] else ZERO
                drop = active - hit if mean + effect < work[_LOWER, i] else ZERO
                active -= hit + drop
                inside[i] = active
                work[_COUNT, i] += active
                work[_HITS, i] += hit * mark
                rejected += hit
                dropped += drop
                bias += hit * (mean - work[_CONTROL, i])
            column = ARM_COLUMNS + PER_ARM * k
            tally[j, column + REJECTED] += rejected
            tally[j, column + DROPPED] += dropped
            tally[j, column + ERROR_SUM] += bias

        # Decide the trial.
        halts = ONE if simultaneous else ZERO
        running = arms_in = some_so_far = false_so_far = every = ends = ZERO
        for i in range(BLOCK):
            hits, going = work[_HITS, i], work[_GOING, i]
            some = min(hits, ONE)
            onward = min(work[_COUNT, i], ONE) * (ONE - halts * some)
            count = work[_COUNT, i] * onward
            work[_GOING, i], work[_COUNT, i] = onward, count
            running += onward
            arms_in += count
            some_so_far += some
            false_so_far += f32(hits > f32(_FALSE))
            every += going * f32((i32(hits) & i32(_FALSE - 1)) == i32(arms))
            ends += (going - onward) * some
        tally[j, FIRST_ANY] += some_so_far - any_before
        tally[j, FIRST_FALSE] += false_so_far - false_before
        tally[j, ALL] += every
        tally[j, ENDS_REJECTING] += ends
        any_before, false_before = some_so_far, false_so_far


@compiled
def play_stored(
    draws: Array,
    within: Array,
    trials: int,
    plan: tuple[Array, Array, Array, int, bool, bool],
    scenarios: Array,
    tallies: Array,
    totals: Array,
) -> None:
    """`play` for every block of draws and every scenario. totals: (blocks, BLOCK or 0)."""
    for block in range(len(draws)):
        count, sizes = min(trials - block * BLOCK, BLOCK), totals[block]
        for s in range(len(scenarios)):
            play(draws[block], within[block], count, plan, scenarios[s], tallies[s], sizes)


@compiled
def play_fresh(
    mixed: Array,
    first: Array,
    mirror: Array,
    trials: int,
    plan: tuple[Array, Array, Array, int, bool, bool],
    scenarios: Array,
    tallies: Array,
    totals: Array,
) -> None:
    """Like `play_stored`, but each block is drawn from a scrambled sequence as it is needed."""
    draws = np.empty((len(first), BLOCK), f32)
    for block in range(len(totals)):
        draw(mixed, first, block, draws)
        reflect(mirror, draws)
        count, sizes = min(trials - block * BLOCK, BLOCK), totals[block]
        for s in range(len(scenarios)):
            play(draws, draws[:0], count, plan, scenarios[s], tallies[s], sizes)
