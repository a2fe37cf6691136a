"""Longer memory, seen in whether each draw is high or low: words of such bits, and gaps."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ....generators._jit import kernel
from ...core.arrays import Ints, Mask
from ...core.findings import Outcome
from ...core.nulls import LEAST_EXPECTED, binomial_surprise
from ...core.words import amount, plural
from ...laws.cells.grid import CLASSES
from ..evidence import Evidence, NotApplicable, worst_of
from .tuples import Cell, Tables, worst_table

# Shorter words are the triples' business, and a table of longer ones outgrows the cache.
_WORD_LENGTHS = (4, 6, 8, 12, 16)
# Every short length, and then four to a doubling.
_GAP_LENGTHS = np.unique(np.append(np.arange(1, 33), 2 ** np.arange(5, 22, 0.25)).astype(int))


def _splits(evidence: Evidence) -> tuple[int, int, int]:
    """The classes at which the draws divide: just past the lowest, halfway, and at the highest."""
    upto = np.cumsum(evidence.class_counts)[:-1]
    inner = np.flatnonzero((upto > 0) & (upto < evidence.n))
    if not inner.size:
        raise NotApplicable("the draws do not vary enough")
    middle = inner[np.argmin(np.abs(upto[inner] - evidence.n / 2))]
    return int(inner[0]) + 1, int(middle) + 1, int(inner[-1]) + 1


@kernel
def _count_words(high: Mask, length: int, counts: Ints) -> None:
    """How often each word of this many bits occurs, overlaps included. The last bit is lowest."""
    word, mask = np.uint64(0), np.uint64(counts.size - 1)
    for i in range(high.size):
        word = (word << np.uint64(1) | np.uint64(high[i])) & mask
        counts[word] += i >= length - 1


def patterns(evidence: Evidence) -> Outcome:
    """G tests of the null that a draw is independent of the word that those before it make."""
    split = _splits(evidence)[1]
    high = evidence.stretch.classes >= split
    rarer = min(share := np.count_nonzero(high) / high.size, 1 - share)
    lengths = [k for k in _WORD_LENGTHS if (high.size - k) * rarer**k >= LEAST_EXPECTED]
    longest, stacks = max(lengths, default=1), []
    _count_words(high, longest, words := np.zeros(2**longest, np.int64))
    for length in lengths:

        def describe(cell: Cell, length: int = length) -> str:
            word, place = f"{cell[1]:0{length - 1}b}{cell[2]}", evidence.class_place(split, CLASSES)
            return f"ending the pattern {word} (a 1 stands for a draw {place})"

        stacks.append(Tables.of(words.reshape(-1, 1, 2 ** (length - 1), 2).sum(0), describe))
    return worst_table(stacks)


@kernel
def _count_gaps(hits: Mask, at_least: NDArray[np.int32]) -> None:
    """The number of gaps between hits of each length or more, those at the two ends included."""
    gap = np.uint64(0)
    for i in range(hits.size):
        gap = (gap + np.uint64(1)) * np.uint64(not hits[i])
        at_least[gap] += 1


def _gaps_between(hits: Mask, what: str) -> Iterator[Outcome]:
    """Given how many hits there are, all ways to place them are equally likely.

    The gaps are then negatively associated, so Chernoff's bound for a binomial count holds for the
    number of gaps of at least any length.
    """
    n = hits.size
    others = n - np.count_nonzero(hits)
    lengths, gaps = _GAP_LENGTHS[: np.searchsorted(_GAP_LENGTHS, others, "right")], n - others + 1
    if gaps < 2 or not lengths.size:
        return
    _count_gaps(hits, at_least := np.zeros(others + 1, np.int32))
    counts = at_least[lengths]
    log_chances = special.gammaln(others + 1) - special.gammaln(others - lengths + 1)
    log_chances -= special.gammaln(n + 1) - special.gammaln(n - lengths + 1)
    chances = np.maximum(np.exp(log_chances), 1e-300)
    # In one shard each logarithm is under 2**26, so the four together are off by under 1e-7.
    surprise = binomial_surprise(counts, gaps, chances * (1 - 1e-7), chances * (1 + 1e-7))
    i = int(np.argmax(np.abs(surprise)))
    expected = float(gaps * chances[i])
    detail = (
        f"the draws {what} have {plural(counts[i], 'gap')} of {lengths[i]:,} or more between "
        f"them, where {amount(expected)} were expected"
    )
    yield Outcome(2 * lengths.size * math.exp(-(surprise[i] ** 2) / 2), detail, counts[i], expected)


def gaps(evidence: Evidence) -> Outcome:
    """If the draws are independent, long gaps are negatively associated: Chernoff's bound holds."""
    classes, (low, middle, high) = evidence.stretch.classes, _splits(evidence)
    outcomes: list[Outcome] = []
    for split in dict.fromkeys((middle, low)):
        outcomes += _gaps_between(classes < split, evidence.class_place(0, split))
    for split in dict.fromkeys((middle, high)):
        outcomes += _gaps_between(classes >= split, evidence.class_place(split, CLASSES))
    return worst_of(outcomes, "the draws do not vary enough")
