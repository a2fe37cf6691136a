"""Dependence of any shape within pairs and triples of draws.

Overlapping tuples are the transitions of a Markov chain, so the likelihood-ratio statistic for the
chain's order has its usual chi-square law. Expected counts come from the observed margins.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...core.arrays import Bytes, Floats, Ints
from ...core.findings import Outcome
from ...core.nulls import LEAST_EXPECTED, rough_deviance, table_p_values
from ...laws.cells.grid import CLASSES
from ..evidence import Evidence, NotApplicable, against
from ..tallies.sequence import LAGS, TRIPLE_CLASSES, count_pairs
from .chi_square import chi_square_words

TOO_FEW = f"too few draws for a table with {LEAST_EXPECTED} expected in each cell"
# The place of a table in its stack, and then that of a cell in the table.
Cell = tuple[int, ...]
# Words for a run of labels.
Place = Callable[[int, int], str]


def even_cuts(margin: list[int], size: int, least: float) -> list[int]:
    """Where each of up to `size` runs of labels starts, such that each counts `least` or more."""
    cuts, held, left = [0], 0, sum(margin)
    # A run may fall a tenth short of an equal part, or else few would come out.
    least = max(least, 0.9 * left / size, 1)
    for label, count in enumerate(margin[:-1]):
        held, left = held + count, left - count
        if held >= least <= left:
            cuts.append(label + 1)
            held = 0
    return cuts


@dataclass(frozen=True)
class Tables:
    """A stack of tables of one shape, with the counts that independence expects in them."""

    counts: Floats
    expected: Floats
    freedom: int
    describe: Callable[[Cell], str]

    @staticmethod
    def of(stack: ArrayLike, describe: Callable[[Cell], str]) -> "Tables":
        """For a test of the rows against the columns."""
        counts = np.asarray(stack, float)
        rows, columns = counts.sum(2, keepdims=True), counts.sum(1, keepdims=True)
        expected = rows / rows.sum(1, keepdims=True) * columns
        return Tables(counts, expected, (rows.shape[1] - 1) * (columns.shape[2] - 1), describe)

    def p_values(self) -> Floats:
        shape = (len(self.counts), -1)
        return table_p_values(
            self.counts.reshape(shape), self.expected.reshape(shape), self.freedom
        )


def worst_table(stacks: list[Tables], otherwise: str = TOO_FEW) -> Outcome:
    """The least independent of all these tables, with Bonferroni's correction."""
    if not stacks:
        raise NotApplicable(otherwise)
    judged = [(tables.p_values(), tables) for tables in stacks]
    p_values, worst = min(judged, key=lambda pair: pair[0].min())
    i = int(p_values.argmin())
    counts, expected = worst.counts[i], worst.expected[i]
    deviances = rough_deviance(counts, expected)
    cell, statistic = np.unravel_index(deviances.argmax(), counts.shape), 2 * abs(deviances.sum())
    seen = against(counts[cell], worst.describe((i, *map(int, cell))), expected[cell])
    detail = (
        f"{seen}; that is the worst of {counts.size:,} such counts "
        f"({chi_square_words(statistic, worst.freedom)})"
    )
    meaning = "the draws depend on their order"
    tests = sum(len(tables.counts) for tables in stacks)
    return Outcome(
        min(1.0, tests * float(p_values[i])), detail, statistic, worst.freedom, meaning=meaning
    )


def _coarsened(tables: Ints, sizes: tuple[int, ...]) -> Iterator[tuple[list[int], Floats]]:
    """The tables at each scale, with neighbouring labels joined until every cell is full enough."""
    stack, (count, labels) = tables.astype(float), tables.shape[:2]
    ones = np.ones(stack[0].size // labels)
    firsts, lasts = stack.reshape(count, labels, -1) @ ones, ones @ stack.reshape(count, -1, labels)
    margin, total = np.minimum(firsts, lasts).min(0).tolist(), float(firsts.sum(1).max())
    least = total * (LEAST_EXPECTED / max(total, 1)) ** (1 / (stack.ndim - 1))
    seen = 2
    for size in sizes:
        cuts = even_cuts(margin, size, least)
        if len(cuts) >= seen:
            seen, joined = len(cuts) + 1, stack
            # Sums of whole numbers are exact in any order, so a matrix product may make them.
            joins = np.add.reduceat(np.eye(labels), cuts, 1)
            for _ in range(1, stack.ndim) if len(cuts) < labels else ():
                joined = np.moveaxis(joined @ joins, -1, 1)
            yield [*cuts, labels], np.ascontiguousarray(joined)


def pair_tables(stack: Ints, sizes: tuple[int, ...], place: Place) -> Iterator[Tables]:
    """Tables of pairs at lags 1, 2, …, joined into up to `sizes` labels a side."""
    for cuts, joined in _coarsened(stack, sizes):

        def describe(cell: Cell, cuts: list[int] = cuts) -> str:
            first, second = (place(cuts[i], cuts[i + 1]) for i in cell[1:])
            return f"{first} followed at lag {cell[0] + 1} by one {second}"

        yield Tables.of(joined, describe)


def lag_stack(labels: Bytes, lags: int) -> Ints:
    return np.array([count_pairs(labels, labels[lag:]) for lag in range(1, lags + 1)])


def _triple_table(evidence: Evidence) -> tuple[Ints, Place]:
    width = CLASSES // TRIPLE_CLASSES

    def place(first: int, stop: int) -> str:
        return evidence.class_place(first * width, stop * width)

    return evidence.sums.triples.reshape(1, *[TRIPLE_CLASSES] * 3), place


def pairs(evidence: Evidence) -> Outcome:
    """G tests of the null that the classes of neighbouring draws are independent."""
    table, place = _triple_table(evidence)
    return worst_table(list(pair_tables(table.sum(3), (4, 16), place)))


def lagged_pairs(evidence: Evidence) -> Outcome:
    """G tests of the null that the classes of draws some lags apart are independent."""
    stack = lag_stack(evidence.stretch.classes, LAGS)
    return worst_table(list(pair_tables(stack, (8, 64), evidence.class_place)))


def triples(evidence: Evidence) -> Outcome:
    """G tests of the null that the first and third of three are independent, given the second."""
    table, place = _triple_table(evidence)
    stacks = []
    for cuts, joined in _coarsened(table, (2, 4, 16)):

        def describe(cell: Cell, cuts: list[int] = cuts) -> str:
            return "{} followed by one {} and one {}".format(
                *(place(*cuts[i : i + 2]) for i in cell[1:])
            )

        middle = np.maximum(joined.sum((1, 3), keepdims=True), 1)
        expected = joined.sum(3, keepdims=True) * joined.sum(1, keepdims=True) / middle
        size = len(cuts) - 1
        stacks.append(Tables(joined, expected, size * (size - 1) ** 2, describe))
    return worst_table(stacks)
