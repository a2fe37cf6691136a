"""Counting views in their cells. A value that rounding leaves in doubt is counted at both ends."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....generators._jit import kernel
from ...core.nulls import Floats
from ...laws.joint.cuts import Cuts
from ...laws.joint.intervals import Interval

Counts = NDArray[np.int64]


@kernel
def _locate(
    low: Floats,
    high: Floats,
    edges: Floats,
    bounds: Floats,
    direct: bool,
    counts: Counts,
    noise: Floats,
    uniforms: Floats,
) -> None:
    size = edges.shape[1]
    # A few columns at a time keep their edges and counts in the cache.
    for start in range(0, low.shape[1], 8):
        for i in range(low.shape[0]):
            for j in range(start, min(start + 8, low.shape[1])):
                own, value, first = j if len(edges) > 1 else 0, low[i, j], 0
                if direct:
                    first = int(np.ceil(min(value, size))) if value > 0 else 0
                else:
                    span = size
                    while span > 1:
                        half = span >> 1
                        first += half * (value > edges[own, np.uint64(first + half - 1)])
                        span -= half
                    first += value > edges[own, first]
                last = first
                if last < size and not high[i, j] <= edges[own, last]:
                    last = np.searchsorted(edges[own], high[i, j])
                counts[0, j, first] += 1
                counts[1, j, last] += 1
                if noise.size:
                    for end, cell in enumerate((first, last)):
                        width = bounds[own, cell + 1] - bounds[own, cell]
                        uniforms[end, i, j] = bounds[own, cell] + noise[i, j] * width


def count(
    values: Any, cuts: Cuts, counts: Counts, rng: np.random.Generator | None
) -> tuple[int, Interval]:
    """Add rows of values to the counts of their lower and upper ends, and say how many there were.

    With a generator, each is also placed at random within its cell's share of (0, 1). That makes it
    exactly uniform, whatever its law, at no cost in calls of the CDF.
    """
    ends = Interval.of(values).map(
        lambda x: np.require(x, float, ["C", "W"]).reshape(-1, counts.shape[1])
    )
    noise = np.empty((0, 0)) if rng is None else rng.random(ends.low.shape)
    uniforms = np.empty((2, *noise.shape))
    _locate(ends.low, ends.high, cuts.edges, cuts.bounds, cuts.direct, counts, noise, uniforms)
    return len(ends.low), Interval(*uniforms)


@dataclass(frozen=True)
class Breach:
    """Draws that break one constraint: how many, and the first of them."""

    count: int
    index: int
    example: str


@dataclass
class Tallies:
    """All that is kept of some rows. Sums are whole numbers, so they merge exactly."""

    rows: int
    breaches: dict[str, Breach]
    sums: dict[Any, Any]

    def add(self, key: Any, amount: Any) -> None:
        self.sums[key] = self.sums[key] + amount if key in self.sums else amount

    def record(self, what: str, breach: Breach) -> None:
        earlier = self.breaches.get(what, Breach(0, breach.index, breach.example))
        self.breaches[what] = Breach(earlier.count + breach.count, earlier.index, earlier.example)

    def merged(self, later: "Tallies") -> "Tallies":
        """New tallies, so that an interrupt never leaves them half merged."""
        both = Tallies(self.rows + later.rows, dict(self.breaches), dict(self.sums))
        for what, breach in later.breaches.items():
            both.record(what, breach)
        for key, amount in later.sums.items():
            both.add(key, amount)
        return both
