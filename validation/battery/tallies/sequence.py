"""Sums over neighbouring draws. All are integers, so merging in any order gives the same result."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....generators._jit import kernel, reordering_kernel
from ...laws.grid import CLASSES

LAGS = 16
# Two scores for each class: its rank, and its distance from the middle.
RANK = 2 * np.arange(CLASSES) - (CLASSES - 1)
SCORES = np.array([RANK, np.abs(RANK) - CLASSES // 2])
TRIPLE_CLASSES = 16
RUN_LENGTHS = (2**8, 2**12, 2**16)
# 4096 products of at most 63² stay below 2**24, so float32 adds them exactly in any order.
_CHUNK = 4096


@reordering_kernel
def _lag_products(classes: NDArray[np.uint8], products: NDArray[np.int64]) -> None:
    rank = np.empty(_CHUNK + LAGS, np.float32)
    size = np.empty(_CHUNK + LAGS, np.float32)
    for start in range(0, classes.size, _CHUNK):
        part = classes[start : start + _CHUNK + LAGS]
        for i in range(part.size):
            rank[i] = np.float32(2) * np.float32(part[i]) - np.float32(CLASSES - 1)
            size[i] = abs(rank[i]) - np.float32(CLASSES // 2)
        rank[part.size :] = 0
        size[part.size :] = 0
        for kind, score in enumerate((rank, size)):
            # Four lags a pass share one load of the earlier draw.
            for lag in range(0, LAGS, 4):
                later = score[lag + 1 :]
                a = b = c = d = np.float32(0)
                for i in range(_CHUNK):
                    a += score[i] * later[i]
                    b += score[i] * later[i + 1]
                    c += score[i] * later[i + 2]
                    d += score[i] * later[i + 3]
                for step, total in enumerate((a, b, c, d)):
                    products[kind, lag + step] += np.int64(total)


@kernel
def _count_triples(classes: NDArray[np.uint8], table: NDArray[np.int64]) -> None:
    # Locating first lets that loop use vector instructions.
    places = np.empty(max(classes.size - 2, 0), np.uint16)
    for i in range(places.size):
        places[i] = (classes[i] >> 2) << 8 | (classes[i + 1] >> 2) << 4 | classes[i + 2] >> 2
    for place in places:
        table[place] += 1


@kernel
def _count_runs(classes: NDArray[np.uint8], runs: NDArray[np.int64]) -> None:
    """For each score and run length: the number of runs, the sum of their sums, and of squares."""
    shortest = RUN_LENGTHS[0]
    open_sums = np.zeros((2, len(RUN_LENGTHS)), np.int64)
    for stop in range(shortest, classes.size + 1, shortest):
        part, ranks, sizes = classes[stop - shortest : stop], np.int32(0), np.int32(0)
        for i in range(shortest):
            rank = np.int32(2 * np.int32(part[i]) - (CLASSES - 1))
            ranks, sizes = np.int32(ranks + rank), np.int32(sizes + np.int32(abs(rank)))
        for kind, total in enumerate((np.int64(ranks), np.int64(sizes) - CLASSES // 2 * shortest)):
            for level, length in enumerate(RUN_LENGTHS):
                open_sums[kind, level] += total
                if stop % length == 0:
                    runs[kind, level, 0] += 1
                    runs[kind, level, 1] += open_sums[kind, level]
                    runs[kind, level, 2] += open_sums[kind, level] ** 2
                    open_sums[kind, level] = 0


@kernel
def _count_ends(classes: NDArray[np.uint8], pairs: NDArray[np.int64], ends: NDArray[Any]) -> None:
    """The draws near either end of a block, which lack a partner at some lags."""
    for lag in range(1, LAGS + 1):
        pairs[lag - 1] += max(classes.size - lag, 0)
        for i in range(min(lag, classes.size)):
            ends[lag - 1, classes[i]] += 1
            ends[lag - 1, classes[classes.size - 1 - i]] += 1


class Sequence:
    """Lagged products, overlapping triples and sums over runs, each within blocks."""

    def __init__(self) -> None:
        self.products = np.zeros((len(SCORES), LAGS), np.int64)
        self.pairs = np.zeros(LAGS, np.int64)
        self.ends = np.zeros((LAGS, CLASSES), np.int64)
        self.triples = np.zeros(TRIPLE_CLASSES**3, np.int64)
        # Python integers, since these squares can pass 2**63.
        self.runs: NDArray[Any] = np.zeros((len(SCORES), len(RUN_LENGTHS), 3), object)

    def add(self, classes: NDArray[np.uint8]) -> None:
        _lag_products(classes, self.products)
        _count_ends(classes, self.pairs, self.ends)
        _count_triples(classes, self.triples)
        runs = np.zeros(self.runs.shape, np.int64)
        _count_runs(classes, runs)
        self.runs += runs.astype(object)

    def merge(self, other: "Sequence") -> None:
        for name, sums in vars(other).items():
            setattr(self, name, getattr(self, name) + sums)
