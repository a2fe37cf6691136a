"""The law can be wrong too. Where its CDF cannot be confirmed, the sampler gets the benefit.

Each cell's probability is found a second time, from the density. Where the two differ, the edges
are allowed so much error that a sampler of either passes. Nothing here looks at a draw.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ...core.errors import DrawcheckError
from ..integration.quadrature import integrate, widths
from ..law import Law
from .axis import CdfTable, padded
from .edges import Violations
from .jumps import Jumps

NOT_JUDGED = "Not judged:"
# No run has the draws to reach a place of this probability.
_NEGLIGIBLE = 1e-20
# Errors that are each too small to notice are looked for again in sums of this many cells.
_RUN = 32
# An endless tail is followed this many times as far from the median as its last edge.
_REACH = 1000
# At a corner of the density, quadrature can be this many times further off than it reckons.
_SAFETY = 32
# Squares overflow from about here on.
_VAST = 1e150
_TINY, _LARGEST = float(np.finfo(float).tiny), float(np.finfo(float).max)


@dataclass(frozen=True)
class LawError:
    """How far the computed CDF may be off at each edge, and inside each cell."""

    edges: Floats
    cells: Floats


def _heights(law: Law, points: NDArray[Any]) -> Floats:
    """The density, or NaN near any point at which it raises or is no density."""
    heights = np.full(points.size, np.nan)
    try:
        heights = law.call(law.density or abs, points)
    except DrawcheckError:
        for part in np.array_split(np.arange(points.size), 16):
            with suppress(DrawcheckError):
                heights[part] = law.call(law.density or abs, points[part])
    return np.where((heights >= 0) & (heights < np.inf), heights, np.nan)


def _bounds(law: Law, table: CdfTable) -> tuple[NDArray[Any], Any]:
    """The edges with a finite end for each outer cell, and the median."""
    middle = int(np.searchsorted(table.below[:-1], 0.5))
    first, median, last = table.points[[0, middle, -1]].tolist()
    low = max(law.low - 1, -(2**63)) if law.discrete else max(law.low, -_LARGEST)
    # Where an outer cell holds half of the law, its edge is the median.
    whole = last - first or abs(median) or 1
    low = max(low, first - _REACH * (median - first or whole))
    high = min(law.high, _LARGEST, last + _REACH * (last - median or whole))
    return padded(table.points, low, high), median


def _suspects(
    law: Law, bounds: NDArray[Any], masses: Floats, room: Floats, numerical_error: Floats
) -> Any:
    """The cells that one value of the density is not enough to confirm."""
    left, right = bounds[:-1], bounds[1:]
    width = widths(left, right)
    middle = right - (width // 2).astype(np.int64) if law.discrete else left / 2 + right / 2
    # The far end of an outer cell may be out of the density's range, so its edge is asked.
    middle[[0, -1]] = right[0], left[-1] + law.discrete
    rough = _heights(law, middle) * width
    rough[[0, -1]] /= _REACH**2
    errors, allowed = masses - rough, numerical_error[:-1] + numerical_error[1:]
    starts = np.arange(0, masses.size, _RUN)
    drift = np.abs(np.add.reduceat(errors, starts)) - np.add.reduceat(room, starts)
    drifting = np.repeat(drift > np.maximum.reduceat(allowed, starts), _RUN)[: masses.size]
    off = np.where(drifting, room, room + allowed) < np.abs(errors)
    return np.flatnonzero(off | np.isnan(errors))


def _excess(
    law: Law, table: CdfTable, masses: Floats, numerical_error: Floats, finest: float
) -> Floats:
    """What the CDF gives each cell beyond the density's figure: 0 if they agree, NaN if unknown."""
    (bounds, median), tails = _bounds(law, table), np.minimum(table.below, table.above)
    noise = _NEGLIGIBLE + 1e-14 * np.maximum(np.append(0, tails), np.append(tails, 0))
    room = np.minimum(finest * np.sqrt(masses), masses / 2) + noise
    cells = _suspects(law, bounds, masses, room, padded(numerical_error, 0, 0))
    excess = np.zeros(masses.size)
    if not cells.size:
        return excess
    # A CDF that is rough comes from quadrature or a series, and its density may be as dear.
    most = 512 if law.cdf_error > 1e-6 else min(4 * masses.size, 2**14)
    floor = (room[cells] + law.cdf_error) / 64
    pieces = integrate(partial(_heights, law), bounds[cells], bounds[cells + 1], floor, 1e-4, most)
    owner, sure = cells[pieces.owner], pieces.settled
    found = np.bincount(owner, np.where(sure, pieces.mass, 0), masses.size)
    room += np.bincount(owner, np.where(sure, _SAFETY * pieces.error, np.inf), masses.size)
    least = found - np.bincount(owner, np.where(sure, _SAFETY * pieces.error, 0), masses.size)
    for cell in {0, masses.size - 1}.intersection(cells[[0, -1]].tolist()):
        end = bounds[-1:] if cell else bounds[:1]
        if law.low < end[0] < law.high or end[0] in (-(2**63), 2**63 - 1):
            # A tail may go on, as slowly as x**-1e-4.
            room[cell] += 1e4 * _heights(law, end)[0] * abs(float(end[0]) - median)
    unknown = ~np.isfinite(room) & ~(least > 2 * masses + noise)
    differs = (np.abs(masses - found) > room) | ~np.isfinite(room)
    excess[cells] = np.where(unknown, np.nan, (masses - found) * differs)[cells]
    return excess


