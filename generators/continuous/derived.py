"""Methods that shift, scale, truncate or take the maximum of another law."""

import math

import numpy as np

from .._arguments import describe, positive, real, whole
from .._types import Draws, Floats
from ..laws import MaximumLaw, TruncatedLaw, law_of, shifted
from ..meter import Meter
from ..method import Method, Transform
from ..sources import UniformSource
from ..theory import Theory
from .inversion import as_method, check_extremes

# F(F⁻¹(u)) is compared with u at these points. None is round, so that none is right by luck.
_PROBES = np.array([0.0123, 0.3141, 0.6931, 0.9876])
# They may differ by this much, which it would take some 1e16 draws to see.
_CDF_ERROR = 1e-8


class LocationScale(Method):
    summary = "A continuous method or law, moved and stretched: scale·X + loc"
    cost = "that of the base"

    def __init__(self, base: object, loc: float = 0.0, scale: float = 1.0) -> None:
        self.base, self.loc, self.scale = base, real("loc", loc), positive("scale", scale)
        self._method = as_method(base)
        if self._method.law is not None:
            law_of("base", base, continuous=True)

    def _draw(self, source: UniformSource, size: int, meter: Meter | None) -> Draws:
        with np.errstate(over="ignore"):
            x: Floats = self.scale * self._method(source, size, meter) + self.loc
        if np.isinf(x).any():
            raise ValueError(f"{self!r:.80} gave a draw that does not fit in a float")
        return x

    def _law(self) -> object:
        law = self._method.law
        return None if law is None else shifted(law, self.loc, self.scale)

    def _theory(self) -> Theory:
        return self._method.theory


class _ThroughLaw(Transform):
    """Inversion through the quantile function of a derived law."""

    def _transform(self, u: Floats) -> Floats:
        return np.asarray(self.law.ppf(u))

    def _inverts(self) -> bool:
        """Whether the base's CDF and quantiles still agree as far out as they are needed."""
        with np.errstate(all="ignore"):
            x = self.law.ppf(_PROBES)
            # A quantile may be out by a few floats, however much probability lies between them.
            rounding = 8 * np.spacing(np.abs(x))
            low, high = self.law.cdf(x - rounding), self.law.cdf(x + rounding)
        return bool(((low <= _PROBES + _CDF_ERROR) & (high >= _PROBES - _CDF_ERROR)).all())


def _end(name: str, value: object, default: float) -> float:
    return default if value is None or describe(value) == describe(default) else real(name, value)


class Truncated(_ThroughLaw):
    """An end that is left out, or infinite, is open."""

    summary = "A continuous law cut to (low, high), as F⁻¹(F(a) + (F(b) − F(a))·U)"

    def __init__(self, base: object, low: float | None = None, high: float | None = None) -> None:
        a, b = _end("low", low, -math.inf), _end("high", high, math.inf)
        if a >= b:
            raise ValueError(f"low must be below high; got {describe(a)} and {describe(b)}")
        self.base = base
        self.low, self.high = (end if math.isfinite(end) else None for end in (a, b))
        self.law = law = TruncatedLaw(law_of("base", base, "ppf", "isf", continuous=True), a, b)
        if law.low >= law.high:
            raise ValueError(f"{describe(base):.80} has no probability between {a:g} and {b:g}")
        # The mass times U must not underflow, and must keep over 30 bits when added to a tail.
        least = max(1e-290, 2.0**-20 * min(law.below, law.above))
        if not (law.mass > least and self._inverts()):
            raise ValueError(
                f"{self!r:.80} is too narrow or too far out for the digits of this law's CDF; use "
                "inversion with a law that is truncated already, such as truncnorm or truncexpon"
            )
        check_extremes(self)


class Maximum(_ThroughLaw):
    summary = "The largest of n draws from a law, as F⁻¹(U^(1/n))"

    def __init__(self, base: object, n: int) -> None:
        self.base, self.n = base, whole("n", n, 1, 2**53)
        self.law = MaximumLaw(law_of("base", base, "ppf", "isf"), self.n)
        if not self._inverts():
            raise ValueError(
                f"{self!r:.80} is too far out for the digits of this law's tail; "
                "use maximum_of_draws"
            )
        check_extremes(self)
