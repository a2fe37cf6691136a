"""Finding cell edges from the CDF alone: near-equal cells in the bulk, halving ones in the tails.

No quantile function is needed, since any edge will do once the CDF is known there.
"""

import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import DrawcheckError
from ..core.nulls import Floats
from .law import INT64_MAX, INT64_MIN, Law
from .precision import Precision

DEEPEST_TAIL = 2.0**-100
# A gap is split while it is wider than this many cells.
_WIDEST = 1.5
_MOST_PIECES = 16
_LARGEST = float(np.finfo(float).max) / 4


@dataclass(frozen=True)
class Table:
    """Rising points, with P(X ≤ x) and P(X > x) at each."""

    points: NDArray[Any]
    below: Floats
    above: Floats

    def __getitem__(self, which: Any) -> "Table":
        return Table(self.points[which], self.below[which], self.above[which])


def padded(values: NDArray[Any], first: Any, last: Any) -> NDArray[Any]:
    """The values with one more at each end, many times faster than `np.pad`."""
    longer = np.empty(values.size + 2, values.dtype)
    longer[0], longer[1:-1], longer[-1] = first, values, last
    return longer


def _start(law: Law) -> tuple[Any, Any]:
    """A point near the middle of the law and a step, or failing that 0 and 1."""
    centre, step = min(max(0, law.low), law.high), 1.0
    if law.quartiles is not None:
        # The guess is optional, so a quantile function that fails is simply not used.
        with suppress(Exception), warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            lower, middle, upper = map(float, law.quartiles())
            if abs(middle) < _LARGEST and law.low <= middle <= law.high:
                centre = middle
                step = upper - lower if 0 < upper - lower < _LARGEST else 1.0
    return (int(centre), math.ceil(step)) if law.discrete else (float(centre), step)


def _outward(law: Law, centre: Any, step: Any, side: int) -> Iterator[Any]:
    """Points ever further from the centre, ending just past the support."""
    if law.discrete:
        end = min(law.high, INT64_MAX) if side > 0 else max(law.low - 1, INT64_MIN)
    else:
        end = (
            min(law.high, _LARGEST) if side > 0 else max(np.nextafter(law.low, -np.inf), -_LARGEST)
        )
    for turn in range(2000):
        if side * (centre + side * step) >= side * end:
            break
        yield centre + side * step
        step *= 2 if law.discrete or turn < 24 else 256
    yield end


def _noise(law: Law) -> float:
    return max(law.cdf_error, law.sf_error, 1e-12)


def _span(law: Law, precision: Precision) -> Table:
    """A coarse table that reaches into each tail for as long as the CDF behaves."""
    centre, step = _start(law)
    kind = np.int64 if law.discrete else np.float64
    middle = _snapped(np.array([centre], kind), precision)
    table = Table(middle, *law.evaluate(middle))
    if not -_noise(law) <= table.below[0] <= 1 + _noise(law):
        raise DrawcheckError(
            f"the CDF of {law.name} is {table.below[0]:.4g} at {law.show(middle[0], 0)}: "
            "it must lie between 0 and 1"
        )
    for side in (-1, 1):
        floor = max(DEEPEST_TAIL, law.sf_error if side > 0 else law.cdf_error)
        last = table.above[-1] if side > 0 else table.below[0]
        walk = _outward(law, centre, step, side)
        while last > floor and (batch := list(islice(walk, 4))):
            points: NDArray[Any] = np.array(batch, kind)
            if precision.rounded:
                points = precision.snap(points + side * precision.step(points))
            more = Table(points, *law.evaluate(points))
            tails = more.above if side > 0 else more.below
            sound = (np.diff(tails, prepend=last) <= _noise(law)) & (tails >= -_noise(law))
            usable = int(np.argmin(np.append(sound, False)))
            table = _joined(table, more[:usable])
            last = tails[usable - 1] if usable else last
            if usable < points.size:
                if last > 0.01:
                    raise _not_a_cdf(law, points[usable])
                break
    return table


def _joined(one: Table, other: Table) -> Table:
    points, first = np.unique(np.append(one.points, other.points), return_index=True)
    below, above = np.append(one.below, other.below), np.append(one.above, other.above)
    return Table(points, below[first], above[first])


def _not_a_cdf(law: Law, point: Any) -> DrawcheckError:
    return DrawcheckError(
        f"the CDF of {law.name} falls, leaves [0, 1] or is NaN near {law.show(point, 0)}. If the "
        "law has a limited range, give it a support() method that returns the two ends"
    )


def _snapped(points: NDArray[Any], precision: Precision) -> NDArray[Any]:
    return precision.snap(points) if precision.rounded else points


def _position(table: Table, law: Law, cells: int) -> Floats:
    """A scale on which every cell should be one unit wide: linear, then logarithmic in a tail."""
    lower = np.maximum(table.below, max(DEEPEST_TAIL, law.cdf_error)) * cells
    upper = np.maximum(table.above, max(DEEPEST_TAIL, law.sf_error)) * cells
    position = np.where(lower < 1, 1 + np.log2(lower), lower)
    return np.asarray(np.where(upper < 1, cells - 1 - np.log2(upper), position))


