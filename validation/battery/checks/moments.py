"""Faint errors of location, scale, skew and kurtosis, from normal scores that every law has."""

import math

import numpy as np
from scipy import special

from ...core.nulls import Floats, dot
from ...core.words import percent
from ...laws.grid import Grid
from ...laws.memo import memoised
from ..evidence import Evidence, Outcome, worst_of

# Scores stop here, so that a few far draws, which are the tail checks' business, do not swamp them.
FURTHEST_SCORE = 4.0
_NORMAL_IQR = 1.349


@memoised
def _polynomials(grid: Grid) -> list[Floats]:
    """Polynomials of degree 1 to 4 in the normal score, orthonormal under the law."""
    rank = np.clip(np.append(0, grid.below) + grid.masses / 2, 0, 1)
    score = np.clip(special.ndtri(rank), -FURTHEST_SCORE, FURTHEST_SCORE)
    basis = [np.ones(score.size)]
    for _ in range(4):
        term = score * basis[-1]
        for lower in basis:
            term = term - lower * dot(term * lower, grid.masses)
        variance = dot(term * term, grid.masses)
        if not variance > 1e-12:
            break
        basis.append(term / math.sqrt(variance))
    return basis[1:]


def _describe(evidence: Evidence, degree: int, mean: float) -> tuple[str, float]:
    """The error in words, and as the number that they give."""
    if degree == 1:
        ends = evidence.grid.law.decode(evidence.grid.quartiles)
        shift = abs(mean) * float(ends[1] - ends[0]) / _NORMAL_IQR
        size = f"about {shift:.2g}, or " if shift else ""
        way = "high" if mean > 0 else "low"
        deviations = f"{abs(mean):.2g} standard deviations in normal scores"
        return f"the draws lie {way} by {size}{deviations}", mean
    if degree == 2:
        error = math.sqrt(max(0.0, 1 + math.sqrt(2) * mean)) - 1
        way = "wider" if mean > 0 else "narrower"
        size = f"about {percent(abs(error))} {way} than {evidence.whose}"
        return f"the spread of the draws is {size}", error
    name, error = "skewness" if degree == 3 else "kurtosis", mean * math.factorial(degree) ** 0.5
    return f"the {name} of the normal scores is off by {error:+.2g}", error


def moments(evidence: Evidence) -> Outcome:
    outcomes = []
    for degree, scores in enumerate(_polynomials(evidence.grid), 1):
        mean, p_value = evidence.mean_error(scores)
        outcomes.append((abs(mean), Outcome(p_value, *_describe(evidence, degree, mean), 0.0)))
    # The largest error comes first, to be the one shown where p-values tie at 0 or 1.
    outcomes.sort(key=lambda pair: -pair[0])
    return worst_of([outcome for _, outcome in outcomes], "the law has practically one value")
