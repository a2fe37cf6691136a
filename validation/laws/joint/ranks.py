"""The views of a density: a draw's ranks along the axes, along other lines, and across modes.

Whatever shapes them comes from pilot draws, which are not judged. Each is a standard normal.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from ...core.arrays import Floats
from ...core.findings import Outcome
from ...core.words import percent, plural, round_up
from .decoys import Lifted, Line, chances, normal_score
from .mixture import MOST_COORDINATES, Clusters, StudentMixture
from .surfaces import Mask
from .views import Rows, Views, element, spread

# Past this many coordinates, several share a line, on which each moves in a random sense.
_MOST_LINES = 64
# Of principal components; of elements in pairs that are tested by their spreads; of mode jumps.
_MOST_COMPONENTS, _MOST_SPREADS, _MOST_JUMPS = 3, 8, 3
# A component gets a line if the draws spread this many times further along it than along the least.
_LONG = 2
# Two halves are modes if this many times the sum of their spreads lies between their centres. For
# the halves of a normal law that is 1.3, and of a uniform one 1.7.
_APART = 2.5
# On a normal law, the spread of the scores changes by this share of a small change in the draws'.
_OF_A_SCALE = 0.6
# The size of a set from the mixture. A light mode needs a few decoys of its own in each.
_ACROSS = 16
# Elements that are blurred with an end are held if that moves a rank by no more than this.
_HARMLESS = 1e-3
# A pass says what extra weight it rules out, up to this many times the right weight.
_USEFUL = 3
# Draws are called outliers where fewer than this many were expected.
_ABSURD = 0.01

# From a view and the size of its fault, to what is wrong with the draws.
Words = Callable[[int, float], str]
Indices = NDArray[np.intp]
Read = Callable[[Lifted, np.random.Generator], Floats]


def _shifted(direction: Floats, y: Floats, distances: Floats) -> tuple[Floats, float]:
    moving = np.flatnonzero(np.atleast_2d(direction)[0])
    if moving.size == y.shape[1]:
        return y + distances[..., None] * direction, 0.0
    moved = np.repeat(y[None], len(distances), axis=0)
    moved[..., moving] += distances[..., None] * direction[..., moving]
    return moved, 0.0


def _scaled(centre: Floats, y: Floats, distances: Floats) -> tuple[Floats, Floats]:
    return centre + (y - centre) * np.exp(distances)[..., None], y.shape[1] * distances


def _folded(z: Floats) -> Floats:
    """A standard normal that rises with the size of one."""
    return np.asarray(-special.ndtri(np.clip(2 * special.ndtr(-np.abs(z)), 1e-300, 1 - 1e-16)))


def _worded(
    names: list[str], shifted: Words, scaled: Words | None, j: int, check: str, found: Outcome
) -> Outcome | None:
    """An error in the mean or the spread of the scores, or an outlier, in the draws' own terms."""
    count = 1 if check == "outlier" else found.observed or 0
    far = check == "outlier" or (check in ("tails", "cells") and (found.expected or 0) < _ABSURD)
    if far and count and found.p_value < _ABSURD:
        low = f"{plural(count, 'draw has', 'draws have')} an absurdly low density"
        return replace(
            found, detail=f"{low}, beside the points round {'it' if count == 1 else 'them'}"
        )
    if check != "moments":
        return None
    size, detail = found.observed or 0.0, found.detail
    if detail.startswith("the draws lie"):
        return replace(found, detail=shifted(j, size))
    if "spread" in detail:
        own = scaled(j, size) if scaled else f"{names[j]} varies {_too(size, 'much', 'little')}"
        return replace(found, detail=own)
    tails = f"its tails are {_too(size, 'heavy', 'light')}"
    how = f"it leans to the {'right' if size > 0 else 'left'}" if "skew" in detail else tails
    return replace(found, detail=f"{names[j]} has the wrong shape: {how}")


def _too(size: float, high: str = "high", low: str = "low") -> str:
    return f"too {high if size > 0 else low}"


