"""The fit of all cells together, at several scales: too poor, or too good to be random."""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from ...core.arrays import Floats, Indices
from ...core.findings import Outcome
from ...core.nulls import LEAST_EXPECTED, NOTABLE, rough_deviance
from ..evidence import Evidence, worst_of


def _scales(evidence: Evidence, least: float) -> list[Indices]:
    """Cuts into 4, 16, 64, … groups of cells, each group with more probability than `least`."""
    grid = evidence.grid
    found: list[Indices] = []
    for power in range(2, 20, 2):
        groups = 2**power
        if groups > 4 * grid.fineness or (groups * least > 4 and found):
            break
        cuts = grid.cuts(groups, least)
        # A scale that adds under a quarter more groups would only repeat the last test.
        if cuts.size > (found[-1].size * 1.25 if found else 2):
            found.append(cuts)
    return found


def chi_square_words(statistic: float, freedom: int) -> str:
    return f"their total misfit, chi-square, is {statistic:,.1f}; chance gives about {freedom:,}"


def too_good(counts: Floats, expected: Floats) -> Outcome:
    """The lower tail of Pearson's statistic, under the same multinomial null."""
    cells, pearson = counts.size, float(((counts - expected) ** 2 / expected).sum())
    # Counts are whole, so each stands for a box of the normal limit, with this diagonal at most.
    box = math.sqrt(min(float((1 / expected).sum()), cells / 4 / float(expected.min())))
    p_value = float(special.chdtr(cells - 1, (math.sqrt(pearson) + box) ** 2))
    detail = (
        f"the counts in {cells:,} ranges are "
        f"{'too even to be random' if p_value < NOTABLE else 'on the even side'} "
        f"({chi_square_words(pearson, cells - 1)})"
    )
    return Outcome(p_value, detail, pearson, cells - 1)


def chi_square(evidence: Evidence) -> Outcome:
    """The G test of the null that the counts are multinomial, with the law's probabilities."""
    outcomes, furthest = [], {}
    # Counts can be too even only where the law fixes what is expected, and all of them are known.
    fixed = evidence.effective_n == evidence.n and evidence.table.exact
    for cuts in _scales(evidence, LEAST_EXPECTED / evidence.least_n * (1 - 1e-9)):
        statistic, p_value, counts, expected = evidence.goodness_of_fit(cuts)
        i = int(np.argmax(rough_deviance(counts, expected)))
        detail = f"of {counts.size:,} ranges ({chi_square_words(statistic, counts.size - 1)})"
        span = int(cuts[i]), int(cuts[i + 1])
        outcomes += [Outcome(p_value, detail, statistic, counts.size - 1, cells=span)]
        furthest[span] = counts[i], expected[i]
        outcomes += [too_good(counts, expected) if fixed else Outcome(1.0, "")]
    worst = worst_of(outcomes, f"no two cells expect {LEAST_EXPECTED} draws each")
    if worst.cells is None:
        return worst
    seen, expected_there = furthest[worst.cells]
    words = evidence.against(seen, evidence.grid.place(*worst.cells), expected_there)
    return replace(worst, detail=f"{words}; that is the worst {worst.detail}")
