"""Points along a law's axis, which is of floats or of 64-bit integers, and the CDF at them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Draws, Floats, Indices, Ints, Mask
from ..law import INT64_MIN, Law

# The bulk of a law is what lies between its two tails of this probability.
TAIL = 0.01


@dataclass(frozen=True)
class CdfTable:
    """Rising points, with P(X ≤ x) and P(X > x) at each."""

    points: Draws
    below: Floats
    above: Floats

    @staticmethod
    def of(law: Law, points: Draws) -> "CdfTable":
        return CdfTable(points, *law.evaluate(points))

    def __getitem__(self, which: slice | Mask | Indices) -> "CdfTable":
        return CdfTable(self.points[which], self.below[which], self.above[which])

    @property
    def rises(self) -> Floats:
        """The probability from each point to the next, taken from the nearer tail."""
        below, above = self.below, self.above
        return np.where(below[1:] > 0.5, above[:-1] - above[1:], below[1:] - below[:-1])

    @property
    def tails(self) -> Floats:
        """The probability of the nearer tail at each point."""
        return np.minimum(self.below, self.above)

    def quantiles(self, levels: ArrayLike) -> Draws:
        """The first points at which the CDF reaches these levels, or else the last point."""
        return np.asarray(self.points[self.below[:-1].searchsorted(levels)])

    def monotone(self) -> "CdfTable":
        """With the small falls and overshoots of a computed CDF levelled out."""
        below, above = self.below.clip(0, 1), self.above.clip(0, 1)
        return CdfTable(self.points, np.maximum.accumulate(below), np.minimum.accumulate(above))


def padded(values: Draws, first: float, last: float) -> Draws:
    """The values with one more at each end, many times faster than `np.pad`."""
    longer = np.empty(values.size + 2, values.dtype)
    longer[0], longer[1:-1], longer[-1] = first, values, last
    return longer


def larger_side(values: Floats) -> Floats:
    """From values at the edges, the larger of the two for each cell. Beyond the edges it is 0."""
    values = padded(values, 0, 0)
    return np.maximum(values[:-1], values[1:])


def ordinal(x: Draws) -> Ints:
    """Floats to integers in the same order, and back."""
    bits = x.view(np.int64)
    return np.where(bits < 0, np.int64(INT64_MIN) - bits, bits)


def widths(left: Draws, right: Draws) -> Draws:
    """Exact for integers, however far apart."""
    kind = np.float64 if left.dtype.kind == "f" else np.uint64
    return np.asarray(right.view(kind) - left.view(kind))


def subdivide(left: Draws, right: Draws, pieces: Ints) -> Draws:
    """The points that cut each gap into so many pieces of equal width."""
    gap = np.arange(left.size).repeat(pieces - 1)
    share = (np.arange(gap.size) - gap.searchsorted(gap) + 1) / pieces[gap]
    width = widths(left, right)
    steps = (width[gap] * share).astype(width.dtype)
    return np.asarray(left.view(width.dtype)[gap] + steps).view(left.dtype)


def subdivide_by_count(left: Draws, right: Draws, pieces: int) -> Draws:
    """The same with equally many floats or integers in each piece, so 1e-300 is soon reached."""
    if left.dtype.kind == "f":
        return ordinal(subdivide_by_count(ordinal(left), ordinal(right), pieces)).view(np.float64)
    return subdivide(left, right, np.full(left.size, pieces))
