"""`drawcheck sample`, which writes the very draws that a check with the same seed sees."""

import gzip
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from ..generators.lcg import LCG
from ..generators.meter import Meter
from ..validation.core.arrays import Draws, Words
from ..validation.core.errors import DrawcheckError, nearest
from ..validation.core.options import DEFAULT_DRAWS, Options
from ..validation.laws.joint import joint_law
from ..validation.readers.binary import RAW
from ..validation.running.context import Context
from ..validation.running.feeds import SamplerFeed, shaped
from ..validation.running.runner import Settings
from ..validation.running.supervision import Supervisor
from ..validation.running.targets import Live, Target
from ..validation.samplers.callables import Sampler
from .session import resume_collection, set_output_aside


def _words(bits: int, rng: np.random.Generator | LCG, size: int) -> Words:
    """Words straight from a uniform source, since a double holds only 53 bits of one."""
    if isinstance(rng, LCG):
        return np.array([(x << bits) // rng.m for x in rng.states(size).tolist()], np.uint64)
    return rng.integers(0, 2**bits, size, dtype=np.uint64)


def _blocks(target: Target, draws: int, seed: int, word_bits: int | None) -> Iterator[Draws]:
    """A matrix becomes one row."""
    live = target.resolve()
    if not isinstance(live, Live):
        raise DrawcheckError(
            f"{target.name} is not a sampler; `drawcheck list` shows the built-ins"
        )
    sampler = live.sampler
    if word_bits and live.bare_source:
        sampler = Sampler(sampler.name, partial(_words, word_bits), ("rng", "size"), {})
    if joint := joint_law(live.law):
        sampler = shaped(sampler, joint)
    elif live.law is None:
        # With no law to say what a draw is, a call from a generator of its own finds out.
        rng = live.source.open(Context(seed, 0).seeds(0))
        pilot = replace(sampler, shape=None).draw(rng, 3, Meter())
        sampler = replace(sampler, shape=pilot.shape[1:])
    feed = SamplerFeed(replace(live, sampler=sampler), draws, Context(seed, 0))
    for block in chain(feed.first_shard(), feed.later_blocks()):
        yield block.reshape(len(block), -1) if block.ndim > 2 else block


def _text(blocks: Iterable[Draws]) -> Iterator[bytes]:
    for number, block in enumerate(blocks):
        if block.ndim == 1:
            lines = list(map(repr, block.tolist()))
        else:
            lines = [",".join(f"x{j + 1}" for j in range(block.shape[1]))] if number == 0 else []
            lines += [",".join(map(repr, row)) for row in block.tolist()]
        yield ("\n".join(lines) + "\n").encode()


def _raw(block: Draws, dtype: np.dtype[np.generic], name: str) -> bytes:
    with np.errstate(invalid="ignore", over="ignore"):
        stored = block.astype(dtype)
    if dtype.kind != "f" and not np.array_equal(stored, block):
        raise DrawcheckError(f"{name} cannot hold the draw {block[stored != block][0]}; use f64")
    return stored.tobytes()


def _npy(blocks: Iterable[Draws], draws: int) -> Iterator[bytes]:
    dtype = None
    for block in blocks:
        if dtype is None:
            dtype, header = block.dtype, io.BytesIO()
            shape = (draws, *block.shape[1:])
            fields = {"descr": dtype.str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(header, fields)
            yield header.getvalue()
        yield _raw(block, dtype, dtype.name)


def _chunks(target: Target, count: int, seed: int, format: str) -> Iterator[bytes]:
    word_bits = int(format[1:]) if format in ("u32", "u64") else None
    blocks = _blocks(target, count, seed, word_bits)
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
