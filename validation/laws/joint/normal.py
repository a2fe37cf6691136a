"""The multivariate normal and t laws, singular or not."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special, stats

from ...core.arrays import Draws, Floats
from .common_views import conditional, coordinate, directions, projections
from .intervals import Interval
from .transformed import concordance
from .views import Fault, Joint, ReadInterval, Rows, Views, once_per_block, view

# An eigenvalue below this fraction of the greatest counts as 0, as in SciPy.
_SINGULAR = 1e6 * float(np.finfo(float).eps)
# Draws of a singular law may lie this many standard deviations of noise off its plane. Under a t
# law the noise is divided by a chi variate, to which the size of the draw is no sure guide.
_OFF_PLANE, _OFF_PLANE_OF_T = 20, 2000
# The most noise that is allowed for, in standard deviations, so that float16 has a plane too.
_MOST_NOISE = 1e-3
# Scores go to the scalar battery only if whitening magnifies their rounding by less than this.
_MOST_MAGNIFIED = 1e4
# A wrong correlation is named from so many values, to bound the time.
_PAIRED_VALUES = 2**21


def _require_symmetric(matrix: Floats) -> None:
    scales = np.sqrt(np.abs(np.diag(matrix)))
    # A matrix that was computed in float32 is symmetric to about six digits.
    if (np.abs(matrix - matrix.T) > 1e-6 * np.outer(scales, scales)).any():
        raise ValueError("the matrix must be symmetric")


def whitener(covariance: Floats) -> Floats:
    """The triangular matrix that takes rows with this covariance to rows with the identity."""
    _require_symmetric(covariance)
    factor = np.linalg.cholesky(covariance)
    return np.asarray(linalg.solve_triangular(factor, np.eye(len(factor)), lower=True).T)


def t_law(freedom: ArrayLike, *loc_and_scale: Floats) -> object:
    """Student's law, which is the normal law at infinite degrees of freedom."""
    normal = np.isinf(freedom).all()
    return stats.norm(*loc_and_scale) if normal else stats.t(freedom, *loc_and_scale)


def standard_scores(
    count: int, name: Callable[[int], str], freedom: float, white: ReadInterval, of: str = ""
) -> Views:
    """Each whitened coordinate, over the scale that it has given the earlier ones.

    These are independent, and each has a t law with one more degree of freedom than the last.
    """
    freedoms = freedom + np.arange(count)

    def studentised(rows: Rows) -> Interval:
        z = white(rows)
        earlier = z.squared().map(lambda s: np.pad(np.cumsum(s[:, :-1], 1), ((0, 0), (1, 0))))
        return z / ((earlier + freedom) / freedoms).root()

    read = white if math.isinf(freedom) else studentised
    return Views("conditionals", count, name, t_law(freedoms), read, f"standard scores{of}")


def mahalanobis(rank: int, freedom: float, white: ReadInterval) -> Views:
    law = stats.chi2(rank) if math.isinf(freedom) else stats.f(rank, freedom, scale=rank)
    name = "the squared Mahalanobis distance from the centre"
    return view("radius", name, law, lambda rows: white(rows).squared().sum())


