"""NumPy's .npy arrays."""

import ast
import math
import operator
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .binary import as_draws, as_rows, could_be_draws, whole_items
from .columns import EVERY, PATTERN_ROWS, choose, spread
from .octets import Octets, seekable
from .reading import BLOCK, LINE_LIMIT, Blocks, Reading

_HEADER_LIMIT = 2**16


class Header(NamedTuple):
    shape: tuple[int, ...]
    by_column: bool
    dtype: np.dtype[Any]


def read_header(source: Octets, reading: Reading) -> Header:
    # NumPy has no public reader for a version 3 header, which is the same text in UTF-8.
    version = int.from_bytes(source.read(8)[6:7])
    size = int.from_bytes(source.read(2 if version == 1 else 4), "little")
    if version > 3 or size > _HEADER_LIMIT:
        raise reading.error("the .npy header is damaged, or of an unknown version.")
    text = source.read(size)
    if len(text) < size or not size:
        raise reading.error("the .npy data is truncated inside its header.")
    try:
        text = re.sub(rb"(?<=\d)L(?=[,)])", b"", text)  # Python 2's long integers
        fields = ast.literal_eval(text.decode("utf-8" if version == 3 else "latin-1"))
        shape = tuple(map(operator.index, fields["shape"]))
        dtype = np.lib.format.descr_to_dtype(fields["descr"])
        header = Header(shape, bool(fields["fortran_order"]), dtype)
    except (ValueError, TypeError, LookupError, SyntaxError, RecursionError, MemoryError):
        raise reading.error("the .npy header is damaged.") from None
    if min(shape, default=0) < 0 or not 0 < dtype.itemsize <= LINE_LIMIT:
        raise reading.error("the .npy header is damaged: its sizes are impossible.")
    return header


def _check_length(found: int, more: bool, total: int, reading: Reading) -> None:
    if found < total:
        raise reading.error(
            f"the .npy data is truncated: it has {found:,} of its {total:,} values."
        )
    if more:
        raise reading.error("more data follows the .npy array. Save all the draws as one array.")


def _stored(source: Octets, dtype: np.dtype[Any], total: int, reading: Reading) -> Blocks:
    found = yield from whole_items(source, dtype, total)
    _check_length(found, bool(source.peek(1)), total, reading)


def _rearranged(source: Octets, header: Header, rows: int, reading: Reading) -> Blocks:
    """The values row by row, of an array that is stored column by column."""
    total = math.prod(header.shape)
    with seekable(source, reading) as file:
        start = file.tell()
        found, more = divmod(file.seek(0, os.SEEK_END) - start, header.dtype.itemsize)
        _check_length(found, found > total or more > 0, total, reading)
        array = np.memmap(file, header.dtype, "r", start, header.shape, "F").squeeze()
        step = max(1, BLOCK * rows // total)
        for first in range(0, rows, step):
            yield np.array(array[first : first + step]).ravel()


def _cells(parts: Blocks, count: int, picked: Sequence[int]) -> Iterator[NDArray[Any]]:
    """The picked cells of each row of `count` values."""
    rest = None
    for part in parts:
        rest = part if rest is None else np.concatenate([rest, part])
        whole = len(rest) - len(rest) % count
        yield rest[:whole].reshape(-1, count)[:, picked].ravel()
        rest = rest[whole:]


def _one_column(parts: Blocks, start: int, rows: int) -> Iterator[NDArray[Any]]:
    for part in parts:
        yield part[max(0, start) : max(0, start + rows)]
        start -= len(part)


def _records(source: Octets, header: Header, reading: Reading) -> Blocks:
    dtype = header.dtype
    fields = dtype.names or ()
    names, places = spread({name: math.prod(dtype[name].shape) for name in fields})
    picked: list[tuple[str, int]] = []
    source.peek(PATTERN_ROWS * dtype.itemsize)
    for items in _stored(source, dtype, math.prod(header.shape), reading):
        columns = {name: items[name].reshape(len(items), -1) for name in fields}
        if not picked:
            found = (columns[name][:, at] for name, at in places)
            data = [i for i, values in enumerate(found) if could_be_draws(values, reading)]
            data = data if len(names) > 1 else [0]
            picked = [places[i] for i in choose(names, len(names), data, reading)]
        yield as_rows([columns[name][:, at] for name, at in picked], reading)


def read_array(source: Octets, header: Header, reading: Reading) -> Blocks:
    shape, by_column, dtype = header
    if dtype.hasobject:
        raise reading.error(
            "the array holds pickled Python objects, which are never loaded. Save it with a "
            "numeric dtype, as in numpy.save('draws.npy', numpy.array(list(x), dtype=float))."
        )
    if not (total := math.prod(shape)):
        return
    sides = [side for side in shape if side != 1]
    if len(sides) > 1 and dtype.names:
        raise reading.error(f"the records have shape {shape}. Save them as a vector, with ravel.")
    if dtype.names:
        yield from _records(source, header, reading)
        return
    reading = reading.at(0, dtype.kind in "biuf")
    as_draws(np.zeros(1, dtype), reading)
    one_row = len(shape) > 1 and shape[0] == 1 and (reading.column or reading.width == total)
    rows = 1 if one_row and len(sides) < 2 else sides[0] if sides else 1
    count = total // rows
    shaped = replace(reading, name=f"{reading.name}, of shape {shape}")
    picked = choose([], count, range(count), shaped)
    by_column = by_column and len(sides) > 1
    if reading.width == 1 and (len(picked) > 1 or (rows == total > 1 and shape[0] == 1)):
        order = "column by column" if by_column else "row by row"
        reading.note(f"Read the array of shape {shape} as one stream, {order}.")
    stored = _stored(source, dtype, total, reading)
    if by_column and len(picked) == 1 and len(sides) == 2:
        parts = _one_column(stored, picked[0] * rows, rows)
    else:
        if by_column and (reading.width > 1 or reading.column != EVERY):
            stored = _rearranged(source, header, rows, reading)
        parts = stored if isinstance(picked, range) else _cells(stored, count, picked)
    for part in parts:
        yield as_draws(part, reading)


def read_npy(source: Octets, reading: Reading) -> Blocks:
    yield from read_array(source, read_header(source, reading), reading)
