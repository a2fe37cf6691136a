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
# From this CDF error on, a failure first says where the middle half of the draws lies.
_GROSS_ERROR, _QUARTILES = 0.1, (0.25, 0.75)
# A failure names so many labels or other views at most, and picks labels from so many cells.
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


def _atom(outcome: Outcome, evidence: Evidence, first: Draws) -> str | None:
    """The one value, if there is one, that crowds a range of a continuous law."""
    grid = evidence.grid
    if outcome.cells is None or grid.law.discrete or grid.precision.rounded:
        return None
    # A gap between CDFs may be placed on either side of the atom.
    start, stop = max(outcome.cells[0] - 1, 0), min(outcome.cells[1] + 1, grid.masses.size)
    low, high = np.r_[-np.inf, grid.edges, np.inf][[start, stop]]
    values, copies = repeated(np.sort(first[(first > low) & (first <= high) & np.isfinite(first)]))
    if not values.size:
        return None
    value, count = values[copies.argmax()], int(copies.max())
    # It must make up half of the error in the range, and come ten times as often as it may.
    excess = evidence.counts[start:stop].sum() / evidence.n - grid.masses[start:stop].sum()
    share, chance = count / first.size, grid.mass_at(np.array([value], float))[0]
    if count < _FEWEST_COPIES or not 0 < excess <= 2 * share or share < 10 * chance:
        return None
    of = f" of the first {first.size:,}" if first.size < evidence.n else ""
    return f"{count:,}{of} draws are exactly {value}"


def _bulk(evidence: Evidence) -> str | None:
    """Where the draws lie, if that is far from where the law does."""
    grid, (least, greatest) = evidence.grid, evidence.extremes
    if least == greatest:
        return f"every draw is {grid.law.show(least, abs(float(least)) * 1e-9)}"
    if (
        np.abs(evidence.cdf_errors).max(initial=0) < _GROSS_ERROR
        or not evidence.stretch.values.size
    ):
        return None
    seen = np.quantile(evidence.stretch.values, _QUARTILES, method="inverted_cdf")
    if grid.law.discrete:
        own = grid.bounds[np.searchsorted(grid.below, _QUARTILES) + 1]
    else:
        own = np.interp(_QUARTILES, grid.below, grid.edges)
    if (gap := np.abs(seen * 1.0 - own).max()) < np.ptp(own * 1.0) / 4 or seen[0] == seen[1]:
        return None
    ends = (grid.law.show(end, gap) for end in (*seen, *own))
    return "the middle half of the draws lies from {} to {}, and should from {} to {}".format(*ends)


def with_its_values(outcome: Outcome, check: str, evidence: Evidence, first: Draws) -> Outcome:
    """A failure of one of the draws' own numbers, led by the plainest thing that its values show.

    `first` has the number's values in the first shard.
    """
    # Two samples have a cell for each frequent value already, and labels have words of their own.
    if isinstance(evidence, TwoSamples) or evidence.grid.of_labels:
        return outcome
    plain = _atom(outcome, evidence, first) or (_bulk(evidence) if check == "ks" else None)
    return replace(outcome, detail=f"{plain}; {outcome.detail}") if plain else outcome


def _of_labels(check: str, outcome: Outcome, evidence: Evidence) -> str:
    """The labels that are most off, and the group of them whose count failed.

    A group comes first if it is further off than any one label.
    """
    grid, (counts, expected) = evidence.grid, evidence.expected()

    def apart(count: Floats, usual: Floats) -> Floats:
        """In standard deviations, which a square root makes alike for all counts."""
        return np.asarray(2 * np.abs(np.sqrt(count) - np.sqrt(usual)))

    gaps = apart(counts, expected)
    suspects = np.argsort(-gaps, kind="stable")[:_SUSPECTS].tolist()
    named = [cell for cell in suspects if grid.label(cell)][:_NAMED]
    # Chance alone puts the furthest of k labels about √(2·log k) standard deviations off.
    clear = [i for i in named if gaps[i] > 2 + math.sqrt(2 * math.log(gaps.size))]
    cut = int(np.argmax(np.abs(evidence.cdf_errors))) + 1
    runs = [(0, cut), (cut, gaps.size), *[outcome.cells] * (check != "ks")]
    sums = {run: (counts[slice(*run)].sum(), expected[slice(*run)].sum()) for run in runs if run}
    group = max(sums, key=lambda run: apart(*sums[run]))
    told = [(i, i + 1) for i in clear or named[:1]]
    if not named or apart(*sums[group]) > 2 * gaps[named[0]]:
        told = [group, *told[: len(clear)]]
    if check in ("cells", "tails") and outcome.cells:
        told.append(outcome.cells)

    def words(first: int, stop: int) -> str:
        count, usual = counts[first:stop].sum(), expected[first:stop].sum()
        if stop - first == 1 and (label := grid.label(first)):
            return evidence.came(re.sub(r"^(?=-?\d)", "category ", label), count, usual)
        return evidence.against(count, grid.place(first, stop), usual)

    return "; ".join(words(*run) for run in dict.fromkeys(told))


def also_failing(names: list[str]) -> str:
    """A clause to end a failure with, as in "; tier fails too"."""
    if not names:
        return ""
    shown = ", ".join(names[:_NAMED]) + " and others" * (len(names) > _NAMED)
    return f"; {shown} {'fails' if len(names) == 1 else 'fail'} too"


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
