"""Each tail, halved again and again: cut off, too light or too heavy."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Floats, Indices, Ints, Mask
from ...core.findings import Outcome
from ...core.nulls import NOTABLE
from ...laws.cells.grid import Grid
from ...laws.cells.memo import memoised
from ..evidence import Evidence, NotApplicable

# Wider tails are left to `cells`, whose coarsest groups have this probability.
_WIDEST_TAIL = 2**-4


@dataclass(frozen=True)
class Tails:
    """The tails that are watched: the edge of each, its side, its probability and allowed error."""

    edges: Indices
    upper: Mask
    masses: Floats
    allowed_error: Floats

    @staticmethod
    @memoised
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
        return Tails(edges, upper, masses, grid.allowed_error[edges])

    def counts(self, evidence: Evidence) -> Ints:
        upto = evidence.cumulative[self.edges + 1]
        return np.asarray(np.where(self.upper, evidence.n - upto, upto))


def _cut_off(evidence: Evidence, upper: bool) -> tuple[str, float]:
    """A round value just beyond the last draw, and the law's probability past it."""
    grid, last = evidence.grid, evidence.extremes[int(upper)]
    if grid.law.discrete:
        point, scale = last if upper else last - 1, 1.0
        place = grid.law.show(last, scale)
    else:
        end = grid.law.high if upper else grid.law.low
        scale = 10 ** math.floor(math.log10(min(grid.spread, abs(end - last) or 1) / 10))
        point = (np.ceil if upper else np.floor)(last / scale) * scale
        place = grid.law.show(point, scale)
    beyond = float(grid.law.evaluate(np.array([point]))[upper][0])
    span = (last + 1, grid.law.high) if upper else (grid.law.low, last - 1)
    words = grid.law.stretch(*span) if grid.law.discrete and span[0] <= span[1] else None
    return words or f"{'above' if upper else 'below'} {place}", beyond


def tails(evidence: Evidence) -> Outcome:
    """Under the null the count in each tail is binomial. Exact, with Bonferroni's correction."""
    grid, n = evidence.grid, evidence.n
    watched = Tails.of(grid)
    if not watched.edges.size:
        raise NotApplicable("the law has no tail")
    cuts, end = watched.edges + 1, grid.edges.size + 1
    firsts, stops = np.where(watched.upper, cuts, 0), np.where(watched.upper, end, cuts)
    worst = evidence.worded(
        evidence.worst_run(firsts, stops, watched.masses, watched.allowed_error)
    )
    if worst.observed == 0 and worst.p_value < NOTABLE and worst.cells and worst.expected:
        place, beyond = _cut_off(evidence, worst.cells[0] > 0)
        if n * beyond >= worst.expected / 2:
            return replace(
                worst, detail=evidence.against(0, place, n * beyond), expected=n * beyond
            )
    return worst
