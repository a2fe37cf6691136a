"""Whether two targets fill the same cells alike.

Given the pooled draws, every way to deal them to the two targets is equally likely. So the count
that one target has in any set of values is hypergeometric, with ties or without.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...battery.checks.tuples import even_cuts
from ...battery.evidence import NotApplicable, Outcome, worst_of
from ...core.findings import series
from ...core.nulls import LEAST_EXPECTED, Floats, hypergeometric_two_sided, likelihood_ratio
from ...core.result import Figure
from ...core.words import amount, plural
from .cells import Cells


def _between(counts: NDArray[np.int64], starts: Any, stops: Any) -> tuple[Any, Any, Any]:
    """The draws in runs of cells: at the least, as they fell, and at the most."""
    least, fell, most = counts
    fewest = np.maximum(least[stops] - most[starts], 0)
    return fewest, fell[stops] - fell[starts], most[stops] - least[starts]


@dataclass(frozen=True)
class Table:
    """`Cells.count` of the target and of the reference."""

    cells: Cells
    own: NDArray[np.int64]
    other: NDArray[np.int64]

    @property
    def sizes(self) -> tuple[int, int]:
        return int(self.own[1, -1]), int(self.other[1, -1])

    @property
    def _differences(self) -> Floats:
        n, m = self.sizes
        return np.asarray(self.own[1, 1:-1] / n - self.other[1, 1:-1] / m)

    @property
    def _pooled(self) -> Floats:
        return np.asarray((self.own[1] + self.other[1]) / sum(self.sizes))

    def _worst(self, starts: Any, stops: Any) -> Outcome:
        n, m = self.sizes
        own_least, own, own_most = _between(self.own, starts, stops)
        other_least, other, other_most = _between(self.other, starts, stops)
        # Draws that are in doubt are counted on the side that makes the targets more alike.
        more, fewer = own_least / n > other_most / m, own_most / n < other_least / m
        here, there = np.where(more, own_least, own_most), np.where(more, other_most, other_least)
        p_values = np.where(more | fewer, hypergeometric_two_sided(here, here + there, n, m), 1)
        i = int(np.lexsort((-np.abs(own / n - other / m), p_values))[0])
        due = other[i] * n / m
        detail = (
            f"{plural(own[i], 'draw')} {self.cells.place(starts[i], stops[i])}, where the "
            f"reference has {amount(due)} in as many"
        )
        return Outcome(p_values[i] * own.size, detail, own[i], due)

    def ks(self) -> Outcome:
        # Each edge is told by its nearer tail.
        cuts, upper = np.arange(1, self.cells.edges.size + 1), self._pooled[1:-1] > 0.5
        worst = self._worst(np.where(upper, cuts, 0), np.where(upper, cuts.size + 1, cuts))
        return replace(worst, observed=float(np.abs(self._differences).max()), expected=None)

    def single_cells(self) -> Outcome:
        cells = np.arange(self.cells.edges.size + 1)
        return self._worst(cells, cells + 1)

    def chi_square(self) -> Outcome:
        (n, m), pooled, outcomes = self.sizes, np.diff(self.own[1] + self.other[1]).tolist(), []
        for groups in (4, 16, 64, 256):
            starts = even_cuts(pooled, groups, LEAST_EXPECTED * (n + m) / min(n, m))
            if len(starts) < 2 or groups > 2 * self.cells.fineness:
                continue
            stops = [*starts[1:], len(pooled)]
            least, table, most = np.stack(
                [_between(c, starts, stops) for c in (self.own, self.other)], 1
            )
            expected = np.outer([n, m], table.sum(0)) / (n + m)
            doubt = (most - least).sum(0)
            statistic, p_value = likelihood_ratio(table, expected, len(starts) - 1, doubt)
            detail = (
                f"over {len(starts)} cells chi-square is {statistic:,.1f}, where chance gives "
                f"about {len(starts) - 1}"
            )
            outcomes.append(Outcome(p_value, detail, statistic, len(starts) - 1))
        if not outcomes:
            raise NotApplicable(f"no two cells expect {LEAST_EXPECTED} draws from each")
        return worst_of(outcomes, "")

    def caught(self, threshold: float) -> float:
        """A difference between the CDFs that `ks` finds with 99% probability."""
        (n, m), edges = self.sizes, self.cells.edges.size
        reach = math.sqrt(math.log(2 * edges / threshold)) + math.sqrt(math.log(100))
        # A cell hides at most either target's share of it. A heavy one holds a single value.
        light = np.diff(self._pooled) <= 3 / self.cells.fineness
        shares = np.maximum(np.diff(self.own[1]) / n, np.diff(self.other[1]) / m)
        doubt = (self.own[2] - self.own[0]) / n + (self.other[2] - self.other[0]) / m
        hidden = float(shares[light].max(initial=0) + doubt.max())
        return reach * math.sqrt((1 / n + 1 / m) / 2) + hidden

    def figure(self, view: str, failed: tuple[str, ...]) -> Figure:
        x, y = self._pooled[1:-1], self._differences
        worst = int(np.argmax(np.abs(y)))
        shown = np.union1d(np.arange(0, x.size, max(1, x.size // 128)), [worst])
        marks = [
            series("same law", "line", "expected", [0, 1], [0, 0]),
            series("difference", "line", "observed", x[shown], y[shown]),
        ]
        marks += [series("furthest apart", "points", "fault", x[worst], y[worst])] * bool(failed)
        caption = f"The CDF of {view or 'the draws'} in this target, less that in the reference."
        x_label = "the pooled CDF at the value"
        return Figure("CDF difference", caption, x_label, "difference", tuple(marks), shows=failed)
