"""The rank of a draw among decoys, which is exactly uniform if the draw follows the density.

Decoys are made so that, given the set of them and the draw, the density gives each point's chance
of being the draw. The rank is the randomised probability integral transform under those chances.
It is thus independent of the set, and needs no normalising constant. The sets are those of the
generalised Gibbs sampler (Liu and Sabatti, 2000) and of iterated importance resampling.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ...core.arrays import Floats
from ..logdensity import LogDensity
from .surfaces import Mask, Surface

# The size of a set, with the draw. Twice as many would show a shift that is a tenth smaller.
POINTS = 8
# The draw's mean chance at which a set along a line tells most. On a normal law the points are then
# about 1.2 standard deviations apart.
_OWN_CHANCE = 0.42
# This share of the sets is spaced up to 16 times wider or closer, for laws with several scales.
_ODD_SHARE, _ODD_FACTOR = 0.15, 16.0


def chances(logs: Floats) -> Floats:
    """From log weights, with one set a column and the draw first.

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
    """The law in free coordinates, given that a draw lies from `low` to `high`."""

    density: LogDensity
    chart: Surface
    low: Floats
    high: Floats

    @cached_property
    def free(self) -> Mask:
        return self.chart.free(self.density.shape)

    def points(self, y: Floats) -> tuple[Floats, Floats]:
        """The draws at these coordinates, and the logarithms of their Jacobians."""
        if self.free.all():
            full = y.reshape(-1, *self.free.shape)
        else:
            full = np.zeros((len(y), *self.free.shape))
            full[:, self.free] = y
        x, terms = self.chart.drop(full)
        return x, np.reshape(terms, (len(y), -1)).sum(axis=1) if np.ndim(terms) else np.zeros(
            len(y)
        )

    def blurred(self, x: Floats) -> Mask:
        """The elements that are out of bounds, in one row a draw."""
        if np.isinf([self.low, self.high]).all():
            return np.zeros((len(x), 0), bool)
        return np.asarray((x < self.low) | (x > self.high)).reshape(len(x), -1)

    def weigh(self, y: Floats) -> tuple[Floats, Floats, Mask]:
        """The log density of each point's draw, that of its coordinates, and what is blurred."""
        x, jacobians = self.points(y)
        logs = self.density(x)
        return logs, logs + jacobians, self.blurred(x)

    def placed(self, x: Floats, rng: np.random.Generator) -> "Lifted":
        y = np.ascontiguousarray(self.chart.lift(x, rng)[:, self.free])
        return Lifted(self, x, y, *self.weigh(y)[1:])


@dataclass(frozen=True)
class Lifted:
    """Draws, with their free coordinates and the log density of those."""

    target: ChartedDensity
    x: Floats
    y: Floats
    logs: Floats
    blurred: Mask

    def __getitem__(self, rows: Mask | np.bool_ | slice) -> "Lifted":
        return Lifted(self.target, self.x[rows], self.y[rows], self.logs[rows], self.blurred[rows])


@dataclass(frozen=True)
class Line:
    """Equally spaced decoys, with the draw at a uniformly random place among them."""

    # From coordinates and distances, to new coordinates and the log of the move's Jacobian. Two
    # moves in a row must be one by the sum of their distances.
    move: Callable[[Floats, Floats], tuple[Floats, Floats | float]]
    spacing: float = 1.0
    # The elements that must not be blurred. The others are held, wherever they really lie.
    watched: Mask | None = None

    def _set(self, at: Lifted, spacing: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        place = rng.integers(POINTS, size=len(at.y))
        distances = ((place + np.arange(POINTS)[:, None]) % POINTS - place) * spacing
        y, growth = self.move(at.y, distances[1:])
        _, logs, blurred = at.target.weigh(y.reshape(-1, y.shape[-1]))
        logs = np.vstack([at.logs, logs.reshape(POINTS - 1, -1) + growth])
        if blurred.any() or at.blurred.any():
            blurred = np.vstack([at.blurred, blurred])
            blurred = blurred if self.watched is None else blurred[:, self.watched]
            logs[blurred.any(axis=1).reshape(logs.shape)] = -np.inf
        return chances(logs), distances

    def scores(self, at: Lifted, rng: np.random.Generator) -> Floats:
        odd = (rng.random(len(at.y)) < _ODD_SHARE) * rng.uniform(-1, 1, len(at.y))
        return normal_score(*self._set(at, self.spacing * _ODD_FACTOR**odd, rng), rng)

    def tuned(self, pilot: Lifted, rng: np.random.Generator) -> "Line":
        """With a telling spacing, found by bisection of its logarithm."""
        spacing, blurred = np.ones(1), pilot.blurred
        if blurred.any():
            pilot = pilot[~(blurred if self.watched is None else blurred[:, self.watched]).any(1)]
        for power in (8, 4, 2, 1, 0.5, 0.25, 0.125) * bool(len(pilot.y)):
            own = float(self._set(pilot[:256], spacing, rng)[0][0].mean())
            spacing *= 2.0 ** (power if own < _OWN_CHANCE else -power)
        return Line(self.move, float(spacing[0]), self.watched)
