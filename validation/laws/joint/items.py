"""What permutations and subsets share: distinct items out of n, counted from 0 or from 1."""

import math
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from typing import Self

import numpy as np
from scipy import stats

from ...core.arrays import Draws, Floats, Ints
from ...core.errors import DrawcheckError
from ...core.expressions import whole_number
from ..labels import Codes
from ..precision import Precision
from .views import Fault, Joint, ReadInterval, Rows, Views, once_per_block, spread, view

# A view with a case for every outcome has at most this many, or too few draws fall in each.
MOST_CASES = 2**16
# The most items whose probabilities are tabulated.
MOST_LISTED = 2**20
# Of very many items, places or picks, this many get a view each. More would cost time.
WATCHED = 96
# Ends a draw that has too few items or too many. No label has this code.
WRONG_SIZE = -(2**50)
# A sound sampler may leave an item out of the first draws with this chance, far below any alpha.
_UNSEEN = 1e-20
_REPEATS = "not made of distinct items"


class Items(Joint):
    whole = True
    ordered = True
    # None if all items are equally likely.
    weights: Floats | None = None
    # Where the items are labels: the number that each is read as, in ascending order.
    labels: Draws | None = None

    def __init__(self, n: int, k: int) -> None:
        # The limits keep every item exact as a float, and one draw within 32 MB.
        self.n = whole_number(n, "n", 2, 2**52)
        self.k = whole_number(k, "k", 1, min(self.n, 2**22))
        self.shape, self.codes = (self.k,), Codes(())
        # What the first item is called, and the least and the greatest value that are allowed.
        self.base, self.least, self.last = 0, 0, self.n - 1

    def _starts_at_one(self, first: Draws) -> bool:
        """Whether draws that have neither 0 nor n are better read as counting from 1."""
        return False

    def _labelled(self, seen: Draws, copies: Draws, first: Draws) -> Self:
        """The law whose items are the n commonest of the values `seen` in the first draws."""
        law, n = copy(self), self.n
        if self.weights is not None:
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

    def settled(self, first: Draws, precision: Precision) -> Self:
        if not 0 <= first.min() <= first.max() <= self.n or first.dtype.kind == "f":
            seen, copies = np.unique(
                first[np.isfinite(first) & (first != WRONG_SIZE)], return_counts=True
            )
            # If most values are numbers of items, the others are mistakes and not labels.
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
        if proven or self._starts_at_one(first):
            law.base = 1
            law.notes = (f"No early draw has a 0, so the items were taken to be 1 to {self.n:,}.",)
        return law

    @once_per_block
    def items(self, rows: Rows) -> Ints:
        """Counted from 0."""
        if self.labels is not None:
            return np.searchsorted(self.labels[:-1], rows.values)
        return rows.whole if self.last < self.n else np.clip(rows.whole - self.base, 0, self.n - 1)

    @once_per_block
    def places(self, rows: Rows) -> Ints:
        """The inverse of a whole shuffle: where each item has gone."""
        found = np.empty_like(self.items(rows))
        np.put_along_axis(found, self.items(rows), np.arange(self.n), axis=1)
        return found

    @once_per_block
    def ascending(self, rows: Rows) -> Ints:
        return np.sort(self.items(rows), axis=1)

    def spell(self, value: float) -> str:
        word = self.codes.strangers.get(int(value)) if math.isfinite(value) else None
        return "…" if value == WRONG_SIZE else word or super().spell(value)

    def _called(self, index: int) -> str:
        if self.labels is None:
            return str(int(index) + self.base)
        return self.spell(self.labels[index].item()) if index < self.labels.size else "(unseen)"

    def item(self, index: int) -> str:
        return f"item {self._called(index)}"

    def listed(self, indices: Iterable[int]) -> str:
        return ", ".join(map(self._called, indices))

    def faults(self, rows: Rows) -> Iterator[Fault]:
        span = f"{self.base} to {self.n - 1 + self.base:,}"
        yield f"not of {self.k:,} items", rows.values[:, -1] == WRONG_SIZE
        if self.labels is None:
            yield f"outside the items {span}", (rows.whole < self.least) | (rows.whole > self.last)
        else:
            yield f"outside the {self.n:,} commonest items", ~np.isin(rows.values, self.labels)
        undecided = self.last - self.least == self.n
        ascending = np.sort(rows.whole, axis=1) if undecided else self.ascending(rows)
        yield _REPEATS, (ascending[:, 1:] == ascending[:, :-1]).any(axis=1)

    def any_item(self) -> object:
        """The law of one item that is picked at random, counted from 0."""
        if self.weights is not None:
            return self.weights
        return np.ones(self.n) if self.n <= MOST_LISTED else stats.randint(0, self.n)

    def counted(self) -> str:
        """The end of the name of a view whose values are items, which it counts from 0."""
        return ", less 1" * self.base


def step_by_step(
    count: int, uniforms: ReadInterval, name: Callable[[int], str], each: str, unit: str, every: int
) -> Iterator[Views]:
    """Views of `count` independent uniforms, one for each step of a draw.

    If there are too many to watch them all, one more view pools one step in `every`.
    """
    some, law = spread(count, WATCHED), stats.uniform()
    names = list(map(name, some)).__getitem__
    yield Views("conditionals", some.size, names, law, lambda r: uniforms(r)[:, some], f"{unit}s")
    if some.size < count:
        yield view("conditionals", each, law, lambda rows: uniforms(rows)[:, ::every], unit=unit)
