"""From a law and the first draws to groups of views, each with its tables and its checks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import stats

from ..battery.registry import BATTERY, CHECKS, OF_COUNTS
from ..battery.rows.successive import ranked
from ..battery.screen import coarseness
from ..battery.tallies.binning import Binner, by_column
from ..battery.tallies.sketch import window_length
from ..core.arrays import Draws, Floats
from ..laws.cells.grid import Grid
from ..laws.joint.batch import Batch
from ..laws.joint.elements import ONE_BY_ONE, law_of
from ..laws.joint.transformed import KENDALL
from ..laws.joint.views import Rows, Views, spread, view
from ..readers.reading import joined
from .counters import GroupCounter, TableCounter, as_index
from .cutting import tables_of
from .derived import derived
from .first_shards import FirstShards
from .plan import Plan
from .pooled import pooled_tables
from .tables import CountTable

SUCCESSIVE, REPEATED = "successive-draws", "repeated-draws"
# The checks for views whose values only number some cases, and for views of two samples.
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
    # How many views these were picked from, which sets their Bonferroni correction.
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
        """Whether the views should be independent, so that their pairs are tested."""
        return bool(self.views.independent) and self.views.count > 1

    @property
    def allowed_error(self) -> Floats:
        """How far the CDF of each view may be off at any edge."""
        allowed_error = np.empty(self.views.count)
        for table in self.tables:
            allowed_error[table.members] = table.cuts.allowed_error.max(axis=1)
        return allowed_error


@dataclass(frozen=True)
class Layout(FirstShards):
    """The groups of views that a run counts, and the plan that counts them."""

    def _checks(self, views: Views) -> tuple[str, ...]:
        if views.checks is None and views.columns is not None and views.count <= ONE_BY_ONE:
            checks = tuple(CHECKS)
        else:
            checks = views.checks or (_OF_CASES if views.coded else OF_COUNTS)
        return tuple(name for name in checks if self.in_order or not CHECKS[name].serial)

    def _group(
        self, views: Views, own: bool = False, parent: int | None = None, per_draw: int = 1
    ) -> Group:
        """`per_draw` is how many values each view takes from one draw."""
        if views.law is None:
            checks = _OF_CASES if views.coded else _OF_TWO_SAMPLES
            return Group(views, pooled_tables(self, views), checks, views.count, own)
        group = Group(views, [], self._checks(views), views.count, own, parent)
        # The allowed error of a derived view has the tolerance in it already.
        tolerance = float(views.error) + (self.options.tolerance or 0.0) * (parent is None)
        tables = tables_of(self, views, group.whole, self.rows * per_draw, tolerance)
        return replace(group, tables=tables)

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
        return replace(self._group(picked), among=views.count)

    def _stream(self, own: list[Group]) -> Views | None:
        """A stream of uniforms for the checks of order, unless every column meets them."""
        law, rng = self.law, np.random.default_rng(0)
        if (own and not law.shape) or len(self.firsts) > 1:
            return None
        with np.errstate(all="ignore"):
            sample = Rows(self.firsts[0][:8], self.precisions[0], rng, law.magnitude)
            exact = not self.options.tolerance and law.uniforms(sample) is not None
        if exact:
            name = "the draws' numbers, made uniform and laid end to end"
            return view("", name, stats.uniform(), law.uniforms, checks=tuple(CHECKS), unit="value")  # type: ignore[arg-type]
        watched = sum(
            group.views.count for group in own if group.whole and group.views.columns is not None
        )
        if not self.in_order or watched >= law.dimension:
            return None
        name = f"the ranks of {'one number of each draw' if law.shape else 'the draws'}"
        return view(SUCCESSIVE, name, stats.uniform(), _ranks, checks=_OF_RANKS)

    @cached_property
    def _bare(self) -> Plan:
        """The plan without its groups, which is enough to pick the pilot that they need."""
        law = None if isinstance(self.law, Batch) else self.law
        by_rows = self.in_order and (bool(self.law.shape) or law is not None)
        return Plan(self.law.shape, [], law, self.precisions[0], range(0), by_rows, self.seeds)

    def with_pilot(self, plan: Plan, first: Draws) -> Plan:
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
            # A pool has no outlier that its own view does not show.
            checks = OF_COUNTS[:-1] + _OF_A_POOL * bool(raw and allowed_error.max() <= _SHARP)
            pool = replace(pool, checks=checks)
            groups.append(self._group(pool, parent=place, per_draw=group.views.count))
            groups += [self._group(views, parent=place) for views in others]
        return [*groups, self._group(stream)] if stream else groups

    def drawn_grids(self) -> Iterator[tuple[Views, int, Grid]]:
        """The confirmed laws of the draws' own numbers, each with the first view that has it."""
        for group in self.groups:
            for table in group.tables if group.own and group.views.columns is not None else ():
                for row, grid in table.grids.items():
                    yield group.views, int(table.members[row]), grid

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
                # A value has a border on either side, where the CDF may be off.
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
    """Uniforms in the order of one column, which is picked afresh for each block."""
    flat = rows.values.reshape(len(rows.values), -1)
    return ranked(flat[:, rows.rng.integers(flat.shape[1])], rows.rng)
