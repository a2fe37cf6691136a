"""Long runs of draws whose means, or whose spreads, differ too much or too little."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from scipy import special

from ...core.arrays import Floats
from ...core.findings import Outcome
from ...core.nulls import NOTABLE
from ...core.words import distinct
from ..evidence import Evidence, worst_of
from ..tallies.sequence import NO_VARIANCE, RUN_LENGTHS, SCORES

# The lower tail rests on a normal limit, and is tested only with so many runs.
_LEAST_RUNS = 32
# Where the cumulant generating function of a score is probed. A margin of 0.1% is added for
# a peak that lies between two of these.
_TILTS = np.outer([-1, 1], np.geomspace(1e-4, 10, 200)).ravel()
_TILTED = np.exp(_TILTS[:, None] * SCORES[:, None])
_WANDERS = "the law wanders as the run goes on"


def _variances(kind: int, weights: Floats) -> tuple[float, float]:
    """The variance of a score, and its sub-Gaussian variance proxy."""
    mean = float(weights @ SCORES[kind] / weights.sum())
    variance = float(weights @ (SCORES[kind] - mean) ** 2)
    growth = np.log(_TILTED[kind] @ weights / weights.sum()) - _TILTS * mean
    return variance, max(variance, 1.001 * float((2 * growth / _TILTS**2).max()))


def _wandering(evidence: Evidence, kind: int, excess: float) -> str:
    """Where the law changes, if one change explains half of this excess in the scatter.

    The place is the peak of the CUSUM statistic, which is the scatter between the two sides.
    """
    values, scores = evidence.stretch.values, SCORES[kind][evidence.stretch.classes]
    if (n := values.size) < 2 or evidence.grid.of_labels:
        return _WANDERS
    before = np.arange(1, n)
    between = np.cumsum(scores - scores.mean())[:-1] ** 2 * n / (before * (n - before))
    if between[i := int(between.argmax())] < excess / 2:
        return _WANDERS
    sides = (evidence.grid.law.decode(side) for side in (values[: i + 1], values[i + 1 :]))
    one, other = (float(np.std(side) if kind else np.mean(side)) for side in sides)
    old, new = (distinct(each, abs(one - other)) for each in (one, other))
    what, place = "standard deviation" if kind else "mean", float(f"{i + 1:.2g}")
    return f"the {what} is {old} up to about draw {place:,.0f}, and {new} after that"


def _scatter(evidence: Evidence, kind: int, what: str) -> Iterator[Outcome]:
    score, masses = SCORES[kind], evidence.class_masses
    by_law, seen = _variances(kind, masses), _variances(kind, evidence.class_counts / evidence.n)
    variance, proxy = min(by_law[0], seen[0]), max(by_law[1], seen[1])
    sums = evidence.sums.runs[kind]
    for length, (runs, total, squares) in zip(RUN_LENGTHS, sums, strict=True):
        if runs < 2 or variance < NO_VARIANCE:
            continue
        scatter, freedom = float(squares - Fraction(total**2, runs)) / length, runs - 1
        ratio = scatter / freedom / seen[0]
        detail = (
            f"the {what} of {runs:,} runs of {length:,} draws have {ratio:.3g} times the variance "
            "that independent draws give"
        )
        # Sub-Gaussian sums obey the Chernoff bound of the chi-square law.
        excess = max(1.0, scatter / freedom / proxy)
        p_value = math.exp(-freedom / 2 * (excess - 1 - math.log(excess)))
        surplus = scatter - freedom * seen[0]
        meaning = _wandering(evidence, kind, surplus) if p_value < NOTABLE else ""
        yield Outcome(p_value, detail, ratio, 1.0, meaning=meaning)
        if runs >= _LEAST_RUNS:
            # Each sum stands for a box of its normal limit, one step of the score across.
            step = float(np.ptp(score[masses + evidence.class_counts > 0]))
            largest = (math.sqrt(scatter) + step * math.sqrt(runs / length)) ** 2 / variance
            meaning = "the draws are held steadier than chance would leave them"
            p_value = float(special.chdtr(freedom, largest))
            yield Outcome(p_value, detail, ratio, 1.0, meaning=meaning)


def drift(evidence: Evidence) -> Outcome:
    """If the draws are independent, sums of runs are sub-Gaussian, which bounds their scatter."""
    of_labels = "shares of the rarer labels", "shares of the likeliest and rarest labels"
    means, spreads = of_labels if evidence.grid.of_labels else ("means", "spreads")
    outcomes = [*_scatter(evidence, 0, means), *_scatter(evidence, 1, spreads)]
    return worst_of(outcomes, f"it takes two runs of {RUN_LENGTHS[0]} draws that vary")
