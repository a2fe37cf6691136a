"""Cutting the laws of many views into cells at once."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from ...core.errors import DrawcheckError
from ...core.nulls import Floats
from ...core.usercode import blamed_on
from ..adapt import as_law
from ..grid import build_grid
from ..precision import Precision

# The laws of one `Views` get about this many cells between them.
_ROOM = 2**16
# A table of probabilities keeps a cell for each value, while its views have no more than this.
_ROOM_FOR_CASES = 2**20
_DEEPEST_TAIL = 2.0**-30
_FAR = 1e300

Cdf = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Cuts:
    """Rising edges and the CDF at each, in one row for all views or in a row for each.

    Cell c holds the values above edge c − 1 and up to edge c. Edges may repeat.
    """

    edges: Floats
    below: Floats
    discrete: bool
    # The probability of each cell that has several values, within which the CDF is not watched.
    hidden: Floats
    # True if the edges are 0, 1, 2, …, so that a value is its own cell.
    direct: bool = False
    # How far the CDF may be off, where it disagrees with the density.
    doubt: float = 0.0

    @property
    def bounds(self) -> Floats:
        """The CDF at both sides of every cell."""
        return np.pad(self.below, ((0, 0), (1, 1)), constant_values=(0, 1))


@dataclass(frozen=True)
class Either:
    """The laws of views that have one law where `first` holds, and another elsewhere."""

    first: Any
    one: Any
    other: Any

    def support(self) -> Any:
        ends = zip(self.one.support(), self.other.support(), strict=True)
        return [np.where(self.first, *pair) for pair in ends]

    def cdf(self, x: Floats) -> Any:
        return np.where(self.first, self.one.cdf(x), self.other.cdf(x))


def _levels(cells: int, rows: int) -> Floats:
    """Equal steps, then shrinking ones into each tail, to where a single value would be a fault."""
    ratio, deepest = 2 if cells > 64 else 4, max(_DEEPEST_TAIL, 1e-3 / rows)
    tail = 1 / cells / ratio ** np.arange(1.0, math.log(1 / cells / deepest, ratio) + 1)
    return np.concatenate([tail[::-1], np.arange(1, cells) / cells, 1 - tail])


def _hidden(edges: Floats, below: Floats, discrete: bool) -> Floats:
    masses = np.diff(below, prepend=0, append=1)
    if discrete:
        masses[:, 1:-1] *= np.diff(edges) > 1.5
    return masses


def _from_masses(masses: Floats, count: int, levels: Floats) -> Cuts:
    below = np.minimum(np.cumsum(masses / masses.sum(1, keepdims=True), axis=1), 1)
    size = max(1, masses.shape[1] - 1)
    if count * size <= _ROOM_FOR_CASES:
        edges = np.tile(np.arange(size, dtype=float), (len(masses), 1))
        return Cuts(
            edges, np.ascontiguousarray(below[:, :size]), True, np.zeros((1, size + 1)), direct=True
        )
    after = np.array([np.searchsorted(row[:-1], levels) for row in below])
    # The first and the last value keep cells of their own, as does any that a level falls in.
    at = np.pad(np.hstack([after - 1, after]), ((0, 0), (1, 1)), constant_values=(0, size - 1))
    at = np.sort(np.clip(at, 0, size - 1))
    edges, below = at.astype(float), np.take_along_axis(below, at, axis=1)
    return Cuts(edges, below, True, _hidden(edges, below, True))


def _from_list(things: list[Any], levels: Floats, cells: int) -> Cuts:
    laws, rows, doubt = [as_law(thing) for thing in things], [], 0.0
    for law in laws:
        grid = build_grid(law, Precision(), None, cells)
        if not grid.edges.size:
            rows.append((law.decode(np.array([law.high])), np.ones(1), np.zeros(2)))
            continue
        after = np.searchsorted(grid.below[:-1], levels)
        kept = np.unique(np.maximum([after - law.discrete, after], 0))
        edges, below = grid.edges[kept], grid.below[kept]
        # On a discrete law's own axis the values are one apart, and the first is `low`.
        several = (
            np.diff(edges, prepend=law.low - 1.0, append=law.high) > 1.5 if law.discrete else 1
        )
        rows.append((law.decode(edges), below, np.diff(below, prepend=0, append=1) * several))
        doubt = max(doubt, float(grid.doubt.max()))
    size = max(row[0].size for row in rows)
    edges, below = (
        np.array([np.pad(row[part], (0, size - row[part].size), "edge") for row in rows])
        for part in (0, 1)
    )
    hidden = np.array([np.insert(row[2], -1, np.zeros(size - row[0].size)) for row in rows])
    return Cuts(edges, below, all(law.discrete for law in laws), hidden, doubt=doubt)


def _outermost(cdf: Cdf, start: Floats, end: Floats, level: float, side: int) -> Floats:
    """For each law, a point that has `level` on its inner side."""
    point, step = start, 1.0
    while step < _FAR:
        short = (side * (cdf(point[None])[0] - level) < 0) & (point != end)
        if not short.any():
            break
        further = start + side * step
        point = np.where(short, np.where(side * (further - end) > 0, end, further), point)
        step *= 4 if step < 1e20 else 1e20
    return point


def _halfway(left: Floats, right: Floats, by_exponent: bool) -> Floats:
    if not by_exponent:
        return left / 2 + right / 2
    sizes = np.sqrt(np.maximum(np.abs([left, right]), 1e-310))
    return np.where((left < 0) & (right > 0), 0, np.sign(left + right) * sizes[0] * sizes[1])


def _search(cdf: Cdf, low: Floats, high: Floats, levels: Floats, discrete: bool) -> Floats:
    """Points near the quantiles, a row a level. Each is sought between two that are found."""
    points = np.empty((levels.size, low.size))
    start = np.clip(0, low, high)
    points[0] = _outermost(cdf, start, low - discrete, levels[0], -1)
    points[-1] = _outermost(cdf, start, high, levels[-1], 1)
    room = np.minimum(np.diff(levels, prepend=0), np.diff(levels, append=1))[:, None] / 3
    found = np.array([0, levels.size - 1])
    while (gaps := np.flatnonzero(np.diff(found) > 1)).size:
        new = (found[gaps] + found[gaps + 1]) // 2
        left, right = points[found[gaps]], points[found[gaps + 1]]
        for turn in range(120):
            middle = _halfway(left, right, turn > 8 and turn % 2 == 1)
            middle = np.floor(middle / 2 + (left + right) / 4) if discrete else middle
            error = cdf(middle) - levels[new, None]
            near = np.abs(error) <= room[new]
            left = np.where(near | (error < 0), middle, left)
            right = np.where(near | (error >= 0), middle, right)
            if (right - left <= np.maximum(discrete, 1e-15 * np.abs(left) + 1e-300)).all():
                break
        # A jump past the level is watched from both sides, by this level and the next.
        points[new] = np.where((new % 2 == 0)[:, None] & (not discrete), left, right)
        found = np.union1d(found, new)
    return np.sort(np.concatenate([points - 1, points]) if discrete else points, axis=0)


def is_discrete(law: Any) -> bool:
    """Whether a SciPy law of either style lives on the integers."""
    # The base of the new style is private. Its first public subclass came in SciPy 1.16.
    new_style = hasattr(stats, "Binomial") and isinstance(law, stats.Binomial.__base__)
    old_style = isinstance(getattr(law, "dist", None), stats.rv_discrete)
    return old_style or new_style or getattr(law, "discrete", None) is True


def _from_curve(law: Any, levels: Floats) -> Cuts:
    ends = np.broadcast_arrays(*law.support())
    shape, discrete = ends[0].shape or (1,), is_discrete(law)
    low, high = (np.asarray(end, float).ravel() for end in ends)

    def cdf(points: Floats) -> Floats:
        return np.asarray(law.cdf(points.reshape(-1, *shape)), float).reshape(points.shape)

    points = _search(cdf, low, high, levels, discrete)
    below = cdf(points)
    if not (np.diff(below, axis=0, prepend=0, append=1) >= -1e-9).all():
        raise DrawcheckError("the CDF of the law falls, leaves [0, 1] or is NaN")
    below = np.maximum.accumulate(np.clip(below, 0, 1), axis=0)
    edges, below = np.ascontiguousarray(points.T), np.ascontiguousarray(below.T)
    return Cuts(edges, below, discrete, _hidden(edges, below, discrete))


def cut(law: Any, count: int, rows: int, widest: float | None = None) -> Cuts:
    """Cells for the law of `count` views, as fine as this many rows can use."""
    cells = 2 ** round(math.log2(min(max(16, min(_ROOM / count, 2 * rows**0.5)), 2048)))
    cells = max(cells, math.ceil(1 / widest)) if widest else cells
    levels = _levels(cells, rows)
    if isinstance(law, np.ndarray):
        return _from_masses(np.atleast_2d(law).astype(float), count, levels)
    if isinstance(law, list):
        return _from_list(law, levels, cells)
    with blamed_on("the law"), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return _from_curve(law, levels)
