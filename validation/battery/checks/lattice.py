"""Lattice structure in a uniform source, seen from the stream alone.

Successive draws make points in a cube of tiny equal cells. A lattice makes the gaps between
occupied cells repeat (birthday spacings), and makes points share a cell too often or too seldom
(collisions).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ....generators._jit import kernel
from ...core.nulls import poisson_at_least
from ...core.words import amount, plural
from ..evidence import Evidence, NotApplicable, Outcome, worst_of

_BIRTHDAY_DIMENSIONS = (2, 3, 4, 6, 8)
_COLLISION_DIMENSIONS = (1, 2, 3, 4, 8)
# A side of a cell spans at least this many values of the source, so that cells are near equal.
_VALUES_A_CELL = 8


@kernel
def _cell_numbers(units: NDArray[np.float64], dimension: int, side: int) -> NDArray[np.int64]:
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

    units: NDArray[np.float64]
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


def _equal_neighbours(rows: NDArray[Any]) -> int:
    rows.sort()
    return int(np.count_nonzero(rows[..., 1:] == rows[..., :-1]))


def birthday_spacings(evidence: Evidence) -> Outcome:
    """Marsaglia's test: repeated spacings of independent uniform points are nearly Poisson."""
    source, outcomes = _Source.of(evidence), []
    for dimension in _BIRTHDAY_DIMENSIONS:
        side, unevenness = source.cube(dimension, 2.0**62)
        cells, points = side**dimension, source.units.size // dimension
        # The Poisson limit needs repeats to be rare, so a small cube takes the points in groups.
        size = min(points, math.isqrt(cells // 250))
        if size < 16:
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
        p_value = poisson_at_least(repeats, 1.05 * expected * unevenness**3)
        outcomes.append(Outcome(p_value, detail, repeats, expected))
    return worst_of(outcomes, "there are too few draws, or they take too few values")


def collisions(evidence: Evidence) -> Outcome:
    """Knuth's test: collisions of independent uniform points obey a Poisson bound."""
    source, outcomes = _Source.of(evidence), []
    for dimension in _COLLISION_DIMENSIONS:
        points = source.units.size // dimension
        # Some thousands of collisions are enough to see a shortage too.
        side, unevenness = source.cube(
            dimension, min(2.0**32, max(points**2 / 2000, 64 * points, 1))
        )
        cells = side**dimension
        # Where the points would fill the cube, they are taken in groups that leave it sparse.
        size = points if cells >= points else 2 ** (cells // 8).bit_length() // 2
        if size < 16:
            continue
        numbers = _cell_numbers(source.units[: points // size * size * dimension], dimension, side)
        groups = numbers.astype(np.uint32).reshape(-1, size)
        count = _equal_neighbours(groups)
        expected = len(groups) * (size + cells * math.expm1(size * math.log1p(-1 / cells)))
        grouped = f" within groups of {size:,}" if size < points else ""
        detail = (
            f"{groups.size:,} points in {plural(dimension, 'dimension')}, {side:,} cells a side, "
            f"have {plural(count, 'collision')}{grouped}, where {amount(expected)} were expected"
        )
        # Collisions are a sum of independent indicators, whose tails lie inside the Poisson law's.
        too_few = float(special.pdtr(count, expected)) if count <= expected - 1 else 1.0
        p_value = 2 * min(too_few, poisson_at_least(count, expected * unevenness))
        outcomes.append(Outcome(p_value, detail, count, expected))
    return worst_of(outcomes, "there are too few draws, or they take too few values")
