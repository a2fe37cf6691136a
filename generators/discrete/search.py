"""Inversion of a discrete law by searching its cumulative probabilities."""

import numpy as np

from .._jit import kernel
from .._types import Draws, Floats, Ints
from ..meter import Meter
from ..method import FixedCost
from ..theory import CountLaw, Theory


@kernel
def _search(u: Floats, edges: Floats, starts: Ints, counts: Ints | None) -> Ints:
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


def cells_of(u: Floats, edges: Floats) -> Ints:
    """The cell of each uniform, by sequential search."""
    return _search(np.ascontiguousarray(u), edges, np.zeros(1, np.int64), None)


def count_law(counts: Ints, masses: Floats, formula: str) -> CountLaw:
    """The law of the work, where each outcome has a count and a probability."""
    least = counts.min()
    totals = np.bincount(counts - least, masses)
    taken = np.flatnonzero(totals)
    return CountLaw(least + taken, totals[taken] / totals.sum(), formula)


def search_cost(masses: Floats, start: int, formula: str) -> CountLaw:
    """The law of the comparisons of a sequential search that begins at the cell `start`."""
    return count_law(1 + np.abs(np.arange(masses.size) - start), masses, formula)


class Search(FixedCost):
    """A search that takes one uniform, and examines one cell after another from its start."""

    _formula: str

    def _prepare(self, values: Draws, masses: Floats, start: int = 0) -> None:
        self._values, self._masses, self._dtype = values, masses, values.dtype
        self._edges = edges_of(masses)
        self._starts = np.array([start], np.int64)

    def _deliver(self, u: Floats, meter: Meter | None) -> Draws:
        counts = None if meter is None else np.empty(u.size, np.int64)
        found = _search(u.ravel(), self._edges, self._starts, counts)
        if meter is not None:
            meter.add(comparisons=counts)
        return self._values.take(found)

    def _comparisons(self) -> CountLaw:
        return search_cost(self._masses, self._starts[0], self._formula)

    def _theory(self) -> Theory:
        return Theory(comparisons=self._comparisons(), uniforms=CountLaw.constant(1))
