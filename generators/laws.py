"""Laws made from other laws, for which SciPy has no frozen distribution."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import describe, number_array
from ._types import Curve, Floats, Law
from .method import Method
from .sources import STEP

# This far from 0 or 1, a probability keeps six bits when it is subtracted from 1.
_TRUSTED = 64 * STEP


def is_discrete(law: object) -> bool:
    return hasattr(law, "pmf")


def is_plain_function(value: object) -> TypeGuard[Curve]:
    """Whether an argument is a bare density or quantile function, and not a law or a method."""
    return callable(value) and not hasattr(value, "cdf") and not isinstance(value, Method)


def law_of(name: str, value: Any, *needs: str, continuous: bool = False) -> Law:
    """The law that an argument stands for: a method's, or the argument itself."""
    law: Law = value.law if isinstance(value, Method) else value
    if continuous and is_discrete(law):
        raise ValueError(
            f"{name} must be continuous, and {describe(value):.80} is not; "
            "table_guide serves discrete laws"
        )
    for method in ("cdf", "sf", "support", *needs):
        if not callable(getattr(law, method, None)):
            raise ValueError(
                f"{name} must be a law with a method {method}, such as a frozen scipy.stats "
                f"distribution; got {describe(value):.80}"
            )
    try:
        ends = np.asarray(law.support(), np.float64)
    except TypeError:
        raise ValueError(f"{name} lacks its parameters: {describe(value):.80}") from None
    if ends.shape != (2,) or np.isnan(ends).any():
        raise ValueError(f"{name} has impossible parameters: {describe(value):.80}")
    return law


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, np.float64)


def safe_quantiles(inverse: Curve, q: Floats) -> Floats:
    """A law's ppf or isf, corrected within a few floats of 0 and 1.

    Many laws compute it from 1 − q or 1 + q, which rounds there and gives infinity or a point at
    the wrong end. Such a point is replaced by the last one that can be trusted.
    """
    with np.errstate(all="ignore"):
        x = number_array("the quantiles", inverse(q)).astype(np.float64)
        if x.shape != q.shape:
            raise ValueError(f"the quantile function gave shape {x.shape} for {q.size} uniforms")
        for far, edge in ((q < _TRUSTED, _TRUSTED), (q > 1 - _TRUSTED, 1 - _TRUSTED)):
            if far.any():
                middle, last = inverse(np.array([0.5, edge]))
                sound = np.isfinite(x) & (np.sign(x - last) != np.sign(middle - last))
                x[far & ~sound & (q > 0) & (q < 1)] = last
    return x


def _quantile(law: Law, below: Floats, above: Floats) -> Floats:
    """The point with these probabilities below and above it, from whichever has more digits."""
    out, left = np.empty(below.shape), below <= above
    out[left] = safe_quantiles(law.ppf, below[left])
    out[~left] = safe_quantiles(law.isf, above[~left])
    return out[()]


class _Invertible(ABC):
    """A law whose quantiles need both tail probabilities to be accurate at both ends."""

    @abstractmethod
    def _point(self, below: Floats, above: Floats) -> Floats: ...

    def ppf(self, q: ArrayLike) -> Floats:
        return self._point(_floats(q), 1 - _floats(q))

    def isf(self, q: ArrayLike) -> Floats:
        return self._point(1 - _floats(q), _floats(q))


@dataclass(frozen=True, repr=False)
class ShiftedLaw:
    """The law of scale·X + loc, for a positive scale."""

    base: Law
    loc: float
    scale: float

    def _standard(self, x: ArrayLike) -> Floats:
        return (_floats(x) - self.loc) / self.scale

    def cdf(self, x: ArrayLike) -> Floats:
        return self.base.cdf(self._standard(x))

    def sf(self, x: ArrayLike) -> Floats:
        return self.base.sf(self._standard(x))

    def pdf(self, x: ArrayLike) -> Floats:
        return self.base.pdf(self._standard(x)) / self.scale

    def ppf(self, q: ArrayLike) -> Floats:
        return self.scale * self._base("ppf").ppf(q) + self.loc

    def isf(self, q: ArrayLike) -> Floats:
        return self.scale * self._base("isf").isf(q) + self.loc

    def _base(self, need: str) -> Law:
        return law_of("the base of location_scale", self.base, need)

    def support(self) -> tuple[float, float]:
        low, high = self.base.support()
        return self.scale * low + self.loc, self.scale * high + self.loc

    def __repr__(self) -> str:
        return f"location_scale({describe([self.base, self.loc, self.scale])[1:-1]})"


def shifted(law: Any, loc: float, scale: float) -> object:
    """The law of scale·X + loc: SciPy's own, if X's is."""
    if not hasattr(law, "dist"):
        return ShiftedLaw(law, loc, scale)
    shapes = law.dist.numargs
    given = dict(zip(("loc", "scale"), law.args[shapes:], strict=False)) | law.kwds
    moved = {"loc": scale * given.get("loc", 0) + loc, "scale": scale * given.get("scale", 1)}
    return law.dist(*law.args[:shapes], **given | moved)


