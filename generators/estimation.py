"""Running moments, and Monte Carlo estimates of a mean or an integral with their intervals."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ._arguments import number_array, positive, real, whole
from ._jit import kernel
from ._types import Floats, Ints
from .sources import BLOCK, SourceLike, UniformSource, as_source, off_zero, uniforms

Sampler = Callable[[Any, int], ArrayLike]

# The textbook's least sample for the normal approximation. Neither rule stops before it.
LEAST_DRAWS = 30
# A rule that cannot reach its goal ends here, after seconds and not hours.
DEFAULT_CAP = 10**8
# The customary confidence level.
DEFAULT_LEVEL = 0.95
# The sizes at which a trace is recorded: twenty a decade, from 2 to 1e18.
_TRACED = np.unique(np.round(np.logspace(0.3, 18, 355)).astype(np.int64))


def _flat_draws(name: str, values: ArrayLike) -> Floats:
    array = number_array(name, values)
    if array.ndim > 1:
        raise ValueError(f"{name} must be a flat list of numbers; got shape {array.shape}")
    return np.ascontiguousarray(array, np.float64)


def _not_finite(name: str, values: Floats) -> ValueError:
    """The error for values whose sum of squares came out as NaN or infinity."""
    bad = values[~np.isfinite(values)]
    if bad.size:
        return ValueError(f"{name} must be finite; got {bad[0]}")
    return ValueError(f"{name} are too large: their variance overflows")


class RunningMoments:
    """The count, mean and variance of all that has been added or merged.

    Values are measured from the first one seen and squared about their own mean, so a large
    common offset costs no digits.
    """

    def __init__(self, values: ArrayLike = ()) -> None:
        self.n = 0
        self._origin = self._offset = self._squares = 0.0
        self.add(values)

    def add(self, values: ArrayLike) -> None:
        """Take in one number or an array of them."""
        x = _flat_draws("draws", values)
        if x.size == 0:
            return
        with np.errstate(all="ignore"):
            deviations = x - x[0]
            offset = float(deviations.sum()) / x.size
            deviations -= offset
            squares = float(np.square(deviations, out=deviations).sum())
        if not math.isfinite(squares):
            raise _not_finite("draws", x)
        self._combine(x.size, float(x[0]), offset, squares)

    def merge(self, other: "RunningMoments") -> None:
        """Take in everything that `other` has seen."""
        if other.n:
            self._combine(other.n, other._origin, other._offset, other._squares)

    def _combine(self, n: int, origin: float, offset: float, squares: float) -> None:
        """The pairwise update of Chan, Golub and LeVeque."""
        if self.n == 0:
            self.n, self._origin, self._offset, self._squares = n, origin, offset, squares
            return
        gap = (origin - self._origin) + (offset - self._offset)
        share = n / (self.n + n)
        self._offset += gap * share
        self._squares += squares + gap * gap * self.n * share
        self.n += n

    @property
    def mean(self) -> float:
        """NaN until there is a value."""
        return self._origin + self._offset if self.n else math.nan

    @property
    def variance(self) -> float:
        """S², with n − 1 as its divisor; NaN until there are two values."""
        return self._squares / (self.n - 1) if self.n > 1 else math.nan

    @property
    def standard_error(self) -> float:
        return math.sqrt(self.variance / self.n) if self.n else math.nan


@dataclass(frozen=True)
class Estimate:
    """A sample mean with its confidence interval."""

    value: float
    low: float
    high: float
    standard_error: float
    n: int
    # True when a stopping rule reached its cap without the precision that was asked for.
    capped: bool = False


class Trace(NamedTuple):
    """The estimate and its interval at log-spaced n, ending with the final n."""

    n: Ints
    value: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, kw_only=True)
class TracedEstimate(Estimate):
    """An estimate with the history of its convergence."""

    # The mean and standard error at each of _TRACED that was passed.
    _history: Floats = field(repr=False, compare=False)
    _z: float = field(repr=False, compare=False)

    @cached_property
    def trace(self) -> Trace:
        sizes = _TRACED[: np.searchsorted(_TRACED, self.n)]
        value, error = np.vstack([self._history[: sizes.size], [self.value, self.standard_error]]).T
        return Trace(
            np.append(sizes, self.n), value, value - self._z * error, value + self._z * error
        )


@lru_cache(maxsize=256)
def _quantile(level: float, freedom: int | None) -> float:
    tail = (1 - level) / 2
    special = scipy.special
    return -float(special.ndtri(tail) if freedom is None else special.stdtrit(freedom, tail))


def _critical(level: float, freedom: int | None = None) -> float:
    """The number of standard errors on each side: the normal's, or Student's."""
    if not 0 < real("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1, as 0.95 does; got {level}")
    return _quantile(level, freedom)


def mean_interval(
    draws: ArrayLike, level: float = DEFAULT_LEVEL, student: bool = False
) -> Estimate:
    """X̄ ± z·S/√n, or the same with Student's t on n − 1 degrees of freedom."""
    moments = RunningMoments(draws)
    if moments.n < 2:
        raise ValueError(f"an interval needs at least 2 draws; got {moments.n}")
    mean, error = moments.mean, moments.standard_error
    half = _critical(level, moments.n - 1 if student else None) * error
    return Estimate(mean, mean - half, mean + half, error, moments.n)


