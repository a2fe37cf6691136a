"""A law cut into cells, each with its probability and a bound on the error in that."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Draws, Floats, Indices
from ..labels import LabelLaw
from ..law import INT64_MAX, INT64_MIN, LatticeLaw, Law, TableLaw
from ..precision import Precision
from .axis import CdfTable, padded
from .edges import find_edges
from .jumps import NO_JUMPS, Jumps, clear_of_jumps
from .law_errors import law_error_of
from .rounding import ULPS, lost_integers, numerical_error_at, sharp_edges, support_limits, ulp_at

# The bulk is cut into this many cells, each of which can hide a CDF error of its own probability.
CELLS = 2**12
# A discrete law gets this many, so that each value has a cell, if its bulk has no more values.
DISCRETE_CELLS = 2**17
# Dependence is judged on draws sorted into this many classes by rank.
CLASSES = 64
# Frameworks make such a uniform by filling 7 bits of mantissa. As for float32, one is left spare.
_BFLOAT16_UNIFORM_BITS = 6
# A cell of probability m is confirmed to this times √m, which is a standard error of 1e14 draws, or
# of 1e9 for the second. That is for fewer cells than CELLS, which are cut only for few draws.
_FINEST, _FINEST_OF_FEW = 1e-7, 3e-5


def classes_of(before: Floats, masses: Floats) -> NDArray[np.uint8]:
    """The class of each cell, by the rank of its middle. `before` is the CDF where it starts."""
    return np.asarray(np.minimum((before + masses / 2) * CLASSES, CLASSES - 1), np.uint8)


@dataclass(frozen=True)
class Grid:
    """Cell c holds the draws above edge c − 1 and up to edge c; the outer two are open.

    The null hypothesis is that the draws are independent, with a CDF that lies within
    `allowed_error` of `below` at every edge.
    """

    law: Law
    precision: Precision
    bits: int
    # The number of equal cells that the bulk was cut for.
    fineness: int
    edges: Draws
    below: Floats
    above: Floats
    # The share of `allowed_error` that is due to rounding in the draws, and to errors in the CDF.
    numerical_error: Floats
    # For each cell, how far the CDF may be off inside it where it could not be confirmed.
    law_error: Floats
    jumps: Jumps = NO_JUMPS
    # How far the user allows the CDF to be off.
    tolerance: float = 0.0
    # Whether the user asked for these `bits`.
    bits_demanded: bool = False

    @property
    def source_step(self) -> float:
        """The probability of one value of the coarsest uniform source that is allowed."""
        return 2.0**-self.bits

    @cached_property
    def allowed_error(self) -> Floats:
        return self.numerical_error + self.source_step + self.tolerance

    @cached_property
    def masses(self) -> Floats:
        return self.between(np.arange(self.edges.size + 2))[0]

    @cached_property
    def at_cuts(self) -> tuple[Floats, Floats, Floats]:
        """`below`, `above` and `allowed_error`, with the two ends of the law."""
        return padded(self.below, 0, 1), padded(self.above, 1, 0), padded(self.allowed_error, 0, 0)

    def between(self, cuts: Draws) -> tuple[Floats, Floats]:
        """The probability and allowed error of the cells from `cuts[i]` up to `cuts[i + 1]`."""
        below, above, allowed_error = (column[cuts] for column in self.at_cuts)
        masses = np.where(below[1:] > 0.5, -np.diff(above), np.diff(below))
        return np.maximum(masses, 0), allowed_error[1:] + allowed_error[:-1]

    def cuts(self, groups: int, least: float = 0.0) -> Indices:
        """Cuts into at most `groups` near-equal runs of cells, none with less mass than `least`."""
        total = self.at_cuts[0]
        levels = np.arange(1, groups) / groups
        after = np.searchsorted(total, levels)
        nearest = after - (levels - total[after - 1] < total[after] - levels)
        reached = total[nearest]
        fresh = (reached > padded(reached, 0, 1)[:-2]) & (reached > least) & (1 - reached > least)
        cuts, reached = nearest[fresh], reached[fresh]
        if (reached[1:] - reached[:-1] <= least).any():
            following = np.searchsorted(reached, reached + least, "right").tolist()
            chosen = [0]
            while following[chosen[-1]] < cuts.size:
                chosen.append(following[chosen[-1]])
            cuts = cuts[chosen]
        return padded(cuts, 0, self.edges.size + 1)

    @cached_property
    def classes(self) -> NDArray[np.uint8]:
        """The class of each cell."""
        return classes_of(np.append(0, self.below), self.masses)

    @cached_property
    def bounds(self) -> Draws:
        """The edges with the ends of the support, which is entered just above the first."""
        first = max(self.law.low - 1, INT64_MIN) if self.law.discrete else self.law.low
        ends = np.array([first, self.law.high], self.edges.dtype)
        return np.concatenate([ends[:1], self.edges, ends[1:]])

    @cached_property
    def widths(self) -> Floats:
        if self.law.discrete:
            return np.maximum(np.diff(self.bounds.view(np.uint64)), 1).astype(float)
        with np.errstate(over="ignore"):
            return np.diff(self.bounds)

    @cached_property
    def quartiles(self) -> Draws:
        """The edges nearest above the lower and the upper quartile."""
        if not self.edges.size:
            return np.zeros(2, self.edges.dtype)
        return np.asarray(self.edges[np.searchsorted(self.below[:-1], [0.25, 0.75])])

    @property
    def spread(self) -> float:
        """The distance between the quartiles on the law's axis, or 1 if they coincide."""
        return float(self.quartiles[1]) - float(self.quartiles[0]) or 1.0

    @cached_property
    def atoms(self) -> Floats:
        """For each cell, a bound on the probability of any one value that a draw can take."""
        errors = padded(self.numerical_error, 0, 0)
        whole, size = self.masses + errors[:-1] + errors[1:], np.abs(self.bounds * 1.0)
        size = np.maximum(size[1:], size[:-1])
        with np.errstate(all="ignore"):
            spacing = 2 * ULPS * ulp_at(self.law, self.precision, size)
            spacing = spacing + (1 if self.law.discrete else self.precision.step(size))
            density = self.masses / self.widths
            if not self.flat:
                # A smooth density stays below 1.5 times its greatest mean over three cells.
                around = padded(density, 0, 0)
                density = 1.5 * np.maximum(density, np.maximum(around[2:], around[:-2]))
            # A cell that is three times as heavy as was asked for could not be cut.
            smooth = (self.masses < 3 / self.fineness) & np.isfinite(self.widths) | self.flat
            smooth &= ~self.jumps.near(self.bounds[:-1], self.bounds[1:]) & (self.law_error == 0)
            smooth &= not self.jumps.granular
            return np.where(smooth, np.fmin(density * spacing, whole), whole)

    @cached_property
    def flat(self) -> bool:
        """Whether the law is uniform, on an interval or on a range of integers."""
        law = self.law
        if law.discrete:
            return isinstance(law, LatticeLaw) and law.flat
        width = law.high - law.low
        if not self.edges.size or not math.isfinite(width):
            return False
        # The tolerance is for rounding in the CDF and in this division.
        return bool((np.abs((self.edges - law.low) / width - self.below) < 1e-12).all())

    def rounds_from(self, draws: Draws) -> tuple[Draws, Draws]:
        """Each draw stands for the values above the first of these and up to the second."""
        x = np.asarray(draws, float)
        radius = ULPS * ulp_at(self.law, self.precision, x) + self.precision.step(x) / 2
        if self.law.discrete:
            whole = radius.astype(np.int64)
            lower = np.maximum(draws, INT64_MIN + whole + 1) - whole - 1
            return lower, np.minimum(draws, INT64_MAX - whole) + whole
        margin = self.jumps.margin
        radius = radius + margin * self.jumps.near(x - margin, x + margin)
        return x - radius, x + radius

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The least and the greatest draw that can stand for a value in the support."""
        ends = np.array([self.law.low, self.law.high], float)
        if self.law.discrete:
            under, over = map(int, 2 * ULPS * lost_integers(self.law, self.precision, ends))
            return max(self.law.low - under, INT64_MIN), min(self.law.high + over, INT64_MAX)
        size = np.abs(ends[np.isfinite(ends)]).max(initial=0)
        room = 2 * ULPS * ulp_at(self.law, self.precision, np.asarray(size))
        outer = self.edges[[0, -1]] if self.edges.size else np.array([-np.inf, np.inf])
        with np.errstate(invalid="ignore"):
            room = room + self.precision.step(ends) / 2
        low, high = support_limits(ends[:, None], outer[:, None], room[:, None], self.precision)
        return low[0], high[0]

    def mass_at(self, points: Draws) -> Floats:
        """The most probability that the values which round to each of these draws can have."""
        mass = np.maximum(np.nan_to_num(self.law.mass(*self.rounds_from(points)), nan=1.0), 0)
        law_error = 2 * self.law_error[np.searchsorted(self.edges, points)]
        return np.asarray(mass + law_error + self.law.cdf_error + self.law.sf_error)

    def _show_cut(self, cut: int, apart: float = math.inf) -> str:
        """The edge before a cell, in few digits.

        They still tell it from its neighbours, from the ends, and from a point `apart` from it.
        """
        edge, law = self.bounds[cut], self.law
        # The last digit shown is worth a hundredth to a tenth of `scale`. The factors trade short
        # numbers against exact ones, and affect only the wording.
        near = 10 * float(self.widths[max(cut - 1, 0) : cut + 1].min())
        to_an_end = min(abs(float(edge) - law.low), abs(law.high - float(edge)))
        usual = max(self.spread / 10, abs(float(edge) - float(self.quartiles[0])) / 100)
        scale = min(near, usual, to_an_end / 3 or near, apart / 3 or near)
        if not law.discrete and 1e-300 < scale < math.inf:
            edge = round(float(edge), 1 - math.floor(math.log10(scale))) + 0.0
            edge = 0.0 if abs(edge) < min(scale, apart / 100) / 5 else edge
        return law.show(edge, scale)

    @property
    def of_labels(self) -> bool:
        return isinstance(self.law, LabelLaw)

    def label(self, cell: int) -> str | None:
        """The label of a cell that has only one."""
        return self.law.show(self.bounds[cell + 1], 1) if self.widths[cell] == 1 else None

    def place(self, first: int, stop: int) -> str:
        """Where cells `first` up to `stop` lie, in the user's units."""
        law, lower, upper = self.law, self.bounds[first], self.bounds[stop]
        if law.discrete and (int(upper) - int(lower) == 1 or upper == law.low):
            return f"equal to {law.show(upper, 1)}"
        if law.discrete and (words := law.stretch(int(lower) + 1, int(upper))):
            return words
        if first == 0:
            # Draws on the very end of the support are not below it.
            on_end = law.discrete or 0 <= float(upper) - law.low <= 1e-9 * abs(law.low) < math.inf
            return f"{'at or ' if on_end else ''}below {self._show_cut(stop)}"
        if stop > self.edges.size:
            return f"above {self._show_cut(first)}"
        if law.discrete:
            return f"from {law.show(lower + 1, 1)} to {law.show(upper, 1)}"
        apart = float(upper) - float(lower)
        return f"between {self._show_cut(first, apart)} and {self._show_cut(stop, apart)}"


