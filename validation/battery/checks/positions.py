"""Draws whose law depends on their position: one lane of a vector, or the second of each pair."""

from dataclasses import replace

import numpy as np

from ...core.findings import Outcome
from ...core.nulls import LEAST_EXPECTED
from ...laws.cells.grid import CLASSES
from ..evidence import Evidence
from ..tallies.sequence import count_pairs
from .tuples import Cell, Tables, even_cuts, worst_table

# Pairs, triples and the widths of vector registers.
_PERIODS = (2, 3, 4, 8, 16)
# Every period divides this one, which is no more than the labels of a table of pairs.
_LONGEST = 48


def positions(evidence: Evidence) -> Outcome:
    """G tests of the null that the class of a draw is independent of its position."""
    classes = evidence.stretch.classes
    places = np.tile(np.arange(_LONGEST, dtype=np.uint8), classes.size // _LONGEST + 1)
    counts, stacks = count_pairs(places, classes)[:_LONGEST].astype(float), []
    margin = counts.sum(0).tolist()
    for period in _PERIODS if classes.size >= 2 * LEAST_EXPECTED else ():
        folded = counts.reshape(-1, period, CLASSES).sum(0)
        least = LEAST_EXPECTED * classes.size / (classes.size // period)
        for cuts in sorted({tuple(even_cuts(margin, k, least)) for k in (4, 16)}):
            if len(cuts) < 2:
                continue

            def describe(cell: Cell, period: int = period, ends: Cell = (*cuts, CLASSES)) -> str:
                place = evidence.class_place(ends[cell[2]], ends[cell[2] + 1])
                return f"{place} at position {cell[1] + 1} of every {period}"

            stacks.append(Tables.of(np.add.reduceat(folded, cuts, 1)[None], describe))
    return replace(worst_table(stacks), meaning="a draw's law depends on its position")
