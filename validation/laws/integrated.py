"""A density or a mass function of single values, as a law for the whole battery."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .law import LatticeLaw, Law, on_integers, table_law
from .logdensity import LogDensity
from .totals import Completed, completed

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
        points = np.unique(points.astype(float))
        found = completed(density, points)
        # Later draws may find a mode that these did not.
        error = found.error + (_UNSEEN / draws.size if more else 0)
        law = _law(found.density, lambda: found)
        if found.atoms.size and not found.integral:
            return table_law(self.name, found.atoms, found.masses, density)
        changed = {"smooth": law.smooth and not found.atoms.size, "family": self.family}
        return replace(law, **changed, name=self.name, cdf_error=error, sf_error=error)


@dataclass(frozen=True, kw_only=True)
class SummedLaw(IntegratedLaw, LatticeLaw):
    pass


def _law(density: LogDensity, found: Callable[[], Completed]) -> IntegratedLaw:
    low, high, half = density.low, density.high, 0.5 * density.discrete
    fields: dict[str, Any] = {
        "name": density.name,
        "origin": density,
        "cdf": lambda points: found().cdf(points + half),
        "sf": lambda points: found().sf(points + half),
        "quartiles": lambda: found().quartiles(),
    }
    if density.discrete:
        return SummedLaw(**fields, **on_integers(low, high))
    return IntegratedLaw(**fields, low=low, high=high, smooth=True)


def integrated_law(density: LogDensity) -> Law:
    """The integral waits for `informed`, since the draws may be needed to find any mass at all."""
    return _law(density, cache(partial(completed, density, np.empty(0))))
