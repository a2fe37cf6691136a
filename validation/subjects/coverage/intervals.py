"""Reading the intervals that a procedure returns, and keeping count of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real

import numpy as np

from ...core.errors import DrawcheckError


def _number(value: object) -> float | None:
    if isinstance(value, float):
        return float(value)
    if isinstance(value, np.ndarray) and value.size == 1:
        value = math.nan if np.ma.is_masked(value) else value.item()
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        return None
    try:
        return float(value)
    except OverflowError:
        return -math.inf if value < 0 else math.inf


def _read_interval(result: object, repeat: int) -> tuple[float, float, float | None]:
    """The two ends, and the number of draws if it is given."""
    if hasattr(result, "low") and hasattr(result, "high"):
        parts = [result.low, result.high, getattr(result, "n", None)]
    else:
        listed = result.tolist() if hasattr(result, "tolist") else result
        parts = list(listed) if isinstance(listed, tuple | list) else []
        parts += [None] * (len(parts) == 2)
    if len(parts) == 3:
        low, high, n = map(_number, parts)
        counted = parts[2] is None or (n is not None and n >= 0 and n.is_integer())
        if low is not None and high is not None and counted:
            return low, high, n
    shown = " ".join(repr(result).split())
    raise DrawcheckError(
        f"on repeat {repeat:,} the procedure returned {shown:.100}; it must return two numbers as "
        "(low, high), or (low, high, n) with n a whole number of draws, or an object with "
        "attributes low and high"
    )


@dataclass
class Intervals:
    """Counts of how intervals lie about the truth. An end that equals the truth covers it."""

    truth: float
    repeats: int = 0
    covered: int = 0
    below: int = 0
    above: int = 0
    # Intervals with a NaN end or with low > high, and the first of them in words.
    broken: int = 0
    first_broken: str = ""
    total_width: float = 0.0
    # How many results gave their n, and the sum of those.
    sized: int = 0
    total_n: float = 0.0
    capped: int = 0
    first: object = None
    first_ends: tuple[float, float] = (0.0, 0.0)
    all_alike: bool = True
    # `repeats` and `covered` at some points of the run.
    history: list[tuple[int, int]] = field(default_factory=list)

    def add(self, result: object) -> None:
        self.repeats += 1
        low, high, n = _read_interval(result, self.repeats)
        if self.repeats == 1:
            self.first, self.first_ends = result, (low, high)
        self.all_alike = self.all_alike and (low, high) == self.first_ends
        if n is not None:
            self.sized += 1
            self.total_n += n
        self.capped += bool(getattr(result, "capped", False))
        if not low <= high:
            self.broken += 1
            if self.broken == 1:
                self.first_broken = f"({low:g}, {high:g}) on repeat {self.repeats:,}"
            return
        self.total_width += high - low
        if high < self.truth:
            self.below += 1
        elif low > self.truth:
            self.above += 1
        else:
            self.covered += 1

    def notes(self) -> Iterator[str]:
        if not math.isfinite(self.total_width):
            yield "Some intervals are unbounded, so there is no mean width."
        elif whole := self.repeats - self.broken:
            yield f"The mean width is {self.total_width / whole:.5g}."
        if self.sized:
            yield f"An interval took {self.total_n / self.sized:,.1f} draws on average."
        if self.capped:
            yield (
                f"{self.capped:,} of {self.repeats:,} runs stopped at their cap, short of the "
                "precision asked for; their intervals are counted like the others."
            )
        if self.all_alike and self.repeats > 1:
            yield "All the intervals are equal: does the procedure seed a generator of its own?"
