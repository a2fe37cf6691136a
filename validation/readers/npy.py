"""NumPy's .npy arrays, and its .npz archives, whose arrays count as columns or as sheets."""

import ast
import math
import operator
import os
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.words import plural
from .binary import as_draws, as_rows, choose_fields, whole_items
from .bytestream import ByteStream, seekable
from .columns import EVERY, PATTERN_ROWS, choose, find_sheet, matching, side_by_side, terms
from .reading import BLOCK, CHUNK, LINE_LIMIT, Blocks, Reading, even_blocks, quote

_HEADER_LIMIT = 2**16  # bytes, as in version 1 of the format
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError)


class _Header(NamedTuple):
    shape: tuple[int, ...]
    by_column: bool
    dtype: np.dtype[np.generic]


def _read_header(source: ByteStream, reading: Reading) -> _Header:
    # NumPy has no public reader for a version 3 header, which is the same text in UTF-8.
    # Six magic bytes precede the version. The header's length takes 2 bytes, or 4 from version 2.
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
        header = _Header(shape, bool(fields["fortran_order"]), dtype)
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


def _stored(source: ByteStream, header: _Header, reading: Reading, count: int = 1) -> Blocks:
    """The values in the order in which they are stored, in whole rows of `count`."""
    total = math.prod(header.shape)
    found = yield from whole_items(source, header.dtype, total, count)
    found += source.available() // header.dtype.itemsize
    _check_length(found, bool(source.peek(1)), total, reading)


def _transposed(
    source: ByteStream, header: _Header, count: int, picked: Sequence[int], reading: Reading
) -> Blocks:
    """The picked cells of each row of `count`, in an array that is stored column by column."""
    total = math.prod(header.shape)
    with seekable(source, reading) as file:
        start = file.tell()
        found, more = divmod(file.seek(0, os.SEEK_END) - start, header.dtype.itemsize)
        _check_length(found, found > total or more > 0, total, reading)
        array = np.memmap(file, header.dtype, "r", start, header.shape, "F").squeeze()
        step, columns = max(1, BLOCK // count), np.array(picked)
        for first in range(0, len(array), step):
            yield np.asarray(array[first : first + step]).reshape(-1, count)[:, columns].ravel()


def _stretch(parts: Blocks, start: int, size: int) -> Blocks:
    """One column of an array that is stored by column, with no need to seek or to copy the file."""
    for part in parts:
        yield part[max(0, start) : max(0, start + size)]
        start -= len(part)


def _records(source: ByteStream, header: _Header, reading: Reading) -> Blocks:
    picked: list[tuple[str, int]] = []
    # The first items must be enough to show row numbers.
    source.peek(PATTERN_ROWS * header.dtype.itemsize)
    for items in _stored(source, header, reading):
        fields = {name: items[name].reshape(len(items), -1) for name in header.dtype.names or ()}
        picked = picked or choose_fields(fields, reading)
        yield as_rows([fields[name][:, at] for name, at in picked], reading)


def read_npy(source: ByteStream, reading: Reading) -> Blocks:
    shape, by_column, dtype = header = _read_header(source, reading)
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
    # A wrong type is said first, since a choice of columns would not help.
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
    if by_column and len(picked) == 1 and len(sides) == 2:
        parts = _stretch(_stored(source, header, reading), picked[0] * rows, rows)
    elif by_column and (reading.width > 1 or reading.column != EVERY):
        parts = _transposed(source, header, count, picked, reading)
    elif isinstance(picked, range):
        parts = _stored(source, header, reading)
    else:
        stored = _stored(source, header, reading, count)
        parts = (part.reshape(-1, count)[:, picked].ravel() for part in stored)
    for part in parts:
        yield as_draws(part, reading)


def _listed(shapes: dict[str, tuple[int, ...]]) -> str:
    return ", ".join(f"{quote(name)} of shape {shape}" for name, shape in shapes.items())


def _choose_arrays(
    shapes: dict[str, tuple[int, ...]], reading: Reading
) -> tuple[list[str], str | None]:
    """The arrays that hold the draws, and what is left of --column to apply inside them."""
    names = list(shapes)
    if reading.sheet is not None:
        return [names[find_sheet(names, "array", _listed(shapes), reading)]], reading.column
    asked = [matching(term, names) for term in terms(reading.column, names)]
    if asked and all(asked):
        return [names[found[0]] for found in asked], None
    # A seed or a parameter is often saved beside the draws.
    filled = [name for name in names if math.prod(shapes[name]) > 1] or names
    if len(filled) == 1:
        if len(names) > 1:
            reading.note(f"Read the array {quote(filled[0])}, the only one with several values.")
        return filled, reading.column
    vectors = all(len(shapes[name]) == 1 for name in filled)
    if vectors and reading.column in (None, EVERY) and len(filled) == reading.width:
        return filled, None
    several = ", or one for each number of a draw with --column a,b" if reading.width > 1 else ""
    raise reading.error(f"it has the arrays {_listed(shapes)}. Choose one with --sheet{several}.")


def _read_archive(archive: zipfile.ZipFile, reading: Reading) -> Blocks:
    def opened(name: str) -> ByteStream:
        return ByteStream(iter(partial(archive.open(f"{name}.npy").read, CHUNK), b""))

    def values(name: str, column: str | None, width: int) -> Blocks:
        shown = f"{reading.name}, array {quote(name)}"
        return read_npy(opened(name), replace(reading, name=shown, column=column, width=width))

    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    shapes = {name: _read_header(opened(name), reading).shape for name in names}
    names, column = _choose_arrays(shapes, reading)
    listed, shape = _listed({name: shapes[name] for name in names}), shapes[names[0]]
    if len(names) == 1:
        table = sum(side > 1 for side in shape) > 1
        if table and reading.width == 1 and reading.column and column is None:
            raise reading.error(
                f"{listed} is a table. Choose it with --sheet, and then one of its columns, or "
                f"{EVERY}, with --column."
            )
        yield from values(names[0], column, reading.width)
    elif len(names) == reading.width and len(shape) == 1 and all(shapes[n] == shape for n in names):
        single = replace(reading, width=1, wanted=None)
        columns = [even_blocks(values(name, None, 1), single) for name in names]
        yield from map(side_by_side, zip(*columns, strict=True))
    else:
        raise reading.error(
            f"a draw needs {plural(reading.width, 'vector')} of one length, not {listed}."
        )


def read_npz(source: ByteStream, reading: Reading) -> Blocks:
    damage = reading.catching("the archive is damaged or truncated ({}).", *_ZIP_ERRORS)
    with seekable(source, reading) as file, damage, zipfile.ZipFile(file) as archive:
        yield from _read_archive(archive, reading)
