"""Inversion, X = F⁻¹(U): for any quantile function, and for laws where it is a formula."""

import math

import numpy as np
import scipy

from .._arguments import describe, positive, real
from .._types import Floats
from ..laws import is_plain_function, law_of, safe_quantiles
from ..method import Method, Transform
from ..sources import STEP


def check_extremes(method: Transform) -> None:
    """Refuse parameters for which the smallest or largest uniform gives no finite draw."""
    with np.errstate(all="ignore"):
        ends = method._transform(np.array([STEP, 1 - STEP]))
    if not np.isfinite(ends).all():
        raise ValueError(f"{method!r:.80} would give draws that do not fit in a float")


class Inversion(Transform):
    """`quantile` is a law with a method ppf, or a function of an array of uniforms."""

    summary = "Any law or quantile function, as F⁻¹(U)"

    def __init__(self, quantile: object) -> None:
        self.quantile = quantile
        if is_plain_function(quantile):
            self.law, self._inverse = None, quantile
        else:
            self.law = law_of("the argument of inversion", quantile, "ppf")
            self._inverse = self.law.ppf

    def _transform(self, u: Floats) -> Floats:
        x = safe_quantiles(self._inverse, u)
        bad = ~np.isfinite(x)
        if bad.any():
            raise ValueError(
                f"the quantile of {describe(self.quantile):.80} at {u[bad][0]:.17g} is {x[bad][0]}"
            )
        # A quantile function may round just past the end of its own support.
        return x if self.law is None else np.clip(x, *self.law.support())


def as_transform(value: object) -> Transform:
    """A one-uniform method: the value itself if it is one, and otherwise its inversion."""
    return value if isinstance(value, Transform) else Inversion(value)


def as_method(value: object) -> Method:
    """A method for single numbers: the value itself if it is one, and otherwise its inversion."""
    if not isinstance(value, Method):
        return Inversion(value)
    if hasattr(value.law, "dimension"):
        raise ValueError(f"a method that draws single numbers is needed; {value!r} draws vectors")
    return value


class Exponential(Transform):
    summary = "Exponential, as −log(1 − U)/rate"

    def __init__(self, rate: float = 1.0) -> None:
        self.rate = positive("rate", rate)
        check_extremes(self)

    def _transform(self, u: Floats) -> Floats:
        x = np.log1p(-u)
        x *= -1 / self.rate
        return x

    def _law(self) -> object:
        return scipy.stats.expon(scale=1 / self.rate)


class Power(Transform):
    summary = "F(x) = xⁿ on (0, 1), as U^(1/n)"

    def __init__(self, n: float) -> None:
        self.n = positive("n", n)

    def _transform(self, u: Floats) -> Floats:
        return u ** (1 / self.n)

    def _law(self) -> object:
        return scipy.stats.powerlaw(self.n)


class Pareto(Transform):
    summary = "Pareto on (1, ∞), as (1 − U)^(−1/shape); no mean for a shape up to 1"

    def __init__(self, shape: float = 1.0) -> None:
        self.shape = positive("shape", shape)
        check_extremes(self)

    def _transform(self, u: Floats) -> Floats:
        return (1 - u) ** (-1 / self.shape)

    def _law(self) -> object:
        return scipy.stats.pareto(self.shape)


class Lognormal(Transform):
    summary = "Log-normal, as exp(μ + σ·Φ⁻¹(U))"

    def __init__(self, mu: float = 0.0, sigma: float = 1.0) -> None:
        # The median e^μ must be a float.
        self.mu, self.sigma = real("mu", mu, -700, 700), positive("sigma", sigma)
        check_extremes(self)

    def _transform(self, u: Floats) -> Floats:
        return np.asarray(np.exp(self.mu + self.sigma * scipy.special.ndtri(u)))

    def _law(self) -> object:
        return scipy.stats.lognorm(self.sigma, scale=math.exp(self.mu))


class FallingRamp(Transform):
    summary = "Density 2(1 − y) on (0, 1), as 1 − √(1 − U)"

    def _transform(self, u: Floats) -> Floats:
        # The same value, without the cancellation near 0.
        return np.asarray(u / (1 + np.sqrt(1 - u)))

    def _law(self) -> object:
        return scipy.stats.beta(1, 2)


class NormalInversion(Transform):
    summary = "Standard normal, as Φ⁻¹(U)"

    def _transform(self, u: Floats) -> Floats:
        return np.asarray(scipy.special.ndtri(u))

    def _law(self) -> object:
        return scipy.stats.norm()
