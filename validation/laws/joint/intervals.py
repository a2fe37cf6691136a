"""Interval arithmetic, which carries the rounding error of draws into their views."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import EllipsisType
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Draws, Floats, Indices, Mask

Operand: TypeAlias = "Interval | ArrayLike"
Index = int | slice | EllipsisType | Indices | None


def tail_sums(values: Draws, axis: int = -1) -> Draws:
    """Along an axis, the sum of each value and all that follow it."""
    return np.flip(np.cumsum(np.flip(values, axis), axis), axis)


@dataclass(frozen=True)
class Interval:
    """Arrays of lower and upper ends. An end that is NaN may lie anywhere."""

    low: Draws
    high: Draws

    # NumPy's operators then refuse an interval, and do not take it for an array.
    __array_ufunc__ = None

    @staticmethod
    def of(value: Operand) -> "Interval":
        if isinstance(value, Interval):
            return value
        exact = np.asarray(value, float)
        return Interval(exact, exact)

    @staticmethod
    def around(middle: Draws, radius: Floats | float) -> "Interval":
        return Interval(middle - radius, middle + radius)

    @staticmethod
    def beside(parts: Sequence["Interval"]) -> "Interval":
        """Columns, or tables of them, side by side."""
        lows, highs = [part.low for part in parts], [part.high for part in parts]
        return Interval(np.column_stack(lows), np.column_stack(highs))

    @property
    def middle(self) -> Floats:
        return np.asarray(self.low / 2 + self.high / 2)

    @property
    def radius(self) -> Floats:
        return np.asarray(self.high / 2 - self.low / 2)

    def map(self, rising: Callable[[Draws], Draws]) -> "Interval":
        """Apply a non-decreasing function, or one that only rearranges the values."""
        low = rising(self.low)
        return Interval(low, low if self.high is self.low else rising(self.high))

    def __getitem__(self, index: Index | tuple[Index, ...]) -> "Interval":
        return self.map(lambda ends: ends[index])

    def __add__(self, other: Operand) -> "Interval":
        other = Interval.of(other)
        return Interval(self.low + other.low, self.high + other.high)

    def __sub__(self, other: Operand) -> "Interval":
        other = Interval.of(other)
        return Interval(self.low - other.high, self.high - other.low)

    def __mul__(self, other: Operand) -> "Interval":
        other = Interval.of(other)
        a, b = self.low * other.low, self.high * other.high
        low, high = np.minimum(a, b), np.maximum(a, b)
        if other.low is not other.high:
            a, b = self.low * other.high, self.high * other.low
            low, high = np.minimum(low, np.minimum(a, b)), np.maximum(high, np.maximum(a, b))
        return Interval(low, high)

    def __truediv__(self, positive: Operand) -> "Interval":
        """Divide by something that cannot be negative, though its lower end may be."""
        by = Interval.of(positive).clip(0, np.inf)
        low = self.low / np.where(self.low < 0, by.low, by.high)
        return Interval(low, self.high / np.where(self.high > 0, by.low, by.high))

    def __matmul__(self, matrix: Floats) -> "Interval":
        # One long product is far quicker than a stack of small ones. It keeps columns together.
        rows, shape = (-1, len(matrix)), (*self.low.shape[:-1], matrix.shape[1])
        middle = (matrix.T @ self.middle.reshape(rows).T).T
        radius = (np.abs(matrix.T) @ self.radius.reshape(rows).T).T
        return Interval.around(middle.reshape(shape), radius.reshape(shape))

    def times(self, other: "Interval") -> "Interval":
        """The matrix product with another interval."""
        middle, spread = self.middle, other.radius
        radius = np.abs(middle) @ spread + self.radius @ (np.abs(other.middle) + spread)
        return Interval.around(middle @ other.middle, radius)

    def transposed(self) -> "Interval":
        return self.map(lambda ends: np.swapaxes(ends, -1, -2))

    def diagonal(self) -> "Interval":
        return self.map(lambda ends: np.diagonal(ends, axis1=-1, axis2=-2))

    def flat(self) -> "Interval":
        """One row a draw."""
        return self.map(lambda ends: ends.reshape(len(ends), -1))

    def clip(self, least: float, most: float) -> "Interval":
        """The intersection with a range that the value is known to lie in."""
        low, high = np.fmax(self.low, least), np.fmin(self.high, most)
        return Interval(np.minimum(low, most), np.maximum(high, least))

    def squared(self) -> "Interval":
        nearest = np.maximum(np.maximum(self.low, -self.high), 0)
        return Interval(nearest**2, np.maximum(self.high, -self.low) ** 2)

    def root(self) -> "Interval":
        return self.clip(0, np.inf).map(np.sqrt)

    def sum(self) -> "Interval":
        """Along the last axis."""
        return self.map(lambda ends: ends @ np.ones(ends.shape[-1]))

    def misses(self, value: Floats | float, by: Floats | float = 0.0) -> Mask:
        """Where the interval lies further than `by` from the value."""
        return (self.low > value + by) | (self.high < value - by)
