"""Sorting draws into cells, after setting aside those that the law cannot give."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....generators._jit import kernel
from ...laws.grid import Grid
from ...laws.law import Law
from ..memo import once_a_grid

_CHUNK = 1024


@kernel
def _locate(
    values: NDArray[Any],
    edges: NDArray[Any],
    guide: NDArray[np.uint32],
    origin: float,
    scale: float,
    class_of: NDArray[np.uint8],
    counts: NDArray[np.int64],
    slots: NDArray[np.uint32],
    classes: NDArray[np.uint8],
) -> None:
    top, one = guide.size - 2.0, np.uint64(1)
    for start in range(0, values.size, _CHUNK):
        part, found = values[start : start + _CHUNK], classes[start : start + _CHUNK]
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
                beyond = value > edges[middle - one]
                cell, last = (middle, last) if beyond else (cell, middle)
            cell += np.uint64(value > edges[cell])
            counts[cell] += 1
            found[i] = class_of[cell]


@dataclass
class Fault:
    """Draws of one impossible kind: how many, and the first with its place in the stream."""

    count: int
    index: int
    value: int | float


@dataclass
class Cells:
    """The count in each cell, the extremes, and the draws that fell in no cell."""

    counts: NDArray[np.int64]
    least: Any = None
    greatest: Any = None
    faults: dict[str, Fault] = field(default_factory=dict)

    def widen(self, least: Any, greatest: Any) -> None:
        if least is not None:
            self.least = least if self.least is None else min(self.least, least)
            self.greatest = greatest if self.greatest is None else max(self.greatest, greatest)

    def record(self, kind: str, fault: Fault) -> None:
        earlier = self.faults.get(kind)
        self.faults[kind] = (
            replace(earlier, count=earlier.count + fault.count) if earlier else fault
        )

    def merge(self, later: "Cells") -> None:
        self.counts = self.counts + later.counts
        self.widen(later.least, later.greatest)
        for kind, fault in later.faults.items():
            self.record(kind, fault)


@dataclass(frozen=True)
class Sieve:
    """All that a worker needs to put draws in cells. It holds no CDF, so it always pickles."""

    axis: Law
    limits: tuple[Any, Any]
    # The edges, then one that nothing exceeds.
    edges: NDArray[Any]
    guide: NDArray[np.uint32]
    origin: float
    scale: float
    classes: NDArray[np.uint8]

    @staticmethod
    @once_a_grid
    def of(grid: Grid) -> "Sieve":
        # A heavy tail would take up most slots, so the table may leave it to the outer two.
        layouts = [_layout(grid, tail) for tail in (1e-5, 1e-3, 1e-2, 5e-2)]
        # Where a slot has several edges, a search is needed.
        slots, origin, scale = min(
            layouts, key=lambda layout: grid.masses[1:-1][layout[0][1:] == layout[0][:-1]].sum()
        )
        # For each slot, how many edges lie in earlier slots.
        guide = np.bincount(slots + 1, minlength=_slots(grid) + 1).cumsum(dtype=np.uint32)
        top = np.iinfo(np.int64).max if grid.law.discrete else np.inf
        edges = np.append(grid.edges, np.array(top, grid.edges.dtype))
        return Sieve(grid.law.bare(), grid.limits, edges, guide, origin, scale, grid.classes)

    def empty(self) -> Cells:
        return Cells(np.zeros(self.edges.size, np.int64))

    def sift(
        self, draws: NDArray[Any], start: int, cells: Cells
    ) -> tuple[NDArray[Any], NDArray[np.uint8]]:
        """Count a block that begins at draw `start`. Return its possible draws, with classes."""
        values, unplaced = self.axis.encode(draws)
        low, high = self.limits
        least, greatest = values.min(), values.max()
        if unplaced is not None or not (least >= low and greatest <= high):
            values = self._set_aside(draws, values, unplaced, start, cells)
            least, greatest = (values.min(), values.max()) if values.size else (None, None)
        cells.widen(least, greatest)
        # A read-only array would be compiled for separately.
        values = values if values.flags.writeable else values.copy()
        table = (self.edges, self.guide, self.origin, self.scale, self.classes)
        classes = np.empty(values.size, np.uint8)
        _locate(values, *table, cells.counts, np.empty(_CHUNK, np.uint32), classes)
        return values, classes

    def _set_aside(
        self,
        draws: NDArray[Any],
        values: NDArray[Any],
        unplaced: NDArray[np.bool_] | None,
        start: int,
        cells: Cells,
    ) -> NDArray[Any]:
        low, high = self.limits
        placed = np.ones(draws.size, bool) if unplaced is None else ~unplaced
        possible = placed & (values >= low) & (values <= high)
        left = ~possible
        for kind, mask in (
            ("nan", np.isnan(draws)),
            ("infinite", np.isinf(draws)),
            ("unlisted", ~placed),
            ("below", values < low),
            ("above", values > high),
        ):
            where = np.flatnonzero(left & mask)
            if where.size:
                cells.record(kind, Fault(where.size, start + int(where[0]), draws[where[0]].item()))
            left &= ~mask
        return np.ascontiguousarray(values[possible])


def _slots(grid: Grid) -> int:
    return max(64, 8 * grid.edges.size)


def _layout(grid: Grid, tail: float) -> tuple[NDArray[np.intp], float, float]:
    """The slot of each edge, in a table over all of the law but `tail` at each end."""
    origin, scale, slots = 0.0, 1.0, _slots(grid)
    if grid.edges.size:
        ends = grid.edges[np.searchsorted(grid.below[:-1], [tail, 1 - tail])].tolist()
        width = (ends[1] - ends[0]) / (slots - 4)
        scale = 1 / max(width, 1 if grid.law.discrete else 1e-300)
        origin = ends[0] - 2 / scale
    with np.errstate(over="ignore", invalid="ignore"):
        # This is the very arithmetic of `_locate`.
        places = np.fmin(np.fmax((grid.edges - origin) * scale, 0), slots - 1)
    return places.astype(np.intp), origin, scale
