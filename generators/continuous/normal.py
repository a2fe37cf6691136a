"""The standard normal law by rejection, by Box and Muller's transform, and by the polar method."""

import math

import numpy as np
import scipy

from .._jit import kernel
from .._trials import Round, Scan, TrialMethod
from .._types import Floats, Indices
from ..meter import Meter
from ..method import FixedCost, Method
from ..sources import UniformSource, off_zero
from ..theory import Theory


@kernel
def _half_normals(u: Floats, logs: Floats) -> tuple[Floats, Indices, Indices, int]:
    """The signed draws, which trials gave them, where each trial began, and the uniforms used."""
    # Testing every position first leaves the walk with no branch to mispredict.
    last = u.size - 2
    passes = np.empty(last, np.uint8)
    for j in range(last):
        passes[j] = logs[j + 1] <= -0.5 * (logs[j] + 1) ** 2
    starts, hits = np.empty(u.size // 2, np.intp), np.empty(u.size // 2, np.intp)
    draws = np.empty(u.size // 2)
    # Unsigned indices spare Numba its test for negative ones.
    i = tried = done = np.uint64(0)
    while i < np.uint64(last):
        passed = np.uint64(passes[i])
        starts[tried], hits[done] = i, tried
        draws[done] = math.copysign(logs[i], 0.5 - u[i + np.uint64(2)])
        tried += np.uint64(1)
        done += passed
        i += np.uint64(2) + passed
    return draws[:done], hits[:done], starts[:tried], int(i)


class NormalRejection(TrialMethod):
    """Y = −log U₁ is accepted when U₂ ≤ exp(−(Y − 1)²/2), and is negated when U₃ > ½."""

    summary = "Standard normal, by rejection from Exp(1) and a random sign"
    cost = "c = √(2e/π) ≈ 1.315 trials, of two uniforms each, and one for the sign"
    _extra = 1
    _bound = math.sqrt(2 * math.e / math.pi)

    def _scanner(self, meter: Meter | None) -> Scan:
        def scan(u: Floats) -> Round:
            logs = np.log(off_zero(u))
            draws, hits, starts, used = _half_normals(u, logs)
            if meter is not None:
                proposed = -logs[starts]
                meter.envelope(proposed, np.exp(-0.5 * (proposed - 1) ** 2))
            return Round(draws, hits, starts.size, int(used))

        return scan

    def _law(self) -> object:
        return scipy.stats.norm()

    def _theory(self) -> Theory:
        return self._rejection_theory(self._bound, 1.0)


class BoxMullerPairs(FixedCost):
    """R·cos θ and R·sin θ, where R² = −2·log U₁ and θ = 2π·U₂."""

    _width = 2
    _shape = (2,)

    def _deliver(self, u: Floats, meter: Meter | None) -> Floats:
        # One tangent of θ/2 gives both the sine and the cosine.
        tangent = np.tan(np.pi * u[:, 1])
        square = tangent * tangent
        scale = np.sqrt(-2 * np.log(off_zero(u[:, 0].copy())))
        scale /= 1 + square
        np.multiply(scale, 1 - square, out=u[:, 0])
        np.multiply(scale, 2 * tangent, out=u[:, 1])
        return u


@kernel
def _in_disc(u: Floats) -> tuple[Floats, Floats, Indices]:
    """The points V = 2U − 1 that fall in the unit disc, their S = |V|², and their trials."""
    trials = u.size // 2
    points, squares, hits = np.empty((trials, 2)), np.empty(trials), np.empty(trials, np.intp)
    done = np.uint64(0)
    for i in range(trials):
        x, y = 2 * u[2 * i] - 1, 2 * u[2 * i + 1] - 1
        s = x * x + y * y
        # Written always and kept only on success, which spares a branch that is hard to predict.
        points[done, 0], points[done, 1], squares[done], hits[done] = x, y, s, i
        done += np.uint64((s < 1) & (s > 0))
    return points[:done], squares[:done], hits[:done]


class PolarPairs(TrialMethod):
    """Marsaglia's method: V·√(−2·log S / S), for V uniform in the unit disc and S = |V|²."""

    name = "polar"
    _shape = (2,)
    _bound = 4 / math.pi  # The area of the square over that of its disc.

    def _scanner(self, meter: Meter | None) -> Scan:
        return self._scan

    @staticmethod
    def _scan(u: Floats) -> Round:
        points, squares, hits = _in_disc(u)
        scale = np.sqrt(-2 * np.log(squares) / squares)
        points[:, 0] *= scale
        points[:, 1] *= scale
        return Round(points, hits, u.size // 2, u.size)

    def _theory(self) -> Theory:
        return self._rejection_theory(self._bound, None)


class _FromPairs(Method):
    """Both members of each pair in turn. An odd size drops the last, and keeps no spare."""

    _pairs: Method

    def _draw(self, source: UniformSource, size: int, meter: Meter | None) -> Floats:
        return self._pairs(source, (size + 1) // 2, meter).ravel()[:size]

    def _law(self) -> object:
        return scipy.stats.norm()

    def _theory(self) -> Theory:
        return self._pairs.theory


class BoxMuller(_FromPairs):
    summary = "Standard normal, in pairs, from a radius and an angle"
    cost = "two uniforms a pair"
    _pairs: Method = BoxMullerPairs()


class Polar(_FromPairs):
    summary = "Standard normal, in pairs, from a point in the unit disc"
    cost = "4/π ≈ 1.273 trials a pair, of two uniforms each"
    _pairs: Method = PolarPairs()
