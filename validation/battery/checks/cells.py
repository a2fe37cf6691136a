"""One starved or crowded cell or value."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ...laws.cells.grid import Grid
from ...laws.cells.memo import memoised
from ..evidence import Evidence, NotApplicable, Outcome, worst_of


@memoised
def _layouts(grid: Grid) -> list[tuple[NDArray[Any], Floats, Floats]]:
    """The cells alone and in groups: the cuts, and each group's probability and allowed error."""
    count = grid.edges.size + 1
    layouts = [np.arange(count + 1)] if count > 1 else []
    layouts += [grid.cuts(groups) for groups in (16, 128, 1024, 8192) if 2 * groups < count]
    return [(cuts, *grid.between(cuts)) for cuts in layouts]


def cells(evidence: Evidence) -> Outcome:
    """Under the null the count in each cell is binomial. Exact, with Bonferroni's correction."""
    grid = evidence.grid
    if not grid.edges.size:
        raise NotApplicable("the law has a single value")
    runs = [
        evidence.worst_run(cuts[:-1], cuts[1:], masses, allowed_error)
        for cuts, masses, allowed_error in _layouts(grid)
    ]
    return evidence.worded(worst_of(runs, ""))
