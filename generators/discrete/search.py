"""Inversion of a discrete law by searching its cumulative probabilities."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._jit import kernel
from ..meter import Meter
from ..method import FixedCost
from ..sources import Floats
from ..theory import CountLaw, Theory

Indices = NDArray[np.int64]


@kernel
def _search(u: Floats, edges: Floats, starts: Indices, counts: Indices | None) -> Indices:
    """For each u, the cell i with edges[i] ≤ u < edges[i + 1].

    `starts` divides (0, 1) evenly and says where the search begins in each part. The first edge
    is 0 and the last is 1, so no search runs off either end.
    """
    found = np.empty(u.size, np.int64)
    for k in range(u.size):
        x = u[k]
        # Unsigned indices spare Numba its test for negative ones.
        i, one = np.uint64(starts[np.uint64(x * starts.size)]), np.uint64(1)
        examined = 1
        while x >= edges[i + one]:
            i += one
            examined += 1
        while x < edges[i]:
            i -= one
            examined += 1
        found[k] = i
        if counts is not None:
            counts[k] = examined
    return found


def edges_of(masses: Floats) -> Floats:
    """0 and the cumulative sums. Dividing by the total means that F cannot stall below a U."""
    sums = np.cumsum(masses)
    return np.append(0.0, sums / sums[-1])


def cells_of(u: Floats, edges: Floats) -> Indices:
    """The cell of each uniform, by sequential search."""
    return _search(np.ascontiguousarray(u), edges, np.zeros(1, np.int64), None)


def masses_about(mode: int, low: int, high: int, ratio: Callable[[Floats], Floats]) -> Floats:
    """The probabilities of low … high, from ratio(i) = p(i + 1)/p(i).

    The recurrence runs outward from the mode, so only negligible values can underflow.
    """
    up = np.cumprod(ratio(np.arange(mode, high, dtype=np.float64)))
    down = np.cumprod(1 / ratio(np.arange(mode - 1, low - 1, -1, dtype=np.float64)))
    masses: Floats = np.concatenate([down[::-1], [1.0], up])
    return masses / float(masses.sum())


def reach(variance: float) -> int:
    """A distance from the mean past which a Poisson or binomial law has under 1e-30.

    By Bernstein's inequality each tail is below exp(−t²/(2σ² + 2t/3)), which is e^−72 here.
    """
    return int(12 * variance**0.5) + 50


def count_law(counts: Indices, masses: Floats, formula: str) -> CountLaw:
    """The law of the work, where each outcome has a count and a probability."""
    totals = np.bincount(counts, masses)
    values = np.flatnonzero(totals)
    return CountLaw(values, totals[values] / totals.sum(), formula)


class Search(FixedCost):
    """A search that takes one uniform, and examines one cell after another from its start."""

    _formula: str

    def _prepare(self, values: NDArray[Any], masses: Floats, start: int = 0) -> None:
        self._values, self._masses, self._dtype = values, masses, values.dtype
        self._edges = edges_of(masses)
        self._starts = np.array([start], np.int64)

    def _deliver(self, u: Floats, meter: Meter | None) -> NDArray[Any]:
        counts = None if meter is None else np.empty(u.size, np.int64)
        found = _search(u.ravel(), self._edges, self._starts, counts)
        if meter is not None:
            meter.add(comparisons=counts)
        return self._values.take(found)

    def _comparisons(self) -> CountLaw:
        distances = np.abs(np.arange(self._masses.size) - self._starts[0])
        return count_law(1 + distances, self._masses, self._formula)

    def _theory(self) -> Theory:
        return Theory(comparisons=self._comparisons(), uniforms=CountLaw.constant(1))
