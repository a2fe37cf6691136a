"""Adaptive Romberg quadrature of a density, or summation of a mass function, on many intervals.

An interval is everything above `left` and up to `right`. Integer ends ask for a sum. It takes few
values of the function and is exact on 64-bit integers, but it does not search for modes.
"""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import Curve, Draws, Floats, Indices, Mask
from ..cells.axis import ordinal, subdivide_by_count, widths

# A tail may fall as slowly as x**-1e-4. Its mass beyond x is then this times x times the density.
SLOWEST_TAIL = 1e4
# Three halvings of an interval, as Romberg's rule on nine points needs.
_PARTS = 8
_NODES = np.arange(_PARTS + 1)


def _romberg(heights: Floats, finest: Floats | float) -> tuple[Floats, Floats]:
    """Trapezoid sums of 1, 2, 4 and 8 steps, extrapolated to a step of √`finest`; and the error.

    A step of 0 gives the integral, and a step of one integer gives the sum (Euler–Maclaurin). The
    error is Simpson's, which is far too large unless the curve has a corner.
    """
    ends = (heights[:, 0] + heights[:, -1]) / 2
    t1, t2, t4, t8 = (k * (heights[:, k:-1:k].sum(1) + ends) for k in (1, 2, 4, 8))
    # Newton's divided differences in the squared steps 1, 4, 16 and 64, whose gaps are the
    # divisors.
    a, b, c = (t2 - t1) / 3, (t4 - t2) / 12, (t8 - t4) / 48
    second = (finest - 1) * (finest - 4) * (b - a) / 15
    third = (finest - 1) * (finest - 4) * (finest - 16) * ((c - b) / 60 - (b - a) / 15) / 63
    return t1 + (finest - 1) * a + second + third, np.abs(second) + np.abs(third)


def rule(density: Curve, left: Draws, right: Draws) -> tuple[Floats, Floats]:
    """Each interval's mass from nine points, with its error. Both are NaN if the density is."""
    width = widths(left, right)
    if left.dtype.kind == "f":
        nodes = left[:, None] + width[:, None] * (_NODES / _PARTS)
        mass, error = _romberg(density(nodes.ravel()).reshape(nodes.shape), 0.0)
        return mass * (width / _PARTS), error * (width / _PARTS)
    step, spare = (part.astype(np.int64) for part in np.divmod(width, np.uint64(_PARTS)))
    wide, last = step > 0, _NODES[: _PARTS - 1] < spare[:, None]
    nodes = left[wide, None] + step[wide, None] * _NODES
    values = density(np.append(nodes, (right[:, None] - _NODES[: _PARTS - 1])[last]))
    heights, rest = values[: nodes.size].reshape(nodes.shape), np.zeros(last.shape)
    rest[last] = values[nodes.size :]
    mass, error = rest.sum(1), np.zeros(left.size)
    inner, off = _romberg(heights, step[wide].astype(float) ** -2)
    mass[wide] += inner * step[wide] + (heights[:, -1] - heights[:, 0]) / 2
    error[wide] = off * step[wide]
    return mass, error


@dataclass(frozen=True)
class Pieces:
    """The parts that the intervals were cut into, in no order."""

    # Which interval each is part of.
    owner: Indices
    left: Draws
    mass: Floats
    error: Floats
    # False where the error is above what was asked for, or the density is not finite.
    settled: Mask


def integrate(
    density: Curve, left: Draws, right: Draws, floor: Floats, share: float, most: int
) -> Pieces:
    """Split each interval until every piece's error is within `floor` plus `share` of its mass.

    No more than `most` further pieces are made.
    """
    owner, found = np.arange(left.size), []
    while True:
        with np.errstate(all="ignore"):
            mass, error = rule(density, left, right)
            settled = np.isfinite(mass) & (error <= floor[owner] + share * mass)
        values = widths(*(ordinal(x) if x.dtype.kind == "f" else x for x in (left, right)))
        # A density that is NaN all over a binade will not get better.
        hopeless = np.isnan(mass) & (values < 2**52)
        again = ~settled & ~hopeless & (values >= _PARTS)
        most -= _PARTS * int(again.sum())
        again &= most >= 0
        found.append([column[~again] for column in (owner, left, mass, error, settled)])
        if not again.any():
            return Pieces(*map(np.concatenate, zip(*found, strict=True)))
        owner, left, right = np.repeat(owner[again], _PARTS), left[again], right[again]
        inner = subdivide_by_count(left, right, _PARTS).reshape(left.size, _PARTS - 1)
        left, right = (
            np.column_stack([left, inner]).ravel(),
            np.column_stack([inner, right]).ravel(),
        )
