"""What binary formats share: their types of value and their fields. Also raw values."""

import re
from codecs import BOM_UTF8
from collections.abc import Generator, Mapping, Sequence

import numpy as np

from ..core.arrays import Draws
from ..core.words import plural
from .bytestream import HEAD, ByteStream
from .columns import EVERY, PATTERN_ROWS, choose, side_by_side
from .reading import Blocks, Reading, as_words

RAW = {"f64": "<f8", "f32": "<f4", "i64": "<i8", "i32": "<i4", "u32": "<u4", "u64": "<u8"}
# Random bytes are all printable this many times in a row less than once in 1e10.
_PRINTABLE = re.compile(rb"[\t\n\r -~]{24,}")


def whole_items(
    source: ByteStream, dtype: np.dtype[np.generic], limit: int | None = None, group: int = 1
) -> Generator[Draws, None, int]:
    """Items in whole groups, up to the limit or the end of the input. Returns their number."""
    seen, step = 0, group * dtype.itemsize
    while seen != limit and len(source.peek(step)) == step:
        ready = source.available() // step * group
        size = ready if limit is None else min(ready, limit - seen)
        seen += size
        yield np.frombuffer(source.read(size * dtype.itemsize), dtype)
    return seen


def as_draws(values: Draws, reading: Reading) -> Draws:
    """Stored values in the type in which they are handed on."""
    stored = values.dtype
    if reading.labels is not None:
        words = [
            w.decode(errors="replace") if isinstance(w, bytes) else "" if w is None else str(w)
            for w in values.flat
        ]
        # Numbers pass as labels if the law has "0", "1" or one of the first values among its own.
        if stored.kind not in "OSUb" and not reading.knows([*words[:99], "0", "1"]):
            raise reading.error(f"it holds {stored} values, and the law's draws are labels.")
        return reading.labels(words).reshape(values.shape)
    if stored.kind not in "biuf":
        kind = "text" if stored.kind in "OSU" else f"{stored} values"
        raise reading.error(f"it holds {kind}, not real numbers.")
    native = stored.newbyteorder("=")
    if reading.format in RAW and native != np.dtype(RAW[reading.format]).newbyteorder("="):
        raise reading.error(f"it holds {native}, not {reading.format}. Leave out --format.")
    if stored.kind == "b":
        reading.note("Read True as 1 and False as 0.")
        return values.astype(np.int64)
    if stored.itemsize > 8:
        reading.note(f"Rounded the {native} values to float64.")
        return values.astype(np.float64)
    return values.astype(native, copy=False)


def _could_be_draws(values: Draws, reading: Reading) -> bool:
    """Whether the first values of a column are neither text nor row numbers."""
    if reading.labels is not None and values.dtype.kind in "OSUb":
        return reading.labels is as_words or bool((as_draws(values, reading) >= 0).any())
    counts = values.dtype.kind in "iu" and len(values) >= PATTERN_ROWS
    row_numbers = counts and (np.diff(values) == 1).all()
    return values.dtype.kind in "biuf" and not (reading.only_labels or row_numbers)


def choose_fields(head: Mapping[str, Draws | None], reading: Reading) -> list[tuple[str, int]]:
    """The columns to read, each as a field's name and a place in that field.

    `head` has the first values of each field, with a row for each record, or None for a field that
    cannot hold draws. A list x makes the columns x[1], x[2] and so on.
    """
    sizes = {name: 1 if table is None else table.shape[1] for name, table in head.items()}
    places = [(name, at) for name, size in sizes.items() for at in range(size)]
    names = [f"{name}[{at + 1}]" if sizes[name] > 1 else name for name, at in places]
    data = [
        index
        for index, (name, at) in enumerate(places)
        if (table := head[name]) is not None
        and (len(places) == 1 or _could_be_draws(table[:, at], reading))
    ]
    return [places[index] for index in choose(names, len(names), data, reading)]


def as_rows(columns: Sequence[Draws], reading: Reading) -> Draws:
    """Stored columns as a flat array of draws, row after row."""
    own = (reading.at(j, column.dtype.kind in "biuf") for j, column in enumerate(columns))
    return side_by_side(list(map(as_draws, columns, own)))


def read_raw(source: ByteStream, format: str, reading: Reading) -> Blocks:
    head = source.peek(HEAD).removeprefix(BOM_UTF8)
    if _PRINTABLE.fullmatch(head) and re.search(rb"\d", head) and re.search(rb"[\s,;]", head):
        raise reading.error(f"this is text, not raw {format} values. Use --format text.")
    if reading.column not in (None, "1", EVERY):
        raise reading.error(f"raw {format} values have no columns. Leave out --column.")
    dtype, seen = np.dtype(RAW[format]), 0
    for items in whole_items(source, dtype):
        seen += len(items)
        yield as_draws(items, reading)
    if left := len(source.peek(dtype.itemsize)):
        raise reading.error(
            f"it ends in a partial value: {plural(left, 'byte')} after {plural(seen, 'value')} of "
            f"{dtype.itemsize} bytes. It is truncated, or --format {format} is wrong."
        )
