"""Finding cell edges from the CDF alone: near-equal cells in the bulk, halving ones in the tails.

No quantile function is needed, since any edge will do once the CDF is known there.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from ...core.arrays import Draws, Floats, Indices, Mask
from ...core.errors import DrawcheckError
from ..law import INT64_MAX, INT64_MIN, Law
from ..precision import Precision
from .axis import TAIL, CdfTable, larger_side, padded, subdivide, subdivide_by_count

# No cell is cut in a thinner tail than this.
_DEEPEST_TAIL = 2.0**-100
# The width of a cell may range over about a factor of two, so that one cut or merge corrects it.
_NARROWEST, _WIDEST = 0.7, 1.5
# A gap of more cells than _MOST_PIECES is first cut into pieces of _COARSE cells.
_MOST_PIECES, _COARSE = 16, 8
# A CDF that is mostly noise could be cut for ever, so the search stops after this many rounds, or
# at this many points beyond _COARSE for each cell.
_MOST_ROUNDS, _SPARE_POINTS = 200, 2**14
# The walk into a tail evaluates this many points at once. Its steps double so many times, and
# then grow by a factor that reaches the largest float in 125 more.
_BATCH, _DOUBLINGS, _LEAP = 4, 24, 256
# Any computed CDF may fall by _ROUNDING. One that falls by more than _GROSS is not merely inexact.
_ROUNDING, _GROSS = 1e-12, 1e-3
# Sums and differences of two points up to this size do not overflow.
_LARGEST = float(np.finfo(float).max) / 4


@dataclass(frozen=True)
class Violations:
    """Points at which the CDF fell or left [0, 1], and by how much: NaN where it was NaN."""

    points: Draws
    sizes: Floats

    def including(self, points: Draws, sizes: Floats) -> "Violations":
        return Violations(np.append(self.points, points), np.append(self.sizes, sizes))


def _start(law: Law) -> tuple[float, float]:
    """A point near the middle of the law and a step, or failing that 0 and 1."""
    centre, step = min(max(0, law.low), law.high), 1.0
    if law.quartiles is not None:
        # The guess is optional, so a quantile function that fails is simply not used.
        with (
            suppress(Exception),
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
        ):
            lower, middle, upper = map(float, law.quartiles())
            if abs(middle) < _LARGEST and law.low <= middle <= law.high:
                centre = middle
                step = upper - lower if 0 < upper - lower < _LARGEST else 1.0
    return (int(centre), math.ceil(step)) if law.discrete else (float(centre), step)


def _outward(law: Law, centre: float, step: float, side: int) -> Iterator[float]:
    """Points ever further from the centre, ending just past the support."""
    if law.discrete:
        low, high = max(law.low - 1, INT64_MIN), min(law.high, INT64_MAX)
    else:
        low, high = max(math.nextafter(law.low, -math.inf), -_LARGEST), min(law.high, _LARGEST)
    end = high if side > 0 else low
    for turn in count():
        if side * (centre + side * step) >= side * end:
            break
        yield centre + side * step
        step *= 2 if law.discrete or turn < _DOUBLINGS else _LEAP
    yield end


def _noise(law: Law) -> float:
    return max(law.cdf_error, law.sf_error, _ROUNDING)


def _span(law: Law, precision: Precision) -> tuple[CdfTable, Violations]:
    """A coarse table that reaches into each tail for as long as the CDF behaves."""
    centre, step = _start(law)
    middle = precision.snap(np.array([centre], np.int64 if law.discrete else np.float64))
    table, violations = CdfTable.of(law, middle), Violations(middle[:0], np.empty(0))
    if not -_noise(law) <= table.below[0] <= 1 + _noise(law):
        why = "SciPy cannot compute it there" if law.smooth else "it must lie between 0 and 1"
        raise DrawcheckError(
            f"the CDF of {law.name} is {table.below[0]:.4g} at {law.show(middle[0], 0)}: {why}"
        )
    parts = [table]
    for side, last, error in (-1, table.below[0], law.cdf_error), (1, table.above[0], law.sf_error):
        walk = _outward(law, centre, step, side)
        while last > max(_DEEPEST_TAIL, error) and (batch := list(islice(walk, _BATCH))):
            points = np.array(batch, middle.dtype)
            if precision.rounded:
                points = precision.snap(points + side * precision.step(points))
            more = CdfTable.of(law, points)
            tails = more.above if side > 0 else more.below
            faults = np.maximum(tails - np.append(last, tails[:-1]), -tails)
            usable = [*(faults <= _noise(law)), False].index(False)
            parts.append(more[:usable])
            last = tails[usable - 1] if usable else last
            if usable < points.size:
                violations = violations.including(points[usable], faults[usable])
                if last <= TAIL:
                    break
                _refuse_if_gross(law, points[usable], faults[usable], side)
    return _joined(*parts)[0], violations


def _joined(*tables: CdfTable) -> tuple[CdfTable, Mask]:
    """All in one, and which points are not of the first."""
    columns = zip(*((each.points, each.below, each.above) for each in tables), strict=True)
    joined = CdfTable(*map(np.concatenate, columns))
    first = np.unique(joined.points, return_index=True)[1]
    return joined[first], first >= tables[0].points.size


def _refuse_if_gross(law: Law, point: float, fault: float, side: int = 0) -> None:
    """A user's function that is far from a CDF is a mistake. Any other fault is rounding."""
    endless = side and abs(law.high if side > 0 else law.low) >= INT64_MAX
    if law.smooth or fault <= _GROSS or (np.isnan(fault) and (law.family or not endless)):
        return
    what = "is NaN" if np.isnan(fault) else "falls or leaves [0, 1]"
    advice = (
        ". If the law has a limited range, give it a support() method that returns the two ends"
    )
    raise DrawcheckError(
        f"the CDF of {law.name} {what} near {law.show(point, 0)}{advice if endless else ''}"
    )


