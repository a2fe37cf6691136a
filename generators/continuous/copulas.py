"""Copula families, and the joint law that one makes with its margins.

A family's `uncouple` is the Rosenblatt transform of rows of uniforms: each coordinate's CDF given
those before it. `couple` is its inverse, and `tau` is Kendall's τ of the first two coordinates.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._arguments import choice, describe, number_array, real
from .._types import Floats
from ..laws import law_of
from ..sources import STEP

# Kendall's τ is 0.96 or more here, and the formulas below are still far from overflow.
_STRONGEST = 100
# Nearer to independence than this, a parameter is lost in rounding.
_WEAKEST = 1e-8
# A computed correlation matrix may miss symmetry, or ones on its diagonal, by this much.
_ROUNDING = 1e-12


class Independence:
    def __init__(self, parameter: object, dimension: int) -> None:
        if parameter is not None:
            raise ValueError("the independence copula takes no parameter")
        self.parameter, self.tau = None, 0.0

    def couple(self, w: Floats) -> Floats:
        return w

    def uncouple(self, u: Floats) -> Floats:
        return u


class Gaussian:
    """The parameter is a correlation matrix, or one correlation for every pair."""

    def __init__(self, parameter: object, dimension: int) -> None:
        matrix = number_array("the correlation", parameter).astype(np.float64)
        self.parameter = matrix.tolist()
        if matrix.ndim == 0:
            matrix = np.where(np.eye(dimension), 1.0, real("the correlation", parameter, -1, 1))
        square = matrix.shape == (dimension, dimension) and np.isfinite(matrix).all()
        if not square or abs(np.append(matrix - matrix.T, matrix.diagonal() - 1)).max() > _ROUNDING:
            raise ValueError(
                f"the correlation must be a number, or a symmetric {dimension}×{dimension} "
                "matrix with ones on its diagonal"
            )
        try:
            self._factor = np.asarray(np.linalg.cholesky(matrix), np.float64)
        except np.linalg.LinAlgError:
            raise ValueError(
                f"the correlation {describe(parameter):.60} is not positive definite"
            ) from None
        self.tau = 2 / math.pi * math.asin(matrix[0, 1])

    @staticmethod
    def _through_scores(matrix: Floats, u: Floats) -> Floats:
        # Not a matrix product, whose rounding would depend on the number of rows.
        scores = np.einsum("ij,nj->ni", matrix, scipy.special.ndtri(u))
        return np.asarray(scipy.special.ndtr(scores))

    def couple(self, w: Floats) -> Floats:
        return self._through_scores(self._factor, w)

    def uncouple(self, u: Floats) -> Floats:
        return self._through_scores(np.tril(np.linalg.inv(self._factor)), u)


class _Bivariate(ABC):
    """A copula of two coordinates, given by h(v | u) = ∂C/∂u and its inverse in v."""

    # The smallest parameter.
    _least: float

    def __init__(self, parameter: object, dimension: int) -> None:
        name = type(self).__name__
        if dimension != 2:
            raise ValueError(f"the {name} copula takes two margins; the Gaussian takes any number")
        self.parameter = real(f"the {name} parameter", parameter, self._least, _STRONGEST)
        if abs(self.parameter) < _WEAKEST:
            raise ValueError(f"the {name} parameter is too near 0; use the independence copula")
        self.tau = self._tau(self.parameter)

    @abstractmethod
    def _tau(self, theta: float) -> float: ...

    @abstractmethod
    def _conditional(self, theta: float, u: Floats, v: Floats) -> Floats: ...

    @abstractmethod
    def _inverse(self, theta: float, u: Floats, w: Floats) -> Floats: ...

    def couple(self, w: Floats) -> Floats:
        return np.column_stack([w[:, 0], self._inverse(self.parameter, w[:, 0], w[:, 1])])

    def uncouple(self, u: Floats) -> Floats:
        return np.column_stack([u[:, 0], self._conditional(self.parameter, u[:, 0], u[:, 1])])


def _log_expm1(x: Floats) -> Floats:
    """log(eˣ − 1), for any x > 0."""
    return x + np.log(-np.expm1(-x))


class Clayton(_Bivariate):
    """h = (1 + u^θ·(v^−θ − 1))^(−1 − 1/θ), in logarithms since the powers overflow."""

    _least = 0

    def _tau(self, theta: float) -> float:
        return theta / (theta + 2)

    def _conditional(self, theta: float, u: Floats, v: Floats) -> Floats:
        power = theta * np.log(u) + _log_expm1(-theta * np.log(v))
        return np.exp(-(1 + 1 / theta) * np.logaddexp(0, power))

    def _inverse(self, theta: float, u: Floats, w: Floats) -> Floats:
        power = _log_expm1(-theta / (1 + theta) * np.log(w)) - theta * np.log(u)
        return np.exp(-np.logaddexp(0, power) / theta)


class Gumbel(_Bivariate):
    """−log h = x·(e^d − 1) + (θ − 1)·d, with x = −log u, y = −log v, e^(θd) = 1 + (y/x)^θ."""

    _least = 1

    def _tau(self, theta: float) -> float:
        return 1 - 1 / theta

    def _conditional(self, theta: float, u: Floats, v: Floats) -> Floats:
        x = -np.log(u)
        d = np.logaddexp(0, theta * np.log(-np.log(v) / x)) / theta
        return np.asarray(np.exp(-x * np.expm1(d) - (theta - 1) * d))

    def _inverse(self, theta: float, u: Floats, w: Floats) -> Floats:
        x, goal = -np.log(u), -np.log(w)
        # Both starts lie above the root of a rising convex function, so Newton's steps fall to it.
        d = np.minimum(np.log1p(goal / x), goal / (x + (theta - 1)))
        # The convergence is quadratic, and eight steps reach full precision.
        for _ in range(8):
            rise = x * np.expm1(d)
            d -= (rise + (theta - 1) * d - goal) / (rise + x + (theta - 1))
        return np.asarray(np.exp(-x * np.exp(_log_expm1(theta * d) / theta)))


class Frank(_Bivariate):
    """1/h = 1 + e^(θ(u − v))·(1 − e^(−θ(1 − v)))/(1 − e^(−θv)). A negative θ reflects u."""

    _least = -_STRONGEST

    def _tau(self, theta: float) -> float:
        # Near 0 the integral cancels, and the next term of this series, θ⁵/52920, is below 2e-15.
        if abs(theta) < 0.01:
            return theta / 9 - theta**3 / 900
        area = scipy.integrate.quad(lambda t: 1 - t / math.expm1(t), 0, abs(theta))[0]
        return math.copysign(1 - 4 * area / theta**2, theta)

    def _conditional(self, theta: float, u: Floats, v: Floats) -> Floats:
        t, u = abs(theta), u if theta > 0 else 1 - u
        below = np.expm1(-t * v)
        return np.asarray(below / (below + np.exp(t * (u - v)) * np.expm1(-t * (1 - v))))

    def _inverse(self, theta: float, u: Floats, w: Floats) -> Floats:
        t, u = abs(theta), u if theta > 0 else 1 - u
        ratio = -w * math.expm1(-t) / (w * math.exp(-t) + (1 - w) * np.exp(-t * u))
        return np.asarray(np.log1p(ratio) / t)


FAMILIES: dict[str, type[Independence | Gaussian | _Bivariate]] = {
    "independence": Independence,
    "gaussian": Gaussian,
    "clayton": Clayton,
    "gumbel": Gumbel,
    "frank": Frank,
}


def point_rows(points: ArrayLike, dimension: int) -> tuple[Floats, float]:
    """The points as float64, and the relative rounding error of the type that they came in."""
    array = number_array("points", points)
    if array.ndim != 2 or array.shape[1] != dimension:
        raise ValueError(f"points must have shape (n, {dimension}); got {array.shape}")
    rounding = float(np.finfo(array.dtype).eps) if array.dtype.kind == "f" else 0.0
    return array.astype(np.float64), max(rounding, 2 * STEP)


class CopulaLaw:
    """Continuous margins joined by a copula. Without margins, they are uniform on (0, 1)."""

    def __init__(
        self,
        family: str,
        parameter: object = None,
        margins: Sequence[object] | None = None,
    ) -> None:
        self.family = choice("family", family, FAMILIES)
        if margins is None:
            rows = len(parameter) if isinstance(parameter, list | tuple) else 2
            margins = [scipy.stats.uniform()] * max(2, rows, *getattr(parameter, "shape", ()))
        if not isinstance(margins, list | tuple) or len(margins) < 2:
            raise ValueError(f"margins must be a list of 2 or more; got {describe(margins):.80}")
        self.margins = tuple(law_of("a margin", each, continuous=True) for each in margins)
        self.dimension = len(self.margins)
        self._copula = FAMILIES[family](parameter, self.dimension)
        self.parameter = self._copula.parameter
        self.kendall_tau: float | None = self._copula.tau

    def rosenblatt(self, points: ArrayLike) -> Floats:
        """Independent uniforms if the points follow the law, and NaN outside the support."""
        rows, rounding = point_rows(points, self.dimension)
        within = np.isfinite(rows).all(axis=1)
        u = np.empty(rows.shape)
        for j, (x, margin) in enumerate(zip(rows.T, self.margins, strict=True)):
            low, high = margin.support()
            within &= (x >= low - rounding * abs(low)) & (x <= high + rounding * abs(high))
            u[:, j] = margin.cdf(x)
        u[~within] = 0.5
        # A CDF may round to 0 or 1, where the conditional laws exist only as limits.
        out = np.clip(self._copula.uncouple(np.clip(u, 1e-280, 1 - STEP)), 0, 1)
        out[~within] = np.nan
        return out

    def __repr__(self) -> str:
        parameter = "" if self.parameter is None else f"{describe(self.parameter)}, "
        return f"copula({self.family!r}, {parameter}margins={describe(self.margins)})"
