"""Counting the values of one group of views in a shard."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np

from ...generators._jit import kernel
from ..battery.rows.pairs import pair_products
from ..battery.tallies.binning import Binner, CellNumbers, Located, Values
from ..battery.tallies.sequence import SerialSums
from ..battery.tallies.sketch import Sketch
from ..battery.tallies.tally import Breach, Tally
from ..core.arrays import Draws, Floats, Indices, Mask, Words
from ..laws.joint.elements import ONE_BY_ONE
from ..laws.joint.intervals import Interval
from ..laws.joint.views import Read, Rows
from ..running.blocks import block_rows
from .derived import Uniforms

# Dots in a scatter plot.
PICTURED = 500
# What is kept of the first shard, by the key of its table or group.
Kept = dict[Hashable, list[Draws]]
Index = slice | Indices


def as_index(places: Indices) -> Index:
    """A slice where one will do, since that copies nothing."""
    first, stop = int(places[0]), int(places[-1]) + 1
    return slice(first, stop) if stop - first == places.size else places


@kernel
def _into_cells(
    cells: CellNumbers, start: int, below: Floats, views: Indices, uniforms: Floats
) -> None:
    """Move uniforms into the shares of (0, 1) of their cells, from cell number `start` on."""
    # Eight views at a time fill a line of the cache.
    for first in range(0, views.size, 8):
        for i in range(len(uniforms)):
            for j in range(first, min(first + 8, views.size)):
                row, cell = j if len(below) > 1 else 0, np.uint64(cells[j, start + i])
                low, high = below[row, cell], below[row, cell + np.uint64(1)]
                uniforms[i, views[j]] = low + uniforms[i, views[j]] * (high - low)


@dataclass
class Shard:
    """A shard while it is tallied."""

    # The rows of the run at which it starts and will end.
    start: int
    stop: int
    seeds: np.random.SeedSequence
    kept: Kept | None
    tally: Tally = field(default_factory=Tally)
    # The window that each column is in, since one may span many blocks.
    windows: Words | None = None

    @property
    def row(self) -> int:
        """That of the run at which the draws in hand start."""
        return self.start + self.tally.draws

    @cached_property
    def rng(self) -> np.random.Generator:
        key = (*self.seeds.spawn_key, self.start)
        return np.random.default_rng(np.random.SeedSequence(self.seeds.entropy, spawn_key=key))

    def keep(self, key: Hashable, item: Draws) -> None:
        if self.kept is not None:
            self.kept.setdefault(key, []).append(item)

    def set_aside(
        self,
        faults: Iterable[tuple[Hashable, Mask, Indices | None]],
        draws: Draws,
        places: Indices,
    ) -> Mask:
        """Record each draw under the first of its faults, and say which draws have none.

        A fault has a mask with a row for each draw, and the numbers of a draw that it is about.
        """
        left = np.ones(len(draws), bool)
        for what, mask, columns in faults:
            mask = mask.reshape(left.size, -1)
            if mask.any() and (found := left & mask.any(axis=1)).any():
                first = int(np.argmax(found))
                column = None if columns is None else int(columns[np.argmax(mask[first])])
                example = np.array(draws[first]).ravel()
                self.tally.add(what, Breach(int(found.sum()), int(places[first]), example, column))
                left &= ~found
        return left


@dataclass(frozen=True)
class TableCounter:
    key: tuple[int, int]
    # Which views of its group it counts.
    members: Index
    binner: Binner
    # The law's CDF at its cuts, if its values are to be made uniform.
    below: Floats | None
    # For a single view: whether its first shard is kept, whether its order is tallied, and how long
    # a window it takes to tell a replay.
    whole: bool = False
    serial: bool = False
    window: int = 0

    def count(self, values: Values, shard: Shard, row: int, each: int) -> Located:
        """The values are those of the draws from `row` on, which have `each` of them."""
        found = self.binner.locate(values, self.below is not None)
        shard.tally.add(self.key, found.counts)
        if self.serial:
            shard.tally.add((self.key, "sequence"), SerialSums(found.classes[0]))
        if self.window:
            sketch = Sketch.of(values.low[0], self.window, row * each, shard.stop * each)
            shard.tally.add((self.key, "sketch"), sketch)
        if self.whole:
            shard.keep((self.key, "values"), values.low[0])
            shard.keep((self.key, "classes"), found.classes[0])
        return found


@dataclass(frozen=True)
class GroupCounter:
    key: int
    size: int
    # As in `Views`.
    read: Read
    tables: list[TableCounter]
    # For independent views: the groups that read their uniforms.
    derived: list["GroupCounter"]
    # Whether a draw that lies outside its binners' limits is impossible.
    guards: bool = False

    def of_columns(self, columns: Draws) -> Iterator[tuple[TableCounter, Draws, Values]]:
        """Each table with its numbers of the draws, and the same on its axis."""
        assert isinstance(self.read, np.ndarray)
        own = columns[as_index(self.read)]
        return ((t, own[t.members], t.binner.place(own[t.members])) for t in self.tables)

    def add(self, source: Rows | Uniforms, draws: int, shard: Shard, row: int) -> None:
        assert callable(self.read)
        read = self.read(cast(Rows, source))
        ends = read if isinstance(read, Interval) else Interval(read, read)
        ends = ends.map(lambda x: np.reshape(x, (-1, self.size)).T)
        if ends.low.size:
            parts = (ends[table.members] for table in self.tables)
            values = [
                t.binner.place(x.low, x.high) for t, x in zip(self.tables, parts, strict=True)
            ]
            self.count(values, shard, row, max(1, ends.low.shape[1] // draws))

    def count(self, values: list[Values], shard: Shard, row: int, each: int = 1) -> None:
        found = [t.count(v, shard, row, each) for t, v in zip(self.tables, values, strict=True)]
        if self.derived:
            self._count_derived(found, shard, row)

    def _count_derived(self, found: list[Located], shard: Shard, row: int) -> None:
        """Tally the products of independent views, and the groups that read their uniforms."""
        classes = np.empty((self.size, count := found[0].classes.shape[1]), np.uint8)
        for table, each in zip(self.tables, found, strict=True):
            classes[table.members] = each.classes
        shard.tally.add((self.key, "products"), pair_products(classes))
        exact = all(x.upper is x.lower or np.array_equal(x.lower, x.upper) for x in found)
        views = np.arange(self.size)
        # Many tables are each gone through once, and a few in pieces that stay in the cache.
        size = block_rows(self.size) if len(self.tables) <= ONE_BY_ONE else count
        for start in range(0, count, size):
            low = shard.rng.random((min(size, count - start), self.size))
            high = low if exact else low.copy()
            for table, each in zip(self.tables, found, strict=True):
                assert table.below is not None
                _into_cells(each.lower, start, table.below, views[table.members], low)
                if not exact:
                    _into_cells(each.upper, start, table.below, views[table.members], high)
            if shard.kept is not None and sum(map(len, shard.kept.get(self.key, ()))) < PICTURED:
                shard.keep(self.key, low[:PICTURED].astype(np.float32))
            uniforms = Uniforms(Interval(low, high))
            for group in self.derived:
                group.add(uniforms, len(low), shard, row + start)
