"""Raw words and .npy arrays."""

import io
import math
import re
import tokenize
from typing import Any

import numpy as np

from ..core.words import plural
from .columns import EVERY, named_column, several_columns
from .octets import Octets
from .reading import LINE_LIMIT, Blocks, Reading

RAW = {"f64": "<f8", "f32": "<f4", "i64": "<i8", "i32": "<i4", "u32": "<u4", "u64": "<u8"}
NPY_MAGIC = b"\x93NUMPY"
_NPY_HEADER_LIMIT = 2**16


def _items(source: Octets, dtype: np.dtype[Any], count: int | None, reading: Reading) -> Blocks:
    """Whole items to the end of the input, where there must have been `count` if that is given."""
    seen = 0
    while (count is None or seen < count) and len(source.peek(dtype.itemsize)) == dtype.itemsize:
        ready = source.available() // dtype.itemsize
        size = ready if count is None else min(ready, count - seen)
        seen += size
        yield np.frombuffer(source.read(size * dtype.itemsize), dtype)
    left = len(source.peek(dtype.itemsize))
    if count is not None and seen < count:
        raise reading.error(f"the .npy data is truncated: it has {seen:,} of its {count:,} values.")
    if count is not None and left:
        raise reading.error("more data follows the .npy array. Save all the draws as one array.")
    if left:
        raise reading.error(
            f"it ends in a partial value: {plural(left, 'byte')} after {plural(seen, 'value')} of "
            f"{dtype.itemsize} bytes. It is truncated, or --format {reading.format} is wrong."
        )


def read_raw(source: Octets, format: str, reading: Reading) -> Blocks:
    head = source.peek(256).removeprefix(b"\xef\xbb\xbf")
    printable = len(head) >= 24 and re.fullmatch(rb"[\t\n\r -~]+", head)
    if printable and re.search(rb"\d", head) and re.search(rb"[\s,;]", head):
        raise reading.error(f"this is text, not raw {format} values. Use --format text.")
    if reading.column not in (None, "1", EVERY):
        raise reading.error(f"raw {format} values have no columns. Leave out --column.")
    dtype = np.dtype(RAW[format])
    for items in _items(source, dtype, None, reading):
        yield items.astype(dtype.newbyteorder("="), copy=False)


def _npy_header(source: Octets, reading: Reading) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    version = source.read(8)[6:7]
    old = version == b"\x01"
    prefix = source.read(2 if old else 4)
    size = int.from_bytes(prefix, "little")
    if version not in b"\x01\x02\x03" or size > _NPY_HEADER_LIMIT:
        raise reading.error("the .npy header is damaged, or of an unknown version.")
    header = source.read(size)
    if len(header) < size or not size:
        raise reading.error("the .npy data is truncated inside its header.")
    parse = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    try:
        shape, by_column, dtype = parse(io.BytesIO(prefix + header), _NPY_HEADER_LIMIT)
    except (ValueError, TypeError, LookupError, SyntaxError, RecursionError, tokenize.TokenError):
        raise reading.error("the .npy header is damaged.") from None
    if min(shape, default=0) < 0 or dtype.itemsize > LINE_LIMIT:
        raise reading.error("the .npy header is damaged: its sizes are impossible.")
    if dtype.hasobject:
        raise reading.error(
            "the array holds pickled Python objects, which are never loaded. "
            "Save it with a numeric dtype."
        )
    return shape, by_column, dtype


def _pick(names: list[str], width: int, reading: Reading) -> int | None:
    if width <= 1 and reading.column is None:
        return None
    if reading.column is None:
        raise several_columns(range(width), names, reading)
    return named_column(names, width, reading)


def _draw_type(stored: np.dtype[Any], reading: Reading) -> np.dtype[Any]:
    if stored.kind not in "biuf":
        raise reading.error(f"the array holds {stored} values, not real numbers.")
    native = stored.newbyteorder("=")
    if reading.format in RAW and native != np.dtype(RAW[reading.format]).newbyteorder("="):
        raise reading.error(f"this is a .npy array of {native}, not {reading.format} (--format).")
    if stored.kind == "b":
        reading.note("Read True as 1 and False as 0.")
        return np.dtype(np.int64)
    if stored.itemsize > 8:
        reading.note(f"Rounded the {native} values to float64.")
        return np.dtype(np.float64)
    return native


def read_npy(source: Octets, reading: Reading) -> Blocks:
    shape, by_column, dtype = _npy_header(source, reading)
    total = math.prod(shape)
    if not total:
        return
    sides = [side for side in shape if side != 1]
    if len(sides) > (1 if dtype.names else 2):
        raise reading.error(f"the array has shape {shape}. Save the draws as a vector or a table.")
    if dtype.names:
        names = list(dtype.names)
        index = _pick(names, len(names), reading)
        if index is None and len(names) > 1:
            raise reading.error("the fields of a record array cannot be read as one stream.")
        name = names[index or 0]
        kind = _draw_type(dtype[name], reading)
        for items in _items(source, dtype, total, reading):
            yield items[name].astype(kind)
        return

    kind = _draw_type(dtype, reading)
    one_row = len(shape) == 2 and shape[0] == 1 and total > 1
    width = sides[1] if len(sides) == 2 else total if one_row and reading.column else 1
    index = _pick([], width, reading)
    if index is None and len(shape) > 1 and shape[-1] > 1:
        order = "column by column" if by_column and width > 1 else "row by row"
        reading.note(f"Read the array of shape {shape} as one stream, {order}.")
    rows, at = total // width, 0
    for items in _items(source, dtype, total, reading):
        if index is None:
            wanted = items
        elif by_column:
            wanted = items[max(0, index * rows - at) : max(0, (index + 1) * rows - at)]
        else:
            wanted = items[(index - at) % width :: width]
        at += items.size
        yield wanted.astype(kind)
