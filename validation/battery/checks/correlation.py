"""Correlation between draws some lags apart, in their ranks and in their magnitudes."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ...core.arrays import Bytes, Draws, Floats, Ints
from ...core.findings import Outcome
from ...core.nulls import NOTABLE, chernoff
from ...core.words import percent
from ...laws.cells.grid import CLASSES
from ..evidence import Evidence, NotApplicable, worst_of
from ..tallies.sequence import LAGS, NO_VARIANCE, SCORES, count_pairs

# One block of draws, so that a dependence between successive calls is within reach.
FURTHEST_LAG = 2**16
# Distant magnitudes are searched over this many draws, to bound the time.
_FOR_SIZES = 2**20
# Transforms of several rows at once use vector instructions.
_AT_ONCE = 4
# The FFT's best lags, of which the exact sums pick one.
_SUSPECTS = 8
# Repeats are named as the cause of a correlation if they account for this fraction of it.
_EXPLAINED = 0.7
# Draws are called sorted if this fraction of their steps go one way. In a reversible Markov chain
# half do.
SORTED_STEPS = 0.95
_KINDS = ("rank", "distance-from-median")


def chain_tail(total: float, pairs: float, scores: NDArray[np.floating], weights: Floats) -> float:
    """A bound on the chance that a sum of lagged products of centred scores reaches `total`.

    The products form chains, and the generating function of a chain is at most the largest
    eigenvalue of its transfer matrix to the power of its length. That holds for any law.
    """
    seen = weights > 0
    variance = float(weights @ scores**2)
    # Within two standard errors the bound is of no use.
    if not variance or total**2 < 4 * pairs * variance**2:
        return 1.0
    products = math.copysign(1, total) * np.outer(scores[seen], scores[seen])
    roots = np.log(weights[seen]) / 2

    def exponent(t: float) -> float:
        logs = t * products + roots + roots[:, None]
        top = float(logs.max())
        radius = float(np.abs(np.linalg.eigvalsh(np.exp(logs - top))).max())
        return pairs * (top + math.log(radius)) - t * abs(total)

    # The best t for a normal law. The search starts where no product is tilted by over e**20.
    best = abs(total) / pairs / variance**2
    return chernoff(exponent, min(best, 20 / np.abs(products).max()), -best * abs(total) / 2)


def rising_share(values: Draws) -> float:
    """Of the steps from one value to another that differs, the fraction that go up."""
    up, down = (np.count_nonzero(step(values[1:], values[:-1])) for step in (np.greater, np.less))
    return up / (up + down) if up + down else 0.5


def _equal_share(values: Draws, lag: int) -> float:
    return float(np.mean(values[lag:] == values[:-lag]))


def _meaning(evidence: Evidence, kind: int, lag: int, correlation: float) -> str:
    """The plainest account of a correlation that the first shard bears out."""
    earlier = "the one before it" if lag == 1 else f"the one {lag:,} before it"
    values, positive = evidence.stretch.values, correlation > 0
    if values.size > 2 * lag:
        # Neighbours in a shuffle are equal by chance alone. A draw that copies an earlier one with
        # probability q, and is otherwise fresh, has a correlation of q with it in any score.
        chance = _equal_share(np.random.default_rng(0).permutation(values), 1)
        equal = _equal_share(values, lag)
        if chance < 1 and (equal - chance) / (1 - chance) / correlation > _EXPLAINED:
            seen = f"{percent(equal)} of the time, where chance gives {percent(chance)}"
            return f"a {evidence.unit} equals {earlier} {seen}"
        if lag == 1 and max(up := rising_share(values), 1 - up) > SORTED_STEPS:
            way = "rise" if up > 0.5 else "fall"
            return f"the {evidence.unit}s nearly always {way}, as if each call sorted them"
    if evidence.grid.of_labels:
        return f"a draw's label depends on {earlier}"
    usual, opposite = ("far from the median", "near it") if kind else ("high", "low")
    return (
        f"a {evidence.unit} tends to be {usual} when {earlier} is {'too' if positive else opposite}"
    )


@dataclass(frozen=True)
class Lagged:
    """Sums over the pairs at each lag: of their products, of their members, and their number."""

    lags: Ints
    products: Ints
    members: Floats
    pairs: Ints
    scores: Ints
    # The share of the draws in each class.
    shares: Floats

    def about(self, centre: float) -> Floats:
        return np.asarray(self.products - centre * self.members + centre**2 * self.pairs)

    def correlations(self) -> Floats:
        centre = float(self.shares @ self.scores)
        variance = float(self.shares @ (self.scores - centre) ** 2)
        if variance < NO_VARIANCE or not self.pairs.any():
            raise NotApplicable("the draws do not vary enough")
        return np.asarray(self.about(centre) / (np.maximum(self.pairs, 1) * variance))

    def judge(self, evidence: Evidence, kind: int, among: range = range(1, LAGS + 1)) -> Outcome:
        """The most correlated of these lags, which were chosen from `among` those."""
        correlations = self.correlations()
        i = int(np.argmax(correlations**2 * self.pairs))
        # The bound under the law makes the p-value valid. The one under the observed shares keeps
        # a wrong margin from being reported as dependence.
        p_value = 0.0
        for weights in (evidence.class_masses, self.shares):
            if p_value < 1:
                centre = float(weights @ self.scores)
                total = self.about(centre)[i]
                tail = chain_tail(total, self.pairs[i], self.scores - centre, weights)
                p_value = max(p_value, 2 * len(among) * tail)
        detail = (
            f"the {_KINDS[kind]} correlation at lag {self.lags[i]:,} is {correlations[i]:+.2g}, "
            f"where chance gives about ±{self.pairs[i] ** -0.5:.1g}"
        )
        if len(among) > 1:
            detail += f"; that is the largest of lags {among[0]} to {among[-1]:,}"
        is_notable = p_value < NOTABLE and correlations[i]
        meaning = _meaning(evidence, kind, int(self.lags[i]), correlations[i]) if is_notable else ""
        return Outcome(min(1.0, p_value), detail, correlations[i], 0.0, meaning=meaning)


def near_lags(evidence: Evidence, kind: int) -> Lagged:
    sequence, scores = evidence.sums, SCORES[kind]
    members = (2 * evidence.class_counts - sequence.ends) @ scores
    shares = evidence.class_counts / evidence.n
    lags = np.arange(1, LAGS + 1)
    return Lagged(lags, sequence.products[kind], members, sequence.pairs, scores, shares)


def serial_correlation(evidence: Evidence) -> Outcome:
    """Chernoff's bound on a sum of lagged products of rank scores, if the draws are independent."""
    return near_lags(evidence, 0).judge(evidence, 0)


