"""Counts from an urn: the multinomial law, its relatives, and tables with fixed margins.

A ball that is drawn comes back with `step` more of its colour: 0 for the multinomial law, 1 for the
Dirichlet-multinomial, and −1, which is not at all, for the hypergeometric.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from ....generators._jit import kernel
from ...core.arrays import Floats
from .intervals import Interval
from .views import Fault, Joint, Rows, Views, element, groups, spread, vector, written

# The most probabilities that are tabulated for one `Views`.
_ROOM = 2**23
# A conditional law is summed term by term, so fewer draws are read where it has more than this.
_TERMS = 64
_MOST_TERMS = 2**18


def urn_masses(draws: Any, own: Any, others: Any, step: int) -> Floats:
    """The probabilities of 0, 1, 2, … balls of one colour, in a row for each urn."""
    n, a, b = (np.asarray(each, float).reshape(-1, 1) for each in (draws, own, others))
    x = np.arange(np.minimum(n, a).max() if step < 0 else n.max())
    with np.errstate(all="ignore"):
        up, down = (n - x) * (a + step * x), (x + 1) * (b + step * (n - x - 1))
        ratios = np.where((x >= n) | (up <= 0), -np.inf, np.log(up / down))
    # Until the other colours can make up the rest, a count is too small to occur.
    short = (down <= 0) & (x < n)
    logs = np.pad(np.cumsum(np.where(short, 0, ratios), axis=1), ((0, 0), (1, 0)))
    logs[:, :-1][np.broadcast_to(short, ratios.shape)] = -np.inf
    masses = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(masses / masses.sum(axis=1, keepdims=True))


@kernel
def _place(x: Floats, n: Floats, a: Floats, b: Floats, step: float, noise: Floats) -> Floats:
    """A uniform within each count's share of its law, from the ratios of neighbouring masses."""
    uniforms = np.empty(x.size)
    for i in range(x.size):
        below = above = 0.0
        term, k = 1.0, x[i]
        while k < n[i] and 1e-18 * (1 + above) < term < 1e100:
            term *= (n[i] - k) * (a[i] + step * k) / ((k + 1) * (b[i] + step * (n[i] - k - 1)))
            above, k = above + term, k + 1
        term, k = 1.0, x[i] - 1
        while k >= 0 and 1e-18 * (1 + below) < term < 1e100:
            term *= (k + 1) * (b[i] + step * (n[i] - k - 1)) / ((n[i] - k) * (a[i] + step * k))
            below, k = below + term, k - 1
        uniforms[i] = (below + noise[i]) / (below + 1 + above)
    return uniforms


def _conditionals(rows: Rows, x: Any, draws: Any, own: Any, others: Any, step: int) -> Floats:
    parts = (
        np.broadcast_to(each, x.shape).astype(float).ravel() for each in (x, draws, own, others)
    )
    x_, n, a, b = parts
    return _place(x_, n, a, b, float(step), rows.rng.random(x.size)).reshape(len(x), -1)


def _stride(variances: Floats, draws: int) -> int | None:
    """One draw in how many has its conditional laws summed; None if that would take too long."""
    terms = float(np.minimum(draws, 18 * np.sqrt(variances) + 8).mean())
    return math.ceil(terms / _TERMS) if terms <= _MOST_TERMS else None


def _after(values: NDArray[Any], axis: int) -> Any:
    """Along an axis, the sum of each value and all that follow it."""
    return np.flip(np.cumsum(np.flip(values, axis), axis), axis)


