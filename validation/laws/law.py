"""A law as the battery sees it: a CDF, a survival function and a support."""

import math
import warnings
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.errors import DrawcheckError
from ..core.usercode import blamed_on
from ..core.words import distinct

Curve = Callable[[NDArray[Any]], Any]
INT64_MIN, INT64_MAX = -(2**63), 2**63 - 1
# One minus a CDF cannot resolve a tail below a few units of rounding.
SUBTRACTION_ERROR = 2e-15


@dataclass(frozen=True)
class Family:
    """A SciPy distribution and its parameters by name, `loc` and `scale` included."""

    distribution: Any
    parameters: dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Law:
    """A continuous law, or one with atoms that does not declare itself discrete."""

    name: str
    cdf: Curve
    sf: Curve
    low: float
    high: float
    # Rough quartiles, to start the search for cell edges; they need not be right.
    quartiles: Callable[[], Any] | None = None
    # How far the computed CDF and survival function can be off in a tail.
    cdf_error: float = 0.0
    sf_error: float = 0.0
    # The density, or the mass function on the law's axis: a second route to its probabilities.
    density: Curve | None = None
    # True where it is declared, and not guessed, that the law has no structure finer than a cell:
    # no atom if it is continuous, no stride or heap if it is discrete.
    smooth: bool = False
    # Where the law's values had to be guessed, the law that stands in if the draws show otherwise.
    otherwise: "Law | None" = None
    # Equal for equal laws, so that their cells are cut once. None if the law might change.
    key: Hashable = None
    family: Family | None = None
    # What the user gave.
    origin: Any = None
    # Where the draws show something that the law may have left unsaid: that, and what to declare.
    incomplete: str = ""

    discrete = False

    def informed(self, draws: NDArray[Any], more: bool) -> "Law":
        """The law, having looked where the first draws fall. `more` says that others follow."""
        if self.otherwise is None or draws.dtype.kind != "f":
            return self
        with np.errstate(all="ignore"):
            nearest = np.clip(np.rint(draws) if self.discrete else draws, self.low, self.high)
            away = np.abs(draws - nearest)
            odd = np.flatnonzero(away > 4 * np.finfo(draws.dtype).eps * np.abs(draws))
        odd = odd[:: max(1, odd.size // 256)]
        at, reach = draws[odd].astype(float), away[odd].astype(float) / 2
        possible = self.otherwise.mass(at - reach, at + reach) > self.otherwise.cdf_error
        return self.otherwise if possible.any() else self

    def bare(self) -> "Law":
        """The axis alone, with none of the user's code, so that it always pickles."""
        code = ("quartiles", "density", "otherwise", "key", "family", "origin")
        gone: dict[str, Any] = dict.fromkeys(code)
        return replace(self, cdf=abs, sf=abs, **gone)

    def evaluate(self, points: NDArray[Any]) -> tuple[Floats, Floats]:
        """P(X ≤ x) and P(X > x), each accurate in its own tail."""
        below = np.where(points >= self.high, 1.0, 0.0)
        inside = (points >= self.low) & (points < self.high)
        below[inside] = self.call(self.cdf, points[inside])
        above = 1 - below
        far = inside & (below > 0.99)
        above[far] = self.call(self.sf, points[far])
        below[far] = 1 - above[far]
        return below, above

    def mass(self, lower: NDArray[Any], upper: NDArray[Any]) -> Floats:
        """The probability above each of `lower` and up to each of `upper`."""
        below, above = (side.reshape(2, -1) for side in self.evaluate(np.append(lower, upper)))
        return np.asarray(np.where(below[0] > 0.5, above[0] - above[1], below[1] - below[0]))

    def call(self, curve: Curve, points: NDArray[Any]) -> Floats:
        if not points.size:
            return np.empty(0)
        with (
            blamed_on(f"the law {self.name}"),
            warnings.catch_warnings(),
            np.errstate(all="ignore"),
        ):
            warnings.simplefilter("ignore")
            values = np.asarray(curve(points), float)
        if values.size != points.size:
            raise DrawcheckError(
                f"the law {self.name} gave {values.size} probabilities for {points.size} points"
            )
        return np.asarray(values.reshape(points.shape))

    def encode(self, draws: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
        """The draws on the law's own axis, and a mask of any that have no place on it."""
        # Widening a signalling NaN would warn.
        with np.errstate(invalid="ignore"):
            return np.ascontiguousarray(draws, np.float64), None

    def decode(self, points: NDArray[Any]) -> Floats:
        """Points of the law's axis in the user's units."""
        return np.asarray(points, float)

    def show(self, point: Any, scale: float) -> str:
        """A point in the user's units, with the digits that tell it from one `scale` away."""
        return distinct(float(point), scale)

    def spell(self, draw: int | float) -> str:
        """A draw as the user knows it."""
        return str(draw)

    def stretch(self, first: Any, last: Any) -> str | None:
        """Words for the points from `first` to `last` of the axis, if it is no number line."""
        return None


@dataclass(frozen=True, kw_only=True)
class LatticeLaw(Law):
    """A law on `offset` plus the integers. Its axis is those integers, as int64."""

    offset: int | float = 0
    # True when every integer from `low` to `high` is equally likely.
    flat: bool = False

    discrete = True

    def encode(self, draws: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
        if draws.dtype.kind == "f" or isinstance(self.offset, float):
            shifted = draws.astype(np.float64) - self.offset
            whole = np.rint(shifted)
            slop = 0
            if isinstance(self.offset, float):
                slop = 4 * np.spacing(np.abs(draws) + (abs(self.offset) + 1.0))
            with np.errstate(invalid="ignore"):
                fits = np.abs(shifted - whole) <= slop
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

    def decode(self, points: NDArray[Any]) -> Floats:
        return np.asarray(points + float(self.offset))

    def show(self, point: Any, scale: float) -> str:
        value = int(point) + self.offset
        return str(value) if isinstance(value, int) else f"{value:.15g}"


@dataclass(frozen=True, kw_only=True)
class TableLaw(Law):
    """A law on listed values. Its axis is the position in the list."""

    values: NDArray[Any] = field(repr=False)
    # How far arithmetic or printing may have moved each value.
    radius: Floats | None = field(default=None, repr=False)

    discrete = True

    def encode(self, draws: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
        if draws.dtype.kind == "f" or self.values.dtype.kind == "f":
            values = self.values.astype(float)
            codes = np.searchsorted(values[:-1] / 2 + values[1:] / 2, draws)
            step = np.finfo(draws.dtype if draws.dtype.kind == "f" else float).eps
            room = 4 * step * np.abs(values) + (0 if self.radius is None else self.radius)
            listed = np.abs(draws - values[codes]) <= room[codes]
        else:
            codes = np.searchsorted(self.values[:-1], draws)
            listed = self.values[codes] == draws
        return codes.astype(np.int64, copy=False), None if listed.all() else ~listed

    def decode(self, points: NDArray[Any]) -> Floats:
        return np.asarray(self.values[np.asarray(points, np.int64)], float)

    def show(self, point: Any, scale: float) -> str:
        value = self.values[int(point)].item()
        return str(value) if isinstance(value, int) else f"{value:.15g}"


def support_of(support: Any, name: str, hint: str = "") -> tuple[float, float]:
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


def on_integers(low: float, high: float) -> dict[str, Any]:
    """The ends of a support on the axis of 64-bit integers."""
    return {"low": round(max(low, INT64_MIN)), "high": round(min(high, INT64_MAX))}


def table_law(name: str, values: NDArray[Any], masses: Floats, origin: Any) -> TableLaw:
    """The law of a finite table. Values of probability 0 are outside its support."""
    order = np.argsort(values)
    order = order[masses[order] > 0]
    shares = masses[order] / math.fsum(masses)
    below = np.cumsum(shares)
    above = np.append(np.cumsum(shares[::-1])[-2::-1], 0.0)
    return TableLaw(
        name=name,
        cdf=below.__getitem__,
        sf=above.__getitem__,
        low=0,
        high=order.size - 1,
        values=values[order],
        origin=origin,
    )


def integer_range(name: str, low: int, stop: int, **known: Any) -> LatticeLaw:
    """Equally likely integers from `low` to `stop` − 1, exact where floats would not be."""
    size = stop - low
    if not 0 < size <= 2**64:
        raise DrawcheckError(f"{name} must have between 1 and 2**64 values; it has {size:,}")
    offset = 0 if low >= INT64_MIN and stop - 1 <= INT64_MAX else low - INT64_MIN
    first, last = low - offset, stop - 1 - offset

    def cdf(points: NDArray[Any]) -> Any:
        return ((points.view(np.uint64) - np.uint64(first % 2**64)) + 1.0) / float(size)

    def sf(points: NDArray[Any]) -> Any:
        return (np.uint64(last % 2**64) - points.view(np.uint64)) / float(size)

    known |= {"key": (low, stop), "smooth": True, "flat": True}
    return LatticeLaw(name=name, cdf=cdf, sf=sf, low=first, high=last, offset=offset, **known)


def mass_law(name: str, masses: Floats) -> LatticeLaw:
    """The law with these weights on 0, 1, 2, … Its `origin` is their probabilities."""
    shares = masses / masses.sum()
    below = np.minimum(np.cumsum(shares), 1)
    above = np.minimum(np.append(np.cumsum(shares[:0:-1])[::-1], 0.0), 1)
    last = shares.size - 1
    return LatticeLaw(
        name=name, cdf=below.__getitem__, sf=above.__getitem__, low=0, high=last, origin=shares
    )
