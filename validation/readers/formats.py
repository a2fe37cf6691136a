"""From bytes to a stream of draws, by whichever reader their content calls for."""

import re
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from typing import NamedTuple

import numpy as np

from ..core.errors import DrawcheckError, nearest
from ..core.result import InputFile
from .binary import RAW, read_raw
from .foreign import refuse_foreign
from .npy import read_npy
from .npz import read_npz
from .octets import Octets, gunzip, is_gzip
from .parquet import read_parquet
from .reading import Blocks, Reading, quote
from .stream import Stream
from .text.decoding import check_encoding, decode
from .text.head import Text
from .text.printouts.arrays import read_array
from .text.printouts.dput import read_dput
from .text.printouts.matlab import read_matlab
from .text.read import read_lines
from .text.records import read_json
from .workbook import read_workbook

FORMATS = ("text", *RAW)


class _Binary(NamedTuple):
    """A format that is known by how it starts. Its reader yields flat arrays, row after row."""

    start: bytes
    read: Callable[[Octets, Reading], Blocks]
    typed: bool = True
    has_sheets: bool = False


_BINARY = (
    _Binary(rb"\x93NUMPY", read_npy),
    _Binary(rb"PAR1\x15", read_parquet),
    _Binary(rb"PK\x03\x04.{26}[^\0]{0,200}\.npy", read_npz, has_sheets=True),
    _Binary(rb"PK\x03\x04", read_workbook, typed=False, has_sheets=True),
)
# Each gives None for a text that is not in its form. What is left is read as lines and columns.
_TEXT: tuple[Callable[[Text, Reading], Blocks | None], ...] = (
    read_json,
    read_dput,
    read_array,
    read_matlab,
)
_HEAD = 256  # bytes


def check_options(reading: Reading) -> None:
    if reading.format is not None and reading.format not in FORMATS:
        raise DrawcheckError(
            f"--format {quote(reading.format)} is not one of {', '.join(FORMATS)}."
            + nearest(reading.format, FORMATS)
        )
    if reading.decimal not in (None, ".", ","):
        raise DrawcheckError(f"--decimal is '.' or ',', not {reading.decimal!r}.")
    if reading.encoding is not None:
        check_encoding(reading.encoding)


def _read_text(source: Octets, reading: Reading) -> Blocks:
    text = Text(decode(source, reading), reading)
    if not (text.lines or (reading.labels and text.comments)):
        return
    for read in _TEXT:
        if blocks := read(text, reading):
            break
    yield from text.watch(blocks or read_lines(text, reading))


def read_draws(
    chunks: Iterable[bytes], reading: Reading, path: str | None = None
) -> tuple[Blocks, bool]:
    """The values, in flat arrays of any size, and whether their dtype is the sampler's own."""
    source = Octets(chunks, path)
    # A web server may have compressed a .gz once more.
    for _ in range(2):
        if is_gzip(source.peek(10), raw=reading.format in RAW):
            source = Octets(gunzip(source, reading))
    head = source.peek(_HEAD)
    refuse_foreign(head, reading)
    known = next((each for each in _BINARY if re.match(each.start, head, re.DOTALL)), None)
    if reading.sheet is not None and not (known and known.has_sheets):
        raise reading.error("this is neither a workbook nor an .npz file. Leave out --sheet.")
    coded = reading.labels is not None and reading.numeric is not None and not reading.numeric
    if known:
        return known.read(source, reading), known.typed or coded
    if reading.format in RAW:
        return read_raw(source, reading.format, reading), True
    return _read_text(source, reading), coded


def as_stream(
    blocks: Blocks, typed: bool, reading: Reading, held: ExitStack, inputs: list[InputFile]
) -> Stream:
    """A stream that takes over what is `held`, and releases it when it ends or is closed."""

    def released() -> Blocks:
        with held.pop_all(), closing(blocks):
            # The first block settles how the input is read, so most errors come at the opening.
            first = next(blocks, None)
            if first is None:
                raise reading.error("found no numbers: it is empty, or all blanks and comments.")
            yield np.empty(0)
            yield first
            yield from blocks

    started = released()
    # Closing a generator that has not started would run none of its clean-up.
    next(started)
    word_bits = {"u32": 32, "u64": 64}.get(reading.format or "")
    return Stream(started, typed, word_bits, reading.notes, inputs)
