"""A law cut into cells, each with its probability and the doubt that rounding leaves in it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.nulls import Floats
from .edges import Table, find_edges, padded
from .jumps import NO_JUMPS, Jumps, clear_of_jumps
from .law import LatticeLaw, Law, TableLaw
from .precision import Precision

CELLS = 2**12
# A discrete law gets this many, so that each value has a cell, if its bulk has no more values.
_DISCRETE_CELLS = 2**17
# Dependence is judged on draws sorted into this many classes by rank.
CLASSES = 64
# A float that was computed, not just rounded, may be off by this many units in the last place.
_ULPS = 2
# Frameworks make such a uniform by filling the 7 bits of the mantissa.
_BFLOAT16_UNIFORM_BITS = 6


@dataclass(frozen=True)
class Grid:
    """Cell c holds the draws above edge c − 1 and up to edge c; the outer two are open.

    The null hypothesis is that the draws are independent, with a CDF that lies within `slack` of
    `below` at every edge.
    """

    law: Law
    precision: Precision
    bits: int
    # The number of equal cells that the bulk was cut for.
    fineness: int
    edges: NDArray[Any]
    below: Floats
    above: Floats
    # The share of `slack` that is due to rounding in the draws and in the CDF.
    blur: Floats
    jumps: Jumps = NO_JUMPS
    # How far the user allows the CDF to be off.
    tolerance: float = 0.0
    # Whether the user asked for these `bits`.
    bits_demanded: bool = False

    @property
    def grain(self) -> float:
        """The probability of one value of the coarsest uniform source that is allowed."""
        return 2.0**-self.bits

    @cached_property
    def slack(self) -> Floats:
        return self.blur + self.grain + self.tolerance

    @cached_property
    def masses(self) -> Floats:
        return self.between(np.arange(self.edges.size + 2))[0]

    @cached_property
    def _at_cuts(self) -> tuple[Floats, Floats, Floats]:
        """`below`, `above` and `slack`, with the two ends of the law."""
        return padded(self.below, 0, 1), padded(self.above, 1, 0), padded(self.slack, 0, 0)

    def between(self, cuts: NDArray[Any]) -> tuple[Floats, Floats]:
        """The probability and slack of each run of cells from `cuts[i]` up to `cuts[i + 1]`."""
        below, above, slack = (column[cuts] for column in self._at_cuts)
        masses = np.where(below[1:] > 0.5, -np.diff(above), np.diff(below))
        return np.maximum(masses, 0), slack[1:] + slack[:-1]

    def cuts(self, groups: int, least: float = 0.0) -> NDArray[Any]:
        """Cuts into at most `groups` near-equal runs of cells, none with less mass than `least`."""
        total = self._at_cuts[0]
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
        middle = np.append(0, self.below) + self.masses / 2
        return np.asarray(np.minimum(middle * CLASSES, CLASSES - 1), np.uint8)

    @cached_property
    def bounds(self) -> NDArray[Any]:
        """The edges with the ends of the support, which is entered just above the first."""
        first = max(self.law.low - 1, -(2**63)) if self.law.discrete else self.law.low
        ends = np.array([first, self.law.high], self.edges.dtype)
        return np.concatenate([ends[:1], self.edges, ends[1:]])

    @cached_property
    def widths(self) -> Floats:
        if self.law.discrete:
            return np.maximum(np.diff(self.bounds.view(np.uint64)), 1).astype(float)
        with np.errstate(over="ignore"):
            return np.diff(self.bounds)

    @cached_property
    def quartiles(self) -> NDArray[Any]:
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
        whole = self.masses + np.append(0, self.blur) + np.append(self.blur, 0)
        reach = np.maximum(np.abs(self.bounds[1:] * 1.0), np.abs(self.bounds[:-1] * 1.0))
        with np.errstate(all="ignore"):
            spacing = 2 * _ULPS * _ulp(self.law, self.precision, reach)
            spacing = spacing + (1 if self.law.discrete else self.precision.step(reach))
            density = self.masses / self.widths
            if not self.flat:
                around = padded(density, 0, 0)
                density = 1.5 * np.maximum(density, np.maximum(around[2:], around[:-2]))
            smooth = (self.masses < 3 / self.fineness) & np.isfinite(self.widths) | self.flat
            if not self.law.discrete:
                smooth &= ~self.jumps.near(self.bounds[:-1], self.bounds[1:])
                smooth &= not self.jumps.granular
            return np.asarray(np.where(smooth, np.fmin(density * spacing, whole), whole))

    @cached_property
    def flat(self) -> bool:
        """Whether the law is uniform, on an interval or on a range of integers."""
        law = self.law
        if law.discrete:
            return isinstance(law, LatticeLaw) and law.flat
        width = law.high - law.low
        if not self.edges.size or not math.isfinite(width):
            return False
        return bool((np.abs((self.edges - law.low) / width - self.below) < 1e-12).all())

    @cached_property
    def gap(self) -> float:
        """The most probability that can hide between two edges, where the CDF is not watched."""
        single = self.widths <= 1
        if not self.law.discrete:
            # Nothing can hide in a cell whose values rounding does not tell apart.
            inner = np.minimum(np.abs(self.bounds[1:]), np.abs(self.bounds[:-1]))
            with np.errstate(all="ignore"):
                noise = 64 * _ulp(self.law, self.precision, inner) + 3 * self.jumps.margin
                single = self.widths <= noise + 1.01 * self.precision.step(inner)
            single |= np.isinf(self.widths) & (inner > np.finfo(self.precision.dtype).max ** 0.5)
        return float(self.masses[~single].max(initial=0))

    def rounds_from(self, draws: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """Each draw stands for the values above the first of these and up to the second."""
        x = np.asarray(draws, float)
        reach = _ULPS * _ulp(self.law, self.precision, x) + self.precision.step(x) / 2
        if self.law.discrete:
            whole = reach.astype(np.int64)
            return np.maximum(draws, -(2**63) + whole + 1) - whole - 1, draws + whole
        margin = self.jumps.margin
        reach = reach + margin * self.jumps.near(x - margin, x + margin)
        return x - reach, x + reach

    @cached_property
    def limits(self) -> tuple[Any, Any]:
        """The least and the greatest draw that can stand for a value in the support."""
        ends = np.array([self.law.low, self.law.high], float)
        size = np.abs(ends[np.isfinite(ends)]).max(initial=0)
        room = 2 * _ULPS * float(_ulp(self.law, self.precision, np.asarray(size)))
        if self.law.discrete:
            return max(self.law.low - int(room), -(2**63)), min(
                self.law.high + int(room), 2**63 - 1
            )
        largest = float(np.finfo(self.precision.dtype).max)
        limits = []
        for side, end, outer in zip((-1, 1), ends, (self.edges[:1], self.edges[-1:]), strict=True):
            if math.isinf(end):
                # A law that reaches the end of the floats may overflow, as others underflow.
                limits.append(end if (side * outer > math.sqrt(largest)).any() else side * largest)
            else:
                # Rounding never changes a sign.
                limits.append(end and end + side * (room + float(self.precision.step(end)) / 2))
        return limits[0], limits[1]

    def mass_at(self, points: NDArray[Any]) -> Floats:
        """The probability of the values that round to each of these draws."""
        (below, above), (below_next, above_next) = map(self.law.evaluate, self.rounds_from(points))
        mass = np.where(below > 0.5, above - above_next, below_next - below)
        return np.asarray(np.nan_to_num(mass, nan=1.0) + self.law.cdf_error + self.law.sf_error)

    def show_cut(self, cut: int, apart: float = math.inf) -> str:
        """The edge before a cell, told from its neighbours and from a point `apart` from it."""
        edge, law = self.bounds[cut], self.law
        near = 10 * float(self.widths[max(cut - 1, 0) : cut + 1].min())
        to_an_end = min(abs(float(edge) - law.low), abs(law.high - float(edge)))
        scale = min(near, self.spread / 10, to_an_end / 3 or near, apart / 3 or near)
        if not law.discrete and 1e-300 < scale < math.inf:
            edge = round(float(edge), 1 - math.floor(math.log10(scale))) + 0.0
            edge = 0.0 if abs(edge) < min(scale, apart / 100) / 5 else edge
        return law.show(edge, scale)

    def place(self, first: int, stop: int) -> str:
        """Where cells `first` up to `stop` lie, in the user's units."""
        law, lower, upper = self.law, self.bounds[first], self.bounds[stop]
        if law.discrete and (int(upper) - int(lower) == 1 or upper == law.low):
            return f"equal to {law.show(upper, 1)}"
        if law.discrete and (words := law.stretch(int(lower) + 1, int(upper))):
            return words
        if first == 0:
            return f"{'at or ' if law.discrete else ''}below {self.show_cut(stop)}"
        if stop > self.edges.size:
            return f"above {self.show_cut(first)}"
        if law.discrete:
            return f"from {law.show(lower + 1, 1)} to {law.show(upper, 1)}"
        apart = float(upper) - float(lower)
        return f"between {self.show_cut(first, apart)} and {self.show_cut(stop, apart)}"


