"""Whole rows that recur. The null is that the rows are independent, whatever their law."""

from dataclasses import replace

import numpy as np

from ....generators._jit import kernel
from ...core.arrays import Draws, Words
from ...core.findings import Outcome
from ...core.nulls import binomial_at_least, clopper_pearson, poisson_at_least
from ...core.words import amount, plural
from ..checks.replay import replayed
from ..evidence import NotApplicable, worst_of
from ..tallies.sketch import ODD, WINDOW_BITS, Sketch, window_length
from ..tallies.tally import repeated

# The chance that the estimate of the likeliest row's probability is too low.
_MISJUDGED = 1e-25
# The chance that two different rows have one hash.
_COLLISION = 2.0**-64


@kernel
def _hashes(words: Words) -> Words:
    hashes = np.empty(len(words), np.uint64)
    for i in range(len(words)):
        state = ODD
        for word in words[i]:
            for _ in range(2):
                state = (state ^ word) * ODD
                state, word = state ^ state >> np.uint64(32), np.uint64(1)
        hashes[i] = state
    return hashes


def as_words(values: Draws) -> Words:
    kind = float if values.dtype.kind == "f" else np.int64
    return np.require(values, kind, ["C", "W"]).view(np.uint64)


def row_hashes(rows: Draws) -> Words:
    return _hashes(as_words(rows))


def _stretches(hashes: Words, commonest: int) -> Outcome:
    """As in the `replay` check. The commonest row bounds the probability of any one."""
    n = hashes.size
    window = window_length(clopper_pearson(commonest, n, _MISJUDGED)[1])
    if not 0 < 2 * window <= n:
        return Outcome(1.0, "the draws are too few or too alike to tell a replay from chance")
    sketch = Sketch.of(hashes, window, 0, n)
    earlier, later = sketch.repeats()
    if not later.size:
        return Outcome(1.0, f"no stretch of {window:,} draws occurs twice", 0, 0)
    detail = replayed(earlier, later, len(sketch.rows))
    return Outcome(n * n * 2.0 ** (8 - WINDOW_BITS) + _MISJUDGED, detail, later.size, 0)


def _stutter(hashes: Words) -> Outcome:
    """McNemar's test that a row is as likely to equal a far one as the next."""
    third = hashes.size // 3
    own, far = hashes[: 2 * third : 2], hashes[2 * third : 3 * third]
    near, distant = own == hashes[1 : 2 * third : 2], own == far
    more, fewer = int((near & ~distant).sum()), int((distant & ~near).sum())
    detail = (
        f"of {third:,} draws, {near.sum():,} equal the next one and {distant.sum():,} equal a far "
        "one, where the two should be alike"
    )
    p_value, meaning = binomial_at_least(more, more + fewer, 0.5), "draws often come twice in a row"
    return Outcome(p_value, detail, near.sum(), meaning=meaning)


def repeated_rows(hashes: Words, likeliest: float) -> Outcome:
    """Replays, stutter, and a Poisson bound on all repeats if no row has over `likeliest`."""
    if (n := hashes.size) < 2:
        raise NotApplicable("fewer than two draws are values of the law")
    values, copies = repeated(np.sort(hashes))
    if not values.size:
        return Outcome(1.0, f"no two of {n:,} draws are equal", 0)
    outcomes = [_stretches(hashes, int(copies.max())), _stutter(hashes)]
    if (expected := n * (n - 1) / 2 * (likeliest + _COLLISION)) < n:
        count = int(copies.sum()) - values.size
        earlier, later = np.flatnonzero(hashes == values[copies.argmax()])[:2]
        detail = (
            f"{plural(count, 'draw')} of {n:,} repeated an earlier one, where at most "
            f"{amount(expected)} were expected (draw {later + 1:,} equals draw {earlier + 1:,})"
        )
        outcomes.append(Outcome(poisson_at_least(count, expected), detail, count, expected))
    worst = worst_of(outcomes, "")
    return replace(outcomes[0], p_value=worst.p_value) if outcomes[0].p_value < 1 else worst
