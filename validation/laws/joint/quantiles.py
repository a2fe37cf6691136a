"""Cutting an array of laws into cells at once, by a search for their quantiles.

These cells only count draws and pick the elements to test. The law of such an element is confirmed
at the edges of its cells, as that of a single stream is, before the element can fail.
"""

import math
import warnings

import numpy as np

from ...core.arrays import Curve, Floats
from ...core.errors import DrawcheckError
from ...core.usercode import blamed_on
from ..cells.cuts import ONE_STEP, Cuts
from ..cells.rounding import STEEPEST, ULPS, support_limits
from ..law import LatticeLaw, Law
from ..precision import Precision
from .elements import ArrayLaw, is_discrete, shape_of

# The search for a tail stops this far out, short of overflow.
_FAR = 1e300
# The greatest float that is a 64-bit integer.
_LAST_INTEGER = np.nextafter(2.0**63, 0)
# An edge keeps this many roundings clear of an end of the support, which draws may round to.
_CLEAR = 16
# An error of the CDF that no run is long enough to show.
_NEGLIGIBLE = 1e-9


def _levels(cells: int, deepest: float) -> Floats:
    """The probabilities at the edges: equal steps, and geometric ones into each tail."""
    # Each edge costs a search in every law, so a coarse grid gets half as many in its tails.
    ratio = 2 if cells > 64 else 4
    tail = 1 / cells / ratio ** np.arange(1.0, math.log(1 / cells / deepest, ratio) + 1)
    return np.concatenate([tail[::-1], np.arange(1, cells) / cells, 1 - tail])


def _outermost(cdf: Curve, start: Floats, end: Floats, level: float, side: int) -> Floats:
    """For each law, a point on this side of `start` that lies beyond the quantile at `level`."""
    point, step = start, 1.0
    while step < _FAR:
        short = (side * (cdf(point[None])[0] - level) < 0) & (point != end)
        if not short.any():
            break
        further = start + side * step
        point = np.where(short, np.where(side * (further - end) > 0, end, further), point)
        # Small steps give a tight bracket at usual scales. Past 1e20, 14 leaps reach `_FAR`.
        step *= 4 if step < 1e20 else 1e20
    return point


def _halfway(left: Floats, right: Floats, by_exponent: bool) -> Floats:
    if not by_exponent:
        return left / 2 + right / 2
    # The geometric mean. A subnormal float stands in for 0, which would hold the mean at 0.
    sizes = np.sqrt(np.maximum(np.abs([left, right]), 1e-310))
    return np.where((left < 0) & (right > 0), 0, np.sign(left + right) * sizes[0] * sizes[1])


def _search(cdf: Curve, low: Floats, high: Floats, levels: Floats, discrete: bool) -> Floats:
    """Points near the quantiles, with a row for each level and a column for each law.

    Each is found by bisection between two earlier ones, to a third of the way to the next level.
    """
    points = np.empty((levels.size, low.size))
    start = np.clip(0, low, high)
    points[0] = _outermost(cdf, start, low - discrete, levels[0], -1)
    points[-1] = _outermost(cdf, start, high, levels[-1], 1)
    room = np.minimum(np.diff(levels, prepend=0), np.diff(levels, append=1))[:, None] / 3
    found = np.array([0, levels.size - 1])
    while (gaps := np.flatnonzero(np.diff(found) > 1)).size:
        new = (found[gaps] + found[gaps + 1]) // 2
        left, right = points[found[gaps]], points[found[gaps + 1]]
        # Nine plain halvings come first, as they suit a law of one scale. Then every second turn
        # halves the exponent, so that 120 turns reach any float.
        for turn in range(120):
            middle = _halfway(left, right, turn > 8 and turn % 2 == 1)
            middle = np.floor(middle / 2 + (left + right) / 4) if discrete else middle
            error = cdf(middle) - levels[new, None]
            near = np.abs(error) <= room[new]
            left = np.where(near | (error < 0), middle, left)
            right = np.where(near | (error >= 0), middle, right)
            # A bracket that has shrunk to one integer, or to a few floats, holds a jump.
            if (right - left <= np.maximum(discrete, 1e-15 * np.abs(left) + 1e-300)).all():
                break
        # A jump past several levels gets an edge on each side.
        points[new] = np.where((new % 2 == 0)[:, None] & (not discrete), left, right)
        found = np.union1d(found, new)
    return np.sort(np.concatenate([points - 1, points]) if discrete else points, axis=0)


def array_cdf(law: ArrayLaw) -> Curve:
    shape = shape_of(law) or (1,)

    def cdf(points: Floats) -> Floats:
        with blamed_on("the law"), warnings.catch_warnings(action="ignore"):
            return np.asarray(law.cdf(points.reshape(-1, *shape)), float).reshape(points.shape)

    return cdf