def _ulp(law: Law, precision: Precision, x: Floats) -> Floats:
    """The float spacing at x, which is no finer than at the location that was added to it."""
    if law.discrete:
        # Integers are exact, unless they came in a float that is too short for them.
        ulp = precision.ulp(x) if precision.holds_floats else np.zeros(np.shape(x))
        return np.where(ulp > 1, ulp, 0)
    parameters = law.family.parameters if law.family else {}
    return precision.ulp(
        np.maximum(np.abs(x), abs(parameters.get("loc", 0))), parameters.get("scale", 1)
    )


def _blur(law: Law, precision: Precision, edges: NDArray[Any], below: Floats) -> Floats:
    """How far the CDF moves within the rounding error of a draw at each edge."""
    reach = _ULPS * _ulp(law, precision, edges.astype(float))
    with np.errstate(all="ignore"):
        slopes = padded(np.diff(below) / np.diff(edges.astype(float)), np.inf, np.inf)
        blur = np.where(reach > 0, 4 * reach * np.fmax(slopes[1:], slopes[:-1]), 0)
    # The slope is a safe guide only where the answer is negligible. Elsewhere the law is asked.
    unsure = ~(blur < 1e-9 * np.minimum(below, 1e-3)) & (reach > 0) | (below > 0.999) & (reach > 0)
    at, step = edges[unsure], reach[unsure].astype(edges.dtype)
    (low, over_low), (high, over_high) = law.evaluate(at - step), law.evaluate(at + step)
    middle, over = law.evaluate(at)
    blur[unsure] = np.where(
        middle > 0.5,
        np.maximum(over_low - over, over - over_high),
        np.maximum(high - middle, middle - low),
    )
    return np.asarray(np.maximum(np.nan_to_num(blur, nan=1.0), 0))


