"""What is done to every block of rows, in this process or in a worker."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ....generators.meter import Meter
from ...battery.tallies.tally import BLOCK, Tallier, Tally
from ...laws.adapt import as_law
from ...laws.grid import Grid, build_grid
from ...laws.joint.cuts import Cuts, cut
from ...laws.joint.intervals import Interval
from ...laws.joint.views import Joint, Rows, Views, element
from ...laws.precision import Precision
from ...running.blocks import block_rows
from .sequence import Prints, concordances, fingerprints, ranked
from .tally import Breach, Tallies, count
from .together import POOL, Pairs, derived

# Rows that recur are looked for among this many, or among the first shard if it is longer.
_REMEMBERED = 2**20
_PICTURED = 500


@dataclass(frozen=True)
class Table:
    """Views with their cells."""

    views: Views
    cuts: Cuts
    # For views that are derived from independent ones: the place of those, and how they are read.
    parent: int | None = None
    derive: Callable[[Interval], Interval] | None = None


def tables(views_of_law: Iterable[Views], rows: int, error: float | None) -> list[Table]:
    """With a CDF `error` to rule out, cells are too fine to hide much of it."""
    found = [Table(v, cut(v.law, v.count, rows, error and error / 8)) for v in views_of_law]
    for parent, table in enumerate(list(found)):
        if table.views.independent and table.views.count > 1:
            for views, derive in derived(table.views):
                trials = rows * (table.views.count if views.check == POOL else 1)
                found.append(Table(views, cut(views.law, views.count, trials), parent, derive))
    return found


def uniform_grid(bits: int | None, draws: int) -> Grid:
    return build_grid(as_law(stats.uniform()), Precision(), bits, min(4096, max(256, draws // 8)))


@dataclass
class Part:
    """The tallies of some rows, and of the stream of uniforms that stands for them."""

    tallies: Tallies
    stream: Tally | None
    # A fingerprint of each row, until there are enough.
    prints: Prints
    meter: Meter = field(default_factory=Meter)

    @property
    def draws(self) -> int:
        return self.tallies.rows

    def merged(self, later: "Part") -> "Part":
        meter = Meter()
        meter.merge(self.meter)
        meter.merge(later.meter)
        prints = np.append(self.prints, later.prints) if later.prints.size else self.prints
        stream = self.stream.merged(later.stream) if self.stream and later.stream else self.stream
        return Part(self.tallies.merged(later.tallies), stream, prints, meter)


@dataclass
class Kept:
    """What is held of a shard's rows beside their tallies."""

    uniforms: list[NDArray[Any]] = field(default_factory=list)
    prints: list[Prints] = field(default_factory=lambda: [np.empty(0, np.uint64)])
    # The first uniforms of each table of independent views, for pictures.
    samples: dict[int, NDArray[Any]] = field(default_factory=dict)


def _example(values: NDArray[Any], mask: NDArray[np.bool_]) -> str:
    if mask.shape == values.shape and values.size > 8:
        place = int(np.argmax(mask))
        return f"element {element(place, values.shape)} is {values.flat[place]}"
    shown = ", ".join(f"{x:.8g}" for x in values.flat[:8])
    return f"[{shown}{', …' * (values.size > 8)}]"


def possible(law: Joint, rows: Rows, start: int, tallies: Tallies) -> Rows:
    """The rows that keep the law's constraints. The others are recorded."""
    places = np.arange(start, start + len(rows.values))

    def without(faults: Iterable[tuple[str, NDArray[np.bool_]]]) -> Rows:
        nonlocal places
        left = np.ones(places.size, bool)
        for what, mask in faults:
            if mask.any() and (found := left & mask.reshape(left.size, -1).any(axis=1)).any():
                first = int(np.argmax(found))
                example = _example(rows.values[first], mask[first])
                tallies.record(what, Breach(int(found.sum()), int(places[first]), example))
                left &= ~found
        places = places[left]
        return rows if left.all() else replace(rows, values=rows.values[left], _kept={})

    if rows.values.dtype.kind == "f":
        rows = without([("not finite", ~np.isfinite(rows.values))])
        if law.whole:
            broken = (rows.values % 1 != 0) | (np.abs(rows.values) >= 2.0**63)
            rows = without([("not made of whole numbers", broken)])
    return without(law.faults(rows)) if places.size else rows


