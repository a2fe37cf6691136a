"""A law as the battery sees it: a CDF, a survival function and a support."""

import math
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..core.arrays import Curve, Draws, Floats, Mask
from ..core.errors import DrawcheckError
from ..core.usercode import blamed_on
from ..core.words import distinct

INT64_MIN, INT64_MAX = -(2**63), 2**63 - 1
# One minus a CDF cannot resolve a tail below a few units of rounding.
SUBTRACTION_ERROR = 2e-15
# No run has the draws to reach a place of this probability.
NEGLIGIBLE = 1e-20
# It would take 1e18 draws to see an error of this share of a tail.
INVISIBLE = 1e-9
# A draw still counts as one of a law's values if arithmetic has moved it by this many roundings.
_ROUNDINGS = 4
# Above this value of the CDF, one minus it has lost two digits, so the survival function is called.
_UPPER_TAIL = 0.99
# The most draws at which a guess about the law is tested.
_MOST_PROBES = 256


@contextmanager
def calling_law(name: str) -> Iterator[None]:
    """For calls of a law's own code. Its warnings are silenced, since its results are checked."""
    with (
        blamed_on(f"the law {name}"),
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
    ):
        yield


@dataclass(frozen=True)
class Family:
    """A SciPy distribution and its parameters by name, `loc` and `scale` included."""

    distribution: Any
    parameters: dict[str, Any]

    @property
    def shapes(self) -> list[float]:
        return [value for key, value in self.parameters.items() if key not in ("loc", "scale")]


