"""Sums over neighbouring draws. All are integers, so merging in any order gives the same result.

The loops here are given their arrays, since one that allocates takes twice as long to compile.
"""

import numpy as np
from numpy.typing import NDArray

from ....generators._jit import kernel, reordering_kernel
from ...core.arrays import Bytes, Ints
from ...laws.cells.grid import CLASSES

# The near lags, which are tested over the whole run. They span the widest vector register.
LAGS = 16
# Two scores for each class: its rank, and its distance from the middle.
RANK = 2 * np.arange(CLASSES) - (CLASSES - 1)
SCORES = np.array([RANK, np.abs(RANK) - CLASSES // 2])
# A variance of scores below this is rounding error: the square of 1e-12.
NO_VARIANCE = 1e-24
# A table of triples then has 4,096 cells, as one of pairs has with all the classes.
TRIPLE_CLASSES = 16
# The scales at which drift is tested. The longest is one block of draws.
RUN_LENGTHS = (2**8, 2**12, 2**16)
_ROWS_A_RUN = np.array(RUN_LENGTHS) // RUN_LENGTHS[0]
# 4096 products of at most 63² stay below 2**24, so float32 adds them exactly in any order.
EXACT_ROWS = 4096


@reordering_kernel
def _lag_products(classes: Bytes, scores: NDArray[np.float32], products: Ints) -> None:
    """`scores` is room for those of one chunk."""
    for start in range(0, classes.size, EXACT_ROWS):
        part = classes[start : start + EXACT_ROWS + LAGS]
        for i in range(part.size):
            rank = np.float32(2) * np.float32(part[i]) - np.float32(CLASSES - 1)
            scores[0, i], scores[1, i] = rank, abs(rank) - np.float32(CLASSES // 2)
        for i in range(part.size, EXACT_ROWS + LAGS):
            scores[0, i] = scores[1, i] = 0
        for kind in range(len(scores)):
            score = scores[kind]
            # Four lags a pass share one load of the earlier draw.
            for lag in range(0, products.shape[1], 4):
                later = score[lag + 1 :]
                a = b = c = d = np.float32(0)
                for i in range(EXACT_ROWS):
                    a += score[i] * later[i]
                    b += score[i] * later[i + 1]
                    c += score[i] * later[i + 2]
                    d += score[i] * later[i + 3]
                products[kind, lag] += np.int64(a)
                products[kind, lag + 1] += np.int64(b)
                products[kind, lag + 2] += np.int64(c)
                products[kind, lag + 3] += np.int64(d)


@kernel
def _count_triples(classes: Bytes, places: NDArray[np.uint16], table: Ints) -> None:
    # Locating first lets that loop use vector instructions.
    for i in range(places.size):
        places[i] = (classes[i] >> 2) << 8 | (classes[i + 1] >> 2) << 4 | classes[i + 2] >> 2
    for i in range(places.size):
        table[places[i]] += 1


@kernel
def _count_runs(rows: Bytes, each: Ints, open_sums: Ints, runs: Ints) -> None:
    """For each score and run length: the number of runs, the sum of their sums, and of squares.

    A row is a run of the shortest length, and `each` says how many rows make a run of any length.
    """
    for row in range(len(rows)):
        ranks, sizes = np.int32(0), np.int32(0)
        for i in range(rows.shape[1]):
            rank = np.int32(2 * np.int32(rows[row, i]) - (CLASSES - 1))
            ranks, sizes = np.int32(ranks + rank), np.int32(sizes + np.int32(abs(rank)))
        for level in range(each.size):
            open_sums[0, level] += ranks
            open_sums[1, level] += sizes - CLASSES // 2 * rows.shape[1]
            for kind in range(0 if (row + 1) % each[level] else len(runs)):
                total, open_sums[kind, level] = open_sums[kind, level], 0
                runs[kind, level, 0] += 1
                runs[kind, level, 1] += total
                runs[kind, level, 2] += total * total


@kernel
def _count_ends(classes: Bytes, pairs: Ints, ends: Ints) -> None:
    """The draws near either end of a block, which lack a partner at some lags."""
    for lag in range(1, pairs.size + 1):
        pairs[lag - 1] += classes[lag:].size
        for i in range(classes[:lag].size):
            ends[lag - 1, classes[i]] += 1
            ends[lag - 1, classes[classes.size - 1 - i]] += 1


@kernel
def _count_pairs(earlier: Bytes, later: Bytes, table: Ints) -> None:
    for i in range(later.size):
        table[np.uint64(earlier[i]) << np.uint64(6) | np.uint64(later[i])] += 1


def count_pairs(rows: Bytes, columns: Bytes) -> Ints:
    """How often each label of `rows`, below 64, stands beside each one of `columns`.

    The longer of the two is cut to the length of the other.
    """
    table = np.zeros(CLASSES * CLASSES, np.int64)
    _count_pairs(rows, columns[: rows.size], table)
    return table.reshape(CLASSES, CLASSES)


class SerialSums:
    """Lagged products, overlapping triples and sums over runs, each within blocks."""

    def __init__(self, classes: Bytes) -> None:
        self.products = np.zeros((len(SCORES), LAGS), np.int64)
        self.pairs = np.zeros(LAGS, np.int64)
        self.ends = np.zeros((LAGS, CLASSES), np.int64)
        self.triples = np.zeros(TRIPLE_CLASSES**3, np.int64)
        _lag_products(
            classes, np.empty((len(SCORES), EXACT_ROWS + LAGS), np.float32), self.products
        )
        _count_triples(classes, np.empty(max(classes.size - 2, 0), np.uint16), self.triples)
        _count_ends(classes, self.pairs, self.ends)
        runs, short = np.zeros((len(SCORES), len(RUN_LENGTHS), 3), np.int64), RUN_LENGTHS[0]
        rows = classes[: classes.size // short * short].reshape(-1, short)
        _count_runs(rows, _ROWS_A_RUN, np.zeros(runs.shape[:2], np.int64), runs)
        # Python integers, since these squares can add up past 2**63.
        self.runs = runs.astype(object)

    def __add__(self, later: "SerialSums") -> "SerialSums":
        both = object.__new__(SerialSums)
        vars(both).update({name: sums + vars(later)[name] for name, sums in vars(self).items()})
        return both
