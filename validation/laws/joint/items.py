"""What permutations and subsets share: distinct items out of n, counted from 0 or from 1."""

import math
from collections.abc import Iterator
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...core.errors import DrawcheckError
from ...core.expressions import whole_number
from ..labels import Codes
from ..precision import Precision
from .views import Fault, Joint, Rows

# The most cases of a view that tells every outcome apart.
MOST_CASES = 2**16
# The most items whose probabilities are tabulated.
MOST_LISTED = 2**20
# Ends a draw that has too few items or too many. No label has this code.
WRONG_SIZE = -(2**50)
# A sound sampler may leave an item out of the first draws with this chance, far below any alpha.
_UNSEEN = 1e-20
_REPEATS = "not made of distinct items"


class Items(Joint):
    whole = True
    ordered = True
    # Where the items are labels: what each is read as, in rising order.
    labels: NDArray[Any] | None = None

    def __init__(self, n: Any, k: Any) -> None:
        self.n = whole_number(n, "n", 2, 2**52)
        self.k = whole_number(k, "k", 1, min(self.n, 2**22))
        self.shape, self.codes = (self.k,), Codes(())
        # What the first item is called, and the least and the greatest value that are allowed.
        self.base, self.least, self.last = 0, 0, self.n - 1

    def _leans_to_one(self, first: NDArray[Any]) -> bool:
        """Whether draws that have neither 0 nor n are better read as counting from 1."""
        return False

    def _labelled(self, seen: NDArray[Any], copies: NDArray[Any], first: NDArray[Any]) -> Self:
        """The law of the n commonest values."""
        law, n = copy(self), self.n
        if getattr(self, "weights", None) is not None:
            raise DrawcheckError("weights go by the number of an item, so return those numbers")
        if seen.size < n and n * math.exp(-len(first) * self.k / n) > _UNSEEN:
            raise DrawcheckError(
                f"the first {len(first):,} draws show only {seen.size:,} of the {n:,} items, so "
                "they cannot be told by their labels. Take more draws, or return their numbers"
            )
        law.labels, law.whole = np.sort(seen[np.argsort(-copies)[:n]]), first.dtype.kind != "f"
        names = sorted(map(law.spell, law.labels.tolist()))
        law.assumed = f"taken to be of the {len(names):,} items {', '.join(names[:3])}"
        law.assumed += f" and {len(names) - 3:,} more" * (len(names) > 3)
        if seen.size < n and (np.diff(np.sort(first)) == 0).any():
            advice = (
                f"They show {seen.size:,} labels. If some items are alike, return their numbers."
            )
            law.unexplained = {_REPEATS: advice}
        return law

    def settled(self, first: NDArray[Any], precision: Precision) -> Self:
        if not 0 <= first.min() <= first.max() <= self.n or first.dtype.kind == "f":
            seen, copies = np.unique(
                first[np.isfinite(first) & (first != WRONG_SIZE)], return_counts=True
            )
            # Numbers that are mostly those of items are no labels, but a slip.
            numbered = ((seen >= 0) & (seen <= self.n) & (seen % 1 == 0)).sum()
            words = any(code in self.codes.strangers for code in seen[: self.n].tolist())
            if words or (seen.size == self.n and 2 * numbered < self.n):
                return self._labelled(seen, copies, first)
        law = copy(self)
        if (first == 0).any():
            return law
        # A few draws from very many items may show neither 0 nor n. Then neither is a fault.
        proven = bool((first == self.n).any())
        law.least, law.last = int(proven), self.n
        if proven or self._leans_to_one(first):
            law.base = 1
            law.notes = (f"No early draw has a 0, so the items were taken to be 1 to {self.n:,}.",)
        return law

    def items(self, rows: Rows) -> NDArray[np.int64]:
        """Counted from 0."""
        if self.labels is not None:
            return np.searchsorted(self.labels[:-1], rows.values)
        return rows.whole if self.last < self.n else np.clip(rows.whole - self.base, 0, self.n - 1)

    def rising(self, rows: Rows) -> NDArray[np.int64]:
        return np.sort(rows.once(self.items), axis=1)

    def spell(self, value: float) -> str:
        word = self.codes.strangers.get(int(value)) if math.isfinite(value) else None
        return "…" if value == WRONG_SIZE else word or super().spell(value)

    def _called(self, index: Any) -> str:
        if self.labels is None:
            return str(int(index) + self.base)
        return self.spell(self.labels[index].item()) if index < self.labels.size else "(unseen)"

    def item(self, index: Any) -> str:
        return f"item {self._called(index)}"

    def listed(self, indices: Any) -> str:
        return ", ".join(map(self._called, indices))

    def faults(self, rows: Rows) -> Iterator[Fault]:
        span = f"{self.base} to {self.n - 1 + self.base:,}"
        yield f"not of {self.k:,} items", rows.values[:, -1] == WRONG_SIZE
        if self.labels is None:
            yield f"outside the items {span}", (rows.whole < self.least) | (rows.whole > self.last)
        else:
            yield f"outside the {self.n:,} commonest items", ~np.isin(rows.values, self.labels)
        undecided = self.last - self.least == self.n
        rising = np.sort(rows.whole, axis=1) if undecided else rows.once(self.rising)
        yield _REPEATS, (rising[:, 1:] == rising[:, :-1]).any(axis=1)

    def any_item(self) -> Any:
        """The law of one item that is picked at random, counted from 0."""
        return np.ones(self.n) if self.n <= MOST_LISTED else stats.randint(0, self.n)

    def counted(self) -> str:
        """To follow the name of a view whose values are items."""
        return ", less 1" * self.base
