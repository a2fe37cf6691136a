"""Tables of counts whose null is a second sample. Their cells are cut from both samples alike."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..battery.evidence import Counts, Evidence
from ..battery.tallies.binning import Cells
from ..battery.two_sample import TwoSamples, midway
from ..core.arrays import Draws, Floats, Mask
from ..laws.cells.axis import padded
from ..laws.cells.cuts import Cuts
from ..laws.cells.grid import Grid
from ..laws.joint.views import Rows, Views
from ..laws.labels import Codes
from ..laws.law import INT64_MAX, INT64_MIN, LatticeLaw, Law
from ..laws.precision import Precision
from ..readers.reading import joined
from .first_shards import FirstShards
from .pooled_edges import Edges, coarser, pooled_edges
from .tables import CountTable

# Each cell hides 1/1024 of the pooled draws, which is small beside the gap that 2**20 can show.
_CELLS = 1024
# The cells of a computed view are cut from about this many draws of each sample: 32 a cell.
_ROWS_TO_CUT = 2**14


@dataclass(frozen=True, kw_only=True)
class PooledGrid(Grid):
    """Its CDF is that of the pooled draws, and its edges are values that were drawn."""

    single: Mask
    # Set if the values stand for labels.
    labels: Codes | None

    @property
    def of_labels(self) -> bool:
        return self.labels is not None

    def label(self, cell: int) -> str | None:
        return self._spelled(cell) if self.single[cell] else None

    def _spelled(self, edge: int) -> str:
        value = self.edges[edge].item()
        if self.labels:
            return self.labels.spell(int(value))
        if self.law.discrete:
            return self.law.show(value, 1)
        if self.precision.rounded or self.single[edge]:
            return f"{value:.10g}"
        around = np.diff(self.edges[max(edge - 1, 0) : edge + 2])
        return self.law.show(value, float(around.min(initial=abs(value) or 1)))

    def place(self, first: int, stop: int) -> str:
        if stop == first + 1 and self.single[first] and not self.precision.rounded:
            return f"equal to {self._spelled(first)}"
        if self.labels:
            return f"in a group of labels that has {self._spelled(min(first, self.edges.size - 1))}"
        lower = f"above {self._spelled(first - 1)}" if first else ""
        upper = f"up to {self._spelled(stop - 1)}" if stop <= self.edges.size else ""
        return " and ".join(filter(None, (lower, upper)))


@dataclass(frozen=True)
class Pooled(CountTable):
    """One view of two samples. Its draws are counted at the lower and upper end of each edge."""

    edges: Edges
    precision: Precision
    fineness: int
    labels: Codes | None

    @property
    def written(self) -> Sequence[Precision]:
        return [self.precision]

    def _sides(self, tallies: Sequence[Cells]) -> tuple[Counts, Counts, Floats]:
        """The counts of both, and their pooled CDF."""
        at = self.cuts.edges[0], self.edges.lower, self.edges.upper
        own, other = (Counts.of(cells)[0].at(*at) for cells in tallies)
        return own, other, (midway(own) + midway(other)) / (own.n + other.n)

    def counted(self, tallies: Sequence[Cells]) -> tuple[Counts, Cuts]:
        own, other, pooled = self._sides(tallies)
        # Either sample may have all of a cell's pooled draws, and the next run cuts other cells.
        hidden = np.diff(pooled) * (own.n + other.n) / min(own.n, other.n)
        hidden = np.minimum(hidden, np.diff(midway(own) / own.n + midway(other) / other.n))
        numerical_error = own.undecided / own.n + 2 * other.undecided / other.n
        cuts = _plain_cuts(
            self.cuts.axis, self.edges.shown, pooled, numerical_error, hidden * ~self.edges.single
        )
        return Counts(own.fewest[None], own.most[None]), cuts

    def evidence(self, row: int, tallies: Sequence[Cells]) -> Evidence:
        own, other, pooled = self._sides(tallies)
        below, none = pooled[1:-1], np.zeros(pooled.size - 1)
        cut = self.edges.shown, below, 1 - below, none[1:], none
        # No source is assumed, so no allowance is made for its bits.
        grid = PooledGrid(
            self.cuts.axis,
            self.precision,
            64,
            self.fineness,
            *cut,
            single=self.edges.single,
            labels=self.labels,
        )
        return TwoSamples(grid, own, np.full(2, np.nan), in_order=False, reference=other)

    def critical_gap(self, tallies: Sequence[Cells], threshold: float) -> float:
        return self.evidence(0, tallies).critical_gap(threshold)


def _plain_cuts(
    axis: Law, edges: Draws, below: Floats, numerical_error: Floats, hidden: Floats
) -> Cuts:
    """With no law behind them, and so no draw that is impossible."""
    return Cuts(
        axis=axis,
        edges=edges[None],
        below=below[None],
        allowed_error=np.zeros((1, below.size)),
        numerical_error=numerical_error[None],
        hidden=hidden[None],
        atoms=np.diff(below)[None],
        piled=np.zeros((1, hidden.size), bool),
        limits=np.array([[axis.low], [axis.high]]),
    )


def _axis(values: Draws) -> Law:
    """Floats, which take any later draw, unless they would lose digits of these sorted values."""
    if values.dtype.kind == "f" or max(-int(values[0]), int(values[-1])) < 2**52:
        return Law(name="", cdf=abs, sf=abs, low=-np.inf, high=np.inf)
    offset = 2**63 if int(values[-1]) > INT64_MAX else 0
    return LatticeLaw(name="", cdf=abs, sf=abs, low=INT64_MIN, high=INT64_MAX, offset=offset)


def _early_values(run: FirstShards, views: Views, sample: int) -> Draws:
    """A column for each view."""
    if not callable(views.read):
        return run.numbers(views.read, sample)
    step = 1 + max(map(len, run.firsts)) // _ROWS_TO_CUT
    draws = run.firsts[sample][::step].reshape(-1, *run.law.shape)
    with np.errstate(all="ignore"):
        values = views.read(Rows(draws, Precision(), np.random.default_rng(0)))
    return np.asarray(values).reshape(-1, views.count)


def pooled_tables(run: FirstShards, views: Views) -> list[CountTable]:
    """One for each view."""
    sides, tables = [_early_values(run, views, sample) for sample in (0, 1)], list[CountTable]()
    # A vector has many views, so its cells are kept to one for every 64 draws.
    cells = min(_CELLS, max(16, sum(map(len, run.firsts)) // 64)) if run.law.shape else _CELLS
    for j, error in enumerate(np.broadcast_to(views.error, views.count).tolist()):
        values = joined([side[:, j] for side in sides])
        values = np.sort(values[np.isfinite(values)])
        values, precision = values if values.size else np.zeros(1), Precision()
        if views.columns is not None and not views.labels:
            written = {each.column(int(views.columns[j])) for each in run.precisions}
            precision = coarser(values, written)
        axis = _axis(values)
        values = axis.encode(values)[0] if axis.discrete or values.dtype.kind == "f" else values
        edges = pooled_edges(values, precision, error, cells)
        points = np.union1d(edges.lower, edges.upper).astype(np.int64 if axis.discrete else float)
        below = padded(np.searchsorted(values, points, "right") / values.size, 0, 1)
        cuts = _plain_cuts(axis, points, below, 0 * below, np.diff(below))
        tables.append(Pooled(np.array([j]), cuts, edges, precision, cells, views.labels))
    return tables
