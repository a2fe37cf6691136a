"""A NumPy generator that now and then gives a chosen word."""

from typing import Any, NamedTuple

import numpy as np

from ....generators._jit import kernel
from ....generators.bridge import Bridge, Outputs

# The state: the seed, the words given so far, and the pattern. The word at `_PLACE` is forced, and
# each of the others with a chance of `_CHANCE` in 256.
_SEED, _USED, _WORD, _LOW, _BITS, _PLACE, _CHANCE = range(7)
_ONES = 2**64 - 1


class Pattern(NamedTuple):
    """A forced word has this one's bits at its high end, or at its low end."""

    name: str
    word: int
    low: bool = False


PATTERNS = (
    Pattern("a uniform at or near 0", 0),
    Pattern("a uniform near 1", _ONES),
    Pattern("a uniform at or just above 1/2", 2**63),
    Pattern("a uniform just below 1/2", 2**63 - 1),
    Pattern("a word whose low bits are all 0", 0, low=True),
    Pattern("a word whose low bits are all 1", _ONES, low=True),
)


@kernel
def _mixed(x: Any) -> Any:
    """SplitMix64's output function."""
    x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return x ^ x >> np.uint64(31)


@kernel
def _next(w: Any, width: int) -> Any:
    """A word of `width` bits."""
    place, spare = w[_USED], np.uint64(64 - width)
    w[_USED] += np.uint64(1)
    word = _mixed(w[_SEED] + place * np.uint64(0x9E3779B97F4A7C15))
    if place != w[_PLACE] and _mixed(word) >> np.uint64(56) >= w[_CHANCE]:
        return word >> spare
    free = np.uint64(64) - min(w[_BITS], np.uint64(width))
    mask = ~np.uint64(0) >> free if w[_LOW] else ~np.uint64(0) << free >> spare
    return word >> spare & ~mask | w[_WORD] >> spare & mask


def _uint64(w: Any) -> Any:
    return _next(w, 64)


def _uint32(w: Any) -> Any:
    return _next(w, 32)


def _double(w: Any) -> Any:
    return _next(w, 53) * 2.0**-53


class Forcer:
    """By chance, a word would have `bits` bits of a pattern at least once in 2**bits."""

    def __init__(self) -> None:
        self._state = np.zeros(_CHANCE + 1, np.uint64)
        self._rng = np.random.Generator(Bridge(Outputs(_uint64, _uint32, _double), self._state))

    def rng(
        self, seed: int, pattern: Pattern = PATTERNS[0], bits: int = 0, place: int | None = None
    ) -> np.random.Generator:
        """Start afresh, and force the word at `place`, or without one an eighth of all words."""
        forced = (_ONES, 0) if not bits else (_ONES, 32) if place is None else (place, 0)
        self._state[:] = (seed, 0, pattern.word, pattern.low, bits, *forced)
        return self._rng

    @property
    def used(self) -> int:
        return int(self._state[_USED])
