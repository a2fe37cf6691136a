"""Each tail, halved again and again: cut off, too light or too heavy."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.nulls import Floats, worst_count
from ...laws.grid import Grid
from ..evidence import Evidence, NotApplicable, Outcome, against
from ..memo import once_a_grid

_WIDEST_TAIL = 2**-4


@dataclass(frozen=True)
class Tails:
    """The tails that are watched: the edge of each, its side, its probability and slack."""

    edges: NDArray[Any]
    upper: NDArray[np.bool_]
    masses: Floats
    slack: Floats

    @staticmethod
    @once_a_grid
    def of(grid: Grid) -> "Tails":
        levels = _WIDEST_TAIL / 2.0 ** np.arange(grid.bits)
        sides = []
        for tails in (grid.below, grid.above[::-1]):
            inside = np.searchsorted(tails, levels, side="right") - 1
            # The outermost edge is watched even where the law ends before the last level.
            chosen = np.unique(np.maximum(inside, 0))[: tails.size]
            sides.append(chosen[tails[chosen] <= 0.5])
        edges = np.append(sides[0], grid.edges.size - 1 - sides[1])
        upper = np.arange(edges.size) >= sides[0].size
        masses = np.where(upper, grid.above[edges], grid.below[edges])
        return Tails(edges, upper, masses, grid.slack[edges])

    def counts(self, evidence: Evidence) -> NDArray[np.int64]:
        upto = evidence.cumulative[self.edges + 1]
        return np.asarray(np.where(self.upper, evidence.n - upto, upto))


def _cut_off(evidence: Evidence, upper: bool) -> tuple[str, float]:
    """A round value just beyond the last draw, and the law's probability past it."""
    grid, cells = evidence.grid, evidence.tally.cells
    last = cells.greatest if upper else cells.least
    if grid.law.discrete:
        point, scale = last if upper else last - 1, 1.0
        place = grid.law.show(last, scale)
    else:
        end = grid.law.high if upper else grid.law.low
        scale = 10 ** math.floor(math.log10(min(grid.spread, abs(end - last) or 1) / 10))
        point = (np.ceil if upper else np.floor)(last / scale) * scale
        place = grid.law.show(point, scale)
    below, above = grid.law.evaluate(np.array([point]))
    span = (last + 1, grid.law.high) if upper else (grid.law.low, last - 1)
    words = grid.law.stretch(*span) if grid.law.discrete and span[0] <= span[1] else None
    return words or f"{'above' if upper else 'below'} {place}", float(
        (above if upper else below)[0]
    )


def tails(evidence: Evidence) -> Outcome:
    grid, n = evidence.grid, evidence.n
    watched = Tails.of(grid)
    if not watched.edges.size:
        raise NotApplicable("the law has no tail")
    counts = watched.counts(evidence)
    i, p_value = worst_count(counts, n, watched.masses, watched.slack)
    cut, mass = int(watched.edges[i]) + 1, float(watched.masses[i])
    span = (cut, grid.edges.size + 1) if watched.upper[i] else (0, cut)
    place = grid.place(*span)
    if counts[i] == 0 and p_value < 1e-3:
        bare, beyond = _cut_off(evidence, bool(watched.upper[i]))
        place, mass = (bare, beyond) if beyond >= mass / 2 else (place, mass)
    return Outcome(p_value, against(counts[i], place, n * mass), counts[i], n * mass, n, span)
