"""What the rounding of the draws does to the edges of a law's cells."""

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ..law import LatticeLaw, Law
from ..precision import Precision
from .axis import CdfTable, padded

# A float that was computed, not just rounded, may be off by this many units in the last place.
ULPS = 2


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
    parameters = law.family.parameters if law.family else {}
    return precision.ulp(
        np.maximum(np.abs(x), abs(float(parameters.get("loc", 0)))), parameters.get("scale", 1)
    )


def numerical_error_at(law: Law, precision: Precision, table: CdfTable) -> Floats:
    """How far the CDF moves within the rounding error of a draw at each edge."""
    x, tails = table.points.astype(float), np.minimum(table.below, table.above)
    reach = ULPS * ulp_at(law, precision, x)
    if not reach.any():
        return reach
    with np.errstate(all="ignore"):
        slopes = padded(table.rises / np.diff(x), np.inf, np.inf)
        numerical_error = np.where(reach > 0, 4 * reach * np.fmax(slopes[1:], slopes[:-1]), 0)
    # The slope is a safe guide only where the answer is negligible. Elsewhere the law is asked.
    unsure = ~(numerical_error < 1e-9 * np.minimum(tails, 1e-3)) & (reach > 0)
    at, step = table[unsure], reach[unsure].astype(table.points.dtype)
    highest = np.iinfo(np.int64).max - step if law.discrete else np.inf
    around = np.append(at.points - step, np.minimum(at.points, highest) + step)
    below, above = (side.reshape(2, -1) for side in law.evaluate(around))
    moves = np.abs(np.where(at.below > 0.5, above - at.above, below - at.below)).max(0)
    numerical_error[unsure] = np.where(np.isnan(moves), tails[unsure], moves)
    return np.asarray(numerical_error)


def sharp_edges(
    law: Law, precision: Precision, table: CdfTable, numerical_error: Floats, cell: float
) -> NDArray[np.bool_]:
    """The edges to keep. One amid a pile of rounded draws, as in underflow to 0, tells nothing."""
    x = table.points.astype(float)
    sharp = numerical_error <= cell
    if not sharp.all():
        to_an_end = np.minimum(np.abs(x), np.minimum(x - law.low, law.high - x))
        piled = to_an_end <= 4 * ULPS * ulp_at(law, precision, x)
        bulk = numerical_error[(table.below > 0.01) & (table.above > 0.01) & ~piled]
        usual = 4 * float(np.median(bulk)) if bulk.size else 0
        sharp |= numerical_error <= np.minimum(usual, np.where(piled, 0.02, 0.25))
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
