"""Mixtures: pick a component by its weight, and invert it."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._arguments import describe, positive, probability_list, real
from .._types import Floats, Ints
from ..discrete.search import cells_of, edges_of
from ..laws import MixtureLaw
from ..meter import Meter
from ..method import FixedCost, Transform
from ..sources import inside, off_zero
from .inversion import as_transform

Inverse = Callable[[Floats], Floats]


def _invert(inverses: Sequence[Inverse], picks: Ints, u: Floats) -> Floats:
    out = np.empty(u.size)
    for i, inverse in enumerate(inverses):
        where = np.flatnonzero(picks == i)
        if where.size:
            out[where] = inverse(u[where])
    return out


def _reuse(inverses: Sequence[Inverse], edges: Floats, u: Floats) -> Floats:
    """Given the interval that U falls in, its place in that interval is a fresh uniform."""
    picks = cells_of(u, edges)
    return _invert(inverses, picks, inside((u - edges.take(picks)) / np.diff(edges).take(picks)))


class _Components(FixedCost):
    """Each component is a law, a quantile function or a method."""

    def __init__(self, weights: ArrayLike, components: Sequence[object]) -> None:
        self.weights = probability_list("weights", weights)
        if not isinstance(components, list | tuple) or len(components) != self.weights.size:
            raise ValueError(
                f"components must be a list of {self.weights.size}, one for each weight; "
                f"got {describe(components):.80}"
            )
        self.components = tuple(components)
        parts = [as_transform(each) for each in components]
        self._inverses = [part._transform for part in parts]
        self._edges = edges_of(self.weights)
        laws = [part.law for part in parts]
        self.law = None if None in laws else MixtureLaw(self.weights.tolist(), laws)


class Mixture(_Components, Transform):
    summary = "A mixture from one uniform, which picks the component and is then reused"

    def _transform(self, u: Floats) -> Floats:
        return _reuse(self._inverses, self._edges, u)


class MixtureTwoUniforms(_Components):
    summary = "A mixture: one uniform picks the component, and the next is inverted"
    cost = "two uniforms"
    _width = 2

    def _deliver(self, u: Floats, meter: Meter | None) -> Floats:
        return _invert(self._inverses, cells_of(u[:, 0], self._edges), off_zero(u[:, 1]))


class Trapezoid(Transform):
    """The density that is flat on (−λ, λ) and falls to 0 at ±b, where b = √(a + λ²)."""

    summary = "A trapezoid with top (−λ, λ), as a one-uniform mixture of two ramps and the top"

    def __init__(self, a: float = 16.0, lam: float = 3.0) -> None:
        # The limit on λ keeps its square within the range of floats.
        self.a, self.lam = positive("a", a), real("lam", lam, 0, 1e150)
        self._b = math.hypot(math.sqrt(self.a), self.lam)
        # b − λ without cancellation. The height of the top is 1/(b + λ).
        self._run = self.a / (self._b + self.lam)
        self._edges = edges_of(np.array([self._run / 2, 2 * self.lam, self._run / 2]))

    def _rising(self, u: Floats) -> Floats:
        return -self._b + self._run * np.sqrt(u)

    def _top(self, u: Floats) -> Floats:
        return self.lam * (2 * u - 1)

    def _falling(self, u: Floats) -> Floats:
        return self._b - self._run * np.sqrt(1 - u)

    def _transform(self, u: Floats) -> Floats:
        return _reuse([self._rising, self._top, self._falling], self._edges, u)

    def _law(self) -> object:
        corner = self._run / (2 * self._b)
        return scipy.stats.trapezoid(corner, 1 - corner, loc=-self._b, scale=2 * self._b)
