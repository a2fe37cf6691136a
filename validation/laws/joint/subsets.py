"""Subsets of k items out of n, all equally likely, in any order."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from ....generators._jit import kernel
from ...core.arrays import Draws, Floats, Ints
from .intervals import Interval
from .items import MOST_CASES, MOST_LISTED, WATCHED, Items, step_by_step
from .urns import urn_masses
from .views import Rows, Views, once_per_block, spread, view

# The rounding error that is allowed in the CDF of a gap, which is a product of many ratios.
_ERROR = 1e-10


@kernel
def _gaps(ascending: Ints, n: int, noise: Floats) -> Floats:
    """The randomised CDF of the gap before each item, given the smaller ones. It is uniform."""
    uniforms, k = np.empty(ascending.shape), ascending.shape[1]
    for i in range(len(ascending)):
        start = 0
        for j in range(k):
            left, wanted, gap = float(n - start), k - j, ascending[i, j] - start
            passed = 1.0
            for step in range(min(gap, wanted)):
                passed *= (left - max(gap, wanted) - step) / (left - step)
            uniforms[i, j] = 1 - passed * (1 - noise[i, j] * wanted / (left - gap))
            start = ascending[i, j] + 1
    return uniforms


def watches_all(n: int, k: int) -> bool:
    """Whether each item gets a view, which takes at most twice `WATCHED` views, or 16 a pick."""
    return n <= max(2 * WATCHED, 16 * k)


@kernel
def _with_replacement(picks: Ints, shares: Floats, noise: Floats) -> Ints:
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


def every_pick(law: Items) -> Views:
    """All the items of all draws in one table, however many items there are."""

    def read(rows: Rows) -> Draws:
        items = law.items(rows)
        if law.weights is None:
            items, shares = rows.rng.permuted(items, axis=1), np.full(items.shape, 1 / law.n)
        else:
            shares = law.weights[items] / law.weights.sum()
        return _with_replacement(items, shares, rows.rng.random(items.shape))

    def says(j: int, value: int) -> str:
        return f"{law.item(value)} is picked"

    # Past the items that get a cell each, one that is favoured shows by repeating.
    checks = None if law.n <= MOST_LISTED else ("cells", "ks", "chi-square", "resolution")
    name = f"the items picked{law.counted()}"
    return view("items", name, law.any_item(), read, says=says, unit="pick", checks=checks)


def _members(law: Items) -> Iterator[Views]:
    n, k = law.n, law.k
    # Reservoir sampling goes wrong at the last items that fill it, and the first after those.
    near = np.arange(max(k - 4, 0), min(k + 4, n))
    some = np.arange(n) if watches_all(n, k) else np.union1d(spread(n, WATCHED), near)

    def drawn(rows: Rows) -> Draws:
        items = law.items(rows)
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

    def read(rows: Rows) -> Draws:
        ascending = law.ascending(rows)
        marks = (np.diff(ascending) == 1, ascending < n // 2, ascending & 1)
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
        # `_gaps` takes up to min(n, k²) steps a draw. They fill no array, so they are discounted.
        return max(WATCHED, self.k, min(self.n, self.k**2) // 16)

    def _whole(self) -> Views:
        """Each subset is numbered by the combinatorial number system."""
        n, k = self.n, self.k
        table = np.rint(special.comb(np.arange(n)[:, None], np.arange(1, k + 1)))

        def read(rows: Rows) -> Draws:
            return np.asarray(table[self.ascending(rows), np.arange(k)].sum(axis=1))

        def says(j: int, case: int) -> str:
            items: list[int] = []
            for column in table.T[::-1]:
                items.insert(0, int(np.searchsorted(column, case, "right")) - 1)
                case -= int(column[items[0]])
            return f"the subset {{{self.listed(items)}}} is drawn"

        law = np.ones(math.comb(n, k))
        return view("whole", "the subset", law, read, says=says, coded=True)

    @once_per_block
    def _uniforms(self, rows: Rows) -> Interval:
        ascending = self.ascending(rows)
        return Interval.around(_gaps(ascending, self.n, rows.rng.random(ascending.shape)), _ERROR)

    def views(self, pilot: Draws) -> list[Views]:
        found = subset_views(self)
        # The whole subset is numbered with a table of n·k binomial coefficients.
        if self.likeliest * MOST_CASES >= 1 and 1 < self.k <= 32:
            found.insert(1, self._whole())

        def name(j: int) -> str:
            where = f"the gap after the {j:,} least items" if j else "the least item"
            return f"the law's CDF at {where}"

        each = "the law's CDF at each gap between items"
        return [*found, *step_by_step(self.k, self._uniforms, name, each, "gap", every=1)]
