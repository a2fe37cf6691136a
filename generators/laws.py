"""Laws made from other laws, for which SciPy has no frozen distribution."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import describe, number_array
from .method import Method
from .sources import STEP, Floats

_TRUSTED = 64 * STEP


def is_discrete(law: Any) -> bool:
    return hasattr(law, "pmf")


def law_of(name: str, value: Any, *needs: str, continuous: bool = False) -> Any:
    """The law that an argument stands for: a method's, or the argument itself."""
    law = value.law if isinstance(value, Method) else value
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
    if continuous and is_discrete(law):
        raise ValueError(
            f"{name} must be continuous, and {describe(value):.80} is not; "
            "table_guide serves discrete laws"
        )
    return law


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, np.float64)


def guarded(inverse: Any, q: Floats) -> Floats:
    """A law's ppf or isf, kept sound within a few floats of 0 and 1.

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


def quantile(law: Any, below: ArrayLike, above: ArrayLike) -> Any:
    """The point with these probabilities below and above it, from whichever has more digits."""
    lower, upper = _floats(below), _floats(above)
    out = np.empty(lower.shape)
    left = lower <= upper
    out[left], out[~left] = guarded(law.ppf, lower[left]), guarded(law.isf, upper[~left])
    return out[()]


class _Derived(ABC):
    @abstractmethod
    def _point(self, below: Floats, above: Floats) -> Any: ...

    def ppf(self, q: ArrayLike) -> Any:
        return self._point(_floats(q), 1 - _floats(q))

    def isf(self, q: ArrayLike) -> Any:
        return self._point(1 - _floats(q), _floats(q))


@dataclass(frozen=True, repr=False)
class ShiftedLaw:
    """The law of scale·X + loc, for a positive scale."""

    base: Any
    loc: float
    scale: float

    def _standard(self, x: ArrayLike) -> Floats:
        return (_floats(x) - self.loc) / self.scale

    def cdf(self, x: ArrayLike) -> Any:
        return self.base.cdf(self._standard(x))

    def sf(self, x: ArrayLike) -> Any:
        return self.base.sf(self._standard(x))

    def pdf(self, x: ArrayLike) -> Any:
        return self.base.pdf(self._standard(x)) / self.scale

    def ppf(self, q: ArrayLike) -> Any:
        return self.scale * self._base("ppf").ppf(q) + self.loc

    def isf(self, q: ArrayLike) -> Any:
        return self.scale * self._base("isf").isf(q) + self.loc

    def _base(self, need: str) -> Any:
        return law_of("the base of location_scale", self.base, need)

    def support(self) -> tuple[float, float]:
        low, high = self.base.support()
        return self.scale * low + self.loc, self.scale * high + self.loc

    def __repr__(self) -> str:
        return f"location_scale({describe([self.base, self.loc, self.scale])[1:-1]})"


def shifted(law: Any, loc: float, scale: float) -> Any:
    """The law of scale·X + loc: SciPy's own, if X's is."""
    if not hasattr(law, "dist"):
        return ShiftedLaw(law, loc, scale)
    shapes = law.dist.numargs
    given = dict(zip(("loc", "scale"), law.args[shapes:], strict=False)) | law.kwds
    moved = {"loc": scale * given.get("loc", 0) + loc, "scale": scale * given.get("scale", 1)}
    return law.dist(*law.args[:shapes], **given | moved)


class TruncatedLaw(_Derived):
    """A continuous law, given that it falls between two points.

    Every difference is taken in the nearer tail: far to the right, F(b) − F(a) is 1 − 1.
    """

    def __init__(self, base: Any, low: float, high: float) -> None:
        self.base = base
        first, last = base.support()
        self.low, self.high = max(low, float(first)), min(high, float(last))
        self.below, self.above = float(base.cdf(low)), float(base.sf(high))
        self.mass = float(self._between(low, high))

    def _between(self, low: ArrayLike, high: ArrayLike) -> Any:
        start = self.base.cdf(low)
        right = self.base.sf(low) - self.base.sf(high)
        return np.where(start > 0.5, right, self.base.cdf(high) - start)

    def cdf(self, x: ArrayLike) -> Any:
        return np.clip(self._between(self.low, np.clip(x, *self.support())) / self.mass, 0, 1)

    def sf(self, x: ArrayLike) -> Any:
        share = self._between(np.clip(x, *self.support()), self.high) / self.mass
        return np.clip(share, 0, 1)

    def pdf(self, x: ArrayLike) -> Any:
        within = (_floats(x) >= self.low) & (_floats(x) <= self.high)
        return np.where(within, self.base.pdf(x) / self.mass, 0.0)[()]

    def _point(self, below: Floats, above: Floats) -> Any:
        x = quantile(self.base, self.below + self.mass * below, self.above + self.mass * above)
        return np.clip(x, self.low, self.high)

    def support(self) -> tuple[float, float]:
        return self.low, self.high

    def __repr__(self) -> str:
        return f"truncated({describe([self.base, self.low, self.high])[1:-1]})"


@dataclass(frozen=True, repr=False)
class MaximumLaw(_Derived):
    """The law Fⁿ of the largest of n draws."""

    base: Any
    n: int

    def _log_base(self, x: ArrayLike) -> Any:
        # Where F is near 1 its power depends on digits that only the upper tail holds.
        above = self.base.sf(x)
        with np.errstate(divide="ignore"):
            return np.where(above < 0.5, np.log1p(-above), np.log(self.base.cdf(x)))

    def cdf(self, x: ArrayLike) -> Any:
        return np.exp(self.n * self._log_base(x))

    def sf(self, x: ArrayLike) -> Any:
        return 0.0 - np.expm1(self.n * self._log_base(x))

    def _point(self, below: Floats, above: Floats) -> Any:
        with np.errstate(divide="ignore"):
            root = np.where(above < 0.5, np.log1p(-above), np.log(below)) / self.n
        base = law_of("the base of a maximum", self.base, "ppf", "isf")
        return quantile(base, np.exp(root), -np.expm1(root))

    def support(self) -> tuple[float, float]:
        low, high = self.base.support()
        return low, high

    def __repr__(self) -> str:
        return f"maximum({describe(self.base)}, {self.n})"


class ContinuousMaximumLaw(MaximumLaw):
    def pdf(self, x: ArrayLike) -> Any:
        others = MaximumLaw(self.base, self.n - 1).cdf(x) if self.n > 1 else 1.0
        return self.n * others * self.base.pdf(x)


class DiscreteMaximumLaw(MaximumLaw):
    def pmf(self, x: ArrayLike) -> Any:
        # Fⁿ − (F − p)ⁿ, with Fⁿ taken out so that nothing cancels.
        mass, below = self.base.pmf(x), self.base.cdf(x)
        with np.errstate(divide="ignore", invalid="ignore"):
            share = -np.expm1(self.n * np.log1p(-np.minimum(mass / below, 1)))
        return np.where(mass > 0, self.cdf(x) * share, 0.0)[()]


def maximum_law(base: Any, n: int) -> MaximumLaw:
    return (DiscreteMaximumLaw if is_discrete(base) else ContinuousMaximumLaw)(base, n)


@dataclass(frozen=True, repr=False)
class MixtureLaw:
    """The law Σ θᵢ·Fᵢ."""

    weights: Sequence[float]
    components: Sequence[Any]

    def _sum(self, method: str, x: ArrayLike) -> Any:
        parts = zip(self.weights, self.components, strict=True)
        total = sum(weight * getattr(law, method)(x) for weight, law in parts)
        # Added in the same order, so that the result is exactly 1 where every term is.
        return total / sum(np.float64(weight) for weight in self.weights)

    def cdf(self, x: ArrayLike) -> Any:
        return self._sum("cdf", x)

    def sf(self, x: ArrayLike) -> Any:
        return self._sum("sf", x)

    def support(self) -> tuple[float, float]:
        parts = zip(self.weights, self.components, strict=True)
        lows, highs = zip(*(law.support() for weight, law in parts if weight > 0), strict=True)
        return min(lows), max(highs)

    def __repr__(self) -> str:
        return f"mixture({describe(self.weights)}, {describe(self.components)})"


class ContinuousMixtureLaw(MixtureLaw):
    def pdf(self, x: ArrayLike) -> Any:
        return self._sum("pdf", x)


class DiscreteMixtureLaw(MixtureLaw):
    def pmf(self, x: ArrayLike) -> Any:
        return self._sum("pmf", x)


def mixture_law(weights: Sequence[float], components: Sequence[Any]) -> MixtureLaw | None:
    if any(law is None for law in components):
        return None
    kinds = {is_discrete(law) for law in components}
    if len(kinds) > 1:
        raise ValueError("the components must be all continuous or all discrete")
    return (DiscreteMixtureLaw if kinds.pop() else ContinuousMixtureLaw)(weights, components)
