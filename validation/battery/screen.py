"""Quick scores for many views at once, to pick the few that are worth the exact checks.

A screen fails nothing. The views that it picks get Bonferroni's correction for all that it saw.
"""

import numpy as np
from scipy import special

from ..core.arrays import Draws, Floats, Indices
from ..core.nulls import binomial_surprise, rough_deviance
from ..laws.cells.cuts import Cuts
from .checks.moments import FURTHEST_SCORE
from .evidence import Counts
from .tallies.binning import Binner

# So many sound values share a bit, or a factor, about once in 2**63 columns.
_BIT_DRAWS = 64


def _surprise(counts: Counts, cuts: Cuts, firsts: Indices, stops: Indices) -> Floats:
    masses = np.maximum(cuts.below[:, stops] - cuts.below[:, firsts], 0)
    allowed_error = cuts.allowed_error[:, stops] + cuts.allowed_error[:, firsts]
    seen, low, high = (
        counts.in_runs(firsts, stops, masses),
        masses - allowed_error,
        masses + allowed_error,
    )
    return np.abs(np.nan_to_num(binomial_surprise(seen, counts.n, low, high)))


def suspicion(counts: Counts, cuts: Cuts, effective_n: float) -> Floats:
    """A row for each way to misfit, with a score for each view that grows with the evidence.

    The first is the largest gap in the CDF, on which the claim of a pass rests. The others read
    like z-scores of a single test.
    """
    n, size = counts.n, cuts.masses.shape[1]
    # One of two samples lies nearer to their pool than it would to its law.
    scale = np.sqrt(n / effective_n)
    errors = counts.nearest(cuts.below) / n - cuts.below
    errors = np.sign(errors) * np.maximum(np.abs(errors) - cuts.allowed_error, 0)
    cells = np.arange(size)
    tails, alone = (
        scale * _surprise(counts, cuts, first, cells + 1) for first in (0 * cells, cells)
    )
    rows = [np.abs(errors).max(axis=1), ((alone**2).sum(axis=1) - size) / np.sqrt(2 * size)]
    # The greatest of many z-scores has a square of about twice the logarithm of their number.
    rows += [np.sqrt(np.maximum(z.max(axis=1) ** 2 - 2 * np.log(size), 0)) for z in (tails, alone)]
    normal = special.ndtri(np.minimum(cuts.below[:, :-1] + cuts.masses / 2, 1))
    for degree in (1, 2):
        scores = np.clip(normal, -FURTHEST_SCORE, FURTHEST_SCORE) ** degree
        scores -= (scores * cuts.masses).sum(axis=1, keepdims=True)
        spread = np.sqrt((scores**2 * cuts.masses).sum(axis=1) / n) + 1e-12
        # Summation by parts: a mean goes by the CDF at the edges.
        rows.append(scale * np.abs((np.diff(scores) * errors[:, 1:-1]).sum(axis=1)) / spread)
    return np.array(rows)


def _lost_bits(values: Draws, cuts: Cuts) -> Floats:
    """How many low bits never vary, or a common factor takes. Floats count as shares of a range."""
    if not cuts.axis.discrete:
        if not np.isfinite(cuts.limits).all():
            return np.zeros(len(values))
        # The limits are a little wider than the support, so only a power of two is taken of them.
        scale = 2.0 ** (52 - np.ceil(np.log2(np.ptp(cuts.limits, axis=0))))[:, None]
        values = np.nan_to_num((values - values[:, :1]) * scale).astype(np.int64)
    differences = values - values[:, :1]
    varying = np.bitwise_or.reduce(values ^ values[:, :1], axis=1)
    # Of the lowest 16 bits, in a column that is wide enough for all of them to vary.
    stuck = np.bitwise_count(~varying & 0xFFFF) * (np.abs(differences).max(axis=1) > 0xFFFF)
    return np.asarray(stuck + np.log2(np.maximum(np.gcd.reduce(differences, axis=1), 1)))


def coarseness(columns: Draws, cuts: Cuts, binner: Binner) -> Floats:
    """Rows of scores: for values that repeat too often, uneven parity, and a coarse lattice."""
    ordered = np.sort(placed := binner.place(columns).low, axis=1)
    again, scores = ordered[:, 1:] == ordered[:, :-1], np.zeros((3, len(columns)))
    if again.any():
        found = binner.locate(binner.place(ordered), with_cells=True)
        counts = found.counts.lower
        view, at = np.nonzero(again)
        flat = view * counts.shape[1] + found.lower[view, at]
        repeats = np.bincount(flat, minlength=counts.size).reshape(counts.shape)
        # m draws fill k·(1 − exp(−m/k)) of k values. For uneven cells, k is taken to be half.
        values = np.fmax(cuts.masses / cuts.atoms / 2, 1e-9)
        expected = counts + values * np.expm1(-counts / values) + 1e-3
        excess = rough_deviance(np.maximum(repeats, expected), expected)
        scores[0] = excess.sum(axis=1)
    if cuts.axis.discrete:
        # Under a law with a few modes, odd and even differ by a few times the likeliest value.
        odd = np.abs((ordered & 1).mean(axis=1) - 0.5)
        scores[1] = odd - 4 * cuts.atoms.max(axis=1)
    scores[2] = _lost_bits(placed[:, :_BIT_DRAWS], cuts)
    return scores
