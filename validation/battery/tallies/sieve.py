"""Sorting draws into cells, after setting aside those that the law cannot give."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....generators._jit import kernel
from ...laws.grid import Grid
from ...laws.law import Law

_CHUNK = 1024


@kernel
def _slot(value: Any, origin: float, scale: float, top: float) -> Any:
    return np.uint32(min(max((value - origin) * scale, 0.0), top))


@kernel
def _guide(edges: NDArray[Any], origin: float, scale: float, slots: int) -> NDArray[np.uint32]:
    """For each slot, how many edges lie in earlier slots."""
    guide = np.zeros(slots + 1, np.uint32)
    for edge in edges:
        guide[_slot(edge, origin, scale, slots - 1.0) + 1] += 1
    for slot in range(slots):
        guide[slot + 1] += guide[slot]
    return guide


@kernel
def _locate(
    values: NDArray[Any],
    edges: NDArray[Any],
    guide: NDArray[np.uint32],
    origin: float,
    scale: float,
    class_of: NDArray[np.uint8],
    counts: NDArray[np.int64],
) -> NDArray[np.uint8]:
    classes, slots = np.empty(values.size, np.uint8), np.empty(_CHUNK, np.uint32)
    top, one = guide.size - 2.0, np.uint64(1)
    for start in range(0, values.size, _CHUNK):
        part, found = values[start : start + _CHUNK], classes[start : start + _CHUNK]
        # On its own this loop uses vector instructions.
        for i in range(part.size):
            slots[i] = _slot(part[i], origin, scale, top)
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
    return classes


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
    def of(grid: Grid) -> "Sieve":
        def crowding(layout: tuple[NDArray[np.uint32], float, float]) -> float:
            """The probability in slots of several edges, where a search is needed."""
            guide, total = layout[0], np.append(0, np.cumsum(grid.masses))
            return float((total[guide[1:]] - total[guide[:-1]])[np.diff(guide) > 1].sum())

        # A heavy tail would take up most slots, so the table may leave it to the outer two.
        layouts = [_layout(grid, tail) for tail in (1e-5, 1e-3, 1e-2, 5e-2)]
        top = np.iinfo(np.int64).max if grid.law.discrete else np.inf
        axis = replace(grid.law, cdf=abs, sf=abs, quartiles=None, family=None, origin=None)
        edges = np.append(grid.edges, np.array(top, grid.edges.dtype))
        return Sieve(axis, grid.limits, edges, *min(layouts, key=crowding), grid.classes)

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
        return values, _locate(values, *table, cells.counts)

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


def _layout(grid: Grid, tail: float) -> tuple[NDArray[np.uint32], float, float]:
    """A guide table over all of the law but `tail` at each end."""
    origin, scale, slots = 0.0, 1.0, max(64, 8 * grid.edges.size)
    if grid.edges.size:
        ends = grid.edges[np.searchsorted(grid.below[:-1], [tail, 1 - tail])].tolist()
        width = (ends[1] - ends[0]) / (slots - 4)
        scale = 1 / max(width, 1 if grid.law.discrete else 1e-300)
        origin = ends[0] - 2 / scale
    return _guide(grid.edges, origin, scale, slots), origin, scale