@kernel
def _welford(
    x: Floats, n: int, sums: Floats, factor: float, goal: float, sizes: Ints, history: Floats
) -> tuple[int, float, float, bool]:
    """Welford's recurrence, as far as the first n where factor·S/√n meets the goal."""
    if n == 0:
        sums[0] = x[0]
    origin, offset, squares = sums[0], sums[1], sums[2]
    mark = 0
    while sizes[mark] <= n:
        mark += 1
    error, met = 0.0, False
    for value in x:
        n += 1
        gap = value - origin - offset
        offset += gap * (1 / n)
        squares += gap * (value - origin - offset)
        error = math.sqrt(squares / (n - 1) / n)
        if n == sizes[mark]:
            history[mark, 0], history[mark, 1] = origin + offset, error
            mark += 1
        if n >= LEAST_DRAWS and factor * error <= goal:
            met = True
            break
    sums[1], sums[2] = offset, squares
    return n, origin + offset, error, met


def _run(
    sampler: Sampler, source: SourceLike, z: float, factor: float, goal: float | None, cap: int
) -> TracedEstimate:
    """Draw until factor·S/√n ≤ goal, or `cap` times if there is no goal."""
    source = as_source(source)
    sums, history = np.zeros(3), np.empty((_TRACED.size, 2))
    n, size = 0, BLOCK if goal is None else LEAST_DRAWS
    while True:
        size = min(size, cap - n)
        x = _flat_draws("the sampler's draws", sampler(source, size))
        if x.size != size:
            raise ValueError(f"the sampler was asked for {size} draws and returned {x.size}")
        n, mean, error, met = _welford(x, n, sums, factor, goal or -1.0, _TRACED, history)
        if not math.isfinite(error):
            raise _not_finite("the values to average", x)
        if met or n == cap:
            break
        if goal is not None:
            # Aim 10% and 16 draws past the n that S predicts, so that one more call usually does.
            # An early S may be far too large, so n grows at most 32-fold in one call.
            excess = factor * error / goal
            size = int(min(1.1 * n * (excess * excess - 1) + 16, 32 * n, BLOCK))
    capped = goal is not None and not met
    low, high = mean - z * error, mean + z * error
    return TracedEstimate(mean, low, high, error, n, capped, _history=history, _z=z)


def stop_on_error(
    sampler: Sampler,
    source: SourceLike,
    error: float,
    *,
    level: float = DEFAULT_LEVEL,
    cap: int = DEFAULT_CAP,
) -> TracedEstimate:
    """Estimate a mean from the first n ≥ 30 draws with S/√n ≤ error.

    `sampler(source, size)` is called in batches, and draws past that n are dropped.
    """
    goal = positive("error", error)
    return _run(sampler, source, _critical(level), 1.0, goal, whole("cap", cap, LEAST_DRAWS))


def stop_on_width(
    sampler: Sampler,
    source: SourceLike,
    width: float,
    *,
    level: float = DEFAULT_LEVEL,
    cap: int = DEFAULT_CAP,
) -> TracedEstimate:
    """As `stop_on_error`, for the first n ≥ 30 whose whole interval is no wider than `width`."""
    z, goal = _critical(level), positive("width", width)
    return _run(sampler, source, z, 2 * z, goal, whole("cap", cap, LEAST_DRAWS))


def integrate(
    g: Callable[[Floats], ArrayLike],
    a: float,
    b: float,
    source: SourceLike,
    *,
    n: int | None = None,
    width: float | None = None,
    level: float = DEFAULT_LEVEL,
    cap: int = DEFAULT_CAP,
) -> TracedEstimate:
    """The integral of g from a to b, from n points or to an interval of the given width.

    g takes an array of points and returns its value at each.
    """
    start = real("a", a)
    length = real("b − a", real("b", b) - start)
    if length <= 0:
        raise ValueError(f"a must be below b; got a = {a} and b = {b}")
    if (n is None) == (width is None):
        raise ValueError("give either n or width, and not both")

    def heights(source: UniformSource, size: int) -> Floats:
        values = _flat_draws(
            "the values of g", g(start + length * off_zero(uniforms(source, size)))
        )
        if values.size != size:
            raise ValueError(f"g must return one value a point; got {values.size} for {size}")
        return length * values

    if width is not None:
        return stop_on_width(heights, source, width, level=level, cap=cap)
    return _run(heights, source, _critical(level), 1.0, None, whole("n", n, 2))


@dataclass(frozen=True)
class KnownIntegral:
    """An integral whose value has a closed form."""

    g: Callable[[Floats], Floats]
    a: float
    b: float
    value: float
    formula: str


def _bell(x: Floats) -> Floats:
    return np.exp(-x * x / 2)


_BELL_AREA = math.sqrt(2 * math.pi) * math.erf(3 / math.sqrt(2))

INTEGRALS: dict[str, KnownIntegral] = {
    "log": KnownIntegral(np.log, 1.0, math.e, 1.0, "log x on (1, e)"),
    "exp": KnownIntegral(np.exp, -2.0, 2.0, 2 * math.sinh(2), "eˣ on (−2, 2)"),
    "bell": KnownIntegral(_bell, -3.0, 3.0, _BELL_AREA, "exp(−x²/2) on (−3, 3)"),
}
