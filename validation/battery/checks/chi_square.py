"""The fit of all cells together, at several scales: too poor, or too good to be random."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...core.arrays import Floats
from ...core.nulls import LEAST_EXPECTED, rough_deviance
from ..evidence import Evidence, Outcome, worst_of


def scales(evidence: Evidence, least: float) -> list[NDArray[Any]]:
    """Cuts into 4, 16, 64, … groups of cells, each group with more probability than `least`."""
    grid = evidence.grid
    found: list[NDArray[Any]] = []
    for power in range(2, 20, 2):
        groups = 2**power
        if groups > 4 * grid.fineness or (groups * least > 4 and found):
            break
        cuts = grid.cuts(groups, least)
        if cuts.size > (found[-1].size * 1.25 if found else 2):
            found.append(cuts)
    return found


def chi_square_words(statistic: float, freedom: int) -> str:
    return f"their total misfit, chi-square, is {statistic:,.1f}; chance gives about {freedom:,}"


def too_good(counts: NDArray[Any], expected: Floats) -> Outcome:
    cells, pearson = counts.size, float(((counts - expected) ** 2 / expected).sum())
    # Counts are whole, so each stands for a patch of the normal limit, up to this far across.
    patch = math.sqrt(min(float((1 / expected).sum()), cells / 4 / float(expected.min())))
    p_value = float(special.chdtr(cells - 1, (math.sqrt(pearson) + patch) ** 2))
    detail = (
        f"the counts in {cells:,} ranges are "
        f"{'too even to be random' if p_value < 1e-4 else 'on the even side'} "
        f"({chi_square_words(pearson, cells - 1)})"
    )
    return Outcome(p_value, detail, pearson, cells - 1)


def chi_square(evidence: Evidence) -> Outcome:
    """The G test of the null that the counts are multinomial, with the law's probabilities."""
    outcomes, furthest = [], {}
    # Counts can be too even only where the law fixes what is expected, and all of them are known.
    fixed = evidence.effective_n == evidence.n and evidence.table.exact
    for cuts in scales(evidence, LEAST_EXPECTED / evidence.least_n * (1 - 1e-9)):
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
    seen, due = furthest[worst.cells]
    words = evidence.against(seen, evidence.grid.place(*worst.cells), due)
    return replace(worst, detail=f"{words}; that is the worst {worst.detail}")
