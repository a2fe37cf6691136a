"""The multivariate normal and t laws, singular or not."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special, stats

from ...core.arrays import Floats
from .intervals import Interval
from .transformed import concordance, conditional, coordinate, is_fine
from .views import Fault, Joint, Rows, Views, view, written

# A direction with less than this share of the greatest variance has none, as in SciPy.
_FLAT = 1e6 * float(np.finfo(float).eps)
_DIRECTIONS = 4


def directions(size: int) -> Floats:
    """Unit columns that are the same in every run: the diagonal, and a few at random."""
    columns = np.random.default_rng(size).standard_normal((size, _DIRECTIONS))
    columns[:, 0] = 1
    return np.asarray(columns / np.linalg.norm(columns, axis=0))


def _symmetric(matrix: Any) -> Floats:
    square = np.atleast_2d(np.asarray(matrix, float))
    scales = np.sqrt(np.abs(np.diag(square)))
    if (np.abs(square - square.T) > 1e-6 * np.outer(scales, scales)).any():
        raise ValueError("the matrix must be symmetric")
    return square


def whitener(matrix: Any) -> Floats:
    """Rows with this covariance, times the result, have none; and the first value stays first."""
    factor = np.linalg.cholesky(_symmetric(matrix))
    return np.asarray(linalg.solve_triangular(factor, np.eye(len(factor)), lower=True).T)


def studentised(white: Interval, freedom: float) -> Interval:
    """Each coordinate of a t law, over the spread that the earlier ones lead one to expect."""
    earlier = white.squared().map(lambda s: np.pad(np.cumsum(s[:, :-1], 1), ((0, 0), (1, 0))))
    return white / ((earlier + freedom) / (freedom + np.arange(white.low.shape[1]))).root()


class Elliptical(Joint):
    """A normal law; or with `freedom`, one whose draws are each divided by a chi variate."""

    def __init__(self, name: str, centre: Floats, matrix: Any, freedom: float = math.inf):
        self.name, self.shape, self.freedom = name, centre.shape, freedom
        self.centre: Floats = centre
        scales = np.sqrt(np.diag(matrix))
        self.varying = np.flatnonzero(scales)
        self.scales = np.where(scales > 0, scales, 1)
        self.correlation = matrix / self.scales / self.scales[:, None]
        self.magnitude = np.abs(centre) + scales
        variances, axes = np.linalg.eigh(self.correlation)
        flat = variances <= _FLAT * variances[-1]
        self.normals, self.rank = axes[:, flat], int((~flat).sum())
        self.thickness = math.sqrt(max(variances[flat].max(initial=0), 0))
        if not self.rank:
            raise ValueError("the covariance is 0")
        if flat.any():
            self.whitener = (axes[:, ~flat] / np.sqrt(variances[~flat]))[:, ::-1]
        else:
            self.whitener = whitener(self.correlation)
        self.widest = float(scales.max())
        self.score = stats.norm() if math.isinf(freedom) else stats.t(freedom)

    def _standard(self, rows: Rows) -> Interval:
        centred: Interval = rows.x - self.centre
        return centred.map(lambda ends: ends / self.scales)

    def _white(self, rows: Rows) -> Interval:
        white: Interval = rows.once(self._standard) @ self.whitener
        return white

    def _scores(self, rows: Rows) -> Interval:
        white = rows.once(self._white)
        return white if math.isinf(self.freedom) else studentised(white, self.freedom)

    def faults(self, rows: Rows) -> Iterator[Fault]:
        if not self.normals.size:
            return
        # A factor of a singular matrix has the square root of a rounding error where 0 belongs.
        noise = math.sqrt(self.dimension * rows.precision.eps)
        noise = min(noise, 1e-3) * self.widest * (1 / self.scales) @ np.abs(self.normals)
        standard = rows.once(self._standard)
        size = np.abs(standard.middle).max(axis=1, keepdims=True)
        # Under a t law that noise is scaled with the draw, whose size is no sure guide to it.
        reach = 20 * (1 + size) * (1 if math.isinf(self.freedom) else 100)
        off = standard @ self.normals
        room = reach * (noise + self.thickness)
        yield "off the plane that the law lies in", off.misses(0, room)

    def _given(self, j: int) -> str:
        if self.normals.size:
            return f"the standard score along principal axis {j + 1}"
        return f"the standard score of {conditional(j)}"

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        some, rank, normal = self.varying, self.rank, math.isinf(self.freedom)
        shapes = () if normal else (self.freedom,)
        margins = self.score.dist(*shapes, self.centre[some], self.scales[some])
        given = self.score if normal else stats.t(self.freedom + np.arange(rank))
        radius = stats.chi2(rank) if normal else stats.f(rank, self.freedom, scale=rank)
        along = directions(rank)[:, : _DIRECTIONS if rank > 2 else 1]
        found = [
            Views("margins", some.size, lambda j: coordinate(int(some[j])), margins, some),
            Views("conditionals", rank, self._given, given, self._scores, "standard scores"),
            view(
                "radius",
                "the squared Mahalanobis distance from the centre",
                radius,
                lambda rows: rows.once(self._white).squared().sum(),
            ),
            Views(
                "projections",
                along.shape[1],
                lambda j: f"the standard score along oblique direction {j + 1}",
                self.score,
                lambda rows: rows.once(self._white) @ along,
            ),
        ]
        if self.dimension > 1 and abs(self.correlation[0, 1]) < 1 - _FLAT:
            found.insert(1, concordance(2 / math.pi * math.asin(self.correlation[0, 1])))
        return found

    def uniforms(self, rows: Rows) -> Floats | None:
        blur = float(((self.magnitude / self.scales) @ np.abs(self.whitener)).max())
        if math.isinf(self.freedom) and is_fine(rows) and blur < 1e4:
            return np.asarray(special.ndtr(rows.once(self._white).middle))
        return None


def multivariate_normal(frozen: Any) -> Joint:
    name = written("multivariate_normal", frozen.mean, frozen.cov)
    return Elliptical(name, frozen.mean, _symmetric(frozen.cov))


def multivariate_t(frozen: Any) -> Joint:
    name = written("multivariate_t", frozen.loc, frozen.shape, frozen.df)
    return Elliptical(name, frozen.loc, _symmetric(frozen.shape), frozen.df)
