"""The atoms of a law that is known only by its CDF, such as a censored or a scaled discrete one."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Draws, Floats, Mask
from ..law import Law
from .axis import CdfTable, padded

# A CDF written as floor(10·x + 1e-9) jumps just short of the value that a sampler gives. So a draw
# this near a jump, as a share of the law's spread, counts as its atom.
_NEAR = 1e-7
# Small atoms are looked for in about this many cells, between two points at these shares of each
# cell's width. They are not round, so that atoms at round values seldom lie between them.
_PROBES, _SHARES = 16, (0.3701, 0.3702)
# Points that are this many floats apart are different places, and not two sides of one jump.
_APART = 1e6
# A mass function is read in windows of so many steps, at step lengths that grow by this ratio.
# Longer windows and a smaller ratio would see more patterns, for more values of the CDF.
_WINDOW, _STEP_RATIO = 64, 15


@dataclass(frozen=True)
class Jumps:
    """Where the CDF jumps, and how near a draw must be to count as that value."""

    places: Floats
    margin: float
    # Whether the law has more atoms than the search isolated, each smaller than a cell.
    granular: bool = False

    def near(self, low: Floats, high: Floats) -> Mask:
        """Whether there is a jump from each `low` to each `high`."""
        first, stop = np.searchsorted(self.places, low), np.searchsorted(self.places, high, "right")
        return np.asarray(first < stop)


NO_JUMPS = Jumps(np.empty(0), 0.0)


def _spread(table: CdfTable) -> float:
    """The interquartile range or, if one atom holds both quartiles, a wider quantile range."""
    for tail in (0.25, 1e-2, 1e-4):
        lower, upper = table.quantiles([tail, 1 - tail]).tolist()
        # Quantiles on the two sides of one jump agree to 12 digits, or are both next to 0.
        if upper - lower > 1e-12 * max(abs(lower), abs(upper), 1e-290):
            return float(upper - lower)
    return 1.0


def _is_granular(law: Law, table: CdfTable) -> bool:
    """Whether the CDF stands still inside most of the light cells that hold some probability."""
    masses, widths = np.diff(table.below), np.diff(table.points)
    # In a lighter cell, a smooth CDF might rise by no more than its rounding between the points.
    cells = np.flatnonzero((masses > 1e-10) & (widths > _APART * _ulp(table.points[1:])))
    cells = cells[:: max(1, cells.size // _PROBES)]
    before, after = (law.evaluate(table.points[cells] + at * widths[cells])[0] for at in _SHARES)
    return bool(2 * np.count_nonzero(before == after) > cells.size)


def _is_rough(law: Law, table: CdfTable) -> bool:
    """Whether a mass function skips or favours values, in windows at 12 places in the bulk.

    A smooth one is not 0 there, and turns from rising to falling at most twice in a window. More
    windows would cost more values of the CDF. A bulk of under 8 values is too short for a pattern.
    """
    starts = table.quantiles(np.linspace(0.05, 0.9, 12))
    width, noise = float(starts[-1]) - float(starts[0]), _noise(law)
    if width < 8:
        return False
    # The longest window spans no more than a quarter of the bulk.
    longest = max(0, math.floor(math.log(width / (4 * _WINDOW), _STEP_RATIO)))
    steps = _STEP_RATIO ** np.arange(longest + 1)
    points = np.unique(starts)[:, None] + steps[:, None, None] * np.arange(_WINDOW)
    rises = np.diff(law.evaluate(points.ravel())[0].reshape(points.shape))
    # A rise of 0 counts only if the usual rise, about steps/width, is far above the noise, and only
    # in the first four steps, since later ones are more likely to have left the support.
    if (rises[steps / width > 100 * noise, :, :4] == 0).any():
        return True
    bends = np.diff(rises).reshape(-1, _WINDOW - 2)
    return any(np.count_nonzero(np.diff(row[np.abs(row) > noise] > 0)) > 2 for row in bends)


def atoms_among(law: Law, values: Draws, margin: float) -> Mask:
    """Which of these values the law gives far more probability than their surroundings.

    Under a density, an interval has an eighth of the probability of one that is eight times as
    wide. Around an atom it has over a third.
    """
    radii = [np.ones(1, values.dtype)]
    if not law.discrete:
        # A density may be infinite at 0 or at an end, and that is no atom, so the intervals keep
        # well clear of those. The second radius finds lighter atoms. Neither is under four floats.
        room = np.minimum(np.abs(values), np.minimum(values - law.low, law.high - values))
        widest = np.where(room > 0, np.minimum(margin, room / 100), margin)
        radii = [np.maximum(widest / 1000**k, 4 * _ulp(values)) for k in range(2)]
    found = np.zeros(values.size, bool)
    for radius in radii:
        near, wider = (law.mass(values - k * radius, values + k * radius) for k in (1, 8))
        found |= near > wider / 3 + _noise(law)
    return found


def _noise(law: Law) -> float:
    """How far a difference of the probabilities of two intervals can be off."""
    # Four values of the CDF go into it. The floor is some hundreds of roundings of a double.
    return 1e-13 + 4 * (law.cdf_error + law.sf_error)


def _ulp(points: Floats) -> Floats:
    return np.asarray(np.maximum(np.spacing(np.abs(points)), np.finfo(float).tiny))


def clear_of_jumps(law: Law, table: CdfTable, radius: Floats) -> tuple[CdfTable, Jumps]:
    """Move the edges that touch a jump away from it, so that its atom has a cell to itself.

    The search for edges ends with one on each side of a jump, a float apart. A draw is uncertain
    by `radius`, so there it could not be told on which side the atom falls.
    """
    if law.discrete:
        return table, Jumps(np.empty(0), 0.0, not law.smooth and _is_rough(law, table))
    points, margin = table.points, _NEAR * _spread(table)
    gaps = np.diff(padded(points, law.low, law.high))
    masses = np.diff(padded(table.below, 0, 1))
    holds = (masses > 0) | (np.diff(padded(table.above, 1, 0)) < 0)
    jump = holds & (gaps <= 2 * _ulp(np.append(points, points[-1])))
    if not law.smooth:
        # Under a heavy tail, the spread says nothing of how close the likely atoms lie. So the
        # margin is held to a thousandth of their distance.
        likely = points[jump[:-1] & (masses[:-1] > 1e-3)]
        apart = np.diff(likely)
        margin = min(margin, apart[apart > _APART * _ulp(likely[1:])].min(initial=np.inf) / 1000)
    # At three radii, no draw of the atom can be rounded across the edge.
    away = np.maximum(margin, 3 * radius)
    behind, ahead = jump[:-1], jump[1:]
    if not law.smooth:
        # An atom that is smaller than a cell is not searched for, but an edge may land on it. Then
        # the CDF is far steeper beside the edge than over the cell. A lower factor than 100 would
        # find lighter atoms, and take more peaks of a density for atoms.
        with np.errstate(over="ignore"):
            steep = 100 * padded(table.rises / gaps[1:-1], np.inf, np.inf)
            behind = behind | (law.mass(points - away, points) > steep[:-1] * away + _noise(law))
            ahead = ahead | (law.mass(points, points + away) > steep[1:] * away + _noise(law))
    # Both edges of a gap may move into it, so it needs room for two moves and a cell between them.
    up, down = behind & (gaps[1:] > 3 * away), ahead & (gaps[:-1] > 3 * away)
    moved = up | down
    granular = not law.smooth and _is_granular(law, table)
    if moved.any():
        table = CdfTable(points + away * up - away * down, table.below.copy(), table.above.copy())
        table.below[moved], table.above[moved] = law.evaluate(table.points[moved])
    return table, Jumps(points[moved], margin, granular)
