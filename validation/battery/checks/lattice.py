"""Lattice structure in a uniform source, seen from the stream alone.

Successive draws make points in a cube of tiny equal cells. A lattice makes the gaps between
occupied cells repeat (birthday spacings), and makes points share a cell too often or too seldom
(collisions).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ....generators._jit import kernel
from ...core.arrays import Floats, Ints
from ...core.findings import Outcome
from ...core.nulls import poisson_at_least
from ...core.words import amount, plural
from ..evidence import Evidence, NotApplicable, worst_of

# A lattice shows first in few dimensions. Past 8, a cube has too few cells a side to resolve one.
_BIRTHDAY_DIMENSIONS = (2, 3, 4, 6, 8)
_COLLISION_DIMENSIONS = (1, 2, 3, 4, 8)
# A side of a cell spans at least this many values of the source, so that cells are near equal.
_VALUES_A_CELL = 8
# A smaller group has too few pairs of points to show anything.
_FEWEST_POINTS = 16
# Repeated spacings of m points in k cells are near Poisson while m² is at most k/250: each spacing
# then repeats with a chance of 1/1000. The mean is taken 5% higher, for what error is left.
_SPARSENESS, _POISSON_MARGIN = 250, 1.05
# A cube is sized for about so many collisions, which are enough to see a shortage too.
_COLLISIONS = 1000
_TOO_FEW = "there are too few draws, or they take too few values"


@kernel
def _cell_numbers(units: Floats, dimension: int, side: int) -> Ints:
    numbers = np.empty(units.size // dimension, np.int64)
    for i in range(numbers.size):
        number = 0
        for axis in range(dimension):
            number = number * side + max(0, min(int(units[i * dimension + axis] * side), side - 1))
        numbers[i] = number
    return numbers


@dataclass(frozen=True)
class _Source:
    """The draws on [0, 1], and the largest probability that one value of them may have."""

    units: Floats
    source_step: float
    # The number of values of a narrow integer law, which can be cells as they are.
    values: int | None

    @staticmethod
    def of(evidence: Evidence) -> "_Source":
        grid, law, draws = evidence.grid, evidence.grid.law, evidence.stretch.values
        if not grid.flat:
            raise NotApplicable("the law is not uniform")
        if grid.tolerance:
            raise NotApplicable("it takes draws that are exactly uniform, and there is a tolerance")
        source_step = max(grid.source_step, float(grid.atoms.max()))
        if not law.discrete:
            return _Source((draws - law.low) / (law.high - law.low), source_step, None)
        size = int(law.high - law.low + 1)
        units = ((draws - law.low).view(np.uint64) + 0.5) / size
        exact = size * grid.source_step * _VALUES_A_CELL <= 1 and size * grid.atoms.max() < 1.5
        return _Source(units, grid.source_step if exact else source_step, size if exact else None)

    def cube(self, dimension: int, cells: float) -> tuple[int, float]:
        """The side of a cube of at most `cells` cells, and a bound on how unequal they are.

        The bound is on the mean square of a cell's probability over the square of the mean.
        """
        if self.values and self.values**dimension <= cells:
            side, source_step = self.values, self.source_step
        else:
            source_step = (
                max(self.source_step, 1 / self.values) if self.values else self.source_step
            )
            most = min(cells ** (1 / dimension) * (1 + 1e-12), 1 / (source_step * _VALUES_A_CELL))
            side = 2 ** max(0, math.floor(math.log2(most)))
        return side, (1 + (side * source_step) ** 2 / 4) ** dimension


def _equal_neighbours(rows: NDArray[np.integer]) -> int:
    rows.sort()
    return int(np.count_nonzero(rows[..., 1:] == rows[..., :-1]))


def birthday_spacings(evidence: Evidence) -> Outcome:
    """Marsaglia's test: repeated spacings of independent uniform points are nearly Poisson."""
    source, outcomes = _Source.of(evidence), []
    for dimension in _BIRTHDAY_DIMENSIONS:
        side, unevenness = source.cube(dimension, 2.0**62)
        cells, points = side**dimension, source.units.size // dimension
        # The Poisson limit needs repeats to be rare, so a small cube takes the points in groups.
        size = min(points, math.isqrt(cells // _SPARSENESS))
        if size < _FEWEST_POINTS:
            continue
        numbers = _cell_numbers(source.units, dimension, side)
        groups = numbers[: points // size * size].reshape(-1, size)
        groups.sort()
        repeats = _equal_neighbours(np.diff(groups))
        expected = len(groups) * size**3 / (4 * cells)
        detail = (
            f"{len(groups) * size:,} points in {dimension} dimensions, {side:,} cells a side, have "
            f"{plural(repeats, 'repeated spacing')}, where {amount(expected)} were expected"
        )
        p_value = poisson_at_least(repeats, _POISSON_MARGIN * expected * unevenness**3)
        meaning = "successive draws fall on a regular grid, as those of a weak generator do"
        outcomes.append(Outcome(p_value, detail, repeats, expected, meaning=meaning))
    return worst_of(outcomes, _TOO_FEW)


def collisions(evidence: Evidence) -> Outcome:
    """Knuth's test: collisions of independent uniform points obey a Poisson bound."""
    source, outcomes = _Source.of(evidence), []
    for dimension in _COLLISION_DIMENSIONS:
        points = source.units.size // dimension
        # m points have m²/2k collisions in k cells. The cube stays sparse, and fits 32 bits.
        wanted = max(points**2 / (2 * _COLLISIONS), 64 * points, 1)
        side, unevenness = source.cube(dimension, min(2.0**32, wanted))
        cells = side**dimension
        # Where the points would fill the cube, they are taken in groups that leave it sparse.
        size = points if cells >= points else 2 ** (cells // 8).bit_length() // 2
        if size < _FEWEST_POINTS:
            continue
        numbers = _cell_numbers(source.units[: points // size * size * dimension], dimension, side)
        groups = numbers.astype(np.uint32).reshape(-1, size)
        count = _equal_neighbours(groups)
        expected = len(groups) * (size + cells * math.expm1(size * math.log1p(-1 / cells)))
        grouped = f" in their group of {size:,}" if size < points else ""
        what, box = ("draws", "ranges") if dimension == 1 else (f"{dimension}-draw points", "boxes")
        detail = (
            f"among {cells:,} equal {box}, {count:,} of {groups.size:,} {what} fall in the same "
            f"one as an earlier one{grouped}, where {amount(expected)} were expected"
        )
        # Collisions are a sum of independent indicators, whose tails lie inside the Poisson law's.
        too_few = float(special.pdtr(count, expected)) if count <= expected - 1 else 1.0
        p_value = 2 * min(too_few, poisson_at_least(count, expected * unevenness))
        meaning = f"the draws {'clump together' if count > expected else 'avoid each other'}"
        outcomes.append(Outcome(p_value, detail, count, expected, meaning=meaning))
    return worst_of(outcomes, _TOO_FEW)
