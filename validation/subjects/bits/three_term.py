"""A draw that is the sum, the difference or the XOR of two earlier ones, however far back."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import Words
from .confirm import Parity, confirm, search_length
from .planes import Planes, equation
from .words import Advice, BitOutcome, Meaning, WordStream, best_of, bit_of

# With its fresh draws, a search this long fits in the draws of one call of a sampler.
_LONGEST_LAG = 50_000
# A relation is a candidate if it holds for this many successive draws.
_RUN = 64
# With fewer, the carries that a sum may have span too much of the range to tell it from chance.
_FEWEST_BITS = 8
# So many pairs of lags may fit one value by chance, before other values weed them out.
_MOST_PAIRS = 2**20
_KNOWN = {
    (3, 31): "glibc's random() and rand()",
    (10, 24): "RANLUX without its skipping, as in ranlux24_base",
    (5, 12): "ranlux48_base",
    (24, 55): "Knuth's additive and subtractive generators",
    (34, 55): "System.Random in .NET",
    (33, 97): "RANMAR",
    (37, 100): "Knuth's ran_array",
    (103, 250): "R250",
    (147, 250): "R250",
    (273, 607): "Go's math/rand",
}
_MEANING = Meaning(
    Advice.REPLACE,
    "Any two of these three draws give away the third. That can bias random walks, percolation and "
    "cluster updates of spin models, whose outcome hangs on long runs of draws. Simulations that "
    "use a few draws at a time seldom feel it, unless the lags are short.",
)


def _cause(lags: tuple[int, int], family: str) -> str:
    known = f", the lags of {_KNOWN[lags]}" if lags in _KNOWN else ""
    return f"{family} generator with lags {lags[0]:,} and {lags[1]:,}{known}"


def _xor_lags(searched: Words) -> tuple[int, int] | None:
    """The shortest lags at which the top bits XOR to those of the last draws."""
    runs = sliding_window_view(bit_of(searched, 1 << 63), _RUN)
    keys = np.packbits(runs, axis=1).view(np.uint64).ravel()[::-1]
    values, lags = np.unique(keys[1:], return_index=True)
    wanted = values ^ keys[0]
    at = np.minimum(np.searchsorted(values, wanted), values.size - 1)
    pairs = np.stack([lags, lags[at]], axis=1)[(values[at] == wanted) & (lags < lags[at])] + 1
    return tuple(pairs[pairs[:, 1].argmin()].tolist()) if pairs.size else None


def _sum_terms(diffs: Words, signs: tuple[int, int], error: np.uint64) -> Iterator[dict[int, int]]:
    """The shortest lags at which the last values are these signed sums, to within `error`.

    `diffs` run backward, so an index is a lag. Sorting pairs off the lags that fit the last value,
    and the values before it weed them out.
    """
    first, second = (diffs if sign > 0 else -diffs for sign in signs)
    longest = diffs.size - _RUN
    order = np.argsort(second[1 : longest + 1]) + 1
    ordered = second[order]
    wanted = diffs[0] - first[1 : longest + 1]
    lows, highs = wanted - error, wanted + error
    starts = np.searchsorted(ordered, lows)
    counts = np.searchsorted(ordered, highs, "right") - starts + longest * (highs < lows)
    # Only a stream with few distinct values has so many, and the battery fails that.
    if counts.sum() > 4 * _MOST_PAIRS:
        return
    r = np.repeat(np.arange(1, longest + 1), counts)
    s = order[(np.arange(r.size) + np.repeat(starts + counts - counts.cumsum(), counts)) % longest]
    for i in range(1, _RUN):
        close = diffs[i] - first[r + i] - second[s + i] + error <= 2 * error
        r, s = r[close & (r != s)], s[close & (r != s)]
    if r.size:
        best = np.maximum(r, s).argmin()
        yield {0: 1, int(r[best]): -signs[0], int(s[best]): -signs[1]}


def _differenced(terms: dict[int, int]) -> dict[int, int]:
    """The same relation among differences, which a steady drift does not disturb."""
    both = Counter(terms)
    both.subtract({lag + 1: weight for lag, weight in terms.items()})
    return dict(both)


def _tolerance(width: int) -> int:
    """How far the second difference of a three-term relation may be from 0, in units of 2**-64.

    Each term may lose one unit of its last bit, and a second difference moves by up to twice the
    range of that error: 6 units. The floor, 2**-20, allows for a modulus just below 2**k.
    """
    return max(6 << (64 - width), 1 << 44)


def _sum(words: WordStream, longest: int) -> BitOutcome | None:
    # Second differences keep the relation, and lose any constant or counter that was added.
    start = longest + _RUN + 2
    diffs = np.diff(words.values[:start], 2)[::-1]
    forms, error = ((1, 1), (1, -1), (-1, -1)), np.uint64(_tolerance(words.width))
    found = [terms for signs in forms for terms in _sum_terms(diffs, signs, error)]
    if not found:
        return None
    terms = min(found, key=max)
    planes, steady = Planes.of(terms, words.values[:start]), "is constant"
    if planes.strength < 0.5:
        planes, steady = Planes.of(_differenced(terms), words.values[:start]), "moves steadily"
    outcome = planes.confirmed(words.values, start, "three-term", f"{equation(terms)} {steady}")
    _, short, long = sorted(terms)
    cause = _cause((short, long), "a lagged Fibonacci or subtract-with-borrow")
    return replace(outcome, meaning=_MEANING, cause=cause, span=long + 1)


def _xor(words: WordStream, longest: int) -> BitOutcome | None:
    start = longest + _RUN
    if (lags := _xor_lags(words.values[:start])) is None:
        return None
    trial = confirm(Parity(dict.fromkeys((0, *lags), 1 << 63)), words.values, start)
    detail = f"in the top bit, u[i] = u[i−{lags[0]}] XOR u[i−{lags[1]}]: {trial}"
    cause = _cause(lags, "a shift-register")
    return BitOutcome(trial.p_value, detail, trial.fresh, _MEANING, cause, span=lags[1] + 1)


def three_term(words: WordStream) -> BitOutcome:
    """Search for the lags. `confirm` tests a find against the null of i.i.d. draws."""
    xor_lag = min(_LONGEST_LAG, search_length(words.values) - _RUN - 2)
    # Among coarse values many pairs fit by chance, so fewer lags are tried.
    sum_lag = min(xor_lag, int((_MOST_PAIRS * 2**63 / _tolerance(words.width)) ** 0.5))
    found, scope = [_xor(words, xor_lag)], f"XOR of two earlier draws at lags up to {xor_lag:,}"
    if words.width >= _FEWEST_BITS:
        found.append(_sum(words, sum_lag))
        scope = f"sum, difference or {scope}"
        scope += f" ({sum_lag:,} for sums and differences)" if sum_lag < xor_lag else ""
    return best_of(found, f"no draw is always the {scope}", f"a draw that is always the {scope}")
