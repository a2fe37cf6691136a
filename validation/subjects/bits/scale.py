"""The evenly spaced values that floats were made from, seen through their rounding."""

import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Floats
from ..lcg.spectral import reduced

# Values count as evenly spaced only if their errors leave this much of each step empty.
_CLEAR = 0.4
# An unusual modulus is sought from this many differences.
_DIFFERENCES = 16


@dataclass(frozen=True)
class Scale:
    """Each value is (k + phase)/modulus, for a whole number k."""

    modulus: int
    phase: float


def binary_digits(sample: Floats) -> int:
    """The last binary place in which the values differ, up to the 53rd."""
    whole = np.ldexp(sample, 53).astype(np.uint64)
    varying = int(np.bitwise_or.reduce(whole ^ whole[:1]))
    return max(1, 54 - (varying & -varying).bit_length()) if varying else 53


def fitted(sample: Floats, modulus: int, error: float) -> Scale | None:
    """The scale with this modulus, if every value is within `error` of it."""
    if not 1 < modulus <= 2**53 or 2 * modulus * error > 1 - _CLEAR:
        return None
    # The product is exact for a power of two, and otherwise good to a part in 2**53.
    allowed = 2 * modulus * (error + (modulus.bit_count() > 1) * 2.0**-53)
    phases = sample * modulus % 1
    offsets = (phases - phases[0] + 0.5) % 1 - 0.5
    if np.ptp(offsets) > allowed:
        return None
    phase = phases[0] + (offsets.min() + offsets.max()) / 2
    # The usual phases, 0 and ½, are both kept away from where the range wraps.
    return Scale(modulus, float((phase + 0.25) % 1 - 0.25))


def _common_denominators(sample: Floats, error: float) -> list[int]:
    """Whole numbers that bring the first few differences near whole numbers, by LLL."""
    weight = math.ceil(error * 2**64)
    first, *others = (int(math.ldexp(u, 64)) for u in sample[: _DIFFERENCES + 1].tolist())
    basis = reduced([[weight, *(u - first for u in others)]], 2**64)
    # LLL need not put the shortest vector first, and `fitted` rejects the wrong candidates.
    return [abs(row[0]) // weight for row in basis[:3]]


def find_scale(sample: Floats, error: float) -> Scale | None:
    """The coarsest scale that explains the values, if one is coarse enough to show."""
    usual = [2**bits + more for bits in range(2, 53) for more in (-1, 0)]
    moduli = sorted({*usual, *_common_denominators(sample, error)})
    return next(filter(None, (fitted(sample, modulus, error) for modulus in moduli)), None)
