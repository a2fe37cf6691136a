"""One starved or crowded cell or value."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.nulls import Floats, worst_count
from ...laws.grid import Grid
from ..evidence import Evidence, NotApplicable, Outcome, against
from ..memo import once_a_grid


@once_a_grid
def _layouts(grid: Grid) -> list[tuple[NDArray[Any], Floats, Floats]]:
    """The cells alone and in groups: the cuts, and each group's probability and slack."""
    count = grid.edges.size + 1
    layouts = [np.arange(count + 1)] if count > 1 else []
    layouts += [grid.cuts(groups) for groups in (16, 128, 1024, 8192) if 2 * groups < count]
    return [(cuts, *grid.between(cuts)) for cuts in layouts]


def cells(evidence: Evidence) -> Outcome:
    grid = evidence.grid
    if not grid.edges.size:
        raise NotApplicable("the law has a single value")
    n, looks = evidence.n, []
    for cuts, masses, slack in _layouts(grid):
        counts = np.diff(evidence.cumulative[cuts])
        i, p_value = worst_count(counts, n, masses, slack)
        looks.append((p_value, counts[i], n * masses[i], (int(cuts[i]), int(cuts[i + 1]))))
    p_value, seen, due, span = min(looks, key=lambda look: look[0])
    detail = against(seen, grid.place(*span), due)
    return Outcome(min(1.0, p_value * len(looks)), detail, seen, due, n, span)
