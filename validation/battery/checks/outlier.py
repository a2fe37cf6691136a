"""One draw too far out to be plausible."""

import math

import numpy as np

from ...laws.grid import Grid
from ..evidence import Evidence, Outcome, worst_of


def _at_a_dense_end(grid: Grid, side: int) -> bool:
    """Whether one grain of probability lies close against this end of the support.

    There a coarse source puts a whole grain on the end itself: a 32-bit uniform is 0 now and then.
    """
    tails = grid.above[::-1] if side else grid.below
    edges = grid.edges[::-1] if side else grid.edges
    end = grid.law.high if side else grid.law.low
    inner = edges[np.searchsorted(tails[:-1], grid.grain)]
    return bool(abs(float(inner) - end) <= 0.01 * grid.spread)


def outlier(evidence: Evidence) -> Outcome:
    grid, cells, n = evidence.grid, evidence.tally.cells, evidence.n
    occupied = np.flatnonzero(cells.counts)
    outcomes = []
    for side, value in enumerate((cells.least, cells.greatest) if grid.edges.size else ()):
        edge = occupied[-1] - 1 if side else occupied[0]
        tail = 1.0
        if 0 <= edge < grid.edges.size:
            tail = float((grid.above if side else grid.below)[edge] + grid.blur[edge])
            tail += grid.grain * _at_a_dense_end(grid, side)
        room = abs(float(value) - (grid.law.high if side else grid.law.low))
        chance = -math.expm1(n * math.log1p(-tail)) if tail < 1 else 1.0
        shown = grid.law.show(value, min(grid.spread / 1000, room or 1))
        detail = (
            f"the {'greatest' if side else 'least'} draw is {shown}; the chance that any of {n:,} "
            f"draws lies so far out is at most {chance:.2g}"
        )
        outcomes.append(Outcome(chance, detail))
    return worst_of(outcomes, "the law has a single value")
