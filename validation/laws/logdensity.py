"""A user's density as a function from arrays of points to logarithms, however it is written."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ..core.arrays import Draws, Floats, Mask
from ..core.errors import DrawcheckError
from ..core.usercode import blamed_on
from ..core.watch import paced
from .density import Density
from .law import calling_law

METHODS = ("logpdf", "logpmf", "pdf", "pmf")
_OUT_OF_DOMAIN = (ArithmeticError, ValueError, LookupError, RuntimeError)
# Libraries take values that are a few float32 roundings apart for equal. This is further.
_BESIDE = 1e-5
# Results were computed in float32 if, of about so many, more than so many are distinct and all fit.
_SAMPLED, _FEWEST_SINGLES = 256, 32
# A function that is infinite at more distinct draws than this has overflowed.
_MOST_POLES = 16

_Function = Callable[..., Floats | float]
# A calling convention: it applies a function to an array that has one point a row.
_Convention = Callable[[_Function, Floats], Floats | float]


def _at_once(function: _Function, points: Floats) -> Floats | float:
    return function(points)


def _as_integers(function: _Function, points: Floats) -> Floats | float:
    return function(points.astype(np.int64))


def _by_coordinate(function: _Function, points: Floats) -> Floats | float:
    """For a function of one vector, written with x[0], x[1], …, that arrays can pass through."""
    return function(np.moveaxis(points, 0, -1))


def _one_by_one(whole: bool, function: _Function, points: Draws) -> Floats:
    def one(point: object) -> object:
        # Where NumPy's functions give NaN or infinity, those of `math` raise.
        try:
            return np.asarray(function(point)).reshape(())[()]
        except _OUT_OF_DOMAIN:
            return math.nan

    points = points.astype(np.int64) if whole else points
    return np.array([one(x) for x in paced(points.tolist() if points.ndim == 1 else points)])


@dataclass(frozen=True)
class Bijection:
    """A library's map from `size` free coordinates onto a support. Each takes one point a row."""

    size: int
    forward: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]
    # The logarithm of the Jacobian determinant of `forward`.
    log_jacobian: Callable[[Floats], Floats]


