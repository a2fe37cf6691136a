"""Bounds on the error in a law's own CDF, so that a sampler is not blamed for it.

Each cell's probability is found a second time, from the density. Where the two differ, the edges
are allowed so much error that a sampler of either passes. Nothing here looks at a draw.
"""

import math
from contextlib import suppress
from functools import partial

import numpy as np

from ...core.arrays import Draws, Floats, Indices
from ...core.errors import DrawcheckError
from ..integration.quadrature import SLOWEST_TAIL, integrate
from ..law import INT64_MAX, INT64_MIN, NEGLIGIBLE, Law
from .axis import CdfTable, larger_side, padded, widths
from .edges import Violations
from .jumps import Jumps

NOT_JUDGED = "Not judged:"
# Errors that are each too small to notice are looked for again in sums of this many cells.
_RUN = 32
# An endless tail is followed this many times as far from the median as its last edge.
_FAR = 1000
# At a corner of the density, quadrature can be this many times further off than it reckons.
_SAFETY = 32
# Each piece of an integral is refined to this relative error, or until it hardly counts.
_RELATIVE_ERROR = 1e-4
# Quadrature may add this many pieces. A CDF with an error over _ROUGH comes from quadrature or a
# series itself, and its density may be as slow, so that gets few.
_MOST_PIECES, _FEW_PIECES, _ROUGH = 2**14, 512, 1e-6
# Squares overflow from about here on.
_VAST = 1e150
_TINY, _LARGEST = float(np.finfo(float).tiny), float(np.finfo(float).max)


def _heights(law: Law, points: Draws) -> Floats:
    """The density, or NaN near any point at which it raises or is no density."""
    heights = np.full(points.size, np.nan)
    try:
        heights = law.call(law.density or abs, points)
    except DrawcheckError:
        # More parts would lose fewer points beside one that raises, and take more calls.
        for part in np.array_split(np.arange(points.size), 16):
            with suppress(DrawcheckError):
                heights[part] = law.call(law.density or abs, points[part])
    return np.where((heights >= 0) & (heights < np.inf), heights, np.nan)


def _bounds(law: Law, table: CdfTable) -> tuple[Draws, float]:
    """The edges with a finite end for each outer cell, and the median."""
    (first, last), median = table.points[[0, -1]].tolist(), table.quantiles(0.5).item()
    low = max(law.low - 1, INT64_MIN) if law.discrete else max(law.low, -_LARGEST)
    # Where an outer cell holds half of the law, its edge is the median.
    whole = last - first or abs(median) or 1
    low = max(low, first - _FAR * (median - first or whole))
    high = min(law.high, _LARGEST, last + _FAR * (last - median or whole))
    return padded(table.points, low, high), median


