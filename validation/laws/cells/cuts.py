"""The cells that views are counted in: those of one grid, or a row for each of many laws."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ..law import Law
from .axis import padded
from .grid import Grid, classes_of
from .memo import memoised


@dataclass(frozen=True)
class Cuts:
    """Rising edges, in one row for all views or in a row for each. Edges may repeat.

    Cell c holds the values above edge c − 1 and up to edge c. A cut lies on each side of a cell.
    """

    # Gives a draw its place among the edges. It holds none of the user's code.
    axis: Law
    edges: NDArray[Any]
    # At each cut: the law's CDF, how far it may be off in a sound sampler, and the part of that
    # which is due to rounding and to errors in the law.
    below: Floats
    allowed_error: Floats
    numerical_error: Floats
    # For each cell: its probability unless it holds a single value, so that the CDF is not watched
    # within it; a bound on that of any one value; and whether draws underflow or overflow into it.
    hidden: Floats
    atoms: Floats
    piled: NDArray[np.bool_]
    # The least and the greatest possible draw, in a row each.
    limits: NDArray[Any]

    @cached_property
    def masses(self) -> Floats:
        return np.diff(self.below)

    @cached_property
    def classes(self) -> NDArray[np.uint8]:
        return classes_of(self.below[:, :-1], self.masses)

    def without_far_tails(self, deepest: float) -> "Cuts":
        """With one cell for all that lies in a tail of less than this probability."""
        below = self.below[0, 1:-1]
        first, last = np.searchsorted(below, [deepest, 1 - deepest]).tolist()
        kept = np.arange(max(first - 1, 0), min(last + 1, below.size))
        cuts = padded(kept + 1, 0, below.size + 1)
        return replace(
            self,
            edges=self.edges[:, kept],
            below=self.below[:, cuts],
            allowed_error=self.allowed_error[:, cuts],
            numerical_error=self.numerical_error[:, cuts],
            hidden=np.add.reduceat(self.hidden, cuts[:-1], 1),
            atoms=np.maximum.reduceat(self.atoms, cuts[:-1], 1),
            piled=np.logical_or.reduceat(self.piled, cuts[:-1], 1),
        )


@memoised
def single_values(grid: Grid) -> NDArray[np.bool_]:
    """The cells that hold one value: an integer, a rounded decimal, or an atom of the law."""
    if grid.law.discrete:
        return np.asarray(grid.widths <= 1)
    single, lower, upper = np.zeros(grid.widths.size, bool), grid.bounds[:-1], grid.bounds[1:]
    with np.errstate(all="ignore"):
        if grid.precision.rounded:
            single |= grid.widths <= 1.01 * grid.precision.step(lower / 2 + upper / 2)
        if grid.jumps.places.size:
            size = np.maximum(np.abs(lower), np.abs(upper))
            around = 3 * np.maximum(grid.jumps.margin, 6 * grid.precision.ulp(size))
            # The margin around an atom follows the law's spread, which a heavy tail makes vast.
            alone, zero = grid.widths <= size / 16, np.searchsorted(grid.edges, 0)
            atoms = grid.jumps.places
            atoms = atoms[(atoms > lower[zero]) & (atoms < upper[zero])]
            alone[zero] |= bool((np.abs(atoms) <= grid.widths[zero] / 100).all())
            single |= grid.jumps.near(lower, upper) & (grid.widths <= around) & alone
    return np.asarray(single & np.isfinite(grid.widths))


def _piles(grid: Grid) -> NDArray[np.bool_]:
    """The heavy cells where draws underflow, overflow, or round to an end of the support."""
    piled = np.zeros(grid.masses.size, bool)
    trusted = grid.law_error < grid.masses / 100
    heavy = np.flatnonzero((grid.masses > 2 / grid.fineness) & trusted & ~single_values(grid))
    for cell in heavy.tolist() if grid.edges.size and not grid.law.discrete else ():
        lower, upper = grid.bounds[cell : cell + 2].tolist()
        points = [x for x in (grid.law.low, 0.0, grid.law.high) if lower <= x <= upper]
        if math.isinf(upper) or math.isinf(lower):
            piled[cell] = max(lower, -upper) > float(np.finfo(grid.precision.dtype).max) / 2**10
        elif points:
            size = min(float(grid.edges[-1]) - float(grid.edges[0]), max(map(abs, points)) or 1)
            most = grid.mass_at(np.array(points)).max()
            piled[cell] = upper - lower <= size / 1e3 and most >= grid.masses[cell] / 10
    return piled


@memoised
def cuts_of(grid: Grid) -> Cuts:
    return Cuts(
        axis=grid.law.bare(),
        edges=grid.edges[None],
        below=padded(grid.below, 0, 1)[None],
        allowed_error=padded(grid.allowed_error, 0, 0)[None],
        numerical_error=padded(grid.numerical_error, 0, 0)[None],
        hidden=np.where(single_values(grid), 0, grid.masses)[None],
        atoms=grid.atoms[None],
        piled=_piles(grid)[None],
        limits=np.array(grid.limits, grid.edges.dtype)[:, None],
    )
