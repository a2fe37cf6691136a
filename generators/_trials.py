"""The loop behind every method that needs a random number of trials."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ._types import Draws, Floats, Indices
from .meter import Meter
from .method import Method
from .sources import BLOCK, UniformSource, uniforms
from .theory import CountLaw, Theory

# The largest rejection constant accepted. The table of its trials has 70 times as many rows.
LARGEST_BOUND = 1e5
# A sound source of only 8 bits repeats one value this often with probability 2**-248.
_STUCK_RUN = 32
# f/(c·g) may pass 1 by this much through rounding alone.
_ROUNDING = 1e-9
# A sound source fails this many times c in a row with probability (1 − 1/c)^(200c) < e^−200.
_FAILURE_FACTOR = 200


class Round(NamedTuple):
    """The outcome of the trials on one batch of uniforms."""

    # One delivery for each trial that succeeded, and the positions of those among the trials.
    values: Draws
    hits: Indices
    tried: int
    # The uniforms consumed. The rest begin the next round.
    used: int


Scan = Callable[[Floats], Round]


class TrialMethod(Method):
    """A method that repeats a trial on consecutive uniforms until one succeeds.

    Each round reads no more uniforms than the missing deliveries are sure to need. So none is
    wasted, and the draws are those of the textbook loop run on one draw at a time.
    """

    # Uniforms a trial, and further uniforms after a success.
    _width = 2
    _extra = 0
    _shape: tuple[int, ...] = ()
    _dtype: DTypeLike = np.float64
    # The mean number of trials a delivery.
    _bound: float

    @abstractmethod
    def _scanner(self, meter: Meter | None) -> Scan:
        """The function that runs the rounds of one call."""

    def _failure_limit(self) -> float:
        """More failures in a row than this mean that the source is broken."""
        return _FAILURE_FACTOR * self._bound

    def _lookahead(self) -> int:
        """Trials read for each missing delivery; above 1, a call may drop its last uniforms."""
        return 1

    def _report(self, meter: Meter, trials: Indices) -> None:
        meter.add(trials=trials, uniforms=self._width * trials + self._extra)

    def _draw(self, source: UniformSource, size: int, meter: Meter | None) -> Draws:
        out = np.empty((size, *self._shape), self._dtype)
        scan, limit, ahead = self._scanner(meter), self._failure_limit(), self._lookahead()
        least = self._width + self._extra
        left = np.empty(0)
        done = failures = 0
        while done < size:
            wanted = min((size - done) * ahead, BLOCK) * least
            u = uniforms(source, wanted - left.size)
            if u.size >= _STUCK_RUN and u[0] == u[1] and (u[:_STUCK_RUN] == u[0]).all():
                raise ValueError(f"{self.name}: the uniform source is stuck at {u[0]:.17g}")
            if left.size:
                u = np.concatenate([left, u])
            values, hits, tried, used = scan(u)
            left, hits = u[used:], hits[: size - done]
            if hits.size:
                out[done : done + hits.size] = values[: hits.size]
                done += hits.size
                if meter is not None:
                    self._report(meter, np.diff(hits, prepend=-1 - failures))
            failures = tried - 1 - int(hits[-1]) if hits.size else failures + tried
            if failures > limit and done < size:
                raise ValueError(
                    f"{self.name}: no draw came from {failures} trials in a row, where "
                    f"{self._bound:.4g} should do; the uniform source is stuck or in a short cycle"
                )
        return out

    def _rejection_theory(self, best: float | None, at: float | None) -> Theory:
        """Trials are geometric with mean c, and the uniforms follow from them."""
        success = 1 / self._bound
        # (1 − 1/c)^k ≤ e^(−k/c), which is below 1e-30 from k = 70c.
        trials = np.arange(1, math.ceil(70 * self._bound) + 1 if success < 1 else 2)
        formula = f"{self._width}c" + (f" + {self._extra}" if self._extra else "")
        masses = success * (1 - success) ** (trials - 1)
        counts = CountLaw(self._width * trials + self._extra, masses, formula)
        return Theory(self._bound, best, at, uniforms=counts)


class EnvelopeMethod(TrialMethod):
    """Rejection: propose Y from one uniform, and accept if the next is at most f(Y)/(c·g(Y))."""

    cost = "c trials, of two uniforms each"
    # sup f/g and its place. Where the ratio has no maximum, the largest value found.
    _best_bound: float
    _best_bound_at: float

    @abstractmethod
    def _propose(self, u: Floats) -> tuple[Draws, Floats]:
        """The proposals for these uniforms, and f/(c·g) at each."""

    def _set_bound(self, c: float | None) -> None:
        self._bound = max(self._best_bound, 1.0) if c is None else c
        if self._bound < 1:
            raise ValueError(self._too_small(self._best_bound_at, self._best_bound / self._bound))
        if self._bound > LARGEST_BOUND:
            raise ValueError(
                f"{self.name} would need {self._bound:.3g} trials a draw, and serves at most "
                f"{LARGEST_BOUND:.0f}; choose a closer proposal, or use inversion or table_guide"
            )

    def _too_small(self, point: float, ratio: float) -> str:
        return (
            f"c = {self._bound:.10g} is too small: f > c·g at x = {point:.10g}, "
            f"where f/g = {ratio * self._bound:.10g}"
        )

    def _failure_limit(self) -> float:
        # With a c that is too small, acceptance falls below 1/c, but never below 1/sup(f/g).
        return _FAILURE_FACTOR * max(self._bound, min(self._best_bound, LARGEST_BOUND))

    def _lookahead(self) -> int:
        # Reading only what is sure to be needed takes about c·log(size) rounds. This holds them to
        # about 8·log(size), and drops no uniform while c < 16.
        return max(1, int(self._bound / 8))

    def _check_envelope(self, meter: Meter | None, points: Draws, ratios: Floats) -> None:
        """Report the largest f/(c·g) to the meter. Without one, a ratio above 1 is an error."""
        top = int(np.argmax(ratios))
        point, ratio = float(points[top]), float(ratios[top])
        if ratio <= 1 + _ROUNDING:
            ratio = min(ratio, 1.0)
        elif meter is None:
            raise ValueError(self._too_small(point, ratio))
        if meter is not None:
            # Where g is 0 the ratio is infinite, which a result cannot store.
            meter.envelope([point], [min(ratio, 1e300)])

    def _scanner(self, meter: Meter | None) -> Scan:
        point, ratio = self._best_bound_at, self._best_bound / self._bound
        if ratio > 1:
            # c is known to be too small at this point, which the draws might never visit.
            self._check_envelope(meter, np.array([point]), np.array([ratio]))

        def scan(u: Floats) -> Round:
            points, ratios = self._propose(u[::2].copy())
            self._check_envelope(meter, points, ratios)
            # U = 0 must not accept a point that the target never takes.
            hits = np.flatnonzero((u[1::2] <= ratios) & (ratios > 0))
            return Round(points[hits], hits, ratios.size, u.size)

        return scan

    def _theory(self) -> Theory:
        return self._rejection_theory(self._best_bound, self._best_bound_at)
