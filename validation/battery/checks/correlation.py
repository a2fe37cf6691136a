"""Correlation between draws some lags apart, in their ranks and in their magnitudes."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ...core.nulls import Floats, chernoff
from ...laws.grid import CLASSES
from ..evidence import Evidence, NotApplicable, Outcome, worst_of
from ..tallies.sequence import LAGS, SCORES
from .tuples import count_pairs

FURTHEST_LAG = 2**16
# Distant magnitudes are correlated over this many draws, to bound the time.
_FOR_SIZES = 2**20
_KINDS = ("rank", "distance-from-median")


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
            f"chance gives about ±{self.pairs[i] ** -0.5:.1g}"
        )
        if self.lags.size > 1:
            detail += f"; that is the largest of lags {self.lags[0]} to {self.lags[-1]:,}"
        return Outcome(min(1.0, 2 * self.lags.size * max(tails)), detail, correlations[i], 0.0)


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


def _far_lags(classes: NDArray[np.uint8], kind: int, length: int) -> Lagged:
    """The lags beyond the near ones and up to half of `length`, within pieces of that length."""
    lags = np.arange(LAGS + 1, length // 2 + 1)
    shares = np.bincount(classes, minlength=CLASSES) / classes.size
    scores = SCORES[kind] - float(shares @ SCORES[kind])
    table, size = scores.astype(np.float32), fft.next_fast_len(length + length // 2, real=True)
    # Pieces of one length are added up first, since their ends are then summed only once.
    power, piled = np.zeros(size // 2 + 1), dict[int, tuple[int, Any]]()
    for start in range(0, classes.size, length):
        part = table.take(classes[start : start + length])
        spectrum = fft.rfft(part, size)
        power += spectrum.real**2 + spectrum.imag**2
        count, pile = piled.get(part.size, (0, np.zeros(part.size)))
        piled[part.size] = count + 1, pile + part
    members, pairs = np.zeros(lags.size), np.zeros(lags.size)
    for count, pile in piled.values():
        sums, reach = np.append(0, np.cumsum(pile)), np.minimum(lags, pile.size)
        members += sums[pile.size - reach] + sums[-1] - sums[reach]
        pairs += count * (pile.size - reach)
    return Lagged(lags, fft.irfft(power, size)[lags], members, pairs, scores, shares)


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
    looks = [(_far_lags(classes, 0, length), 0), (_far_lags(classes[:_FOR_SIZES], 1, length), 1)]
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
