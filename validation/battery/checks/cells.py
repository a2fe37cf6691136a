"""One starved or crowded cell or value."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.nulls import worst_count
from ..evidence import Evidence, Outcome, against, worst_of


def _worst_group(evidence: Evidence, cuts: NDArray[Any]) -> Outcome:
    n, counts = evidence.n, np.diff(evidence.cumulative[cuts])
    masses, slack = evidence.grid.between(cuts)
    i, p_value = worst_count(counts, n, masses, slack)
    detail = against(counts[i], evidence.grid.place(cuts[i], cuts[i + 1]), n * masses[i])
    return Outcome(p_value, detail, counts[i], n * masses[i], n)


def cells(evidence: Evidence) -> Outcome:
    grid = evidence.grid
    count = grid.edges.size + 1
    layouts = [np.arange(count + 1)] if count > 1 else []
    layouts += [grid.cuts(groups) for groups in (16, 128, 1024, 8192) if 2 * groups < count]
    return worst_of(
        [_worst_group(evidence, cuts) for cuts in layouts], "the law has a single value"
    )
