"""A table of values and counts, as the draws that it sums up."""

from collections.abc import Callable, Generator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Draws
from ..core.errors import DrawcheckError
from ..core.options import MOST_DRAWS
from ..laws.labels import spelled
from ..readers.columns import is_count
from ..readers.reading import joined
from ..readers.stream import Stream
from ..samplers.arrays import as_draws, readable
from ..samplers.records import Column, columns, listed
from .blocks import block_rows, shard_rows


def values_and_counts(thing: Any) -> tuple[object, Column]:
    """Take apart a Counter, a `value_counts()`, a table, `numpy.unique`'s pair, or rows."""
    if type(thing).__name__ == "Series" and hasattr(thing, "index"):
        index = thing.index
        return index.to_frame(index=False) if index.nlevels > 1 else index, listed(thing)
    if table := dict(columns(thing) or {}):
        counts = table.pop(next(filter(is_count, map(str, table)), list(table)[-1]))
        return table if len(table) > 1 else next(iter(table.values()), []), listed(counts)
    if isinstance(thing, Mapping):
        return list(thing), list(thing.values())
    rows = list(thing)
    if not all(isinstance(row, list | tuple | np.ndarray) and len(row) > 1 for row in rows):
        raise TypeError("each row of a table of counts is a value and its count, as in {'a': 30}")
    return [tuple(row[:-1]) if len(row) > 2 else row[0] for row in rows], [r[-1] for r in rows]


def resembles_counts(thing: object) -> bool:
    """Whether draws in memory look like a table of counts instead."""
    with suppress(TypeError, ValueError):
        if isinstance(thing, Mapping) and not columns(thing):
            return True
        names = [getattr(thing, "name", ""), *(columns(thing) or ())]
        return any(is_count(str(name)) for name in names)
    return False


def _expanded(values: Draws, given: object, stream: Stream, seed: int) -> Stream:
    """The draws. The first shard is a random sample of them, since cells are fitted to it."""
    counts = as_draws(given, "the counts hold")
    if counts.shape != values.shape[:1]:
        raise DrawcheckError("a table of counts needs one count for each value")
    if (wrong := ~(counts >= 0) | (counts != np.floor(counts))).any():
        raise DrawcheckError(
            f"a count is {spelled(counts[wrong][0])}: it must be a whole number, 0 or more. Shares "
            "do not say how many draws there were"
        )
    if counts.sum(dtype=float) > MOST_DRAWS:
        raise DrawcheckError(f"the counts add up to over {MOST_DRAWS:,}, which is the limit")
    counts, width = counts.astype(np.int64), values[:1].size
    total, rng = int(counts.sum()), np.random.default_rng(seed)
    picks = rng.choice(total, min(total, shard_rows(width)), replace=False)
    first = np.searchsorted(np.cumsum(counts), picks, "right")
    rest = counts - np.bincount(first, minlength=counts.size)

    def blocks() -> Generator[Draws, None, None]:
        yield values[first]
        ends, left, size = np.cumsum(rest), total - first.size, block_rows(width)
        for start in range(0, left, size):
            yield values[np.searchsorted(ends, np.arange(start, min(left, start + size)), "right")]

    stream.notes.append(f"Read {len(values):,} values with their counts, as {total:,} draws.")
    return replace(stream, blocks=blocks(), rest=(values, rest))


def of_object(thing: object, read: Callable[[object, str], Draws], seed: int) -> Stream:
    with readable("the table holds"):
        values, counts = values_and_counts(thing)
    empty = Stream((np.empty(0) for _ in ()), typed=True)
    return _expanded(read(values, "the table holds"), counts, empty, seed) if len(counts) else empty


def of_file(stream: Stream, read: Callable[[Draws], Draws], seed: int) -> Stream:
    """The draws of a stream in which each row ends in its count."""
    with closing(stream.blocks):
        rows = joined(list(stream.blocks))
    values = rows[:, :-1] if rows.shape[1] > 2 else rows[:, 0]
    return _expanded(read(values), rows[:, -1], stream, seed)