def _extended(
    law: Law, table: CdfTable, violations: Violations, points: Draws
) -> tuple[CdfTable, Violations]:
    """Add each new point to the table if the CDF stays monotone, and else to the violations."""
    both, new = _joined(table, CdfTable.of(law, points))
    while not (rises := both.rises).min() >= -_noise(law):
        faults = np.where(np.isnan(both.below), np.nan, larger_side(np.fmax(-rises, 0)))
        out = new & ~(faults <= _noise(law))
        if not out.any():
            break
        points, faults = both.points[out], faults[out]
        gross = (np.interp(points, table.points, table.tails) > TAIL) & (faults > _GROSS)
        if gross.any():
            _refuse_if_gross(law, points[gross][0], faults[gross][0])
        both, new, violations = both[~out], new[~out], violations.including(points, faults)
    return both, violations


def _position(table: CdfTable, law: Law, cells: int) -> Floats:
    """A scale on which every cell should be one unit wide: linear, then logarithmic in a tail."""
    lower = np.maximum(table.below, max(_DEEPEST_TAIL, law.cdf_error)) * cells
    upper = np.maximum(table.above, max(_DEEPEST_TAIL, law.sf_error)) * cells
    position = np.where(lower < 1, 1 + np.log2(lower), lower)
    return np.where(upper < 1, cells - 1 - np.log2(upper), position)


def _near_the_ends(law: Law, table: CdfTable) -> Floats:
    """Points ever nearer to each finite end that the outermost gap runs up to, down to 2**-52."""
    points, shares = table.points, 16.0 ** -np.arange(1, 14)
    ends = [(law.low, points[1])] if points[0] <= law.low else []
    ends += [(law.high, points[-2])] if points[-1] >= law.high else []
    return np.ravel([end + (inner - end) * shares for end, inner in ends])


def _refined(law: Law, precision: Precision, cells: int) -> tuple[CdfTable, Violations]:
    """A table in which no gap that can be cut is wider than a cell may be."""
    table, violations = _span(law, precision)
    if max(table.below[0], table.above[-1]) > 1 - TAIL:
        raise DrawcheckError(
            f"the CDF of {law.name} does not rise from 0 to 1 over the values that a "
            f"{'64-bit integer' if law.discrete else 'float'} can hold"
        )
    for turn in range(_MOST_ROUNDS):
        widths = np.diff(_position(table, law, cells))
        if not (wide := np.flatnonzero(widths > _WIDEST)).size:
            break
        left, right, widths = table.points[wide], table.points[wide + 1], widths[wide]
        pieces = np.rint(np.where(widths > _MOST_PIECES, widths / _COARSE, widths))
        points = subdivide(left, right, pieces.clip(2, _MOST_PIECES).astype(np.int64))
        if not law.discrete:
            # Pieces of equal width are slow to cross many magnitudes.
            vast = right - left > _MOST_PIECES * np.minimum(np.abs(left), np.abs(right))
            if vast.any():
                points = np.append(points, subdivide_by_count(left[vast], right[vast], _COARSE))
            points = points if turn else np.append(points, _near_the_ends(law, table))
        points = np.unique(precision.snap(points))
        points = points[table.points[table.points[:-1].searchsorted(points)] != points]
        if violations.points.size:
            points = points[~np.isin(points, violations.points)]
        tried = table.points.size + violations.points.size
        if not points.size or tried > _COARSE * cells + _SPARE_POINTS:
            break
        table, violations = _extended(law, table, violations, points)
    return table.monotone(), violations


def _hole_ends(table: CdfTable) -> Indices:
    """The first and last point of each wide stretch inside the law that has no probability."""
    # A CDF may also stand still by rounding: far in a tail, or over a sliver of the bulk's width.
    far, sliver = 1e-6, 1e-4
    still = (np.diff(table.below) == 0) & (table.tails[1:] > far)
    runs = np.flatnonzero(np.diff(padded(still, False, False))).reshape(-1, 2)
    points, (lower, upper) = table.points.astype(float), table.quantiles([TAIL, 1 - TAIL]) * 1.0
    return np.ravel(runs[points[runs[:, 1]] - points[runs[:, 0]] > sliver * (upper - lower)])


def _thinned(table: CdfTable, law: Law, cells: int) -> CdfTable:
    """Without the points that the search left crowded together, or that lie outside the law."""
    position = _position(table, law, cells).tolist()
    live = np.flatnonzero(
        (table.below > max(_DEEPEST_TAIL, law.cdf_error))
        & (table.above > max(_DEEPEST_TAIL, law.sf_error))
    )
    middle = int(np.searchsorted(table.below, 0.5))
    first, last = (live[0] - 1, live[-1] + 1) if live.size else (middle - 1, middle)
    first, last = max(first, 0), min(last, len(position) - 1)
    keep, start = np.zeros(len(position), bool), position[first]
    for i in range(first + 1, last):
        if position[i] - start > _NARROWEST or position[i + 1] - start > _WIDEST:
            keep[i], start = True, position[i]
    keep[[first, last, *_hole_ends(table)]] = True
    return table[keep & (table.points >= law.low) & (table.points < law.high)]


def find_edges(law: Law, precision: Precision, cells: int) -> tuple[CdfTable, Violations]:
    """Edges for about `cells` cells. A cell is everything above one edge and up to the next."""
    table, violations = _refined(law, precision, cells)
    return _thinned(table, law, cells), violations


def outline(law: Law) -> CdfTable:
    """A table of the CDF for a first look at a law: 16 cells in the bulk, and the tails."""
    return _refined(law, Precision(), 16)[0]
