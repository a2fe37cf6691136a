"""A stretch of draws that occurs twice, within one call of the sampler or across calls."""

import numpy as np

from ..tallies.sketch import WINDOW_BITS
from .evidence import Evidence, NotApplicable, Outcome


def replay(evidence: Evidence) -> Outcome:
    sketch, n = evidence.tally.sketch, evidence.n
    if not sketch.window:
        raise NotApplicable("the law is so predictable that long stretches recur by chance")
    if n <= sketch.window:
        raise NotApplicable(f"it takes over {sketch.window:,} draws to tell a replay from chance")
    rows = sketch.rows()
    prints = np.sort(rows[:, 1])
    rows = rows[np.isin(rows[:, 1], prints[1:][prints[1:] == prints[:-1]])]
    rows = rows[np.lexsort(rows.T[::-1])]
    again = np.flatnonzero((rows[1:, :2] == rows[:-1, :2]).all(1))
    if not again.size:
        watched = f"{prints.size:,} watched stretches of {sketch.window:,} draws"
        return Outcome(1.0, f"none of the {watched} occurs twice", 0, 0)
    first = again[np.argmin(rows[again + 1, 2])]
    earlier, later = int(rows[first, 2]), int(rows[first + 1, 2])
    detail = (
        f"a stretch around draw {later + 1:,} repeats the one around draw {earlier + 1:,}, "
        f"{later - earlier:,} earlier; about {100 * again.size / prints.size:.2g}% of the stream "
        "is replayed"
    )
    # Two places match by chance, or their 128 bits of hash do while the draws differ.
    return Outcome(n * (n - 1) / 2 * (2.0**-WINDOW_BITS + 2.0**-120), detail, again.size, 0)
