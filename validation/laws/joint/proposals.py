"""Where a Metropolis step tries to go. A step from x to y is as likely as the one from y to x."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.nulls import Floats
from .clusters import Clusters
from .surfaces import FIXED_SUM, ORDERS, SIMPLEX, SPHERE, Surface

# Most steps are a difference of two pilot draws: cut short, whole, or stretched to reach what the
# sampler leaves out. Others go from mode to mode, or change a single value, which leads out of any
# line that a sampler may be stuck in.
_SHORT, _WHOLE, _STRETCHED, _MODES, _SINGLE = range(5)
_SHARES = (0.45, 0.15, 0.05, 0.2, 0.15)


@dataclass(frozen=True)
class Proposals:
    # Draws that are not judged, flattened.
    pilot: Floats
    clusters: Clusters
    surface: Surface
    whole: bool
    # About how much of a difference a short step goes.
    scale: float = 1.0

    def __call__(self, x: Floats, rng: np.random.Generator, short_only: bool = False) -> Floats:
        flat, rows, length = x.reshape(len(x), -1), np.arange(len(x)), x.shape[-1]
        # A value of each draw, and another along the last axis.
        one = rng.integers(flat.shape[1], size=len(x))
        other = one - one % length + (one + rng.integers(1, max(2, length), len(x))) % length
        if self.surface is ORDERS:
            swapped = flat.copy()
            swapped[rows, one], swapped[rows, other] = flat[rows, other], flat[rows, one]
            return swapped.reshape(x.shape)
        kinds = np.full(len(x), _SHORT) if short_only else rng.choice(5, len(x), p=_SHARES)
        steps = self._steps(kinds, one, rng).reshape(x.shape)
        if self.surface not in (SIMPLEX, FIXED_SUM):
            return self.surface.mend(x + steps)
        grouped = steps.reshape(len(x), -1, length)
        grouped[rows, :, other % length] -= grouped.sum(axis=-1)
        return np.asarray(x + grouped.reshape(x.shape))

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
        lengths = (rng.normal(size=kinds.size) * self.clusters.spreads[one] * 16**size / 4)[single]
        steps[single] = 0
        if self.whole:
            steps, lengths = np.rint(steps), np.copysign(np.ceil(np.abs(lengths)), lengths)
        steps[single, one[single]] = lengths
        return np.asarray(steps)


def _differences(points: Floats, count: int, rng: np.random.Generator) -> Floats:
    first = rng.integers(len(points), size=count)
    second = (first + rng.integers(1, max(2, len(points)), count)) % len(points)
    return np.asarray(points[first] - points[second])
