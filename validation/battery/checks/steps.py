"""Draws that lie on a binary grid, coarser than the bits demanded of their source."""

import numpy as np

from ...core.arrays import Draws, Floats
from ...core.findings import Outcome
from ...core.nulls import NOTABLE, binomial_at_least
from ...laws.cells.grid import CLASSES, Grid
from ..tallies.tally import Stretch

# So many draws on a grid have a p-value of 0.75**256 = 1e-32 at most.
_DRAWS = 256
# A grid of fewer bits could have one point among all the draws of an outer class.
_LEAST_BITS = 8
_NO_GRID = Outcome(1.0, "the draws lie on no coarse grid")


def _coarsest(grid: Grid, units: Floats, fine: Floats, exact: bool, what: str) -> Outcome:
    """The coarsest grid on which these numbers in [0, 1] lie, beyond chance.

    The null is a finer source, under which the count on a grid is at most binomial.
    `fine` is the spacing of the numbers around each, or if they are not exact, its error.
    """
    first = int(np.argmin(fine))
    bits = np.arange(1 if exact else _LEAST_BITS, grid.bits)[:, None]
    apart, fine = np.ldexp(np.delete(units, first) - units[first], bits), np.delete(fine, first)
    off, fine = np.abs(apart - np.rint(apart)), np.ldexp(fine, bits)
    # A number tells something only if it could have lain off the grid.
    # If it is not exact, it counts as on it within two errors, which then span a fifth of a step.
    telling = fine <= (1 / 2 if exact else 1 / 20)
    on = (telling & (off <= (0 if exact else 2 * fine))).sum(1)
    for row in np.flatnonzero(on > 0.8 * telling.sum(1)).tolist():
        # Half of a finer source's values lie on it at most, or 3/4 once ties are rounded to even.
        chance = 0.75 if (fine[row, telling[row]] > 1 / 4).any() else 0.6
        p_value = bits.size * binomial_at_least(int(on[row]), int(telling[row].sum()), chance)
        if p_value < NOTABLE:
            found = int(bits[row, 0])
            detail = (
                f"the draws lie on a grid of 2**-{found} of {what}: they have {found} effective "
                f"bits, where {grid.bits} are demanded"
            )
            return Outcome(p_value, detail, found, grid.bits)
    return _NO_GRID


def _of_the_range(grid: Grid, draws: Draws) -> Outcome:
    low, width = grid.law.low, grid.law.high - grid.law.low
    size = np.maximum(np.maximum(np.abs(draws), draws - low), abs(low))
    spacing = grid.precision.ulp(size) + grid.precision.step(draws)
    # Unless the user names the bits, a sampler may lose the last few to its own arithmetic.
    spacing *= 1 if grid.bits_demanded else 8
    return _coarsest(grid, (draws - low) / width, spacing / width, True, "the range")


def _of_the_cdf(grid: Grid, stretch: Stretch) -> Outcome:
    """The law's CDF undoes inversion, most exactly in the tails."""
    values, classes = stretch.values[: CLASSES * _DRAWS], stretch.classes[: CLASSES * _DRAWS]
    outer = (classes == 0) | (classes == CLASSES - 1)
    draws = np.append(values[~outer][: _DRAWS // 2], values[outer][: 2 * _DRAWS])
    draws = draws[np.isfinite(draws)]
    if not draws.size:
        return _NO_GRID
    errors = grid.mass_at(draws) + 2.0**-51
    return _coarsest(grid, grid.law.evaluate(draws)[0], errors, False, "the law's probability")


def coarse_grids(grid: Grid, stretch: Stretch) -> list[Outcome]:
    outcomes = []
    if grid.flat and not grid.law.discrete:
        outcomes.append(_of_the_range(grid, stretch.values[:_DRAWS]))
    if grid.bits_demanded:
        outcomes.append(_of_the_cdf(grid, stretch))
    return outcomes
