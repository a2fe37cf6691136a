"""What every check is given: one view's counts in its cells, and the null that they are held to."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Draws, Floats, Indices, Ints
from ..core.findings import Outcome
from ..core.nulls import dkw_gap, dot, likelihood_ratio, mean_two_sided, worst_count
from ..core.words import amount, came, plural
from ..laws.cells.cuts import cuts_of
from ..laws.cells.grid import CLASSES, Grid
from .tallies.binning import Binner, Cells
from .tallies.sequence import SerialSums
from .tallies.sketch import Sketch
from .tallies.tally import Stretch


class NotApplicable(Exception):
    """The check cannot be made; the message says why."""


def worst_of(outcomes: list[Outcome], otherwise: str) -> Outcome:
    """The least of several p-values, with Bonferroni's correction."""
    if not outcomes:
        raise NotApplicable(otherwise)
    worst = min(outcomes, key=lambda outcome: outcome.p_value)
    return replace(worst, p_value=min(1.0, worst.p_value * len(outcomes)))


def against(count: float, what: str, expected: float, noun: str = "draw") -> str:
    """As in "no draws above 4.0, where 133 were expected"."""
    return f"{plural(count, noun)} {what}, where {amount(expected)} were expected"


@dataclass(frozen=True)
class Counts:
    """Cumulative counts: how many values lie before each cut, which is a border of a cell.

    Rounding may leave a value on either side of a cut, so there is a lower and an upper bound. Each
    check takes the count that suits the null best. The last axis runs over the cuts, and any other
    over the views.
    """

    fewest: Ints
    most: Ints

    @staticmethod
    def of(cells: Cells) -> "Counts":
        def cumulative(counts: Ints) -> Ints:
            before = np.zeros((len(counts), counts.shape[1] + 1), np.int64)
            np.cumsum(counts, axis=1, out=before[:, 1:])
            return before

        most = cumulative(cells.lower)
        return Counts(most if cells.upper is cells.lower else cumulative(cells.upper), most)

    @property
    def n(self) -> int:
        return int(self.most.flat[-1])

    @cached_property
    def exact(self) -> bool:
        return self.fewest is self.most or np.array_equal(self.fewest, self.most)

    @property
    def undecided(self) -> Ints:
        return self.most - self.fewest

    def __getitem__(self, view: int) -> "Counts":
        most = self.most[view]
        return Counts(most if self.fewest is self.most else self.fewest[view], most)

    def at(self, edges: Draws, lower: Draws, upper: Draws) -> "Counts":
        """One view's counts at other cuts, each of which lies from `lower` to `upper`."""
        inside = np.r_[0, np.searchsorted(edges, lower, "right"), -1]
        outside = np.r_[0, np.searchsorted(edges, upper) + 1, -1]
        return Counts(self.fewest[inside], self.most[outside])

    def nearest(self, shares: Floats) -> Ints:
        """The counts within the bounds that come nearest to these values of a CDF."""
        return self._nearest(shares, self.most if self.exact else self.fewest, self.most)

    def in_runs(self, firsts: Indices, stops: Indices, masses: Floats) -> Ints:
        """The same for runs of cells, which have these probabilities."""
        return self._nearest(masses, *self.between(firsts, stops))

    def _nearest(self, shares: Floats, fewest: Ints, most: Ints) -> Ints:
        if fewest is most:
            return most
        return np.clip(np.rint(self.n * shares), fewest, most).astype(np.int64)

    def between(self, firsts: Indices, stops: Indices) -> tuple[Ints, Ints]:
        """The fewest and the most in each run of cells."""
        most = self.most[..., stops] - self.fewest[..., firsts]
        if self.exact:
            return most, most
        return np.maximum(self.fewest[..., stops] - self.most[..., firsts], 0), most


