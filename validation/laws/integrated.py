"""A density or a mass function of single values, as a law for the whole battery."""

import math
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.nulls import Floats
from .integral import integrate
from .law import INT64_MAX, INT64_MIN, LatticeLaw, Law
from .logdensity import LogDensity

# The density is looked up at this many draws, evenly by rank, and at as many of the outermost. A
# mode that falls between two of them holds too few draws for a check to notice.
_PROBES = 2**16
_OUTERMOST = 2**12
# A mode with this many times the mass of one draw goes without draws once in 1e11 runs.
_UNSEEN = 25
NOTE = (
    "The law's CDF was computed from its {}. A narrow mode that neither a draw nor the search "
    "came near would be unknown to it."
)


@dataclass(frozen=True, kw_only=True)
class IntegratedLaw(Law):
    """Its `origin` is the LogDensity."""

    def informed(self, draws: NDArray[Any], more: bool) -> Law:
        density: LogDensity = self.origin
        points = np.sort(draws)
        if not more and points.size > _PROBES:
            evenly = points[:: points.size // _PROBES]
            points = np.concatenate([evenly, points[:_OUTERMOST], points[-_OUTERMOST:]])
        integral = integrate(density, _inside(density, np.unique(points.astype(float))))
        # Later draws may find a mode that these did not.
        error = integral.error + (_UNSEEN / draws.size if more else 0)
        curves = _curves(lambda: integral, density.discrete)
        return replace(self, **curves, cdf_error=error, sf_error=error)


@dataclass(frozen=True, kw_only=True)
class SummedLaw(IntegratedLaw, LatticeLaw):
    pass


def _inside(density: LogDensity, points: Floats) -> Any:
    if density.discrete:
        whole = (points == np.rint(points)) & (np.abs(points) < 2**61)
        return points[whole & (points >= density.low) & (points <= density.high)]
    return points[(points > density.low) & (points < density.high)]


def _curves(integral: Any, discrete: bool) -> dict[str, Any]:
    half = 0.5 * discrete
    return {
        "cdf": lambda points: integral().cdf(points + half),
        "sf": lambda points: integral().sf(points + half),
        "quartiles": lambda: integral().quartiles(),
    }


def integrated_law(density: LogDensity) -> Law:
    """The integral waits for `informed`, since the draws may be needed to find any mass at all."""
    curves = _curves(cache(partial(integrate, density, np.empty(0))), density.discrete)
    low, high = density.low, density.high
    if not density.discrete:
        return IntegratedLaw(
            name=density.name, low=low, high=high, smooth=True, origin=density, **curves
        )
    low = INT64_MIN if math.isinf(low) else max(INT64_MIN, int(low))
    high = INT64_MAX if math.isinf(high) else min(INT64_MAX, int(high))
    return SummedLaw(name=density.name, low=low, high=high, origin=density, **curves)
