"""Everything that is kept of a run: sums over all its draws, and the first stretch whole."""

from collections.abc import Hashable
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ....generators.meter import Meter
from ...core.arrays import Bytes, Draws, Ints

# Draws are tallied a block at a time, small enough to stay in the processor's cache.
BLOCK = 2**16
# Long runs split into shards of this size, whatever the number of workers. One takes 32 MB.
SHARD = 2**22


@dataclass(frozen=True)
class Breach:
    """Draws that break one constraint: how many, and the first of them."""

    count: int
    index: int
    values: Draws
    # The number within that draw which is at fault, if it is one alone.
    column: int | None

    def __add__(self, later: "Breach") -> "Breach":
        return Breach(self.count + later.count, self.index, self.values, self.column)


@dataclass
class Tally:
    """Small summaries of some draws. Each merges exactly, by `+`, with that of the next draws."""

    sums: dict[Hashable, Any] = field(default_factory=dict)
    breaches: dict[Hashable, Breach] = field(default_factory=dict)
    meter: Meter = field(default_factory=Meter)
    # Impossible draws included.
    draws: int = 0

    def add(self, key: Hashable, amount: Any) -> None:
        held = self.breaches if isinstance(amount, Breach) else self.sums
        held[key] = held[key] + amount if key in held else amount

    def merged(self, later: "Tally") -> "Tally":
        """A new tally, so that an interrupt never leaves one half merged."""
        draws = self.draws + later.draws
        both = Tally(dict(self.sums), dict(self.breaches), deepcopy(self.meter), draws)
        for key, amount in (*later.sums.items(), *later.breaches.items()):
            both.add(key, amount)
        both.meter.merge(later.meter)
        return both


@dataclass(frozen=True)
class Stretch:
    """One view's values in the first shard, for the checks that must sort or look far back."""

    values: Draws = field(default_factory=lambda: np.empty(0))
    classes: Bytes = field(default_factory=lambda: np.empty(0, np.uint8))

    @cached_property
    def ordered(self) -> Draws:
        return np.sort(self.values)

    @cached_property
    def repeated(self) -> tuple[Draws, Ints]:
        return repeated(self.ordered)


def repeated(ordered: Draws) -> tuple[Draws, Ints]:
    """The values that occur more than once in a sorted array, and how often each does."""
    again = ordered[1:][ordered[1:] == ordered[:-1]]
    starts = np.flatnonzero(np.append(True, again[1:] != again[:-1]))[: again.size]
    return again[starts], np.diff(starts, append=again.size) + 1
