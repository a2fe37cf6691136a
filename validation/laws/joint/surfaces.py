"""The set that a density's draws lie on, such as the simplex, and free coordinates for it.

A formula for such a density is rarely 0 off the set, so a decoy must not leave it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ...core.arrays import Floats, Mask
from ..logdensity import Bijection
from .intervals import Interval

Shape = tuple[int, ...]
Mapped = tuple[Floats, Floats | float]


@dataclass(frozen=True)
class Surface:
    """Its functions take and give arrays of the draws' own shape, with one row a draw."""

    # What a draw is, as in "of length 1". None for the whole space.
    description: str | None = None
    # What is 0 on the surface, scaled for terms of about 1.
    equations: Callable[[Interval], list[Interval]] = lambda x: []
    # Which elements have a free coordinate.
    free: Callable[[Shape], Mask] = lambda shape: np.ones(shape, bool)
    # From draws to coordinates. It may add noise, as in data augmentation.
    to_free: Callable[[Floats, np.random.Generator], Floats] = lambda x, rng: x
    # The way back, and terms whose sum turns the log density of draws into that of coordinates.
    from_free: Callable[[Floats], Mapped] = lambda y: (y, 0.0)
    # False if a coordinate does not stand for the element in its place.
    named: bool = True

    def off(self, x: Interval) -> Mask:
        """Which draws do not lie on it."""
        off = np.zeros(len(x.low), bool)
        for each in self.equations(x):
            off |= each.flat().misses(0, _float32_error(x)).any(axis=1)
        return off

    def holds(self, x: Interval) -> bool:
        """Whether every draw lies on it, and not just because the draws are coarsely rounded."""
        # The errors of k roundings add up to about 1/√k of the most that they can.
        share = 2 / x.low.shape[-1] ** 0.5
        return not self.off(x).any() and all(
            np.abs(each.middle).mean() <= _float32_error(x) + share * each.radius.mean()
            for each in self.equations(x)
        )


def _float32_error(x: Interval) -> float:
    """The error allowed in an equation, since float64 draws may have been computed in float32."""
    # 32 roundings of the terms, and a quarter of one for each addition.
    return float(2.0**-23 * (32 + x.low.shape[-1] / 4))


def _all_but(place: int, shape: Shape) -> Mask:
    return np.broadcast_to(np.arange(shape[-1]) != place % shape[-1], shape)


def _lower(diagonal: int, shape: Shape) -> Mask:
    return np.tril(np.ones(shape, bool), diagonal)


def _relative(part: Interval, x: Interval) -> Interval:
    return part / Interval.of(np.abs(x.middle).max(axis=(-1, -2), keepdims=True))


def _asymmetry(x: Interval) -> Interval:
    return _relative(x - x.transposed(), x)


def _negative(x: Interval) -> Interval:
    return Interval.of(np.minimum(x.high, 0))


def _upper(x: Interval) -> Interval:
    return x.map(partial(np.triu, k=1))


def _mirrored(y: Floats) -> Floats:
    return y + np.swapaxes(np.tril(y, -1), -1, -2)


def _unit_rows(y: Floats) -> Mapped:
    return y + np.eye(y.shape[-1]) * np.sqrt(1 - (y**2).sum(axis=-1, keepdims=True)), 0.0


def _shares(y: Floats) -> Mapped:
    logs = special.log_softmax(y, axis=-1)
    return np.exp(logs), logs


def _length(x: Floats) -> Floats:
    return np.asarray(np.linalg.norm(x, axis=-1, keepdims=True))


SPACE = Surface()
# The additive log-ratio transform, whose Jacobian is the product of the shares.
SIMPLEX = Surface(
    "made of shares that sum to 1",
    lambda x: [x.sum() - 1, _negative(x)],
    partial(_all_but, -1),
    lambda x, rng: np.log(x) - np.log(x[..., -1:]),
    _shares,
)
_LOG_SIMPLEX = Surface(
    "the logarithms of shares that sum to 1",
    lambda x: [x.map(np.exp).sum() - 1],
    partial(_all_but, -1),
    lambda x, rng: x - x[..., -1:],
    lambda y: (special.log_softmax(y, axis=-1), 0.0),
)
# With the length of a normal vector, a uniform direction becomes a normal vector.
SPHERE = Surface(
    "of length 1",
    lambda x: [x.squared().sum() - 1],
    to_free=lambda x, rng: x / _length(x) * _length(rng.normal(size=x.shape)),
    from_free=lambda y: (y / _length(y), -(y**2) / 2),
)
_NAMED = {"simplex": SIMPLEX, "sphere": SPHERE}
# Where one contains another, the smaller comes first.
_OF_MATRICES = (
    Surface(
        "a Cholesky factor of a correlation matrix",
        lambda x: [_upper(x), x.squared().sum() - 1, _negative(x.diagonal())],
        partial(_lower, -1),
        from_free=_unit_rows,
    ),
    Surface(
        "symmetric with 1 on the diagonal",
        lambda x: [_asymmetry(x), x.diagonal() - 1],
        partial(_lower, -1),
        from_free=lambda y: (_mirrored(y) + np.eye(y.shape[-1]), 0.0),
    ),
    Surface(
        "symmetric",
        lambda x: [_asymmetry(x)],
        partial(_lower, 0),
        from_free=lambda y: (_mirrored(y), 0.0),
    ),
    Surface("lower triangular", lambda x: [_relative(_upper(x), x)], partial(_lower, 0)),
)


def _dequantised(x: Floats, rng: np.random.Generator) -> Floats:
    return x + rng.uniform(-0.5, 0.5, x.shape)


