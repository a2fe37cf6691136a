"""Testing a relation on draws that played no part in finding it.

A relation predicts a draw from earlier ones. Each fresh draw is scored against its prediction, and
so is a decoy, a draw from further on. If draws are independent, then given the past the two are
alike, whatever their law. So scaling and rounding can hide a relation, but cannot feign one.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...battery.evidence import NotApplicable
from ...core.nulls import Floats
from .words import Fractions, Words, bit_of

# A relation that always holds gets a p-value near 1e-14 from the fewest fresh draws.
_FEWEST_FRESH, _MOST_FRESH = 256, 8192
# The draws that a search must leave, and the most that it need leave: fresh ones and decoys.
RESERVE, FULL_RESERVE = 2 * _FEWEST_FRESH, 2 * _MOST_FRESH
FEWEST_DRAWS = RESERVE + 256


class Relation(Protocol):
    def fit(self, stream: Fractions, start: int, draws: Fractions) -> Floats:
        """How well each draw would keep the relation in place of the stream's own, from 0 to 1."""


@dataclass(frozen=True)
class Parity:
    """The XOR of some bits of some draws is always `value`."""

    # The bits that take part, by how far back their draw lies.
    masks: Mapping[int, int]
    value: int = 0

    def fit(self, stream: Fractions, start: int, draws: Fractions) -> Floats:
        reach = max(self.masks)
        past = stream[start - reach : start + draws.size]
        bits = {mask: bit_of(past, mask) for mask in set(self.masks.values())}
        total = bit_of(draws, self.masks[0])
        for lag, mask in self.masks.items():
            if lag:
                total ^= bits[mask][reach - lag :][: draws.size]
        return np.asarray(total == self.value, float)


@dataclass(frozen=True)
class Trial:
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
        return (
            f"it held for {times} {self.count:,} fresh draws, and for {by_chance:,} shuffled ones"
        )


def room_to_search(words: Words) -> int:
    """How many draws a search may read."""
    if words.values.size < FEWEST_DRAWS:
        raise NotApplicable(f"it takes {FEWEST_DRAWS} draws to find a relation and confirm it")
    return words.values.size - RESERVE


def shuffled(draws: Fractions) -> Fractions:
    # Any order that ignores the values is valid, so it need not depend on the run's seed.
    return np.random.default_rng(0).permutation(draws)


def confirm(relation: Relation, stream: Fractions, start: int) -> Trial:
    """Try a relation that was chosen from the draws before `start`."""
    count = min(_MOST_FRESH, (stream.size - start) // 2)
    fresh, later = stream[start : start + 2 * count].reshape(2, count)
    fits = (relation.fit(stream, start, draws).mean() for draws in (fresh, shuffled(later)))
    return Trial(count, *map(float, fits))
