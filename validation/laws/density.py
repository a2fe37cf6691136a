"""A law known by its density or mass function alone. This module loads without NumPy."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any, Literal

from ..core.errors import DrawcheckError

_SETS = ("space", "simplex", "sphere")


@dataclass(frozen=True, repr=False, eq=False)
class Density:
    """The law whose density is proportional to exp(logpdf(x)).

    `support` is the least and the greatest value, of every coordinate or of each. `dimension` is
    the length of a vector, or the shape of a matrix. With `discrete`, the values are whole numbers
    and `logpdf` gives the logarithm of their probabilities, also up to a constant. `on` is the set
    that vectors lie on. Without it, a set that every draw lies on is taken to be meant.
    """

    logpdf: Callable[[Any], Any]
    _: KW_ONLY
    support: tuple[Any, Any] = (-math.inf, math.inf)
    dimension: int | tuple[int, ...] = 1
    discrete: bool = False
    on: Literal["space", "simplex", "sphere"] | None = None

    def __post_init__(self) -> None:
        if not callable(self.logpdf):
            raise DrawcheckError(f"a Density is made from a function; got {self.logpdf!r:.60}")
        if not all(isinstance(length, Integral) and length >= 1 for length in self._lengths):
            raise DrawcheckError(
                f"a law's dimension is a whole number from 1 up; got {self.dimension!r:.60}"
            )
        if not hasattr(self.support, "__len__") or len(self.support) != 2:
            raise DrawcheckError(
                f"a law's support is its two ends, as in (0, math.inf); got {self.support!r:.60}"
            )
        if not (self.on is None or (isinstance(self.on, str) and self.on in _SETS)):
            raise DrawcheckError(f"on is 'space', 'simplex' or 'sphere'; got {self.on!r:.60}")
        if self.on in _SETS[1:] and (self.discrete or self._lengths[-1] < 2):
            raise DrawcheckError(
                f"a density on a {self.on} is of real vectors: give it a dimension of 2 or more, "
                "and leave out discrete"
            )

    @property
    def _lengths(self) -> tuple[int, ...]:
        return self.dimension if isinstance(self.dimension, tuple) else (self.dimension,)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of one draw."""
        return () if self._lengths == (1,) else tuple(map(int, self._lengths))

    def __repr__(self) -> str:
        name = getattr(self.logpdf, "__name__", "<lambda>")
        words = ["logpdf" if name == "<lambda>" else name]
        if repr(self.support) != "(-inf, inf)":
            words.append(f"support={self.support!r}")
        words += [f"dimension={self.dimension}"] * bool(self.shape)
        words += [f"on={self.on!r}"] * bool(self.on)
        return f"Density({', '.join(words + ['discrete=True'] * self.discrete)})"
