"""From bytes to a stream of draws, by whichever reader their content calls for."""

from collections.abc import Iterable
from contextlib import ExitStack, closing

import numpy as np

from ..core.errors import DrawcheckError, nearest
from ..core.result import InputFile
from .binary import NPY_MAGIC, RAW, read_npy, read_raw
from .octets import Octets, gunzip, is_gzip
from .reading import Blocks, Reading, quote
from .stream import Stream
from .text.decoding import check_encoding, decode
from .text.read import read_text
from .workbook import ZIP_MAGIC, read_workbook

FORMATS = ("text", *RAW)

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook. Save it as plain .xlsx or CSV",
    b"\xfd7zXZ\0": "compressed with xz. Unpack it, or pipe it in through xzcat",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or pipe it in through zstdcat",
    b"BZh91AY": "compressed with bzip2. Unpack it, or pipe it in through bzcat",
    b"PAR1\x15": "a Parquet file. Save the draws as .npy or CSV",
    b"\x89HDF\r\n": "an HDF5 file. Save the draws as .npy or CSV",
    b"MATLAB 5.0": "a MATLAB file. Save the draws with writematrix",
    b"X\n\0\0\0": "an R data file. Save the draws with write or write.csv",
    b"RDX3\n": "an R data file. Save the draws with write or write.csv",
}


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


def read_draws(chunks: Iterable[bytes], reading: Reading) -> tuple[Blocks, bool]:
    """The draws, in arrays of any size, and whether their dtype is the sampler's own."""
    source = Octets(chunks)
    # A web server may have compressed a .gz once more.
    for _ in range(2):
        if is_gzip(source.peek(10), raw=reading.format in RAW):
            source = Octets(gunzip(source, reading))
    head = source.peek(10)
    for magic, advice in _FOREIGN.items():
        if head.startswith(magic):
            raise reading.error(f"this is {advice}.")
    if head.startswith(ZIP_MAGIC):
        if reading.format in RAW:
            raise reading.error(f"this is a workbook or a zip, not raw {reading.format} values.")
        return read_workbook(source, reading), False
    if reading.sheet is not None:
        raise reading.error("this is not an .xlsx workbook, so --sheet does not apply.")
    if head.startswith(NPY_MAGIC):
        return read_npy(source, reading), True
    if reading.format in RAW:
        return read_raw(source, reading.format, reading), True
    return read_text(decode(source, reading), reading), False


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
