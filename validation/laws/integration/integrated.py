"""A density or a mass function of single values, as a law for the whole battery."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats
from ...core.words import percent
from ..law import LatticeLaw, Law, on_integers, table_law
from ..logdensity import LogDensity
from .totals import Completed, completed

# The density is looked up at this many draws, evenly by rank, and at as many of the outermost. A
# mode that falls between two of them holds too few draws for a check to notice.
_PROBES = 2**16
_OUTERMOST = 2**12
# A mode with this many times the mass of one draw goes without draws once in 1e11 runs.
_UNSEEN = 25
_MOST_HEAPS = 16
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
        found = completed(density, np.unique(points.astype(float)))
        if not found.integral:
            return table_law(self.name, found.atoms, found.masses, density)
        # Later draws may find a mode that these did not.
        error, incomplete = found.error + (_UNSEEN / draws.size if more else 0), ""
        if not found.atoms.size and (heaps := _heaps(found.density, draws)).size:
            # With their own shares as the masses, the other draws can still be judged. By
            # Hoeffding's bound, a share is 4/√n from its chance once in 1e14 runs.
            shares = np.mean(draws[:, None] == heaps, axis=0)
            found, error = (
                replace(found, atoms=heaps, masses=shares),
                error + more * 4 / draws.size**0.5,
            )
            incomplete = (
                f"{percent(shares[0])} of the draws are exactly {heaps[0]:g}, a value that the law "
                "singles out. A density cannot weigh a point mass: give the law a cdf."
            )
        return replace(
            _law(found.density, lambda: found),
            name=self.name,
            family=self.family,
            smooth=not (density.discrete or found.atoms.size),
            cdf_error=error,
            sf_error=error,
            incomplete=incomplete,
        )


@dataclass(frozen=True, kw_only=True)
class SummedLaw(IntegratedLaw, LatticeLaw):
    pass


def _heaps(density: LogDensity, draws: NDArray[Any]) -> Floats:
    """Values that recur far more than their neighbours, with a jump in the density each side."""
    if density.discrete:
        return np.empty(0)
    values, counts = np.unique(draws[np.isfinite(draws)], return_counts=True)
    beside = np.pad(counts, 1)
    heaped = np.flatnonzero(counts > 2 * np.maximum(beside[2:], beside[:-2]))
    values = np.sort(values[heaped[np.argsort(-counts[heaped])[:_MOST_HEAPS]]]).astype(float)
    return np.asarray(values[density.jumps(values)[0].all(axis=0)])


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
