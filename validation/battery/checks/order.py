"""Draws that have been sorted."""

import math

import numpy as np
from scipy import special

from ...core.findings import Outcome
from ..evidence import Evidence

# With no more runs of equal values than this, a sampler may be stuck within each of its calls.
_FEW_RUNS = 8


def order(evidence: Evidence) -> Outcome:
    """Under the null every arrangement of the draws is equally likely, and they are counted."""
    values = evidence.stretch.values
    # Most often the first few settle it.
    for part in (values[:64], values):
        rising, falling = (part[1:] >= part[:-1]).all(), (part[1:] <= part[:-1]).all()
        if not (rising or falling):
            break
    if rising == falling:
        return Outcome(1.0, "the draws are not sorted")
    # Every arrangement of the same values is equally likely, and two of them are sorted.
    ties = np.diff(np.flatnonzero(values[1:] != values[:-1]), prepend=-1, append=values.size - 1)
    log_share = float(special.gammaln(ties + 1).sum() - special.gammaln(values.size + 1))
    how = f"sorted in {'rising' if rising else 'falling'} order"
    if ties.size <= _FEW_RUNS:
        how = f"just {ties.size} runs of equal values, as if they were stuck or sorted"
    detail = (
        f"the draws are {how}, so they are not independent; if they were sorted afterwards, ask "
        "for the fit checks alone with --fit-only"
    )
    return Outcome(2 * math.exp(log_share), detail)
