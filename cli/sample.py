"""Writing draws for `drawcheck sample`."""

import gzip
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..validation.core.errors import DrawcheckError, nearest
from ..validation.core.options import DEFAULT_DRAWS, Options
from ..validation.readers.binary import RAW
from ..validation.running.runner import Settings
from ..validation.running.sampling import draw_blocks
from ..validation.running.supervision import Supervisor
from ..validation.running.targets import Target
from .session import resume_collection, set_output_aside


def _text(blocks: Iterable[NDArray[Any]]) -> Iterator[bytes]:
    for number, block in enumerate(blocks):
        if block.ndim == 1:
            lines = list(map(repr, block.tolist()))
        else:
            lines = [",".join(f"x{j + 1}" for j in range(block.shape[1]))] if number == 0 else []
            lines += [",".join(map(repr, row)) for row in block.tolist()]
        yield ("\n".join(lines) + "\n").encode()


def _raw(block: NDArray[Any], dtype: np.dtype[Any], name: str) -> bytes:
    with np.errstate(invalid="ignore", over="ignore"):
        stored = block.astype(dtype)
    if dtype.kind != "f" and not np.array_equal(stored, block):
        raise DrawcheckError(f"{name} cannot hold the draw {block[stored != block][0]}; use f64")
    return stored.tobytes()


def _npy(blocks: Iterable[NDArray[Any]], draws: int) -> Iterator[bytes]:
    dtype = None
    for block in blocks:
        if dtype is None:
            dtype, header = block.dtype, io.BytesIO()
            fields = {
                "descr": dtype.str,
                "fortran_order": False,
                "shape": (draws, *block.shape[1:]),
            }
            np.lib.format.write_array_header_1_0(header, fields)
            yield header.getvalue()
        yield _raw(block, dtype, dtype.name)


def _chunks(target: Target, count: int, seed: int, format: str) -> Iterator[bytes]:
    word_bits = int(format[1:]) if format in ("u32", "u64") else None
    blocks = draw_blocks(target, count, seed, word_bits)
    if format in RAW:
        return (_raw(block, np.dtype(RAW[format]), format) for block in blocks)
    return _text(blocks) if format == "text" else _npy(blocks, count)


def _fill(chunks: Callable[[], Iterator[bytes]], path: Path | None, zipped: bool) -> None:
    real = set_output_aside()
    with gzip.open(path, "wb", 1) if path and zipped else open(path or real, "wb") as file:
        file.writelines(chunks())


def _write(chunks: Callable[[], Iterator[bytes]], out: Path | None, timeout: float | None) -> None:
    """A regular file appears whole or not at all, so an error never costs the one it replaces."""
    with Supervisor(partial(_fill, chunks), timeout) as fill:
        if out is None or (out.exists() and not out.is_file()):
            fill(out, False)
            return
        out = out.resolve()
        draft = out.with_name(f".{out.name}.{os.getpid()}.part")
        try:
            fill(draft, out.suffix == ".gz")
            draft.replace(out)
        finally:
            draft.unlink(missing_ok=True)


def write_sample(target: str, options: Options, out: Path | None, format: str | None) -> None:
    resume_collection()
    count, seed = options.draws or DEFAULT_DRAWS, Settings.of(options).seed
    formats = ["text", "npy", *RAW]
    out = None if str(out) in ("-", "/dev/stdout") else out
    suffix = Path(out.name.lower().removesuffix(".gz")).suffix[1:] if out else ""
    if format is None and suffix in ("xlsx", "xls", "json", "npz", "parquet"):
        raise DrawcheckError(f"cannot write .{suffix} files; the formats are {', '.join(formats)}")
    format = format or (suffix if suffix in formats else "text")
    if format not in formats:
        raise DrawcheckError(f"unknown format {format!r}.{nearest(format, formats)}")
    if format != "text" and out is None and sys.stdout.isatty():
        raise DrawcheckError(f"{format} is binary: pipe it on, or give --out FILE")
    print(f"seed {seed}", file=sys.stderr)
    chunks = partial(_chunks, Target(target, options), count, seed, format)
    try:
        _write(chunks, out, options.timeout)
    except BrokenPipeError:
        # The reader has had enough, as `head` does.
        return
    except OSError as error:
        raise DrawcheckError(f"cannot write {out or 'the draws'}: {error.strerror}") from None
