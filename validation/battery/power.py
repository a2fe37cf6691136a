"""What a pass rules out, and how many draws it takes to rule out a given error."""

import math

import numpy as np

from ..core.result import Power
from ..laws.grid import CELLS
from .checks.ks import EXACT_UP_TO, critical_gap
from .checks.tails import Tails
from .evidence import Evidence

# Hoeffding: a share falls this many 1/√n short of its chance at most once in 100 runs.
_POWER_MARGIN = math.sqrt(math.log(100) / 2)
# When a CDF error is asked for, cells are made so fine that they hide this share of it at most.
_HIDDEN_SHARE = 0.15


def draws_for(cdf_error: float, threshold: float) -> int:
    return math.ceil(
        ((critical_gap(1, threshold) + _POWER_MARGIN) / cdf_error / (1 - _HIDDEN_SHARE)) ** 2
    )


def cells_for(cdf_error: float) -> int:
    return max(CELLS, 2 ** math.ceil(math.log2(2 / _HIDDEN_SHARE / cdf_error)))


def round_up(value: float) -> float:
    """To two digits, since a promise must not be rounded down."""
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return float(f"{math.ceil(value / step) * step:.2g}")


def _tail_mass(evidence: Evidence, threshold: float) -> float | None:
    """The least probability whose loss from the end of either tail is sure to fail the check."""
    tails = Tails.of(evidence.grid)
    needed = math.log(2 * max(1, tails.edges.size) / threshold) / evidence.n
    mass, caught = needed, tails.masses - tails.slack >= needed
    for side in (tails.upper, ~tails.upper):
        if (side & caught).any() and ((side & ~caught).any() or evidence.grid.precision.rounded):
            mass = max(mass, float(tails.masses[side & caught].min()))
    return round_up(mass) if caught.any() else None


def power(evidence: Evidence, threshold: float) -> Power:
    grid, n = evidence.grid, evidence.n
    at_every_draw = n <= EXACT_UP_TO and evidence.has_all_draws
    hidden = (0 if at_every_draw else grid.gap) + 2 * float(np.max(grid.slack, initial=0))
    error = min(1.0, round_up(critical_gap(n, threshold) + _POWER_MARGIN / math.sqrt(n) + hidden))
    mass = _tail_mass(evidence, threshold)
    where = "at any boundary between rounded values" if grid.precision.rounded else "anywhere"
    parts = [f"a CDF error of {error:g} {where}"]
    parts += [f"a tail of probability {mass:g} cut off"] if mass else []
    rate = min(1, round_up(math.log(100) / n))
    parts += [f"NaN or out-of-range values at a rate of {rate:g}"]
    statement = (
        f"With 99% probability this run would have caught {', '.join(parts[:-1])}"
        f"{',' if mass else ''} or {parts[-1]}."
    )
    if grid.precision.rounded:
        statement += f" Errors finer than {grid.precision} cannot be seen."
    return Power(statement, error, mass)
