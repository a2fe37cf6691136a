"""One starved or crowded cell or value."""

import numpy as np

from ...core.nulls import worst_count
from ..evidence import Evidence, NotApplicable, Outcome, against


def cells(evidence: Evidence) -> Outcome:
    grid = evidence.grid
    count = grid.edges.size + 1
    layouts = [np.arange(count + 1)] if count > 1 else []
    layouts += [grid.cuts(groups) for groups in (16, 128, 1024, 8192) if 2 * groups < count]
    if not layouts:
        raise NotApplicable("the law has a single value")
    n, looks = evidence.n, []
    for cuts in layouts:
        counts, (masses, slack) = np.diff(evidence.cumulative[cuts]), grid.between(cuts)
        i, p_value = worst_count(counts, n, masses, slack)
        looks.append((p_value, counts[i], n * masses[i], (int(cuts[i]), int(cuts[i + 1]))))
    p_value, seen, due, span = min(looks, key=lambda look: look[0])
    detail = against(seen, grid.place(*span), due)
    return Outcome(min(1.0, p_value * len(looks)), detail, seen, due, n, span)