class Ranks:
    def __init__(self, pilot: Lifted, rng: np.random.Generator) -> None:
        self.pilot, self.clusters, target = pilot, Clusters(pilot.y), pilot.target
        self.size, self.places = pilot.y.shape[1], np.flatnonzero(target.free)
        self.names = [f"x{element(int(j), target.free.shape)}" for j in self.places]
        if not target.chart.named:
            self.names = [f"free coordinate {j}" for j in range(self.size)]
        self.group = np.arange(self.size) % _MOST_LINES
        self.axes = [self._axis(g, rng) for g in range(min(self.size, _MOST_LINES))]
        self.error = self._error_of_holding()
        if not self.error <= _HARMLESS or not target.chart.named:
            self.axes, self.error = [replace(line, watched=None) for line in self.axes], 0.0
        self.directions = {
            name: Line(partial(_shifted, way)).tuned(pilot, rng) for name, way in self._ways()
        }
        self.radial = Line(partial(_scaled, self.clusters.median)).tuned(pilot, rng)
        self.modes = dict(islice(self._modes(), _MOST_JUMPS))
        self.mixture = (
            StudentMixture(pilot.y, self.clusters) if self.size <= MOST_COORDINATES else None
        )

    def _axis(self, group: int, rng: np.random.Generator) -> Line:
        watched = np.isin(np.arange(self.pilot.x[0].size), self.places[self.group == group])
        way = self.clusters.spreads * (self.group == group)
        return Line(partial(_shifted, way), watched=watched).tuned(self.pilot, rng)

    def _ways(self) -> list[tuple[str, Floats]]:
        z, spreads = self.clusters.scores(self.pilot.y[:1024]), self.clusters.spreads
        _, sizes, axes = np.linalg.svd(z - z.mean(axis=0), full_matrices=False)
        long = np.flatnonzero(sizes > _LONG * sizes[-1])[:_MOST_COMPONENTS]
        components = [(f"principal component {k + 1}", axes[k] * spreads) for k in long]
        return [("the level that the elements share", spreads), *components]

    def _modes(self) -> Iterator[tuple[int, Line]]:
        """Lines from one mode to another, which need no mixture that fits."""
        members = self.clusters.members
        for split, halves in enumerate(zip(members[1::2], members[2::2], strict=True)):
            one, other = (self.pilot.y[rows] for rows in halves)
            step = one.mean(axis=0) - other.mean(axis=0)
            way = step / self.clusters.spreads**2
            if len(one) > 8 and step @ way > _APART * ((one @ way).std() + (other @ way).std()):
                yield split, Line(partial(_shifted, step))

    def _error_of_holding(self) -> float:
        """How far ranks depend on where in the blur at an end the other elements lie."""
        at, target = self.pilot[:512], self.pilot.target
        if not at.blurred.any():
            return np.inf
        inward = target.placed(np.clip(at.x, target.low, target.high), np.random.default_rng(0))
        both = (at, replace(inward, blurred=at.blurred))
        one, other = (special.ndtr(self.margins(p, np.random.default_rng(0))) for p in both)
        return float(np.abs(one - other).mean(axis=0).max())

    def margins(self, at: Lifted, rng: np.random.Generator) -> Floats:
        z = np.empty(at.y.shape)
        for group, line in enumerate(self.axes):
            own, signs = self.group == group, np.ones(at.y.shape)
            if own.sum() > 1:
                signs[:, own] = rng.choice([-1.0, 1.0], (len(z), own.sum()))
                line = replace(line, move=partial(_shifted, signs * own * self.clusters.spreads))
            z[:, own] = line.scores(at, rng)[:, None] * signs[:, own]
        return z

    def _across(self, at: Lifted, rng: np.random.Generator) -> Floats:
        """Among decoys from the mixture: by the density, and then by each region."""
        assert self.mixture
        y = np.vstack([at.y, self.mixture.sample((_ACROSS - 1) * len(at.y), rng)])
        density, logs, blurred = at.target.weigh(y)
        logs = np.where(blurred.any(axis=1), -np.inf, logs - self.mixture.logpdf(y))
        # Rounding must not order the points of a flat density.
        keys = np.column_stack([-np.nan_to_num(density).round(9), self.clusters.regions(y)])
        keys = keys.reshape(_ACROSS, len(at.y), -1)
        return normal_score(chances(logs.reshape(_ACROSS, -1)), keys, rng)

    def _pairs(self, most: int) -> tuple[Indices, Indices]:
        few = spread(self.size, most)
        j, k = (each.ravel() for each in np.meshgrid(few, few, indexing="ij"))
        return j[self.group[j] != self.group[k]], k[self.group[j] != self.group[k]]

    def _region(self, split: int) -> str:
        middle = np.median(self.pilot.x[self.clusters.members[1 + 2 * split]], axis=0).ravel()
        shown = ", ".join(f"{x:.3g}" for x in middle[:6]) + ", …" * (middle.size > 6)
        return f"the region round [{shown}]"

    def _shift(self, j: int, mean: float) -> str:
        """Its size is that of the move along the axis that would undo it in the pilot."""
        at, step = self.pilot[:1024], mean * self.clusters.spreads * (np.arange(self.size) == j)
        step *= self.axes[self.group[j]].spacing
        with np.errstate(all="ignore"):
            x = at.target.points(at.y - step)[0]
            moved = replace(at, y=at.y - step, logs=at.target.weigh(at.y - step)[1])
            one, other = (self.margins(p, np.random.default_rng(0))[:, j] for p in (at, moved))
            size = np.mean((at.x - x).reshape(len(x), -1)[:, self.places[j]]) / np.mean(one - other)
        about = f"about {abs(size * mean):.2g} " * bool(0 < size < np.inf and at.target.chart.named)
        return f"{self.names[j]} is {about}{_too(mean)}, given the others"

    def _scale(self, j: int, error: float) -> str:
        about = f"about {percent(abs(error) / _OF_A_SCALE)} " * (
            abs(error) < 0.2 and self.size <= _MOST_LINES
        )
        return f"{self.names[j]} varies {about}{_too(error, 'much', 'little')}, given the others"

    def views(self, placed: Callable[[Rows], Lifted]) -> list[Views]:
        found: list[Views] = []

        def reading(read: Read) -> Callable[[Rows], Floats]:
            def once(rows: Rows) -> Floats:
                return read(rows.once(placed), rows.rng)

            return lambda rows: rows.once(once)

        def along(lines: Iterable[Line]) -> Callable[[Rows], Floats]:
            return reading(lambda at, rng: np.column_stack([x.scores(at, rng) for x in lines]))

        def add(
            check: str,
            names: list[str],
            read: Callable[[Rows], Floats],
            shifted: Words,
            scaled: Words | None = None,
        ) -> None:
            if names:
                scores = [f"{name}, as a z-score" for name in names].__getitem__
                words = partial(_worded, names, shifted, scaled)
                found.append(Views(check, len(names), scores, stats.norm(), read, words=words))

        def regions(splits: Iterable[int], read: Callable[[Rows], Floats]) -> None:
            where = [self._region(split) for split in splits]
            add(
                "regions",
                [f"nearness to {each}" for each in where],
                read,
                lambda j, mean: f"{_too(mean, 'many', 'few')} draws lie in {where[j]}",
            )

        def pairs(j: Indices, k: Indices, far: bool, fold: bool) -> None:
            """A rank is independent of the other coordinates, so they may choose its sign."""

            def read(rows: Rows) -> Floats:
                z, others = margins(rows), self.clusters.scores(rows.once(placed).y)
                high = np.abs(others) > stats.norm.ppf(0.75) if far else others > 0
                if self.pilot.target.chart.words:
                    # On a surface, an element that has rounded to an end upsets every coordinate.
                    lost = rows.once(placed).blurred.any(axis=1)
                    high[lost] = rows.rng.random((lost.sum(), self.size)) < 0.5
                return np.asarray((_folded(z) if fold else z)[:, j] * (2.0 * high - 1)[:, k])

            def shifted(i: int, mean: float) -> str:
                how = f"varies {_too(mean, 'much', 'little')}" if fold else f"is {_too(mean)}"
                when = "far from its median" if far else "high"
                return (
                    f"{names[j[i]]} {how} when {names[k[i]]} is {when}, and the reverse otherwise"
                )

            add(
                "directions",
                [f"{names[a]} with {names[b]}" for a, b in zip(j, k, strict=True)],
                read,
                shifted,
            )

        names, margins, across = self.names, reading(self.margins), reading(self._across)
        add(
            "margins",
            [f"{name} given the others" for name in names],
            margins,
            self._shift,
            self._scale,
        )
        j, k = self._pairs(_MOST_LINES)
        pairs(j[j > k], k[j > k], far=False, fold=False)
        if self.mixture:
            regions(range(len(self.clusters.members) // 2), lambda rows: across(rows)[:, 1:])
            add(
                "density",
                ["the rarity of a draw"],
                lambda rows: across(rows)[:, :1],
                lambda _, mean: f"{_too(mean, 'many', 'few')} draws lie where the density is low",
            )
        regions(self.modes, along(self.modes.values()))
        add(
            "density",
            ["the distance from the centre"],
            along([self.radial]),
            lambda _, mean: f"the draws lie {_too(mean, 'far from', 'near')} their centre",
        )
        for fold in (False, True):
            pairs(*self._pairs(_MOST_SPREADS), far=True, fold=fold)
        ways = list(self.directions)
        add(
            "directions",
            ways,
            along(self.directions.values()),
            lambda i, mean: f"{ways[i]} is {_too(mean)}",
        )
        return found

    def _excess(self, z: Floats, sides: Mask, error: float | None) -> Floats:
        """How much too likely each of these sets of draws must be for a CDF `error` to show in `z`.

        If a set of probability p has 1 + r times its weight, the chance that a score is above t
        moves by r/(1 + r·p) times the covariance of the two events. That is taken from the pilot,
        less four standard errors, and the greater of p and 1 − p covers the set's complement.
        It is NaN for a set that the scores show no sign of.
        """
        p, count = sides.mean(axis=0), len(z)
        above = np.hstack([z > t for t in stats.norm.ppf([0.1, 0.5, 0.9])])
        centred = sides - p, above - above.mean(axis=0)
        noise = np.sqrt((centred[0] ** 2).T @ centred[1] ** 2) / count
        least = (np.abs(centred[0].T @ centred[1]) / count - 4 * noise).max(axis=1)
        room = least - (error or 1.0) * np.maximum(p, 1 - p)
        excess = np.where(room > 0, (error or 1.0) / np.maximum(room, 1e-300), np.inf)
        return np.where(least > 0, excess, np.nan)

    def rules_out(self, errors: dict[str, float]) -> str | None:
        at, rng, parts = self.pilot, np.random.default_rng(0), []
        x = at.x.reshape(len(at.x), -1)
        median = np.median(x, axis=0)
        sides = np.where((x > median).any(axis=0), x > median, x >= median)[:, np.ptp(x, 0) > 0]
        with np.errstate(all="ignore"):
            first, again = self.margins(at, rng), self.margins(at.target.placed(at.x, rng), rng)
            each = self._excess(first, sides, errors.get("margins"))
            z = self._across(at, rng) if self.mixture else self.radial.scores(at, rng)[:, None]
            logs = at.target.density(at.x)[:, None].round(9)
        if (caught := each[each <= _USEFUL]).size:
            which = (
                "any element" if caught.size == each.size else f"any of {caught.size:,} elements"
            )
            parts.append((caught.max(), f"one side of the median of {which}"))
        dense = self._excess(z[:, :1], logs > np.median(logs), errors.get("density"))
        parts.append((dense[0], "the denser half of the law"))
        for split in [*self.modes][: bool(self.mixture)]:
            within = self.clusters.regions(at.y)[:, [split]]
            parts.append(
                (self._excess(z[:, 1:], within, errors.get("regions"))[0], self._region(split))
            )
        found = [
            f"{percent(round_up(r))} too much weight on {at}" for r, at in parts if r <= _USEFUL
        ]
        # Ranks that are pure noise agree with a second try to within four standard errors.
        noise = np.mean(first * again) < 4 / first.size**0.5
        blind = noise and np.isnan([*each, *(r for r, _ in parts)]).all()
        # So are ranks that rule out nothing by name, if most draws have rounded to an end.
        blind = blind or at.blurred.any(axis=1).mean() > 0.5
        return ", ".join(found) or ("" if blind else None)
