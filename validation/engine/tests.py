"""A test is one check of one group of views, or of whole rows. Several may make one finding."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..battery.evidence import Evidence
from ..battery.judge import CHECKS, OF_COUNTS
from ..core.findings import Outcome
from ..core.words import amount, percent
from ..laws.joint.views import Views

# A failure names so many labels at most, of so many cells.
_NAMED, _SUSPECTS = 3, 64


@dataclass(frozen=True)
class Test:
    finding: str
    check: str
    # The place of its group of views, if it has one.
    group: int | None = None


@dataclass(frozen=True)
class Result:
    test: Test
    # Or why the test does not apply.
    outcome: Outcome | str
    # The worst view, with its evidence; or the worst pair.
    view: int = 0
    evidence: Evidence | None = None
    pair: tuple[int, int] | None = None

    @property
    def p_value(self) -> float:
        return math.inf if isinstance(self.outcome, str) else self.outcome.p_value

    @property
    def observed(self) -> float | None:
        return None if isinstance(self.outcome, str) else self.outcome.observed

    @property
    def basis(self) -> str:
        """The battery's name for what it finds. Repeats that no law expects are a replay."""
        if self.test.check in ("rows", "copies") and isinstance(self.outcome, Outcome):
            return self.test.check if self.outcome.expected else "replay"
        return self.test.check

    def with_p_value(self, p_value: float) -> "Result":
        if isinstance(self.outcome, str) or p_value == self.p_value:
            return self
        return replace(self, outcome=replace(self.outcome, p_value=p_value))

    def corrected(self, tests: int) -> "Result":
        """By Bonferroni's inequality. It may then be above 1, which still ranks it."""
        return self.with_p_value(self.p_value * tests)


def _how_often(count: float, expected: float) -> str:
    """Nothing, unless the count is off by four standard deviations and a ratio can say how far."""
    if not count or not expected or abs(count - expected) < 4 * math.sqrt(max(count, expected)):
        return ""
    ratio, way = max(count / expected, expected / count), "often" if count > expected else "seldom"
    if ratio > 1.5:
        return f" {float(f'{ratio:.2g}'):,g} times too {way}"
    return f" {percent(abs(count / expected - 1))} too {way}"


def _of_cases(views: Views, j: int, check: str, outcome: Outcome, evidence: Evidence) -> str | None:
    """For a view whose values are cases, the worst of them in its own words."""
    if (
        views.says is None
        or outcome.cells is None
        or check not in ("cells", "tails", "chi-square", "ks")
    ):
        return None
    (first, stop), grid = outcome.cells, evidence.grid
    if check == "ks":
        first = 0
    least, most = int(grid.bounds[first]) + 1, int(grid.bounds[stop])
    count = int(evidence.cumulative[stop] - evidence.cumulative[first])
    expected = evidence.n * float(grid.masses[first:stop].sum())
    if least < most:
        ends = (views.says(j, value) for value in (least, most))
        cases = "in the cases from “{}” to “{}”".format(*ends)
        return evidence.against(count, cases, expected) if views.coded else None
    case, how = views.says(j, most), _how_often(count, expected)
    # A ratio straight after a number would run into it.
    how = f", and that is{how}" if how and case[-1].isdigit() else how
    seen = f"{amount(count) if count else 'none'} of {evidence.n:,} {views.unit}s"
    return f"{case}{how and f'{how}:'} in {seen}, where {amount(expected)} were expected"


def _of_labels(check: str, outcome: Outcome, evidence: Evidence) -> str:
    """The labels that are most off, after a group of them if that is further off than any one."""
    grid, (counts, expected) = evidence.grid, evidence.expected()

    def apart(count: Any, due: Any) -> Any:
        """In standard deviations, which a square root makes alike for all counts."""
        return 2 * np.abs(np.sqrt(count) - np.sqrt(due))

    gaps = apart(counts, expected)
    suspects = np.argsort(-gaps, kind="stable")[:_SUSPECTS].tolist()
    named = [cell for cell in suspects if grid.label(cell)][:_NAMED]
    # Chance alone puts the furthest of k labels about √(2·log k) standard deviations off.
    named = named[:1] + [i for i in named[1:] if gaps[i] > 2 + math.sqrt(2 * math.log(gaps.size))]
    labels = {i: re.sub(r"^(?=-?\d)", "category ", grid.label(i) or "") for i in named}
    told = [evidence.came(label, counts[i], expected[i]) for i, label in labels.items()]
    cut = int(np.argmax(np.abs(evidence.cdf_errors))) + 1
    runs = [(0, cut), (cut, gaps.size), *[outcome.cells] * (check != "ks")]
    sums = {run: (counts[slice(*run)].sum(), expected[slice(*run)].sum()) for run in runs if run}
    first, stop = max(sums, key=lambda run: apart(*sums[run]))
    if not named or apart(*sums[first, stop]) > 2 * gaps[named[0]]:
        count, due = sums[first, stop]
        told.insert(0, evidence.against(count, grid.place(first, stop), due))
    return "; ".join(told)


def worded(views: Views, j: int, check: str, outcome: Outcome, evidence: Evidence) -> Outcome:
    """The outcome of a check, as it is told of view j."""
    if views.words and (own := views.words(j, check, outcome)):
        return own
    detail = _of_cases(views, j, check, outcome, evidence)
    if detail is None:
        name = views.name(j)
        detail = outcome.detail
        # Counts that are too even are no one label's fault.
        if (
            evidence.grid.of_labels
            and check in OF_COUNTS
            and (check != "chi-square" or outcome.cells)
        ):
            detail = _of_labels(check, outcome, evidence) if evidence.grid.edges.size else detail
        detail = (name and (f"{name}: " if views.check else f"in {name}, ")) + detail
    if CHECKS[check].bounded and not evidence.has_all_draws:
        detail += f" (from the first {evidence.stretch.values.size:,} {views.unit}s)"
    return replace(outcome, detail=detail)
