"""A draw's ranks among decoys: along the axes, along other lines, and across the modes.

Each rank is given as a standard normal score. The lines, and the mixture that the decoys come from,
are fitted to pilot draws, which are not tested.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
from scipy import special

from ...core.arrays import Floats
from .decoys import Line, Points, chances, normal_score
from .mixture import MOST_COORDINATES, Clusters, StudentMixture
from .views import element

# Every line costs calls of the density, so their numbers are limited. Past `MOST_AXES` coordinates,
# several share a line, on which each moves in a random sense.
MOST_AXES, _MOST_COMPONENTS, _MOST_JUMPS = 64, 3, 3
# A principal component gets a line if the draws spread this many times as far as along the least.
_LONG = 2
# Two clusters are modes if this many times the sum of their spreads lies between their centres. For
# the halves of a normal law that is 1.3, and of a uniform one 1.7.
_APART = 2.5
# The size of a set from the mixture. A light mode needs a few decoys of its own in each.
_ACROSS = 16
# A draw with other elements at an end is still ranked if that moves its CDF by no more than this.
_HARMLESS = 1e-3
# A rough estimate uses this many draws of the pilot, to save time.
FEW_DRAWS = 1024


def _shifted(direction: Floats, y: Floats, distances: Floats) -> tuple[Floats, float]:
    moving = np.flatnonzero(np.atleast_2d(direction)[0])
    if moving.size == y.shape[1]:
        return y + distances[..., None] * direction, 0.0
    moved = np.repeat(y[None], len(distances), axis=0)
    moved[..., moving] += distances[..., None] * direction[..., moving]
    return moved, 0.0


def _scaled(centre: Floats, y: Floats, distances: Floats) -> tuple[Floats, Floats]:
    return centre + (y - centre) * np.exp(distances)[..., None], y.shape[1] * distances


class Ranks:
    def __init__(self, pilot: Points, rng: np.random.Generator) -> None:
        self.pilot, self.clusters, law = pilot, Clusters(pilot.y), pilot.law
        self.size, self.places = pilot.y.shape[1], np.flatnonzero(law.free)
        self.names = [f"x{element(int(j), law.free.shape)}" for j in self.places]
        if not law.chart.named:
            self.names = [f"free coordinate {j}" for j in range(self.size)]
        # The line of each coordinate.
        self.group = np.arange(self.size) % MOST_AXES
        self.axes = [self._axis(g, rng) for g in range(min(self.size, MOST_AXES))]
        self.error = self._error_at_ends()
        if not self.error <= _HARMLESS or not law.chart.named:
            self.axes, self.error = [replace(line, watched=None) for line in self.axes], 0.0
        self.directions = {
            name: Line(partial(_shifted, way)).tuned(pilot, rng) for name, way in self._directions()
        }
        self.radial = Line(partial(_scaled, self.clusters.median)).tuned(pilot, rng)
        self.modes = dict(islice(self._modes(), _MOST_JUMPS))
        fits = self.size <= MOST_COORDINATES
        self.mixture = StudentMixture(pilot.y, self.clusters) if fits else None

    def _axis(self, group: int, rng: np.random.Generator) -> Line:
        watched = np.isin(np.arange(self.pilot.x[0].size), self.places[self.group == group])
        way = self.clusters.spreads * (self.group == group)
        return Line(partial(_shifted, way), watched=watched).tuned(self.pilot, rng)

    def _directions(self) -> list[tuple[str, Floats]]:
        z, spreads = self.clusters.scores(self.pilot.y[:FEW_DRAWS]), self.clusters.spreads
        _, sizes, axes = np.linalg.svd(z - z.mean(axis=0), full_matrices=False)
        long = np.flatnonzero(sizes > _LONG * sizes[-1])[:_MOST_COMPONENTS]
        components = [(f"principal component {k + 1}", axes[k] * spreads) for k in long]
        return [("the level that the elements share", spreads), *components]

    def _modes(self) -> Iterator[tuple[int, Line]]:
        """Lines from one mode to another, which work even where the mixture fits badly."""
        members = self.clusters.members
        for split, halves in enumerate(zip(members[1::2], members[2::2], strict=True)):
            one, other = (self.pilot.y[rows] for rows in halves)
            step = one.mean(axis=0) - other.mean(axis=0)
            way = step / self.clusters.spreads**2
            # A handful of draws gives no reliable spread, and may be mere outliers.
            if len(one) > 8 and step @ way > _APART * ((one @ way).std() + (other @ way).std()):
                yield split, Line(partial(_shifted, step))

    def _error_at_ends(self) -> float:
        """How far ranks depend on the lost digits of other elements that have rounded to an end."""
        at, law = self.pilot[: FEW_DRAWS // 2], self.pilot.law
        if not at.at_end.any():
            return np.inf
        inward = law.points(np.clip(at.x, law.low, law.high), np.random.default_rng(0))
        both = (at, replace(inward, at_end=at.at_end))
        one, other = (special.ndtr(self.along_axes(p, np.random.default_rng(0))) for p in both)
        return float(np.abs(one - other).mean(axis=0).max())

    def along_axes(self, at: Points, rng: np.random.Generator) -> Floats:
        """A score for each coordinate, which is independent of the coordinates on other lines."""
        z = np.empty(at.y.shape)
        for group, line in enumerate(self.axes):
            own, signs = self.group == group, np.ones(at.y.shape)
            if own.sum() > 1:
                signs[:, own] = rng.choice([-1.0, 1.0], (len(z), own.sum()))
                line = replace(line, move=partial(_shifted, signs * own * self.clusters.spreads))
            z[:, own] = line.scores(at, rng)[:, None] * signs[:, own]
        return z

    def across_modes(self, at: Points, rng: np.random.Generator) -> Floats:
        """Scores among decoys from the mixture: by the density, and then by each region."""
        assert self.mixture
        y = np.vstack([at.y, self.mixture.sample((_ACROSS - 1) * len(at.y), rng)])
        density, logs, at_end = at.law.evaluate(y)
        logs = np.where(at_end.any(axis=1), -np.inf, logs - self.mixture.logpdf(y))
        # Rounding must not order the points of a flat density.
        keys = np.column_stack([-np.nan_to_num(density).round(9), self.clusters.regions(y)])
        keys = keys.reshape(_ACROSS, len(at.y), -1)
        return normal_score(chances(logs.reshape(_ACROSS, -1)), keys, rng)

    def region(self, split: int) -> tuple[str, float]:
        """What the first side of a split is called, and the fraction of the pilot that is in it."""
        every, inside = (self.pilot.x[self.clusters.members[k]] for k in (0, 1 + 2 * split))
        middle = np.median(inside, axis=0).ravel()
        shown = ", ".join(f"{x:.3g}" for x in middle[:6]) + ", …" * (middle.size > 6)
        return f"the region around [{shown}]", len(inside) / len(every)
