"""Draws that are a statistic of a whole sample."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy
from numpy.typing import ArrayLike

from .._arguments import choice, number_array, positive, whole
from .._types import Draws, Floats
from ..laws import MaximumLaw, law_of
from ..meter import Meter
from ..method import FixedCost, Method
from ..sources import BLOCK, STEP, UniformSource, off_zero, uniforms
from ..theory import CountLaw, Theory
from .inversion import as_method

# A whole sample is held in memory, which takes 80 MB at this size.
_LARGEST_SAMPLE = 10**7

Statistic = Callable[..., ArrayLike]
_STATISTICS: dict[str, Statistic] = {
    "mean": np.mean,
    "sum": partial(np.sum, dtype=np.float64),
    "min": np.min,
    "max": np.max,
    "median": np.median,
    "range": np.ptp,
    "variance": partial(np.var, ddof=1),
    "std": partial(np.std, ddof=1),
}


class _Counted:
    """A source that counts what is read from it."""

    def __init__(self, source: UniformSource) -> None:
        self.source, self.used = source, 0

    def random(self, size: int) -> Floats:
        self.used += size
        return uniforms(self.source, size)


class SampleStatistic(Method):
    """`statistic` is a name, or a function f(samples, axis=1) with one sample a row."""

    summary = "Any statistic of a sample of n: " + ", ".join(_STATISTICS)
    cost = "n draws of the base"

    def __init__(
        self, base: object, n: int, statistic: str | Statistic = "mean", law: object = None
    ) -> None:
        self.base, self._method = base, as_method(base)
        self.statistic = statistic
        if not callable(statistic):
            choice("statistic", statistic, _STATISTICS)
        self.n = whole("n", n, 2 if statistic in ("variance", "std") else 1, _LARGEST_SAMPLE)
        self.law = None if law is None else law_of("law", law)

    def _reduce(self, samples: Draws) -> Draws:
        function = self.statistic if callable(self.statistic) else _STATISTICS[self.statistic]
        values = number_array("the statistic", function(samples, axis=1))
        if values.shape != samples.shape[:1]:
            raise ValueError(f"the statistic gave shape {values.shape} for {len(samples)} samples")
        return values

    def _draw(self, source: UniformSource, size: int, meter: Meter | None) -> Draws:
        rows, blocks = max(1, BLOCK // self.n), []
        for start in range(0, size, rows):
            count, counted = min(rows, size - start), _Counted(source)
            draws = self._method(source if meter is None else counted, count * self.n)
            blocks.append(self._reduce(draws.reshape(count, self.n)))
            if meter is not None:
                fixed = isinstance(self._method, FixedCost)
                meter.add(uniforms=np.full(count, counted.used // count) if fixed else counted.used)
        return np.concatenate(blocks) if blocks else np.empty(0)

    def _theory(self) -> Theory:
        if isinstance(self._method, FixedCost):
            return Theory(uniforms=CountLaw.constant(self.n * self._method._width))
        return Theory()


class MaximumOfDraws(SampleStatistic):
    summary = "The largest of n draws, by drawing them all"

    def __init__(self, base: object, n: int) -> None:
        super().__init__(base, n, "max")
        if self._method.law is not None:
            self.law = MaximumLaw(self._method.law, self.n)


class Erlang(FixedCost):
    summary = "A sum of n exponentials, as −log(U₁⋯Uₙ)/rate"
    cost = "n uniforms"

    def __init__(self, n: int, rate: float = 1.0) -> None:
        self.n = self._width = whole("n", n, 1)
        self.rate = positive("rate", rate)
        if self.n > _LARGEST_SAMPLE:
            raise ValueError(f"{self.name} serves n up to 1e7; use inversion(gamma({self.n}))")
        if np.isinf(self.n * float(np.log(STEP)) / self.rate):
            raise ValueError(f"{self!r} would give draws that do not fit in a float")

    def _deliver(self, u: Floats, meter: Meter | None) -> Floats:
        # The product underflows from about n = 700, so the logarithms are added instead.
        total: Floats = np.einsum("ij->i", np.log(off_zero(u), out=u))
        return total / -self.rate

    def _law(self) -> object:
        return scipy.stats.gamma(self.n, scale=1 / self.rate)
