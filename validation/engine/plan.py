"""What is done to every block of draws, in this process or in a worker."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..battery.rows.copies import CHANGES, column_sketch, window_states
from ..battery.rows.repeats import row_hashes
from ..battery.rows.successive import concordances
from ..battery.tallies.binning import by_column
from ..battery.tallies.tally import BLOCK, Tally
from ..core.arrays import Draws, Indices
from ..laws.joint.views import Fault, Joint, Rows
from ..laws.precision import Precision
from ..readers.reading import joined
from ..running.blocks import block_rows
from .counters import GroupCounter, Kept, Shard

# Rows that recur are looked for among this many, or among the first shard if it is longer.
_REMEMBERED = 2**20


def _regrouped(blocks: Iterable[Draws]) -> Iterator[Draws]:
    """Blocks of wide draws are short. They are joined until each column is a block."""
    held: list[Draws] = []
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


def _not_finite(law: Joint, rows: Rows) -> Iterator[Fault]:
    if law.finite and rows.values.dtype.kind == "f":
        yield "not finite", ~np.isfinite(rows.values)


def _not_whole(law: Joint, rows: Rows) -> Iterator[Fault]:
    if law.whole and (values := rows.values).dtype.kind == "f":
        yield "not made of whole numbers", (values % 1 != 0) | (np.abs(values) >= 2.0**63)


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

    def _rows(self, draws: Draws, shard: Shard) -> Rows:
        magnitude = self.law.magnitude if self.law else 0.0
        return Rows(draws, self.precision, shard.rng, magnitude)

    def possible(self, rows: Rows, places: Indices, shard: Shard) -> tuple[Rows, Indices]:
        """The rows that keep the law's constraints, with their places. The others are recorded."""
        law, numbers = self.law, np.arange(math.prod(self.shape))
        if law is None:
            return rows, places

        # Each stage may take for granted what those before it have checked.
        for stage in (partial(_not_finite, law), partial(_not_whole, law), law.faults):
            found = (
                (what, mask, numbers if mask.shape == rows.values.shape else None)
                for what, mask in (stage(rows) if places.size else ())
            )
            if not (left := shard.set_aside(found, rows.values, places)).all():
                rows, places = replace(rows, values=rows.values[left], _kept={}), places[left]
        return rows, places

    def _computed(self, draws: Draws, shard: Shard) -> Draws:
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

    def _own_numbers(self, draws: Draws, shard: Shard) -> Draws:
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

    def _between_rows(self, draws: Draws, columns: Draws, shard: Shard) -> None:
        rows = draws.reshape(len(draws), -1) if len(draws) == columns.shape[1] else columns.T
        for start in range(0, len(rows), size := block_rows(len(columns))):
            shard.tally.add("concordances", concordances(rows[start : start + size]))
        if shard.start < _REMEMBERED:
            shard.tally.add("hashes", (row_hashes(rows),))
        if len(columns) > 1 and shard.stop - shard.start > CHANGES:
            if shard.windows is None:
                shard.windows = window_states(len(columns))
            shard.tally.add("copies", column_sketch(columns, shard.windows, shard.row, shard.stop))

    def _add(self, draws: Draws, shard: Shard) -> None:
        if any(callable(group.read) for group in self.groups) or self.law is not None:
            draws = self._computed(draws, shard)
        if len(draws):
            columns = self._own_numbers(draws, shard)
            if self.by_rows and columns.size:
                self._between_rows(draws, columns, shard)

    def _tally(self, blocks: Iterable[Draws], shard: Shard) -> Tally:
        for block in blocks:
            with np.errstate(all="ignore"):
                self._add(block.reshape(-1, *self.shape), shard)
            shard.tally.draws += len(block)
        return shard.tally

    def tally(self, blocks: Iterable[Draws], start: int, size: int) -> Tally:
        """Tally up to `size` draws, the first of which is draw `start` of the run."""
        return self._tally(_regrouped(blocks), Shard(start, start + size, self.seeds, None))

    def first(self, draws: Draws) -> tuple[Tally, Kept]:
        """Tally the first shard, and keep what some checks need of it."""
        kept: Kept = {}
        blocks = (draws[i : i + BLOCK] for i in range(0, len(draws), BLOCK))
        return self._tally(blocks, Shard(0, len(draws), self.seeds, kept)), kept

    def pilot_of(self, first: Draws) -> Draws:
        """The possible draws among those of the pilot."""
        shard = Shard(0, 0, self.seeds, None)
        draws = first[self.pilot.start : self.pilot.stop : self.pilot.step].reshape(-1, *self.shape)
        with np.errstate(all="ignore"):
            return self.possible(self._rows(draws, shard), np.arange(len(draws)), shard)[0].values
