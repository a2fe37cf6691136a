"""Fingerprints of a share of all short windows, to find a stretch that occurs twice.

A window is kept or not by its content alone, so if it is kept once it is kept every time.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....generators._jit import kernel
from ...laws.grid import Grid

# About this many windows are kept, however long the run.
_KEPT = 2**18
_LONGEST_WINDOW = 4096
_CHUNK = 1024
# A window is long enough that chance repeats it once in 2**WINDOW_BITS pairs of places.
WINDOW_BITS = 128
_ODD = np.uint64(0x9E3779B97F4A7C15)
_OTHER_ODD = np.uint64(0xD1342543DE82EF95)


def window_length(grid: Grid) -> int:
    """The power of two that makes a window, or 0 if the law is too predictable for any."""
    likeliest = min(1.0, float(grid.atoms.max()) + 2 * (grid.grain + grid.tolerance))
    bits = -math.log2(likeliest)
    if bits * _LONGEST_WINDOW <= WINDOW_BITS:
        return 0
    return int(2 ** math.ceil(math.log2(WINDOW_BITS / bits)))


def thinning(draws: int, window: int) -> int:
    """One window in 2**thinning is kept. Long windows are dear to fingerprint, so fewer are."""
    return max(0, math.ceil(math.log2(max(draws / _KEPT, window / 8, 1))))


@kernel
def _keep(
    words: NDArray[np.uint64], window: int, limit: Any, start: int, work: Any, kept: Any
) -> int:
    """Fill rows of `kept`, and say how many. `work` is room for two chunks of hashes."""
    count, hashes, spare = 0, work[0], work[1]
    for offset in range(0, words.size - window + 1, _CHUNK):
        part = words[offset : offset + _CHUNK + window - 1]
        for i in range(part.size):
            hashes[i] = (part[i] ^ part[i] >> np.uint64(32)) * _ODD + _ODD
        span, size, factor = 1, part.size, _OTHER_ODD
        while span < window:
            # From the hashes of all windows of `span` draws, those of all windows twice as long.
            later = hashes[span:size]
            for i in range(later.size):
                spare[i] = (hashes[i] ^ hashes[i] >> np.uint64(31)) * factor + later[i]
            hashes, spare, factor = spare, hashes, factor * _OTHER_ODD
            span, size = 2 * span, size - span
        for i in range(size):
            if hashes[i] <= limit and count < len(kept):
                fingerprint = _OTHER_ODD
                for j in range(i, i + window):
                    fingerprint = (fingerprint ^ part[j] ^ part[j] >> np.uint64(37)) * _ODD
                    fingerprint ^= fingerprint >> np.uint64(29)
                kept[count, 0], kept[count, 1] = hashes[i], fingerprint
                kept[count, 2] = start + offset + i
                count += 1
    return count


@dataclass
class Sketch:
    """Rows of two independent hashes of a window and the place where it starts."""

    window: int
    level: int
    parts: list[NDArray[np.uint64]] = field(default_factory=list)

    @property
    def _limit(self) -> np.uint64:
        return np.uint64(2 ** (64 - self.level) - 1)

    def add(self, values: NDArray[Any], start: int) -> None:
        if self.window:
            # A stuck sampler could have every window kept; a few of them prove the same.
            room = min(values.size, 64 + (4 * values.size >> self.level))
            work = np.empty((2, _CHUNK + self.window), np.uint64)
            kept = np.empty((room, 3), np.uint64)
            count = _keep(values.view(np.uint64), self.window, self._limit, start, work, kept)
            self.parts.append(kept if count == room else kept[:count].copy())

    def rows(self) -> NDArray[np.uint64]:
        if len(self.parts) != 1:
            self.parts = [np.concatenate([np.empty((0, 3), np.uint64), *self.parts])]
        return self.parts[0]

    def merge(self, later: "Sketch") -> None:
        self.parts.append(later.rows())
        if later.level > self.level:
            self.level, rows = later.level, self.rows()
            self.parts = [rows[rows[:, 0] <= self._limit]]
