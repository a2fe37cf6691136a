"""The axes of a plot: where a value falls, from 0 to 1, and where the ticks go."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Context, Decimal, localcontext

# Labels are worked out in decimal: in binary, 1e9 + 0.001 has noise and 1e308 - -1e308 overflows.
# Sixty digits are ample for the 17 of a float.
_DECIMAL = Context(prec=60)
# Values this many times larger than their range are labelled by their distance from a round one.
_CROWDED = 10_000
# The share of a log axis that is set aside for the row of zeros.
_ZERO_ROW = 0.1


@dataclass(frozen=True)
class Axis:
    place: Callable[[float], float]
    ticks: list[tuple[float, str]]
    # What the title must add for the ticks to be understood, such as "log scale".
    remark: str = ""
    # Where a log axis breaks off, above its zeros.
    gap: float | None = None


def _label(value: Decimal, scientific: bool) -> str:
    text = f"{value.normalize():{'e' if scientific else ',f'}}" if value else "0"
    return text.replace("e+", "e").replace("-", "−", value < 0)


def _needs_exponent(value: Decimal) -> bool:
    # From 0.001 up to a million, a number is short enough to be written out.
    return not -4 < value.adjusted() < 6


def _round_values(low: Decimal, high: Decimal, count: int) -> list[Decimal]:
    """Multiples of 1, 2 or 5 times a power of ten: about `count` steps, and 3 values at least."""
    power = ((high - low) / count).adjusted()
    steps = [Decimal(lead).scaleb(power + shift) for shift in (-1, 0, 1) for lead in (1, 2, 5)]

    def multiples(step: Decimal) -> range:
        return range(math.ceil(low / step), math.floor(high / step) + 1)

    wide = next(step for step in steps if step * count >= high - low)
    step = max(step for step in steps if step <= wide and len(multiples(step)) >= 3)
    return [k * step for k in multiples(step)]


def _offset(low: Decimal, high: Decimal) -> Decimal:
    """The roundest number near a crowded range; 0 for any other range."""
    span, middle = high - low, (low + high) / 2
    if abs(middle) < _CROWDED * span:
        return Decimal(0)
    powers = range(middle.adjusted(), span.adjusted() - 1, -1)
    rounded = (middle.quantize(Decimal(1).scaleb(power)) for power in powers)
    return next(value for value in rounded if abs(value - middle) <= span)


def _linear(values: Sequence[float], margin: float, count: int) -> Axis:
    least, most = min(values, default=0.0), max(values, default=1.0)
    low, high = Decimal(least), Decimal(most)
    # Halves cannot overflow, but they would lose the smallest numbers.
    shrink = 0.5 if math.isinf(most - least) else 1.0
    start, span = least * shrink, most * shrink - least * shrink

    def place(value: float) -> float:
        return margin + (1 - 2 * margin) * (value * shrink - start) / span if span else 0.5

    if not span:
        only = Decimal(repr(least))
        return Axis(place, [(0.5, _label(only, _needs_exponent(only)))])

    spare = (high - low) * Decimal(margin / (1 - 2 * margin))
    offset = _offset(low, high)
    low, high = low - spare - offset, high + spare - offset
    marks = _round_values(low, high, count)
    if all(value.is_integer() for value in values):
        marks = [mark for mark in marks if mark == mark.to_integral_value()]
    scientific = _needs_exponent(max(abs(low), abs(high)))
    ticks = [(float((mark - low) / (high - low)), _label(mark, scientific)) for mark in marks]
    if not offset:
        return Axis(place, ticks)
    shortest = min(_label(abs(offset), True), _label(abs(offset), False), key=len)
    return Axis(place, ticks, f"{'minus' if offset > 0 else 'plus'} {shortest}")


def _logarithmic(low: float, high: float, floor: str | None, margin: float, count: int) -> Axis:
    """`low` and `high` are powers of ten; `floor` labels the row for values that have none."""
    start = margin + (_ZERO_ROW if floor else 0)

    def height(power: float) -> float:
        return start + (1 - margin - start) * (power - low) / (high - low)

    def place(value: float) -> float:
        return height(math.log10(value)) if value > 0 else margin if floor else 0.0

    # Floats span 632 decades, so the last stride leaves about three ticks on the widest axis.
    stride = next(s for s in (1, 2, 3, 5, 10, 20, 50, 100, 200) if (high - low) / s <= count)
    # The fewer the decades, the more ticks each needs.
    leads = (1, 2, 5) if high - low < 1.8 else (1, 3) if high - low < 3 else (1,)
    marks = [
        (height(power + math.log10(lead)), Decimal(lead).scaleb(power))
        for power in range(math.floor(low) - 1, math.ceil(high) + 2)
        for lead in leads
        if power % stride == 0
    ]
    marks = [(at, mark) for at, mark in marks if start - margin <= at <= 1]
    wide = any(_needs_exponent(mark) for _, mark in marks)
    ticks = [(at, _label(mark, wide and abs(mark.adjusted()) > 2)) for at, mark in marks]
    if not floor:
        return Axis(place, ticks, "log scale")
    return Axis(place, [(margin, floor), *ticks], "log scale", margin + _ZERO_ROW / 2)


def fit_axis(
    values: Sequence[float], bounds: Sequence[float], *, log: bool, margin: float, count: int
) -> Axis:
    """An axis for finite data, with about `count` ticks and `margin` free at each end.

    On a log axis a zero among `values` gets a row of its own, while one among `bounds` (the
    ends of bands and bars) just runs off the edge. Less than one decade is drawn as linear.
    """
    every = [float(value) for value in (*values, *bounds)]
    powers = [math.log10(value) for value in every if value > 0] if log else []
    with localcontext(_DECIMAL):
        if not powers or max(powers) - min(powers) < 1:
            return _linear(every, margin, count)
        least = min(values, default=1)
        floor = None if least > 0 else "0" if least == 0 else "≤ 0"
        return _logarithmic(min(powers), max(powers), floor, margin, count)
