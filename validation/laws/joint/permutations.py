"""Items drawn in order without replacement: all or some, with weights or without."""

import itertools
import math
from collections.abc import Iterator

import numpy as np
from scipy import stats

from ....generators._jit import kernel
from ...core.arrays import Draws, Floats, Ints, Mask
from .intervals import Interval
from .items import MOST_CASES, MOST_LISTED, WATCHED, Items, step_by_step
from .shuffles import shuffle_views
from .subsets import every_pick, subset_views, watches_all
from .views import Fault, Rows, Views, literal, once_per_block, spread, vector, view

# Up to this many items, each is counted in each place. Past that, some places are watched.
_EVERY_PLACE = 1024
# About this many picks of a draw at most are pooled, which bounds the time for a huge shuffle.
_MOST_POOLED = 2**14
# So many pairs of neighbouring items are tested for which of the two comes first.
_PAIRS = 24
# The rounding error that is allowed in a uniform that is computed from sums of weights.
_ERROR = 1e-12


@kernel
def _weights_left(items: Ints, weights: Floats) -> tuple[Floats, Floats]:
    """At each pick, the weight that is left: of the items before the one picked, and of all.

    The sums are in a segment tree. They are recomputed and never subtracted from, so that a small
    weight is not lost to cancellation.
    """
    size = 1
    while size < weights.size:
        size *= 2
    full = np.zeros(2 * size)
    for item in range(weights.size):
        full[size + item] = weights[item]
    for node in range(size - 1, 0, -1):
        full[node] = full[2 * node] + full[2 * node + 1]
    tree, before, total = full.copy(), np.empty(items.shape), np.empty(items.shape)
    for i in range(len(items)):
        for j in range(items.shape[1]):
            total[i, j], node, lower, held = tree[1], size + items[i, j], 0.0, 0.0
            while node:
                tree[node] = held
                lower += tree[node ^ 1] * (node & 1)
                held, node = held + tree[node ^ 1], node >> 1
            before[i, j] = lower
        # After many picks, copying the whole tree is quicker than restoring each path.
        if 8 * items.shape[1] > size:
            for node in range(2 * size):
                tree[node] = full[node]
            continue
        for item in items[i]:
            node = size + item
            while node and tree[node] != full[node]:
                tree[node], node = full[node], node >> 1
    return before, total


