"""Numbers, lists and names as they appear in sentences."""

import math
import re

# A list is long if it is more than a line of a terminal, and a word if it is several.
_LONG_LIST = re.compile(r"\[(?=[-+\d\[.'\"])[^()=]{120,}\]")
_LONG_WORD = re.compile(r"\S{400,}")
_LONG_FRACTION = re.compile(r"(?<![\w.])\d+\.\d{12,}")


def amount(value: float) -> str:
    """A count, or an expected count: 1,234 or 12.3 or 4.1e-07."""
    if value >= 100 or (value == int(value) and value > 0):
        return f"{round(value):,}"
    return f"{value:.3g}"


def percent(share: float) -> str:
    """To two digits, as in 0.12% and 110%."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def plural(count: float, noun: str, nouns: str = "") -> str:
    """As in "no draws", "1 draw" and "1,200 draws"."""
    return (
        f"1 {noun}" if count == 1 else f"{amount(count) if count else 'no'} {nouns or noun + 's'}"
    )


def came(count: float) -> str:
    return f"came {plural(count, 'time')}" if count else "never came"


def distinct(value: float, scale: float) -> str:
    """A value with enough digits to tell it from one that is `scale` away."""
    if value == 0 or not math.isfinite(value) or not 0 < scale < math.inf:
        return f"{value:.4g}"
    digits = math.ceil(math.log10(abs(value)) - math.log10(scale)) + 1
    # Seventeen digits tell any two floats apart, and so does the shortest form that reads back.
    return f"{value:.{max(3, digits)}g}" if digits < 17 else str(float(value)).removesuffix(".0")


def abridged(text: str) -> str:
    """The text with its long lists cut short, so that whatever follows them is still read."""
    text = _LONG_LIST.sub(lambda list_: f"{list_[0][:50].rpartition(',')[0] or '['}, …]", text)
    return _LONG_WORD.sub(lambda word: f"{word[0][:80]}…{word[0][-40:]}", text)


def brief(law: str) -> str:
    """A law's name as a person would write it: -3.00166… for -3.0016662039607267."""

    def cut(number: re.Match[str]) -> str:
        whole, _, fraction = number[0].partition(".")
        # A run of zeros or nines is there to be seen, as in 0.9999999999999.
        run = len(fraction) - len(fraction.lstrip("0" if fraction[0] == "0" else "9"))
        kept = 5 + (run if run > 2 or whole == "0" else 0)
        return number[0] if kept >= len(fraction) else f"{whole}.{fraction[:kept]}…"

    return _LONG_FRACTION.sub(cut, abridged(law))


def round_up(value: float) -> float:
    """To two digits, since a promise must not be rounded down."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / step) * step:.2g}")


def listed(parts: list[str]) -> str:
    """As in "a", "a, and b" and "a, b, and c"."""
    return f"{', '.join(parts[:-1])}, and {parts[-1]}" if len(parts) > 1 else parts[0]
