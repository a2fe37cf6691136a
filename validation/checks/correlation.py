"""Correlation between draws some lags apart, in their ranks and in their magnitudes."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..laws.grid import CLASSES
from ..nulls import Floats, chernoff
from ..tallies.sequence import LAGS, RANK, SCORES
from .evidence import Evidence, NotApplicable, Outcome

FURTHEST_LAG = 2**16


def chain_tail(total: float, pairs: float, scores: Floats, weights: Floats) -> float:
    """A bound on the chance that a sum of lagged products of centred scores reaches `total`.

    The products form chains, and the generating function of a chain is at most the largest
    eigenvalue of its transfer matrix to the power of its length. That holds for any law.
    """
    seen = weights > 0
    products = math.copysign(1, total) * np.outer(scores[seen], scores[seen])
    roots = np.log(weights[seen]) / 2
    variance = float(weights @ scores**2)
    if not variance or total**2 < 4 * pairs * variance**2:
        return 1.0

    def exponent(t: float) -> float:
        logs = t * products + roots + roots[:, None]
        top = float(logs.max())
        radius = float(np.abs(np.linalg.eigvalsh(np.exp(logs - top))).max())
        return pairs * (top + math.log(radius)) - t * abs(total)

    return chernoff(exponent, min(abs(total) / pairs / variance**2, 20 / np.abs(products).max()))


@dataclass(frozen=True)
class Lagged:
    """Sums over the pairs at each lag: of their products, of their members, and their number."""

    lags: NDArray[Any]
    products: NDArray[Any]
    members: NDArray[Any]
    pairs: NDArray[Any]
    scores: NDArray[Any]
    # The share of the draws in each class.
    shares: Floats

    def about(self, centre: float) -> Floats:
        return np.asarray(self.products - centre * self.members + centre**2 * self.pairs)

    def correlations(self) -> Floats:
        centre = float(self.shares @ self.scores)
        variance = float(self.shares @ (self.scores - centre) ** 2)
        if variance < 1e-24 or not self.pairs.any():
            raise NotApplicable("the draws do not vary enough")
        return np.asarray(self.about(centre) / np.maximum(self.pairs, 1) / variance)

    def judge(self, law_shares: Floats, what: str) -> Outcome:
        correlations = self.correlations()
        i = int(np.argmax(np.abs(correlations) * np.sqrt(self.pairs)))
        # The bound under the law makes the p-value valid. The one under the observed shares keeps
        # a wrong margin from being reported as dependence.
        tails = []
        for weights in (law_shares, self.shares):
            centre = float(weights @ self.scores)
            tails.append(
                chain_tail(self.about(centre)[i], self.pairs[i], self.scores - centre, weights)
            )
        detail = (
            f"the {what} correlation at lag {self.lags[i]:,} is {correlations[i]:+.2g}, where "
            f"chance gives about ±{self.pairs[i] ** -0.5:.1g}; that is the largest of lags "
            f"{self.lags[0]} to {self.lags[-1]:,}"
        )
        return Outcome(min(1.0, 2 * self.lags.size * max(tails)), detail, correlations[i], 0.0)


def near_lags(evidence: Evidence, kind: int) -> Lagged:
    sequence, scores = evidence.tally.sequence, SCORES[kind]
    members = (2 * evidence.class_counts - sequence.ends) @ scores
    shares = evidence.class_counts / evidence.n
    lags = np.arange(1, LAGS + 1)
    return Lagged(lags, sequence.products[kind], members, sequence.pairs, scores, shares)


def serial_correlation(evidence: Evidence) -> Outcome:
    return near_lags(evidence, 0).judge(evidence.class_masses, "rank")


def magnitude_correlation(evidence: Evidence) -> Outcome:
    return near_lags(evidence, 1).judge(evidence.class_masses, "distance-from-median")


def distant_correlation(evidence: Evidence) -> Outcome:
    classes = evidence.stretch.classes
    length = min(classes.size, 2 * FURTHEST_LAG)
    lags = np.arange(LAGS + 1, length // 2 + 1)
    if not lags.size:
        raise NotApplicable(f"there are too few draws for lags beyond {LAGS}")
    shares = np.bincount(classes, minlength=CLASSES) / classes.size
    scores = RANK - float(shares @ RANK)
    table, size = scores.astype(np.float32), fft.next_fast_len(length + length // 2, real=True)
    power, members, pairs = np.zeros(size // 2 + 1), np.zeros(lags.size), np.zeros(lags.size)
    for start in range(0, classes.size, length):
        part = table.take(classes[start : start + length])
        spectrum = fft.rfft(part, size)
        power += spectrum.real**2 + spectrum.imag**2
        sums, reach = np.append(0, np.cumsum(part, dtype=float)), np.minimum(lags, part.size)
        members += sums[part.size - reach] + sums[-1] - sums[reach]
        pairs += part.size - reach
    lagged = Lagged(lags, fft.irfft(power, size)[lags], members, pairs, scores, shares)
    return lagged.judge(evidence.class_masses, "rank")