class Elliptical(Joint):
    """A normal law, or a t law if the degrees of `freedom` are finite."""

    def __init__(self, centre: Floats, matrix: Floats, freedom: float = math.inf) -> None:
        _require_symmetric(matrix)
        self.shape, self.centre, self.freedom = centre.shape, centre, freedom
        scales = np.sqrt(np.diag(matrix))
        self.varying = np.flatnonzero(scales)
        self.scales = np.where(scales > 0, scales, 1)
        self.correlation = matrix / self.scales / self.scales[:, None]
        self.magnitude = np.abs(centre) + scales
        variances, axes = np.linalg.eigh(self.correlation)
        flat = variances <= _SINGULAR * variances[-1]
        self.null_space, self.rank = axes[:, flat], int((~flat).sum())
        self.thickness = math.sqrt(max(variances[flat].max(initial=0), 0))
        if not self.rank:
            raise ValueError("the covariance is 0")
        if flat.any():
            self.whitener: Floats = (axes[:, ~flat] / np.sqrt(variances[~flat]))[:, ::-1]
        else:
            self.whitener = whitener(self.correlation)
        self.widest = float(scales.max())

    @once_per_block
    def _standard(self, rows: Rows) -> Interval:
        return (rows.x - self.centre).map(lambda ends: ends / self.scales)

    @once_per_block
    def _white(self, rows: Rows) -> Interval:
        return self._standard(rows) @ self.whitener

    def faults(self, rows: Rows) -> Iterator[Fault]:
        if not self.null_space.size:
            return
        # A factor of a singular matrix has the square root of a rounding error where 0 belongs.
        noise = min(math.sqrt(self.dimension * rows.precision.eps), _MOST_NOISE)
        noises = noise * self.widest * (1 / self.scales) @ np.abs(self.null_space)
        size = np.abs(self._standard(rows).middle).max(axis=1, keepdims=True)
        deviations = _OFF_PLANE if math.isinf(self.freedom) else _OFF_PLANE_OF_T
        allowed = deviations * (1 + size) * (noises + self.thickness)
        off = self._standard(rows) @ self.null_space
        yield "off the plane that the law lies in", off.misses(0, allowed)

    def _score_name(self, j: int) -> str:
        if self.null_space.size:
            return f"the standard score along principal axis {j + 1}"
        return f"the standard score of {conditional(coordinate, j)}"

    def views(self, pilot: Draws) -> list[Views]:
        some, rank, freedom = self.varying, self.rank, self.freedom
        margins = t_law(freedom, self.centre[some], self.scales[some])
        along = directions(rank) if rank > 2 else directions(rank)[:, :1]
        found = [
            Views("margins", some.size, lambda j: coordinate(int(some[j])), margins, some),
            standard_scores(rank, self._score_name, freedom, self._white),
            mahalanobis(rank, freedom, self._white),
            projections("the standard score along {}", t_law(freedom), self._white, along),
        ]
        if self.dimension > 1 and abs(self.correlation[0, 1]) < 1 - _SINGULAR:
            found.insert(1, concordance(2 / math.pi * math.asin(self.correlation[0, 1])))
        return found

    def wrong_dependence(self, first: Draws) -> str | None:
        """The correlation that is furthest off, by Blomqvist's β, which needs no moments.

        β is the mean product of the signs about the medians. Under an elliptical law it is
        2/π·arcsin ρ, with a standard error of 1/√n at most.
        """
        rows = first[: _PAIRED_VALUES // self.dimension, self.varying]
        rows = rows[np.isfinite(rows).all(axis=1)]
        if not len(rows):
            return None
        signs = np.sign(rows - np.median(rows, axis=0))
        own = self.correlation[np.ix_(self.varying, self.varying)].clip(-1, 1)
        beta = signs.T @ signs / len(rows)
        # Draws that are rounded to their median have no sign, and draw β towards 0.
        ties = np.mean(signs == 0, axis=0)
        errors = np.triu(np.abs(beta - 2 / math.pi * np.arcsin(own)) - ties - ties[:, None], 1)
        i, j = np.unravel_index(errors.argmax(), errors.shape)
        # Chance puts the worst of k pairs about √(2·log k) standard errors off.
        if errors[i, j] * len(rows) ** 0.5 < 2.5 + math.sqrt(2 * math.log(errors.size)):
            return None
        seen = round(math.sin(math.pi / 2 * beta[i, j]), 2) + 0  # Adding 0 drops the sign of -0.
        return (
            f"elements [{self.varying[i]}] and [{self.varying[j]}] have a correlation of about "
            f"{seen:g}, where the law has {own[i, j]:.3g}"
        )

    def uniforms(self, rows: Rows) -> Floats | None:
        magnified = float(((self.magnitude / self.scales) @ np.abs(self.whitener)).max())
        if math.isinf(self.freedom) and rows.full_precision and magnified < _MOST_MAGNIFIED:
            return np.asarray(special.ndtr(self._white(rows).middle))
        return None
