"""One cell or value that has too few draws, or too many."""

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.findings import Outcome
from ...laws.cells.grid import Grid
from ...laws.cells.memo import memoised
from ..evidence import Evidence, NotApplicable, worst_of

# These are a factor of 8 apart, so that one of them suits a fault of any width.
_GROUPS = (16, 128, 1024, 8192)


@memoised
def _groupings(grid: Grid) -> list[tuple[Indices, Floats, Floats]]:
    """The cells alone and in groups: the cuts, and each group's probability and allowed error."""
    count = grid.edges.size + 1
    groupings = [np.arange(count + 1)] if count > 1 else []
    groupings += [grid.cuts(groups) for groups in _GROUPS if 2 * groups < count]
    return [(cuts, *grid.between(cuts)) for cuts in groupings]


def cells(evidence: Evidence) -> Outcome:
    """Under the null the count in each cell is binomial. Exact, with Bonferroni's correction."""
    grid = evidence.grid
    if not grid.edges.size:
        raise NotApplicable("the law has a single value")
    runs = [
        evidence.worst_run(cuts[:-1], cuts[1:], masses, allowed_error)
        for cuts, masses, allowed_error in _groupings(grid)
    ]
    return evidence.worded(worst_of(runs, ""))