def _clear_of_ends(points: Floats, ends: Floats, room: Floats, largest: float) -> Floats:
    """The points, moved out of the ranges where draws round to an end or overflow."""
    inner = np.where(
        np.isinf(ends), np.sign(ends) * largest / 4, ends + np.array([[1], [-1]]) * room
    )
    # Rounding that spans over a thousandth of the law is not particular to an end.
    size = np.minimum(points[-1] - points[0], np.where(ends == 0, 1, np.abs(ends)))
    inner = np.where(np.isinf(ends) | (room <= size / 1e3), inner, [[-np.inf], [np.inf]])
    return np.asarray(np.clip(points, *inner))


def _numerical_error(cdf: Curve, points: Floats, below: Floats, radius: Floats) -> Floats:
    """How far the CDF moves within `radius` of each point."""
    slopes = np.pad(np.diff(below, axis=0) / np.diff(points, axis=0), ((1, 1), (0, 0)), "edge")
    numerical_error = STEEPEST * radius * np.fmax(slopes[1:], slopes[:-1])
    # The slope is a safe guide only where the answer is negligible. Elsewhere the law is asked.
    if (unsure := ~((numerical_error < _NEGLIGIBLE) | (radius == 0)).all(axis=1)).any():
        moves = [cdf(points[unsure] + side * radius[unsure]) - below[unsure] for side in (-1, 1)]
        numerical_error[unsure] = np.nan_to_num(np.abs(moves).max(axis=0), nan=1.0)
    return np.asarray(np.nan_to_num(numerical_error))


def cut_at_once(
    law: ArrayLaw, cells: int, deepest: float, precision: Precision, radius: Curve, allowed: Floats
) -> Cuts:
    """About `cells` cells for each law, and more into the tails down to a mass of `deepest`.

    `radius` is how far arithmetic may move a draw, and `allowed` how far each CDF may be off.
    """
    cdf, discrete = array_cdf(law), is_discrete(law)
    ends = np.array(np.broadcast_arrays(*law.support()), float).reshape(2, -1)
    found = points = _search(cdf, ends[0], ends[1], _levels(cells, deepest), discrete)
    size = np.where(np.isinf(ends), 0, np.abs(ends))
    if discrete:
        points = np.clip(points, -_LAST_INTEGER, _LAST_INTEGER)
    elif precision.rounded:
        points = precision.snap(points)
        # A likely rounded value gets a cell to itself.
        points = np.sort(np.concatenate([points, points - precision.step(points)]), axis=0)
    else:
        largest = float(np.finfo(precision.dtype).max)
        points = _clear_of_ends(points, ends, _CLEAR * radius(size), largest)
    below = cdf(points)
    if not (np.diff(below, axis=0, prepend=0, append=1) >= -_NEGLIGIBLE).all():
        raise DrawcheckError("the CDF of the law falls, leaves [0, 1] or is NaN")
    below = np.maximum.accumulate(np.clip(below, 0, 1), axis=0)
    near = radius(points)
    numerical_error = np.pad(_numerical_error(cdf, points, below, near), ((1, 1), (0, 0)))
    masses = np.diff(below, axis=0, prepend=0, append=1)
    # The outer cells are open, so nothing is known of the values in them.
    values = np.ones(masses.shape)
    steps = 1 if discrete else precision.step(points)
    values[1:-1] = np.fmax(np.diff(points, axis=0) / (steps + 2 * near)[1:], 1)
    # A cell that is one step wide holds a single value, so nothing is hidden in it.
    hidden, piled = masses.copy(), np.zeros(masses.shape, bool)
    hidden[1:-1] *= np.diff(points, axis=0) > ONE_STEP * (steps + 0 * near)[1:]
    piled[[0, -1]] = (points[[0, -1]] != found[[0, -1]]) & (not precision.rounded)
    axis = (LatticeLaw if discrete else Law)(name="", cdf=abs, sf=abs, low=-np.inf, high=np.inf)
    room = ULPS * radius(size.max(axis=0) * np.ones((2, 1))) + precision.step(ends) / 2
    limits = support_limits(ends, points[[0, -1]], room, precision)
    if discrete:
        points = points.astype(np.int64)
        limits = np.clip(limits, -_LAST_INTEGER, _LAST_INTEGER).astype(np.int64)
        limits[1, ends[1] > _LAST_INTEGER] = np.iinfo(np.int64).max
    return Cuts(
        axis=axis,
        edges=np.ascontiguousarray(points.T),
        below=np.pad(below.T, ((0, 0), (1, 1)), constant_values=(0, 1)).copy(),
        allowed_error=numerical_error.T
        + np.pad(np.broadcast_to(allowed, below.shape).T, ((0, 0), (1, 1))),
        numerical_error=numerical_error.T,
        hidden=hidden.T,
        atoms=(masses / values).T,
        piled=piled.T,
        limits=limits,
    )
