"""What the rounding of the draws does to the edges of a law's cells."""

import numpy as np

from ...core.arrays import Floats, Mask
from ..law import INT64_MAX, INVISIBLE, LatticeLaw, Law
from ..precision import Precision
from .axis import TAIL, CdfTable, padded

# A float that was computed, not just rounded, may be off by this many units in the last place.
ULPS = 2
# The density at an edge is taken to be at most this many times its mean over the steeper cell.
STEEPEST = 4
# An edge is kept if its error is at most this many times the median over the bulk.
_UNUSUAL = 4
# Even so its error is limited, and more so among draws that round to 0 or to an end of the support.
_MOST_ERROR, _MOST_ERROR_AT_AN_END = 0.25, 0.02


def lost_integers(law: Law, precision: Precision, x: Floats) -> Floats:
    """How far a discrete draw can be off: not at all, unless its float is too short for it."""
    if not precision.holds_floats:
        return np.zeros(np.shape(x))
    offset = law.offset if isinstance(law, LatticeLaw) else 0
    if isinstance(offset, int):
        ulp = precision.ulp(x + float(offset))
        return np.where(ulp > 1, ulp, 0)
    return np.floor(2 * precision.ulp(np.maximum(np.abs(x + offset), abs(offset))))


def ulp_at(law: Law, precision: Precision, x: Floats) -> Floats:
    """The float spacing at x, which is no finer than at the location that was added to it."""
    if isinstance(law, LatticeLaw) and not law.flat:
        # The CDF takes its integers as floats, whatever the draws are.
        coarse = np.spacing(np.abs(x)) // 2 * 2
        return np.asarray(np.maximum(lost_integers(law, precision, x), coarse))
    if law.discrete:
        return lost_integers(law, precision, x)
    scale = law.family.parameters["scale"] if law.family else 1
    return precision.ulp(np.maximum(np.abs(x), law.location), scale)


def numerical_error_at(law: Law, precision: Precision, table: CdfTable) -> Floats:
    """How far the CDF moves within the rounding error of a draw at each edge."""
    x, tails = table.points.astype(float), table.tails
    radius = ULPS * ulp_at(law, precision, x)
    if not radius.any():
        return radius
    with np.errstate(all="ignore"):
        slopes = padded(table.rises / np.diff(x), np.inf, np.inf)
        error = np.where(radius > 0, STEEPEST * radius * np.fmax(slopes[1:], slopes[:-1]), 0)
    # The slope is a safe guide only where the answer is negligible. Elsewhere the law is asked.
    unsure = ~(error < INVISIBLE * np.minimum(tails, 1e-3)) & (radius > 0)
    at, step = table[unsure], radius[unsure].astype(table.points.dtype)
    highest = INT64_MAX - step if law.discrete else np.inf
    around = np.append(at.points - step, np.minimum(at.points, highest) + step)
    below, above = (side.reshape(2, -1) for side in law.evaluate(around))
    moves = np.abs(np.where(at.below > 0.5, above - at.above, below - at.below)).max(0)
    error[unsure] = np.where(np.isnan(moves), tails[unsure], moves)
    return error


def sharp_edges(
    law: Law, precision: Precision, table: CdfTable, numerical_error: Floats, cell: float
) -> Mask:
    """The edges to keep. One among many draws that round to one value, such as 0, tells nothing."""
    x = table.points.astype(float)
    sharp = numerical_error <= cell
    if not sharp.all():
        to_an_end = np.minimum(np.abs(x), np.minimum(x - law.low, law.high - x))
        # With a wider margin than four rounding errors, more edges would get the stricter limit.
        at_an_end = to_an_end <= 4 * ULPS * ulp_at(law, precision, x)
        bulk = numerical_error[(table.tails > TAIL) & ~at_an_end]
        usual = _UNUSUAL * float(np.median(bulk)) if bulk.size else 0
        most = np.where(at_an_end, _MOST_ERROR_AT_AN_END, _MOST_ERROR)
        sharp |= numerical_error <= np.minimum(usual, most)
    if not law.discrete:
        sharp &= np.abs(x) < float(np.finfo(precision.dtype).max) / 2
    return sharp


def support_limits(ends: Floats, outer: Floats, room: Floats, precision: Precision) -> Floats:
    """The least and the greatest draw that can stand for a value in the support of each law.

    Each array has a row for each end and a column for each law. `outer` is the last edge that its
    tail has, and `room` how far rounding can move a draw at its end.
    """
    sides, largest = np.array([[-1], [1]]), float(np.finfo(precision.dtype).max)
    # A law that reaches the end of the floats may overflow, as others underflow.
    endless = np.where(sides * outer > largest**0.5, ends, sides * largest)
    with np.errstate(invalid="ignore"):
        # Rounding never changes a sign.
        return np.where(np.isinf(ends), endless, ends + sides * room * (ends != 0))
