"""Counts from an urn: the multinomial law, its relatives, and tables with fixed margins.

A ball that is drawn comes back with `step` more of its colour: 0 for the multinomial law, 1 for the
Dirichlet-multinomial, and −1, which is not at all, for the hypergeometric.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ....generators._jit import kernel
from ...core.arrays import Draws, Floats, Ints
from .common_views import conditional_cdfs, partial_sums
from .intervals import Interval, tail_sums
from .views import Fault, Joint, Rows, Views, element, spread, vector

# The most probabilities that are tabulated for one `Views`, which take 64 MB.
_MOST_MASSES = 2**23
_MOST_BALLS = _MOST_MASSES // 2 - 1
# A conditional CDF is summed term by term. Past `_TERMS` terms the draws are thinned to keep the
# time for each the same, and past `_MOST_TERMS` the conditional CDFs are left out.
_TERMS, _MOST_TERMS = 64, 2**18
# A sum stops at a term too small to change it, or so large that the count is impossibly far out.
_NEGLIGIBLE, _HUGE = 1e-18, 1e100
# A bound on the rounding error of such a sum: that of `_MOST_TERMS` steps.
_SUM_ERROR = 1e-10


def urn_masses(draws: ArrayLike, own: ArrayLike, others: ArrayLike, step: int) -> Floats:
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
def _cdfs(x: Floats, n: Floats, a: Floats, b: Floats, step: float, noise: Floats) -> Floats:
    """The randomised CDF at each count, which is uniform, from ratios of neighbouring masses."""
    uniforms = np.empty(x.size)
    for i in range(x.size):
        below = above = 0.0
        term, k = 1.0, x[i]
        while k < n[i] and _NEGLIGIBLE * (1 + above) < term < _HUGE:
            term *= (n[i] - k) * (a[i] + step * k) / ((k + 1) * (b[i] + step * (n[i] - k - 1)))
            above, k = above + term, k + 1
        term, k = 1.0, x[i] - 1
        while k >= 0 and _NEGLIGIBLE * (1 + below) < term < _HUGE:
            term *= (k + 1) * (b[i] + step * (n[i] - k - 1)) / ((n[i] - k) * (a[i] + step * k))
            below, k = below + term, k - 1
        uniforms[i] = (below + noise[i]) / (below + 1 + above)
    return uniforms


def _conditionals(rows: Rows, step: int, *urns: Draws) -> Interval:
    """`urns` are the counts, the balls drawn, and the weights of their colour and of the others."""
    x, n, a, b = (each.astype(float).ravel() for each in np.broadcast_arrays(*urns))
    uniforms = _cdfs(x, n, a, b, float(step), rows.rng.random(x.size))
    return Interval.around(uniforms.reshape(len(urns[0]), -1), _SUM_ERROR)


def _stride(variances: Floats, draws: int) -> int | None:
    """One draw in how many has its conditional laws summed; None if that would take too long."""
    # Terms are negligible beyond 9 standard deviations on either side.
    terms = float(np.minimum(draws, 18 * np.sqrt(variances) + 8).mean())
    return math.ceil(terms / _TERMS) if terms <= _MOST_TERMS else None


class Urn(Joint):
    whole = True

    def __init__(self, weights: ArrayLike, draws: float, step: int) -> None:
        self.step, self.weights = step, vector(weights, "the weights")
        if np.ndim(draws) or not 1 <= draws < 2**53 or draws % 1:
            raise ValueError("n must be one whole number, from 1 up")
        self.n, self.shape, total = int(draws), self.weights.shape, self.weights.sum()
        if (self.weights < 0).any() or not total > 0 or (step < 0 and self.n > total):
            raise ValueError("no weight may be negative, nor may n be more than the urn holds")
        if step and self.n > _MOST_BALLS:
            raise ValueError(f"n can be {_MOST_BALLS:,} at most")
        self.most = self.weights if step < 0 else np.where(self.weights > 0, self.n, 0)

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "outside the range of a count", (rows.whole < 0) | (rows.whole > self.most)
        yield f"not of sum {self.n:,}", rows.whole.sum(axis=1) != self.n

    def _counts(
        self, check: str, name: Callable[[int], str], members: Floats | None = None
    ) -> Views:
        """The count of each colour, or the total of each set of colours that `members` marks."""
        own = self.weights if members is None else self.weights @ members
        others = np.maximum(self.weights.sum() - own, 0)
        some = spread(own.size, _MOST_MASSES // (self.n + 1) if self.step else own.size)
        if self.step:
            law = urn_masses(self.n, own[some], others[some], self.step)
        else:
            law = stats.binom(self.n, own / (own + others))
        read = some if members is None else lambda rows: rows.whole @ members[:, some]
        return Views(check, some.size, lambda j: name(int(some[j])), law, read)

    def views(self, pilot: Draws) -> list[Views]:
        weights, n, total = self.weights, self.n, self.weights.sum()
        found = [self._counts("margins", "count [{}]".format)]
        if self.dimension > 3:  # With three, each sum is a count or its complement.
            names, members = partial_sums(self.dimension, "counts")
            found.append(self._counts("sums", names.__getitem__, members))
        inflation = (total + n) / (total + 1) if self.step > 0 else 1
        stride = _stride(n * weights / total * (1 - weights / total) * inflation, n)

        def read(rows: Rows) -> Interval:
            x = rows.whole[::stride]
            left, later = tail_sums(x, 1)[:, :-1], tail_sums(weights, 0)[1:]
            return _conditionals(rows, self.step, x[:, :-1], left, weights[:-1], later)

        if stride and self.dimension > 2:
            found.append(conditional_cdfs(self.dimension - 1, "count [{}]".format, read))
        return found


class ContingencyTable(Joint):
    """Counts with the given sums of rows and of columns, as independence would fill them in."""

    whole = True

    def __init__(self, across: Ints, down: Ints) -> None:
        self.across, self.down, self.total = across, down, int(across.sum())
        self.shape = across.size, down.size
        if min(self.shape) < 2 or not 0 < self.total <= _MOST_BALLS:
            raise ValueError(f"it takes 2 rows, 2 columns and a total from 1 to {_MOST_BALLS:,}")

    def faults(self, rows: Rows) -> Iterator[Fault]:
        yield "negative somewhere", rows.whole < 0
        yield "wrong in the sum of a row", rows.whole.sum(axis=2) != self.across
        yield "wrong in the sum of a column", rows.whole.sum(axis=1) != self.down

    def views(self, pilot: Draws) -> list[Views]:
        some = spread(self.dimension, _MOST_MASSES // (int(self.across.max()) + 1))
        i, j = np.unravel_index(some, self.shape)
        law = urn_masses(self.across[i], self.down[j], self.total - self.down[j], -1)
        free = self.shape[0] - 1, self.shape[1] - 1
        stride = _stride(np.outer(self.across, self.down) / self.total, int(self.across.max()))

        def name(k: int) -> str:
            return f"count {element(int(some[k]), self.shape)}"

        def read(rows: Rows) -> Interval:
            """Each row is drawn from what the rows above it leave of the columns."""
            x = rows.whole[::stride]
            own, left = tail_sums(x, 1), tail_sums(x, 2)
            urns = (each[:, :-1, :-1] for each in (x, left, own, tail_sums(own, 2) - own))
            return _conditionals(rows, -1, *urns)

        return [
            Views("margins", some.size, name, law, some),
            conditional_cdfs(math.prod(free), lambda k: f"count {element(k, free)}", read),
        ]


def require_sum_of_one(probabilities: ArrayLike) -> None:
    """SciPy does not check this. Some of its versions change the last one to make the sum 1."""
    p = np.atleast_1d(probabilities) * 1.0
    # Half the digits of their type, as NumPy's `choice` allows.
    if not np.all(np.abs(p.sum(axis=-1) - 1) <= np.finfo(p.dtype).eps ** 0.5):
        raise ValueError("the probabilities must sum to 1")


def multinomial(n: int, p: Floats) -> Urn:
    require_sum_of_one(p)
    return Urn(p, n, step=0)
