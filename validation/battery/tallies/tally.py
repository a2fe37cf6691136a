"""Everything that is kept of a stream: the tallies of all draws, and the first stretch whole."""

from collections.abc import Iterable
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....generators.meter import Meter
from .sequence import Sequence
from .sieve import Cells, Sieve
from .sketch import Sketch, thinning

# Draws are tallied a block at a time, small enough to stay in the processor's cache.
BLOCK = 2**16
# Long runs split into shards of this size, whatever the number of workers.
SHARD = 2**22


@dataclass
class Tally:
    cells: Cells
    sketch: Sketch
    sequence: Sequence = field(default_factory=Sequence)
    meter: Meter = field(default_factory=Meter)
    # Impossible draws included.
    draws: int = 0

    def merged(self, later: "Tally") -> "Tally":
        """A new tally, so that an interrupt never leaves one half merged."""
        both = Tally(
            replace(self.cells, faults=dict(self.cells.faults)),
            replace(self.sketch, parts=list(self.sketch.parts)),
            copy(self.sequence),
            deepcopy(self.meter),
            self.draws + later.draws,
        )
        both.cells.merge(later.cells)
        both.sketch.merge(later.sketch)
        both.sequence.merge(later.sequence)
        both.meter.merge(later.meter)
        return both


@dataclass(frozen=True)
class Stretch:
    """The possible draws of the first shard, for the checks that must sort or look far back."""

    values: NDArray[Any]
    classes: NDArray[np.uint8]

    @cached_property
    def ordered(self) -> NDArray[Any]:
        return np.sort(self.values)

    @cached_property
    def repeated(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """The values that occur more than once, and how often each does."""
        again = self.ordered[1:][self.ordered[1:] == self.ordered[:-1]]
        starts = np.flatnonzero(np.append(True, again[1:] != again[:-1]))[: again.size]
        return again[starts], np.diff(starts, append=again.size) + 1


@dataclass(frozen=True)
class Tallier:
    """Turns the blocks of one shard into a tally."""

    sieve: Sieve
    window: int

    def tally(
        self,
        blocks: Iterable[NDArray[Any]],
        start: int,
        size: int,
        keep: list[tuple[NDArray[Any], NDArray[np.uint8]]] | None = None,
    ) -> Tally:
        """Tally up to `size` draws, the first of which is draw `start` of the run."""
        tally = Tally(self.sieve.empty(), Sketch(self.window, thinning(start + size, self.window)))
        for block in blocks:
            values, classes = self.sieve.sift(block, start + tally.draws, tally.cells)
            tally.sequence.add(classes)
            tally.sketch.add(values, start + tally.draws)
            tally.draws += block.size
            if keep is not None:
                keep.append((values, classes))
        return tally

    def first(self, draws: NDArray[Any]) -> tuple[Tally, Stretch]:
        """Tally the first shard, and keep it."""
        kept: list[tuple[NDArray[Any], NDArray[np.uint8]]] = []
        blocks = (draws[i : i + BLOCK] for i in range(0, draws.size, BLOCK))
        tally = self.tally(blocks, 0, draws.size, kept)
        values, classes = zip(*kept, strict=True)
        # Most often the draws are their own values, and need no copy.
        same = all(np.may_share_memory(part, draws) for part in values)
        same = same and draws.dtype == values[0].dtype and draws.flags.c_contiguous
        return tally, Stretch(draws if same else np.concatenate(values), np.concatenate(classes))
