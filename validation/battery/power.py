"""What a pass rules out, and how many draws it takes to rule out a given error."""

import math

import numpy as np
from numpy.typing import NDArray

from ..core.nulls import Floats
from ..core.result import Power
from ..laws.grid import CELLS, Grid
from .checks.ks import critical_gap
from .checks.tails import Tails
from .evidence import Evidence
from .memo import once_a_grid

# Hoeffding: a share falls this many 1/√n short of its chance at most once in 100 runs.
_POWER_MARGIN = math.sqrt(math.log(100) / 2)
# When a CDF error is asked for, cells are made so fine that they hide this share of it at most.
_HIDDEN_SHARE = 0.15


def draws_for(cdf_error: float, threshold: float) -> int:
    return math.ceil((by_chance(1, threshold) / cdf_error / (1 - _HIDDEN_SHARE)) ** 2)


def cells_for(cdf_error: float) -> int:
    return max(CELLS, 2 ** math.ceil(math.log2(2 / _HIDDEN_SHARE / cdf_error)))


def by_chance(n: int, threshold: float) -> float:
    """The part of the CDF error ruled out that more draws would shrink."""
    return critical_gap(n, threshold) + _POWER_MARGIN / math.sqrt(n)


def round_up(value: float) -> float:
    """To two digits, since a promise must not be rounded down."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / step) * step:.2g}")


@once_a_grid
def _single(grid: Grid) -> NDArray[np.bool_]:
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


@once_a_grid
def _piles(grid: Grid) -> list[int]:
    """The heavy cells where draws underflow, overflow, or round to an end of the support."""
    piles = []
    trusted = grid.doubt < grid.masses / 100
    heavy = np.flatnonzero((grid.masses > 2 / grid.fineness) & trusted & ~_single(grid))
    for cell in heavy.tolist() if grid.edges.size and not grid.law.discrete else ():
        lower, upper = grid.bounds[cell : cell + 2].tolist()
        points = [x for x in (grid.law.low, 0.0, grid.law.high) if lower <= x <= upper]
        if math.isinf(upper) or math.isinf(lower):
            piled = max(lower, -upper) > float(np.finfo(grid.precision.dtype).max) / 2**10
        else:
            size = min(
                float(grid.edges[-1]) - float(grid.edges[0]), max(map(abs, [0, *points])) or 1
            )
            piled = bool(points) and upper - lower <= size / 1e3
            piled = piled and grid.mass_at(np.array(points)).max() >= grid.masses[cell] / 10
        piles += [cell] if piled else []
    return piles


def _tail_mass(evidence: Evidence, threshold: float, hidden: Floats, unsure: Floats) -> float:
    """A probability whose loss from the end of either tail is sure to fail the run."""
    grid, n, tails = evidence.grid, evidence.n, Tails.of(evidence.grid)
    if not grid.edges.size:
        return 1.0
    mass = needed = math.log(2 * max(1, tails.edges.size) / threshold) / n
    for upper, beyond in enumerate((grid.below, grid.above)):
        # Either `ks` or `tails` must fail if no draw lies beyond such an edge.
        least = np.full(beyond.size, critical_gap(n, threshold))
        least[tails.edges[tails.upper == upper]] = min(needed, least[0])
        caught, end = beyond - grid.slack >= least, int(np.flatnonzero(grid.masses)[-upper])
        # Where the law ends in one likely value, any cut takes all of that value.
        if hidden[end] or not caught[np.clip(end - upper, 0, caught.size - 1)]:
            mass = max(mass, float((beyond + unsure - grid.slack)[caught].min(initial=1)))
    return mass


def power(evidence: Evidence, threshold: float, asked: float | None = None) -> Power:
    """`asked` is the CDF error that the user wants ruled out, past which it is not rounded."""
    grid, n = evidence.grid, evidence.n
    hidden, noise = np.where(_single(grid), 0, grid.masses), by_chance(n, threshold)
    # A pile that would swell the claim is named instead.
    piles = [cell for cell in _piles(grid) if grid.masses[cell] > noise / 8]
    hidden[piles] = 0
    # An error inside a cell shows at one of its edges, less the cell's probability at most. There
    # it must pass the slack, from a CDF that may itself be off by the blur.
    unsure = grid.slack + grid.blur
    at_edges = np.concatenate([[0], unsure, [0]])
    exact = noise + float((hidden + np.maximum(at_edges[1:], at_edges[:-1])).max())
    error = min(1.0, round_up(exact), asked if asked and exact <= asked else 1.0)
    mass = min(error, round_up(_tail_mass(evidence, threshold, hidden, unsure)))

    where = "at any boundary between rounded values" if grid.precision.rounded else "anywhere"
    parts = [f"A CDF error of {error:g} {where}"]
    parts[0] += f" (the tolerance is {grid.tolerance:g})" if grid.tolerance else ""
    parts += [f"a cut-off tail of probability {mass:g}"] if mass < error else []
    parts += [f"NaN or out-of-range values at a rate of {min(1, round_up(math.log(100) / n)):g}"]
    statement = (
        f"{', '.join(parts[:-1])}, and {parts[-1]}. Each would have failed this run with 99% "
        "probability."
    )
    if grid.precision.rounded:
        statement += f" Errors finer than {grid.precision} cannot be seen."
    for cell in piles:
        statement += (
            f" The draws {grid.place(cell, cell + 1)}, {100 * grid.masses[cell]:.3g}% of the law, "
            f"were only counted, since {grid.precision.dtype} hardly tells them apart."
        )
    return Power(statement, error, mass)
