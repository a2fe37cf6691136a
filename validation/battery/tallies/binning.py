"""Sorting the values of views into cells. Arrays of values have a row for each view."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ....generators._jit import kernel
from ...core.arrays import Bytes, Draws, Floats, Indices, Ints, Mask
from ...laws.cells.cuts import Cuts
from ...laws.cells.memo import memoised
from ...laws.law import Law

# Values are located so many at a time, so that their slots stay in the first-level cache.
_CHUNK = 1024
# Guide tables for this many edges take 8 MB.
_MOST_EDGES = 2**18
CellNumbers = NDArray[np.uint32]
# Given to a loop in place of an array of cell numbers that nobody needs.
_UNWANTED = np.empty((0, 0), np.uint32)


@kernel
def _locate(
    values: Draws,
    edges: Draws,
    guides: NDArray[np.uint32],
    frames: Floats,
    class_of: Bytes,
    counts: Ints,
    slots: NDArray[np.uint32],
    classes: Bytes,
    cells: CellNumbers,
) -> None:
    """Chen and Asau's guide table, with a binary search where a slot holds several edges."""
    top, one = guides.shape[1] - 2.0, np.uint64(1)
    for j in range(len(values)):
        row = j % len(edges)
        own, guide, named, tally = edges[row], guides[row], class_of[row], counts[j]
        origin, scale = frames[row, 0], frames[row, 1]
        for start in range(0, values.shape[1], _CHUNK):
            part, found = values[j, start : start + _CHUNK], classes[j, start : start + _CHUNK]
            # On its own this loop uses vector instructions.
            for i in range(part.size):
                place = (part[i] - origin) * scale
                place = place if place > 0 else 0.0
                slots[i] = np.uint32(place if place < top else top)
            for i in range(part.size):
                value, slot = part[i], np.uint64(slots[i])
                cell, last = np.uint64(guide[slot]), np.uint64(guide[slot + one])
                while last - cell > one:
                    middle = (cell + last) >> one
                    beyond = value > own[middle - one]
                    cell, last = (middle, last) if beyond else (cell, middle)
                cell += np.uint64(value > own[cell])
                tally[cell] += 1
                found[i], slots[i] = named[cell], cell
            for i in range(part.size if cells.size else 0):
                cells[j, start + i] = slots[i]


@kernel
def _locate_upper(values: Draws, edges: Draws, counts: Ints, cells: CellNumbers) -> None:
    """Move `cells` on from those of the lower ends. Most values lie in the same one."""
    last = edges.shape[1] - 1
    for j in range(len(values)):
        own = edges[j % len(edges)]
        for i in range(values.shape[1]):
            if not values[j, i] <= own[cells[j, i]]:
                cells[j, i] = min(np.searchsorted(own, values[j, i]), last)
            counts[j, cells[j, i]] += 1


@dataclass(frozen=True)
class Values:
    """Values on a law's axis, each known to lie from `low` to `high`, with each view's extremes."""

    low: Draws
    high: Draws
    # The least upper end, and the greatest lower one. Both are NaN if an exact value is.
    least: Draws
    greatest: Draws
    # Those that have no place on the axis, such as a fraction under a law of integers.
    unplaced: Mask | None


@dataclass
class Cells:
    """The count in each cell of each view, by the values' lower ends and by their upper ends."""

    lower: Ints
    upper: Ints
    least: Draws
    greatest: Draws

    def __add__(self, later: "Cells") -> "Cells":
        lower = self.lower + later.lower
        exact = self.upper is self.lower and later.upper is later.lower
        return Cells(
            lower,
            lower if exact else self.upper + later.upper,
            np.fmin(self.least, later.least),
            np.fmax(self.greatest, later.greatest),
        )


@dataclass(frozen=True)
class Located:
    """Where some values fell. The cells of their ends are kept only on request."""

    counts: Cells
    classes: Bytes
    lower: CellNumbers
    upper: CellNumbers


