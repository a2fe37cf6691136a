"""What permutations and subsets share: distinct items out of n, counted from 0 or from 1."""

from collections.abc import Iterator
from copy import copy
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...core.expressions import whole_number
from .views import Fault, Joint, Rows

# The most cases of a view that tells every outcome apart.
MOST_CASES = 2**16
# The most items whose probabilities are tabulated.
MOST_LISTED = 2**20


class Items(Joint):
    whole = True

    def __init__(self, n: Any, k: Any) -> None:
        self.n = whole_number(n, "n", 2, 2**52)
        self.k = whole_number(k, "k", 1, min(self.n, 2**22))
        self.shape = (self.k,)
        # What the first item is called, and the least and the greatest value that are allowed.
        self.base, self.least, self.last = 0, 0, self.n - 1

    def _leans_to_one(self, first: NDArray[Any]) -> bool:
        """Whether draws that have neither 0 nor n are better read as counting from 1."""
        return False

    def settled(self, first: NDArray[Any], more: bool = False) -> Self:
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
        return rows.whole if self.last < self.n else np.clip(rows.whole - self.base, 0, self.n - 1)

    def rising(self, rows: Rows) -> NDArray[np.int64]:
        return np.sort(rows.once(self.items), axis=1)

    def item(self, index: Any) -> str:
        return f"item {int(index) + self.base}"

    def listed(self, indices: Any) -> str:
        return ", ".join(str(int(index) + self.base) for index in indices)

    def faults(self, rows: Rows) -> Iterator[Fault]:
        span = f"{self.base} to {self.n - 1 + self.base:,}"
        yield f"outside the items {span}", (rows.whole < self.least) | (rows.whole > self.last)
        undecided = self.last - self.least == self.n
        rising = np.sort(rows.whole, axis=1) if undecided else rows.once(self.rising)
        yield "not made of distinct items", (rising[:, 1:] == rising[:, :-1]).any(axis=1)

    def any_item(self) -> Any:
        """The law of one item that is picked at random, counted from 0."""
        return np.ones(self.n) if self.n <= MOST_LISTED else stats.randint(0, self.n)

    def counted(self) -> str:
        """To follow the name of a view whose values are items."""
        return ", less 1" * self.base
