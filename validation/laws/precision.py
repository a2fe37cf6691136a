"""How finely draws are written down. A draw stands for all the values that round to it."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ..core.arrays import Draws, Floats

# The random bits that a draw of each type must carry. A float32 made by filling the mantissa has
# 23, and one is left for what a transformation loses.
_DEFAULT_BITS = {"float64": 30, "float32": 22, "float16": 9}
# NumPy has no such type, so these draws travel as float32 with a mark.
BFLOAT16 = np.dtype(np.float32, metadata={"bfloat16": True})
# A double holds this many decimal digits. Unrounded ones need more, so fewer prove a rounding.
DOUBLE_DIGITS = 15
# Rounding is read off about this many typical values, and this many of the largest and smallest.
_TYPICAL, _EXTREME = 2048, 64
# This many distinct short values are not short by chance.
_FEWEST_SHORT = 8
# A rounding of float32 values is believed if chance explains it less than once in 2**48. With more
# than _MANY_SINGLES distinct values, that takes less than one bit from each.
_EVIDENCE_BITS, _MANY_SINGLES = 48.0, 64


@dataclass(frozen=True)
class Precision:
    """A floating-point type, and the decimals or significant digits that it was rounded to."""

    dtype: str = "float64"
    decimals: int | None = None
    digits: int | None = None
    # False for an integer type, which counts as float64 under a continuous law.
    holds_floats: bool = True
    # NumPy has no such type, so its values come in float32, whose range it shares.
    bfloat16: bool = False
    # For a value that was added up from terms of this size, whose errors it keeps if they cancel.
    magnitude: float = 0.0
    # How many times the error of a single operation a value may have gathered.
    operations: int = 1

    @property
    def default_bits(self) -> int:
        return _DEFAULT_BITS["float16" if self.bfloat16 else self.dtype]

    @property
    def rounded(self) -> bool:
        return self.decimals is not None or self.digits is not None

    def __str__(self) -> str:
        if self.decimals is not None and self.decimals < 0:
            return f"the nearest {10.0**-self.decimals:g}"
        if self.decimals is not None:
            return f"{self.decimals} decimal{'' if self.decimals == 1 else 's'}"
        if self.digits is not None:
            return f"{self.digits} significant digits"
        return "bfloat16" if self.bfloat16 else self.dtype

    @property
    def eps(self) -> float:
        """The gap between 1 and the next float. A bfloat16 has 7 bits after the binary point."""
        return 2.0**-7 if self.bfloat16 else float(np.finfo(self.dtype).eps)

    def ulp(self, x: Floats, smallest_scale: float = 1.0) -> Floats:
        """The gap between neighbouring floats. Subnormals may be flushed, except in float16."""
        info = np.finfo(self.dtype)
        with np.errstate(divide="ignore"):
            gap = np.exp2(np.floor(np.log2(np.maximum(np.abs(x), self.magnitude)))) * self.eps
        least = info.smallest_subnormal if self.dtype == "float16" else info.tiny
        return np.asarray(self.operations * np.maximum(gap, float(least) * max(1, smallest_scale)))

    def step(self, x: Floats) -> Floats:
        """The gap between neighbouring decimal values, or 0 if there was no decimal rounding."""
        if self.decimals is not None:
            return np.full(np.shape(x), 10.0**-self.decimals)
        if self.digits is None:
            return np.zeros(np.shape(x))
        with np.errstate(divide="ignore"):
            return np.asarray(10.0 ** (np.floor(np.log10(np.abs(x))) + 1 - self.digits))

    def snap(self, x: Draws) -> Draws:
        """The nearest points at which rounding passes from one decimal value to the next."""
        if not self.rounded:
            return x
        step = self.step(x)
        with np.errstate(all="ignore"):
            boundary = (np.floor(x / step) + 0.5) * step
        return np.where((step > 0) & np.isfinite(boundary), boundary, x)

    def column(self, j: int) -> "Precision":
        """That of the j-th number of a draw."""
        return self


def widened_singles(values: Floats) -> bool:
    """Whether these doubles were converted from float32, as 0.10000000149 was.

    A value such as 0.5 fits a float32 too, but is no evidence. To save time, 8 values are tried
    before the whole array, and only 64 are converted to decimal.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        if not np.array_equal(values[:8].astype(np.float32), values[:8], equal_nan=True):
            return False
        singles = values[values % 1 > 0][:64].astype(np.float32)
        exact = np.array_equal(values.astype(np.float32), values, equal_nan=True)
    return exact and any(float(str(single)) != float(single) for single in singles)


def dtype_precision(draws: Draws) -> Precision:
    name = draws.dtype.name if draws.dtype.name in _DEFAULT_BITS else "float64"
    short = "bfloat16" in (draws.dtype.metadata or ())
    return Precision(name, holds_floats=draws.dtype.kind == "f", bfloat16=short)


