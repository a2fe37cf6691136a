"""Dependence of any shape within pairs and triples of draws.

Overlapping tuples are the transitions of a Markov chain, so the likelihood-ratio statistic for the
chain's order has its usual chi-square law. Expected counts come from the observed margins.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....generators._jit import kernel
from ...core.nulls import LEAST_EXPECTED, deviance, likelihood_ratio
from ...laws.grid import CLASSES
from ..evidence import Evidence, Outcome, against, worst_of
from ..tallies.sequence import LAGS, TRIPLE_CLASSES

TOO_FEW = f"too few draws for a table with {LEAST_EXPECTED} expected in each cell"
Place = Callable[[int, int], str]


@kernel
def count_pairs(labels: NDArray[np.uint8], lag: int) -> NDArray[np.int64]:
    """How often each label, below 64, is followed by each other one `lag` draws later."""
    table = np.zeros(CLASSES * CLASSES, np.int64)
    later = labels[lag:]
    for i in range(later.size):
        table[np.uint64(labels[i]) << np.uint64(6) | np.uint64(later[i])] += 1
    return table.reshape(CLASSES, CLASSES)


def even_cuts(margin: list[int], size: int, least: float) -> list[int]:
    """Where each of up to `size` runs of labels starts, such that each counts `least` or more."""
    cuts, held, left = [0], 0, sum(margin)
    least = max(least, 0.9 * left / size, 1)
    for label, count in enumerate(margin[:-1]):
        held, left = held + count, left - count
        if min(held, left) >= least:
            cuts.append(label + 1)
            held = 0
    return cuts


def _coarsened(table: NDArray[Any], sizes: tuple[int, ...]) -> Iterator[tuple[list[int], Any]]:
    """The table at each scale, with neighbouring labels joined until every cell is full enough."""
    margins = [np.moveaxis(table, axis, 0).reshape(len(table), -1).sum(1) for axis in (0, -1)]
    margin, total = np.minimum(*margins).tolist(), float(table.sum())
    least = total * (LEAST_EXPECTED / max(total, 1)) ** (1 / table.ndim)
    seen = 2
    for size in sizes:
        cuts = even_cuts(margin, size, least)
        if len(cuts) >= seen:
            seen, joined = len(cuts) + 1, table
            for axis in range(table.ndim):
                joined = np.add.reduceat(joined, cuts, axis)
            yield [*cuts, len(table)], joined.astype(float)


def _judge(table: Any, expected: Any, freedom: int, describe: Callable[[Any], str]) -> Outcome:
    statistic, p_value = likelihood_ratio(table, expected, freedom)
    cell = np.unravel_index(np.argmax(deviance(table, expected)), table.shape)
    detail = (
        f"chi-square is {statistic:,.1f}, where independence gives about {freedom:,}; the furthest "
        f"off is {against(table[cell], describe(cell), expected[cell])}"
    )
    return Outcome(p_value, detail, statistic, freedom)


def judge_table(table: Any, describe: Callable[[Any], str]) -> Outcome:
    """Test the rows and columns of a table for independence."""
    rows, columns = table.shape
    expected = np.outer(table.sum(1), table.sum(0)) / table.sum()
    return _judge(table, expected, (rows - 1) * (columns - 1), describe)


def judge_pairs(table: Any, lag: int, sizes: tuple[int, ...], place: Place) -> Iterator[Outcome]:
    """Test a table of pairs for independence, at up to `sizes` labels a side."""
    for cuts, joined in _coarsened(table, sizes):

        def describe(cell: Any, cuts: list[int] = cuts) -> str:
            first, second = (place(cuts[i], cuts[i + 1]) for i in cell)
            return f"{first} followed at lag {lag} by one {second}"

        yield judge_table(joined, describe)


def _triple_table(evidence: Evidence) -> tuple[NDArray[Any], Place]:
    width = CLASSES // TRIPLE_CLASSES

    def place(first: int, stop: int) -> str:
        return evidence.class_place(first * width, stop * width)

    return evidence.tally.sequence.triples.reshape((TRIPLE_CLASSES,) * 3), place


def pairs(evidence: Evidence) -> Outcome:
    table, place = _triple_table(evidence)
    return worst_of(list(judge_pairs(table.sum(2), 1, (4, 16), place)), TOO_FEW)


def lagged_pairs(evidence: Evidence) -> Outcome:
    outcomes: list[Outcome] = []
    for lag in range(1, LAGS + 1):
        table = count_pairs(evidence.stretch.classes, lag)
        outcomes += judge_pairs(table, lag, (8, 64), evidence.class_place)
    return worst_of(outcomes, TOO_FEW)


def triples(evidence: Evidence) -> Outcome:
    """Whether the first and third of three draws are independent, given the second."""
    table, place = _triple_table(evidence)
    outcomes = []
    for cuts, joined in _coarsened(table, (2, 4, 16)):

        def describe(cell: Any, cuts: list[int] = cuts) -> str:
            return "{} followed by one {} and one {}".format(
                *(place(*cuts[i : i + 2]) for i in cell)
            )

        middle = np.maximum(joined.sum((0, 2), keepdims=True), 1)
        expected = joined.sum(2, keepdims=True) * joined.sum(0, keepdims=True) / middle
        outcomes.append(_judge(joined, expected, len(joined) * (len(joined) - 1) ** 2, describe))
    return worst_of(outcomes, TOO_FEW)
