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

from ...core.arrays import Floats
from ...core.errors import DrawcheckError
from ..law import INT64_MAX, INT64_MIN, Law
from ..precision import Precision
from .axis import CdfTable, ordinal, padded, spread

DEEPEST_TAIL = 2.0**-100
# A gap is split while it is wider than this many cells.
_WIDEST = 1.5
_MOST_PIECES = 16
# A CDF that falls by more than this is not merely inexact.
_GROSS = 1e-3
_LARGEST = float(np.finfo(float).max) / 4


@dataclass(frozen=True)
class Violations:
    """Points at which the CDF fell or left [0, 1], and by how much: infinity where it was NaN."""

    points: NDArray[Any]
    sizes: Floats

    def __add__(self, more: "Violations") -> "Violations":
        return Violations(np.append(self.points, more.points), np.append(self.sizes, more.sizes))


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


def _span(law: Law, precision: Precision) -> tuple[CdfTable, Violations]:
    """A coarse table that reaches into each tail for as long as the CDF behaves."""
    centre, step = _start(law)
    kind = np.int64 if law.discrete else np.float64
    middle = _snapped(np.array([centre], kind), precision)
    table, violations = CdfTable(middle, *law.evaluate(middle)), Violations(middle[:0], np.empty(0))
    if not -_noise(law) <= table.below[0] <= 1 + _noise(law):
        why = "SciPy cannot compute it there" if law.smooth else "it must lie between 0 and 1"
        raise DrawcheckError(
            f"the CDF of {law.name} is {table.below[0]:.4g} at {law.show(middle[0], 0)}: {why}"
        )
    for side in (-1, 1):
        floor = max(DEEPEST_TAIL, law.sf_error if side > 0 else law.cdf_error)
        last = table.above[-1] if side > 0 else table.below[0]
        walk = _outward(law, centre, step, side)
        while last > floor and (batch := list(islice(walk, 4))):
            points: NDArray[Any] = np.array(batch, kind)
            if precision.rounded:
                points = precision.snap(points + side * precision.step(points))
            more = CdfTable(points, *law.evaluate(points))
            tails = more.above if side > 0 else more.below
            faults = np.maximum(tails - np.append(last, tails[:-1]), -tails)
            usable = int(np.argmin(np.append(faults <= _noise(law), False)))
            table = _joined(table, more[:usable])[0]
            last = tails[usable - 1] if usable else last
            if usable < points.size:
                violations += Violations(points[usable, None], _sizes(faults[usable, None]))
                if last <= 0.01:
                    break
                _refuse_if_gross(law, points[usable], faults[usable], side)
    return table, violations


def _sizes(faults: Floats) -> Floats:
    return np.where(np.isnan(faults), np.inf, faults)


def _joined(one: CdfTable, other: CdfTable) -> tuple[CdfTable, NDArray[np.bool_]]:
    """Both in one, and which points are of the other."""
    points, first = np.unique(np.append(one.points, other.points), return_index=True)
    below, above = np.append(one.below, other.below), np.append(one.above, other.above)
    return CdfTable(points, below[first], above[first]), first >= one.points.size


def _refuse_if_gross(law: Law, point: Any, fault: float, side: int = 0) -> None:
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


def _admitted(
    law: Law, table: CdfTable, points: NDArray[Any]
) -> tuple[CdfTable, Violations | None]:
    """The table with those of the new points at which the CDF keeps to its course."""
    (both, new), violations = _joined(table, CdfTable(points, *law.evaluate(points))), None
    while not (rises := both.rises).min() >= -_noise(law):
        falls = padded(np.fmax(-rises, 0), 0, 0)
        faults = np.where(np.isnan(both.below), np.nan, np.maximum(falls[1:], falls[:-1]))
        out = new & ~(faults <= _noise(law))
        if not out.any():
            break
        inner = np.interp(both.points[out], table.points, np.minimum(table.below, table.above))
        gross = (inner > 0.01) & (faults[out] > _GROSS)
        if gross.any():
            _refuse_if_gross(law, both.points[out][gross][0], faults[out][gross][0])
        found = Violations(both.points[out], _sizes(faults[out]))
        both, new, violations = both[~out], new[~out], violations + found if violations else found
    return both, violations


