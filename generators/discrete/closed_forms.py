"""Discrete laws whose quantile is a formula."""

import math

import numpy as np
import scipy

from .._arguments import describe, real, whole
from .._types import Floats, Ints
from ..meter import Meter
from ..method import FixedCost, Transform
from ..sources import off_zero


class DiscreteUniform(Transform):
    summary = "1 … n with equal chances, as ⌊nU⌋ + 1"
    _dtype = np.int64

    def __init__(self, n: int) -> None:
        self.n = whole("n", n, 1)
        # The 2**53 uniforms do not divide evenly, which favours some values by n/2**53.
        if self.n > 2**36:
            raise ValueError(
                f"{self.name} serves n up to 2**36, past which one uniform favours some values; "
                "use numpy.random.Generator.integers"
            )

    def _transform(self, u: Floats) -> Ints:
        # n·U cannot round up to n: it is more than half a float's spacing below.
        return (self.n * u).astype(np.int64) + 1

    def _law(self) -> object:
        return scipy.stats.randint(1, self.n + 1)


class Geometric(FixedCost):
    """The trial of the first success: P(X = i) = p·q^(i−1), for i = 1, 2, …

    Below p = 1e-13 the draws have more digits than one uniform can fill. The quotient and the
    remainder of X − 1 by 2**26 are independent, so each then gets a uniform of its own.
    """

    summary = "Trials up to the first success, as ⌊log U / log q⌋ + 1"
    cost = "one uniform; two for p below 1e-13"
    _dtype = np.int64
    # About half of a uniform's 53 bits.
    _SPLIT = 2**26

    def __init__(self, p: float = 0.5) -> None:
        self.p = real("p", p)
        if not 0 < self.p <= 1:
            raise ValueError(f"p must be above 0 and at most 1; got {describe(p)}")
        # The largest draw is 53·log 2/p, which is 3.7e18 at this limit.
        if self.p < 1e-17:
            raise ValueError(
                f"{self.name} serves p from 1e-17, below which draws overflow 64-bit integers; "
                f"use exponential({describe(p)})"
            )
        # log(1 − p) would be 0 for a tiny p.
        self._log_q = math.log1p(-self.p) if self.p < 1 else -math.inf
        # At the switch, the likeliest value gets about 900 of the 2**53 uniforms.
        self._width = 2 if self.p < 1e-13 else 1

    def _deliver(self, u: Floats, meter: Meter | None) -> Ints:
        failures = np.log(off_zero(u[:, 0]))
        failures /= self._log_q
        if self._width == 1:
            return failures.astype(np.int64) + 1
        rest = np.log1p(u[:, 1] * math.expm1(self._SPLIT * self._log_q)) / self._log_q
        quotient = (failures / self._SPLIT).astype(np.int64)
        return quotient * self._SPLIT + np.minimum(rest, self._SPLIT - 1).astype(np.int64) + 1

    def _law(self) -> object:
        return scipy.stats.geom(self.p)