def _ordinal(x: NDArray[Any]) -> NDArray[Any]:
    """Floats to integers in the same order, and back."""
    bits = x.view(np.int64)
    return np.where(bits < 0, np.int64(INT64_MIN) - bits, bits)


def _spread(left: NDArray[Any], right: NDArray[Any], pieces: NDArray[Any]) -> NDArray[Any]:
    """The points that cut each gap into equal pieces."""
    gap = np.repeat(np.arange(left.size), pieces - 1)
    share = (np.arange(gap.size) - np.searchsorted(gap, gap) + 1) / pieces[gap]
    if left.dtype.kind == "f":
        return np.asarray(left[gap] + (right - left)[gap] * share)
    width = right.view(np.uint64) - left.view(np.uint64)
    steps = (width[gap] * share).astype(np.uint64)
    return np.asarray(left.view(np.uint64)[gap] + steps).view(np.int64)


def _refine(table: Table, law: Law, precision: Precision, cells: int) -> Table:
    for _ in range(200):
        widths = np.diff(_position(table, law, cells))
        wide = np.flatnonzero(widths > _WIDEST)
        left, right = table.points[wide], table.points[wide + 1]
        pieces = np.where(widths[wide] > _MOST_PIECES, widths[wide] / 8, widths[wide])
        points = _spread(left, right, np.clip(np.rint(pieces), 2, _MOST_PIECES).astype(np.int64))
        if not law.discrete:
            # A gap across many magnitudes is also cut by exponent, to reach 1e-300 quickly.
            vast = right - left > 16 * np.minimum(np.abs(left), np.abs(right))
            cuts = _spread(_ordinal(left[vast]), _ordinal(right[vast]), np.full(vast.sum(), 8))
            points = np.append(points, _ordinal(cuts).view(np.float64))
        points = np.setdiff1d(_snapped(points, precision), table.points)
        if not points.size:
            break
        table = _joined(table, Table(points, *law.evaluate(points)))
    return table


def _trusted(table: Table, law: Law) -> Table:
    """The stretch around the middle over which the CDF never falls."""
    noise = _noise(law)
    rising = np.where(table.below[1:] > 0.5, -np.diff(table.above), np.diff(table.below)) >= -noise
    faults = np.flatnonzero(~rising)
    middle = int(np.nanargmin(np.abs(table.below - 0.5)))
    first = max(faults[faults < middle], default=-2) + 2
    last = min(faults[faults >= middle], default=table.points.size)
    for fault in faults:
        if min(table.below[fault], table.above[fault]) > 0.01:
            raise _not_a_cdf(law, table.points[fault])
    kept = table[first:last]
    below = np.maximum.accumulate(np.clip(kept.below, 0, 1))
    return Table(kept.points, below, np.minimum.accumulate(np.clip(kept.above, 0, 1)))


def _hole_ends(table: Table) -> NDArray[np.intp]:
    """The first and last point of each wide stretch inside the law that has no probability."""
    still = (np.diff(table.below) == 0) & (np.minimum(table.below, table.above)[1:] > 1e-6)
    runs = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    points = table.points.astype(float)
    body = np.ptp(points[np.searchsorted(table.below[:-1], [0.01, 0.99])])
    return np.ravel(runs[points[runs[:, 1]] - points[runs[:, 0]] > 1e-4 * body])


def _thinned(table: Table, law: Law, cells: int) -> Table:
    """Without the points that the search left crowded together, or that lie outside the law."""
    position = _position(table, law, cells).tolist()
    live = np.flatnonzero(
        (table.below > max(DEEPEST_TAIL, law.cdf_error))
        & (table.above > max(DEEPEST_TAIL, law.sf_error))
    )
    middle = int(np.searchsorted(table.below, 0.5))
    first, last = (live[0] - 1, live[-1] + 1) if live.size else (middle - 1, middle)
    first, last = max(first, 0), min(last, len(position) - 1)
    keep = [first]
    for i in range(first + 1, last):
        if position[i] - position[keep[-1]] > 0.7 or position[i + 1] - position[keep[-1]] > _WIDEST:
            keep.append(i)
    kept = table[np.unique([*keep, last, *_hole_ends(table)])]
    return kept[(kept.points >= law.low) & (kept.points < law.high)]


def find_edges(law: Law, precision: Precision, cells: int) -> Table:
    """Edges for about `cells` cells. A cell is everything above one edge and up to the next."""
    table = _span(law, precision)
    if table.below[0] > 0.99 or table.above[-1] > 0.99:
        raise DrawcheckError(
            f"the CDF of {law.name} does not rise from 0 to 1 over the values that a "
            f"{'64-bit integer' if law.discrete else 'float'} can hold"
        )
    return _thinned(_trusted(_refine(table, law, precision, cells), law), law, cells)


def bulk_points(law: Law) -> NDArray[Any]:
    """A few points spread over the body of the law."""
    table = _refine(_span(law, Precision()), law, Precision(), 16)
    rank = np.searchsorted(table.below, np.linspace(0.001, 0.999, 17))
    return table.points[np.minimum(rank, table.points.size - 1)]
