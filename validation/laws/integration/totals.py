"""Finding the support and the point masses of a `log_prob` from the fact that its total is 1.

The draws only show the integral where to look, so they never choose the law.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.arrays import Floats
from ...core.errors import DrawcheckError
from ..law import running_sums
from ..logdensity import LogDensity
from .integral import Integral, integrate

# A total that is computed from float32 parameters is this near to 1, at the least.
_CLOSE = 1e-4
# The integral finds about this much in the floats that a point mass is taken to be equal to.
_NOTHING = 1e-5
# Where a formula that goes on for ever is likely to be meant.
_USUAL = ((0.0, math.inf), (1.0, math.inf), (0.0, 1.0), (-math.pi, math.pi))
# The end of a table of probabilities is looked for up to here.
_MOST_CATEGORIES = 2**18
# How many times further out than the draws a law is followed, if it cannot be to its ends.
_FAR = 2.0**16


@dataclass(frozen=True)
class MixedLaw:
    """Point masses, and a density that has the rest of the probability."""

    density: LogDensity
    integral: Integral | None
    # Rising, with the probability of each.
    atoms: Floats = field(default_factory=lambda: np.empty(0))
    masses: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def gap(self) -> float:
        """How far the total is from 1."""
        rest = math.exp(min(self.integral.log_total, 1)) if self.integral else 0
        return abs(rest + float(self.masses.sum()) - 1)

    @property
    def error(self) -> float:
        return (self.integral.error if self.integral else 0) + self.gap * bool(self.atoms.size)

    def _with(self, rest: Floats | float, of_atoms: Floats, points: Floats) -> Floats:
        passed = of_atoms[np.searchsorted(self.atoms, points, "right")]
        return np.asarray(np.clip(rest * (1 - self.masses.sum()) + passed, 0, 1))

    def cdf(self, points: Floats) -> Floats:
        rest = self.integral.cdf(points) if self.integral else 0.0
        return self._with(rest, running_sums(self.masses)[0], points)

    def sf(self, points: Floats) -> Floats:
        rest = self.integral.sf(points) if self.integral else 0.0
        return self._with(rest, running_sums(self.masses)[1], points)

    def quartiles(self) -> Floats:
        rest = self.integral
        return rest.quartiles() if rest else np.percentile(self.atoms, [25, 50, 75])


def _inside(density: LogDensity, points: Floats) -> Floats:
    if density.discrete:
        # `first_panels` goes twice as far out as the draws, and no further than 2**62.
        whole = (points == np.rint(points)) & (np.abs(points) < 2**61)
        return np.asarray(points[whole & (points >= density.low) & (points <= density.high)])
    return np.asarray(points[(points > density.low) & (points < density.high)])


def _atoms(density: LogDensity) -> Iterator[tuple[Floats, Floats]]:
    """Sets of values that the function may mean as point masses, with those masses.

    It jumps from both sides of one, unless its mass happens to equal the density beside it.
    """
    yield np.empty(0), np.empty(0)
    if not density.discrete:
        places = np.unique([0, *density.ends, *density.parameters])
        places = places[np.isfinite(places)]
        masses, jumps = np.exp(density(places)), density.jumps(places)[0]
        for found in (jumps.all(axis=0), jumps.any(axis=0)):
            kept = found & (masses > 0) & (masses <= 1 + _CLOSE)
            yield places[kept], masses[kept]


def _supports(density: LogDensity) -> Iterator[LogDensity]:
    yield density
    if density.on is None:
        ends = list(_USUAL[:2] if density.discrete else _USUAL)
        if density.discrete:
            # An index past the end of a table may give its last entry again.
            totals = np.nancumsum(np.exp(density(np.arange(float(_MOST_CATEGORIES)))))
            if totals[-1] > 1 + _CLOSE:
                ends.insert(0, (0.0, float(np.argmin(np.abs(totals - 1)))))
        for low, high in ends:
            if density.low <= low and high <= density.high:
                yield replace(density, low=low, high=high)


def _integral(density: LogDensity, draws: Floats) -> Integral:
    """Far out, the terms of a `log_prob` may cancel to noise. The total tells if that matters."""
    try:
        return integrate(density, _inside(density, draws))
    except DrawcheckError:
        far = _FAR * (1 + np.abs(draws[np.isfinite(draws)]).max(initial=0))
        low, high = np.clip(density.ends, -far, far)
        with suppress(DrawcheckError):
            near = integrate(replace(density, low=low, high=high), _inside(density, draws))
            if (gap := abs(near.log_total)) <= _CLOSE:
                return replace(near, error=near.error + gap)
        raise


def as_mixture(density: LogDensity, draws: Floats) -> MixedLaw:
    """The first candidate whose total is 1, or else the law as given. `draws` are sorted."""
    for candidate in _supports(density) if density.normalised else ():
        with np.errstate(all="ignore"):
            sets, integral = list(_atoms(candidate)), None
        with suppress(DrawcheckError):
            integral = _integral(candidate, np.setdiff1d(draws, sets[-1][0]))
        # Without a density, only values that stand quite alone can have all the probability.
        found = [MixedLaw(candidate, integral, *each) for each in sets[: 3 if integral else 2]]
        if (best := min(found, key=lambda each: each.gap)).gap <= _CLOSE:
            alone = not integral or integral.log_total < math.log(_NOTHING)
            return replace(best, integral=None) if alone else best
    return MixedLaw(density, integrate(density, _inside(density, draws)))
