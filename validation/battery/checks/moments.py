"""Faint errors of location, scale, skew and kurtosis, from normal scores that every law has."""

import math

import numpy as np
from scipy import special

from ...core.arrays import Floats
from ...core.findings import Outcome
from ...core.nulls import NOTABLE, dot
from ...core.words import percent
from ...laws.cells.grid import Grid
from ...laws.cells.memo import memoised
from ..evidence import Evidence, worst_of

# Scores stop here, so that a few far draws, which are the tail checks' business, do not swamp them.
FURTHEST_SCORE = 4.0
# The distance between the quartiles of a standard normal.
_NORMAL_IQR = 1.349
# Tails in which an error of shape is shown. They lie beyond a score of √3, where the CDF error
# that goes with either skew or kurtosis last changes its sign.
_TAILS = 2.0 ** -np.array([5, 7, 9, 11])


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
        # A law of k values has only k − 1 such polynomials.
        if not variance > 1e-12:
            break
        basis.append(term / math.sqrt(variance))
    return basis[1:]


def _tail_that_shows_it(evidence: Evidence, low_sign: float, high_sign: float) -> str:
    """The count in the tail that is furthest off, among those that are off with these signs."""
    grid, errors = evidence.grid, evidence.cdf_errors
    low = np.searchsorted(grid.below[:-1], _TAILS)
    high = np.maximum(np.searchsorted(grid.below, 1 - _TAILS, "right") - 1, 0)
    low, high = low[errors[low] * low_sign > 0], high[errors[high] * high_sign < 0]
    if not low.size + high.size:
        return ""
    firsts, stops = np.r_[0 * low, high + 1], np.r_[low + 1, 0 * high + errors.size + 1]
    masses = np.r_[grid.below[low], grid.above[high]]
    allowed_error = grid.allowed_error[np.r_[low, high]]
    return f": {evidence.worded(evidence.worst_run(firsts, stops, masses, allowed_error)).detail}"


def _describe(evidence: Evidence, degree: int, mean: float, p_value: float) -> tuple[str, float]:
    """The error in words, and as the number that they give."""
    whose, values = evidence.whose, f"{evidence.unit}s"
    if degree == 1:
        # The quartiles are interpolated, since a discrete law's own may be a whole value off.
        grid = evidence.grid
        ends = np.interp([0.25, 0.75], grid.below, grid.law.decode(grid.edges))
        shift = abs(mean) * float(ends[1] - ends[0]) / _NORMAL_IQR
        size = f"{shift:.2g}, which is " if shift else ""
        way = "high" if mean > 0 else "low"
        share = f"{percent(abs(mean))} of {whose} spread"
        return f"a typical {evidence.unit} lies {way} by about {size}{share}", mean
    if degree == 2:
        # The polynomial is about (z² − 1)/√2, and the higher ones are Hermite's over √degree!.
        error = math.sqrt(max(0.0, 1 + math.sqrt(2) * mean)) - 1
        way = "wider" if mean > 0 else "narrower"
        size = percent(abs(error))
        return f"the spread of the {values} is about {size} {way} than {whose}", error
    error = mean * math.factorial(degree) ** 0.5
    if degree == 3:
        high, low = ("heavier", "lighter") if mean > 0 else ("lighter", "heavier")
        words = f"the upper tail is {high} than {whose} and the lower one {low} (skew {error:+.2g})"
    else:
        way = "heavier" if mean > 0 else "lighter"
        words = f"the tails are {way} than {whose} (kurtosis {error:+.2g})"
    shown = _tail_that_shows_it(evidence, mean * (-1) ** degree, mean) if p_value < NOTABLE else ""
    return words + shown, error


def moments(evidence: Evidence) -> Outcome:
    """Chernoff's bound on the mean of each polynomial: Neyman's smooth test, term by term."""
    outcomes = []
    for degree, scores in enumerate(_polynomials(evidence.grid), 1):
        mean, p_value = evidence.mean_error(scores)
        detail, error = _describe(evidence, degree, mean, p_value)
        outcomes.append((abs(mean), Outcome(p_value, detail, error, 0.0, moment=degree)))
    # The largest error comes first, to be the one shown where p-values tie at 0 or 1.
    outcomes.sort(key=lambda pair: -pair[0])
    return worst_of([outcome for _, outcome in outcomes], "the law has practically one value")
