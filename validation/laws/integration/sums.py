"""A CDF from a mass function. SciPy would sum afresh for each point."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ...core.errors import DrawcheckError
from ..law import INT64_MAX, INT64_MIN, SUBTRACTION_ERROR, Curve
from .quadrature import integrate, rule

_LONGEST_SUM = 2**22
# A smooth law is summed value by value if it has no more values than this.
_SHORT = 2**16
_NEGLIGIBLE = 1e-35


def _running(masses: Floats, beyond: float) -> tuple[Floats, Floats]:
    """The probability before each of these masses and after the last; and the probability left."""
    left = np.append(np.cumsum(masses[::-1])[::-1], 0) + beyond
    return np.append(0, np.cumsum(masses)), left


def _errors(size: float) -> dict[str, float]:
    error = 0.0 if size <= SUBTRACTION_ERROR else 4 * size
    if not error < 0.01:
        raise DrawcheckError(
            f"SciPy cannot compute the law at these parameters: its total is off by {size:.2g}"
        )
    return {"cdf_error": error, "sf_error": error}


def summed(pmf: Curve, low: int, high: int) -> dict[str, Any]:
    """One running sum. Past the longest it is NaN, and all that lies beyond is not judged."""
    masses, size = np.empty(0), 1024
    while masses.size < min(high - low + 1, _LONGEST_SUM) and not masses.sum() > 1 - 1e-14:
        stop = min(low + size, high + 1)
        masses = np.append(masses, pmf(np.arange(low + masses.size, stop)))
        size *= 4
    below = np.append(np.cumsum(masses), np.nan)

    def cdf(k: NDArray[Any]) -> Any:
        return below[np.minimum(k - low, masses.size)]

    return {"cdf": cdf, "sf": lambda k: 1 - cdf(k), "sf_error": 1e-10}


def _value_by_value(pmf: Curve, low: int, high: int) -> dict[str, Any]:
    masses = pmf(np.arange(low, high + 1))
    below, above = _running(masses / masses.sum(), 0)

    def at(column: Floats) -> Curve:
        return lambda k: column[np.clip(k, low - 1, high) - low + 1]

    return {"cdf": at(below), "sf": at(above)} | _errors(abs(masses.sum() - 1))


def smoothly_summed(pmf: Curve, low: int, high: int, mean: Callable[[], float]) -> dict[str, Any]:
    """The sum of a smooth mass function, in long steps where it has too many values to list."""
    if high - low < _SHORT:
        return _value_by_value(pmf, low, high)
    low = max(low, INT64_MIN + 1)
    middle = mean()
    anchors = (low, int(min(max(middle, low), high)) if np.isfinite(middle) else low, high)
    around = {at + side * 4**k for at in anchors for side in (-1, 1) for k in range(32)}
    knots = np.array(sorted({low - 1, high} | {k for k in around if low <= k < high}))
    floor = np.full(knots.size - 1, _NEGLIGIBLE)
    pieces = integrate(pmf, knots[:-1], knots[1:], floor, 1e-8, 2**13)
    order = np.argsort(pieces.left)
    starts, masses = pieces.left[order], np.maximum(np.nan_to_num(pieces.mass[order]), 0)
    live = np.flatnonzero(masses > _NEGLIGIBLE)
    stops = np.append(starts[1:], high)
    if live.size and int(stops[live[-1]]) - int(starts[live[0]]) <= _SHORT:
        return _value_by_value(pmf, int(starts[live[0]]) + 1, int(stops[live[-1]]))
    missing = 1 - float(masses.sum())
    # A heavy tail has probability past the last 64-bit integer.
    endless = (
        high == INT64_MAX and 1e4 * masses[-1] / max(high - int(starts[-1]), 1) * high > missing
    )
    below, above = _running(masses, max(missing, 0) * endless)

    def cdf(k: NDArray[Any]) -> Any:
        piece = np.searchsorted(starts, k) - 1
        return below[piece] + rule(pmf, starts[piece], k)[0]

    def sf(k: NDArray[Any]) -> Any:
        piece = np.searchsorted(starts, k) - 1
        return above[piece + 1] + rule(pmf, k, stops[piece])[0]

    rough = float(np.nansum(pieces.error[~pieces.settled]))
    return {"cdf": cdf, "sf": sf} | _errors(max(-missing, missing * (not endless), 1e-13) + rough)