class Permutation(Items):
    def __init__(self, n: int, k: int | None = None, weights: list[float] | None = None) -> None:
        super().__init__(n, n if k is None else k)
        left, listed = self.n - np.arange(self.k), ""
        if weights is not None:
            given = vector(weights, "the weights")
            if given.size != self.n or given.min() < 0 or np.count_nonzero(given) < self.k:
                raise ValueError(
                    "it takes n weights, none negative and at least k of them positive"
                )
            self.weights, ascending = given / given.max(), np.sort(given / given.max())
            left = (np.cumsum(ascending)[-self.k :] / ascending[-self.k :])[::-1]
            listed = f", weights={literal(weights)}"
        elif self.k == self.n > MOST_LISTED:
            raise ValueError(f"a whole shuffle can have {MOST_LISTED:,} items at most")
        self.likeliest = math.exp(-np.log(left).sum())
        self.name = f"permutation({self.n}{f', {self.k}' * (self.k < self.n)}{listed})"

    @property
    def cost(self) -> int:
        if self.weights is not None or self.k == self.n:
            return max(self.n if self._has_clocks else self.k, 4)
        return self.n if watches_all(self.n, self.k) else max(self.k, WATCHED)

    @property
    def _has_clocks(self) -> bool:
        """Whether to use `_clocks`. From a quarter of the items, `every_pick` has many repeats.

        The repeats crowd the light items out of that view. The clocks cost n numbers a draw, which
        is then at most 4k.
        """
        return self.n <= 4 * self.k

    def _starts_at_one(self, first: Draws) -> bool:
        """A light item may never be drawn, so this compares the likelihoods of the first picks."""
        if self.weights is None:
            return False
        picks = first[(first[:, 0] >= 1) & (first[:, 0] < self.n), 0].astype(np.int64)
        logs = np.log(np.maximum(self.weights, 1e-300))
        return bool(logs[picks - 1].sum() > logs[picks].sum())

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield from super().faults(rows)
        if self.weights is not None and not self.weights.all():
            weights = self.weights.take(self.items(rows), mode="clip")
            yield "made with an item of weight 0", weights == 0

    def _place(self, j: int) -> str:
        return "first" if j == 0 else "last" if j == self.k - 1 else f"in place {j + self.base}"

    def _lands(self, item: int, place: int) -> str:
        stays = item == place and self.k == self.n and self.weights is None
        stays = stays and self.labels is None
        return f"{self.item(item)} {'stays' if stays else 'comes'} {self._place(place)}"

    def _place_views(self) -> Iterator[Views]:
        some = spread(self.k, self.k if self.n <= _EVERY_PLACE else WATCHED)
        some = some if self.weights is None else some[:1]
        yield Views(
            "places",
            some.size,
            lambda j: f"the item that comes {self._place(int(some[j]))}{self.counted()}",
            self.any_item(),
            lambda rows: self.items(rows)[:, some],
            says=lambda j, item: self._lands(item, int(some[j])),
        )
        if self.weights is None and self.k == self.n > _EVERY_PLACE:
            yield Views(
                "places",
                some.size,
                lambda j: f"the place of {self.item(some[j])}{self.counted()}",
                self.any_item(),
                lambda rows: self.places(rows)[:, some],
                says=lambda j, place: self._lands(int(some[j]), place),
            )

    def _opening(self, length: int) -> Views:
        """The first few picks together, or all of them."""
        cases = np.array(list(itertools.permutations(range(self.n), length)))
        weights = np.ones(self.n) if self.weights is None else self.weights
        left = np.maximum(_weights_left(cases, weights)[1], 1e-300)
        radix = [math.perm(self.n - j - 1, length - j - 1) for j in range(length)]
        what = "the order is" if length == self.k else f"the first {length} items are"

        def read(rows: Rows) -> Draws:
            """The Lehmer code, which is the row of `cases`."""
            picks = np.ascontiguousarray(self.items(rows)[:, :length])
            return _weights_left(picks, np.ones(self.n))[0] @ radix

        def says(j: int, case: int) -> str:
            return f"{what} {self.listed(cases[case])}"

        name = "the whole order" if length == self.k else f"the first {length} items"
        masses = (weights[cases] / left).prod(axis=1)
        return view("whole", name, masses, read, says=says, coded=True)

    def _pairs(self) -> Views:
        """Of two items, each comes first in proportion to its weight."""
        n, weights = self.n, np.ones(self.n) if self.weights is None else self.weights
        some = spread(n - 1, _PAIRS)
        one, other = np.append(some, [0, 0]), np.append(some + 1, [n // 2, n - 1])

        def read(rows: Rows) -> Mask:
            return self.places(rows)[:, one] < self.places(rows)[:, other]

        def says(j: int, value: int) -> str:
            return f"{self.item(one[j])} comes {('after', 'before')[value]} {self.item(other[j])}"

        law = np.column_stack([weights[other], weights[one]])
        return Views(
            "precedence", one.size, lambda j: f"whether {says(j, 1)}", law, read, says=says
        )

    @once_per_block
    def _uniforms(self, rows: Rows) -> Interval:
        """The randomised CDF of each pick among the items that are left, lightest first."""
        items = self.items(rows)
        noise = rows.rng.random(items.shape)
        if self.weights is not None:
            order = np.argsort(self.weights, kind="stable")
            before, total = _weights_left(np.argsort(order)[items], self.weights[order])
            return Interval.around((before + noise * self.weights[items]) / total, _ERROR)
        # Ranks within the draw spare a tree over all the items.
        ranks = items if self.k == self.n else np.argsort(np.argsort(items, axis=1), axis=1)
        before = items - ranks + _weights_left(ranks, np.ones(self.k))[0]
        return Interval.of((before + noise) / (self.n - np.arange(self.k)))

    def _clocks(self, weights: Floats) -> Views:
        """A weighted draw is the order in which independent exponential clocks ring.

        Given the order, the waits between rings are exponential at the rate that is left. So times
        can be simulated for it, and they are independent, each at the rate of its item's weight.
        """
        some = np.flatnonzero(weights)

        def read(rows: Rows) -> Interval:
            items, rng = self.items(rows), rows.rng
            rings = np.cumsum(
                rng.exponential(size=items.shape) / _weights_left(items, weights)[1], 1
            )
            # A clock that has not rung is memoryless.
            scaled = rings[:, -1:] * weights + rng.exponential(size=(len(items), self.n))
            np.put_along_axis(scaled, items, rings * weights[items], axis=1)
            return Interval.around(-np.expm1(-scaled[:, some]), _ERROR)

        def name(j: int) -> str:
            return f"how late {self.item(some[j])} comes for its weight (from 0 to 1)"

        return Views("items", some.size, name, stats.uniform(), read)

    def _conditionals(self) -> Iterator[Views]:
        rank = "the rank of" if self.weights is None else "the rank by weight of"
        among = "among the items left (from 0 to 1)"

        def name(j: int) -> str:
            return f"{rank} pick {j + 1:,} {among}"

        count, every = min(self.k, self.n - 1), 1 + self.k // _MOST_POOLED
        return step_by_step(count, self._uniforms, name, f"{rank} each pick {among}", "pick", every)

    def views(self, pilot: Draws) -> list[Views]:
        found = list(self._place_views())
        if self.weights is None and self.k == self.n:
            # The statistics of a large shuffle say more than any one place does.
            whole = shuffle_views(self)
            found = [*whole, *found] if self.n > _EVERY_PLACE else [*found, *whole]
        elif self.weights is None:
            found += subset_views(self)
        elif self.k > 1:
            found.append(every_pick(self))
            found += [self._clocks(self.weights)] if self._has_clocks else []
        if self.k == self.n:
            found.append(self._pairs())
        # The longest opening that has few enough cases. Even 9! is too many.
        lengths = [j for j in range(2, min(self.k, 8) + 1) if math.perm(self.n, j) <= MOST_CASES]
        found += map(self._opening, lengths[-1:])
        return [*found, *self._conditionals()]
