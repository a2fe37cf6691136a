"""Numbers as they appear in sentences."""

import math


def amount(value: float) -> str:
    """A count, or an expected count: 1,234 or 12.3 or 4.1e-07."""
    if value >= 100 or (value == int(value) and value > 0):
        return f"{round(value):,}"
    return f"{value:.3g}"


def percent(share: float) -> str:
    """To two digits, as in 0.12% and 110%."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def plural(count: float, noun: str) -> str:
    """As in "no draws", "1 draw" and "1,200 draws"."""
    return f"1 {noun}" if count == 1 else f"{amount(count) if count else 'no'} {noun}s"


def distinct(value: float, scale: float) -> str:
    """A value with enough digits to tell it from one that is `scale` away."""
    if value == 0 or not math.isfinite(value) or not 0 < scale < math.inf:
        return f"{value:.4g}"
    digits = math.ceil(math.log10(abs(value)) - math.log10(scale)) + 1
    return f"{value:.{min(17, max(3, digits))}g}"