def _suspects(
    law: Law, bounds: Draws, masses: Floats, tolerance: Floats, numerical_error: Floats
) -> Indices:
    """The cells that one value of the density is not enough to confirm."""
    left, right = bounds[:-1], bounds[1:]
    width = widths(left, right)
    middle = right - (width // 2).astype(np.int64) if law.discrete else left / 2 + right / 2
    # The far end of an outer cell may be out of the density's range, so its edge is asked.
    middle[[0, -1]] = right[0], left[-1] + law.discrete
    rough = _heights(law, middle) * width
    rough[[0, -1]] /= _FAR**2
    errors, allowed = masses - rough, numerical_error[:-1] + numerical_error[1:]
    starts = np.arange(0, masses.size, _RUN)
    drift = np.abs(np.add.reduceat(errors, starts)) - np.add.reduceat(tolerance, starts)
    drifting = np.repeat(drift > np.maximum.reduceat(allowed, starts), _RUN)[: masses.size]
    off = np.where(drifting, tolerance, tolerance + allowed) < np.abs(errors)
    return np.flatnonzero(off | np.isnan(errors))


def _excess(
    law: Law, table: CdfTable, masses: Floats, numerical_error: Floats, finest: float
) -> Floats:
    """What the CDF gives each cell beyond the density's figure: 0 if they agree, NaN if unknown."""
    bounds, median = _bounds(law, table)
    # A difference of two probabilities keeps some 14 digits of the larger.
    noise = NEGLIGIBLE + 1e-14 * larger_side(table.tails)
    tolerance = np.minimum(finest * np.sqrt(masses), masses / 2) + noise
    cells = _suspects(law, bounds, masses, tolerance, padded(numerical_error, 0, 0))
    excess = np.zeros(masses.size)
    if not cells.size:
        return excess
    # Four pieces a cell keep the time in proportion to the size of the grid.
    most = _FEW_PIECES if law.cdf_error > _ROUGH else min(4 * masses.size, _MOST_PIECES)
    floor = (tolerance[cells] + law.cdf_error) / (2 * _SAFETY)
    left, right = bounds[cells], bounds[cells + 1]
    pieces = integrate(partial(_heights, law), left, right, floor, _RELATIVE_ERROR, most)
    owner, sure = cells[pieces.owner], pieces.settled
    found = np.bincount(owner, np.where(sure, pieces.mass, 0), masses.size)
    tolerance += np.bincount(owner, np.where(sure, _SAFETY * pieces.error, np.inf), masses.size)
    least = found - np.bincount(owner, np.where(sure, _SAFETY * pieces.error, 0), masses.size)
    for cell in {0, masses.size - 1}.intersection(cells[[0, -1]].tolist()):
        end = bounds[-1:] if cell else bounds[:1]
        if law.low < end[0] < law.high or end[0] in (INT64_MIN, INT64_MAX):
            tolerance[cell] += SLOWEST_TAIL * _heights(law, end)[0] * abs(float(end[0]) - median)
    unknown = ~np.isfinite(tolerance) & ~(least > 2 * masses + noise)
    differs = (np.abs(masses - found) > tolerance) | ~np.isfinite(tolerance)
    excess[cells] = np.where(unknown, np.nan, (masses - found) * differs)[cells]
    return excess


def _discredits_density(excess: Floats, masses: Floats) -> bool:
    """Whether the density is off in most places, and in one direction: then its total is not 1."""
    confirmed = masses[1:-1][excess[1:-1] == 0].sum()
    one_way = abs(np.nansum(excess)) > np.nansum(np.abs(excess)) / 2
    return bool(one_way and confirmed < masses[1:-1].sum() / 2)


def _sudden_ends(law: Law, table: CdfTable, masses: Floats, excess: Floats) -> Floats:
    """The probability in the last cell of an endless tail that drops to 0 without a reason.

    That is how overflow in a CDF looks, and it tends to take the density with it.
    """
    dropped = np.zeros(masses.size)
    for end, outer, cell in ((law.low, 0, 1), (law.high, -1, -2)):
        vast = abs(float(table.points[outer])) > _VAST
        unconfirmed = vast or (law.smooth and np.isnan(excess[cell]))
        if math.isinf(end) and masses[outer] == 0 and unconfirmed:
            dropped[cell] = masses[cell]
    return dropped


def _at_edges(table: CdfTable, excess: Floats, local: Floats) -> Floats:
    """The CDF's error at each edge, from what it misplaces in each cell."""
    from_left, from_right = np.cumsum(excess[:-1]), -np.cumsum(excess[:0:-1])[::-1]
    # Probability that one side has too much of and the other too little has crossed the edge.
    crossed = np.minimum(np.abs(from_left), np.abs(from_right)) * (from_left * from_right > 0)
    errors = np.maximum(crossed, np.maximum(local[:-1], local[1:]))
    # What a CDF drops all at once belongs anywhere along the flat stretch beside it.
    starts = np.flatnonzero(np.append(True, table.rises > 0))
    return np.repeat(np.maximum.reduceat(errors, starts), np.diff(starts, append=errors.size))


def law_error_of(
    law: Law,
    table: CdfTable,
    numerical_error: Floats,
    violations: Violations,
    jumps: Jumps,
    finest: float,
) -> tuple[Floats, Floats]:
    """Bounds on the error in the CDF beyond `numerical_error`: at each edge, and inside each cell.

    A cell of probability m is confirmed once the two routes agree to `finest`·√m.
    """
    masses = np.maximum(padded(table.rises, table.below[0], table.above[-1]), 0)
    excess = np.zeros(masses.size)
    # Quadrature cannot follow a law that is 99% atoms, or that skips values. Then only single
    # integers can be confirmed.
    atoms = masses[1:-1][jumps.near(table.points[:-1], table.points[1:])].sum()
    steps = not law.smooth and (jumps.granular or atoms > 0.99)
    if law.density is not None and (law.discrete or not steps):
        with np.errstate(all="ignore"):
            excess = _excess(law, table, masses, numerical_error, finest)
        if steps:
            excess *= padded(np.diff(table.points) == 1, False, False)
    dropped = _sudden_ends(law, table, masses, excess)
    excess = np.nan_to_num(excess) * (not _discredits_density(excess, masses))
    if not (excess.any() or dropped.any() or violations.points.size):
        return np.zeros(numerical_error.size), excess
    # A law that may have atoms is believed where it has more than its density gives.
    local = np.maximum(np.abs(excess) if law.smooth else -excess, dropped)
    cell = np.searchsorted(table.points, violations.points)
    # No check looks among the subnormal floats, which many CDFs cannot take.
    subnormal = (np.abs(violations.points) < _TINY) & (not law.discrete)
    falls = np.fmin(violations.sizes, masses[cell]) * ~subnormal
    np.maximum.at(local, cell, np.where(violations.sizes < math.inf, falls, 0))
    edges = np.minimum(2 * _at_edges(table, excess, local), 1)
    cells = larger_side(edges)
    np.maximum.at(cells, cell, falls)
    # Rounding alone can make two routes differ by a few times the numerical error.
    return edges * (edges > numerical_error), cells * (cells > 4 * larger_side(numerical_error))
