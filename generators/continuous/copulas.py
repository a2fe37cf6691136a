"""Copula families, each as a Rosenblatt transform and its inverse, on rows of uniforms."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
import scipy

from .._arguments import describe, number_array, real
from ..sources import Floats

# Kendall's τ is 0.96 or more here, and the formulas below are still far from overflow.
_STRONGEST = 100
# Nearer to independence than this, a parameter is lost in rounding.
_WEAKEST = 1e-8


class CopulaFamily(ABC):
    parameter: Any
    tau: float

    @abstractmethod
    def __init__(self, parameter: Any, dimension: int) -> None: ...

    @abstractmethod
    def couple(self, w: Floats) -> Floats:
        """Points of the copula, from independent uniforms."""

    @abstractmethod
    def uncouple(self, u: Floats) -> Floats:
        """Each coordinate's CDF given those before it."""


class Independence(CopulaFamily):
    def __init__(self, parameter: Any, dimension: int) -> None:
        if parameter is not None:
            raise ValueError("the independence copula takes no parameter")
        self.parameter, self.tau = None, 0.0

    def couple(self, w: Floats) -> Floats:
        return w

    def uncouple(self, u: Floats) -> Floats:
        return u


class Gaussian(CopulaFamily):
    """The parameter is a correlation matrix, or one correlation for every pair."""

    def __init__(self, parameter: Any, dimension: int) -> None:
        matrix = number_array("the correlation", parameter).astype(np.float64)
        self.parameter = matrix.tolist()
        if matrix.ndim == 0:
            matrix = np.where(np.eye(dimension), 1.0, real("the correlation", parameter, -1, 1))
        square = matrix.shape == (dimension, dimension) and np.isfinite(matrix).all()
        if (
            not square
            or max(abs(matrix - matrix.T).max(), abs(matrix.diagonal() - 1).max()) > 1e-12
        ):
            raise ValueError(
                f"the correlation must be a number, or a symmetric {dimension}×{dimension} "
                "matrix with ones on its diagonal"
            )
        try:
            self._factor = np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            raise ValueError(
                f"the correlation {describe(parameter):.60} is not positive definite"
            ) from None
        self.tau = 2 / math.pi * math.asin(matrix[0, 1])

    @staticmethod
    def _through_scores(matrix: Any, u: Floats) -> Floats:
        # Not a matrix product, whose rounding would depend on the number of rows.
        scores = np.einsum("ij,nj->ni", matrix, scipy.special.ndtri(u))
        return np.asarray(scipy.special.ndtr(scores))

    def couple(self, w: Floats) -> Floats:
        return self._through_scores(self._factor, w)

    def uncouple(self, u: Floats) -> Floats:
        return self._through_scores(np.tril(np.linalg.inv(self._factor)), u)


class _Pair(CopulaFamily):
    """A copula of two coordinates, given by h(v | u) = ∂C/∂u and its inverse in v."""

    def __init__(self, parameter: Any, dimension: int) -> None:
        name = type(self).__name__
        if dimension != 2:
            raise ValueError(f"the {name} copula takes two margins; the Gaussian takes any number")
        self.parameter = real(f"the {name} parameter", parameter, self._least, _STRONGEST)
        if abs(self.parameter) < _WEAKEST:
            raise ValueError(f"the {name} parameter is too near 0; use the independence copula")
        self.tau = self._tau(self.parameter)

    _least: float

    @abstractmethod
    def _tau(self, theta: float) -> float: ...

    @abstractmethod
    def _given(self, theta: float, u: Floats, v: Floats) -> Any: ...

    @abstractmethod
    def _inverse(self, theta: float, u: Floats, w: Floats) -> Any: ...

    def couple(self, w: Floats) -> Floats:
        return np.column_stack([w[:, 0], self._inverse(self.parameter, w[:, 0], w[:, 1])])

    def uncouple(self, u: Floats) -> Floats:
        return np.column_stack([u[:, 0], self._given(self.parameter, u[:, 0], u[:, 1])])


def _log_expm1(x: Any) -> Any:
    """log(eˣ − 1), for any x > 0."""
    return x + np.log(-np.expm1(-x))


class Clayton(_Pair):
    """h = (1 + u^θ·(v^−θ − 1))^(−1 − 1/θ), in logarithms since the powers overflow."""

    _least = 0

    def _tau(self, theta: float) -> float:
        return theta / (theta + 2)

    def _given(self, theta: float, u: Floats, v: Floats) -> Any:
        power = theta * np.log(u) + _log_expm1(-theta * np.log(v))
        return np.exp(-(1 + 1 / theta) * np.logaddexp(0, power))

    def _inverse(self, theta: float, u: Floats, w: Floats) -> Any:
        power = _log_expm1(-theta / (1 + theta) * np.log(w)) - theta * np.log(u)
        return np.exp(-np.logaddexp(0, power) / theta)


class Gumbel(_Pair):
    """−log h = x·(e^d − 1) + (θ − 1)·d, with x = −log u, y = −log v, e^(θd) = 1 + (y/x)^θ."""

    _least = 1

    def _tau(self, theta: float) -> float:
        return 1 - 1 / theta

    def _given(self, theta: float, u: Floats, v: Floats) -> Any:
        x = -np.log(u)
        d = np.logaddexp(0, theta * np.log(-np.log(v) / x)) / theta
        return np.exp(-x * np.expm1(d) - (theta - 1) * d)

    def _inverse(self, theta: float, u: Floats, w: Floats) -> Any:
        x, goal = -np.log(u), -np.log(w)
        # Both starts lie above the root of a rising convex function, so Newton's steps fall to it.
        d = np.minimum(np.log1p(goal / x), goal / (x + (theta - 1)))
        for _ in range(8):
            rise = x * np.expm1(d)
            d -= (rise + (theta - 1) * d - goal) / (rise + x + (theta - 1))
        return np.exp(-x * np.exp(_log_expm1(theta * d) / theta))


class Frank(_Pair):
    """1/h = 1 + e^(θ(u − v))·(1 − e^(−θ(1 − v)))/(1 − e^(−θv)). A negative θ reflects u."""

    _least = -_STRONGEST

    def _tau(self, theta: float) -> float:
        if abs(theta) < 0.01:
            return theta / 9 - theta**3 / 900
        area = scipy.integrate.quad(lambda t: 1 - t / math.expm1(t), 0, abs(theta))[0]
        return math.copysign(1 - 4 * area / theta**2, theta)

    def _given(self, theta: float, u: Floats, v: Floats) -> Any:
        t, u = abs(theta), u if theta > 0 else 1 - u
        below = np.expm1(-t * v)
        return below / (below + np.exp(t * (u - v)) * np.expm1(-t * (1 - v)))

    def _inverse(self, theta: float, u: Floats, w: Floats) -> Any:
        t, u = abs(theta), u if theta > 0 else 1 - u
        return np.log1p(-w * math.expm1(-t) / (w * math.exp(-t) + (1 - w) * np.exp(-t * u))) / t


FAMILIES: dict[str, type[CopulaFamily]] = {
    "independence": Independence,
    "gaussian": Gaussian,
    "clayton": Clayton,
    "gumbel": Gumbel,
    "frank": Frank,
}
