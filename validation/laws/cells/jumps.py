"""The atoms of a law that is known only by its CDF, such as a censored or a scaled discrete one."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ..law import Law
from .axis import CdfTable, padded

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


def _spread(table: CdfTable) -> float:
    """The width of the law's body, from the first pair of quantiles that are not one atom."""
    for tail in (0.25, 1e-2, 1e-4):
        lower, upper = table.points[np.searchsorted(table.below[:-1], [tail, 1 - tail])].tolist()
        if upper - lower > 1e-12 * max(abs(lower), abs(upper), 1e-290):
            return float(upper - lower)
    return 1.0


def _is_granular(law: Law, table: CdfTable) -> bool:
    """Whether the CDF stands still inside most of the light cells that hold some probability."""
    masses = np.diff(table.below)
    cells = np.flatnonzero(
        (masses > 1e-10) & (np.diff(table.points) > 1e6 * _step(table.points[1:]))
    )
    cells = cells[:: max(1, cells.size // _PROBES)]
    left, width = table.points[cells], np.diff(table.points)[cells]
    before, after = (law.evaluate(left + share * width)[0] for share in (0.3701, 0.3702))
    return bool(2 * np.count_nonzero(before == after) > cells.size)


def _is_rough(law: Law, table: CdfTable) -> bool:
    """Whether a mass function skips or favours values, in any of some windows of every length."""
    starts = table.points[np.searchsorted(table.below[:-1], np.linspace(0.05, 0.9, 12))]
    width, noise = float(starts[-1]) - float(starts[0]), _noise(law)
    if width < 8:
        return False
    steps = 15 ** np.arange(max(0, math.floor(math.log(width / 256, 15))) + 1)
    points = np.unique(starts)[:, None] + steps[:, None, None] * np.arange(64)
    rises = np.diff(law.evaluate(points.ravel())[0].reshape(points.shape))
    if (rises[steps / width > 100 * noise, :, :4] == 0).any():
        return True
    bends = np.diff(rises).reshape(-1, 62)
    return any(np.count_nonzero(np.diff(row[np.abs(row) > noise] > 0)) > 2 for row in bends)


def atoms_among(law: Law, values: NDArray[Any], margin: float) -> NDArray[np.bool_]:
    """Which of these values the law gives far more probability than their surroundings."""
    reaches: list[Any] = [1]
    if not law.discrete:
        # A density may be infinite at 0 or at an end, and that is no atom.
        room = np.minimum(np.abs(values), np.minimum(values - law.low, law.high - values))
        widest = np.where(room > 0, np.minimum(margin, room / 100), margin)
        reaches = [np.maximum(widest / 1000**k, 4 * _step(values)) for k in range(2)]
    found = np.zeros(values.size, bool)
    for reach in reaches:
        near, wider = (law.mass(values - k * reach, values + k * reach) for k in (1, 8))
        found |= near > wider / 3 + _noise(law)
    return found


def _noise(law: Law) -> float:
    return 1e-13 + 4 * (law.cdf_error + law.sf_error)


def _step(points: Floats) -> Floats:
    return np.asarray(np.maximum(np.spacing(np.abs(points)), np.finfo(float).tiny))


def clear_of_jumps(law: Law, table: CdfTable, reach: Floats) -> tuple[CdfTable, Jumps]:
    """Move the edges that touch a jump away from it, so that its atom has a cell to itself.

    The search for edges ends with one on each side of a jump, a float apart. A draw is uncertain
    by `reach`, so there it could not be told on which side the atom falls.
    """
    if law.discrete:
        return table, Jumps(np.empty(0), 0.0, not law.smooth and _is_rough(law, table))
    points, margin = table.points, _NEAR * _spread(table)
    gaps = np.diff(points, prepend=law.low, append=law.high)
    holds = np.diff(table.below, prepend=0, append=1) > 0
    holds |= np.diff(table.above, prepend=1, append=0) < 0
    jump = holds & (gaps <= 2 * _step(np.append(points, points[-1])))
    if not law.smooth:
        # Under a heavy tail, the spread says nothing of how close the likely atoms lie.
        likely = points[jump[:-1] & (np.diff(table.below, prepend=0) > 1e-3)]
        apart = np.diff(likely)
        margin = min(margin, apart[apart > 1e6 * _step(likely[1:])].min(initial=np.inf) / 1000)
    away = np.maximum(margin, 3 * reach)
    behind, ahead = jump[:-1], jump[1:]
    if not law.smooth:
        # An atom that is smaller than a cell is not searched for, but an edge may land on it.
        with np.errstate(over="ignore"):
            steep = 100 * padded(table.rises / gaps[1:-1], np.inf, np.inf)
            behind = behind | (law.mass(points - away, points) > steep[:-1] * away + _noise(law))
            ahead = ahead | (law.mass(points, points + away) > steep[1:] * away + _noise(law))
    up, down = behind & (gaps[1:] > 3 * away), ahead & (gaps[:-1] > 3 * away)
    moved = up | down
    granular = not law.smooth and _is_granular(law, table)
    if moved.any():
        table = CdfTable(points + away * up - away * down, table.below.copy(), table.above.copy())
        table.below[moved], table.above[moved] = law.evaluate(table.points[moved])
    return table, Jumps(points[moved], margin, granular)
