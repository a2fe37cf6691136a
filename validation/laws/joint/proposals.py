"""Where a Metropolis step tries to go. Every step is as likely as its reverse."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.nulls import Floats
from .clusters import Clusters
from .surfaces import FIXED_SUM, ORDERS, SIMPLEX, SPHERE, WHOLE_SPACE, Surface

# A step may be a difference of two pilot draws: cut short, whole, or stretched to reach what the
# sampler leaves out. It may go from mode to mode, or move all values together. It may change a
# single value, which leads out of any line that a sampler is stuck in. Or it may scale the draw,
# which in many dimensions tells far more of its width than any difference does.
_SHORT, _WHOLE, _STRETCHED, _MODES, _TOGETHER, _SINGLE, _SCALED, _MULTIPLIED = range(8)
_SHARES = np.array([0.3, 0.12, 0.04, 0.16, 0.06, 0.12, 0.2, 0.2])


@dataclass(frozen=True)
class Proposals:
    # Draws that are not judged, flattened.
    pilot: Floats
    clusters: Clusters
    surface: Surface
    whole: bool
    # Whether the support starts at 0, so that a value may be multiplied.
    positive: bool
    # About how much of a difference a short step goes.
    scale: float = 1.0

    @cached_property
    def _shares(self) -> Floats:
        shares = _SHARES.copy()
        shares[_SINGLE] *= 4 if self.whole else 1
        shares[_SCALED] *= not self.whole and self.surface is not SPHERE
        shares[_MULTIPLIED] *= self.positive and not self.whole
        shares[_MULTIPLIED] *= self.surface in (WHOLE_SPACE, SIMPLEX)
        return np.asarray(shares / shares.sum())

    @cached_property
    def _together(self) -> Floats:
        """How the values move with the sum of their scores, for one standard deviation of it."""
        sums = self.clusters.scores(self.pilot).sum(axis=1)
        sums = (sums - sums.mean()) / (sums.std() + 1e-6)
        return np.asarray(
            sums @ self.clusters.scores(self.pilot) / sums.size * self.clusters.spreads
        )

    def __call__(
        self, x: Floats, rng: np.random.Generator, short_only: bool = False
    ) -> tuple[Floats, Floats]:
        """The points to try, and the logarithm of the factor by which each step grows volumes."""
        flat, rows, length = x.reshape(len(x), -1), np.arange(len(x)), x.shape[-1]
        # A value of each draw, and another along the last axis.
        one = rng.integers(flat.shape[1], size=len(x))
        other = one - one % length + (one + rng.integers(1, max(2, length), len(x))) % length
        growth = np.zeros(len(x))
        if self.surface is ORDERS:
            swapped = flat.copy()
            swapped[rows, one], swapped[rows, other] = flat[rows, other], flat[rows, one]
            return swapped.reshape(x.shape), growth
        kinds = np.full(len(x), _SHORT) if short_only else rng.choice(8, len(x), p=self._shares)
        steps = self._steps(kinds, one, rng).reshape(len(x), -1, length)
        if self.surface in (SIMPLEX, FIXED_SUM):
            steps[rows, :, other % length] -= steps.sum(axis=-1)
        y = x + steps.reshape(x.shape)
        if (at := kinds == _SCALED).any():
            y[at], growth[at] = self._scaled(x[at], rng)
        if (at := kinds == _MULTIPLIED).any():
            moved, growth[at] = self._multiplied(flat[at], one[at], other[at], rng)
            y[at] = moved.reshape(-1, *x.shape[1:])
        return (y if self.surface is SIMPLEX else self.surface.mend(y)), growth

    def _scaled(self, x: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        centre = self.surface.mend(self.clusters.median.reshape(1, *x.shape[1:]))
        freedom = max(1, round(x[0].size * self.surface.free(x.shape[-1])))
        logs = rng.normal(size=len(x)) * 1.7 / freedom**0.5
        return centre + (x - centre) * np.exp(logs).reshape(-1, *[1] * (x.ndim - 1)), freedom * logs

    def _multiplied(
        self, flat: Floats, one: NDArray[Any], other: NDArray[Any], rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """One value, or on a simplex its ratio to another. Such steps suit a pole at 0."""
        rows, y = np.arange(len(flat)), flat.copy()
        logs = rng.normal(size=len(flat)) * 16 ** rng.random(len(flat)) / 2
        y[rows, one] *= np.exp(logs)
        if self.surface is not SIMPLEX:
            return y, logs
        back = (flat[rows, one] + flat[rows, other]) / (y[rows, one] + y[rows, other])
        y[rows, one] *= back
        y[rows, other] *= back
        return y, logs + 2 * np.log(back)

    def _steps(self, kinds: NDArray[Any], one: NDArray[Any], rng: np.random.Generator) -> Floats:
        size = rng.random(kinds.size)
        scales = np.where(kinds == _SHORT, self.scale * 4**size / 2, 1.0)
        scales = np.where(kinds == _STRETCHED, 2 * 8**size, scales)[:, None]
        if self.surface is SPHERE:
            # On a sphere, only a step that knows no direction is as likely as its reverse.
            return np.asarray(scales * rng.normal(size=(kinds.size, self.pilot.shape[1])))
        steps = _differences(self.pilot, kinds.size, rng) * scales
        modes, single = self.clusters.middles[self.clusters.clearest], kinds == _SINGLE
        steps[kinds == _MODES] = _differences(modes, int((kinds == _MODES).sum()), rng)
        steps[kinds == _TOGETHER] = (
            rng.normal(0, 2, ((kinds == _TOGETHER).sum(), 1)) * self._together
        )
        lengths = (rng.normal(size=kinds.size) * self.clusters.spreads[one] * 16**size / 4)[single]
        steps[single] = 0
        if self.whole:
            steps, lengths = np.rint(steps), np.copysign(np.ceil(np.abs(lengths)), lengths)
            # Values may lie apart, as −1 and 1 do, and then only their own differences lead on.
            ends = self.pilot[rng.integers(len(self.pilot), size=(2, lengths.size)), one[single]]
            lengths = np.where(ends[0] != ends[1], ends[0] - ends[1], lengths)
        steps[single, one[single]] = lengths
        return np.asarray(steps)


def _differences(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    first = rng.integers(len(points), size=count)
    second = (first + rng.integers(1, max(2, len(points)), count)) % len(points)
    return np.asarray(points[first] - points[second])
