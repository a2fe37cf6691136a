"""Cells for two samples, cut from their pooled draws, that allow their last bits to differ."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..battery.tallies.tally import repeated
from ..core.arrays import Floats
from ..laws.cells.grid import Grid
from ..laws.cells.rounding import ULPS
from ..laws.labels import Codes
from ..laws.precision import Precision

CELLS = 1024
# So many of the most frequent values get a cell each, if they come this often. A value that only
# one sample has cannot fail a run in fewer.
_MOST_ATOMS, _FEWEST_COPIES = 64, 16
# A lattice is taken to reach this many times the size of its middle value at most.
_WIDEST_LATTICE = 64
# A value with this share of the draws would leave too many undecided within the reach of an edge.
_PILE = 1 / 16


def coarser(pooled: NDArray[Any], precisions: set[Precision]) -> Precision:
    """The rounding to see both samples through. `pooled` is finite and in order.

    Whole numbers, or a rounding that leaves under about 20 values, are a different law and no way
    of writing.
    """
    if pooled.dtype.kind != "f" or not pooled.size:
        return Precision()
    if len(precisions) == 1:
        return replace(next(iter(precisions)), decimals=None, digits=None)
    marks = pooled[(np.linspace(0.01, 0.99, 99) * pooled.size).astype(int)].astype(float)
    steps = {p: float(np.median(p.step(marks))) for p in sorted(precisions, key=repr)}
    fine = [p for p in steps if p.decimals != 0 and steps[p] <= (marks[-1] - marks[0]) / 20]
    rounding = max(fine, key=steps.__getitem__, default=Precision())
    kind = max(fine, key=lambda each: each.eps, default=Precision())
    return replace(kind, decimals=rounding.decimals, digits=rounding.digits, holds_floats=True)


@dataclass(frozen=True)
class Edges:
    """A value from `lower` to `upper` of an edge may belong on either side of it."""

    lower: NDArray[Any]
    upper: NDArray[Any]
    # The edges as the user would write them.
    shown: NDArray[Any]
    # The cells that hold one value.
    single: NDArray[np.bool_]
    # Values that are this near have been taken as one, if any were.
    joined: float


def _error_of_a_lattice(values: Floats, precision: Precision) -> float:
    """Values on a lattice are off by its last bit, even at 0: 3·0.1 − 0.3.

    One that lies far from the rest, such as a sentinel, is no part of it.
    """
    sizes = np.unique(np.abs(values))
    usual = _WIDEST_LATTICE * sizes[sizes.size // 2]
    errors = ULPS * precision.ulp(np.array([sizes[-1], usual]))
    return float(min(errors[0], max(errors[1], precision.eps**0.5)))


def pooled_edges(pooled: NDArray[Any], precision: Precision, error: float, cells: int) -> Edges:
    """Quantiles of draws that are finite and in order, halving into each tail.

    `error` is how far a value may be off, beyond what its precision explains.
    """
    tails = 2 ** np.arange(max(1, pooled.size // cells).bit_length())
    bulk = np.arange(cells) * pooled.size // cells
    values, copies = repeated(pooled)
    common = np.argsort(-copies, kind="stable")[:_MOST_ATOMS]
    atoms = values[common[copies[common] >= _FEWEST_COPIES]]
    marks = np.union1d(pooled[np.concatenate([bulk, tails - 1, pooled.size - tails])], atoms)
    is_float = pooled.dtype.kind == "f"
    if is_float and 10 * (pooled.size - (copies - 1).sum()) <= pooled.size:
        error += _error_of_a_lattice(pooled[bulk].astype(float), precision)
    if is_float and (largest := np.finfo(precision.dtype).max) < np.abs(marks).max():
        # One of the targets overflows where the other does not.
        marks = np.unique(np.clip(marks, -largest / 2, largest / 2))
    marks = marks.astype(float) if is_float else marks

    def radius(at: NDArray[Any]) -> NDArray[Any]:
        return ULPS * precision.ulp(at) + error if is_float else np.zeros_like(at)

    # The value before a heavy one is an edge too, so that the heavy one has a cell to itself.
    first = np.searchsorted(pooled, marks - 2 * radius(marks))
    heavy = np.searchsorted(pooled, marks + radius(marks), "right") - first > pooled.size / cells
    heavy |= np.isin(marks, atoms)
    alone = marks[heavy]
    marks = np.union1d(marks, pooled[np.maximum(first[heavy] - 1, 0)])
    piles = values[copies > _PILE * pooled.size].astype(marks.dtype)
    for pile in piles if is_float else ():
        clear = pile - 4 * radius(pile)
        marks = marks[(marks < clear) | (marks >= pile) | np.isin(marks, piles)]
        marks = np.union1d(marks, pooled[: np.searchsorted(pooled, clear)][-1:])
    near, single = radius(marks), np.isin(marks, alone)
    # Whether the error joins values that their precision alone would tell apart.
    lowest = pooled[np.searchsorted(pooled, alone - 2 * radius(alone))]
    joins = is_float and bool((alone - lowest > 2 * (radius(alone) - error)).any())
    single[1:] |= (np.diff(marks) == 1) & (not is_float)
    # An edge lies clear of its value, which may be an atom.
    edges = marks + 2 * near
    if precision.rounded:
        step = precision.step(marks)
        between = step > 8 * near
        near = np.where(between, near, near + step / 2)
        edges = np.where(between, precision.snap(marks), marks + 2 * near)
        marks = np.where(between, edges, marks)
        single = np.diff(edges, prepend=-np.inf) <= 1.01 * step
    kept = np.unique(edges, return_index=True)[1]
    lower, upper = (edges - near)[kept], (edges + near)[kept]
    # The reach of one edge may pass that of the next.
    lower, upper = np.minimum.accumulate(lower[::-1])[::-1], np.maximum.accumulate(upper)
    return Edges(lower, upper, marks[kept], np.append(single[kept], False), 4 * error * joins)


@dataclass(frozen=True, kw_only=True)
class PooledGrid(Grid):
    """Its CDF is that of the pooled draws, and its edges are values that were drawn."""

    single: NDArray[np.bool_]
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
