"""Built-in interval procedures, each of which knows the truth that it should cover."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np
from scipy import special

from ....generators import estimation
from ....generators._arguments import describe
from ....generators.estimation import DEFAULT_CAP, INTEGRALS, Estimate, Sampler
from ....generators.method import Method
from ...core.errors import DrawcheckError, nearest
from ...core.expressions import real_number, whole_number
from ...laws.adapt import as_law

# SciPy's `rvs` makes these same calls, after checks that cost many times more than 30 draws.
_DIRECT = {"norm": "standard_normal", "expon": "standard_exponential", "uniform": "random"}
# A sample of fixed size is held in memory.
_LARGEST_SAMPLE = 10**7


def _direct(method: str, loc: float, scale: float, rng: np.random.Generator, size: int) -> Any:
    return getattr(rng, method)(size) * scale + loc


def _rvs(law: Any, rng: np.random.Generator, size: int) -> Any:
    return law.rvs(size=size, random_state=rng)


def _positive(value: Any, what: str) -> float:
    number = real_number(value, what)
    if number <= 0:
        raise DrawcheckError(f"{what} must be above 0; got {number:g}")
    return number


class Procedure(ABC):
    """A pure function of its generator. Each argument is kept in an attribute of the same name."""

    name: ClassVar[str]
    truth: float

    def __init__(self, level: float) -> None:
        self.level = real_number(level, "the level")
        if not 0 < self.level < 1:
            raise DrawcheckError(f"the level must lie between 0 and 1, as 0.95 does; got {level}")

    @property
    def summary(self) -> str:
        return (type(self).__doc__ or "").removesuffix(".")

    @abstractmethod
    def __call__(self, rng: np.random.Generator) -> Estimate: ...

    def _check_reachable(self, deviation: float, goal: float, on_width: bool) -> None:
        """Refuse a rule that would run to its cap on every repeat."""
        factor = -2 * float(special.ndtri((1 - self.level) / 2)) if on_width else 1.0
        if not factor * deviation / goal <= math.sqrt(DEFAULT_CAP):
            raise DrawcheckError(
                f"a draw has standard deviation {deviation:.3g}, so one interval would need more "
                f"than {DEFAULT_CAP:,} draws to reach {goal:g}"
            )

    def __repr__(self) -> str:
        words = []
        for key, parameter in inspect.signature(type(self)).parameters.items():
            value = getattr(self, {"name": "integral"}.get(key, key))
            if parameter.default is parameter.empty:
                words.append(describe(value))
            elif value != parameter.default:
                words.append(f"{key}={describe(value)}")
        return f"{self.name}({', '.join(words)})"


class _OfMean(Procedure):
    """An interval for the mean of a SciPy law, or of a built-in method's law."""

    def __init__(self, law: Any, level: float) -> None:
        super().__init__(level)
        self.law = law
        self._exact = law.law if isinstance(law, Method) else law
        if not all(callable(getattr(self._exact, k, None)) for k in ("rvs", "mean", "std", "cdf")):
            raise DrawcheckError(
                f"the law must be a SciPy distribution, such as expon(); got {describe(law):.60}"
            )
        family = as_law(self._exact).family
        self.truth = float(self._exact.mean())
        if not math.isfinite(self.truth):
            raise DrawcheckError(f"{describe(law):.60} has no mean for an interval to cover")
        self._sampler: Sampler = law if isinstance(law, Method) else partial(_rvs, law)
        if family and family.distribution.name in _DIRECT and not isinstance(law, Method):
            loc, scale = family.parameters["loc"], family.parameters["scale"]
            self._sampler = partial(_direct, _DIRECT[family.distribution.name], loc, scale)


class ZInterval(_OfMean):
    """The mean of n draws ± z·S/√n."""

    name = "z_interval"
    _student = False

    def __init__(self, law: Any, n: int, level: float = 0.95) -> None:
        super().__init__(law, level)
        self.n = whole_number(n, "n", 2, _LARGEST_SAMPLE)

    def __call__(self, rng: np.random.Generator) -> Estimate:
        return estimation.mean_interval(self._sampler(rng, self.n), self.level, self._student)


class TInterval(ZInterval):
    """The mean of n draws ± t·S/√n, with Student's t."""

    name = "t_interval"
    _student = True


class StopOnError(_OfMean):
    """The z interval at the first n ≥ 30 with S/√n ≤ error."""

    name = "stop_on_error"

    def __init__(self, law: Any, error: float, level: float = 0.95) -> None:
        super().__init__(law, level)
        self.error = _positive(error, "the error")
        self._check_reachable(self._exact.std(), self.error, on_width=False)

    def __call__(self, rng: np.random.Generator) -> Estimate:
        return estimation.stop_on_error(self._sampler, rng, self.error, level=self.level)


class StopOnWidth(_OfMean):
    """The first z interval, from n = 30 on, that is no wider than width."""

    name = "stop_on_width"

    def __init__(self, law: Any, width: float, level: float = 0.95) -> None:
        super().__init__(law, level)
        self.width = _positive(width, "the width")
        self._check_reachable(self._exact.std(), self.width, on_width=True)

    def __call__(self, rng: np.random.Generator) -> Estimate:
        return estimation.stop_on_width(self._sampler, rng, self.width, level=self.level)


class MonteCarloIntegral(Procedure):
    """The Monte Carlo integral 'log', 'exp' or 'bell', from n points or to a width."""

    name = "integral"

    def __init__(
        self, name: str, n: int | None = None, width: float | None = None, level: float = 0.95
    ) -> None:
        super().__init__(level)
        if not isinstance(name, str) or name not in INTEGRALS:
            raise DrawcheckError(
                f"the integral must be one of {', '.join(map(repr, INTEGRALS))}; got "
                f"{describe(name):.60}.{nearest(str(name), INTEGRALS)}"
            )
        if (n is None) == (width is None):
            raise DrawcheckError("give either n or width, and not both")
        self.integral, known = name, INTEGRALS[name]
        self.truth = known.value
        self.n = None if n is None else whole_number(n, "n", 2, DEFAULT_CAP)
        self.width = None if width is None else _positive(width, "the width")
        if self.width is not None:
            heights = (known.b - known.a) * known.g(np.linspace(known.a, known.b, 1001))
            self._check_reachable(float(heights.std()), self.width, on_width=True)

    def __call__(self, rng: np.random.Generator) -> Estimate:
        known = INTEGRALS[self.integral]
        return estimation.integrate(
            known.g, known.a, known.b, rng, n=self.n, width=self.width, level=self.level
        )


PROCEDURES: dict[str, Callable[..., Procedure]] = {
    kind.name: kind for kind in (ZInterval, TInterval, StopOnError, StopOnWidth, MonteCarloIntegral)
}
