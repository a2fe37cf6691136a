"""Points along a law's axis, which is of floats or of 64-bit integers, and the CDF at them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ..law import INT64_MIN


@dataclass(frozen=True)
class CdfTable:
    """Rising points, with P(X ≤ x) and P(X > x) at each."""

    points: NDArray[Any]
    below: Floats
    above: Floats

    def __getitem__(self, which: Any) -> "CdfTable":
        return CdfTable(self.points[which], self.below[which], self.above[which])

    @property
    def rises(self) -> Floats:
        """The probability from each point to the next, taken from the nearer tail."""
        below, above = self.below, self.above
        return np.where(below[1:] > 0.5, above[:-1] - above[1:], below[1:] - below[:-1])


def padded(values: NDArray[Any], first: Any, last: Any) -> NDArray[Any]:
    """The values with one more at each end, many times faster than `np.pad`."""
    longer = np.empty(values.size + 2, values.dtype)
    longer[0], longer[1:-1], longer[-1] = first, values, last
    return longer


def ordinal(x: NDArray[Any]) -> NDArray[Any]:
    """Floats to integers in the same order, and back."""
    bits = x.view(np.int64)
    return np.where(bits < 0, np.int64(INT64_MIN) - bits, bits)


def spread(left: NDArray[Any], right: NDArray[Any], pieces: NDArray[Any]) -> NDArray[Any]:
    """The points that cut each gap into equal pieces."""
    gap = np.repeat(np.arange(left.size), pieces - 1)
    share = (np.arange(gap.size) - np.searchsorted(gap, gap) + 1) / pieces[gap]
    if left.dtype.kind == "f":
        return np.asarray(left[gap] + (right - left)[gap] * share)
    width = right.view(np.uint64) - left.view(np.uint64)
    steps = (width[gap] * share).astype(np.uint64)
    return np.asarray(left.view(np.uint64)[gap] + steps).view(np.int64)