def magnitude_correlation(evidence: Evidence) -> Outcome:
    """The same bound and null as `serial_correlation`, for distances from the median."""
    return near_lags(evidence, 1).judge(evidence, 1)


def _likeliest_lag(classes: Bytes, kind: int, length: int) -> int:
    """The lag, beyond the near ones and up to half of `length`, that looks the most correlated.

    Pieces of that length are correlated as if each were a ring, which is quick but mixes lags. So
    this only names suspects, whose products are then summed in full.
    """
    # Up to a shift and a scale these are the SCORES, which are slower to look up.
    scores = classes - np.float32((CLASSES - 1) / 2)
    scores = np.abs(scores) if kind else scores
    scores -= scores.mean()
    size, whole = fft.next_fast_len(length, real=True), classes.size // length * length
    pieces = scores[:whole].reshape(-1, length)
    batches = [pieces[start : start + _AT_ONCE] for start in range(0, len(pieces), _AT_ONCE)]
    batches += [scores[None, whole:]] if whole < classes.size else []
    power = sum((np.abs(fft.rfft(batch, size)) ** 2).sum(0) for batch in batches)
    rings, suspects = np.abs(fft.irfft(power, size)[LAGS + 1 : length // 2 + 1]), []
    for _ in range(min(_SUSPECTS, rings.size)):
        suspects.append(LAGS + 1 + (i := int(rings.argmax())))
        rings[i] = -1
    return max(suspects, key=lambda k: float(scores[k:] @ scores[:-k]) ** 2 / (scores.size - k))


def _at_one_lag(table: Ints, lag: int, kind: int) -> Lagged:
    """The sums for a single lag, from its table of pairs."""
    scores = SCORES[kind]
    margins = table.sum(0) + table.sum(1)
    sums = (lag, scores @ table @ scores, margins @ scores, table.sum())
    lags, products, members, pairs = (np.array([value]) for value in sums)
    return Lagged(lags, products, members, pairs, scores, margins / margins.sum())


def distant_correlation(evidence: Evidence) -> Outcome:
    """The same bound and null as `serial_correlation`, corrected for all the lags searched."""
    classes = evidence.stretch.classes
    length = min(classes.size, 2 * FURTHEST_LAG)
    if length // 2 <= LAGS:
        raise NotApplicable(f"there are too few draws for lags beyond {LAGS}")
    far, half = range(LAGS + 1, length // 2 + 1), (classes.size + 1) // 2
    # Each has a lag, a kind of score, and the lags that it was picked from.
    tests = [
        (_likeliest_lag(classes, 0, length), 0, far),
        (_likeliest_lag(classes[:_FOR_SIZES], 1, length), 1, far),
    ]
    if classes.size > length:
        # At this lag the second half of an array may mirror or copy the first.
        tests += [(half, kind, range(half, half + 1)) for kind in (0, 1)]
    tables = {lag: count_pairs(classes, classes[lag:]) for lag in {test[0] for test in tests}}
    outcomes = []
    for lag, kind, among in tests:
        with suppress(NotApplicable):
            lagged = _at_one_lag(tables[lag], lag, kind)
            outcomes.append(lagged.judge(evidence, kind, among))
    return worst_of(outcomes, "the draws do not vary enough")
