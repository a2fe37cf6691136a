"""What is done to every block of draws, in this process or in a worker."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...generators._jit import kernel
from ..battery.rows.copies import CHANGES, column_sketch, window_states
from ..battery.rows.pairs import pair_products
from ..battery.rows.repeats import row_hashes
from ..battery.rows.successive import concordances
from ..battery.tallies.binning import Binner, CellNumbers, Located, Values, by_column
from ..battery.tallies.sequence import Sequence
from ..battery.tallies.sketch import Sketch
from ..battery.tallies.tally import BLOCK, Breach, Tally
from ..core.arrays import Floats
from ..laws.joint.elements import ONE_BY_ONE
from ..laws.joint.intervals import Interval
from ..laws.joint.views import Joint, Rows
from ..laws.precision import Precision
from ..readers.reading import joined
from ..running.blocks import block_rows
from .derived import Uniforms

# Rows that recur are looked for among this many, or among the first shard if it is longer.
_REMEMBERED = 2**20
# Dots in a scatter plot.
PICTURED = 500
# What is kept of the first shard, by the key of its table or group.
Kept = dict[Hashable, list[Any]]
Index = slice | NDArray[np.intp]


def as_index(places: NDArray[np.intp]) -> Index:
    """A slice where one will do, since that copies nothing."""
    first, stop = int(places[0]), int(places[-1]) + 1
    return slice(first, stop) if stop - first == places.size else places


@kernel
def _spread(cells: CellNumbers, start: int, below: Any, views: Any, uniforms: Floats) -> None:
    """Move uniforms into the shares of (0, 1) of their cells, from cell number `start` on."""
    # Eight views at a time fill a line of the cache.
    for first in range(0, views.size, 8):
        for i in range(len(uniforms)):
            for j in range(first, min(first + 8, views.size)):
                row, cell = j if len(below) > 1 else 0, np.uint64(cells[j, start + i])
                low, high = below[row, cell], below[row, cell + np.uint64(1)]
                uniforms[i, views[j]] = low + uniforms[i, views[j]] * (high - low)


@dataclass
class _Shard:
    """A shard while it is tallied."""

    # The rows of the run at which it starts and will end.
    start: int
    stop: int
    seeds: np.random.SeedSequence
    kept: Kept | None
    tally: Tally = field(default_factory=Tally)
    # The window that each column is in, since one may span many blocks.
    windows: NDArray[np.uint64] | None = None

    @property
    def row(self) -> int:
        """That of the run at which the draws in hand start."""
        return self.start + self.tally.draws

    @cached_property
    def rng(self) -> np.random.Generator:
        key = (*self.seeds.spawn_key, self.start)
        return np.random.default_rng(np.random.SeedSequence(self.seeds.entropy, spawn_key=key))

    def keep(self, key: Hashable, item: Any) -> None:
        if self.kept is not None:
            self.kept.setdefault(key, []).append(item)

    def set_aside(
        self,
        faults: Iterable[tuple[Hashable, NDArray[np.bool_], NDArray[np.intp] | None]],
        draws: NDArray[Any],
        places: NDArray[np.intp],
    ) -> NDArray[np.bool_]:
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

    def count(self, values: Values, shard: _Shard, row: int, each: int) -> Located:
        """The values are those of the draws from `row` on, which have `each` of them."""
        found = self.binner.locate(values, self.below is not None)
        shard.tally.add(self.key, found.counts)
        if self.serial:
            shard.tally.add((self.key, "sequence"), Sequence(found.classes[0]))
        if self.window:
            sketch = Sketch.of(values.low[0], self.window, row * each, shard.stop * each)
            shard.tally.add((self.key, "sketch"), sketch)
        if self.whole:
            shard.keep(self.key, (values.low[0], found.classes[0]))
        return found


@dataclass(frozen=True)
class GroupCounter:
    key: int
    size: int
    # As in `Views`.
    read: Callable[[Any], Any] | NDArray[np.intp]
    tables: list[TableCounter]
    # For independent views: the groups that read their uniforms.
    derived: list["GroupCounter"]
    # Whether a draw that lies outside its binners' limits is impossible.
    guards: bool = False

    def of_columns(self, columns: NDArray[Any]) -> Iterator[tuple[TableCounter, Any, Values]]:
        """Each table with its numbers of the draws, and the same on its axis."""
        assert isinstance(self.read, np.ndarray)
        own = columns[as_index(self.read)]
        return ((t, own[t.members], t.binner.place(own[t.members])) for t in self.tables)

    def add(self, source: Rows | Uniforms, draws: int, shard: _Shard, row: int) -> None:
        assert callable(self.read)
        read = self.read(source)
        ends = read if isinstance(read, Interval) else Interval(read, read)
        ends = ends.map(lambda x: np.reshape(x, (-1, self.size)).T)
        if ends.low.size:
            parts = (ends[table.members] for table in self.tables)
            values = [
                t.binner.place(x.low, x.high) for t, x in zip(self.tables, parts, strict=True)
            ]
            self.count(values, shard, row, max(1, ends.low.shape[1] // draws))

    def count(self, values: list[Values], shard: _Shard, row: int, each: int = 1) -> None:
        found = [t.count(v, shard, row, each) for t, v in zip(self.tables, values, strict=True)]
        if self.derived:
            self._together(found, shard, row)

    def _together(self, found: list[Located], shard: _Shard, row: int) -> None:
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
                _spread(each.lower, start, table.below, views[table.members], low)
                if not exact:
                    _spread(each.upper, start, table.below, views[table.members], high)
            if shard.kept is not None and sum(map(len, shard.kept.get(self.key, ()))) < PICTURED:
                shard.keep(self.key, low[:PICTURED].astype(np.float32))
            uniforms = Uniforms(Interval(low, high))
            for group in self.derived:
                group.add(uniforms, len(low), shard, row + start)


def _regrouped(blocks: Iterable[NDArray[Any]]) -> Iterator[NDArray[Any]]:
    """Blocks of wide draws are short. They are joined until each column is a block."""
    held: list[NDArray[Any]] = []
    for block in blocks:
        if not held and len(block) >= BLOCK:
            yield block
            continue
        # The sampler may hand back the same buffer every time.
        held.append(block.copy())
        if sum(map(len, held)) >= BLOCK:
            yield joined(held)
            held = []
    if held:
        yield joined(held) if len(held) > 1 else held[0]


@dataclass(frozen=True)
class Plan:
    shape: tuple[int, ...]
    groups: list[GroupCounter]
    # The law, if it has constraints or views to compute. One that is left out need not pickle.
    law: Joint | None
    precision: Precision
    # The rows that were shown to the law. Only their own numbers are counted.
    pilot: range
    # Whether dependence between rows is tallied.
    by_rows: bool
    seeds: np.random.SeedSequence

    def _rows(self, draws: NDArray[Any], shard: _Shard) -> Rows:
        magnitude = self.law.magnitude if self.law else 0.0
        return Rows(draws, self.precision, shard.rng, magnitude)

    def possible(self, rows: Rows, places: NDArray[np.intp], shard: _Shard) -> tuple[Rows, Any]:
        """The rows that keep the law's constraints, with their places. The others are recorded."""
        law, numbers = self.law, np.arange(math.prod(self.shape))
        if law is None:
            return rows, places

        def faults(stage: int, rows: Rows) -> Iterator[tuple[str, NDArray[np.bool_]]]:
            values = rows.values
            if stage == 2:
                yield from law.faults(rows)
            elif values.dtype.kind == "f" and stage == 0 and law.finite:
                yield "not finite", ~np.isfinite(values)
            elif values.dtype.kind == "f" and stage == 1 and law.whole:
                yield "not made of whole numbers", (values % 1 != 0) | (np.abs(values) >= 2.0**63)

        # Each stage may take for granted what those before it have checked.
        for stage in range(3):
            found = (
                (what, mask, numbers if mask.shape == rows.values.shape else None)
                for what, mask in (faults(stage, rows) if places.size else ())
            )
            if not (left := shard.set_aside(found, rows.values, places)).all():
                rows, places = replace(rows, values=rows.values[left], _kept={}), places[left]
        return rows, places

    def _computed(self, draws: NDArray[Any], shard: _Shard) -> NDArray[Any]:
        """Count the views that are computed from the draws, and return the possible draws."""
        size, left = block_rows(self.law.cost if self.law else math.prod(self.shape)), []
        for start in range(0, len(draws), size):
            part, row = draws[start : start + size], shard.row + start
            rows, places = self.possible(self._rows(part, shard), row + np.arange(len(part)), shard)
            left.append(rows.values)
            for key, amount in self.law.sums(rows, row) if self.law and places.size else ():
                shard.tally.add(key, amount)
            if row < self.pilot.stop:
                fresh = (places >= self.pilot.stop) | (places % self.pilot.step != 0)
                rows = replace(rows, values=rows.values[fresh], _kept={})
            for group in self.groups if len(rows.values) else ():
                if callable(group.read):
                    group.add(rows, len(rows.values), shard, row)
        return draws if sum(map(len, left)) == len(draws) else joined(left)

    def _own_numbers(self, draws: NDArray[Any], shard: _Shard) -> NDArray[Any]:
        """Count the numbers of the draws as they are, and return the possible ones by column."""
        columns = by_column(draws.reshape(len(draws), -1))
        groups = [group for group in self.groups if not callable(group.read)]
        placed = [list(group.of_columns(columns)) for group in groups]
        faults = [
            ((kind, *table.key), mask.T, np.asarray(group.read)[table.members])
            for group, tables in zip(groups, placed, strict=True)
            for table, own, values in (tables if group.guards else ())
            for kind, mask in table.binner.faults(own, values)
        ]
        if faults:
            left = shard.set_aside(faults, draws, shard.row + np.arange(len(draws)))
            columns = np.ascontiguousarray(columns[:, left])
            if not left.any():
                return columns
            placed = [list(group.of_columns(columns)) for group in groups]
        for group, tables in zip(groups, placed, strict=True):
            group.count([values for _, _, values in tables], shard, shard.row)
        return columns

    def _between_rows(self, draws: NDArray[Any], columns: NDArray[Any], shard: _Shard) -> None:
        rows = draws.reshape(len(draws), -1) if len(draws) == columns.shape[1] else columns.T
        for start in range(0, len(rows), size := block_rows(len(columns))):
            shard.tally.add("concordances", concordances(rows[start : start + size]))
        if shard.start < _REMEMBERED:
            shard.tally.add("hashes", (row_hashes(rows),))
        if len(columns) > 1 and shard.stop - shard.start > CHANGES:
            if shard.windows is None:
                shard.windows = window_states(len(columns))
            shard.tally.add("copies", column_sketch(columns, shard.windows, shard.row, shard.stop))

    def _add(self, draws: NDArray[Any], shard: _Shard) -> None:
        if any(callable(group.read) for group in self.groups) or self.law is not None:
            draws = self._computed(draws, shard)
        if len(draws):
            columns = self._own_numbers(draws, shard)
            if self.by_rows and columns.size:
                self._between_rows(draws, columns, shard)

    def _tally(self, blocks: Iterable[NDArray[Any]], shard: _Shard) -> Tally:
        for block in blocks:
            with np.errstate(all="ignore"):
                self._add(block.reshape(-1, *self.shape), shard)
            shard.tally.draws += len(block)
        return shard.tally

    def tally(self, blocks: Iterable[NDArray[Any]], start: int, size: int) -> Tally:
        """Tally up to `size` draws, the first of which is draw `start` of the run."""
        return self._tally(_regrouped(blocks), _Shard(start, start + size, self.seeds, None))

    def first(self, draws: NDArray[Any]) -> tuple[Tally, Kept]:
        """Tally the first shard, and keep what some checks need of it."""
        kept: Kept = {}
        blocks = (draws[i : i + BLOCK] for i in range(0, len(draws), BLOCK))
        return self._tally(blocks, _Shard(0, len(draws), self.seeds, kept)), kept

    def pilot_of(self, first: NDArray[Any]) -> NDArray[Any]:
        """The possible draws among those of the pilot."""
        shard = _Shard(0, 0, self.seeds, None)
        draws = first[self.pilot.start : self.pilot.stop : self.pilot.step].reshape(-1, *self.shape)
        with np.errstate(all="ignore"):
            return self.possible(self._rows(draws, shard), np.arange(len(draws)), shard)[0].values
