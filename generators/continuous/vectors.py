"""Methods whose draws are vectors, returned one a row."""

from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._arguments import choice
from .._types import Floats
from ..meter import Meter
from ..method import FixedCost, Method
from ..sources import UniformSource, inside, off_zero
from ..theory import Theory
from .copulas import CopulaLaw, point_rows
from .inversion import FallingRamp, Inversion
from .normal import BoxMullerPairs, PolarPairs


class TriangleLaw:
    """The uniform law on the triangle |x| ≤ 1, 0 ≤ y ≤ 1 − |x|."""

    dimension = 2
    # Reflecting x changes the sign of τ and leaves the law as it is.
    kendall_tau: float | None = 0.0

    def __init__(self) -> None:
        self.margins = (scipy.stats.triang(0.5, loc=-1, scale=2), scipy.stats.beta(1, 2))

    def rosenblatt(self, points: ArrayLike) -> Floats:
        """The CDF of x, and that of y given x. A point outside the triangle gives NaN."""
        rows, rounding = point_rows(points, 2)
        x, y = rows.T
        with np.errstate(all="ignore"):
            height = 1 - np.abs(x)
            tail = height * height / 2
            share = np.where(y >= height, 1.0, y / height)
            within = (height >= 0) & (y >= 0) & (y <= height + 2 * rounding)
        out = np.column_stack([np.where(x < 0, tail, 1 - tail), share])
        out[~within] = np.nan
        return out

    def __repr__(self) -> str:
        return "triangle()"


class Triangle(FixedCost):
    """One coordinate by inversion, then the other, which is uniform given the first."""

    summary = "Uniform on the triangle |x| ≤ 1, 0 ≤ y ≤ 1 − |x|: 'x_first' or 'y_first'"
    cost = "two uniforms"
    _width = 2
    _shape = (2,)

    def __init__(self, order: str = "x_first") -> None:
        self.order = choice("order", order, ("x_first", "y_first"))

    def _deliver(self, u: Floats, meter: Meter | None) -> Floats:
        first, second = off_zero(u).T
        if self.order == "x_first":
            x = np.copysign(1 - np.sqrt(2 * np.minimum(first, 1 - first)), first - 0.5)
            return np.column_stack([x, (1 - np.abs(x)) * second])
        y = FallingRamp()._transform(first)
        x = (1 - y) * (2 * second - 1)
        # Rounding must not carry a point over the sloping side.
        return np.column_stack([x, np.minimum(y, 1 - np.abs(x))])

    def _law(self) -> TriangleLaw:
        return TriangleLaw()


class Copula(FixedCost):
    """Each coordinate of the copula given those before it, then each margin's quantile."""

    summary = "Any continuous margins, joined: independence, gaussian, clayton, gumbel or frank"
    cost = "one uniform a coordinate"

    def __init__(
        self,
        family: str,
        parameter: object = None,
        margins: Sequence[object] | None = None,
    ) -> None:
        self.law = law = CopulaLaw(family, parameter, margins)
        self.family, self.parameter = law.family, law.parameter
        self.margins = None if margins is None else tuple(margins)
        self._inversions = [Inversion(margin) for margin in law.margins]
        self._width, self._shape = law.dimension, (law.dimension,)

    def _couple(self, w: Floats) -> Floats:
        return inside(self.law._copula.couple(w))

    def _deliver(self, u: Floats, meter: Meter | None) -> Floats:
        columns = zip(self._inversions, self._couple(off_zero(u)).T, strict=True)
        return np.column_stack([margin._transform(column) for margin, column in columns])


class NormalPairs(Method):
    summary = "Two independent standard normals, by 'box_muller' or 'polar'"
    cost = "that of the method, for a pair"

    def __init__(self, method: str = "box_muller") -> None:
        self.method = choice("method", method, ("box_muller", "polar"))
        self._pairs: Method = PolarPairs() if method == "polar" else BoxMullerPairs()

    def _draw(self, source: UniformSource, size: int, meter: Meter | None) -> Floats:
        return self._pairs(source, size, meter)

    def _law(self) -> CopulaLaw:
        return CopulaLaw("independence", None, [scipy.stats.norm()] * 2)

    def _theory(self) -> Theory:
        return self._pairs.theory
