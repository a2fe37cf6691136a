"""Testing a relation on draws that played no part in finding it.

A relation predicts a draw from earlier ones. Each fresh draw is scored against its prediction, and
so is a decoy, a draw from further on. The null hypothesis is that draws are independent and
identically distributed. Then given the past the two are alike, whatever their law. So scaling and
rounding can hide a relation, but cannot fake one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...core.arrays import Floats, Words
from .words import bit_of

# A search leaves a quarter of the draws, within these limits, to be fresh ones and decoys. From so
# many, a relation that always holds gets a p-value near 1e-14 and 1e-55.
_LEAST_RESERVE, MOST_RESERVE = 512, 2048
# The fewest draws that a search reads.
SHORTEST_SEARCH = 256
FEWEST_DRAWS = _LEAST_RESERVE + SHORTEST_SEARCH
# The most that a confirmation reads.
CONFIRMING = 2**14


class Relation(Protocol):
    def fit(self, stream: Words, start: int, draws: Words) -> Floats:
        """How well each draw would keep the relation in place of the stream's own, from 0 to 1."""


@dataclass(frozen=True)
class Parity:
    """The XOR of some bits of some draws is always `value`."""

    # The bits that take part, by how far back their draw lies.
    masks: Mapping[int, int]
    value: int = 0

    def fit(self, stream: Words, start: int, draws: Words) -> Floats:
        longest = max(self.masks)
        past = stream[start - longest : start + draws.size]
        bits = {mask: bit_of(past, mask) for mask in set(self.masks.values())}
        total = bit_of(draws, self.masks[0])
        for lag, mask in self.masks.items():
            if lag:
                total ^= bits[mask][longest - lag :][: draws.size]
        return np.asarray(total == self.value, float)


@dataclass(frozen=True)
class Confirmation:
    count: int
    # The mean fit of the fresh draws, and of their decoys.
    fresh: float
    decoys: float

    @property
    def p_value(self) -> float:
        """Azuma's bound: the differences in fit are a martingale with steps of at most 1."""
        return math.exp(-self.count * max(self.fresh - self.decoys, 0) ** 2 / 2)

    def __str__(self) -> str:
        """For a relation that either holds or does not."""
        held, by_chance = (round(share * self.count) for share in (self.fresh, self.decoys))
        times = "all" if held == self.count else f"{held:,} of"
        return f"it held for {times} {self.count:,} fresh draws, where chance gave {by_chance:,}"


def search_length(stream: Words) -> int:
    """How many draws a search may read."""
    return stream.size - min(max(stream.size // 4, _LEAST_RESERVE), MOST_RESERVE)


def shuffled(draws: Words) -> Words:
    # Any order that ignores the values is valid, so it need not depend on the run's seed.
    return np.random.default_rng(0).permutation(draws)


def confirm(relation: Relation, stream: Words, start: int) -> Confirmation:
    """Try a relation that was chosen from the draws before `start`."""
    count = min(CONFIRMING, stream.size - start) // 2
    fresh, later = stream[start : start + 2 * count].reshape(2, count)
    fits = (relation.fit(stream, start, draws).mean() for draws in (fresh, shuffled(later)))
    return Confirmation(count, *map(float, fits))