def _sample_of(draws: Draws) -> Draws:
    """Some typical draws, with the largest and the smallest, where forms of rounding differ."""
    values = draws if draws.dtype.kind == "f" else draws.astype(float)

    def sizes(part: Draws) -> Draws:
        found = np.abs(part)
        return np.asarray(found[np.isfinite(found) & (found >= np.finfo(found.dtype).tiny)])

    # An odd step does not keep to one column of a table whose width is even.
    typical = sizes(values[:: values.size // _TYPICAL | 1])
    if typical.size < _TYPICAL // 2:
        values = sizes(values)
        typical = values[:: max(1, values.size // _TYPICAL)]
    if values.size <= _TYPICAL or not typical.size:
        return typical
    least, most, outer = typical.min(), typical.max(), []
    # A block at a time stays in the cache.
    for start in range(0, values.size, 2**16):
        part = np.abs(values[start : start + 2**16])
        outer.append(part[(part > most) | (part < least)])
    extreme = np.unique(sizes(np.concatenate(outer)))
    return np.concatenate([typical, extreme[:_EXTREME], extreme[_EXTREME:][-_EXTREME:]])


def _written(sample: Draws) -> list[Decimal]:
    """The shortest decimal of each value, ignoring a last-bit error as of `rint(100·x)·0.01`."""
    if sample.dtype == np.float64:
        tidy = [Decimal(f"{value:.14e}").normalize() for value in sample]
        # An unrounded double ends its 15 digits with five zeros only once in 1e5.
        if max(len(number.as_tuple().digits) for number in tidy) <= 10:
            return tidy
    return [Decimal(np.format_float_scientific(value)).normalize() for value in sample]


def _are_unrounded(smallest: Floats) -> bool:
    """Whether the smallest values alone show unrounded doubles, which spares reading the rest."""
    written = [Decimal(repr(value)) for value in smallest.tolist()]
    decimals = max(-int(number.as_tuple().exponent) for number in written)
    if smallest.size < _FEWEST_SHORT:
        return False
    if written[_FEWEST_SHORT - 1].adjusted() + 1 + decimals < DOUBLE_DIGITS:
        return False
    with np.errstate(over="ignore"):
        # Leave out float32 values that were printed to 15 digits, and so moved by under 1e-14. Of
        # the rest, one must show over 10 digits when printed to 15, and need more than 15.
        doubles = smallest[np.abs(smallest.astype(np.float32) / smallest - 1) > 1e-14]
    return any(float(f"{x:.9e}") != float(f"{x:.14e}") != x for x in doubles.tolist())


def _rounded_singles(values: Draws) -> Precision:
    """The coarsest rounding that explains float32 values, if chance could not.

    Their shortest decimals say little: 1000.123 is about as long as an unrounded float32.
    """
    x, gaps = values.astype(float), np.spacing(values).astype(float)
    finest = -math.floor(math.log10(gaps[0]))
    # A float32 is under 2**24 gaps from 0, so nine decades reach a step above the least value. It
    # holds about 7 digits, so a rounding to more leaves next to no trace.
    forms = [Precision("float32", decimals=k) for k in range(finest - 9, finest)]
    forms += [Precision("float32", digits=k) for k in range(1, 8)]
    best, most = Precision("float32"), _EVIDENCE_BITS
    for form in forms:
        step = form.step(x)
        off = np.abs(x - np.rint(x / step) * step) / gaps
        # Dividing by 1,000 gives the nearest float, and multiplying by 0.001 is a little off.
        for ulps in (0.501, 1.5):
            bits = float(np.log2(np.maximum(step / (2 * ulps * gaps), 1)).sum())
            if off.max() <= ulps and bits > most:
                best, most = form, bits
    return best


def infer_precision(draws: Draws, typed: bool) -> Precision:
    """Read the rounding off the values, so that it does not matter how they were stored."""
    declared, sample = dtype_precision(draws), _sample_of(draws)
    if not sample.size or declared.bfloat16:
        return declared
    if sample.dtype == np.float64 and _are_unrounded(np.unique(sample)[: 2 * _FEWEST_SHORT]):
        return declared if typed else Precision()
    if sample.dtype == np.float32 and (values := np.unique(sample)).size > _MANY_SINGLES:
        return _rounded_singles(values)
    written = _written(sample)
    lengths = [len(number.as_tuple().digits) for number in written]
    exponents = np.array([number.adjusted() for number in written])
    digits, decimals = max(lengths), int(np.max(lengths - exponents)) - 1
    dtype = declared.dtype
    enough = DOUBLE_DIGITS if dtype == "float64" else np.finfo(dtype).precision
    # Printing hides the sampler's type, so single precision is allowed if it explains the digits.
    with np.errstate(over="ignore"):
        singles = sample.astype(np.float32).tolist()
    hidden = dtype == "float64" and not (typed and digits > enough)
    if hidden and all(
        Decimal(f"{single:.{length - 1}e}") == number
        for single, length, number in zip(singles, lengths, written, strict=True)
    ):
        dtype = "float32"
    if digits > enough:
        # Fixed decimals can give large values all their digits, and still cut small ones short.
        short = np.unique(sample[exponents + 1 + decimals < enough])
        if short.size >= _FEWEST_SHORT:
            return Precision(dtype, decimals=decimals)
        return declared if typed else Precision(dtype)
    # Both forms fit the data. The one that leaves fewer spare digits is the one that was used.
    # Tenths from 0 to 1 have one digit each, but significant digits seldom give a 0.
    tenths = digits == 1 and np.abs(sample).max() <= 10.0 ** (1 - decimals) and not draws.all()
    # Only significant digits let the longest values occur at several magnitudes.
    varies = np.ptp(exponents[np.array(lengths) == digits]) > 0
    if np.mean(exponents + 1 - digits) > -decimals and varies and not tenths:
        return Precision(dtype, digits=digits)
    return Precision(dtype, decimals=decimals)