def build_grid(
    law: Law,
    precision: Precision,
    bits: int | None,
    cells: int = CELLS,
    most: int = DISCRETE_CELLS,
    edges: Draws | None = None,
) -> Grid:
    """Cut the law into about `cells` cells, for draws of this precision.

    A discrete law gets up to `most`. With `edges`, it is cut at those, where draws were counted.
    """
    table, violations = find_edges(law, precision, cells)
    if edges is not None:
        # The outermost edge, or pair of integers, may lie far beyond the next. So the search's own
        # edges are kept in the tails.
        first, last = edges[:3][-1], edges[-3:][0]
        outer = table.points[(table.points < first) | (table.points > last)]
        table = CdfTable.of(law, np.union1d(edges[(edges >= law.low) & (edges < law.high)], outer))
        table = table[~np.isnan(table.below)].monotone()
    elif law.discrete and cells < most and table.points.size:
        # A discrete law is cut finely if that gives most of its likely values a cell each.
        lower, upper = table.quantiles([0.05, 0.95]).tolist()
        if upper - lower < most * (2 if isinstance(law, TableLaw) else 1):
            cells = most
            if ((np.diff(table.points) > 1) & (table.rises > 1 / cells)).any():
                table, violations = find_edges(law, precision, cells)
    jumps, numerical_error, law_error = NO_JUMPS, table.below, np.zeros(1)
    if table.points.size:
        table, jumps = clear_of_jumps(law, table, ULPS * ulp_at(law, precision, table.points * 1.0))
        numerical_error = numerical_error_at(law, precision, table)
        sharp = sharp_edges(law, precision, table, numerical_error, 1 / CELLS)
        if edges is not None:
            sharp |= (table.points >= first) & (table.points <= last) | np.isin(table.points, edges)
        numerical_error += np.where(table.below > 0.5, law.sf_error, law.cdf_error)
        table, numerical_error = table[sharp], numerical_error[sharp]
    if table.points.size:
        finest = _FINEST if cells >= CELLS else _FINEST_OF_FEW
        at_edges, law_error = law_error_of(law, table, numerical_error, violations, jumps, finest)
        numerical_error = numerical_error + at_edges
    demanded = bits is not None
    if bits is None:
        bits = Precision().default_bits if law.discrete else precision.default_bits
        if isinstance(law, LatticeLaw) and law.flat:
            # A source with fewer bits than the range has can never give most of its values. Two
            # more hold `source_step` to a quarter of a value's probability, up to a double's 52.
            bits = max(bits, min(52, int(law.high - law.low).bit_length() + 2))
    cut = table.points, table.below, table.above, numerical_error, law_error
    grid = Grid(law, precision, bits, cells, *cut, jumps, bits_demanded=demanded)
    if precision.bfloat16 and not demanded and not law.discrete and grid.flat:
        return replace(grid, bits=_BFLOAT16_UNIFORM_BITS)
    return grid
