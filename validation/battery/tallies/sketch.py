"""Fingerprints of a share of all short windows, to find a stretch that occurs twice.

A window is kept or not by its content alone, so if it is kept once it is kept every time.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....generators._jit import kernel
from ...core.arrays import Draws, Ints, Words

# About this many windows are kept, however long the run: 6 MB.
_KEPT = 2**18
# A window must lie within one block of draws, and this is a sixteenth of one.
_LONGEST_WINDOW = 4096
# Windows are hashed so many at a time, for the cache.
_CHUNK = 1024
# A window is long enough that chance repeats it once in 2**WINDOW_BITS pairs of places.
WINDOW_BITS = 128
# Odd multipliers that mix bits well: 2**64 over the golden ratio, and one of Steele and Vigna's.
ODD = np.uint64(0x9E3779B97F4A7C15)
OTHER_ODD = np.uint64(0xD1342543DE82EF95)


def window_length(likeliest: float) -> int:
    """The power of two that makes a window, given a bound on the probability of any one value.

    It is 0 if the law is too predictable for any.
    """
    bits = -math.log2(min(1.0, likeliest))
    if bits * _LONGEST_WINDOW <= WINDOW_BITS:
        return 0
    return int(2 ** math.ceil(math.log2(WINDOW_BITS / bits)))


def thinning(draws: int, window: int) -> int:
    """One window in 2**thinning is kept. Long windows are slow to fingerprint, so fewer are."""
    return max(0, math.ceil(math.log2(max(draws / _KEPT, window / 8, 1))))


@kernel
def _keep(words: Words, window: int, limit: np.uint64, start: int, work: Words, kept: Words) -> int:
    """Fill rows of `kept`, and say how many. `work` is room for two chunks of hashes."""
    count, hashes, spare = 0, work[0], work[1]
    for offset in range(0, words.size - window + 1, _CHUNK):
        part = words[offset : offset + _CHUNK + window - 1]
        for i in range(part.size):
            hashes[i] = (part[i] ^ part[i] >> np.uint64(32)) * ODD + ODD
        span, size, factor = 1, part.size, OTHER_ODD
        while span < window:
            # From the hashes of all windows of `span` draws, those of all windows twice as long.
            later = hashes[span:size]
            for i in range(later.size):
                spare[i] = (hashes[i] ^ hashes[i] >> np.uint64(31)) * factor + later[i]
            hashes, spare, factor = spare, hashes, factor * OTHER_ODD
            span, size = 2 * span, size - span
        for i in range(size):
            if hashes[i] <= limit and count < len(kept):
                fingerprint = OTHER_ODD
                for j in range(i, i + window):
                    fingerprint = (fingerprint ^ part[j] ^ part[j] >> np.uint64(37)) * ODD
                    fingerprint ^= fingerprint >> np.uint64(29)
                kept[count, 0], kept[count, 1] = hashes[i], fingerprint
                kept[count, 2] = start + offset + i
                count += 1
    return count


def hash_limit(level: int) -> np.uint64:
    """The greatest hash that is kept, if one in 2**level is."""
    return np.uint64(2 ** (64 - level) - 1)


def room_for(values: int, level: int) -> int:
    """Rows for four times the windows expected. A stuck sampler has more, but all are alike."""
    return min(values, 64 + (4 * values >> level))


@dataclass(frozen=True)
class Sketch:
    """Rows of two independent hashes of a window and the place where it starts."""

    window: int
    level: int
    parts: tuple[Words, ...]

    @staticmethod
    def of(values: Draws, window: int, start: int, total: int) -> "Sketch":
        """For 64-bit values from place `start` on, in a stream that has come as far as `total`."""
        level = thinning(total, window)
        work = np.empty((2, _CHUNK + window), np.uint64)
        kept = np.empty((room_for(values.size, level), 3), np.uint64)
        count = _keep(values.view(np.uint64), window, hash_limit(level), start, work, kept)
        return Sketch(window, level, (kept if count == len(kept) else kept[:count].copy(),))

    @cached_property
    def rows(self) -> Words:
        return self.parts[0] if len(self.parts) == 1 else np.concatenate(self.parts)

    def __add__(self, later: "Sketch") -> "Sketch":
        parts = self.parts + later.parts
        if later.level > self.level:
            rows = np.concatenate(parts)
            parts = (rows[rows[:, 0] <= hash_limit(later.level)],)
        return Sketch(self.window, max(self.level, later.level), parts)

    def repeats(self) -> tuple[Ints, Ints]:
        """The places of the windows that recur, and where each does next. The soonest is first."""
        hashes = np.sort(self.rows[:, 1])
        # NumPy 2.0's default, a look-up table, overflows on values above 2**63.
        twice = np.isin(self.rows[:, 1], hashes[1:][hashes[1:] == hashes[:-1]], kind="sort")
        rows = self.rows[twice]
        rows = rows[np.lexsort(rows.T[::-1])]
        again = np.flatnonzero((rows[1:, :2] == rows[:-1, :2]).all(1))
        again = again[np.argsort(rows[again + 1, 2], kind="stable")]
        return rows[again, 2].astype(np.int64), rows[again + 1, 2].astype(np.int64)