@dataclass(frozen=True)
class Evidence:
    """The null is independent draws of the grid's law, within its allowed error.

    The checks of fit reach the null through the methods here alone, so `TwoSamples` can change it.
    """

    grid: Grid
    table: Counts
    # The least and the greatest value.
    extremes: Draws
    # These three are kept only for a view that meets the whole battery.
    stretch: Stretch = field(default_factory=Stretch)
    sequence: SerialSums | None = None
    sketch: Sketch | None = None
    # False when the user says that the order of the draws means nothing.
    in_order: bool = True
    # What one value is called.
    unit: str = "draw"

    # What the values are held to.
    whose = "the law's"

    @staticmethod
    def of(grid: Grid, draws: Draws) -> "Evidence":
        """Of some draws that the law can give, all at once."""
        binner = Binner.of(cuts_of(grid))
        found = binner.locate(values := binner.place(draws[None]))
        stretch = Stretch(values.low[0], found.classes[0])
        ends = np.append(values.least, values.greatest)
        return Evidence(
            grid, Counts.of(found.counts)[0], ends, stretch, SerialSums(stretch.classes)
        )

    @property
    def n(self) -> int:
        """The draws that the law can give; the others are the support check's alone."""
        return self.table.n

    @property
    def effective_n(self) -> float:
        """The sample size that gives the variance of `cdf_errors`: nm/(n + m) for two samples."""
        return self.n

    @property
    def least_n(self) -> int:
        """The size of the smallest sample."""
        return self.n

    @cached_property
    def cumulative(self) -> Ints:
        """How many draws lie in the cells before each cut."""
        return self.table.nearest(self.grid.at_cuts[0])

    @cached_property
    def counts(self) -> Ints:
        return np.diff(self.cumulative)

    @cached_property
    def cdf_errors(self) -> Floats:
        """The share of draws up to each edge, less the law's."""
        return np.asarray(self.cumulative[1:-1] / self.n - self.grid.below)

    def critical_gap(self, threshold: float) -> float:
        """A gap between the CDFs from which on `ks` is sure to fail."""
        return dkw_gap(self.n, threshold)

    def against(self, count: float, what: str, expected: float) -> str:
        return against(count, what, expected, self.unit)

    def expected(self) -> tuple[Floats, Floats]:
        """The count in each cell, and what it is held to."""
        return self.counts.astype(float), self.n * self.grid.masses

    def came(self, label: str, count: float, expected: float) -> str:
        return f"{label} {came(count)}, where {amount(expected)} were expected"

    def worst_run(
        self, firsts: Indices, stops: Indices, masses: Floats, allowed_error: Floats
    ) -> Outcome:
        """Of these runs of cells, the one whose count is furthest off, by the exact binomial tails.

        Its detail is left to `worded`, which is slow and needed for the worst run alone.
        """
        counts = self.table.in_runs(firsts, stops, masses)
        i, p_value = worst_count(counts, self.n, masses, allowed_error)
        span = int(firsts[i]), int(stops[i])
        return Outcome(p_value, "", counts[i], self.n * masses[i], self.n, span)

    def worded(self, run: Outcome) -> Outcome:
        assert run.cells is not None
        place = self.grid.place(*run.cells)
        return replace(run, detail=self.against(run.observed or 0, place, run.expected or 0))

    def goodness_of_fit(self, cuts: Indices) -> tuple[float, float, Floats, Floats]:
        """The G statistic over the runs between these cuts, and its p-value.

        With them come the count in each run, and the count that is expected there.
        """
        masses, allowed_error = self.grid.between(cuts)
        counts, expected = self.table.in_runs(cuts[:-1], cuts[1:], masses), self.n * masses
        statistic, p_value = likelihood_ratio(
            counts, expected, counts.size - 1, self.n * allowed_error
        )
        return statistic, p_value, counts.astype(float), expected

    def mean_error(self, scores: Floats) -> tuple[float, float]:
        """The error in the mean of standard scores, one for each cell, and Chernoff's bound."""
        masses, n = self.grid.masses, self.n
        mean = dot(scores, self.counts / n - masses)
        excess = abs(mean)
        if not self.table.exact:
            excess -= dot(np.abs(np.diff(scores)), self.table.undecided[1:-1] / n)
        # Within two standard errors the bound is of no use.
        if excess * math.sqrt(n) <= 2:
            return mean, 1.0
        return mean, mean_two_sided(
            math.copysign(excess, mean), n, scores, masses, self.grid.allowed_error
        )

    @cached_property
    def class_counts(self) -> Floats:
        return np.bincount(self.grid.classes, self.counts, CLASSES).astype(float)

    @cached_property
    def class_masses(self) -> Floats:
        return np.bincount(self.grid.classes, self.grid.masses, CLASSES).astype(float)

    @property
    def sums(self) -> SerialSums:
        assert self.sequence is not None
        return self.sequence

    @property
    def has_all_draws(self) -> bool:
        return self.stretch.values.size == self.n

    @property
    def all_differ(self) -> bool:
        """Whether no value of the stretch repeats. Discrete draws are not sorted to find out."""
        return not self.grid.law.discrete and not self.stretch.repeated[0].size

    def fair_stretch(self) -> Stretch:
        """The stretch, provided that it is a fair sample of the draws."""
        if not self.in_order and not self.has_all_draws:
            raise NotApplicable("the first draws are no fair sample when the order is not random")
        return self.stretch

    def class_place(self, first: int, stop: int) -> str:
        """Where the draws of classes `first` up to `stop` lie, in the user's units."""
        cells = np.searchsorted(self.grid.classes, [first, stop])
        return self.grid.place(int(cells[0]), int(cells[1]))
