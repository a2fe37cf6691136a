"""Adaptive integration: a density as a Chebyshev series on each of many short panels.

All is kept in logarithms until the largest mass is known, so no constant can overflow. A panel's
nodes include its ends, so a jump is never missed, and a cut puts a node wherever one is wanted.
"""

from dataclasses import dataclass, fields

import numpy as np
from numpy.polynomial import chebyshev

from ...core.arrays import Floats, Indices, Mask
from ..law import NEGLIGIBLE
from ..logdensity import LogDensity

# A higher degree needs fewer panels for a smooth density, and wastes more calls beside a kink.
_DEGREE = 12
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)).T
# The mean of each Chebyshev polynomial over [−1, 1].
_TO_MEAN = np.array([0 if k % 2 else 1 / (1 - k * k) for k in range(_DEGREE + 1)])
# A panel's error may be this share of the tail that it lies in.
_TOLERANCE = 1e-12
# In a panel of fewer possible values than this, nodes would coincide.
NARROWEST = 256
# Limits on the work: panels, rounds of cutting, and rounds of comparing the fit with the probes.
_MOST_PANELS, _MOST_ROUNDS, _MOST_COMPARISONS = 2**17, 200, 30
# Past this many panels the density is rough, and they are spent with more care.
_MANY = 2000
# A node may be beside a mode if its logarithm is this far above the next. So many are followed.
_STEEP, _MOST_PEAKS = 2, 256
# A difference in the density is real if it is this many times its rounding error.
_CLEARLY = 64


def rounding_error(density: LogDensity, logs: Floats | float) -> Floats:
    """The relative error of a density whose logarithm is this: a few roundings, and that of exp."""
    return np.asarray(float(np.finfo(density.arithmetic).eps) * (4 + np.abs(logs)))


def _spacing(density: LogDensity, left: Floats, right: Floats) -> Floats:
    """The gap between the values that the density can tell apart."""
    kind = np.finfo(density.arithmetic)
    gap = np.maximum(np.maximum(np.abs(left), np.abs(right)) * float(kind.eps), float(kind.tiny))
    return np.asarray(np.maximum(gap, 1) if density.discrete else gap)


@dataclass(frozen=True)
class Panels:
    """Row by row: the density from `left` to `right` is exp(top) times a series on [−1, 1]."""

    left: Floats
    right: Floats
    # The logarithm of the density at the nodes, and the largest of them.
    logs: Floats
    top: Floats
    series: Floats
    # Whether it is too narrow to be cut.
    final: Mask

    @staticmethod
    def fit(density: LogDensity, left: Floats, right: Floats) -> "Panels":
        start, width = left[:, None], (right - left)[:, None]
        nodes = np.clip(start + width * ((_NODES + 1) / 2), start, right[:, None])
        if density.discrete:
            nodes = np.clip(np.rint(nodes), np.ceil(start), np.floor(right[:, None]))
        else:
            nodes = np.clip(nodes, *np.nextafter([density.low, density.high], [np.inf, -np.inf]))
        logs = density(nodes.ravel()).reshape(nodes.shape)
        logs[~(logs < np.inf)] = -np.inf
        top = logs.max(axis=1)
        heights = np.exp(logs - np.where(top > -np.inf, top, 0)[:, None])
        series, room = heights @ _TO_SERIES, (right - left) / _spacing(density, left, right)
        # In a narrow panel, rounding moves the nodes enough to matter: 2**-40 is about _TOLERANCE.
        moved = (room >= NARROWEST / 2) & (room < 2**40)
        places = chebyshev.chebvander(((nodes - start) / width * 2 - 1)[moved], _DEGREE)
        series[moved] = np.linalg.solve(places, heights[moved, :, None])[..., 0]
        # A panel is final if a cut into four would leave parts below NARROWEST.
        return Panels(left, right, logs, top, series, room < 4 * NARROWEST)

    def __getitem__(self, rows: Mask | Indices) -> "Panels":
        return Panels(*(getattr(self, column.name)[rows] for column in fields(self)))

    def cut(self, density: LogDensity, points: Floats) -> "Panels":
        """The same range, with these points as ends of panels too."""
        points = np.setdiff1d(np.floor(points) + 0.5 if density.discrete else points, self.left)
        points = points[(points > self.left[0]) & (points < self.right[-1])]
        rows = self.find(points)
        points, rows = points[points < self.right[rows]], np.unique(rows[points < self.right[rows]])
        left, right = (np.sort(np.append(ends[rows], points)) for ends in (self.left, self.right))
        kept, new = self[np.delete(np.arange(self.left.size), rows)], self.fit(density, left, right)
        names = (column.name for column in fields(self))
        both = Panels(*(np.concatenate([getattr(kept, n), getattr(new, n)]) for n in names))
        return both[np.argsort(both.left)]

    def find(self, points: Floats) -> Indices:
        return np.maximum(np.searchsorted(self.left, points, "right") - 1, 0)

    @property
    def log_boxes(self) -> Floats:
        """The logarithm of each panel's width times its greatest height."""
        return np.asarray(self.top + np.log(self.right - self.left))

    @property
    def means(self) -> Floats:
        return np.asarray(np.maximum(self.series @ _TO_MEAN, 0))

    @property
    def fit_error(self) -> Floats:
        """An estimate of the series' error: twice the summed sizes of its last 4 coefficients."""
        return np.asarray(2 * np.abs(self.series[:, -4:]).sum(axis=1))

    def noise(self, density: LogDensity) -> Floats:
        """The relative error that rounding leaves in the density."""
        return rounding_error(density, np.where(np.isfinite(self.top), self.top, 0))

    def heights(self, points: Floats) -> Floats:
        """The series at one point in each panel."""
        place = (points - self.left) / (self.right - self.left) * 2 - 1
        return np.asarray(chebyshev.chebval(place, self.series.T, tensor=False))


