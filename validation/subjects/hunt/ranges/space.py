"""The ranges of a hunt's parameters, and the scale on which their values lie near or far."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

from ....core.errors import DrawcheckError
from ....core.expressions import real_number, whole_number
from ....core.placeholders import filled

Value = int | float
# A value for each range, in the order of the ranges.
Point = tuple[Value, ...]

# A range that touches 0, or a probability's that touches 1, is searched by decades up to this near.
_NEAREST = 1e-9
# In a range with both signs, the decades go down to this size.
_NEAREST_ACROSS = 1e-3
# The digits that identify any float.
_ALL_DIGITS = 17
# Values nearer than this, as a fraction of the range, are divided on the plain scale.
_CLOSE = 0.01


def spelled(value: Value) -> str:
    """As a person would type it, with every digit: 37, 1e15, 2**31+1."""
    if isinstance(value, int):
        power = round(math.log2(value)) if value > 60_000 else 0
        if power and abs(rest := value - 2**power) <= 2:
            return f"2**{power}{rest:+}".removesuffix("+0")
        if value % 10**6 or int(float(value)) != value:
            return str(value)
    short = f"{value:.5g}"
    mantissa, e, exponent = (short if float(short) == value else repr(value)).partition("e")
    return mantissa.removesuffix(".0") + (e and f"e{int(exponent)}")


def with_values(text: str, values: Mapping[str, Value]) -> str:
    # A sign must not come apart from its number, as it would in {mean}**2.
    return str(filled(text, {k: f"({v!r})" if v < 0 else repr(v) for k, v in values.items()}))


def roundings(value: Value, fewest: int = 1) -> Iterator[float]:
    """The value with `fewest` significant digits, and then with each further one."""
    return (float(f"{value:.{count}g}") for count in range(fewest, _ALL_DIGITS + 1))


def digits(value: Value) -> int:
    """How hard a value is to read. A power of ten is the easiest."""
    text = spelled(value).partition("e")[0].replace(".", "").strip("-0")
    return 0 if text in ("", "1") else 2 if "*" in text else len(text)


@dataclass(frozen=True)
class Range:
    name: str
    low: Value
    high: Value
    whole: bool = False

    @staticmethod
    def of(name: str, given: object) -> "Range":
        """From text such as `1e-3..1e18` or `int:1..2**31`, or from a pair."""
        what = f"the range of {name}"
        ends: list[object]
        if isinstance(given, range) and given.step == 1:
            whole, ends = True, [given.start, given.stop - 1]
        elif isinstance(given, str):
            whole = given.strip().startswith("int:")
            ends = list(given.strip().removeprefix("int:").split(".."))
        else:
            ends = list(given) if isinstance(given, list | tuple) else []
            whole = all(isinstance(end, Integral) for end in ends)
        if not name.isidentifier() or len(ends) != 2 or "" in ends:
            raise DrawcheckError(
                f"cannot read {name}={given!s:.60}: a range is written lam=1e-3..1e18, or "
                "n=int:1..2**31 for whole numbers, or in Python as a pair"
            )
        low, high = ((whole_number if whole else real_number)(end, what) for end in ends)
        if low > high:
            raise DrawcheckError(f"{what} runs backwards, from {spelled(low)} to {spelled(high)}")
        # A probability is often given as (0, 1), and nobody hunts over two whole numbers.
        if whole and (low, high) == (0, 1) and isinstance(given, list | tuple):
            return Range(name, 0.0, 1.0)
        return Range(name, low, high, whole)

    def __str__(self) -> str:
        return f"{'int:' if self.whole else ''}{spelled(self.low)}..{spelled(self.high)}"

    @property
    def is_probability(self) -> bool:
        return not self.whole and 0 <= self.low < self.high <= 1

    @cached_property
    def smallest(self) -> float:
        """The size below which values count as being at 0."""
        if self.low > 0 or self.high < 0 or self.whole:
            return float(max(self.low, -self.high, self.whole))
        size = min(1.0, max(-self.low, self.high) or 1.0)
        return size * (_NEAREST_ACROSS if self.low < 0 < self.high else _NEAREST)

    def _stretched(self, value: Value) -> float:
        """asinh(value / smallest), a logarithm for either sign; for a probability, its log-odds."""
        # The quotient itself may overflow.
        size = math.log(abs(value) / 2 + math.hypot(value / 2, self.smallest / 2))
        stretched = math.copysign(size - math.log(self.smallest / 2), value)
        return stretched - (math.log(1 - value + _NEAREST) if self.is_probability else 0)

    def _unstretched(self, stretched: float) -> float:
        """The inverse of `_stretched`. For a probability it is the root of a quadratic."""
        up, down = (math.exp(math.log(self.smallest / 2) + t) for t in (stretched, -stretched))
        if not self.is_probability:
            return up - down
        top = 1 + _NEAREST
        root = math.sqrt(top**2 + self.smallest**2 + 4 * down)
        return 2 * (up * top**2 - down) / (top * (2 * up + 1) + root)

    @cached_property
    def _ends(self) -> tuple[float, float]:
        return self._stretched(self.low), self._stretched(self.high)

    def position(self, value: Value) -> float:
        """From 0 at the low end to 1 at the high end."""
        start, stop = self._ends
        return (self._stretched(value) - start) / (stop - start) if stop > start else 0.0

    def at(self, position: float, kept: int = 3) -> Value:
        """The value at a position, with `kept` digits or as many more as keep it there."""
        start, stop = self._ends
        exact = self.nearest(self._unstretched(start + (stop - start) * position))
        there, step = self.position(exact), 10.0**-kept
        inside = (v for v in roundings(exact, kept) if self.low <= v <= self.high)
        close = (v for v in inside if abs(self.position(v) - there) < step)
        return self.nearest(next(close, exact))

    def nearest(self, value: Value) -> Value:
        return min(max(round(value) if self.whole else float(value), self.low), self.high)

    def between(self, one: Value, other: Value) -> Value | None:
        """The simplest value that is well inside two others, if there is one."""
        low, high = sorted((one, other))
        start, stop = self.position(low), self.position(high)
        if stop - start > _CLOSE:
            first, middle, last = (self.at(start + (stop - start) * t, 9) for t in (0.3, 0.5, 0.7))
        elif self.whole:
            first, middle, last = (low + (high - low) * tenths // 10 for tenths in (3, 5, 7))
        else:
            first, middle, last = (low + (high - low) * t for t in (0.3, 0.5, 0.7))
        decade = math.copysign(10.0 ** round(math.log10(abs(middle) or 1)), middle)
        short = map(self.nearest, (0.0, decade, *roundings(middle)))
        choices = [v for v in short if first <= v <= last]
        return next((v for v in (*choices, middle, last) if low < v < high), None)


@dataclass(frozen=True)
class Space:
    ranges: tuple[Range, ...]

    @staticmethod
    def of(vary: Mapping[str, object] | None) -> "Space":
        return Space(tuple(Range.of(str(name), given) for name, given in (vary or {}).items()))

    def __str__(self) -> str:
        return " ".join(f"--vary {span.name}={span}" for span in self.ranges)

    @property
    def free(self) -> list[int]:
        """The axes that have more than one value."""
        return [axis for axis, each in enumerate(self.ranges) if each.low < each.high]

    def named(self, point: Point) -> dict[str, Value]:
        return {each.name: value for each, value in zip(self.ranges, point, strict=True)}

    def shown(self, point: Point) -> str:
        """As in "a = 0.5, b = 2"."""
        return ", ".join(f"{name} = {spelled(value)}" for name, value in self.named(point).items())

    def at(self, point: Point) -> str:
        """As in " at a = 0.5", or nothing where there are no parameters."""
        return f" at {self.shown(point)}" if point else ""

    def pinned(self, point: Point) -> "Space":
        pairs = zip(self.ranges, point, strict=True)
        return Space(tuple(Range(each.name, value, value, each.whole) for each, value in pairs))

    def position(self, point: Point) -> tuple[float, ...]:
        return tuple(each.position(value) for each, value in zip(self.ranges, point, strict=True))

    def distance(self, one: Point, other: Point) -> float:
        return math.dist(self.position(one), self.position(other))


def moved(point: Point, axis: int, value: Value) -> Point:
    return (*point[:axis], value, *point[axis + 1 :])


def lies_between(point: Point, one: Point, other: Point) -> bool:
    """Whether it is in the box that has the other two as corners."""
    return all(a <= x <= b or b <= x <= a for x, a, b in zip(point, one, other, strict=True))