@dataclass(frozen=True)
class Binner:
    """All that a worker needs to put values in cells. It holds no CDF, so it always pickles."""

    axis: Law
    limits: Draws
    # The edges, then one that nothing exceeds.
    edges: Draws
    # For each slot of each row, how many edges lie in earlier slots.
    guides: NDArray[np.uint32]
    # For each row, where its first slot starts and how many slots there are to a unit.
    frames: Floats
    classes: Bytes

    @staticmethod
    @memoised
    def of(cuts: Cuts) -> "Binner":
        rows, size = cuts.edges.shape
        # With eight slots an edge few slots hold two, but very many laws have no room for that.
        count = max(64, 8 * size) if cuts.edges.size <= _MOST_EDGES else max(size, 8)
        slots, frames = np.zeros((rows, 0), np.intp), np.zeros((rows, 2))
        if size:
            # A heavy tail would take up most slots, so the table may leave it to the outer two.
            layouts = [_slots_of(cuts, tail, count) for tail in (1e-5, 1e-3, 1e-2, 5e-2)]
            inner = cuts.masses[:, 1:-1]
            # Where a slot has several edges, a search is needed.
            slots, frames = min(layouts, key=lambda x: inner[x[0][:, 1:] == x[0][:, :-1]].sum())
        flat = slots + 1 + (count + 1) * np.arange(rows)[:, None]
        taken = np.bincount(flat.ravel(), minlength=rows * (count + 1)).reshape(rows, -1)
        guides = taken.cumsum(axis=1, dtype=np.uint32)
        top = np.iinfo(np.int64).max if cuts.axis.discrete else np.inf
        edges = np.append(cuts.edges, np.full((rows, 1), top, cuts.edges.dtype), axis=1)
        return Binner(
            cuts.axis, cuts.limits, edges, guides, frames, np.ascontiguousarray(cuts.classes)
        )

    def place(self, low: Draws, high: Draws | None = None) -> Values:
        """Without `high`, the values are exact."""
        values, unplaced = self.axis.encode(low)
        # Any other array would be compiled for separately.
        values = np.require(values, requirements=["C", "W"])
        if high is None or high is low:
            return Values(values, values, values.min(axis=1), values.max(axis=1), unplaced)
        upper = np.require(self.axis.encode(high)[0], requirements=["C", "W"])
        return Values(values, upper, np.fmin.reduce(upper, 1), np.fmax.reduce(values, 1), unplaced)

    def faults(self, draws: Draws, values: Values) -> Iterator[tuple[str, Mask]]:
        """The kinds of exact draw that the law cannot give, each with a mask of those that are."""
        low, high = self.limits
        if values.unplaced is None and ((values.least >= low) & (values.greatest <= high)).all():
            return
        below, above = values.low < low[:, None], values.low > high[:, None]
        unplaced = np.zeros(draws.shape, bool) if values.unplaced is None else values.unplaced
        yield "nan", np.isnan(draws)
        yield "infinite", np.isinf(draws) & (below | above | unplaced)
        yield from (("unlisted", unplaced), ("below", below), ("above", above))

    def locate(self, values: Values, with_cells: bool = False) -> Located:
        shape, exact = values.low.shape, values.high is values.low
        counts = np.zeros((shape[0], self.edges.shape[1]), np.int64)
        classes = np.empty(shape, np.uint8)
        cells = np.empty(shape, np.uint32) if with_cells or not exact else _UNWANTED
        table = (self.edges, self.guides, self.frames, self.classes)
        _locate(values.low, *table, counts, np.empty(_CHUNK, np.uint32), classes, cells)
        upper_counts, upper = counts, cells
        if not exact:
            upper_counts, upper = np.zeros_like(counts), cells.copy()
            _locate_upper(values.high, self.edges, upper_counts, upper)
        found = Cells(counts, upper_counts, values.least, values.greatest)
        return Located(found, classes, cells, upper)


def _slots_of(cuts: Cuts, tail: float, slots: int) -> tuple[Indices, Floats]:
    """The slot of each edge, in a table over all of its law but `tail` at each end."""
    rows, below = np.arange(len(cuts.edges)), cuts.below[:, 1:-2]
    low, high = (cuts.edges[rows, (below < end).sum(axis=1)] * 1.0 for end in (tail, 1 - tail))
    with np.errstate(over="ignore", invalid="ignore"):
        # Two slots at either end are left for the tails.
        width = np.clip((high - low) / (slots - 4), 1 if cuts.axis.discrete else 1e-300, 1e300)
        origin, scale = (low - 2 * width)[:, None], 1 / width[:, None]
        # This is the very arithmetic of `_locate`.
        places = np.fmin(np.fmax((cuts.edges - origin) * scale, 0), slots - 1)
    return places.astype(np.intp), np.hstack([origin, scale])


def by_column(rows: Draws) -> Draws:
    """A row for each column. Over 8 columns are copied in pieces of 128 kB, for the cache."""
    if rows.shape[1] <= 8:
        return np.ascontiguousarray(rows.T)
    columns = np.empty(rows.shape[::-1], rows.dtype)
    for start in range(0, len(rows), size := max(16, 2**14 // rows.shape[1])):
        columns[:, start : start + size] = rows[start : start + size].T
    return columns
