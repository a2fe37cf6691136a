"""Subsets of k items out of n, all equally likely, in any order."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from ....generators._jit import kernel
from ...core.arrays import Floats
from .intervals import Interval
from .items import MOST_CASES, MOST_LISTED, Items
from .urns import urn_masses
from .views import Rows, Views, spread, view

# Of very many items, this many are watched one by one; and so are this many gaps.
_WATCHED = 96


@kernel
def _gaps(rising: NDArray[np.int64], n: int, noise: Floats) -> Floats:
    """Each item as a uniform, by the chance of passing over so many since the one before."""
    uniforms, k = np.empty(rising.shape), rising.shape[1]
    for i in range(len(rising)):
        start = 0
        for j in range(k):
            left, wanted, gap = float(n - start), k - j, rising[i, j] - start
            passed = 1.0
            for step in range(min(gap, wanted)):
                passed *= (left - max(gap, wanted) - step) / (left - step)
            uniforms[i, j] = 1 - passed * (1 - noise[i, j] * wanted / (left - gap))
            start = rising[i, j] + 1
    return uniforms


def watches_all(n: int, k: int) -> bool:
    return n <= max(2 * _WATCHED, 16 * k)


@kernel
def _with_replacement(picks: NDArray[np.int64], shares: Floats, noise: Floats) -> NDArray[np.int64]:
    """Picks in order without replacement are independent picks with the repeats left out.

    So putting repeats back, each with its own chance, gives as many independent picks exactly.
    `shares` has the share of all the weight that each pick has.
    """
    found, taken = np.empty_like(picks), np.empty(picks.shape[1] + 1)
    for i in range(len(picks)):
        seen, taken[0] = 0, 0.0
        for j in range(picks.shape[1]):
            if noise[i, j] < taken[seen]:
                found[i, j] = picks[i, np.searchsorted(taken[1 : seen + 1], noise[i, j], "right")]
            else:
                found[i, j], taken[seen + 1] = picks[i, seen], taken[seen] + shares[i, seen]
                seen += 1
    return found


def every_pick(law: Items, weights: Floats | None = None) -> Views:
    """All the items of all draws in one table, however many items there are."""

    def read(rows: Rows) -> NDArray[Any]:
        items = rows.once(law.items)
        if weights is None:
            items, shares = rows.rng.permuted(items, axis=1), np.full(items.shape, 1 / law.n)
        else:
            shares = weights[items] / weights.sum()
        return _with_replacement(items, shares, rows.rng.random(items.shape))

    def says(j: int, value: int) -> str:
        return f"{law.item(value)} is picked"

    # Past the items that get a cell each, one that is favoured shows by repeating.
    checks = None if law.n <= MOST_LISTED else ("cells", "ks", "chi-square", "resolution")
    name, masses = (
        f"the items picked{law.counted()}",
        law.any_item() if weights is None else weights,
    )
    return view("items", name, masses, read, says=says, unit="pick", checks=checks)


def _members(law: Items) -> Iterator[Views]:
    n, k = law.n, law.k
    # A reservoir slips at the items that it starts with, and at the first that it meets.
    near = np.arange(max(k - 4, 0), min(k + 4, n))
    some = np.arange(n) if watches_all(n, k) else np.union1d(spread(n, _WATCHED), near)

    def drawn(rows: Rows) -> NDArray[Any]:
        items = rows.once(law.items)
        places = items if some.size == n else np.searchsorted(some[:-1], items)
        marks = np.zeros((len(items), some.size + 1), np.int64)
        np.put_along_axis(marks, np.where(some[places] == items, places, some.size), 1, axis=1)
        return marks[:, :-1]

    def says(j: int, value: int) -> str:
        return f"{law.item(some[j])} is {'drawn' if value else 'left out'}"

    def name(j: int) -> str:
        return f"whether {law.item(some[j])} is drawn"

    yield Views("items", some.size, name, np.array([n - k, k]), drawn, says=says)
    if some.size < n:
        yield every_pick(law)


def _counts(law: Items) -> Views:
    n, k = law.n, law.k
    names = (
        "the number of items that are next to a smaller one",
        "the number of items from the lower half",
        f"the number of {'even' if law.base else 'odd'} items",
    )

    def read(rows: Rows) -> NDArray[Any]:
        rising = rows.once(law.rising)
        marks = (np.diff(rising) == 1, rising < n // 2, rising & 1)
        return np.column_stack([each.sum(axis=1) for each in marks])

    own = np.array([k - 1, n // 2, n // 2])
    return Views("spread", 3, names.__getitem__, urn_masses(k, own, n - own, -1), read)


def subset_views(law: Items) -> list[Views]:
    """Views of the items that are drawn, whatever their order."""
    return [*_members(law), _counts(law)]


class Subset(Items):
    ordered = False

    def __init__(self, n: int, k: int) -> None:
        super().__init__(n, k)
        if self.k == self.n:
            raise ValueError("there is only one subset of all the items; did you mean permutation?")
        self.name = f"subset({self.n}, {self.k})"
        fewer = np.arange(min(self.k, self.n - self.k))
        self.likeliest = math.exp(np.log((fewer + 1) / (self.n - fewer)).sum())

    @property
    def cost(self) -> int:
        if watches_all(self.n, self.k):
            return self.n
        return max(_WATCHED, self.k, min(self.n, self.k**2) // 16)

    def _whole(self) -> Views:
        n, k = self.n, self.k
        table = np.rint(special.comb(np.arange(n)[:, None], np.arange(1, k + 1)))

        def read(rows: Rows) -> Any:
            return table[rows.once(self.rising), np.arange(k)].sum(axis=1)

        def says(j: int, case: int) -> str:
            items: list[int] = []
            for column in table.T[::-1]:
                items.insert(0, int(np.searchsorted(column, case, "right")) - 1)
                case -= int(column[items[0]])
            return f"the subset {{{self.listed(items)}}} is drawn"

        law = np.ones(math.comb(n, k))
        return view("whole", "the subset", law, read, says=says, coded=True)

    def _uniforms(self, rows: Rows) -> Interval:
        rising = rows.once(self.rising)
        return Interval.around(_gaps(rising, self.n, rows.rng.random(rising.shape)), 1e-10)

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        found, some = subset_views(self), spread(self.k, _WATCHED)
        if self.likeliest * MOST_CASES >= 1 and self.k <= 32 and self.k > 1:
            found.insert(1, self._whole())

        def name(j: int) -> str:
            if not some[j]:
                return "the law's CDF at the least item"
            return f"the law's CDF at the gap after the {some[j]:,} least items"

        def gaps(rows: Rows) -> Interval:
            return rows.once(self._uniforms)[:, some]

        found.append(Views("conditionals", some.size, name, stats.uniform(), gaps, "gaps"))
        if some.size < self.k:
            every, law = "the law's CDF at each gap between items", stats.uniform()
            found.append(
                view("conditionals", every, law, lambda r: r.once(self._uniforms), unit="gap")
            )
        return found
