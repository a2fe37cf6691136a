"""The two-sample null: a target and its reference have one law.

Given the pooled draws, every way to deal them to the two is then equally likely. So the count that
the target has in any set of values is hypergeometric, with ties or without.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, Indices, Ints
from ..core.findings import Outcome
from ..core.nulls import dkw_gap, dot, hypergeometric_two_sided, likelihood_ratio, split_two_sided
from ..core.words import amount, came, plural
from .evidence import Counts, Evidence


def midway(counts: Counts) -> Floats:
    """The middle of the bounds on each cumulative count."""
    return np.asarray(counts.fewest / 2 + counts.most / 2)


@dataclass(frozen=True, kw_only=True)
class TwoSamples(Evidence):
    """The grid's CDF is that of the pooled draws."""

    reference: Counts

    whose = "the reference's"

    @property
    def effective_n(self) -> float:
        return 1 / (1 / self.n + 1 / self.reference.n)

    @property
    def least_n(self) -> int:
        return min(self.n, self.reference.n)

    @cached_property
    def cdf_errors(self) -> Floats:
        return (midway(self.table) / self.n - midway(self.reference) / self.reference.n)[1:-1]

    def critical_gap(self, threshold: float) -> float:
        """By Hoeffding's inequality at each edge, with Bonferroni's correction."""
        return dkw_gap(self.effective_n, threshold / max(1, self.grid.edges.size))

    def against(self, count: float, what: str, expected: float) -> str:
        there = f"the reference has {amount(expected)} in as many"
        return f"{plural(count, self.unit)} {what}, where {there}"

    def expected(self) -> tuple[Floats, Floats]:
        own, other = np.diff(midway(self.table)), np.diff(midway(self.reference))
        return own, other * self.n / self.reference.n

    def came(self, label: str, count: float, expected: float) -> str:
        there = f"the reference has {amount(expected)} in as many {self.unit}s"
        return f"{label} {came(count)}, where {there}"

    def _sides(self, firsts: Indices, stops: Indices) -> Ints:
        """For the target and the reference, the fewest and the most draws in each run."""
        return np.array([side.between(firsts, stops) for side in (self.table, self.reference)])

    def worst_run(
        self, firsts: Indices, stops: Indices, masses: Floats, allowed_error: Floats
    ) -> Outcome:
        """Fisher's exact test of each run, with Bonferroni's correction."""
        (n, m), sides = (self.n, self.reference.n), self._sides(firsts, stops)
        (own_fewest, own_most), (other_fewest, other_most) = sides
        more, fewer = own_fewest / n > other_most / m, own_most / n < other_fewest / m
        here, there = np.where(more, own_fewest, own_most), np.where(more, other_most, other_fewest)
        p_values = np.where(more | fewer, hypergeometric_two_sided(here, here + there, n, m), 1)
        # Of runs that tie, the one is named whose counts are the most standard deviations apart.
        apart = np.abs(here / n - there / m) * (more | fewer) / np.sqrt(here + there + 1)
        i = int(np.lexsort((-apart, p_values))[0])
        p_value, span = min(1.0, p_values[i] * firsts.size), (int(firsts[i]), int(stops[i]))
        return Outcome(p_value, "", here[i], there[i] * n / m, cells=span)

    def goodness_of_fit(self, cuts: Indices) -> tuple[float, float, Floats, Floats]:
        """The G test of homogeneity, on a table with a row for each sample."""
        (n, m), sides = (self.n, self.reference.n), self._sides(cuts[:-1], cuts[1:])
        counts, undecided = sides.mean(axis=1), np.ptp(sides, axis=1).sum(axis=0)
        expected = np.outer([n, m], counts.sum(axis=0)) / (n + m)
        statistic, p_value = likelihood_ratio(counts, expected, cuts.size - 2, undecided)
        return statistic, p_value, counts[0], counts[1] * n / m

    def mean_error(self, scores: Floats) -> tuple[float, float]:
        """A permutation test of the difference in mean score, by Chernoff's bound."""
        steps, sides = np.diff(scores), (self.table, self.reference)
        # Summation by parts: a mean goes by the CDF at the edges.
        mean = -dot(steps, self.cdf_errors)
        undecided = sum(side.undecided[1:-1] / side.n / 2 for side in sides)
        excess = abs(mean) - dot(np.abs(steps), np.asarray(undecided))
        if excess * math.sqrt(self.effective_n) <= 2:
            return mean, 1.0
        pooled = self.grid.masses * (self.n + self.reference.n)
        total = math.copysign(excess, mean) * self.effective_n
        return mean, split_two_sided(total, self.n, scores, pooled)
