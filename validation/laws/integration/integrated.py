"""A density or a mass function of single values, as a law for the whole battery."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from ...core.arrays import Draws, Floats
from ...core.words import percent
from ..cells.rounding import ULPS
from ..law import LatticeLaw, Law, on_integers, table_law
from ..logdensity import LogDensity
from ..precision import dtype_precision
from .totals import MixedLaw, as_mixture

# The density is looked up at this many draws, evenly by rank, and at so many at each end. A
# mode that falls between two of them holds too few draws for a check to notice.
_PROBES, _OUTERMOST = 2**16, 2**12
# A mode with this many times the mass of one draw goes without draws once in 1e11 runs.
_UNSEEN = 25
# By Hoeffding's bound, a share of n draws is this over √n from its chance 3 times in 1e14 runs.
_HOEFFDING = 4
# So many of the most frequent values are tried as point masses.
_MOST_ATOMS = 16
NOTE = (
    "The law's CDF was computed from its {}. A narrow mode that neither a draw nor the search "
    "came near would be unknown to it."
)


@dataclass(frozen=True, kw_only=True)
class IntegratedLaw(Law):
    """Its `origin` is the LogDensity."""

    @property
    def location(self) -> float:
        return float(self.origin.location) or super().location

    def informed(self, draws: Draws, more: bool) -> Law:
        density: LogDensity = self.origin
        points = np.sort(draws)
        if not more and points.size > _PROBES:
            evenly = points[:: points.size // _PROBES]
            points = np.concatenate([evenly, points[:_OUTERMOST], points[-_OUTERMOST:]])
        found = as_mixture(density, np.unique(points.astype(float)))
        if not found.integral:
            return table_law(self.name, found.atoms, found.masses, density)
        # Later draws may find a mode that these did not.
        error, incomplete = found.error + (_UNSEEN / draws.size if more else 0), ""
        if not found.atoms.size and (atoms := _suspected_atoms(found.density, draws)).size:
            # With their own shares as the masses, the other draws can still be judged.
            shares = np.mean(draws[:, None] == atoms, axis=0)
            found = replace(found, atoms=atoms, masses=shares)
            error += more * _HOEFFDING / draws.size**0.5
            incomplete = (
                f"{percent(shares[0])} of the draws are exactly {atoms[0]:g}, a value that the law "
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
    """The same for a mass function."""


def _suspected_atoms(density: LogDensity, draws: Draws) -> Floats:
    """Values that recur far more than their neighbours, with a jump in the density each side."""
    if density.discrete:
        return np.empty(0)
    values, counts = np.unique(draws[np.isfinite(draws)], return_counts=True)
    beside = np.pad(counts, 1)
    frequent = np.flatnonzero(counts > 2 * np.maximum(beside[2:], beside[:-2]))
    values = np.sort(values[frequent[np.argsort(-counts[frequent])[:_MOST_ATOMS]]]).astype(float)
    # A value that is within rounding of an end is where the draws near that end were rounded to.
    gaps = np.minimum(values - density.low, density.high - values)
    rounding = 2 * ULPS * dtype_precision(draws).ulp(np.array([density.location]))
    values = values[(gaps == 0) | (gaps > rounding)]
    return np.asarray(values[density.jumps(values)[0].all(axis=0)])


def _law(density: LogDensity, found: Callable[[], MixedLaw]) -> IntegratedLaw:
    ends, half = (density.low, density.high), 0.5 * density.discrete
    low, high = on_integers(*ends) if density.discrete else ends
    return (SummedLaw if density.discrete else IntegratedLaw)(
        name=density.name,
        cdf=lambda points: found().cdf(points + half),
        sf=lambda points: found().sf(points + half),
        low=low,
        high=high,
        quartiles=lambda: found().quartiles(),
        smooth=not density.discrete,
        origin=density,
    )


def integrated_law(density: LogDensity) -> Law:
    """The integral waits for `informed`, since the draws may be needed to find any mass at all."""
    return _law(density, cache(partial(as_mixture, density, np.empty(0))))
