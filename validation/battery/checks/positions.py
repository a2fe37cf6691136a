"""Draws whose law depends on their position: one lane of a vector, or the second of each pair."""

from typing import Any

import numpy as np

from ...core.nulls import LEAST_EXPECTED
from ...laws.grid import CLASSES
from ..evidence import Evidence, Outcome, worst_of
from .tuples import TOO_FEW, count_pairs, even_cuts, judge_table

# Every period divides this one, which is no more than the labels of a table of pairs.
_LONGEST = 48
_PERIODS = (2, 3, 4, 8, 16)


def positions(evidence: Evidence) -> Outcome:
    classes = evidence.stretch.classes
    places = np.resize(np.arange(_LONGEST, dtype=np.uint8), classes.size)
    counts = count_pairs(np.append(places, classes), classes.size)[:_LONGEST]
    outcomes = []
    for period in _PERIODS if classes.size >= 2 * LEAST_EXPECTED else ():
        folded = counts.reshape(-1, period, CLASSES).sum(0)
        least = LEAST_EXPECTED * classes.size / folded.sum(1).min()
        for cuts in sorted({tuple(even_cuts(folded.sum(0).tolist(), k, least)) for k in (4, 16)}):
            if len(cuts) < 2:
                continue

            def describe(cell: Any, period: int = period, ends: Any = (*cuts, CLASSES)) -> str:
                place = evidence.class_place(ends[cell[1]], ends[cell[1] + 1])
                return f"{place} at position {cell[0] + 1} of every {period}"

            table = np.add.reduceat(folded, cuts, 1).astype(float)
            outcomes.append(judge_table(table, describe))
    return worst_of(outcomes, TOO_FEW)
