"""The meter, in which a sampler counts the work that it does."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ._types import Ints

# Trials a draw are tabulated up to this many; the last entry holds all larger numbers.
LONGEST_WAIT = 4096


@dataclass
class Total:
    """A running sum of one kind of work."""

    amount: int = 0
    # How many deliveries the sum covers, where it was reported one by one.
    entries: int = 0
    # True once a bare total has been added: the sum then covers every draw that was returned.
    bulk: bool = False

    def merge(self, other: "Total") -> None:
        self.amount += other.amount
        self.entries += other.entries
        self.bulk |= other.bulk

    @property
    def reported(self) -> bool:
        return self.bulk or self.entries > 0


def _counts(name: str, value: ArrayLike) -> Ints:
    array = np.asarray(value)
    whole = array.dtype.kind in "iub" or (
        array.dtype.kind == "f" and bool((np.isfinite(array) & (array == np.floor(array))).all())
    )
    if not whole or array.ndim > 1 or (array.size and array.min() < 0):
        raise ValueError(f"{name} must be a count, or one count a draw; got {value!r:.60}")
    return array.astype(np.int64, copy=False)


@dataclass
class Meter:
    """Counts of the work done by a sampler.

    A sampler that has a parameter named `meter` is handed one, and calls `add` and `envelope`
    as often as it likes.
    """

    proposals: int = 0
    accepted: int = 0
    comparisons: Total = field(default_factory=Total)
    uniforms: Total = field(default_factory=Total)
    # waits[k] is the number of deliveries that took k trials.
    waits: Ints = field(default_factory=lambda: np.zeros(LONGEST_WAIT + 1, np.int64))
    largest_ratio: float = -math.inf
    largest_ratio_at: float = math.nan

    def add(
        self,
        *,
        proposals: int = 0,
        accepted: int = 0,
        trials: ArrayLike | None = None,
        comparisons: ArrayLike | None = None,
        uniforms: ArrayLike | None = None,
    ) -> None:
        """Record work.

        A rejection sampler gives either `proposals` and `accepted` (all that passed the test, even
        if some were then thrown away), or `trials`: the proposals that each delivery took.
        `comparisons` and `uniforms` are a total, or an array with one count a delivery.
        A delivery is one draw, or one pair for a method that makes pairs.
        """
        self.proposals += int(_counts("proposals", proposals).sum())
        self.accepted += int(_counts("accepted", accepted).sum())
        if trials is not None:
            each = np.atleast_1d(_counts("trials", trials))
            if each.size and each.min() < 1:
                raise ValueError("trials counts the accepted proposal too, so it is at least 1")
            self.proposals += int(each.sum())
            self.accepted += each.size
            seen = np.bincount(np.minimum(each, LONGEST_WAIT))
            self.waits[: seen.size] += seen
        for name, value in (("comparisons", comparisons), ("uniforms", uniforms)):
            if value is not None:
                each = _counts(name, value)
                bulk = each.ndim == 0
                getattr(self, name).merge(Total(int(each.sum()), 0 if bulk else each.size, bulk))

    def envelope(self, points: ArrayLike, ratios: ArrayLike) -> None:
        """Record f/(c·g) at proposed points. A ratio above 1 proves that c is too small."""
        where, values = np.ravel(points), np.ravel(ratios).astype(float, copy=False)
        if where.size != values.size:
            raise ValueError(f"envelope got {where.size} points and {values.size} ratios")
        if values.size:
            top = int(np.argmax(np.where(np.isnan(values), -np.inf, values)))
            self._keep_largest(float(values[top]), float(where[top]))

    def _keep_largest(self, ratio: float, point: float) -> None:
        if ratio > self.largest_ratio:
            self.largest_ratio, self.largest_ratio_at = ratio, point

    def merge(self, other: "Meter") -> None:
        """Add another meter's counts to this one."""
        self.proposals += other.proposals
        self.accepted += other.accepted
        self.comparisons.merge(other.comparisons)
        self.uniforms.merge(other.uniforms)
        self.waits = self.waits + other.waits
        self._keep_largest(other.largest_ratio, other.largest_ratio_at)