def _snapped(points: NDArray[Any], precision: Precision) -> NDArray[Any]:
    return precision.snap(points) if precision.rounded else points


def _position(table: CdfTable, law: Law, cells: int) -> Floats:
    """A scale on which every cell should be one unit wide: linear, then logarithmic in a tail."""
    lower = np.maximum(table.below, max(DEEPEST_TAIL, law.cdf_error)) * cells
    upper = np.maximum(table.above, max(DEEPEST_TAIL, law.sf_error)) * cells
    position = np.where(lower < 1, 1 + np.log2(lower), lower)
    return np.asarray(np.where(upper < 1, cells - 1 - np.log2(upper), position))


def _near_the_ends(law: Law, table: CdfTable) -> Floats:
    """Points ever nearer to each finite end that the outermost gap runs up to."""
    points, shares = table.points, 16.0 ** -np.arange(1, 14)
    ends = [(law.low, points[1])] if points[0] <= law.low else []
    ends += [(law.high, points[-2])] if points[-1] >= law.high else []
    return np.ravel([end + (inner - end) * shares for end, inner in ends])


def _refined(law: Law, precision: Precision, cells: int) -> tuple[CdfTable, Violations]:
    table, violations = _span(law, precision)
    if table.below[0] > 0.99 or table.above[-1] > 0.99:
        raise DrawcheckError(
            f"the CDF of {law.name} does not rise from 0 to 1 over the values that a "
            f"{'64-bit integer' if law.discrete else 'float'} can hold"
        )
    for turn in range(200):
        position = _position(table, law, cells)
        widths = position[1:] - position[:-1]
        wide = np.flatnonzero(widths > _WIDEST)
        left, right = table.points[wide], table.points[wide + 1]
        pieces = np.where(widths[wide] > _MOST_PIECES, widths[wide] / 8, widths[wide])
        points = spread(left, right, np.clip(np.rint(pieces), 2, _MOST_PIECES).astype(np.int64))
        if not law.discrete and wide.size:
            # A gap across many magnitudes is also cut by exponent, to reach 1e-300 quickly.
            vast = right - left > 16 * np.minimum(np.abs(left), np.abs(right))
            if vast.any():
                cuts = spread(ordinal(left[vast]), ordinal(right[vast]), np.full(vast.sum(), 8))
                points = np.append(points, ordinal(cuts).view(np.float64))
            points = points if turn else np.append(points, _near_the_ends(law, table))
        points = np.unique(_snapped(points, precision))
        points = points[table.points[np.searchsorted(table.points[:-1], points)] != points]
        if violations.points.size:
            points = points[~np.isin(points, violations.points)]
        # A CDF that is mostly noise could be cut for ever.
        if not points.size or table.points.size + violations.points.size > 8 * cells + 2**14:
            break
        table, more = _admitted(law, table, points)
        violations = violations + more if more else violations
    below = np.maximum.accumulate(np.clip(table.below, 0, 1))
    return CdfTable(
        table.points, below, np.minimum.accumulate(np.clip(table.above, 0, 1))
    ), violations


def _hole_ends(table: CdfTable) -> NDArray[np.intp]:
    """The first and last point of each wide stretch inside the law that has no probability."""
    still = (np.diff(table.below) == 0) & (np.minimum(table.below, table.above)[1:] > 1e-6)
    runs = np.flatnonzero(np.diff(still, prepend=False, append=False)).reshape(-1, 2)
    points = table.points.astype(float)
    body = np.ptp(points[np.searchsorted(table.below[:-1], [0.01, 0.99])])
    return np.ravel(runs[points[runs[:, 1]] - points[runs[:, 0]] > 1e-4 * body])


def _thinned(table: CdfTable, law: Law, cells: int) -> CdfTable:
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


def survey(law: Law, precision: Precision, cells: int) -> tuple[CdfTable, Violations]:
    """Edges for about `cells` cells. A cell is everything above one edge and up to the next."""
    table, violations = _refined(law, precision, cells)
    return _thinned(table, law, cells), violations


def outline(law: Law) -> CdfTable:
    """A few points over the body of the law, and more into its tails."""
    return _refined(law, Precision(), 16)[0]
