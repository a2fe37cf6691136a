"""The rank of a draw among decoys, which is exactly uniform if the draw follows the density.

Decoys are made so that, given the set of them and the draw, the density gives each point's chance
of being the draw. The rank is the randomised probability integral transform under those chances.
It is thus independent of the set, and needs no normalising constant. The sets are those of the
generalised Gibbs sampler (Liu and Sabatti, 2000) and of iterated importance resampling.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from ...core.arrays import Floats, Mask
from ..logdensity import LogDensity
from .surfaces import Surface

# The size of a set, with the draw. Twice as many would show a shift that is a tenth smaller.
POINTS = 8
# The draw's mean chance at which a set along a line has most power. On a normal law the points are
# then about 1.2 standard deviations apart.
_OWN_CHANCE = 0.42
# The search for that spacing uses so many draws, and covers 2**±16 to within a tenth.
_TUNING_DRAWS, _LOG2_STEPS = 256, (8, 4, 2, 1, 0.5, 0.25, 0.125)
# This fraction of the sets is spaced up to 16 times wider or closer, for laws with several scales.
_ODD_SHARE, _ODD_FACTOR = 0.15, 16.0


def chances(logs: Floats) -> Floats:
    """Probabilities from log weights, with a column for each set and the draw in row 0.

    A draw without a finite weight gets all the chance, which makes its rank pure noise.
    """
    logs = np.where(logs < np.inf, logs, -np.inf)
    logs[0, lost := logs[0] == -np.inf] = 0
    logs[1:, lost] = -np.inf
    weights = np.exp(logs - logs.max(axis=0))
    return np.asarray(weights / weights.sum(axis=0))


def normal_score(chance: Floats, keys: Floats, rng: np.random.Generator) -> Floats:
    """The draw's rank by each key, as a standard normal, which keeps both tails precise."""
    sides = (keys < keys[0], keys == keys[0], keys > keys[0])
    below, tied, above = (np.einsum("kn,kn...->n...", chance, side) for side in sides)
    part = rng.random(tied.shape)
    below, above = below + part * tied, above + (1 - part) * tied
    tail = np.maximum(np.minimum(below, above), np.finfo(float).tiny)
    return np.asarray(np.copysign(special.ndtri(tail), below - above))


@dataclass(frozen=True)
class ChartedDensity:
    """The law in free coordinates, given that a draw lies from `low` to `high`.

    An element outside those is *at an end*: so near one of the support that its digits are lost.
    """

    density: LogDensity
    chart: Surface
    low: Floats
    high: Floats

    @cached_property
    def free(self) -> Mask:
        return self.chart.free(self.density.shape)

    def draws(self, y: Floats) -> tuple[Floats, Floats]:
        """The draws at these coordinates, and the logarithms of their Jacobians."""
        if self.free.all():
            full = y.reshape(-1, *self.free.shape)
        else:
            full = np.zeros((len(y), *self.free.shape))
            full[:, self.free] = y
        x, terms = self.chart.from_free(full)
        if not np.ndim(terms):
            return x, np.zeros(len(y))
        return x, np.reshape(terms, (len(y), -1)).sum(axis=1)

    def at_end(self, x: Floats) -> Mask:
        """A row for each draw. It has no columns if the support has no ends."""
        if np.isinf([self.low, self.high]).all():
            return np.zeros((len(x), 0), bool)
        return np.asarray((x < self.low) | (x > self.high)).reshape(len(x), -1)

    def evaluate(self, y: Floats) -> tuple[Floats, Floats, Mask]:
        """The log density of each point's draw, that of its coordinates, and what is at an end."""
        x, jacobians = self.draws(y)
        logs = self.density(x)
        return logs, logs + jacobians, self.at_end(x)

    def points(self, x: Floats, rng: np.random.Generator) -> "Points":
        y = np.ascontiguousarray(self.chart.to_free(x, rng)[:, self.free])
        return Points(self, x, y, *self.evaluate(y)[1:])


@dataclass(frozen=True)
class Points:
    """Draws `x`, with their free coordinates `y` and the log density of those."""

    law: ChartedDensity
    x: Floats
    y: Floats
    logs: Floats
    at_end: Mask

    def __getitem__(self, rows: Mask | slice) -> "Points":
        return Points(self.law, self.x[rows], self.y[rows], self.logs[rows], self.at_end[rows])


@dataclass(frozen=True)
class Line:
    """Equally spaced decoys, with the draw at a uniformly random place among them."""

    # From coordinates and distances, to new coordinates and the log of the move's Jacobian. Two
    # moves in a row must be one by the sum of their distances.
    move: Callable[[Floats, Floats], tuple[Floats, Floats | float]]
    spacing: float = 1.0
    # The elements that must not be at an end, or None for all. The others keep their values.
    watched: Mask | None = None

    def _lost(self, at_end: Mask) -> Mask:
        return np.asarray((at_end if self.watched is None else at_end[:, self.watched]).any(axis=1))

    def _set(self, at: Points, spacing: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        place = rng.integers(POINTS, size=len(at.y))
        distances = ((place + np.arange(POINTS)[:, None]) % POINTS - place) * spacing
        y, growth = self.move(at.y, distances[1:])
        _, logs, at_end = at.law.evaluate(y.reshape(-1, y.shape[-1]))
        logs = np.vstack([at.logs, logs.reshape(POINTS - 1, -1) + growth])
        if at_end.any() or at.at_end.any():
            logs[self._lost(np.vstack([at.at_end, at_end])).reshape(logs.shape)] = -np.inf
        return chances(logs), distances

    def scores(self, at: Points, rng: np.random.Generator) -> Floats:
        odd = (rng.random(len(at.y)) < _ODD_SHARE) * rng.uniform(-1, 1, len(at.y))
        return normal_score(*self._set(at, self.spacing * _ODD_FACTOR**odd, rng), rng)

    def tuned(self, pilot: Points, rng: np.random.Generator) -> "Line":
        """The line with the spacing that gives `_OWN_CHANCE`, found by geometric bisection."""
        spacing = np.ones(1)
        if pilot.at_end.any():
            pilot = pilot[~self._lost(pilot.at_end)]
        for power in _LOG2_STEPS if len(pilot.y) else ():
            own = float(self._set(pilot[:_TUNING_DRAWS], spacing, rng)[0][0].mean())
            spacing *= 2.0 ** (power if own < _OWN_CHANCE else -power)
        return replace(self, spacing=float(spacing[0]))
