"""A mean and variance that are built up piece by piece."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import number_array
from ._types import Floats


def flat_draws(name: str, values: ArrayLike) -> Floats:
    array = number_array(name, values)
    if array.ndim > 1:
        raise ValueError(f"{name} must be a flat list of numbers; got shape {array.shape}")
    return np.ascontiguousarray(array, np.float64)


def not_finite(name: str, values: Floats) -> ValueError:
    """The error for values whose sum of squares came out as NaN or infinity."""
    bad = values[~np.isfinite(values)]
    if bad.size:
        return ValueError(f"{name} must be finite; got {bad[0]}")
    return ValueError(f"{name} are too large: their variance overflows")


class RunningMoments:
    """The count, mean and variance of all that has been added or merged.

    Values are measured from the first one seen and squared about their own mean, so a large
    common offset costs no digits.
    """

    def __init__(self, values: ArrayLike = ()) -> None:
        self.n = 0
        self._origin = self._offset = self._squares = 0.0
        self.add(values)

    def add(self, values: ArrayLike) -> None:
        """Take in one number or an array of them."""
        x = flat_draws("draws", values)
        if x.size == 0:
            return
        with np.errstate(all="ignore"):
            deviations = x - x[0]
            offset = float(deviations.sum()) / x.size
            deviations -= offset
            squares = float(np.square(deviations, out=deviations).sum())
        if not math.isfinite(squares):
            raise not_finite("draws", x)
        self._combine(x.size, float(x[0]), offset, squares)

    def merge(self, other: "RunningMoments") -> None:
        """Take in everything that `other` has seen."""
        if other.n:
            self._combine(other.n, other._origin, other._offset, other._squares)

    def _combine(self, n: int, origin: float, offset: float, squares: float) -> None:
        """The pairwise update of Chan, Golub and LeVeque."""
        if self.n == 0:
            self.n, self._origin, self._offset, self._squares = n, origin, offset, squares
            return
        gap = (origin - self._origin) + (offset - self._offset)
        share = n / (self.n + n)
        self._offset += gap * share
        self._squares += squares + gap * gap * self.n * share
        self.n += n

    @property
    def mean(self) -> float:
        """NaN until there is a value."""
        return self._origin + self._offset if self.n else math.nan

    @property
    def variance(self) -> float:
        """S², with n − 1 as its divisor; NaN until there are two values."""
        return self._squares / (self.n - 1) if self.n > 1 else math.nan

    @property
    def standard_error(self) -> float:
        return math.sqrt(self.variance / self.n) if self.n else math.nan
