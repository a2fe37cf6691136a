"""Views that should be independent: their pool, and dependence among them.

Both read the views as uniforms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from ...battery.evidence import Outcome
from ...core.nulls import mean_two_sided
from ...laws.joint.intervals import Interval
from ...laws.joint.views import Views, spread, view
from .tally import Counts

POOL, DEPENDENCE = "pool", "dependence"
_CLASSES = 16
_RANK = 2 * np.arange(_CLASSES) - (_CLASSES - 1)
# A class's rank, and its distance from the middle. Both have mean 0.
_SCORES = np.array([_RANK, np.abs(_RANK) - _CLASSES // 2], np.float32)
_KINDS = ("", "the distance from its median of ")
# At most this many pairs are correlated. Past that, views are paired within runs of neighbours.
_MOST_PAIRS = 2**20
_MOST_TUPLES = 6
_PARTS = {8: "eighth", 4: "quarter"}


def _among(views: Views) -> str:
    return f"the {views.count:,} {views.independent}"


def _classes(u: Interval, parts: int) -> Interval:
    return u.map(lambda ends: np.clip(ends * parts, 0, parts - 1).astype(np.uint8))


def _tuples(of: Views, length: int, parts: int) -> tuple[Views, Callable[[Interval], Interval]]:
    """Neighbouring views, by the parts of their laws that they fall in together."""
    starts, cases = spread(of.count - length + 1, _MOST_TUPLES), parts**length

    def read(u: Interval) -> Interval:
        members = [_classes(u[:, starts + step], parts) for step in range(length)]
        case = sum(member.low * parts ** (length - 1 - i) for i, member in enumerate(members))
        sure = np.logical_and.reduce([member.low == member.high for member in members])
        return Interval(np.where(sure, case, 0.0), np.where(sure, case, cases - 1.0))

    def name(j: int) -> str:
        return " with ".join(of.name(int(starts[j]) + step) for step in range(length))

    def says(j: int, case: int) -> str:
        places = enumerate(np.unravel_index(case, (parts,) * length), int(starts[j]))
        words = [f"{of.name(i)} is in {_PARTS[parts]} {part + 1} of its law" for i, part in places]
        return " while ".join(words)

    return Views(
        DEPENDENCE, starts.size, name, np.ones(cases), _unread, says=says, coded=True
    ), read


def _unread(rows: Any) -> Interval:
    raise AssertionError("a derived view reads uniforms")


def derived(of: Views) -> list[tuple[Views, Callable[[Interval], Interval]]]:
    """Further views, each with the way to read it from the uniforms of independent ones."""
    size, among = of.count, _among(of)
    pooled = f"the pool of {among} (each as its rank in its own law)"
    found: list[tuple[Views, Callable[[Interval], Interval]]] = [
        (view(POOL, pooled, stats.uniform(), _unread, unit="value"), lambda u: u),
        _tuples(of, 2, 8),
    ]
    if size >= 3:
        found.append(_tuples(of, 3, 4))
    if size >= 4:

        def halves(u: Interval) -> Interval:
            high = u.map(lambda ends: ends > 0.5)
            far = (u - 0.5).squared().map(lambda ends: ends > 1 / 16)
            return Interval.beside([part.map(lambda x: x.sum(axis=1)) for part in (high, far)])

        def name(j: int) -> str:
            return f"how many of {among} lie {('above their median', 'outside their quartiles')[j]}"

        found.append((Views(DEPENDENCE, 2, name, stats.binom(size, 0.5), _unread), halves))
    return found


@dataclass(frozen=True)
class Pairs:
    """The correlations of pairs of independent views, in rank and in distance from the median."""

    of: Views

    @property
    def run(self) -> int:
        """How many neighbouring views are all paired with each other."""
        return min(self.of.count, max(2, _MOST_PAIRS // self.of.count))

    @property
    def which(self) -> str:
        if self.run == self.of.count:
            return f"{'any two of ' * (self.run > 2)}{_among(self.of)}"
        return f"any two in the same run of {self.run:,} among {_among(self.of)}"

    @property
    def looks(self) -> int:
        return 2 * self.of.count * (self.run - 1)

    def sums(self, u: Interval) -> tuple[Counts, Counts]:
        """The products of scores within each run, and how far rounding could move each score."""
        classes, rows = _classes(u, _CLASSES), len(u.low)
        scores = np.zeros((2, rows, -(-self.of.count // self.run) * self.run), np.float32)
        scores[..., : self.of.count] = _SCORES.take(classes.low, axis=1)
        runs: Any = scores.reshape(2, rows, -1, self.run).transpose(2, 0, 3, 1)
        runs = np.ascontiguousarray(runs).reshape(len(runs), 2 * self.run, rows)
        # A block's sums stay below 2**24, so float32 adds them exactly.
        products = (runs @ runs.transpose(0, 2, 1)).astype(np.int64)
        return products, 2 * (classes.high - classes.low).sum(axis=0, dtype=np.int64)

    def judge(self, products: Counts, doubt: Counts, n: int) -> tuple[Outcome, tuple[int, int]]:
        """The most correlated pair."""
        doubts = np.pad(doubt, (0, -doubt.size % self.run)).reshape(-1, self.run)
        doubts = (_CLASSES - 1) * np.tile(doubts, 2)
        kinds, places = np.divmod(np.arange(2 * self.run), self.run)
        scale = np.outer(*[_SCORES.std(axis=1)[kinds]] * 2)
        excess = np.maximum(np.abs(products) - doubts[:, None] - doubts[:, :, None], 0)
        # Where two are alike, the plain ranks are easier to read.
        plain = 1 - 0.01 * (kinds[:, None] + kinds)
        strength = np.where(places[:, None] < places, plain * excess / scale, -1)
        at = run, a, b = np.unravel_index(np.argmax(strength), strength.shape)
        table = np.outer(_SCORES[kinds[a]], _SCORES[kinds[b]]).ravel()
        p_value = mean_two_sided(float(excess[at]) / n, n, table, np.ones(table.size))
        pair = int(run * self.run + places[a]), int(run * self.run + places[b])
        names = [_KINDS[kinds[i]] + self.of.name(j) for i, j in zip((a, b), pair, strict=True)]
        correlation = float(products[at] / scale[a, b] / n)
        detail = (
            f"{' and '.join(names)} have a rank correlation of {correlation:+.2g}, where "
            f"independence gives about ±{n**-0.5:.1g}"
        )
        return Outcome(min(1.0, p_value * self.looks), detail, correlation, 0.0), pair

    def detectable(self, doubt: Counts, n: int, threshold: float) -> float:
        """A rank correlation that is caught 99 times in 100, by Hoeffding's inequality."""
        top, variance = float(_RANK.max()) ** 2, float(_RANK.var())
        reach = math.sqrt(2 * math.log(2 * self.looks / threshold)) + math.sqrt(2 * math.log(100))
        return (top * reach / math.sqrt(n) + 2 * (_CLASSES - 1) * int(doubt.max()) / n) / variance