@dataclass(frozen=True)
class Plan:
    law: Joint
    tables: list[Table]
    precision: Precision
    # How far the CDF of a view may be off in a sound sampler.
    slack: float
    in_order: bool
    # True if the stream is the law's own transform of the rows, and not just their ranks.
    transformed: bool
    stream: Tallier
    seeds: np.random.SeedSequence

    def _count(self, rows: Rows, tallies: Tallies, kept: Kept) -> None:
        uniforms: dict[int | None, Interval] = {}
        for place, table in enumerate(self.tables):
            views = table.views
            values = table.derive(uniforms[table.parent]) if table.derive else views.read(rows)
            if place not in tallies.sums:
                shape = (2, views.count, table.cuts.edges.shape[1] + 1)
                tallies.sums[place] = np.zeros(shape, np.int64)
            together = views.independent and views.count > 1
            trials, u = count(
                values, table.cuts, tallies.sums[place], rows.rng if together else None
            )
            tallies.add((place, "trials"), trials)
            if together:
                if len(held := kept.samples.get(place, np.empty((0, views.count)))) < _PICTURED:
                    kept.samples[place] = np.vstack([held, u.low[:_PICTURED]], dtype=np.float32)
                uniforms[place] = u = Interval(u.low - self.slack, u.high + self.slack)
                products, doubt = Pairs(views).sums(u)
                tallies.add((place, "products"), products)
                tallies.add((place, "doubt"), doubt)

    def _add(self, rows: Rows, tallies: Tallies, kept: Kept, turn: int) -> None:
        self._count(rows, tallies, kept)
        flat = rows.values.reshape(len(rows.values), -1)
        if self.in_order:
            tallies.add("concordances", concordances(flat))
            kept.prints.append(fingerprints(flat))
        if self.transformed:
            kept.uniforms.append(np.ravel(np.asarray(self.law.uniforms(rows))))
        elif self.in_order:
            kept.uniforms.append(ranked(flat, turn, rows.rng))

    def read(
        self, blocks: Iterable[NDArray[Any]], start: int, skip: int = 0
    ) -> tuple[Tallies, Kept]:
        """Tally rows from row `start` on. The first `skip` meet the constraints alone."""
        key = (*self.seeds.spawn_key, start)
        rng = np.random.default_rng(np.random.SeedSequence(self.seeds.entropy, spawn_key=key))
        tallies, kept, size = Tallies(0, {}, {}), Kept(), block_rows(self.law.cost)
        for block in blocks:
            cuts = {*range(0, len(block), size), len(block)}
            ends = sorted(cuts | {min(max(skip - tallies.rows, 0), len(block))})
            for first, stop in pairwise(ends):
                rows = Rows(block[first:stop], self.precision, rng, self.law.magnitude)
                with np.errstate(all="ignore"):
                    rows = possible(self.law, rows, start + tallies.rows, tallies)
                    if len(rows.values) and tallies.rows >= skip:
                        self._add(rows, tallies, kept, (start + tallies.rows) // size)
                tallies.rows += stop - first
        return tallies, kept

    def tally(self, blocks: Iterable[NDArray[Any]], start: int, size: int) -> Part:
        """Tally a later shard."""
        tallies, kept = self.read(blocks, start)
        prints = np.concatenate(kept.prints if start < _REMEMBERED else kept.prints[:1])
        if not kept.uniforms:
            return Part(tallies, None, prints)
        uniforms = np.concatenate(kept.uniforms)
        pieces = (uniforms[i : i + BLOCK] for i in range(0, uniforms.size, BLOCK))
        each = self.law.dimension if self.transformed else 1
        return Part(tallies, self.stream.tally(pieces, start * each, uniforms.size), prints)
