"""Dependence between rows, and rows that recur.

Rows of a sound sampler can be reordered without changing their law, however they were rounded.
Nothing here needs more than that.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....generators._jit import kernel
from ...battery.evidence import NotApplicable, Outcome, worst_of
from ...core.nulls import (
    Floats,
    binomial_at_least,
    binomial_surprise,
    binomial_two_sided,
    clopper_pearson,
    poisson_at_least,
)
from ...core.words import amount, percent, plural
from ...laws.joint.views import Joint, element
from .tally import Counts

Prints = NDArray[np.uint64]
_ODD = np.uint64(0x9E3779B97F4A7C15)
# A stretch of rows is long enough that chance repeats it once in 2**_STRETCH_BITS pairs of places.
_STRETCH_BITS = 100
# The chance that the estimate of the likeliest row's probability is too low.
_MISJUDGED = 1e-25


def ranked(rows: NDArray[Any], turn: int, rng: np.random.Generator) -> Floats:
    """Fresh uniforms in the order of one column, which are independent if the rows are."""
    column = rows[:, turn % rows.shape[1]]
    # Ties must fall at random.
    mixed = rng.permutation(len(column))
    uniforms = np.empty(len(column))
    uniforms[mixed[np.argsort(column[mixed])]] = np.sort(rng.random(len(column)))
    return uniforms


@kernel
def _concordances(rows: Floats) -> Counts:
    half, width = len(rows) // 4 * 2, rows.shape[1]
    counts = np.zeros((2, 3, width), np.int64)
    for i in range(0, half, 2):
        for j in range(width):
            later = np.sign(rows[i + 1, j] - rows[i + half + 1, j])
            for kind in range(3 if j == 0 else 2):
                at = width - 1 if kind == 2 else min(j + kind, width - 1)
                product = later * np.sign(rows[i, at] - rows[i + half, at])
                counts[0, kind, j] += product > 0
                counts[1, kind, j] += product < 0
    return counts


def concordances(rows: NDArray[Any]) -> Counts:
    """How often two pairs of successive rows are ordered alike, and how often not.

    Each value is set against the one in its place in the row before, and against the next there.
    The first value is also set against the last of the row before.
    """
    return _concordances(np.require(rows, float, ["C", "W"]))


def successive(counts: Counts, shape: tuple[int, ...]) -> Outcome:
    alike, total = counts[0].ravel(), counts.sum(axis=0).ravel()
    if not total.any():
        raise NotApplicable("the draws do not vary enough")
    i = int(np.argmax(np.nan_to_num(np.abs(binomial_surprise(alike, total, 0.5, 0.5)))))
    width, tau = counts.shape[2], 2 * alike[i] / max(total[i], 1) - 1
    kind, later = divmod(i, width)
    earlier = width - 1 if kind == 2 else min(later + kind, width - 1)
    detail = (
        f"element {element(earlier, shape)} of one draw and element {element(later, shape)} of the "
        f"next have a rank correlation of {tau:+.2g}, where chance gives about "
        f"±{max(total[i], 1) ** -0.5:.1g}"
    )
    p_value = binomial_two_sided(int(alike[i]), int(total[i]), 0.5, 0.5) * (2 * width + 1)
    return Outcome(min(1.0, p_value), detail, tau, 0.0)


@kernel
def _fingerprints(words: Prints) -> Prints:
    prints = np.empty(len(words), np.uint64)
    for i in range(len(words)):
        state = _ODD
        for word in words[i]:
            for _ in range(2):
                state = (state ^ word) * _ODD
                state, word = state ^ state >> np.uint64(32), np.uint64(1)
        prints[i] = state
    return prints


def fingerprints(rows: NDArray[Any]) -> Prints:
    kind = float if rows.dtype.kind == "f" else np.int64
    return _fingerprints(np.require(rows, kind, ["C", "W"]).view(np.uint64))


def _repeats(prints: Prints) -> tuple[int, int, int]:
    """How many equal an earlier one; the place of the first that does, and of its original."""
    order = np.argsort(prints, kind="stable")
    again = np.flatnonzero(prints[order[1:]] == prints[order[:-1]])
    if not again.size:
        return 0, 0, 0
    first = again[np.argmin(order[again + 1])]
    return again.size, int(order[first + 1]), int(order[first])


def _stretches(prints: Prints, commonest: int) -> Outcome:
    n = prints.size
    likeliest = clopper_pearson(commonest, n, _MISJUDGED)[1]
    length, windows = 1, prints
    while length * -math.log2(likeliest) < _STRETCH_BITS:
        if 4 * length > n:
            return Outcome(1.0, "the draws are too few or too alike to tell a replay from chance")
        windows = (windows[:-length] ^ windows[:-length] >> np.uint64(31)) * _ODD + windows[length:]
        length *= 2
    ordered = np.sort(windows)
    if (ordered[1:] != ordered[:-1]).all():
        return Outcome(1.0, f"no stretch of {length:,} draws occurs twice", 0, 0)
    count, later, earlier = _repeats(windows)
    if not np.array_equal(prints[earlier : earlier + length], prints[later : later + length]):
        return Outcome(1.0, f"no stretch of {length:,} draws occurs twice", 0, 0)
    detail = (
        f"the draws from number {later + 1:,} on repeat those from number {earlier + 1:,}; about "
        f"{percent(count / windows.size)} of them are replayed"
    )
    return Outcome(n * n * 2.0**-_STRETCH_BITS + _MISJUDGED, detail, count, 0)


def _stutter(prints: Prints) -> Outcome:
    """A row is as likely to equal a far one as the next."""
    third = prints.size // 3
    own, far = prints[: 2 * third : 2], prints[2 * third : 3 * third]
    near, distant = own == prints[1 : 2 * third : 2], own == far
    more, fewer = int((near & ~distant).sum()), int((distant & ~near).sum())
    detail = (
        f"of {third:,} draws, {near.sum():,} equal the next one and {distant.sum():,} equal a far "
        "one, where the two should be alike"
    )
    return Outcome(binomial_at_least(more, more + fewer, 0.5), detail, near.sum())


def replayed(prints: Prints, law: Joint) -> Outcome:
    if (n := prints.size) < 2:
        raise NotApplicable("fewer than two draws are values of the law")
    sizes = np.unique(prints, return_counts=True)[1]
    if sizes.size == n:
        return Outcome(1.0, f"no two of {n:,} draws are equal", 0)
    outcomes = [_stretches(prints, int(sizes.max())), _stutter(prints)]
    if (due := n * (n - 1) / 2 * (law.likeliest + 2.0**-64)) < n:
        count, later, earlier = _repeats(prints)
        detail = (
            f"{plural(count, 'draw')} of {n:,} repeated an earlier one, where at most "
            f"{amount(due)} were expected (draw {later + 1:,} equals draw {earlier + 1:,})"
        )
        outcomes.append(Outcome(poisson_at_least(count, due), detail, count, due))
    worst = worst_of(outcomes, "")
    return replace(outcomes[0], p_value=worst.p_value) if outcomes[0].p_value < 1 else worst
