"""The fit of many views at once. All are screened, and the most suspect get exact p-values.

A value in doubt is taken to lie wherever suits the law best, so rounding raises no alarm.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...battery.checks.tuples import even_cuts
from ...battery.evidence import against
from ...core.nulls import (
    LEAST_EXPECTED,
    Floats,
    binomial_surprise,
    binomial_two_sided,
    deviance,
    likelihood_ratio,
    mean_two_sided,
)
from ...core.words import amount, distinct, percent
from ...laws.joint.cuts import Cuts
from ...laws.joint.views import Views
from .tally import Counts

# The kinds of look, which share a table's p-value: the CDF, runs of cells, scores and chi-square.
_KINDS = 4
_STRIDES = (1, 8, 64)
_GROUPS = (8, 64, 2**20)
_FURTHEST_SCORE = 4.0


@dataclass(frozen=True)
class Look:
    """The worst place that one kind of look found. Its p-value pays for all that it looked at."""

    p_value: float
    view: int
    detail: str
    observed: float
    expected: float
    # The cells from the first of these up to the second are where the fault lies.
    cells: tuple[int, int] = (0, 0)


def _how_often(count: float, due: float) -> str:
    """Nothing, unless the count is plainly off and a ratio can say by how much."""
    if not count or not due or abs(count - due) < 4 * math.sqrt(max(count, due)):
        return ""
    ratio, way = max(count / due, due / count), "often" if count > due else "seldom"
    size = f"{float(f'{ratio:.2g}'):,g} times" if ratio > 1.5 else percent(abs(count / due - 1))
    return f" {size} too {way}"


@dataclass(frozen=True)
class Fit:
    views: Views
    cuts: Cuts
    counts: Counts
    n: int
    slack: float

    @cached_property
    def bounds(self) -> Floats:
        return np.broadcast_to(self.cuts.bounds, (self.views.count, self.counts.shape[2] + 1))

    @cached_property
    def upto(self) -> Counts:
        """The most and the fewest values that can lie before each cut."""
        return np.pad(np.cumsum(self.counts, axis=2), ((0, 0), (0, 0), (1, 0)))

    @cached_property
    def seen(self) -> Floats:
        """The counts before each cut that suit the law best."""
        return np.asarray(np.clip(self.n * self.bounds, self.upto[1], self.upto[0]))

    def edges(self, j: int) -> Floats:
        return np.asarray(self.cuts.edges[j if len(self.cuts.edges) > 1 else 0])

    def grouped(self, j: int, groups: int, least: float) -> NDArray[Any]:
        """Cuts into up to so many near-equal runs of cells, each expecting `least` or more."""
        bounds = self.bounds[j]
        levels = np.linspace(0, 1, 2 + min(8 * groups, self.n // 4, 4 * bounds.size))[1:-1]
        cuts = np.unique([0, *np.searchsorted(bounds, levels), bounds.size - 1])
        due = (self.n * np.diff(bounds[cuts])).tolist()
        return np.asarray(cuts[[*even_cuts(due, groups, least), len(due)]])

    def _place(self, j: int, first: int, stop: int) -> str:
        edges, whole = self.edges(j), self.cuts.discrete

        def show(cut: int) -> str:
            near = np.diff(edges[max(cut - 2, 0) : cut + 1])
            scale = 10 * float(near[near > 0].min(initial=math.inf))
            return f"{edges[cut - 1]:.15g}" if whole else distinct(float(edges[cut - 1]), scale)

        if first == 0:
            return f"{'at or ' * whole}below {show(stop)}"
        if stop > edges.size:
            return f"above {show(first)}"
        if whole and edges[stop - 1] - edges[first - 1] == 1:
            return f"equal to {show(stop)}"
        return f"above {show(first)} and up to {show(stop)}"

    def _words(self, j: int, first: int, stop: int, count: float, due: float) -> str:
        views, edges = self.views, np.concatenate([[-1], self.edges(j), self.edges(j)[-1:] + 1])
        if views.says and edges[stop] - edges[first] == 1:
            case, how = views.says(j, int(edges[stop])), _how_often(count, due)
            # A ratio straight after a number would run into it.
            how = f", and that is{how}" if how and case[-1].isdigit() else how
            seen = f"{amount(count) if count else 'none'} of {self.n:,} {views.unit}s"
            return f"{case}{how and f'{how}:'} in {seen}, where {amount(due)} were expected"
        if views.says and views.coded:
            ends = (views.says(j, int(value)) for value in (edges[first] + 1, edges[stop]))
            return against(count, "in the cases from “{}” to “{}”".format(*ends), due, views.unit)
        return f"{views.name(j)}: {against(count, self._place(j, first, stop), due, views.unit)}"

    def _runs(self, firsts: NDArray[Any], stops: NDArray[Any]) -> Look:
        """The run of cells whose count strays most."""
        most, fewest = self.upto
        chances = np.maximum(self.bounds[:, stops] - self.bounds[:, firsts], 0)
        slack = self.slack * ((firsts > 0) * 1 + (stops < self.bounds.shape[1] - 1))
        least, greatest = fewest[:, stops] - most[:, firsts], most[:, stops] - fewest[:, firsts]
        counts = np.clip(np.rint(self.n * chances), least, greatest)
        surprise = binomial_surprise(counts, self.n, chances - slack, chances + slack)
        # Of two cells that mirror each other, the smaller is named, or else the crowded one.
        favour = 2 * (chances < 0.5) + (surprise > 0)
        strength = np.abs(np.nan_to_num(surprise)) * (1 + 1e-6 * favour)
        suspects = np.argpartition(-strength.ravel(), min(2, strength.size - 1))[:3]
        p_value = 1.0
        for flat in sorted(suspects, key=lambda flat: strength.flat[flat]):
            j, i = divmod(int(flat), stops.size)
            count, chance = int(counts[j, i]), chances[j, i]
            exact = binomial_two_sided(count, self.n, chance - slack[i], chance + slack[i])
            p_value = min(p_value, exact)
        cells, due = (int(firsts[i]), int(stops[i])), self.n * chance
        return Look(p_value * counts.size, j, self._words(j, *cells, count, due), count, due, cells)

    def _cells(self) -> list[Look]:
        size = self.counts.shape[2]
        strides = [stride for stride in _STRIDES if stride == 1 or 3 * stride < size]
        looks = []
        for stride in strides:
            firsts = np.arange(0, size, stride)
            looks.append(self._runs(firsts, np.minimum(firsts + stride, size)))
        return [replace(look, p_value=look.p_value * len(looks)) for look in looks]

    def _cdf(self) -> Look:
        """Each edge, told by the smaller of the two tails that it makes."""
        size = self.counts.shape[2]
        stops = np.arange(1, size)
        look = self._runs(np.zeros_like(stops), stops)
        if look.expected <= self.n / 2:
            return look
        cells, count, due = (look.cells[1], size), self.n - look.observed, self.n - look.expected
        words = self._words(look.view, *cells, count, due)
        return Look(look.p_value, look.view, words, count, due, cells)

    def _scores(self) -> Iterator[Look]:
        """The mean and the spread of the normal scores."""
        bounds, doubt = self.cuts.bounds, (self.upto[0] - self.upto[1])[:, 1:-1] / 2 / self.n
        masses, shares = np.diff(bounds), self.counts.mean(axis=0) / self.n
        normal = special.ndtri(np.minimum(bounds[:, :-1] + masses / 2, 1))
        normal = np.clip(normal, -_FURTHEST_SCORE, _FURTHEST_SCORE)
        for degree in (1, 2):
            scores = normal**degree - (normal**degree * masses).sum(axis=1, keepdims=True)
            spread = np.sqrt((scores**2 * masses).sum(axis=1)) + 1e-12
            means = (scores * shares).sum(axis=1)
            excess = np.abs(means) - (np.abs(np.diff(scores)) * (doubt + self.slack)).sum(axis=1)
            j = int(np.argmax(excess / spread))
            own, p_value = j % len(bounds), 1.0
            if excess[j] / spread[own] * math.sqrt(self.n) > 2:
                signed = math.copysign(excess[j], means[j])
                p_value = mean_two_sided(signed, self.n, scores[own], masses[own])
            shift = float(means[j] / spread[own])
            words = f"lies {'high' if shift > 0 else 'low'} by {abs(shift):.2g} standard deviations"
            if degree == 2:
                change = math.sqrt(max(0.0, 1 + float(means[j]))) - 1
                way = "wide" if change > 0 else "narrow"
                words = f"is spread about {percent(abs(change))} too {way}"
            detail = f"{self.views.name(j)} {words}"
            yield Look(p_value * 2 * self.views.count, j, detail, shift, 0.0)

    def _chi_square(self) -> Iterator[Look]:
        strays = deviance(np.maximum(np.diff(self.seen), 0), self.n * np.diff(self.bounds) + 1e-9)
        j = int(np.argmax(strays.sum(axis=1)))
        for groups in _GROUPS:
            cuts = self.grouped(j, groups, LEAST_EXPECTED)
            if cuts.size < 4:
                continue
            expected, counts = (
                self.n * np.diff(self.bounds[j, cuts]),
                np.diff(self.upto[0, j, cuts]),
            )
            doubt = (self.upto[0] - self.upto[1])[j, cuts] + self.n * self.slack
            room, freedom = doubt[1:] + doubt[:-1], cuts.size - 2
            statistic, p_value = likelihood_ratio(counts, expected, freedom, room)
            i = int(np.argmax(deviance(counts, expected) * (np.abs(counts - expected) > room)))
            cells = int(cuts[i]), int(cuts[i + 1])
            detail = (
                f"{self._words(j, *cells, counts[i], expected[i])}; over {freedom + 1:,} cells "
                f"chi-square is {statistic:,.1f}, where chance gives about {freedom:,}"
            )
            p_value *= len(_GROUPS) * self.views.count
            yield Look(p_value, j, detail, statistic, freedom, cells)

    def judge(self, threshold: float) -> Look:
        """The p-value of the table, with the words of the plainest look that fails."""
        looks = [*self._cells(), self._cdf()]
        if self.counts.shape[2] > 2:
            looks += [*(() if self.views.coded else self._scores()), *self._chi_square()]
        worst = min(looks, key=lambda look: max(look.p_value, 1e-300))
        p_value = min(1.0, _KINDS * worst.p_value)
        if self.views.says and (_KINDS * looks[0].p_value <= threshold or p_value > threshold):
            worst = looks[0]
        return replace(worst, p_value=p_value)

    def detectable(self, threshold: float) -> tuple[float, float]:
        """CDF errors that are caught 99 times in 100 in any view.

        The first holds in the cells that rounding leaves clear, if any are; the second, anywhere.
        """
        cells = self.counts.shape[2]
        looks = _KINDS * self.views.count * (cells - 1)
        reach = math.sqrt(math.log(2 * looks / threshold) / 2) + math.sqrt(math.log(100) / 2)
        noise, doubt = (
            reach / math.sqrt(self.n) + self.slack,
            (self.upto[0] - self.upto[1]) / self.n,
        )
        lost = self.cuts.hidden + np.maximum(doubt[:, 1:], doubt[:, :-1])
        clear = lost <= max(noise, 4 / cells if self.cuts.hidden.any() else 0)
        some = (np.diff(self.bounds) * clear).sum(axis=1).max() > 1e-3
        return noise + float(lost[clear].max() if some else lost.max()), noise + float(lost.max())