def _peaks(panels: Panels) -> Indices:
    """Panels beside the highest nodes that stand far above a neighbour: a mode may hide there."""
    logs = np.concatenate([[-np.inf], panels.logs[:, :-1].ravel(), [-np.inf]])
    middle, higher = logs[1:-1], np.maximum(logs[2:], logs[:-2])
    at = np.flatnonzero((middle >= higher) & (np.minimum(logs[2:], logs[:-2]) < middle - _STEEP))
    at = at[(at > 0) & (at < middle.size - 1)]
    at = at[np.argsort(-middle[at])[:_MOST_PEAKS]]
    return np.unique(np.append(at - 1, at) // _DEGREE)


def _rough(panels: Panels, density: LogDensity) -> Indices:
    """The panels to cut next."""
    boxes = np.exp(panels.log_boxes - panels.log_boxes.max())
    masses, errors = boxes * panels.means, boxes * panels.fit_error
    tails = np.minimum(np.cumsum(masses), np.cumsum(masses[::-1])[::-1])
    rough = errors > _TOLERANCE * tails + NEGLIGIBLE * masses.sum()
    # The estimate of the error adds up four coefficients twice, so noise alone can make it this.
    rough &= (panels.fit_error > 8 * panels.noise(density)) & ~panels.final
    # Those within 1e-3 of the worst go first, in case there is not room for all.
    rough &= errors >= 1e-3 * errors[rough].max(initial=0) * (panels.left.size > _MANY)
    peaks = _peaks(panels)
    return np.union1d(np.flatnonzero(rough), peaks[~panels.final[peaks]])


def _jumps(panels: Panels, density: LogDensity) -> Floats:
    """The floats on both sides of a jump in each panel that has one, found by bisection.

    Halving the panel would leave some forty panels beside each jump.
    """
    left, right = panels.left, panels.right
    first, last = np.exp(panels.logs[:, [0, -1]].T - panels.top)
    # So many halvings reach neighbouring floats, unless the jump is far nearer 0 than the ends are.
    for _ in range(64):
        middle = left / 2 + right / 2
        height = np.exp(density(middle) - panels.top)
        later = np.abs(last - height) > np.abs(height - first)
        left, first = np.where(later, [middle, height], [left, first])
        right, last = np.where(later, [right, last], [middle, height])
    # A jump keeps its height as the bracket shrinks, where a slope leaves next to nothing. One of
    # under 1% of the panel's error is not what made the panel rough.
    found = np.abs(last - first) > panels.fit_error / 100 + _CLEARLY * panels.noise(density)
    return np.append(left[found], right[found])


def _refined(panels: Panels, density: LogDensity) -> Panels:
    for _ in range(_MOST_ROUNDS):
        rows = _rough(panels, density) if panels.top.max() > -np.inf else np.empty(0, np.intp)
        if not rows.size or panels.left.size > _MOST_PANELS:
            break
        left, right = panels.left[rows, None], panels.right[rows, None]
        # While panels are few, cutting each in four saves rounds, and wastes few evaluations.
        shares = np.array([0.25, 0.5, 0.75] if rows.size < 64 else [0.5])
        # A panel across several magnitudes is cut by exponent.
        vast = (right / left > 4) & (left > 0) | (left / right > 4) & (right < 0)
        cuts = np.where(vast, left * (right / left) ** shares, left + (right - left) * shares)
        if panels.left.size > _MANY and not density.discrete:
            cuts = np.append(cuts, _jumps(panels[rows], density))
        panels = panels.cut(density, cuts.ravel())
    return panels


def _worst_probes(panels: Panels, density: LogDensity, probes: Floats, logs: Floats) -> Floats:
    """In each panel, the probe at which the density is least like the series, if it is unlike."""
    rows = panels.find(probes)
    top, fitted = panels.top[rows], np.empty(probes.size)
    for start in range(0, probes.size, 2**16):  # Blocks bound the memory of the copied panels.
        part = slice(start, start + 2**16)
        fitted[part] = panels[rows[part]].heights(probes[part])
    gaps = np.abs(np.where(logs > -np.inf, np.exp(logs - top), 0) - fitted)
    # `fit_error` is only an estimate. Less slack would find fainter features, and cut more panels.
    allowed = 1e-6 + 4 * panels.fit_error + _CLEARLY * panels.noise(density)
    # Between panels lie the stretches beside poles, which are not theirs to fit.
    unlike = (gaps > allowed[rows]) & (probes <= panels.right[rows]) & (probes >= panels.left[rows])
    found = np.flatnonzero(unlike & ~panels.final[rows])
    found = found[np.argsort(-gaps[found])]
    return probes[found[np.unique(rows[found], return_index=True)[1]]]


def fitted_panels(
    density: LogDensity, left: Floats, right: Floats, probes: Floats, logs: Floats
) -> Panels:
    """Cut these panels until they fit the density, also at the `probes`, where it has `logs`."""
    with np.errstate(all="ignore"):
        panels = _refined(Panels.fit(density, left, right), density)
        for _ in range(_MOST_COMPARISONS):
            missed = _worst_probes(panels, density, probes, logs)
            if not missed.size:
                break
            panels = _refined(panels.cut(density, missed), density)
    return panels
