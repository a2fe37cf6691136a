"""What is known of a run once its first shard is in. The cells are cut to suit this."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Draws, Floats, Indices
from ..core.options import Options
from ..laws.cells.rounding import ULPS
from ..laws.joint.batch import Batch
from ..laws.joint.views import Joint, ulps_of
from ..laws.precision import Precision
from .counters import as_index


@dataclass(frozen=True)
class FirstShards:
    law: Joint
    # For the sample, and for its reference if it has one: the first shard, and how it is written.
    firsts: Sequence[Draws]
    precisions: Sequence[Precision]
    options: Options
    # How many draws are to be expected, and whether any will follow the first shard.
    rows: int
    more: bool
    # Whether the order of the draws is tested.
    in_order: bool
    # Whether a first shard may be the head of longer data that is sorted.
    unfair: bool
    seeds: np.random.SeedSequence

    def numbers(self, columns: Indices, sample: int = 0) -> Draws:
        """Some columns of a first shard."""
        first = self.firsts[sample]
        return first.reshape(len(first), -1)[:, as_index(columns)]

    @cached_property
    def magnitudes(self) -> Floats:
        """The law's, down to powers of two: those give the same gaps, and fewer grids."""
        sizes = np.broadcast_to(np.asarray(self.law.magnitude, float), self.law.shape).ravel()
        return np.where(sizes > 0, np.ldexp(0.5, np.frexp(sizes)[1]), 0)

    def precision(self, j: int) -> Precision:
        """That of one number of a draw. A vector's have been through more arithmetic."""
        found = self.precisions[0].column(j)
        operations = 1 if isinstance(self.law, Batch) else max(1, ulps_of(found) // ULPS)
        return replace(found, magnitude=float(self.magnitudes[j]), operations=operations)

    @property
    def bits(self) -> int:
        """The fewest random bits that the sampler's uniforms may have."""
        written = Precision() if self.law.whole else self.precisions[0]
        return self.options.bits or written.default_bits