class Urn(Joint):
    whole = True

    def __init__(self, name: str, draws: Any, weights: Any, step: int) -> None:
        self.name, self.step, self.weights = name, step, vector(weights, "the weights")
        if np.ndim(draws) or not 1 <= draws < 2**53 or draws % 1:
            raise ValueError("n must be one whole number, from 1 up")
        self.n, self.shape, total = int(draws), self.weights.shape, self.weights.sum()
        if (self.weights < 0).any() or not total > 0 or (step < 0 and self.n > total):
            raise ValueError("no weight may be negative, nor may n be more than the urn holds")
        if step and self.n >= _ROOM // 2:
            raise ValueError(f"n can be {_ROOM // 2 - 1:,} at most")
        self.most = self.weights if step < 0 else np.where(self.weights > 0, self.n, 0)

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "outside the range of a count", (rows.whole < 0) | (rows.whole > self.most)
        yield f"not of sum {self.n:,}", rows.whole.sum(axis=1) != self.n

    def _counts(self, check: str, names: Any, own: Floats, read: Any = None) -> Views:
        """Without `read`, the counts are those of the draw itself."""
        others = np.maximum(self.weights.sum() - own, 0)
        some = spread(own.size, _ROOM // (self.n + 1) if self.step else own.size)
        if self.step:
            law = urn_masses(self.n, own[some], others[some], self.step)
        else:
            law = stats.binom(self.n, own / (own + others))
        values = some if read is None else lambda rows: read(rows)[:, some]
        return Views(check, some.size, lambda j: names(int(some[j])), law, values)

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        weights, n, total = self.weights, self.n, self.weights.sum()
        found = [self._counts("margins", lambda j: f"count [{j}]", weights)]
        if self.dimension > 3:
            names, members = groups(self.dimension, "counts")
            sums = self._counts(
                "sums", names.__getitem__, weights @ members, lambda r: r.whole @ members
            )
            found.append(sums)
        inflation = (total + n) / (total + 1) if self.step > 0 else 1
        stride = _stride(n * weights / total * (1 - weights / total) * inflation, n)

        def read(rows: Rows) -> Floats:
            x = rows.whole[::stride]
            left, later = _after(x, 1)[:, :-1], _after(weights, 0)[1:]
            return _conditionals(rows, x[:, :-1], left, weights[:-1], later, self.step)

        if stride and self.dimension > 2:
            found.append(_given(self.dimension - 1, lambda j: f"count [{j}]", read))
        return found


def _given(count: int, names: Any, read: Any) -> Views:
    def name(j: int) -> str:
        return f"the law's CDF at {names(j)}{', given the earlier ones' * (j > 0)}"

    def near(rows: Rows) -> Interval:
        return Interval.around(read(rows), 1e-10)

    return Views("conditionals", count, name, stats.uniform(), near, "conditionals")


class ContingencyTable(Joint):
    """Counts with the given sums of rows and of columns, as independence would fill them in."""

    whole = True

    def __init__(self, frozen: Any) -> None:
        # SciPy does not show the sums, but the expected table has them too. An empty one has NaN.
        with np.errstate(invalid="ignore"):
            expected = np.nan_to_num(frozen.mean())
        self.across, self.down = (np.rint(expected.sum(axis)).astype(np.int64) for axis in (1, 0))
        self.total = int(self.across.sum())
        self.name = written("random_table", self.across, self.down)
        self.shape = self.across.size, self.down.size
        if min(self.shape) < 2 or not 0 < self.total < _ROOM // 2:
            raise ValueError(f"it takes 2 rows, 2 columns and a total from 1 to {_ROOM // 2 - 1:,}")

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "negative somewhere", rows.whole < 0
        yield "wrong in the sum of a row", rows.whole.sum(axis=2) != self.across
        yield "wrong in the sum of a column", rows.whole.sum(axis=1) != self.down

    def views(self, pilot: NDArray[Any]) -> list[Views]:
        some = spread(self.dimension, _ROOM // (int(self.across.max()) + 1))
        i, j = np.unravel_index(some, self.shape)
        law = urn_masses(self.across[i], self.down[j], self.total - self.down[j], -1)
        free = self.shape[0] - 1, self.shape[1] - 1
        stride = _stride(np.outer(self.across, self.down) / self.total, int(self.across.max()))

        def name(k: int) -> str:
            return f"count {element(int(some[k]), self.shape)}"

        def read(rows: Rows) -> Floats:
            """Each row is drawn from what the rows above it leave of the columns."""
            x = rows.whole[::stride]
            own, left = _after(x, 1), _after(x, 2)
            parts = (each[:, :-1, :-1] for each in (x, left, own, _after(own, 2) - own))
            counts, draws, mine, others = parts
            return _conditionals(rows, counts, draws, mine, others, -1)

        return [
            Views("margins", some.size, name, law, some),
            _given(math.prod(free), lambda k: f"count {element(k, free)}", read),
        ]


def require_sum_of_one(probabilities: ArrayLike) -> None:
    """SciPy does not: by its version it changes the last one, with a warning or not, or none."""
    p = np.atleast_1d(probabilities) * 1.0
    # Half the digits of their type, as NumPy's `choice` allows.
    if not np.all(np.abs(p.sum(axis=-1) - 1) <= np.finfo(p.dtype).eps ** 0.5):
        raise ValueError("the probabilities must sum to 1")


def multinomial(frozen: Any) -> Urn:
    require_sum_of_one(frozen.p)
    return Urn(written("multinomial", frozen.n, frozen.p), frozen.n, frozen.p, 0)


def dirichlet_multinomial(frozen: Any) -> Urn:
    return Urn(written("dirichlet_multinomial", frozen.alpha, frozen.n), frozen.n, frozen.alpha, 1)


def multivariate_hypergeom(frozen: Any) -> Urn:
    return Urn(written("multivariate_hypergeom", frozen.m, frozen.n), frozen.n, frozen.m, -1)
