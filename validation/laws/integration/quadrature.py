"""The integral of a density, or the sum of a mass function, over many stretches at once.

A stretch is everything above `left` and up to `right`. Integer ends ask for a sum.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ..cells.axis import ordinal, spread
from ..law import Curve

_PARTS = 8
_NODES = np.arange(_PARTS + 1)


def widths(left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    """Exact for integers, however far apart."""
    if left.dtype.kind == "f":
        return np.asarray(right - left)
    return np.asarray(right.view(np.uint64) - left.view(np.uint64))


def _romberg(heights: Floats, finest: Any) -> tuple[Floats, Floats]:
    """Trapezoid sums of 1, 2, 4 and 8 steps, carried on to a step of √`finest`; and the error.

    A step of 0 gives the integral, and a step of one integer gives the sum (Euler–Maclaurin). The
    error is Simpson's, which is far too large unless the curve has a corner.
    """
    ends = (heights[:, 0] + heights[:, -1]) / 2
    t1, t2, t4, t8 = (k * (heights[:, k:-1:k].sum(1) + ends) for k in (1, 2, 4, 8))
    a, b, c = (t2 - t1) / 3, (t4 - t2) / 12, (t8 - t4) / 48
    second = (finest - 1) * (finest - 4) * (b - a) / 15
    third = (finest - 1) * (finest - 4) * (finest - 16) * ((c - b) / 60 - (b - a) / 15) / 63
    return t1 + (finest - 1) * a + second + third, np.abs(second) + np.abs(third)


def rule(density: Curve, left: NDArray[Any], right: NDArray[Any]) -> tuple[Floats, Floats]:
    """Each stretch's mass from nine points, with its error. Both are NaN if the density is."""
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
    inner, off = _romberg(heights, step[wide] ** -2.0)
    mass[wide] += inner * step[wide] + (heights[:, -1] - heights[:, 0]) / 2
    error[wide] = off * step[wide]
    return mass, error


@dataclass(frozen=True)
class Pieces:
    """The parts that the stretches were cut into, in no order."""

    # Which stretch each is part of.
    owner: NDArray[np.intp]
    left: NDArray[Any]
    mass: Floats
    error: Floats
    # False where the error is above what was asked for, or the density is not finite.
    settled: NDArray[np.bool_]


def _split(left: NDArray[Any], right: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Parts with equally many floats or integers in each, so that 1e-300 is soon reached."""
    floats = left.dtype.kind == "f"
    ends = (ordinal(left), ordinal(right)) if floats else (left, right)
    cuts = spread(*ends, np.full(left.size, _PARTS))
    inner = (ordinal(cuts).view(np.float64) if floats else cuts).reshape(left.size, _PARTS - 1)
    return np.column_stack([left, inner]).ravel(), np.column_stack([inner, right]).ravel()


def integrate(
    density: Curve, left: NDArray[Any], right: NDArray[Any], floor: Floats, share: float, most: int
) -> Pieces:
    """Split each stretch until every piece's error is within its `floor` plus `share` of its mass.

    No more than `most` further pieces are made.
    """
    owner, found = np.arange(left.size), []
    while True:
        with np.errstate(all="ignore"):
            mass, error = rule(density, left, right)
            settled = np.isfinite(mass) & (error <= floor[owner] + share * mass)
        ends = (ordinal(left), ordinal(right)) if left.dtype.kind == "f" else (left, right)
        # A density that is NaN all over a binade will not get better.
        hopeless = np.isnan(mass) & (widths(*ends) < 2**52)
        again = ~settled & ~hopeless & (widths(*ends) >= _PARTS)
        most -= _PARTS * int(again.sum())
        again &= most >= 0
        found.append([column[~again] for column in (owner, left, mass, error, settled)])
        if not again.any():
            return Pieces(*map(np.concatenate, zip(*found, strict=True)))
        owner, (left, right) = np.repeat(owner[again], _PARTS), _split(left[again], right[again])
