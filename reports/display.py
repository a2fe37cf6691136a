"""Formatting of numbers and of users' text, which every kind of report shares."""

import math
import re

from ..validation.core.result import Finding

# Characters that move the cursor, reorder or hide text, or cannot be written as UTF-8 or XML.
_UNSAFE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u061c\u200b\u200e\u200f\u2028-\u202e\u2060-\u206f"
    r"\ud800-\udfff\ufeff\ufff9-\ufffb\ufffe\uffff]"
)
# Near the smallest float, below which a p-value loses its digits and then becomes 0.
_SMALLEST_P = 1e-300


def visible(text: str) -> str:
    """The text on one line, with each unsafe character spelled as its Python escape."""
    return _UNSAFE.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def sentence(text: str) -> str:
    """The text with a full stop. Its first letter is left alone: it may begin a user's name."""
    return text if not text or text.endswith((".", "?", "!")) else f"{text}."


def number(value: float | None, digits: int = 4) -> str:
    """At least `digits` significant digits, and every digit of a count. Nothing for no value."""
    if value is None or not math.isfinite(value):
        return ""
    # A float holds only 15 digits for certain.
    if abs(value) < 1e15 and (value == int(value) or abs(value) >= 10**digits):
        return f"{round(value):,}"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:,.{digits}g}")


def distinguished(*values: float | None, digits: int = 4) -> list[str]:
    """The values, with enough digits that those that differ look different."""
    known = {value for value in values if value is not None and math.isfinite(value)}

    def differ(places: int) -> bool:
        return len({number(value, places) for value in known}) == len(known)

    # One digit more than it takes gives the size of the difference, not only its sign.
    while digits < 17 and not (differ(digits - 1) and differ(digits)):
        digits += 1
    return [number(value, digits) for value in values]


def exactly(value: float) -> str:
    """A setting such as alpha, as it was typed. Twelve digits stop short of a float's noise."""
    return number(value, 12)


def span(low: str = "", high: str = "") -> str:
    """An interval from the text of its ends. A missing end is infinite."""
    return f"{low or '-inf'} to {high or 'inf'}" if low or high else ""


def estimates(finding: Finding) -> tuple[str, str, str]:
    """The observed value, the expected value and the confidence interval."""
    ends = finding.interval or (None, None)
    observed, expected, low, high = distinguished(finding.observed, finding.expected, *ends)
    return observed, expected, span(low, high)


def p_and_threshold(finding: Finding) -> tuple[str, str]:
    """The p-value and its threshold. A p-value of 0 is one that underflowed."""
    p_value, threshold = distinguished(finding.p_value, finding.threshold, digits=2)
    if finding.p_value is not None and finding.p_value < _SMALLEST_P:
        p_value = f"< {number(_SMALLEST_P)}"
    return p_value, threshold


def p_clause(finding: Finding) -> str:
    """As in "p = 0.41" and "p < 1e-300"; nothing for a check that needs no statistics."""
    p_value, _ = p_and_threshold(finding)
    return p_value and f"p {'' if p_value.startswith('<') else '= '}{p_value}"


def evidence(finding: Finding) -> str:
    """The size of a finding and its p-value, as one clause."""
    observed, expected, interval = estimates(finding)
    named = {"observed": observed + (interval and f" ({interval})"), "expected": expected}
    size = ", ".join(f"{name} {value}" for name, value in named.items() if value)
    _, threshold = p_and_threshold(finding)
    chance = p_clause(finding) + (threshold and f", threshold {threshold}")
    return "; ".join(filter(None, (size, chance)))
