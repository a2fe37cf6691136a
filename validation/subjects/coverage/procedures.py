"""Built-in interval procedures, each of which knows the truth that it should cover."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ....generators import estimation
from ....generators._arguments import describe
from ....generators.estimation import DEFAULT_CAP, DEFAULT_LEVEL, INTEGRALS, Estimate, Sampler
from ....generators.method import Method
from ...core.arrays import Floats
from ...core.errors import DrawcheckError, nearest
from ...core.expressions import real_number, whole_number
from ...laws.adapt import as_law

# SciPy's `rvs` makes these same calls, after checks that cost many times more than 30 draws.
_DIRECT = {"norm": "standard_normal", "expon": "standard_exponential", "uniform": "random"}
# A sample of fixed size is held in memory.
_LARGEST_SAMPLE = 10**7


@dataclass(frozen=True)
class Procedure:
    interval: Callable[[np.random.Generator], Estimate]
    truth: float
    level: float

    def __call__(self, rng: np.random.Generator) -> Estimate:
        return self.interval(rng)


def checked_level(value: object) -> float:
    if not 0 < (level := real_number(value, "the level")) < 1:
        raise DrawcheckError(f"the level must lie between 0 and 1, as 0.95 does; got {level:g}")
    return level


def _checked_goal(value: object, what: str, deviation: float, level: float | None = None) -> float:
    """The standard error to stop at, or with a `level` the width. It must come before the cap."""
    if (goal := real_number(value, what)) <= 0:
        raise DrawcheckError(f"{what} must be above 0; got {goal:g}")
    errors = -2 * float(special.ndtri((1 - level) / 2)) if level else 1.0
    if not errors * deviation / goal <= math.sqrt(DEFAULT_CAP):
        raise DrawcheckError(
            f"a draw has standard deviation {deviation:.3g}, so one interval would need more "
            f"than {DEFAULT_CAP:,} draws to reach {goal:g}"
        )
    return goal


def _direct(method: str, rng: np.random.Generator, size: int, loc: float, scale: float) -> Floats:
    return np.asarray(getattr(rng, method)(size) * scale + loc)


def _rvs(law: Any, rng: np.random.Generator, size: int) -> Floats:
    return np.asarray(law.rvs(size=size, random_state=rng))


def _sampled(law: object) -> tuple[Sampler, float, Callable[[], float]]:
    """The sampler, the mean and the `std` method of a SciPy law or a built-in method."""
    exact: Any = law.law if isinstance(law, Method) else law
    if not all(callable(getattr(exact, k, None)) for k in ("rvs", "mean", "std", "cdf")):
        raise DrawcheckError(
            f"the law must be a SciPy distribution, such as expon(); got {describe(law):.60}"
        )
    family = as_law(exact).family
    if not math.isfinite(mean := float(exact.mean())):
        raise DrawcheckError(f"{describe(law):.60} has no mean for an interval to cover")
    if isinstance(law, Method):
        return law, mean, exact.std
    if family and (method := _DIRECT.get(family.distribution.name)):
        return partial(_direct, method, **family.parameters), mean, exact.std
    return partial(_rvs, law), mean, exact.std


def _of_mean(
    sampler: Sampler, n: int, level: float, student: bool, rng: np.random.Generator
) -> Estimate:
    return estimation.mean_interval(sampler(rng, n), level, student)


def _fixed_size(law: object, n: int, level: float, student: bool) -> Procedure:
    level, (sampler, mean, _) = checked_level(level), _sampled(law)
    n = whole_number(n, "n", 2, _LARGEST_SAMPLE)
    return Procedure(partial(_of_mean, sampler, n, level, student), mean, level)


def z_interval(law: object, n: int, level: float = DEFAULT_LEVEL) -> Procedure:
    """The mean of n draws ± z·S/√n."""
    return _fixed_size(law, n, level, student=False)


def t_interval(law: object, n: int, level: float = DEFAULT_LEVEL) -> Procedure:
    """The mean of n draws ± t·S/√n, with Student's t."""
    return _fixed_size(law, n, level, student=True)


def stop_on_error(law: object, error: float, level: float = DEFAULT_LEVEL) -> Procedure:
    """The z interval at the first n ≥ 30 with S/√n ≤ error."""
    level, (sampler, mean, std) = checked_level(level), _sampled(law)
    error = _checked_goal(error, "the error", std())
    rule = partial(estimation.stop_on_error, sampler, error=error, level=level)
    return Procedure(rule, mean, level)


def stop_on_width(law: object, width: float, level: float = DEFAULT_LEVEL) -> Procedure:
    """The first z interval, from n = 30 on, that is no wider than width."""
    level, (sampler, mean, std) = checked_level(level), _sampled(law)
    width = _checked_goal(width, "the width", std(), level)
    rule = partial(estimation.stop_on_width, sampler, width=width, level=level)
    return Procedure(rule, mean, level)


def integral(
    name: str, n: int | None = None, width: float | None = None, level: float = DEFAULT_LEVEL
) -> Procedure:
    """The Monte Carlo integral 'log', 'exp' or 'bell', from n points or to a width."""
    level = checked_level(level)
    if not isinstance(name, str) or name not in INTEGRALS:
        raise DrawcheckError(
            f"the integral must be one of {', '.join(map(repr, INTEGRALS))}; got "
            f"{describe(name):.60}.{nearest(str(name), INTEGRALS)}"
        )
    if (n is None) == (width is None):
        raise DrawcheckError("give either n or width, and not both")
    known = INTEGRALS[name]
    if width is None:
        n = whole_number(n, "n", 2, DEFAULT_CAP)
    else:
        # A rough standard deviation will do: it only refuses a width that is out of reach.
        heights = (known.b - known.a) * known.g(np.linspace(known.a, known.b, 1001))
        width = _checked_goal(width, "the width", float(heights.std()), level)
    rule = partial(estimation.integrate, known.g, known.a, known.b, n=n, width=width, level=level)
    return Procedure(rule, known.value, level)


PROCEDURES: dict[str, Callable[..., Procedure]] = {
    make.__name__: make for make in (z_interval, t_interval, stop_on_error, stop_on_width, integral)
}
