"""The set that a density's draws lie on, such as the simplex, as the first draws show it.

A formula for such a density is rarely 0 off the set, so a move must not leave it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.nulls import Floats
from ..precision import Precision

# A sampler that leaves the surface now and then is still told so.
_MOST = 0.9


@dataclass(frozen=True)
class Surface:
    """All of these work on draws of shape (rows, …)."""

    # What a draw is, as in "a vector of length 1". None for the whole space.
    words: str | None = None
    # What is 0 on the surface, scaled for terms of about 1.
    residual: Callable[[Floats], Floats] = lambda x: np.zeros(len(x))
    # Puts a draw on the surface. It must not favour a step over its reverse.
    mend: Callable[[Floats], Floats] = lambda x: x
    # The share of a draw's values that are free, given the length of its last axis.
    free: Callable[[int], float] = lambda n: 1.0
    # The most that printing can move the residual, given the gap between values at each.
    blur: Callable[[Floats, Floats], Any] = lambda x, steps: 0.0

    def off(self, x: Floats, precision: Precision) -> NDArray[np.bool_]:
        # A sampler may work in float32 and hand its draws over in float64.
        rounding = 2 * precision.eps + 2.0**-23 * (32 + x.shape[-1] / 4)
        printing = self.blur(x, precision.step(x)) if precision.rounded else 0.0
        gaps = (np.abs(self.residual(x)) - printing).reshape(len(x), -1).max(axis=1)
        return np.asarray(~(gaps <= rounding))


def _turned(x: Floats) -> Floats:
    return np.swapaxes(x, -1, -2)


def _asymmetry(x: Floats) -> Floats:
    return np.asarray((x - _turned(x)) / np.abs(x).max(axis=(-1, -2), keepdims=True))


def _blur_of_asymmetry(x: Floats, steps: Floats) -> Any:
    return np.maximum(steps, _turned(steps)) / np.abs(x).max(axis=(-1, -2), keepdims=True)


def _blur_of_squares(x: Floats, steps: Floats) -> Any:
    return ((np.abs(x) + steps / 4) * steps).sum(axis=-1, keepdims=True)


def _diagonal(x: Floats, values: Any) -> Floats:
    return np.where(np.eye(x.shape[-1], dtype=bool), values, x)


def _unit_rows(x: Floats) -> Floats:
    lower = np.tril(x, -1)
    return _diagonal(lower, np.sqrt(1 - (lower**2).sum(axis=-1, keepdims=True)))


def _below_diagonal(n: int) -> float:
    return (n - 1) / (2 * n)


def _with_diagonal(n: int) -> float:
    return (n + 1) / (2 * n)


WHOLE_SPACE = Surface()
SIMPLEX = Surface(
    "made of shares that sum to 1",
    lambda x: np.abs(x.sum(axis=-1, keepdims=True) - 1) - np.minimum(x, 0),
    lambda x: x / x.sum(axis=-1, keepdims=True),
    lambda n: (n - 1) / n,
    # Printing makes no share negative.
    lambda x, steps: steps.sum(axis=-1, keepdims=True) / 2 * (x > -1e-6),
)
SPHERE = Surface(
    "of length 1",
    lambda x: (x**2).sum(axis=-1, keepdims=True) - 1,
    lambda x: x / np.linalg.norm(x, axis=-1, keepdims=True),
    blur=_blur_of_squares,
)
# Whole numbers. A rare draw may lie off these, and moves from it keep its own sum or values.
FIXED_SUM = Surface("of one and the same sum")
ORDERS = Surface("an order of the same items")
# The narrower first.
_OF_MATRICES = (
    Surface(
        "a Cholesky factor of a correlation matrix",
        lambda x: np.abs(np.triu(x, 1)) + np.abs((x**2).sum(axis=-1, keepdims=True) - 1),
        _unit_rows,
        _below_diagonal,
        _blur_of_squares,
    ),
    Surface(
        "symmetric with 1 on the diagonal",
        lambda x: np.abs(_asymmetry(x)) + np.abs(x - _diagonal(x, 1)),
        lambda x: _diagonal((x + _turned(x)) / 2, 1),
        _below_diagonal,
        _blur_of_asymmetry,
    ),
    Surface(
        "symmetric", _asymmetry, lambda x: (x + _turned(x)) / 2, _with_diagonal, _blur_of_asymmetry
    ),
    Surface("lower triangular", lambda x: 1.0 * (np.triu(x, 1) != 0), np.tril, _with_diagonal),
)


def surface_of(draws: Floats, whole: bool, precision: Precision) -> Surface:
    if not len(draws) or draws.shape[-1] == 1:
        return WHOLE_SPACE
    square = draws.ndim > 2 and draws.shape[-1] == draws.shape[-2]
    if whole:
        items, sums = np.sort(draws, axis=-1), draws.sum(axis=-1)
        if (items == items[0]).all() and np.unique(items).size > 2:
            return ORDERS
        return FIXED_SUM if (sums == sums[0]).all() and sums.any() else WHOLE_SPACE
    for surface in (*_OF_MATRICES * square, SIMPLEX, SPHERE):
        if 1 - surface.off(draws, precision).mean() >= _MOST:
            return surface
    return WHOLE_SPACE