@dataclass(eq=False)
class LogDensity:
    """The logarithm of a density, up to a constant: −inf outside its support."""

    name: str
    function: _Function
    low: Any = -math.inf
    high: Any = math.inf
    shape: tuple[int, ...] = ()
    discrete: bool = False
    # False where the function gives the density itself.
    is_log: bool = True
    # What the law says of its support beyond the ends: "space", "simplex", "sphere", or "counts"
    # for whole numbers of a fixed sum. None if it says nothing.
    on: str | Bijection | None = None
    # Whether the total is 1, as a `log_prob`'s is, and the values at which it may have atoms.
    normalised: bool = False
    parameters: tuple[float, ...] = ()
    # The size of a number that the sampler adds to each draw, whose rounding the draw keeps.
    location: float = 0.0
    # The type that the function computes in, as far as its results show.
    arithmetic: str = "float64"
    _convention: _Convention | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        try:
            ends = [
                np.broadcast_to(np.asarray(e, float), self.shape) for e in (self.low, self.high)
            ]
        except (TypeError, ValueError):
            each = f", or two arrays of shape {self.shape}" if self.shape else ""
            raise DrawcheckError(f"the support of {self.name} must be two numbers{each}") from None
        low, high = (np.ceil(ends[0]), np.floor(ends[1])) if self.discrete else ends
        if not np.all(low <= high if self.discrete or self.shape else low < high):
            raise DrawcheckError(f"the support of {self.name} is empty")
        self.low, self.high = (low, high) if self.shape else (float(low), float(high))

    @staticmethod
    def of(thing: object, name: str) -> "LogDensity":
        """From a `Density`, or from any object with one of METHODS."""
        method = next(key for key in METHODS if callable(getattr(thing, key, None)))
        if not isinstance(thing, Density):
            with blamed_on(f"the law {name}"):
                given: Any = {key: getattr(thing, key, None) for key in ("support", "dimension")}
                given = {k: v() if callable(v) else v for k, v in given.items() if v is not None}
            thing = Density(getattr(thing, method), discrete=method.endswith("pmf"), **given)
        (low, high), is_log = thing.support, method.startswith("log")
        shape, discrete = thing.shape, thing.discrete
        return LogDensity(name, thing.logpdf, low, high, shape, discrete, is_log, thing.on)

    @property
    def ends(self) -> Floats:
        return np.array([self.low, self.high])

    @property
    def takes_arrays(self) -> bool:
        return not isinstance(self._convention, partial)

    def is_quick(self) -> bool:
        """Whether it takes one point a row, as far as a call before any draws can show."""
        point = np.clip(np.full(self.shape, 1 / self.shape[-1]), self.low, self.high)
        with calling_law(self.name):
            return self._find_convention(point[None]) in (_at_once, _as_integers)

    def __call__(self, points: Draws) -> Floats:
        inside = np.isfinite(points)
        if np.isfinite(self.ends).any():
            inside &= (points >= self.low) & (points <= self.high)
        logs, rows = np.full(len(points), -np.inf), inside.reshape(-1, math.prod(self.shape))
        kept = slice(None) if rows.all() else rows.all(axis=1)
        if len(points := np.array(points[kept], float)):
            with calling_law(self.name):
                logs[kept] = self._logs(points)
        return logs

    def jumps(self, points: Floats, j: int = 0) -> tuple[Mask, Floats]:
        """Whether it jumps just below and just above element j of each point, and its logs there.

        After a jump the function is level, which it is not beside a pole. So it has jumped if the
        first step changes it 100 times as much as the next nine do. At 0 there may be both, and
        then the first step must make half of the whole change.
        """
        unit = (np.arange(math.prod(self.shape)) == j).reshape(self.shape)
        step, own = unit * (np.abs(points) + (points == 0)) * _BESIDE, self(points)
        near, far = (np.array([self(points + k * step) for k in (-r, r)]) for r in (1, 10))
        at_zero = points.reshape(len(points), unit.size)[:, j] == 0
        with np.errstate(invalid="ignore"):
            slope = np.where(at_zero, np.abs(far - own) / 2, 100 * np.abs(far - near))
            smooth = np.abs(near - own) < slope + _BESIDE
        return ~(smooth & np.isfinite(far)) & np.isfinite(own), near

    def _logs(self, points: Floats) -> Floats:
        call = self._convention = self._convention or self._find_convention(points)
        try:
            given = np.asarray(call(self.function, points)).reshape(len(points))
        except _OUT_OF_DOMAIN:
            if not self.shape:
                raise
            # It may refuse the whole array for one point, as SciPy's Wishart does.
            given = _one_by_one(self.discrete, partial(call, self.function), points[:, None])
        if given.dtype.kind not in "biufO":
            raise DrawcheckError(f"the law {self.name} gave {given[0]}, which is no real number")
        values = given.astype(float)
        some = values[:: max(1, len(values) // _SAMPLED)]
        # Short binary fractions, here of up to 10 places, fit a float32 however they were computed.
        some = some[np.isfinite(some) & (some * 1024 % 1 != 0)]
        if given.dtype == np.float32 or (
            np.array_equal(some, some.astype(np.float32)) and np.unique(some).size > _FEWEST_SINGLES
        ):
            self.arithmetic = "float32"
        return values if self.is_log else np.log(values)

    def _find_convention(self, points: Floats) -> _Convention:
        """The fastest that works on a few of these points."""
        # Their number is no length of a draw, so only a result for each point has that size.
        count = next(count for count in range(7, 20) if count not in self.shape)
        trial = points[np.linspace(0, len(points) - 1, count).astype(int)]
        plain: _Convention = partial(_one_by_one, self.discrete)
        calls = [_at_once, *[_as_integers] * self.discrete, *[_by_coordinate] * bool(self.shape)]
        for call in calls:
            with suppress(Exception):
                values = np.asarray(call(self.function, trial.copy()), float).reshape(count)
                if call is not _by_coordinate or np.allclose(values, plain(self.function, trial)):
                    return call
        return plain

    def reraise_at(self, point: Draws) -> None:
        """Raise what the function raises at a point, where that was taken for NaN."""
        if not self.takes_arrays:
            point = np.asarray(point, np.int64 if self.discrete else float)
            with calling_law(self.name):
                float(self.function(point if self.shape else point.item()))

    def refuse_gaps(self, draws: Draws, logs: Floats) -> None:
        """Raise if the density has no value at a draw, since then either of them may be wrong."""
        # A draw may land on a pole, or on an end where the formula is 0 times infinity.
        lost = np.isnan(logs)
        if np.unique(draws[logs == np.inf], axis=0).shape[0] > _MOST_POLES:
            lost |= logs == np.inf
        if lost.any():
            at = draws[lost][0]
            self.reraise_at(at)
            raise DrawcheckError(
                f"the density of {self.name} is NaN, negative or infinite at the draw "
                f"{np.array2string(np.asarray(at), precision=6, threshold=8)}. If the law has no "
                "such values, give it a support; if the formula overflows, write it as a logpdf"
            )
