"""A stretch of draws that occurs twice, within one call of the sampler or across calls."""

from ...core.arrays import Ints
from ...core.findings import Outcome
from ...core.nulls import dot
from ...core.words import percent
from ..evidence import Evidence, NotApplicable
from ..tallies.sketch import WINDOW_BITS


def replayed(earlier: Ints, later: Ints, watched: int) -> str:
    """Words for the first of the stretches that recur."""
    return (
        f"a stretch around draw {later[0] + 1:,} repeats the one around draw {earlier[0] + 1:,}, "
        f"{later[0] - earlier[0]:,} earlier; about {percent(later.size / watched)} of the stream "
        "is replayed"
    )


def replay(evidence: Evidence) -> Outcome:
    """A union bound over pairs of windows, each of which independent draws seldom repeat."""
    sketch, n = evidence.sketch, evidence.n
    if sketch is None:
        raise NotApplicable("the law is so predictable that long stretches recur by chance")
    if n <= sketch.window:
        raise NotApplicable(f"it takes over {sketch.window:,} draws to tell a replay from chance")
    kept = len(sketch.rows)
    watched = f"{kept:,} watched stretches of {sketch.window:,} draws"
    none = Outcome(1.0, f"none of the {watched} occurs twice", 0, 0)
    if evidence.has_all_draws and evidence.all_differ:
        return none
    earlier, later = sketch.repeats()
    if not later.size:
        return none
    # Two places match by chance, or their hashes do while the draws differ. Of 128 bits, about 8
    # are spent on choosing which windows are kept.
    p_value = n * (n - 1) / 2 * (2.0**-WINDOW_BITS + 2.0**-120)
    # Draws that crowd into fewer cells than the law fills can match by chance. That is the margin's
    # fault, so Markov's inequality under the observed shares has to speak against chance too.
    shares, masses = evidence.counts / n, evidence.grid.masses
    if (alike := dot(shares, shares) - 1 / n) > 2 * dot(masses, masses):
        p_value = max(p_value, kept * n / 2 * alike**sketch.window / later.size)
    return Outcome(p_value, replayed(earlier, later, kept), later.size, 0)
