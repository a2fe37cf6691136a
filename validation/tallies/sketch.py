"""Fingerprints of a share of all short windows, to find a stretch that occurs twice.

A window is kept or not by its content alone, so if it is kept once it is kept every time.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...generators._jit import kernel
from ..laws.grid import Grid

# About this many windows are kept, however long the run.
_KEPT = 2**18
_LONGEST_WINDOW = 4096
# A window is long enough that chance repeats it once in 2**WINDOW_BITS pairs of places.
WINDOW_BITS = 128
_ODD = np.uint64(0x9E3779B97F4A7C15)
_OTHER_ODD = np.uint64(0xD1342543DE82EF95)


def window_length(grid: Grid) -> int:
    """How many draws make a window, or 0 if the law is too predictable for any."""
    likeliest = min(1.0, float(grid.atoms.max()) + 2 * grid.grain)
    bits = -math.log2(likeliest)
    return math.ceil(WINDOW_BITS / bits) if bits * _LONGEST_WINDOW > WINDOW_BITS else 0


def thinning(draws: int, window: int) -> int:
    """One window in 2**thinning is kept. Long windows are dear to fingerprint, so fewer are."""
    return max(0, math.ceil(math.log2(max(draws / _KEPT, window / 8, 1))))


@kernel
def _keep(words: NDArray[np.uint64], window: int, limit: Any, start: int, room: int) -> Any:
    kept = np.empty((room, 3), np.uint64)
    half, shift = np.uint64(32), np.uint64(29)
    rolling, leaving = np.uint64(0), np.uint64(1)
    for _ in range(window):
        leaving *= _OTHER_ODD
    mixed = np.zeros(words.size + window, np.uint64)
    entering = mixed[window:]
    for i in range(words.size):
        entering[i] = (words[i] ^ words[i] >> half) * _ODD + _ODD
    count = 0
    for i in range(words.size):
        rolling = rolling * _OTHER_ODD + (entering[i] - mixed[i] * leaving)
        if rolling <= limit and i >= window - 1 and count < room:
            fingerprint = np.uint64(0)
            for word in entering[i + 1 - window : i + 1]:
                fingerprint = (fingerprint ^ word) * _ODD
                fingerprint ^= fingerprint >> shift
            kept[count, 0], kept[count, 1] = rolling, fingerprint
            kept[count, 2] = start + i + 1 - window
            count += 1
    return kept[:count].copy()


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
            self.parts.append(_keep(values.view(np.uint64), self.window, self._limit, start, room))

    def rows(self) -> NDArray[np.uint64]:
        if len(self.parts) != 1:
            self.parts = [np.concatenate([np.empty((0, 3), np.uint64), *self.parts])]
        return self.parts[0]

    def merge(self, later: "Sketch") -> None:
        self.parts.append(later.rows())
        if later.level > self.level:
            self.level, rows = later.level, self.rows()
            self.parts = [rows[rows[:, 0] <= self._limit]]
