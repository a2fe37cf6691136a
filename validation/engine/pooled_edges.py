"""Edges for two samples, cut from their pooled draws, that allow their last bits to differ."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..battery.tallies.tally import repeated
from ..core.arrays import Draws, Floats, Mask
from ..laws.cells.rounding import ULPS
from ..laws.precision import Precision

# So many of the most frequent values get a cell each, if they come this often. A value that only
# one sample has cannot fail a run in fewer.
_MOST_ATOMS, _FEWEST_COPIES = 64, 16
# A lattice is taken to extend to this many times the size of its middle value at most.
_WIDEST_LATTICE = 64
# No edge comes near a value with this share of the draws, since all of them would be undecided.
_HEAVY_ATOM = 1 / 16
# A rounding that leaves fewer values than this is a different law, and no way of writing.
_FEWEST_ROUNDED = 20
# How far a value at each of some points may be off.
Radius = Callable[[Draws], Draws]


def coarser(pooled: Draws, precisions: set[Precision]) -> Precision:
    """The rounding to see both samples through. `pooled` is finite and in order."""
    if pooled.dtype.kind != "f" or not pooled.size:
        return Precision()
    if len(precisions) == 1:
        return replace(next(iter(precisions)), decimals=None, digits=None)
    percentiles = pooled[(np.linspace(0.01, 0.99, 99) * pooled.size).astype(int)].astype(float)
    steps = {p: float(np.median(p.step(percentiles))) for p in sorted(precisions, key=repr)}
    coarsest = (percentiles[-1] - percentiles[0]) / _FEWEST_ROUNDED
    # Whole numbers are a different law too.
    fine = [p for p in steps if p.decimals != 0 and steps[p] <= coarsest]
    rounding = max(fine, key=steps.__getitem__, default=Precision())
    kind = max(fine, key=lambda each: each.eps, default=Precision())
    return replace(kind, decimals=rounding.decimals, digits=rounding.digits, holds_floats=True)


@dataclass(frozen=True)
class Edges:
    """A value from `lower` to `upper` of an edge may belong on either side of it."""

    lower: Draws
    upper: Draws
    # The edges as the user would write them.
    shown: Draws
    # The cells that hold one value.
    single: Mask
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


def _isolating(
    pooled: Draws, marks: Draws, atoms: Draws, cells: int, radius: Radius
) -> tuple[Draws, Draws]:
    """The marks with the value before each heavy one, to give it a cell; and the heavy ones."""
    first = np.searchsorted(pooled, marks - 2 * radius(marks))
    heavy = np.searchsorted(pooled, marks + radius(marks), "right") - first > pooled.size / cells
    heavy |= np.isin(marks, atoms)
    return np.union1d(marks, pooled[np.maximum(first[heavy] - 1, 0)]), marks[heavy]


def _clear_of(atoms: Floats, pooled: Draws, marks: Floats, radius: Radius) -> Floats:
    """Marks just below an atom give way to one whose edge, three radii wide, stops short of it."""
    for atom in atoms:
        clear = atom - 4 * radius(atom)
        marks = marks[(marks < clear) | (marks >= atom) | np.isin(marks, atoms)]
        marks = np.union1d(marks, pooled[: np.searchsorted(pooled, clear)][-1:])
    return marks


def _edges_at(marks: Draws, radii: Draws, single: Mask, precision: Precision) -> Edges:
    # An edge lies clear of its value, which may be an atom.
    edges = marks + 2 * radii
    if precision.rounded:
        # Where there is room, it lies halfway between two rounded values instead.
        step = precision.step(marks)
        between = step > 8 * radii
        radii = np.where(between, radii, radii + step / 2)
        edges = np.where(between, precision.snap(marks), marks + 2 * radii)
        marks = np.where(between, edges, marks)
        single = np.diff(edges, prepend=-np.inf) <= 1.01 * step
    kept = np.unique(edges, return_index=True)[1]
    lower, upper = (edges - radii)[kept], (edges + radii)[kept]
    # The radius of one edge may pass that of the next.
    lower, upper = np.minimum.accumulate(lower[::-1])[::-1], np.maximum.accumulate(upper)
    return Edges(lower, upper, marks[kept], np.append(single[kept], False), 0.0)


def pooled_edges(pooled: Draws, precision: Precision, error: float, cells: int) -> Edges:
    """At quantiles of draws that are finite and in order, halving into each tail, and at atoms.

    `error` is how far a value may be off, beyond what its precision explains.
    """
    tails = 2 ** np.arange(max(1, pooled.size // cells).bit_length())
    bulk = np.arange(cells) * pooled.size // cells
    values, copies = repeated(pooled)
    common = np.argsort(-copies, kind="stable")[:_MOST_ATOMS]
    atoms = values[common[copies[common] >= _FEWEST_COPIES]]
    marks = np.union1d(pooled[np.concatenate([bulk, tails - 1, pooled.size - tails])], atoms)
    if pooled.dtype.kind != "f":
        marks, alone = _isolating(pooled, marks, atoms, cells, np.zeros_like)
        single = np.isin(marks, alone) | np.append(False, np.diff(marks) == 1)
        return _edges_at(marks, np.zeros_like(marks), single, precision)
    # Floats that come ten times each on average are taken to lie on a lattice.
    if 10 * (pooled.size - (copies - 1).sum()) <= pooled.size:
        error += _error_of_a_lattice(pooled[bulk].astype(float), precision)
    if (largest := np.finfo(precision.dtype).max) < np.abs(marks).max():
        # One of the targets overflows where the other does not.
        marks = np.unique(np.clip(marks, -largest / 2, largest / 2))

    def radius(at: Floats) -> Floats:
        return ULPS * precision.ulp(at) + error

    marks, alone = _isolating(pooled, marks.astype(float), atoms, cells, radius)
    heavy = values[copies > _HEAVY_ATOM * pooled.size].astype(float)
    marks = _clear_of(heavy, pooled, marks, radius)
    # Whether the error joins values that their precision alone would tell apart.
    lowest = pooled[np.searchsorted(pooled, alone - 2 * radius(alone))]
    joins = bool((alone - lowest > 2 * (radius(alone) - error)).any())
    edges = _edges_at(marks, radius(marks), np.isin(marks, alone), precision)
    return replace(edges, joined=4 * error * joins)
