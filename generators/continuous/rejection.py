"""Rejection for densities."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from .._arguments import describe, number_array, positive
from .._trials import EnvelopeMethod
from .._types import Floats
from ..laws import is_plain_function, law_of
from ..sources import STEP, off_zero
from ..theory import Theory
from .inversion import as_transform

# The probabilities at which f/g is first evaluated: even in the bulk, geometric in the tails.
_TAIL = np.geomspace(STEP, 1e-3, 200)
_GRID = np.concatenate([_TAIL, np.linspace(1e-3, 1 - 1e-3, 4001)[1:-1], 1 - _TAIL[::-1]])
# f/g is taken to have no maximum if it grows by over 0.1% beyond these, in the last five decades.
_INNER, _GROWTH = np.minimum(_GRID, 1 - _GRID) > 1e-11, 1.001
# The search refines this many local maxima, in case the grid has ranked them wrongly.
_CANDIDATES = 8
# A round keeps 2 of its 64 steps, so nine narrow a bracket 3e13-fold: to about a float's spacing.
_STEPS, _ROUNDS = 64, 9
# The grid integrates a density only roughly, so this catches a missing constant and no less.
_AREA_ERROR = 0.02


def _log_density(density: Any, x: Floats) -> Floats:
    if hasattr(density, "logpdf"):
        return np.asarray(density.logpdf(x))
    values = number_array("the density", getattr(density, "pdf", density)(x))
    if values.shape != x.shape or not (values >= 0).all():
        raise ValueError(f"{describe(density):.60} must give one density, 0 or more, at each point")
    return np.log(values.astype(np.float64))


def _maximise(function: Callable[[Floats], Floats], x: Floats) -> tuple[float, float]:
    """The maximum and its place, by closing in on the best local maxima over sorted points.

    Unlike Brent's method this needs no smoothness: f/g often peaks at a jump or at an end.
    """
    y = function(x)
    padded = np.pad(y, 1, constant_values=-np.inf)
    peaks = np.flatnonzero((y >= padded[:-2]) & (y >= padded[2:]))
    peaks = peaks[np.argsort(-y[peaks], kind="stable")[:_CANDIDATES]]
    best = float(y[peaks[0]]), float(x[peaks[0]])
    low, high = x[np.maximum(peaks - 1, 0)], x[np.minimum(peaks + 1, x.size - 1)]
    rows = np.arange(peaks.size)
    for _ in range(_ROUNDS):
        grid = np.linspace(low, high, _STEPS + 1, axis=1)
        heights = function(grid.ravel()).reshape(grid.shape)
        if heights.max() > best[0]:
            best = float(heights.max()), float(grid.flat[heights.argmax()])
        top = heights.argmax(axis=1)
        low, high = grid[rows, np.maximum(top - 1, 0)], grid[rows, np.minimum(top + 1, _STEPS)]
    return best


class Rejection(EnvelopeMethod):
    """`target` is a law or a density that integrates to 1; `proposal` is a law or a method.

    Without `c`, the constant is sup f/g, found by search.
    """

    summary = "Any density f, by rejection from a proposal g with f ≤ c·g"

    def __init__(self, target: object, proposal: object, c: float | None = None) -> None:
        self.target, self.proposal = target, proposal
        self.c = None if c is None else positive("c", c)
        bare = is_plain_function(target)
        self.law = None if bare else law_of("target", target, "pdf", continuous=True)
        self._f = target if bare else self.law
        self._g = law_of("proposal", proposal, "pdf", continuous=True)
        self._proposer = as_transform(proposal)
        self._search()
        if c is None and not self._attained:
            raise ValueError(
                f"f/g is {self._best_bound:.4g} at x = {self._best_bound_at:.6g} and still "
                "growing, so no c can be found; choose a proposal with heavier tails, or give c"
            )
        self._set_bound(self.c)

    def _ratio(self, x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            ratio = np.exp(_log_density(self._f, x) - _log_density(self._g, x))
        # 0/0 and ∞/∞ stand at single points or where nothing is proposed.
        return np.where(np.isnan(ratio), 0.0, ratio)

    def _search(self) -> None:
        """Find sup f/g over the quantiles of both laws, and whether it is attained."""
        low, high = self._g.support()
        points = [self._proposer._transform(_GRID)]
        if self.law is None:
            area = float(np.trapezoid(self._ratio(points[0]), _GRID))
            if abs(area - 1) > _AREA_ERROR:
                raise ValueError(
                    f"the target density integrates to about {area:.3g} where the proposal "
                    "reaches; it must integrate to 1"
                )
        elif self.law.cdf(low) + self.law.sf(high) > STEP:
            raise ValueError(f"the proposal covers only ({low:g}, {high:g}), and the target more")
        elif hasattr(self.law, "ppf"):
            points.append(self.law.ppf(_GRID))

        def within(x: Floats) -> Floats:
            return np.unique(x[(x > low) & (x < high)])

        every = np.array(points)
        x = within(every)
        self._best_bound, self._best_bound_at = _maximise(self._ratio, x)
        # A ratio that is highest at the outermost point, and still rising, has no maximum.
        at_end = self._ratio(x[[0, -1]]).max() >= self._best_bound * (1 - 1e-6)
        rising = self._best_bound > _GROWTH * self._ratio(within(every[:, _INNER])).max()
        self._attained = math.isfinite(self._best_bound) and not (at_end and rising)

    def _propose(self, u: Floats) -> tuple[Floats, Floats]:
        points = self._proposer._transform(off_zero(u))
        ratios = self._ratio(points) / self._bound
        # A proposal that rounds onto the end of its support, where g is 0, proves nothing about c.
        ratios[np.isin(points, self._g.support()) & (ratios > 1)] = 1
        return points, ratios

    def _theory(self) -> Theory:
        return super()._theory() if self._attained else self._rejection_theory(None, None)


class GammaThreeHalves(EnvelopeMethod):
    """f/(c·g) = √(2eY/3)·e^(−Y/3), which is 1 at Y = 3/2."""

    summary = "Gamma(3/2), by rejection from an exponential of the same mean"
    cost = "c = 3^(3/2)/√(2πe) ≈ 1.257 trials, of two uniforms each"
    _bound = _best_bound = 3**1.5 / math.sqrt(2 * math.pi * math.e)
    _best_bound_at = 1.5  # f/g is proportional to √x·e^(−x/3), which peaks here.

    def _propose(self, u: Floats) -> tuple[Floats, Floats]:
        # With Y = −(3/2)·log U, the factor e^(−Y/3) is √U.
        unit = -np.log(off_zero(u))
        return 1.5 * unit, np.sqrt(math.e * unit * u)

    def _law(self) -> object:
        return scipy.stats.gamma(1.5)