def _discredits_density(excess: Floats, masses: Floats) -> bool:
    """Whether the density is off in most places, and in one direction: then its total is not 1."""
    confirmed = masses[1:-1][excess[1:-1] == 0].sum()
    one_way = abs(np.nansum(excess)) > np.nansum(np.abs(excess)) / 2
    return bool(one_way and confirmed < masses[1:-1].sum() / 2)


def _cliffs(law: Law, table: CdfTable, masses: Floats, excess: Floats) -> Floats:
    """The probability in the last cell of an endless tail that drops to 0 without a reason.

    That is how overflow in a CDF looks, and it tends to take the density with it.
    """
    cliffs = np.zeros(masses.size)
    for end, outer, cell in ((law.low, 0, 1), (law.high, -1, -2)):
        unconfirmed = (law.smooth and np.isnan(excess[cell])) or abs(
            float(table.points[outer])
        ) > _VAST
        if math.isinf(end) and masses[outer] == 0 and unconfirmed:
            cliffs[cell] = masses[cell]
    return cliffs


def _at_edges(table: CdfTable, excess: Floats, local: Floats) -> Floats:
    """The CDF's error at each edge, from what it misplaces in each cell."""
    from_left, from_right = np.cumsum(excess[:-1]), -np.cumsum(excess[:0:-1])[::-1]
    # Probability that one side has too much of and the other too little has crossed the edge.
    crossed = np.minimum(np.abs(from_left), np.abs(from_right)) * (from_left * from_right > 0)
    errors = np.maximum(crossed, np.maximum(local[:-1], local[1:]))
    # What a CDF drops at a cliff belongs anywhere along the flat stretch beside it.
    starts = np.flatnonzero(np.append(True, table.rises > 0))
    return np.repeat(np.maximum.reduceat(errors, starts), np.diff(starts, append=errors.size))


def law_error_of(
    law: Law,
    table: CdfTable,
    numerical_error: Floats,
    violations: Violations,
    jumps: Jumps,
    finest: float,
) -> LawError:
    """A bound on the error in the law's CDF, beyond the `numerical_error` at each edge.

    A cell of probability m is confirmed once the two routes agree to `finest`·√m.
    """
    masses = np.maximum(padded(table.rises, table.below[0], table.above[-1]), 0)
    excess = np.zeros(masses.size)
    # Quadrature cannot follow strides or steps. Then only cells of one integer can be confirmed.
    atoms = masses[1:-1][jumps.near(table.points[:-1], table.points[1:])].sum()
    steps = not law.smooth and (jumps.granular or atoms > 0.99)
    if law.density is not None and (law.discrete or not steps):
        with np.errstate(all="ignore"):
            excess = _excess(law, table, masses, numerical_error, finest)
        if steps:
            excess *= padded(np.diff(table.points) == 1, False, False)
    cliffs = _cliffs(law, table, masses, excess)
    excess = np.nan_to_num(excess) * (not _discredits_density(excess, masses))
    if not (excess.any() or cliffs.any() or violations.points.size):
        return LawError(np.zeros(numerical_error.size), excess)
    # A law that may have atoms is believed where it has more than its density gives.
    local = np.maximum(np.abs(excess) if law.smooth else -excess, cliffs)
    cell = np.searchsorted(table.points, violations.points)
    # No check looks among the subnormal floats, which many CDFs cannot take.
    subnormal = (np.abs(violations.points) < _TINY) & (not law.discrete)
    wobble = np.minimum(violations.sizes, masses[cell]) * ~subnormal
    np.maximum.at(local, cell, np.where(violations.sizes < math.inf, wobble, 0))
    edges = np.minimum(2 * _at_edges(table, excess, local), 1)
    cells = np.maximum(np.append(0, edges), np.append(edges, 0))
    np.maximum.at(cells, cell, wobble)
    allowed = np.maximum(np.append(0, numerical_error), np.append(numerical_error, 0))
    return LawError(edges * (edges > numerical_error), cells * (cells > 4 * allowed))
