"""From shares and ratios, as people type them, to whole patients."""

import math
from decimal import Decimal
from fractions import Fraction

_LARGEST_DENOMINATOR = 12
_FEWEST_DECIMALS = 3  # 0.67 may well be meant as it stands


def round_up(count: float) -> int:
    """Whole patients. A count that is whole but for floating-point error stays as it is."""
    return math.ceil(count * (1 - 1e-12))


def as_meant(number: float) -> float:
    """The simple fraction of which this is the first few decimals, if any: 0.6667 is 2/3."""
    decimals = -int(Decimal(repr(number)).as_tuple().exponent)
    fraction = float(Fraction(number).limit_denominator(_LARGEST_DENOMINATOR))
    close = fraction > 0 and abs(number - fraction) < 0.9 * 10.0**-decimals
    return fraction if decimals >= _FEWEST_DECIMALS and close else number
