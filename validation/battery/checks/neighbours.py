"""Draws that equal one shortly before them too often, or too seldom."""

import numpy as np

from ....generators._jit import kernel
from ...core.arrays import Draws, Ints
from ...core.findings import Outcome
from ...core.nulls import dot, worst_count
from ..evidence import Evidence, NotApplicable, against
from ..tallies.sequence import LAGS

# Pairs are compared so many at a time, with vector instructions.
_CHUNK = 512


@kernel
def _count_equal(values: Draws, pairs: int, counts: Ints) -> None:
    """Equal pairs at each lag, in two sets such that no draw is in two pairs of one set."""
    for lag in range(1, len(counts) + 1):
        # The sets take turns, `lag` pairs at a time. Most chunks have no equal pair to place.
        for start in range(0, 2 * pairs + lag, _CHUNK):
            earlier = values[start : start + _CHUNK]
            later = values[start + lag : start + lag + _CHUNK]
            equal = 0
            for i in range(later.size):
                equal += earlier[i] == later[i]
            if equal:
                turn, step = divmod(start, lag)
                for i in range(later.size):
                    within = (turn >> 1) * lag + step < pairs
                    counts[lag - 1, turn & 1] += within & (earlier[i] == later[i])
                    step += 1
                    if step == lag:
                        turn, step = turn + 1, 0


def equal_neighbours(evidence: Evidence) -> Outcome:
    """If the draws are independent, the count of equal ones among disjoint pairs is binomial."""
    grid, values = evidence.grid, evidence.stretch.values
    pairs = values.size // 2 - LAGS
    if pairs < 1:
        raise NotApplicable("there are too few draws")
    # The chance that two draws are equal lies between `low` and `high`, whatever happens inside a
    # cell. The range takes in the observed shares too, so that a wrong margin is not blamed here.
    # That chance is the sum of squared masses, which an error of e in the CDF moves by about 4e.
    allowed_error = 4 * float(grid.allowed_error.max(initial=grid.source_step))
    shares = (grid.masses, evidence.counts / evidence.n)
    within = np.divide(
        grid.atoms, grid.masses, out=np.ones(grid.masses.size), where=grid.masses > 0
    )
    high = max(dot(each**2, np.minimum(within, 1)) for each in shares) + allowed_error
    low = min(dot(each**2, 1 / grid.widths) for each in shares) if grid.law.discrete else 0
    low = max(low - allowed_error, 0)
    counts = np.zeros(2 * LAGS, np.int64)
    if not evidence.all_differ:
        _count_equal(values, pairs, counts.reshape(LAGS, 2))
    i, p_value = worst_count(
        counts, pairs, np.full(counts.size, (high + low) / 2), (high - low) / 2
    )
    expected = pairs * min(max(counts[i] / pairs, low), high)
    what = f"of {pairs:,} equal to the one {i // 2 + 1} before"
    if high > 2 * low and not counts.any():
        return Outcome(p_value, f"no draw equals any of the {LAGS} before it", 0)
    return Outcome(p_value, against(counts[i], what, expected), counts[i], expected, pairs)
