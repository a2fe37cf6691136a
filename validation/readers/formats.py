"""From bytes to a stream of draws, by whichever reader their content calls for."""

import re
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing

import numpy as np

from ..core.errors import DrawcheckError, nearest
from ..core.result import InputFile
from .binary import RAW, read_raw
from .bytestream import HEAD, ByteStream, gunzip, is_gzip
from .npy import read_npy, read_npz
from .parquet import read_parquet
from .reading import Blocks, Reading, quote
from .stream import Stream
from .text.decoding import check_encoding, decode
from .text.lines import Text
from .text.printouts.arrays import read_array
from .text.printouts.dput import read_dput
from .text.printouts.matlab import read_matlab
from .text.read import read_lines
from .text.records import read_json
from .workbook import read_workbook

_FORMATS = ("text", *RAW)

# The reader for each way in which a binary file starts. It yields flat arrays, row after row.
_BINARY: dict[bytes, Callable[[ByteStream, Reading], Blocks]] = {
    rb"\x93NUMPY": read_npy,
    rb"PAR1\x15": read_parquet,
    rb"PK\x03\x04.{26}[^\0]{0,200}\.npy": read_npz,
    rb"PK\x03\x04": read_workbook,
}
# Each gives None for a text that is not in its form. What is left is read as lines and columns.
_TEXT = (read_json, read_dput)
_NUMERIC_TEXT = (*_TEXT, read_array, read_matlab)

_AS_NPY = "numpy.save('draws.npy', {})"
_TORCH = (
    "a file from torch.save, which is a pickle. Loading one can run code, so drawcheck never "
    f"does. Write {_AS_NPY.format('x.numpy(force=True)')} instead"
)
# Protocols 4 and 5, 2 and 3, and then 0 and 1.
_PICKLE = (
    rb"\x80[\x04\x05]\x95.{4}\0{4}|\x80[\x02\x03](c[a-z_]{4}|[]}]q\0)"
    rb"|\]q\0\(G|\([ld]p0\n|cnumpy\."
)
# Formats that are not read, and what to write instead.
_REFUSED = {
    rb"PK\x03\x04.{26}[^\0]{0,200}/data\.pkl|\x80\x02\x8a\x0a\x6c\xfc\x9c": _TORCH,
    _PICKLE: (
        "a Python pickle. Loading one can run code, so drawcheck never does. Write "
        f"{_AS_NPY.format('x')} instead, or a data frame's to_csv"
    ),
    rb".{4}\0{4}\{\"[^\0]*\"dtype\"": f"a safetensors file. Write {_AS_NPY.format('x')} instead",
    rb"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook. Save it as plain .xlsx or CSV",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an .ods file. Save it as .xlsx or CSV",
    rb"\xfd7zXZ\0": "compressed with xz. Unpack it, or pipe it in through xzcat",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or pipe it in through zstdcat",
    rb"BZh\d1AY": "compressed with bzip2. Unpack it, or pipe it in through bzcat",
    rb"ARROW1\0\0": "an Arrow or Feather file. Save the draws as Parquet or CSV",
    rb"\x89HDF\r\n": "an HDF5 file. Save the draws as .npy or CSV",
    rb"MATLAB \d\.\d MAT": "a MATLAB file. Save the draws with writematrix",
    rb"X\n\0\0\0|RDX[23]\n": "an R data file. Save the draws with write.csv",
}


def check_options(reading: Reading) -> None:
    if reading.format is not None and reading.format not in _FORMATS:
        raise DrawcheckError(
            f"--format {quote(reading.format)} is not one of {', '.join(_FORMATS)}."
            + nearest(reading.format, _FORMATS)
        )
    if reading.decimal not in (None, ".", ","):
        raise DrawcheckError(f"--decimal is '.' or ',', not {reading.decimal!r}.")
    if reading.encoding is not None:
        check_encoding(reading.encoding)


def _read_text(source: ByteStream, reading: Reading) -> Blocks:
    text = Text(decode(source, reading), reading)
    if not (text.lines or (reading.labels and text.comments)):
        return
    forms = (read(text, reading) for read in (_TEXT if reading.labels else _NUMERIC_TEXT))
    yield from text.watch(next((blocks for blocks in forms if blocks), read_lines(text, reading)))


def read_draws(
    chunks: Iterable[bytes], reading: Reading, path: str | None = None
) -> tuple[Blocks, bool]:
    """The values, in flat arrays of any size, and whether their dtype is the sampler's own."""
    source = ByteStream(chunks, path)
    # A web server may have compressed a .gz once more.
    for _ in range(2):
        if is_gzip(source.peek(HEAD), raw=reading.format in RAW):
            source = ByteStream(gunzip(source, reading))
    head = source.peek(HEAD)
    for start, advice in _REFUSED.items():
        if re.match(start, head, re.DOTALL):
            raise reading.error(f"this is {advice}.")
    read = next((_BINARY[start] for start in _BINARY if re.match(start, head, re.DOTALL)), None)
    if reading.sheet is not None and read not in (read_npz, read_workbook):
        raise reading.error("this is neither a workbook nor an .npz file. Leave out --sheet.")
    if read:
        return read(source, reading), read is not read_workbook or reading.only_labels
    if reading.format in RAW:
        return read_raw(source, reading.format, reading), True
    return _read_text(source, reading), reading.only_labels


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
