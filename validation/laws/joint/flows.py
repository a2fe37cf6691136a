"""Views of Metropolis moves: whether each raised a statistic, or entered or left a region."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.nulls import Floats
from ...core.words import percent
from .clusters import Clusters
from .views import Rows, Views, element, spread

_COIN = np.array([0.5, 0.5])
# What is constant but for rounding may round one way at the draws and another after a move.
_TIE = 1e-11
_MOST_ELEMENTS = 1024
# Of the directions in which the draws vary most and least, and of pairs.
_MOST_AXES, _MOST_PAIRS = 16, 45
# This many elements have borders of their own, at these quantiles.
_MOST_BORDERED, _LEVELS = 4, (0.5, 0.25, 0.75, 0.01, 0.99)


@dataclass(frozen=True)
class Points:
    x: Floats
    logs: Floats

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Points":
        return Points(self.x[rows], self.logs[rows])

    @property
    def flat(self) -> Floats:
        return self.x.reshape(len(self.x), np.prod(self.x.shape[1:], dtype=int))


@dataclass(frozen=True)
class Moves:
    start: Points
    end: Points

    def __getitem__(self, rows: Any) -> "Moves":
        return Moves(self.start[rows], self.end[rows])

    def __len__(self) -> int:
        return len(self.start.x)


Statistic = Callable[[Points], NDArray[Any]]
Mover = Callable[[Rows], Moves]


def _rises(check: str, names: list[str], statistic: Statistic, move: Mover) -> Views:
    def read(rows: Rows) -> NDArray[Any]:
        moves = rows.once(move)
        before, after = statistic(moves.start), statistic(moves.end)
        # A tie is settled by a coin, so that all the views have the same rows.
        tie = np.abs(after - before) <= _TIE * (1 + np.abs(before) + np.abs(after))
        return np.asarray(np.where(tie, rows.rng.random(tie.shape) < 0.5, after > before))

    def says(j: int, value: int) -> str:
        return f"the moves {'raise' if value else 'lower'} {names[j]}"

    def name(j: int) -> str:
        return f"moves that lower (0) or raise (1) {names[j]}"

    return Views(check, len(names), name, _COIN, read, says=says, unit="move")


def _crossings(region: str, within: Callable[[Rows], tuple[Any, Any]]) -> Views:
    """Only moves across its border count, so a rare region is not drowned by the others."""

    def read(rows: Rows) -> NDArray[Any]:
        before, after = within(rows)
        return np.asarray(after[before != after])

    def says(j: int, value: int) -> str:
        return f"the moves {'enter' if value else 'leave'} {region}"

    name = f"moves that leave (0) or enter (1) {region}"
    return Views("regions", 1, lambda j: name, _COIN, read, says=says, unit="crossing")


class Flows:
    """All that the views are made from comes from the pilot, and from a trial move of it."""

    def __init__(self, pilot: Points, clusters: Clusters, trial: Moves) -> None:
        self.pilot, self.clusters, self.trial = pilot, clusters, trial
        self.places = spread(pilot.flat.shape[1], _MOST_ELEMENTS)
        self.names = [f"element {element(int(j), pilot.x.shape[1:])}" for j in self.places]
        self.median = clusters.median[self.places]

    def elements(self, at: Points) -> Floats:
        return np.asarray(at.flat[:, self.places])

    def scores(self, at: Points) -> Floats:
        return np.asarray(self.clusters.scores(at.flat)[:, self.places])

    def _joint(self) -> tuple[list[str], Statistic]:
        z = self.scores(self.pilot)[:1024]
        _, sizes, axes = np.linalg.svd(z - z.mean(axis=0), full_matrices=False)
        which = spread(int((sizes > 1e-7 * sizes[0]).sum()), _MOST_AXES)
        axes = np.vstack([np.ones(z.shape[1]), axes[which]])
        along = ["the sum of the scaled elements", *(f"principal component {k + 1}" for k in which)]
        few = spread(z.shape[1], 10).tolist()
        pairs = np.array([*islice(combinations(few, 2), _MOST_PAIRS)], int).reshape(-1, 2)
        middle = np.median(z @ axes.T, axis=0)

        def statistic(at: Points) -> Floats:
            z = self.scores(at)
            projected = z @ axes.T - middle
            return np.hstack([projected, np.abs(projected), z[:, pairs[:, 0]] * z[:, pairs[:, 1]]])

        together = [f"the agreement of {self.names[i]} and {self.names[j]}" for i, j in pairs]
        return [*along, *(f"the spread of {name}" for name in along), *together], statistic

    def _borders(self) -> Iterator[tuple[str, Statistic]]:
        def thinner(level: float, at: Points) -> Any:
            return at.logs < level - _TIE * (1 + abs(level))

        def beyond(j: int, side: int, level: float, at: Points) -> Any:
            return side * (at.flat[:, j] - level) > _TIE * abs(level)

        for share in (0.75, 0.5, 0.25, 0.1, 0.01, 0.0):
            words = f"the {percent(share)} of lowest density" if share else "the thinnest outskirts"
            yield words, partial(thinner, float(np.quantile(self.pilot.logs, share)))
        low, high = self.pilot.flat.min(axis=0), self.pilot.flat.max(axis=0)
        low, high = low - _TIE * np.abs(low), high + _TIE * np.abs(high)
        yield (
            "what lies beyond the first draws",
            lambda at: ((at.flat < low) | (at.flat > high)).any(1),
        )
        for j in spread(self.places.size, _MOST_BORDERED):
            levels = np.quantile(self.pilot.flat[:, self.places[j]], _LEVELS).tolist()
            sides = (1 if share >= 0.5 else -1 for share in _LEVELS)
            for side, level in dict.fromkeys(zip(sides, levels, strict=True)):
                where = f"{'above' if side > 0 else 'below'} {level:.4g}"
                words = f"the region where {self.names[j]} is {where}"
                yield words, partial(beyond, self.places[j], side, level)

    def _regions(self, move: Mover) -> Iterator[Views]:
        def both(statistic: Statistic, rows: Rows) -> tuple[Any, Any]:
            return statistic(rows.once(move).start), statistic(rows.once(move).end)

        leaves = partial(both, lambda at: self.clusters.leaf(at.flat))

        def among(group: NDArray[np.bool_], rows: Rows) -> tuple[Any, Any]:
            before, after = rows.once(leaves)
            return group[before], group[after]

        # The largest first, since they tell a fault most plainly.
        for k in np.argsort(-self.clusters.groups.sum(axis=1), kind="stable")[1:]:
            middle = self.clusters.middles[k]
            shown = ", ".join(f"{x:.3g}" for x in middle[:6]) + ", …" * (middle.size > 6)
            yield _crossings(f"the region round [{shown}]", partial(among, self.clusters.groups[k]))
        for words, within in self._borders():
            yield _crossings(words, partial(both, within))

    def views(self, move: Mover) -> list[Views]:
        spreads = [f"the spread of {name}" for name in self.names]
        return [
            *self._regions(move),
            _rises("margins", self.names, self.scores, move),
            _rises("margins", spreads, lambda at: np.abs(self.scores(at)), move),
            _rises("density", ["the density"], lambda at: at.logs[:, None], move),
            _rises("directions", *self._joint(), move),
        ]

    def _excesses(self, statistic: Statistic, error: float) -> Floats:
        """By how much one side of each median must be too likely for an `error` to show.

        If it is r times too likely, then r moves leave it for each one that enters.
        """
        median = np.median(statistic(self.pilot), axis=0)
        before, after = statistic(self.trial.start), statistic(self.trial.end)
        sides = (np.greater, np.less)
        crossed = np.max([(f(before, median) != f(after, median)).sum(axis=0) for f in sides], 0)
        # The share of the moves that cross is estimated, so the least that it may be is taken.
        shares = (crossed - 2 * np.sqrt(crossed)) / max(1, len(self.trial))
        seen = error / shares[shares > 3 * error]
        return np.asarray(4 * seen / (1 - 2 * seen))

    def rules_out(self, errors: dict[str, float]) -> str:
        dense = self._excesses(lambda at: at.logs[:, None], errors.get("density", 1.0))
        parts = [f"about {percent(r)} too much weight on the denser half of the law" for r in dense]
        if (caught := self._excesses(self.elements, errors.get("margins", 1.0))).size:
            every = caught.size == self.pilot.flat.shape[1]
            which = "any element" if every else f"any of {caught.size:,} of the elements"
            side = f"on one side of the median of {which}"
            parts.append(f"about {percent(caught.max())} too much weight {side}")
        return ", ".join(parts) + "," * (len(parts) > 1) or "a gross error"
