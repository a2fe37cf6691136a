"""What a check found, in the terms of its view: cases, labels, or one value that crowds a range."""

import math
import re
from dataclasses import replace

import numpy as np

from ..battery.evidence import Evidence
from ..battery.registry import CHECKS, OF_COUNTS
from ..battery.tallies.tally import repeated
from ..battery.two_sample import TwoSamples
from ..core.arrays import Draws, Floats
from ..core.findings import Outcome
from ..core.words import amount, percent
from ..laws.joint.views import Views

# A value that comes fewer times than this is not named as the cause of a crowded range.
_FEWEST_COPIES = 5
# A failure names so many labels at most, of so many cells.
_NAMED, _SUSPECTS = 3, 64
# The checks that find a run of cells with too many draws or too few.
_OF_A_PLACE = ("cells", "tails", "chi-square", "ks")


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
    if views.says is None or outcome.cells is None or check not in _OF_A_PLACE:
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


def with_its_atom(outcome: Outcome, evidence: Evidence, first: Draws) -> Outcome:
    """Name the one value, if there is one, that crowds a range of a continuous law.

    `first` has the view's values in the first shard.
    """
    grid = evidence.grid
    # Two samples have a cell for each frequent value already.
    continuous = not (
        grid.law.discrete or grid.precision.rounded or isinstance(evidence, TwoSamples)
    )
    if outcome.cells is None or not continuous:
        return outcome
    # A gap between CDFs may be placed on either side of the atom.
    start, stop = max(outcome.cells[0] - 1, 0), min(outcome.cells[1] + 1, grid.masses.size)
    low, high = np.r_[-np.inf, grid.edges, np.inf][[start, stop]]
    values, copies = repeated(np.sort(first[(first > low) & (first <= high) & np.isfinite(first)]))
    if not values.size:
        return outcome
    value, count = values[copies.argmax()], int(copies.max())
    # It must make up half of the error in the range, and come ten times as often as it may.
    excess = evidence.counts[start:stop].sum() / evidence.n - grid.masses[start:stop].sum()
    share, chance = count / first.size, grid.mass_at(np.array([value], float))[0]
    if count < _FEWEST_COPIES or not 0 < excess <= 2 * share or share < 10 * chance:
        return outcome
    of = f" of the first {first.size:,}" if first.size < evidence.n else ""
    atom = f"{count:,}{of} draws are exactly {value}"
    return replace(outcome, detail=f"{atom}; {outcome.detail}")


def _of_labels(check: str, outcome: Outcome, evidence: Evidence) -> str:
    """The labels that are most off, after a group of them if that is further off than any one."""
    grid, (counts, expected) = evidence.grid, evidence.expected()

    def apart(count: Floats, usual: Floats) -> Floats:
        """In standard deviations, which a square root makes alike for all counts."""
        return np.asarray(2 * np.abs(np.sqrt(count) - np.sqrt(usual)))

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
        count, usual = sums[first, stop]
        told.insert(0, evidence.against(count, grid.place(first, stop), usual))
    return "; ".join(told)


def worded(views: Views, j: int, check: str, outcome: Outcome, evidence: Evidence) -> Outcome:
    """The outcome of a check, as it is told of view j."""
    if views.words and (own := views.words(j, check, outcome)):
        return own
    detail = _of_cases(views, j, check, outcome, evidence)
    if detail is None:
        name = views.name(j)
        detail = outcome.detail
        # Counts that are too even are no one label's fault, nor is a harmless extreme.
        of_counts = check in OF_COUNTS and (check != "outlier" or outcome.p_value < 1)
        if evidence.grid.of_labels and of_counts and (check != "chi-square" or outcome.cells):
            detail = _of_labels(check, outcome, evidence) if evidence.grid.edges.size else detail
        detail = (name and (f"{name}: " if views.check else f"in {name}, ")) + detail
    if CHECKS[check].bounded and not evidence.has_all_draws:
        detail += f" (from the first {evidence.stretch.values.size:,} {views.unit}s)"
    return replace(outcome, detail=detail)
