"""The views of a density, which are ranks among decoys, and what a failure of each means."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special, stats

from ...core.arrays import Floats
from ...core.findings import Outcome
from ...core.words import percent, plural
from .decoys import Line, Points
from .ranks import FEW_DRAWS, MOST_AXES, Ranks
from .views import Read, Rows, Views, once_per_block, spread

# So many elements are also tested in pairs for a dependence of their spreads.
_MOST_SPREADS = 8
# On a normal law, a small error of scale in the draws gives the scores this fraction of that error.
_SCALE_SLOPE, _SMALL_ERROR = 0.6, 0.2
# Draws are called outliers where fewer than this many were expected.
_ABSURD = 0.01

# From a view and the size of its error, to what is wrong with the draws.
Wording = Callable[[int, float], str]


def _too(size: float, high: str = "high", low: str = "low") -> str:
    return f"too {high if size > 0 else low}"


def _scores(
    check: str, names: list[str], read: Read, shifted: Wording, scaled: Wording | None = None
) -> Views:
    """Views of normal scores. `shifted` and `scaled` word an error in their mean and spread."""

    def words(j: int, test: str, found: Outcome) -> Outcome | None:
        size = 1 if test == "outlier" else found.observed or 0
        far = test == "outlier" or (test in ("tails", "cells") and (found.expected or 0) < _ABSURD)
        if far and size and found.p_value < _ABSURD:
            low = f"{plural(size, 'draw has', 'draws have')} an absurdly low density"
            detail = f"{low}, compared with nearby points"
        elif test != "moments":
            return None
        elif found.moment == 1:
            detail = shifted(j, size)
        elif found.moment == 2:
            varies = f"{names[j]} varies {_too(size, 'much', 'little')}"
            detail = scaled(j, size) if scaled else varies
        elif found.moment == 3:
            side = "right" if size > 0 else "left"
            detail = f"{names[j]} has the wrong shape: it leans to the {side}"
        else:
            detail = f"{names[j]} has the wrong shape: its tails are {_too(size, 'heavy', 'light')}"
        return replace(found, detail=detail)

    as_scores = [f"{name}, as a z-score" for name in names]
    return Views(check, len(names), as_scores.__getitem__, stats.norm(), read, words=words)


def _folded(z: Floats) -> Floats:
    """A standard normal that increases with the absolute value of another."""
    # At 0 and 1 the quantile would be infinite.
    return np.asarray(-special.ndtri(np.clip(2 * special.ndtr(-np.abs(z)), 1e-300, 1 - 1e-16)))


@dataclass(frozen=True)
class RankViews:
    ranks: Ranks
    points: Callable[[Rows], Points]

    @once_per_block
    def _along_axes(self, rows: Rows) -> Floats:
        return self.ranks.along_axes(self.points(rows), rows.rng)

    @once_per_block
    def _across_modes(self, rows: Rows) -> Floats:
        return self.ranks.across_modes(self.points(rows), rows.rng)

    def _along(self, lines: Iterable[Line], rows: Rows) -> Floats:
        return np.column_stack([line.scores(self.points(rows), rows.rng) for line in lines])

    def _shift(self, j: int, mean: float) -> str:
        """The size of a shift is that of the move along the axis that undoes it in the pilot."""
        ranks, at = self.ranks, self.ranks.pilot[:FEW_DRAWS]
        step = mean * ranks.clusters.spreads * (np.arange(ranks.size) == j)
        y = at.y - step * ranks.axes[ranks.group[j]].spacing
        with np.errstate(all="ignore"):
            moves = (at.x - at.law.draws(y)[0]).reshape(len(y), -1)[:, ranks.places[j]]
            both = at, replace(at, y=y, logs=at.law.evaluate(y)[1])
            one, other = (ranks.along_axes(p, np.random.default_rng(0))[:, j] for p in both)
            slope = np.mean(moves) / np.mean(one - other)
        about = f"about {abs(slope * mean):.2g} " * bool(0 < slope < np.inf and at.law.chart.named)
        return f"{ranks.names[j]} is {about}{_too(mean)}, given the others"

    def _scale(self, j: int, error: float) -> str:
        known = abs(error) < _SMALL_ERROR and self.ranks.size <= MOST_AXES
        how = f"about {percent(abs(error) / _SCALE_SLOPE)} " * known + _too(error, "much", "little")
        return f"{self.ranks.names[j]} varies {how}, given the others"

    def _regions(self, splits: Collection[int], read: Read) -> Views:
        where, shares = zip(*map(self.ranks.region, splits), strict=True) if splits else ((), ())

        def shifted(j: int, mean: float) -> str:
            share = f"{percent(shares[j])} of them"
            return f"{_too(mean, 'many', 'few')} draws lie in {where[j]}, which holds about {share}"

        return _scores("regions", [f"nearness to {each}" for each in where], read, shifted)

    def _pairs(self, far: bool, fold: bool) -> Views:
        """The score of coordinate j is independent of coordinate k, so that may choose its sign.

        The sign says whether k is above its median or, with `far`, outside its quartiles. With
        `fold`, the score is of how far j lies from its centre.
        """
        ranks, names = self.ranks, self.ranks.names
        few = spread(ranks.size, _MOST_SPREADS if far else MOST_AXES)
        j, k = (each.ravel() for each in np.meshgrid(few, few, indexing="ij"))
        kept = (ranks.group[j] != ranks.group[k]) & (far | (j > k))
        j, k = j[kept], k[kept]

        def read(rows: Rows) -> Floats:
            z, at = self._along_axes(rows), self.points(rows)
            others = ranks.clusters.scores(at.y)
            high = np.abs(others) > stats.norm.ppf(0.75) if far else others > 0
            if at.law.chart.description:
                # On a surface, an element that has rounded to an end upsets every coordinate.
                lost = at.at_end.any(axis=1)
                high[lost] = rows.rng.random((lost.sum(), ranks.size)) < 0.5
            return np.asarray((_folded(z) if fold else z)[:, j] * (2.0 * high - 1)[:, k])

        def shifted(i: int, mean: float) -> str:
            how = f"varies {_too(mean, 'much', 'little')}" if fold else f"is {_too(mean)}"
            when = "far from its median" if far else "high"
            return f"{names[j[i]]} {how} when {names[k[i]]} is {when}, and the reverse otherwise"

        both = [f"{names[a]} with {names[b]}" for a, b in zip(j, k, strict=True)]
        return _scores("directions", both, read, shifted)

    def __iter__(self) -> Iterator[Views]:
        """The most informative first. Some may have a count of 0."""
        ranks, ways = self.ranks, list(self.ranks.directions)

        def rarity(j: int, mean: float) -> str:
            return f"{_too(mean, 'many', 'few')} draws lie where the density is low"

        def distance(j: int, mean: float) -> str:
            return f"the draws lie {_too(mean, 'far from', 'near')} their centre"

        given = [f"{name} given the others" for name in ranks.names]
        yield _scores("margins", given, self._along_axes, self._shift, self._scale)
        yield self._pairs(far=False, fold=False)
        if ranks.mixture:
            across, splits = self._across_modes, range(len(ranks.clusters.members) // 2)
            yield self._regions(splits, lambda rows: across(rows)[:, 1:])
            yield _scores("density", ["the rarity of a draw"], lambda r: across(r)[:, :1], rarity)
        yield self._regions(ranks.modes, partial(self._along, ranks.modes.values()))
        radial = partial(self._along, [ranks.radial])
        yield _scores("density", ["the distance from the centre"], radial, distance)
        yield self._pairs(far=True, fold=False)
        yield self._pairs(far=True, fold=True)
        oblique = partial(self._along, ranks.directions.values())
        yield _scores("directions", ways, oblique, lambda j, mean: f"{ways[j]} is {_too(mean)}")
