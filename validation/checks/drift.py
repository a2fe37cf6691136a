"""Long runs of draws whose means differ too much, or too little."""

import math
from fractions import Fraction

import numpy as np
from scipy import special

from ..nulls import Floats
from ..tallies.sequence import RANK, RUN_LENGTHS
from .evidence import Evidence, Outcome, worst_of

_LEAST_RUNS = 32


def _variances(weights: Floats) -> tuple[float, float]:
    """The variance of the rank score, and that of the narrowest normal with tails as wide."""
    scores = RANK - float(weights @ RANK)
    variance = float(weights @ scores**2)
    tilts = np.outer([-1, 1], np.geomspace(1e-4, 10, 200)).ravel()
    growth = special.logsumexp(np.outer(tilts, scores), b=weights, axis=1)
    return variance, max(variance, 1.001 * float((2 * growth / tilts**2).max()))


def drift(evidence: Evidence) -> Outcome:
    by_law, seen = _variances(evidence.class_masses), _variances(evidence.class_counts / evidence.n)
    variance, proxy = min(by_law[0], seen[0]), max(by_law[1], seen[1])
    outcomes = []
    for length, (runs, total, squares) in zip(
        RUN_LENGTHS, evidence.tally.sequence.runs, strict=True
    ):
        if runs < 2 or variance < 1e-24:
            continue
        scatter, freedom = float(squares - Fraction(total**2, runs)) / length, runs - 1
        ratio = scatter / freedom / seen[0]
        detail = (
            f"the means of {runs:,} runs of {length:,} draws have {ratio:.3g} times the variance "
            "that independent draws give"
        )
        # Sub-Gaussian sums obey the Chernoff bound of the chi-square law.
        excess = max(1.0, scatter / freedom / proxy)
        p_value = math.exp(-freedom / 2 * (excess - 1 - math.log(excess)))
        outcomes.append(Outcome(p_value, detail, ratio, 1.0))
        if runs >= _LEAST_RUNS:
            # Each sum stands for a patch of its normal limit, one step of the score across.
            patch = float(np.ptp(RANK[evidence.class_masses > 0])) * math.sqrt(runs / length)
            reach = (math.sqrt(scatter) + patch) ** 2 / variance
            outcomes.append(Outcome(float(special.chdtr(freedom, reach)), detail, ratio, 1.0))
    return worst_of(outcomes, f"it takes two runs of {RUN_LENGTHS[0]} draws that vary")
