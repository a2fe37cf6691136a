"""Correlation between draws some lags apart, in their ranks and in their magnitudes."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ...core.nulls import Floats, chernoff
from ..evidence import Evidence, NotApplicable, Outcome, worst_of
from ..tallies.sequence import LAGS, SCORES, count_classes, count_pairs

FURTHEST_LAG = 2**16
# Distant magnitudes are correlated over this many draws, to bound the time.
_FOR_SIZES = 2**20
# Transforms of several rows at once use vector instructions.
_AT_ONCE = 4
_KINDS = ("rank", "distance-from-median")


def chain_tail(total: float, pairs: float, scores: Floats, weights: Floats) -> float:
    """A bound on the chance that a sum of lagged products of centred scores reaches `total`.

    The products form chains, and the generating function of a chain is at most the largest
    eigenvalue of its transfer matrix to the power of its length. That holds for any law.
    """
    seen = weights > 0
    variance = float(weights @ scores**2)
    if not variance or total**2 < 4 * pairs * variance**2:
        return 1.0
    products = math.copysign(1, total) * np.outer(scores[seen], scores[seen])
    roots = np.log(weights[seen]) / 2

    def exponent(t: float) -> float:
        logs = t * products + roots + roots[:, None]
        top = float(logs.max())
        radius = float(np.abs(np.linalg.eigvalsh(np.exp(logs - top))).max())
        return pairs * (top + math.log(radius)) - t * abs(total)

    best = abs(total) / pairs / variance**2
    return chernoff(exponent, min(best, 20 / np.abs(products).max()), -best * abs(total) / 2)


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

    def correlations(self) -> Floats:
        centre = float(self.shares @ self.scores)
        variance = float(self.shares @ (self.scores - centre) ** 2)
        if variance < 1e-24 or not self.pairs.any():
            raise NotApplicable("the draws do not vary enough")
        about = self.products
        if abs(centre) > 1e-12:
            about = about - centre * self.members + centre**2 * self.pairs
        return np.asarray(about / (np.maximum(self.pairs, 1) * variance))

    def judge(self, law_shares: Floats, what: str) -> Outcome:
        correlations = self.correlations()
        i = int(np.argmax(correlations**2 * self.pairs))
        # The bound under the law makes the p-value valid. The one under the observed shares keeps
        # a wrong margin from being reported as dependence.
        p_value = 0.0
        for weights in (law_shares, self.shares):
            if p_value < 1:
                centre = float(weights @ self.scores)
                total = self.products[i] - centre * self.members[i] + centre**2 * self.pairs[i]
                tail = chain_tail(total, self.pairs[i], self.scores - centre, weights)
                p_value = max(p_value, 2 * self.lags.size * tail)
        detail = (
            f"the {what} correlation at lag {self.lags[i]:,} is {correlations[i]:+.2g}, where "
            f"chance gives about ±{self.pairs[i] ** -0.5:.1g}"
        )
        if self.lags.size > 1:
            detail += f"; that is the largest of lags {self.lags[0]} to {self.lags[-1]:,}"
        return Outcome(min(1.0, p_value), detail, correlations[i], 0.0)


def near_lags(evidence: Evidence, kind: int) -> Lagged:
    sequence, scores = evidence.tally.sequence, SCORES[kind]
    members = (2 * evidence.class_counts - sequence.ends) @ scores
    shares = evidence.class_counts / evidence.n
    lags = np.arange(1, LAGS + 1)
    return Lagged(lags, sequence.products[kind], members, sequence.pairs, scores, shares)


def serial_correlation(evidence: Evidence) -> Outcome:
    return near_lags(evidence, 0).judge(evidence.class_masses, _KINDS[0])


def magnitude_correlation(evidence: Evidence) -> Outcome:
    return near_lags(evidence, 1).judge(evidence.class_masses, _KINDS[1])


def _far_lags(classes: NDArray[np.uint8], shares: Floats, kind: int, length: int) -> Lagged:
    """The lags beyond the near ones and up to half of `length`, within pieces of that length."""
    lags = np.arange(LAGS + 1, length // 2 + 1)
    scores = SCORES[kind] - float(shares @ SCORES[kind])
    table, size = scores.astype(np.float32), fft.next_fast_len(length + length // 2, real=True)
    whole = classes.size // length * length
    power, members, pairs = np.zeros(size // 2 + 1, np.float32), *np.zeros((2, lags.size))
    for pieces in (classes[:whole].reshape(-1, length), classes[None, whole:]):
        if (width := pieces.shape[1]) <= LAGS:
            continue
        # Pieces of one length are added up first, since their ends are then summed only once.
        pile, padded = np.zeros(width), np.zeros((min(len(pieces), _AT_ONCE), size), np.float32)
        for start in range(0, len(pieces), _AT_ONCE):
            rows = padded[: len(pieces) - start]
            for row, piece in zip(rows, pieces[start:], strict=False):
                pile += table.take(piece, out=row[:width], mode="wrap")
            for spectrum in fft.rfft(rows):
                power += np.abs(spectrum) ** 2
        sums, reach = np.cumsum(pile), min(lags.size, width - LAGS - 1)
        members[:reach] += sums[::-1][LAGS + 1 :][:reach] + (sums[-1] - sums[LAGS:][:reach])
        pairs[:reach] += len(pieces) * (width - lags[:reach])
    products = fft.irfft(power, size)[LAGS + 1 : length // 2 + 1].astype(float)
    return Lagged(lags, products, members, pairs, scores, shares)


def _at_one_lag(table: NDArray[np.int64], lag: int, kind: int) -> Lagged:
    """The sums for a single lag, from its table of pairs."""
    scores = SCORES[kind]
    margins = table.sum(0) + table.sum(1)
    sums = (lag, scores @ table @ scores, margins @ scores, table.sum())
    lags, products, members, pairs = (np.array([value]) for value in sums)
    return Lagged(lags, products, members, pairs, scores, margins / margins.sum())


def distant_correlation(evidence: Evidence) -> Outcome:
    classes = evidence.stretch.classes
    length = min(classes.size, 2 * FURTHEST_LAG)
    if length // 2 <= LAGS:
        raise NotApplicable(f"there are too few draws for lags beyond {LAGS}")
    shares = (
        evidence.class_counts if evidence.has_all_draws else count_classes(classes)
    ) / classes.size
    fewer = classes[:_FOR_SIZES]
    fewer_shares = shares if fewer.size == classes.size else count_classes(fewer) / fewer.size
    looks = [
        (_far_lags(classes, shares, 0, length), 0),
        (_far_lags(fewer, fewer_shares, 1, length), 1),
    ]
    if classes.size > length:
        # At this lag the second half of an array may mirror or copy the first.
        half = (classes.size + 1) // 2
        table = count_pairs(classes, half)
        looks += [(_at_one_lag(table, half, kind), kind) for kind in (0, 1)]
    outcomes = []
    for lagged, kind in looks:
        with suppress(NotApplicable):
            outcomes.append(lagged.judge(evidence.class_masses, _KINDS[kind]))
    return worst_of(outcomes, "the draws do not vary enough")
