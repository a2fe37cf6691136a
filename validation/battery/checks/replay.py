"""A stretch of draws that occurs twice, within one call of the sampler or across calls."""

import numpy as np

from ...core.nulls import dot
from ...core.words import percent
from ..evidence import Evidence, NotApplicable, Outcome
from ..tallies.sketch import WINDOW_BITS


def replay(evidence: Evidence) -> Outcome:
    sketch, n = evidence.tally.sketch, evidence.n
    if not sketch.window:
        raise NotApplicable("the law is so predictable that long stretches recur by chance")
    if n <= sketch.window:
        raise NotApplicable(f"it takes over {sketch.window:,} draws to tell a replay from chance")
    rows = sketch.rows()
    watched = f"{len(rows):,} watched stretches of {sketch.window:,} draws"
    none = Outcome(1.0, f"none of the {watched} occurs twice", 0, 0)
    if evidence.has_all_draws and evidence.all_differ:
        return none
    prints = np.sort(rows[:, 1])
    rows = rows[np.isin(rows[:, 1], prints[1:][prints[1:] == prints[:-1]])]
    rows = rows[np.lexsort(rows.T[::-1])]
    again = np.flatnonzero((rows[1:, :2] == rows[:-1, :2]).all(1))
    if not again.size:
        return none
    first = again[np.argmin(rows[again + 1, 2])]
    earlier, later = int(rows[first, 2]), int(rows[first + 1, 2])
    detail = (
        f"a stretch around draw {later + 1:,} repeats the one around draw {earlier + 1:,}, "
        f"{later - earlier:,} earlier; about {percent(again.size / prints.size)} of the stream "
        "is replayed"
    )
    # Two places match by chance, or their 128 bits of hash do while the draws differ.
    p_value = n * (n - 1) / 2 * (2.0**-WINDOW_BITS + 2.0**-120)
    # Draws that crowd into fewer cells than the law fills can match by chance. That is the margin's
    # fault, so Markov's inequality under the observed shares has to speak against chance too.
    shares, masses = evidence.tally.cells.counts / n, evidence.grid.masses
    if (alike := dot(shares, shares) - 1 / n) > 2 * dot(masses, masses):
        p_value = max(p_value, prints.size * n / 2 * alike**sketch.window / again.size)
    return Outcome(p_value, detail, again.size, 0)
