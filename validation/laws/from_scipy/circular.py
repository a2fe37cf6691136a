"""Laws of an angle. SciPy shifts and scales its draws, and then wraps them into one turn."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import DrawcheckError
from ..law import SUBTRACTION_ERROR, Law

TURN = 2 * math.pi
# Where the turn starts, for each law whose draws SciPy wraps.
STARTS = {"vonmises": -math.pi, "wrapcauchy": 0.0}
_MOST_TURNS = 64


def wrapped(line: Law, start: float) -> Law:
    """The law of a draw of `line` once it is wrapped into the turn from `start` on."""
    if line.high - line.low > _MOST_TURNS * TURN:
        raise DrawcheckError(
            f"{line.name} is an angle, and its scale takes it over {_MOST_TURNS} times round the "
            "circle. Give the scale as 1, and the draws in radians"
        )
    first = math.floor((line.low - start) / TURN + 1e-12)
    last = math.ceil((line.high - start) / TURN - 1e-12) - 1
    if first == last == 0:
        return line
    shifts = TURN * np.arange(first, max(first, last) + 1)
    before = line.evaluate(start + shifts)[0].sum()

    def cdf(x: Floats) -> Floats:
        return np.asarray(sum(line.evaluate(x + shift)[0] for shift in shifts) - before)

    def density(x: Floats) -> Floats:
        turns = x + shifts[:, None]
        heights = line.call(line.density or abs, turns.ravel()).reshape(turns.shape)
        return np.asarray((heights * ((turns > line.low) & (turns <= line.high))).sum(0))

    error = 2 * max(line.cdf_error, line.sf_error, SUBTRACTION_ERROR * shifts.size)
    return replace(
        line,
        cdf=cdf,
        sf=lambda x: 1 - cdf(x),
        density=density,
        low=line.low - shifts[0] if shifts.size == 1 else start,
        high=line.high - shifts[0] if shifts.size == 1 else start + TURN,
        quartiles=None,
        cdf_error=error,
        sf_error=error,
    )