@dataclass(frozen=True, kw_only=True)
class Law:
    """A continuous law, or one with atoms that does not declare itself discrete.

    Its functions take points of its *axis*: floats here, and 64-bit integers for a discrete law.
    """

    name: str
    cdf: Curve
    sf: Curve
    low: float
    high: float
    # Rough quartiles, to start the search for cell edges; they need not be right.
    quartiles: Callable[[], Iterable[float]] | None = None
    # How far the computed CDF and survival function can be off in a tail.
    cdf_error: float = 0.0
    sf_error: float = 0.0
    # The density, or the mass function on the law's axis: a second route to its probabilities.
    density: Curve | None = None
    # True where the law is known to have no structure finer than a cell: no atom if it is
    # continuous, and no skipped or favoured values if it is discrete.
    smooth: bool = False
    # Where the support had to be guessed, the law to use if the draws contradict the guess.
    fallback: "Law | None" = None
    # Equal for equal laws, so that their cells are cut once. None if the law might change.
    key: Hashable = None
    family: Family | None = None
    # What the user gave.
    origin: Any = None
    # If the draws show something that the law may have left out, a message on what to declare.
    incomplete: str = ""

    discrete = False

    def informed(self, draws: Draws, more: bool) -> "Law":
        """The law to judge by, given the first draws. `more` says that others follow."""
        if self.fallback is None or draws.dtype.kind != "f":
            return self
        with np.errstate(all="ignore"):
            nearest = np.clip(np.rint(draws) if self.discrete else draws, self.low, self.high)
            away = np.abs(draws - nearest)
            outside = np.flatnonzero(away > _ROUNDINGS * np.finfo(draws.dtype).eps * np.abs(draws))
        outside = outside[:: max(1, outside.size // _MOST_PROBES)]
        at, radius = draws[outside].astype(float), away[outside].astype(float) / 2
        possible = self.fallback.mass(at - radius, at + radius) > self.fallback.cdf_error
        return self.fallback if possible.any() else self

    @property
    def location(self) -> float:
        """The size of what a sampler adds to each draw, as far as the law tells."""
        return abs(float(self.family.parameters["loc"])) if self.family else 0.0

    def with_cdf(self, cdf: Curve) -> "Law":
        """With this CDF, and one minus it as the survival function."""
        return replace(self, cdf=cdf, sf=lambda x: 1 - cdf(x))

    def with_error(self, error: float) -> "Law":
        """With this much error allowed in both tails."""
        return replace(self, cdf_error=error, sf_error=error)

    def bare(self) -> "Law":
        """The axis alone, with none of the user's code, so that it always pickles."""
        bare = replace(self, cdf=abs, sf=abs, density=None, quartiles=None, fallback=None)
        return replace(bare, key=None, family=None, origin=None)

    def evaluate(self, points: Draws) -> tuple[Floats, Floats]:
        """P(X ≤ x) and P(X > x), each accurate in its own tail."""
        below = np.where(points >= self.high, 1.0, 0.0)
        inside = (points >= self.low) & (points < self.high)
        below[inside] = self.call(self.cdf, points[inside])
        above = 1 - below
        far = inside & (below > _UPPER_TAIL)
        above[far] = self.call(self.sf, points[far])
        below[far] = 1 - above[far]
        return below, above

    def mass(self, lower: Draws, upper: Draws) -> Floats:
        """The probability above each of `lower` and up to each of `upper`."""
        below, above = (side.reshape(2, -1) for side in self.evaluate(np.append(lower, upper)))
        return np.asarray(np.where(below[0] > 0.5, above[0] - above[1], below[1] - below[0]))

    def call(self, curve: Curve, points: Draws) -> Floats:
        """One of the law's functions at these points, as an array of their shape."""
        if not points.size:
            return np.empty(0)
        with calling_law(self.name):
            values = np.asarray(curve(points), float)
        if values.size != points.size:
            raise DrawcheckError(
                f"the law {self.name} gave {values.size} probabilities for {points.size} points"
            )
        return values.reshape(points.shape)

    def encode(self, draws: Draws) -> tuple[Draws, Mask | None]:
        """The draws on the law's own axis, and a mask of any that have no place on it."""
        # Widening a signalling NaN would warn.
        with np.errstate(invalid="ignore"):
            return np.ascontiguousarray(draws, np.float64), None

    def decode(self, points: Draws) -> Floats:
        """Points of the law's axis in the user's units."""
        return np.asarray(points, float)

    def show(self, point: float, scale: float) -> str:
        """A point in the user's units, with the digits that tell it from one `scale` away."""
        return distinct(float(point), scale)

    def spell(self, draw: int | float) -> str:
        """A draw as the user knows it."""
        return str(draw)

    def stretch(self, first: float, last: float) -> str | None:
        """Words for the points from `first` to `last` of the axis, if it is no number line."""
        return None


@dataclass(frozen=True, kw_only=True)
class LatticeLaw(Law):
    """A law on `offset` plus the integers. Its axis is those integers, as int64."""

    offset: int | float = 0
    # True when every integer from `low` to `high` is equally likely.
    flat: bool = False

    discrete = True

    def encode(self, draws: Draws) -> tuple[Draws, Mask | None]:
        if draws.dtype.kind == "f" or isinstance(self.offset, float):
            shifted = draws.astype(np.float64) - self.offset
            whole = np.rint(shifted)
            radius: Floats | float = 0
            if isinstance(self.offset, float):
                radius = _ROUNDINGS * np.spacing(np.abs(draws) + (abs(self.offset) + 1.0))
            with np.errstate(invalid="ignore"):
                fits = np.abs(shifted - whole) <= radius
            # Whole numbers past int64 belong to the outer cells of a law that goes on for ever.
            whole = np.clip(whole, -(2.0**63), np.nextafter(2.0**63, 0))
            return np.where(fits, whole, 0).astype(np.int64), None if fits.all() else ~fits
        least, most = INT64_MIN + self.offset, INT64_MAX + self.offset
        if self.offset == 0 and draws.dtype != np.uint64:
            return np.ascontiguousarray(draws, np.int64), None
        wide = draws.astype(np.uint64 if draws.dtype.kind == "u" else np.int64)
        codes = (wide.view(np.uint64) - np.uint64(self.offset % 2**64)).view(np.int64)
        lost = (wide < least) | (wide > most)
        return codes, lost if lost.any() else None

    def decode(self, points: Draws) -> Floats:
        return np.asarray(points + float(self.offset))

    def show(self, point: float, scale: float) -> str:
        value = int(point) + self.offset
        return str(value) if isinstance(value, int) else f"{value:.15g}"


@dataclass(frozen=True, kw_only=True)
class TableLaw(Law):
    """A law on listed values. Its axis is the position in the list."""

    values: Draws = field(repr=False)
    # How far arithmetic or printing may have moved each value.
    radius: Floats | None = field(default=None, repr=False)

    discrete = True

    def encode(self, draws: Draws) -> tuple[Draws, Mask | None]:
        if draws.dtype.kind == "f" or self.values.dtype.kind == "f":
            values = self.values.astype(float)
            codes = np.searchsorted(values[:-1] / 2 + values[1:] / 2, draws)
            eps = np.finfo(draws.dtype if draws.dtype.kind == "f" else float).eps
            radius = _ROUNDINGS * eps * np.abs(values) + (0 if self.radius is None else self.radius)
            listed = np.abs(draws - values[codes]) <= radius[codes]
        else:
            codes = np.searchsorted(self.values[:-1], draws)
            listed = self.values[codes] == draws
        return codes.astype(np.int64, copy=False), None if listed.all() else ~listed

    def decode(self, points: Draws) -> Floats:
        return np.asarray(self.values[np.asarray(points, np.int64)], float)

    def show(self, point: float, scale: float) -> str:
        value = self.values[int(point)].item()
        return str(value) if isinstance(value, int) else f"{value:.15g}"


def support_of(support: object, name: str, hint: str = "") -> tuple[float, float]:
    """The ends that a law's `support` method gives. Integers too long for a float stay exact."""
    if not callable(support):
        return -math.inf, math.inf
    low, high = support()
    if np.ndim(low) or np.ndim(high):
        raise DrawcheckError(f"{name} is an array of laws; check one law at a time")
    if not low <= high:
        raise DrawcheckError(f"impossible parameters in {name}{hint}")
    low, high = (np.asarray(end).item() for end in (low, high))
    return low if float(low) != low else float(low), high if float(high) != high else float(high)


def on_integers(low: float, high: float) -> tuple[int, int]:
    """The ends of a support on the axis of 64-bit integers."""
    return round(max(low, INT64_MIN)), round(min(high, INT64_MAX))


def running_sums(masses: Floats) -> tuple[Floats, Floats]:
    """The totals of `masses[:i]` and of `masses[i:]`, for every i from 0 to their number."""
    return np.append(0, np.cumsum(masses)), np.append(np.cumsum(masses[::-1])[::-1], 0)


def _lookup(sums: Floats) -> Callable[[Draws], Floats]:
    """One of `running_sums` as the CDF or the survival function of a law on 0, 1, 2, …"""
    return sums[1:].__getitem__


def table_law(name: str, values: Draws, masses: Floats, origin: object) -> TableLaw:
    """The law of a finite table. Values of probability 0 are outside its support."""
    order = np.argsort(values)
    order = order[masses[order] > 0]
    cdf, sf = map(_lookup, running_sums(masses[order] / math.fsum(masses)))
    values, last = values[order], order.size - 1
    return TableLaw(name=name, cdf=cdf, sf=sf, low=0, high=last, values=values, origin=origin)


def mass_law(name: str, masses: Floats) -> LatticeLaw:
    """The law with these weights on 0, 1, 2, …"""
    cdf, sf = (_lookup(np.minimum(sums, 1)) for sums in running_sums(masses / masses.sum()))
    return LatticeLaw(name=name, cdf=cdf, sf=sf, low=0, high=masses.size - 1)


def integer_range(name: str, low: int, stop: int) -> LatticeLaw:
    """Equally likely integers from `low` to `stop` − 1, exact where floats would not be."""
    size = stop - low
    if not 0 < size <= 2**64:
        raise DrawcheckError(f"{name} must have between 1 and 2**64 values; it has {size:,}")
    offset = 0 if low >= INT64_MIN and stop - 1 <= INT64_MAX else low - INT64_MIN
    first, last = low - offset, stop - 1 - offset
    return LatticeLaw(
        name=name,
        cdf=lambda k: ((k.view(np.uint64) - np.uint64(first % 2**64)) + 1.0) / float(size),
        sf=lambda k: (np.uint64(last % 2**64) - k.view(np.uint64)) / float(size),
        low=first,
        high=last,
        offset=offset,
        key=(low, stop),
        smooth=True,
        flat=True,
    )