def box(low: Floats, high: Floats, stride: Floats, start: Floats) -> Surface:
    """The whole space, with a logarithm or a logit at finite ends, which tames a pole there.

    An element with a `stride` is a whole number of those from `start`, and is spread over one.
    """
    whole, stride = stride > 0, np.maximum(stride, 1)
    above, below = np.isfinite(low) & ~whole, np.isfinite(high) & ~whole
    both, one = above & below, above ^ below
    end, sign, width = np.where(above, low, high)[one], 2 * above[one] - 1, (high - low)[both]

    def to_free(x: Floats, rng: np.random.Generator) -> Floats:
        y = np.where(whole, _dequantised((x - start) / stride, rng), x)
        y[:, one] = sign * np.log(np.abs(x[:, one] - end))
        y[:, both] = np.log((x - low)[:, both]) - np.log((high - x)[:, both])
        return y

    def from_free(y: Floats) -> Mapped:
        x = np.where(whole, start + stride * np.rint(y), y)
        logs, logits = sign * y[:, one], y[:, both]
        x[:, one] = end + sign * np.exp(logs)
        near = width / (1 + np.exp(np.abs(logits)))
        x[:, both] = np.where(logits < 0, low[both] + near, high[both] - near)
        return x, np.hstack([logs, np.log(near * (1 - near / width))])

    return Surface(to_free=to_free, from_free=from_free) if (above | below | whole).any() else SPACE


def _fixed_sum(totals: Floats, largest: int) -> Surface:
    def from_free(y: Floats) -> Mapped:
        x = np.rint(y)
        x[..., largest] = totals - x.sum(axis=-1)
        return x, 0.0

    # The largest count is left to the sum, since it is the least likely to fall below 0.
    words = f"of sum {totals.flat[0]:.0f}" if np.ptp(totals) == 0 else "of the same sums"
    free = partial(_all_but, largest)
    return Surface(words, lambda x: [x.sum() - totals], free, _dequantised, from_free)


def _orders(items: Floats) -> Surface:
    """A permutation is the order of independent normals, which serve as its coordinates."""

    def ordered(values: Floats, like: Floats, ties: Floats) -> Floats:
        return np.take_along_axis(values, np.argsort(np.lexsort((ties, like))), axis=-1)

    return Surface(
        "an order of the same items",
        lambda x: [x.map(np.sort) - items],
        to_free=lambda x, rng: ordered(np.sort(rng.normal(size=x.shape)), x, rng.random(x.shape)),
        from_free=lambda y: (ordered(items[None], y, y), -(y**2) / 2),
    )


def _image(bijection: Bijection, shape: Shape) -> Surface:
    """The free coordinates that a library gives, which take the first places of a draw."""
    free = np.arange(np.prod(shape)).reshape(shape) < bijection.size

    def to_free(x: Floats, rng: np.random.Generator) -> Floats:
        y = np.zeros(x.shape)
        y[:, free] = bijection.inverse(x)
        return y

    def gap(x: Floats) -> Floats:
        return bijection.forward(bijection.inverse(x)) - x

    def equations(x: Interval) -> list[Interval]:
        """The round trip may magnify rounding errors, so it is tried on a few of them."""
        own, error = gap(x.middle), x.radius + _float32_error(x) * np.abs(x.middle)
        signs = (1, -1, (-1) ** np.arange(shape[-1]))
        room = sum(np.abs(gap(x.middle + sign * error) - own) for sign in signs) + error
        return [Interval.around(own, room)]

    def from_free(y: Floats) -> Mapped:
        return bijection.forward(y[:, free]), bijection.log_jacobian(y[:, free])

    description = "in the law's support"
    return Surface(description, equations, lambda shape: free, to_free, from_free, named=False)


def surface_of(x: Interval, whole: bool) -> Surface:
    """The narrowest of the known surfaces that all these points lie on."""
    count, *shape = x.low.shape
    if not count or shape[-1] == 1:
        return SPACE
    known = [*_OF_MATRICES * (shape[-2:] == [shape[-1]] * 2), SIMPLEX, SPHERE, _LOG_SIMPLEX]
    if whole:
        first, means = x.low[0], x.low.reshape(-1, shape[-1]).mean(axis=0)
        known = [_orders(np.sort(first))] * (np.unique(first).size > 2)
        known += [_fixed_sum(first.sum(axis=-1), int(np.argmax(means)))] * bool(first.sum())
    # Most surfaces are ruled out by the first few draws.
    return next((one for one in known if one.holds(x[:64]) and one.holds(x)), SPACE)


def on_a_plane(x: Floats) -> bool:
    """Whether a linear equation ties three or more elements, as closely as float32 could."""
    flat = x.reshape(len(x), -1)
    flat = flat[:, np.ptp(flat, axis=0) > 0]
    if not 2 < flat.shape[1] < len(x) / 2:
        return False
    _, sizes, axes = np.linalg.svd((flat - flat.mean(0)) / flat.std(0), full_matrices=False)
    # The first bound is about 100 float32 roundings. A weight below the second is taken for noise.
    return bool(sizes[-1] < 1e-5 * sizes[0] and (np.abs(axes[-1]) > 1e-3).sum() > 2)


def declared(on: str | Bijection, shape: Shape) -> Surface:
    """A known surface is quicker than a library's bijection onto it, and names the elements."""
    if isinstance(on, str):
        return _NAMED.get(on, SPACE)
    points = on.forward(np.random.default_rng(0).normal(size=(64, on.size)))
    known = surface_of(Interval.of(points), whole=False)
    fits = known is SPHERE or known.free(shape).sum() == on.size
    return known if fits else _image(on, shape)