class TruncatedLaw(_Invertible):
    """A continuous law, given that it falls between two points.

    Every difference is taken in the nearer tail: far to the right, F(b) − F(a) is 1 − 1.
    """

    def __init__(self, base: Law, low: float, high: float) -> None:
        self.base = base
        first, last = base.support()
        self.low, self.high = max(low, float(first)), min(high, float(last))
        self.below, self.above = float(base.cdf(low)), float(base.sf(high))
        self.mass = float(self._between(low, high))

    def _between(self, low: ArrayLike, high: ArrayLike) -> Floats:
        start = self.base.cdf(low)
        right = self.base.sf(low) - self.base.sf(high)
        return np.where(start > 0.5, right, self.base.cdf(high) - start)

    def cdf(self, x: ArrayLike) -> Floats:
        return np.clip(self._between(self.low, np.clip(x, *self.support())) / self.mass, 0, 1)

    def sf(self, x: ArrayLike) -> Floats:
        share = self._between(np.clip(x, *self.support()), self.high) / self.mass
        return np.clip(share, 0, 1)

    def pdf(self, x: ArrayLike) -> Floats:
        within = (_floats(x) >= self.low) & (_floats(x) <= self.high)
        return np.where(within, self.base.pdf(x) / self.mass, 0.0)[()]

    def _point(self, below: Floats, above: Floats) -> Floats:
        x = _quantile(self.base, self.below + self.mass * below, self.above + self.mass * above)
        return np.clip(x, self.low, self.high)

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def __repr__(self) -> str:
        return f"truncated({describe([self.base, self.low, self.high])[1:-1]})"


class MaximumLaw(_Invertible):
    """The law Fⁿ of the largest of n draws. Like its base, it has either a pmf or a pdf."""

    def __init__(self, base: Law, n: int) -> None:
        self.base, self.n, self.support = base, n, base.support
        if is_discrete(base):
            self.pmf = self._pmf
        else:
            self.pdf = self._pdf

    def _log_base(self, x: ArrayLike) -> Floats:
        # Where F is near 1 its power depends on digits that only the upper tail holds.
        above = self.base.sf(x)
        with np.errstate(divide="ignore"):
            return np.where(above < 0.5, np.log1p(-above), np.log(self.base.cdf(x)))

    def cdf(self, x: ArrayLike) -> Floats:
        return np.exp(self.n * self._log_base(x))

    def sf(self, x: ArrayLike) -> Floats:
        return 0.0 - np.expm1(self.n * self._log_base(x))

    def _point(self, below: Floats, above: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            root = np.where(above < 0.5, np.log1p(-above), np.log(below)) / self.n
        base = law_of("the base of a maximum", self.base, "ppf", "isf")
        return _quantile(base, np.exp(root), -np.expm1(root))

    def _pdf(self, x: ArrayLike) -> Floats:
        others = MaximumLaw(self.base, self.n - 1).cdf(x) if self.n > 1 else 1.0
        return self.n * others * self.base.pdf(x)

    def _pmf(self, x: ArrayLike) -> Floats:
        # Fⁿ − (F − p)ⁿ, with Fⁿ taken out so that nothing cancels.
        mass, below = self.base.pmf(x), self.base.cdf(x)
        with np.errstate(divide="ignore", invalid="ignore"):
            share = -np.expm1(self.n * np.log1p(-np.minimum(mass / below, 1)))
        return np.where(mass > 0, self.cdf(x) * share, 0.0)[()]

    def __repr__(self) -> str:
        return f"maximum({describe(self.base)}, {self.n})"


class MixtureLaw:
    """The law Σ θᵢ·Fᵢ. Like its components, it has either a pmf or a pdf."""

    def __init__(self, weights: Sequence[float], components: Sequence[Law]) -> None:
        self.weights, self.components = weights, components
        self.cdf, self.sf = partial(self._sum, "cdf"), partial(self._sum, "sf")
        if all(map(is_discrete, components)):
            self.pmf = partial(self._sum, "pmf")
        elif not any(map(is_discrete, components)):
            self.pdf = partial(self._sum, "pdf")
        else:
            raise ValueError("the components must be all continuous or all discrete")

    def _sum(self, method: str, x: ArrayLike) -> Floats:
        parts = zip(self.weights, self.components, strict=True)
        total = sum(weight * getattr(law, method)(x) for weight, law in parts)
        # Added in the same order, so that the result is exactly 1 where every term is.
        return _floats(total) / sum(np.float64(weight) for weight in self.weights)

    def support(self) -> tuple[float, float]:
        parts = zip(self.weights, self.components, strict=True)
        lows, highs = zip(*(law.support() for weight, law in parts if weight > 0), strict=True)
        return min(lows), max(highs)

    def __repr__(self) -> str:
        return f"mixture({describe(self.weights)}, {describe(self.components)})"
