"""The empirical Bernstein test of a mean. The null is independent draws with that mean.

For ξ ≥ −1 and 0 ≤ λ < 1, exp(λξ − λ²ξ²/(2 − 2λ)) ≤ 1 + λξ (Fan, Grama and Liu; Waudby-Smith and
Ramdas bet on it). Let ξ be a draw's excess over the mean, divided by the distance b from the mean
down to the lower bound. The product over n draws then has expectation 1 at most. By Markov's
inequality at the best λ, the average excess g passes √(2·L·(variance + g²)/n) + L·b/n with
probability exp(−L) at most. A mean that is too low is tested likewise, with the upper bound.
"""

from dataclasses import dataclass

import numpy as np

from ..core.arrays import Floats
from ..core.nulls import MISS_RATE

# The best λ depends on the draws, so it is one of 128 fixed ones, whose odds rise by factors of √2
# from 2**-56, and there are two sides. The nearest is off by r ≤ 2**(1/4), which lengthens the
# bound by (r + 1/r)/2 at most.
_TESTS, _GRID_LOSS = 2 * 128, 1.016
# Without a bound, a side is judged only if its farthest draw has at most this share of the
# deviations on that side. A tail that is too heavy for `_MOST_WIDENING` seldom meets that.
_MOST_SHARE = 1 / 32
# A multiple c of the farthest draw then stands in for the bound. If E draws were expected beyond
# the farthest, which has probability exp(−E), a tail of index a leaves the sum short by E/(a − 1)
# times that draw. The test forgives L·c times it, so E must pass L wherever c ≥ 1/(a − 1).
# This covers indices from 1.1, with a fifth to spare.
_MOST_WIDENING = 12.0
# For a < 2 the sum of squares is about E·a/(2 − a) times the largest, so a large ratio shows a
# lighter tail. With c = 1 + this / ratio, c ≥ 1/(a − 1) holds up to E = 25 for a from 1.1.
_LIGHT = 300.0


@dataclass(frozen=True)
class Mean:
    """What n draws show of the mean of each element. Pairs of rows are for below and above."""

    n: int
    value: Floats
    variance: Floats
    # The mean deviation on either side, which is half of the mean absolute deviation.
    deviation: Floats
    # How far from `value` the farthest draws lie, and the claimed bounds, which may be infinite.
    farthest: Floats
    bounds: Floats

    def room(self, stretch: Floats | float = 1.0) -> Floats:
        """The distance to each bound or its stand-in, were the farthest draws so much farther."""
        far = stretch * self.farthest
        widening = np.minimum(1 + _LIGHT * far**2 / (self.n * self.variance), _MOST_WIDENING)
        judged = (self.farthest > 0) & (self.farthest <= _MOST_SHARE * self.n * self.deviation)
        stand_in = np.where(judged, widening * far, np.inf)
        return np.where(np.isfinite(self.bounds), np.maximum(self.bounds, self.farthest), stand_in)

    def p_values(self, low: Floats, high: Floats) -> Floats:
        """For the null that each mean lies from `low` to `high`."""
        gaps = np.maximum([self.value - high, low - self.value], 0) / _GRID_LOSS
        spread = np.sqrt(2 * (self.variance + (_GRID_LOSS * gaps) ** 2))
        b = np.maximum(self.room() - _GRID_LOSS * gaps, 0)
        # The root of a quadratic in √(L/n).
        root = 2 * gaps / (spread + np.sqrt(spread**2 + 4 * b * gaps))
        return np.asarray(_TESTS * np.exp(-self.n * np.nan_to_num(root).max(axis=0) ** 2))

    def margins(self, level: float, room: Floats | None = None, more: Floats | float = 0) -> Floats:
        """How far below and above `value` a mean fails at this level, with `more` variance."""
        room = self.room() if room is None else room
        rate = np.log(_TESTS / level) / self.n
        a, b = _GRID_LOSS * np.array([np.sqrt(2 * rate), rate]) / (1 + _GRID_LOSS * rate)
        # The root of g = a·√(variance + g²) + b·room.
        root = np.sqrt((b * room) ** 2 + (1 - a * a) * (self.variance + more))
        return np.where((a < 1) & np.isfinite(root), (b * room + a * root) / (1 - a * a), np.inf)

    def detectable(self, level: float) -> Floats:
        """The bias, upward and downward, that fails at this level with 99% probability.

        It is the margin at this level plus that at 1%. One run in 100 draws as far out as 100·n
        draws do, which is extrapolated as for a power law. Within bounds, a bias δ may come from
        mass at a distance r, which adds δ·r of variance.
        """
        stretch = np.fmax(self.farthest / self.variance**0.5, 1) ** (
            -np.log(MISS_RATE) / np.log(self.n)
        )
        room, bias = self.room(stretch), np.zeros_like(self.bounds)
        distance = np.where(np.isfinite(self.bounds), self.bounds, 0).max(axis=0)
        # Each round at least halves the error in the logarithm of the fixed point.
        for _ in range(12):
            bias = np.add(
                *(self.margins(each, room, bias * distance) for each in (level, MISS_RATE))
            )
        return bias
