"""Numbers as text, with no more digits than they have."""

import math

from mams_core.model.results import Estimate, displayed_decimals
from mams_core.model.trial import Trial


def significant(value: float, digits: int = 3) -> str:
    """Plain digits for ordinary sizes, a true minus sign, and no loss of whole units."""
    if value == 0 or not 1e-8 <= abs(value) < 1e12:
        text = f"{value + 0.0:.{digits}g}"
    else:
        decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
        text = f"{value:,.{decimals}f}"
        text = text.rstrip("0").rstrip(".") if decimals else text
    return text.replace("-", "−", text.startswith("-"))


def amount(trial: Trial, value: float, digits: int = 3) -> str:
    """A quantity in the outcome's units."""
    return f"{significant(value, digits)} {trial.units}".rstrip()


def given(trial: Trial, value: float) -> str:
    """An input in the outcome's units, as the user gave it."""
    return amount(trial, value, 8)


def span(trial: Trial, low: float, high: float) -> str:
    return f"{significant(low, 8)} to {given(trial, high)}"


def round_numbers(low: float, high: float, most: int = 9) -> list[float]:
    """Evenly spaced, and well inside the two ends."""
    size = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(size * m for m in (1, 2, 5, 10) if (high - low) / (size * m) <= most)
    steps = range(math.ceil(low / step + 0.2), math.floor(high / step - 0.2) + 1)
    return [float(f"{count * step:.12g}") for count in steps]


def outwards(value: float, direction: int) -> str:
    """A positive number to three digits, rounded down (-1) or up (1)."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return significant(direction * math.ceil(direction * value / unit - 1e-9) * unit)


def bound(value: float | None) -> str:
    """Three decimals, or more if the bound has more."""
    if value is None or math.isnan(value):
        return "none"
    text = f"{value:.3f}" if round(value, 3) == value else f"{value:.10g}"
    return text.replace("-", "−", text.startswith("-"))


def decimals_for(se: float, most: int) -> int:
    """As far as the first digit of the standard error."""
    return max(min(most, -math.floor(math.log10(se))), 0) if se > 0 else most


def chance(estimate: Estimate, aim: float = 0.5) -> str:
    return f"{estimate.value:.{decimals_for(estimate.se, displayed_decimals(aim))}f}"


def with_se(text: str, se: float) -> str:
    """The figure and its standard error, if it has one."""
    if not se > 0:
        return text
    return f"{text} (SE\u00a0{max(se, 1e-6):,.{decimals_for(float(f'{se:.0e}'), 6)}f})"


def chance_with_se(estimate: Estimate, aim: float = 0.5) -> str:
    return with_se(chance(estimate, aim), estimate.se)


def size(estimate: Estimate) -> str:
    return f"{estimate.value:,.{decimals_for(estimate.se, 1)}f}"


def size_with_se(estimate: Estimate) -> str:
    return with_se(size(estimate), estimate.se)


def percent(share: float) -> str:
    return f"{significant(100 * share, 6)}%"


def p_value(p: float) -> str:
    if math.isnan(p):
        return "none"
    return (
        f"{p:.1e}"
        if p < 1e-5
        else f"{p:.5f}"
        if p > 0.99
        else f"{p:#.3g}"
        if p >= 1e-4
        else f"{p:.6f}"
    )


def frequency(share: float) -> str:
    """A chance as a natural frequency: "about 90 in 100"."""
    if share < 0.0005:
        return "fewer than 1 in 1,000"
    if share > 0.9995:
        return "more than 999 in 1,000"
    # Whole hundredths would turn 2.5% into 2 or 3, and 99.5% into certainty.
    if min(share, 1 - share) < 0.045:
        return f"about {round(1000 * share)} in 1,000"
    return f"about {round(100 * share)} in 100"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(items: list[str] | tuple[str, ...]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
