"""Laws of an angle. SciPy shifts and scales its draws, and then wraps them into one turn."""

import math
from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import DrawcheckError
from ..law import SUBTRACTION_ERROR, Law

# Each turn costs one more call of the CDF.
_MOST_TURNS = 64
# An end of the support that is this near to the end of a turn is on it, but for rounding.
_ROUNDING = 1e-12


def wrapped(line: Law, start: float, or_unwrapped: bool) -> Law:
    """The law of a draw of `line` once it is wrapped into the turn from `start` on."""
    if line.high - line.low > _MOST_TURNS * math.tau:
        raise DrawcheckError(
            f"{line.name} is an angle, and its scale takes it over {_MOST_TURNS} times round the "
            "circle. Give the scale as 1, and the draws in radians"
        )
    first = math.floor((line.low - start) / math.tau + _ROUNDING)
    last = math.ceil((line.high - start) / math.tau - _ROUNDING) - 1
    if first == last == 0:
        return line
    shifts = math.tau * np.arange(first, max(first, last) + 1)
    before = line.evaluate(start + shifts)[0].sum()

    def cdf(x: Floats) -> Floats:
        return np.asarray(sum(line.evaluate(x + shift)[0] for shift in shifts) - before)

    def density(x: Floats) -> Floats:
        turns = x + shifts[:, None]
        heights = line.call(line.density or abs, turns.ravel()).reshape(turns.shape)
        return np.asarray((heights * ((turns > line.low) & (turns <= line.high))).sum(0))

    error = 2 * max(line.cdf_error, line.sf_error, SUBTRACTION_ERROR * shifts.size)
    low, high = start, start + math.tau
    if shifts.size == 1:
        low, high = line.low - shifts[0], line.high - shifts[0]
    circle = line.with_cdf(cdf).with_error(error)
    # SciPy's CDF is that of the unwrapped draws, so a user may as well mean those.
    fallback = replace(line, key=None) if or_unwrapped else None
    return replace(circle, density=density, low=low, high=high, quartiles=None, fallback=fallback)


def von_mises(law: Law, kappa: float, loc: float, scale: float) -> Law:
    """SciPy's CDF runs on round the circle, without end."""
    line = replace(law, low=loc - math.pi * scale, high=loc + math.pi * scale)
    return wrapped(line, -math.pi, or_unwrapped=scale != 1)
