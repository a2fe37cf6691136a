"""The cells that views are counted in: those of one grid, or a row for each of many laws."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Draws, Floats, Mask
from ..law import Law
from .axis import padded
from .grid import Grid, classes_of
from .memo import memoised
from .rounding import ULPS

# Edges lie whole decimal steps apart, so a cell of up to this many is one step plus float error.
ONE_STEP = 1.01


@dataclass(frozen=True)
class Cuts:
    """Rising edges, in one row for all views or in a row for each. Edges may repeat.

    Cell c holds the values above edge c − 1 and up to edge c. A cut lies on each side of a cell.
    """

    # Gives a draw its place among the edges. It holds none of the user's code.
    axis: Law
    edges: Draws
    # At each cut: the law's CDF, how far it may be off in a sound sampler, and the part of that
    # which is due to rounding and to errors in the law.
    below: Floats
    allowed_error: Floats
    numerical_error: Floats
    # For each cell: its probability, or 0 if it holds a single value, which is how much of an error
    # in the CDF can go unseen within it; a bound on the probability of any one value; and whether
    # draws underflow or overflow into it.
    hidden: Floats
    atoms: Floats
    piled: Mask
    # The least and the greatest possible draw, in a row each.
    limits: Draws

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
def _single_values(grid: Grid) -> Mask:
    """The cells that hold one value: an integer, a rounded decimal, or an atom of the law."""
    if grid.law.discrete:
        return np.asarray(grid.widths <= 1)
    single, lower, upper = np.zeros(grid.widths.size, bool), grid.bounds[:-1], grid.bounds[1:]
    with np.errstate(all="ignore"):
        if grid.precision.rounded:
            single |= grid.widths <= ONE_STEP * grid.precision.step(lower / 2 + upper / 2)
        if grid.jumps.places.size:
            size = np.maximum(np.abs(lower), np.abs(upper))
            # The edges were moved off an atom by this distance each, so its cell is two wide.
            clearance = np.maximum(grid.jumps.margin, 3 * ULPS * grid.precision.ulp(size))
            # The margin follows the law's spread, which a heavy tail makes vast. So the cell must
            # also be narrow beside its own values, or else have no atom but one at 0. Looser ratios
            # than 16 and 100 would take more cells that hold several atoms for one value.
            alone, zero = grid.widths <= size / 16, np.searchsorted(grid.edges, 0)
            atoms = grid.jumps.places
            atoms = atoms[(atoms > lower[zero]) & (atoms < upper[zero])]
            alone[zero] |= bool((np.abs(atoms) <= grid.widths[zero] / 100).all())
            single |= grid.jumps.near(lower, upper) & (grid.widths <= 3 * clearance) & alone
    return np.asarray(single & np.isfinite(grid.widths))


def _rounded_together(grid: Grid) -> Mask:
    """The heavy cells where draws underflow, overflow, or round to an end of the support.

    Such a cell has the probability of two usual ones, known to 1%. Either it starts within 2**10 of
    the largest float, or it spans under a thousandth of the law and one value has a tenth of it.
    """
    piled = np.zeros(grid.masses.size, bool)
    trusted = grid.law_error < grid.masses / 100
    heavy = np.flatnonzero((grid.masses > 2 / grid.fineness) & trusted & ~_single_values(grid))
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
        hidden=np.where(_single_values(grid), 0, grid.masses)[None],
        atoms=grid.atoms[None],
        piled=_rounded_together(grid)[None],
        limits=np.array(grid.limits, grid.edges.dtype)[:, None],
    )