def _sharp(law: Law, precision: Precision, table: Table, blur: Floats) -> NDArray[np.bool_]:
    """The edges to keep. One amid a pile of rounded draws, as in underflow to 0, tells nothing."""
    x = table.points.astype(float)
    to_an_end = np.minimum(np.abs(x), np.minimum(x - law.low, law.high - x))
    piled = to_an_end <= 4 * _ULPS * _ulp(law, precision, x)
    bulk = blur[(table.below > 0.01) & (table.above > 0.01) & ~piled]
    usual = 4 * float(np.median(bulk)) if bulk.size else 0
    sharp = blur <= np.maximum(1 / CELLS, np.minimum(usual, np.where(piled, 0.02, 0.25)))
    if not law.discrete:
        sharp &= np.abs(x) < float(np.finfo(precision.dtype).max) / 2
    return np.asarray(sharp)


def build_grid(law: Law, precision: Precision, bits: int | None, cells: int = CELLS) -> Grid:
    """Cut the law into about `cells` cells, for draws of this precision."""
    table = find_edges(law, precision, cells)
    if law.discrete and cells < _DISCRETE_CELLS and table.points.size:
        lower, upper = table.points[np.searchsorted(table.below[:-1], [0.05, 0.95])].tolist()
        longest = 2 * _DISCRETE_CELLS if isinstance(law, TableLaw) else _DISCRETE_CELLS
        if upper - lower < longest:
            cells = _DISCRETE_CELLS
            table = find_edges(law, precision, cells)
    jumps = NO_JUMPS
    if not law.discrete and table.points.size:
        table, jumps = clear_of_jumps(law, table, _ULPS * _ulp(law, precision, table.points))
    blur = _blur(law, precision, table.points, table.below) if table.points.size else table.below
    sharp = _sharp(law, precision, table, blur)
    blur = blur + np.where(table.below > 0.5, law.sf_error, law.cdf_error)
    table = table[sharp]
    demanded = bits is not None
    if bits is None:
        bits = Precision().default_bits if law.discrete else precision.default_bits
        if isinstance(law, LatticeLaw) and law.flat:
            # A source with fewer bits than the range has can never give most of its values.
            bits = max(bits, min(52, int(law.high - law.low).bit_length() + 2))
    cut = table.points, table.below, table.above, blur[sharp]
    grid = Grid(law, precision, bits, cells, *cut, jumps, bits_demanded=demanded)
    if precision.bfloat16 and not demanded and not law.discrete and grid.flat:
        return replace(grid, bits=_BFLOAT16_UNIFORM_BITS)
    return grid
