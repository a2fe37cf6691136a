"""The atoms of a law that is known only by its CDF, such as a censored or a scaled discrete one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core.nulls import Floats
from .edges import Table
from .law import Law

# A CDF written as floor(10·x + 1e-9) jumps just short of the value that a sampler gives. So a draw
# this near a jump, as a share of the law's spread, counts as its atom.
_NEAR = 1e-7
_PROBES = 16


@dataclass(frozen=True)
class Jumps:
    """Where the CDF jumps, and how near a draw must be to count as that value."""

    places: Floats
    margin: float
    # Whether the law has more atoms than the search isolated, each smaller than a cell.
    granular: bool = False

    def near(self, low: Floats, high: Floats) -> NDArray[np.bool_]:
        """Whether there is a jump from each `low` to each `high`."""
        first, stop = np.searchsorted(self.places, low), np.searchsorted(self.places, high, "right")
        return np.asarray(first < stop)


NO_JUMPS = Jumps(np.empty(0), 0.0)


def _spread(table: Table) -> float:
    """The width of the law's body, from the first pair of quantiles that are not one atom."""
    for tail in (0.25, 1e-2, 1e-4):
        lower, upper = table.points[np.searchsorted(table.below[:-1], [tail, 1 - tail])].tolist()
        if upper - lower > 1e-12 * max(abs(lower), abs(upper), 1e-290):
            return float(upper - lower)
    return 1.0


def _is_granular(law: Law, table: Table) -> bool:
    """Whether the CDF stands still inside most of the light cells that hold some probability."""
    masses = np.diff(table.below)
    cells = np.flatnonzero(
        (masses > 1e-10) & (np.diff(table.points) > 1e6 * _step(table.points[1:]))
    )
    cells = cells[:: max(1, cells.size // _PROBES)]
    left, width = table.points[cells], np.diff(table.points)[cells]
    before, after = (law.evaluate(left + share * width)[0] for share in (0.3701, 0.3702))
    return bool(2 * np.count_nonzero(before == after) > cells.size)


def _step(points: Floats) -> Floats:
    return np.asarray(np.maximum(np.spacing(np.abs(points)), np.finfo(float).tiny))


def clear_of_jumps(law: Law, table: Table, reach: Floats) -> tuple[Table, Jumps]:
    """Move the edges that touch a jump away from it, so that its atom has a cell to itself.

    The search for edges ends with one on each side of a jump, a float apart. A draw is uncertain
    by `reach`, so there it could not be told on which side the atom falls.
    """
    points, margin = table.points, _NEAR * _spread(table)
    gaps = np.diff(points, prepend=law.low, append=law.high)
    holds = np.diff(table.below, prepend=0, append=1) > 0
    holds |= np.diff(table.above, prepend=1, append=0) < 0
    jump = holds & (gaps <= 2 * _step(np.append(points, points[-1])))
    away = np.maximum(margin, 3 * reach)
    up, down = jump[:-1] & (gaps[1:] > 3 * away), jump[1:] & (gaps[:-1] > 3 * away)
    moved = up | down
    granular = law.family is None and _is_granular(law, table)
    if moved.any():
        table = Table(points + away * up - away * down, table.below.copy(), table.above.copy())
        table.below[moved], table.above[moved] = law.evaluate(table.points[moved])
    return table, Jumps(points[moved], margin, granular)
