"""Laws of vectors, with what it takes to check a sampler of them.

Each has `dimension`, `margins`, `kendall_tau` (of the first two coordinates) and `rosenblatt`,
which turns points that follow the law into independent uniforms, and others into NaN.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._arguments import choice, describe, number_array
from ..laws import law_of
from ..sources import STEP, Floats
from .copulas import FAMILIES


def _rows(points: ArrayLike, dimension: int) -> tuple[Floats, float]:
    """The points as float64, and the relative rounding error of the type that they came in."""
    array = number_array("points", points)
    if array.ndim != 2 or array.shape[1] != dimension:
        raise ValueError(f"points must have shape (n, {dimension}); got {array.shape}")
    rounding = float(np.finfo(array.dtype).eps) if array.dtype.kind == "f" else 0.0
    return array.astype(np.float64), max(rounding, 2 * STEP)


class TriangleLaw:
    """The uniform law on the triangle |x| ≤ 1, 0 ≤ y ≤ 1 − |x|."""

    dimension = 2
    # Reflecting x changes the sign of τ and leaves the law as it is.
    kendall_tau: float | None = 0.0

    def __init__(self) -> None:
        self.margins = (scipy.stats.triang(0.5, loc=-1, scale=2), scipy.stats.beta(1, 2))

    def rosenblatt(self, points: ArrayLike) -> Floats:
        rows, rounding = _rows(points, 2)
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


class CopulaLaw:
    """Continuous margins joined by a copula. Without margins, they are uniform on (0, 1)."""

    def __init__(
        self, family: str, parameter: Any = None, margins: Sequence[Any] | None = None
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
        rows, rounding = _rows(points, self.dimension)
        within = np.isfinite(rows).all(axis=1)
        u = np.empty(rows.shape)
        for j, (x, margin) in enumerate(zip(rows.T, self.margins, strict=True)):
            low, high = margin.support()
            within &= (x >= low - rounding * abs(low)) & (x <= high + rounding * abs(high))
            u[:, j] = margin.cdf(x)
        u[~within] = 0.5
        # The conditional laws are limits at 0 and 1, where a CDF may well round to.
        out = np.clip(self._copula.uncouple(np.clip(u, 1e-280, 1 - STEP)), 0, 1)
        out[~within] = np.nan
        return out

    def __repr__(self) -> str:
        parameter = "" if self.parameter is None else f"{describe(self.parameter)}, "
        return f"copula({self.family!r}, {parameter}margins={describe(self.margins)})"
