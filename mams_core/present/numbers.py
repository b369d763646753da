"""Numbers as text, with no more digits than they have."""

import math
from typing import Any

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


def units(trial: Trial) -> str:
    """Those in which a difference is shown."""
    return "percentage points" if trial.outcome_type == "binary" else trial.units


def on_show(trial: Trial, value: Any) -> Any:
    """A difference, or an array of them, in those units."""
    return 100 * value if trial.outcome_type == "binary" else value


def difference(trial: Trial, value: float | None, digits: int = 3) -> str:
    """Without its units."""
    return (
        "none" if value is None or math.isnan(value) else significant(on_show(trial, value), digits)
    )


def amount(trial: Trial, value: float, digits: int = 3) -> str:
    return f"{difference(trial, value, digits)} {units(trial)}".rstrip()


def share(chance: float) -> str:
    """A rough chance, as a whole percentage that is never certain."""
    return "under 1%" if chance < 0.005 else "over 99%" if chance >= 0.995 else f"{chance:.0%}"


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
    if math.isnan(estimate.value):
        return "none"
    return f"{estimate.value:.{decimals_for(estimate.se, displayed_decimals(aim))}f}"


def with_se(text: str, se: float) -> str:
    """The figure and its standard error, if it has one."""
    if not se > 0:
        return text
    return f"{text} (SE\u00a0{max(se, 1e-6):,.{decimals_for(float(f'{se:.0e}'), 6)}f})"


def chance_with_se(estimate: Estimate, aim: float = 0.5) -> str:
    return with_se(chance(estimate, aim), estimate.se)


def size(estimate: Estimate) -> str:
    if math.isnan(estimate.value):
        return "none"
    return f"{estimate.value:,.{decimals_for(estimate.se, 1)}f}"


def size_with_se(estimate: Estimate) -> str:
    return with_se(size(estimate), estimate.se)


def in_hundred(share: float) -> str:
    return f"{significant(100 * share, 4)} in 100"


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


def p_beside(p: float, alpha: float) -> str:
    """To two digits, or as many as show which side of α it is on."""
    if p < 1e-4:
        return "< 0.0001"
    if p > 0.995:
        return "> 0.99"
    texts = (f"{p:#.{digits}g}" for digits in range(2, 9))
    return next((text for text in texts if (float(text) <= alpha) == (p <= alpha)), f"{p:.9f}")


def frequency(share: float) -> str:
    """A chance as a natural frequency, always out of 100: "about 90 in 100"."""
    if share < 0.005:
        return "fewer than 1 in 100"
    if share > 0.995:
        return "more than 99 in 100"
    # Whole hundredths would turn 2.5% into 2 or 3.
    count = round(200 * share) / 2 if share < 0.045 else min(round(100 * share), 99)
    return f"about {count:g} in 100"


def plainly(value: float | tuple[float, ...]) -> str:
    return ", ".join(f"{item:g}" for item in (value if isinstance(value, tuple) else (value,)))


def counted(count: float, one: str, many: str = "") -> str:
    return f"{count:,.10g} {one if count == 1 else many or one + 's'}"


def listed(items: list[str] | tuple[str, ...]) -> str:
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} and {items[-1]}"
