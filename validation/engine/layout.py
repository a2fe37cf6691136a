"""From a law and the first draws to groups of views, each with its tables and its checks."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ..battery.registry import BATTERY, CHECKS, OF_COUNTS
from ..battery.rows.successive import ranked
from ..battery.screen import coarseness
from ..battery.tallies.binning import Binner, by_column
from ..battery.tallies.sketch import window_length
from ..core.arrays import Floats
from ..core.options import Options
from ..laws.cells.grid import CELLS, DISCRETE_CELLS
from ..laws.cells.rounding import ULPS
from ..laws.columns import of_columns
from ..laws.joint.batch import Batch
from ..laws.joint.elements import ONE_BY_ONE, distinct_laws, is_discrete, law_of
from ..laws.joint.quantiles import cut_at_once
from ..laws.joint.transformed import KENDALL
from ..laws.joint.views import Joint, Rows, Views, spread, ulps_of, view
from ..laws.law import INT64_MAX, INT64_MIN, LatticeLaw, Law
from ..laws.precision import Precision, dtype_precision
from ..readers.reading import joined
from . import pooled
from .derived import derived
from .grids import column_grid, mass_grid, recent_grid
from .plan import GroupCounter, Plan, TableCounter, as_index
from .tables import CountTable, ManyLaws, OneLaw, Pooled

SUCCESSIVE, REPEATED = "successive-draws", "repeated-draws"
# When a CDF error is asked for, cells are made so fine that they hide this share of it at most.
HIDDEN_SHARE = 0.15
# The views of one group get about this many cells between them, and up to this many if they are
# of listed cases or whole numbers.
_ROOM, _ROOM_FOR_CASES = 2**16, 2**20
# The cells of a computed view of two samples are cut from about this many draws of each.
_ROWS_TO_CUT = 2**14
_OF_CASES = ("cells", "ks", "chi-square")
_OF_TWO_SAMPLES = ("ks", "cells", "moments", "chi-square")
# The checks of order that read nothing but the classes of the values.
_OF_RANKS = (
    "serial-correlation",
    "magnitude-correlation",
    "distant-correlation",
    "pairs",
    "lagged-pairs",
    "triples",
    "patterns",
    "gaps",
    "positions",
    "drift",
)
# Those that read a pool row by row. Errors of s in the views' CDFs give them a dependence of order
# (64·s)², which 1e11 values cannot show if s is no more than this.
_OF_A_POOL, _SHARP = ("serial-correlation", "magnitude-correlation", "pairs", "triples"), 1e-5


@dataclass(frozen=True)
class Group:
    """Views of one kind, as they are counted and checked."""

    views: Views
    tables: list[CountTable]
    checks: tuple[str, ...]
    # How many views these were picked from, and must be corrected for.
    among: int
    # True for the law's own views, of which a pass makes its claim.
    own: bool = False
    # The place of the independent views that these are derived from.
    parent: int | None = None

    @property
    def whole(self) -> bool:
        """Whether each view is a table of its own, of which more is kept than its counts."""
        return any(check not in OF_COUNTS for check in self.checks)

    @property
    def is_paired(self) -> bool:
        return bool(self.views.independent) and self.views.count > 1

    @property
    def allowed_error(self) -> Floats:
        """How far the CDF of each view may be off at any edge."""
        allowed_error = np.empty(self.views.count)
        for table in self.tables:
            allowed_error[table.members] = table.cuts.allowed_error.max(axis=1)
        return allowed_error


@dataclass(frozen=True)
class Layout:
    """`firsts` has the first shard of each sample, and `precisions` how each is written."""

    law: Joint
    firsts: Sequence[NDArray[Any]]
    precisions: Sequence[Precision]
    options: Options
    # How many draws are to be expected, and whether any will follow the first shard.
    rows: int
    more: bool
    in_order: bool
    # Whether a first shard may be the head of longer data that is sorted.
    unfair: bool
    seeds: np.random.SeedSequence

    def numbers(self, columns: NDArray[np.intp], sample: int = 0) -> NDArray[Any]:
        """Some columns of a first shard."""
        first = self.firsts[sample]
        return first.reshape(len(first), -1)[:, as_index(columns)]

    def _cells(self, count: int, trials: int, whole: bool) -> int:
        """As many as the draws can tell apart, since a CDF can be slow to evaluate."""
        if whole:
            cells = min(CELLS, max(256, 2 ** len(self.firsts[0]).bit_length() // 8))
        else:
            cells = 2 ** round(math.log2(min(max(16, min(_ROOM / count, 2 * trials**0.5)), 2048)))
        if self.options.cdf_error is None:
            return cells
        beyond = self.options.cdf_error - (self.options.tolerance or 0)
        return max(CELLS if whole else cells, 2 ** math.ceil(math.log2(2 / HIDDEN_SHARE / beyond)))

    @cached_property
    def _magnitudes(self) -> Floats:
        """Down to powers of two, which give the same gaps between floats and fewer grids."""
        sizes = np.broadcast_to(np.asarray(self.law.magnitude, float), self.law.shape).ravel()
        return np.where(sizes > 0, np.ldexp(0.5, np.frexp(sizes)[1]), 0)

    def _precision(self, j: int) -> Precision:
        """That of one number of a draw. A vector's have been through more arithmetic."""
        found = self.precisions[0].column(j)
        operations = 1 if isinstance(self.law, Batch) else max(1, ulps_of(found) // ULPS)
        return replace(found, magnitude=float(self._magnitudes[j]), operations=operations)

    @property
    def _bits(self) -> int:
        return (
            self.options.bits
            or (Precision() if self.law.whole else self.precisions[0]).default_bits
        )

    def _at_once(self, views: Views, cells: int, deepest: float) -> CountTable:
        columns, discrete = views.columns, is_discrete(views.law)
        options = replace(self.options, bits=self.options.bits or self._bits)
        if columns is None or discrete:
            each = Precision() if columns is None else dtype_precision(self.firsts[0])
            precisions, written, sizes = [each] * views.count, each, np.zeros(1)
        else:
            options, sizes = self.options, self._magnitudes[columns]
            precisions = [self._precision(j) for j in columns.tolist()]
            written = of_columns([replace(each, magnitude=0.0) for each in precisions])

        def radius(points: Floats) -> Floats:
            gaps = written.ulp(np.maximum(np.abs(points), sizes))
            return ULPS * (gaps * (gaps > 1) if discrete else gaps)

        source_steps = [2.0 ** -(options.bits or each.default_bits) for each in precisions]
        allowed = np.array(source_steps) + (options.tolerance or 0)
        with np.errstate(all="ignore"):
            cuts = cut_at_once(views.law, cells, deepest, written, radius, allowed)
        return ManyLaws(np.arange(views.count), cuts, views.law, precisions, options)

    def _of_columns(self, views: Views, law: Law, members: Any, *cells: int) -> Iterator[Any]:
        """A grid for each way in which these columns, which have one law, are written."""
        assert views.columns is not None
        alike: dict[Precision, list[int]] = {}
        for member in members.tolist():
            alike.setdefault(self._precision(int(views.columns[member])), []).append(member)
        for precision, some in alike.items():
            first = self.numbers(views.columns[some]).ravel()
            yield (
                np.array(some),
                column_grid(law, first, precision, self.options, self.more, *cells),
            )

    def _tables(self, views: Views, whole: bool, trials: int, tolerance: float) -> list[CountTable]:
        cells = self._cells(views.count, trials, whole)
        # A tail is followed to where a thousand runs would not reach it.
        deepest = max(2.0**-30, 1e-3 / trials)
        if whole:
            laws = [(law_of(views.law, j), np.array([j])) for j in range(views.count)]
        elif (found := distinct_laws(views.law, views.count)) is None:
            return [self._at_once(views, cells, deepest)]
        else:
            laws = found
        most = DISCRETE_CELLS if whole else min(DISCRETE_CELLS, _ROOM_FOR_CASES // views.count)
        bits = self.options.bits if not views.check else self._bits
        grids = []
        for law, members in laws:
            listed = isinstance(views.law, np.ndarray) and not whole
            if listed and views.count * law.high <= _ROOM_FOR_CASES:
                grids.append((members, mass_grid(law, self._bits, tolerance)))
            elif views.columns is not None:
                grids += self._of_columns(views, law, members, cells, most)
            else:
                grids.append((members, recent_grid(law, Precision(), bits, cells, tolerance, most)))
        wide = views.count > ONE_BY_ONE and not isinstance(views.law, np.ndarray)
        return [OneLaw.of(members, grid, deepest * wide) for members, grid in grids]

    def _pooled(self, views: Views) -> list[CountTable]:
        """One table for each view, cut from both samples alike."""
        if views.columns is None:
            assert callable(views.read)
            step, rng = 1 + max(map(len, self.firsts)) // _ROWS_TO_CUT, np.random.default_rng(0)
            parts = (first[::step].reshape(-1, *self.law.shape) for first in self.firsts)
            with np.errstate(all="ignore"):
                read = [views.read(Rows(part, Precision(), rng)) for part in parts]
            sides = [np.reshape(each, (-1, views.count)) for each in read]  # type: ignore[arg-type]
        else:
            sides = [self.numbers(views.columns, sample) for sample in (0, 1)]
        size, tables = sum(map(len, self.firsts)), list[CountTable]()
        cells = min(pooled.CELLS, max(16, size // 64)) if self.law.shape else pooled.CELLS
        for j in range(views.count):
            values = joined([side[:, j] for side in sides])
            values = np.sort(values[np.isfinite(values)])
            values = values if values.size else np.zeros(1)
            precision, error = Precision(), float(np.broadcast_to(views.error, views.count)[j])
            if views.columns is not None and not views.labels:
                written = {each.column(int(views.columns[j])) for each in self.precisions}
                precision = pooled.coarser(values, written)
            axis = _axis(values)
            values = axis.encode(values)[0] if axis.discrete or values.dtype.kind == "f" else values
            edges = pooled.pooled_edges(values, precision, error, cells)
            tables.append(Pooled.of(j, axis, values, edges, precision, cells, views.labels))
        return tables

    def _group(self, views: Views, trials: int | None = None, **more: Any) -> Group:
        checks: tuple[str, ...]
        if views.law is None:
            checks = _OF_CASES if views.coded else _OF_TWO_SAMPLES
            return Group(views, self._pooled(views), checks, views.count, **more)
        checks = views.checks or (_OF_CASES if views.coded else OF_COUNTS)
        if views.checks is None and views.columns is not None and views.count <= ONE_BY_ONE:
            checks = tuple(CHECKS)
        checks = tuple(name for name in checks if self.in_order or not CHECKS[name].serial)
        group = Group(views, [], checks, more.pop("among", views.count), **more)
        # The allowed error of a derived view has the tolerance in it already.
        tolerance = float(views.error) + (self.options.tolerance or 0.0) * (group.parent is None)
        return replace(
            group, tables=self._tables(views, group.whole, trials or self.rows, tolerance)
        )

    def _singled_out(self, group: Group) -> Group:
        """The rest of the battery, for a few of many columns: the coarsest, and three more."""
        views, scores = group.views, np.zeros((3, group.views.count))
        assert views.columns is not None
        for table in group.tables:
            own = by_column(self.numbers(views.columns[table.members]))
            with np.errstate(all="ignore"):
                scores[:, table.members] = coarseness(own, table.cuts, Binner.of(table.cuts))
        suspects = [*np.argsort(-scores[0], kind="stable")[:2], *scores[1:].argmax(axis=1)]
        some = np.union1d(suspects, spread(views.count, 3))
        picked = replace(
            views,
            count=some.size,
            name=lambda j: views.name(int(some[j])),
            law=[law_of(views.law, j) for j in some.tolist()],
            read=views.columns[some],
            independent="",
            says=None,
            words=None,
            checks=tuple(check.name for check in BATTERY if check.name not in OF_COUNTS),
        )
        return self._group(picked, among=views.count)

    def _stream(self, own: list[Group]) -> Views | None:
        """A stream of uniforms for the checks of order, unless every column meets them."""
        law, rng = self.law, np.random.default_rng(0)
        if (own and not law.shape) or len(self.firsts) > 1:
            return None
        with np.errstate(all="ignore"):
            sample = Rows(self.firsts[0][:8], self.precisions[0], rng, law.magnitude)
            exact = not self.options.tolerance and law.uniforms(sample) is not None
        if exact:
            return view("", "", stats.uniform(), law.uniforms, checks=tuple(CHECKS))  # type: ignore[arg-type]
        watched = sum(
            group.views.count for group in own if group.whole and group.views.columns is not None
        )
        if not self.in_order or watched >= law.dimension:
            return None
        read, name = (
            _ranks,
            f"the ranks of {'one number of each draw' if law.shape else 'the draws'}",
        )
        return view(SUCCESSIVE, name, stats.uniform(), read, checks=_OF_RANKS)

    @cached_property
    def _bare(self) -> Plan:
        law = None if isinstance(self.law, Batch) else self.law
        by_rows = self.in_order and (bool(self.law.shape) or law is not None)
        return Plan(self.law.shape, [], law, self.precisions[0], range(0), by_rows, self.seeds)

    def with_pilot(self, plan: Plan, first: NDArray[Any]) -> Plan:
        """The plan for the sample that has this first shard."""
        count = min(self.law.pilot, *(len(each) // 4 for each in self.firsts))
        if self.unfair:
            # Leaving out so few moves no count by more than half a standard deviation.
            count = min(count, math.isqrt(min(map(len, self.firsts))) // 2)
        # Draws that may be sorted give a fair pilot only if it is spread over them.
        step = 1 if self.in_order or not count else len(first) // count
        return replace(plan, pilot=range(0, count * step, step))

    @cached_property
    def groups(self) -> list[Group]:
        pilot = self.firsts[0][:0]
        if self.law.pilot:
            pilot = joined(
                [self.with_pilot(self._bare, first).pilot_of(first) for first in self.firsts]
            )
        # Pairs of draws are no fair sample unless the order is random.
        wanted = [v for v in self.law.views(pilot) if self.in_order or v.check != KENDALL]
        groups = [self._group(views, own=True) for views in wanted]
        stream = self._stream(groups)
        for place, group in enumerate(list(groups)):
            raw = group.views.columns is not None
            if raw and not group.whole and group.views.law is not None:
                groups.append(self._singled_out(group))
            if not group.is_paired:
                continue
            pool, *others = derived(group.views, allowed_error := group.allowed_error)
            checks = OF_COUNTS[:-1] + _OF_A_POOL * bool(raw and allowed_error.max() <= _SHARP)
            trials = self.rows * group.views.count
            groups.append(self._group(replace(pool, checks=checks), trials, parent=place))
            groups += [self._group(views, parent=place) for views in others]
        return [*groups, self._group(stream)] if stream else groups

    @cached_property
    def rounding(self) -> str:
        """The decimals or digits that the draws are rounded to, if they are."""
        own = [group for group in self.groups if group.own and group.views.columns is not None]
        found = [each for group in own for table in group.tables for each in table.written]
        if not own and not self.law.whole:
            found = list(self.precisions)
        kinds = list(dict.fromkeys(str(each) for each in found if each.rounded))
        return " or ".join(kinds[:4]) + ", by column" * (len(kinds) > 1)

    def _counter(self, place: int) -> GroupCounter:
        group, tables = self.groups[place], []
        serial = any(CHECKS[name].serial for name in group.checks)
        for number, table in enumerate(group.tables):
            below, window = np.ascontiguousarray(table.cuts.below) if group.is_paired else None, 0
            if "replay" in group.checks:
                grid = table.grids[0]
                window = window_length(grid.atoms.max() + 2 * (grid.source_step + grid.tolerance))
            key, binner = (place, number), Binner.of(table.cuts)
            kept = any(CHECKS[name].bounded for name in group.checks)
            members = as_index(table.members)
            tables.append(TableCounter(key, members, binner, below, kept, serial, window))
        children = [self._counter(i) for i, each in enumerate(self.groups) if each.parent == place]
        guards = group.own and isinstance(self.law, Batch)
        return GroupCounter(place, group.views.count, group.views.read, tables, children, guards)

    @cached_property
    def plan(self) -> Plan:
        tops = [place for place, group in enumerate(self.groups) if group.parent is None]
        return replace(self._bare, groups=list(map(self._counter, tops)))


def _ranks(rows: Rows) -> Floats:
    flat = rows.values.reshape(len(rows.values), -1)
    return ranked(flat[:, rows.rng.integers(flat.shape[1])], rows.rng)


def _axis(values: NDArray[Any]) -> Law:
    """For two samples: floats, which take any later draw, unless they would lose digits."""
    bare: dict[str, Any] = {"name": "", "cdf": abs, "sf": abs}
    if values.dtype.kind == "f" or max(-int(values[0]), int(values[-1])) < 2**52:
        return Law(low=-np.inf, high=np.inf, **bare)
    offset = 2**63 if int(values[-1]) > INT64_MAX else 0
    return LatticeLaw(low=INT64_MIN, high=INT64_MAX, offset=offset, **bare)
