"""Draws from a file, a named pipe or standard input."""

import hashlib
import os
import stat
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from itertools import islice
from pathlib import Path
from typing import Any, BinaryIO

from ..core.errors import DrawcheckError, nearest
from ..core.result import InputFile
from .binary import RAW
from .formats import as_stream, check_options, read_draws
from .reading import CHUNK, Reading, even_blocks
from .stream import Stream

_COMPARED = 10_000  # files in a folder, among which one with a like name is sought


def _chunks(file: BinaryIO, reading: Reading) -> Iterator[bytes]:
    # read1 returns what a pipe holds now, where read would wait for a full chunk.
    read = getattr(file, "read1", file.read)
    with reading.catching("cannot read it: {}.", OSError):
        yield from iter(lambda: read(CHUNK), b"")


def _hashed(
    chunks: Iterator[bytes], name: str, held: ExitStack, inputs: list[InputFile]
) -> Iterator[bytes]:
    """The chunks, hashed as they pass, so that the digest is of the very bytes that were read."""
    digest = hashlib.sha256()

    def passing() -> Iterator[bytes]:
        for chunk in chunks:
            digest.update(chunk)
            yield chunk

    def finish(kind: type[BaseException] | None, *_: object) -> None:
        if kind in (None, GeneratorExit):
            deque(passing(), maxlen=0)
            inputs.append(InputFile(name, digest.hexdigest()))

    held.push(finish)
    return passing()


def _open(path: Path, reading: Reading) -> BinaryIO:
    with reading.catching("cannot open it: {}.", OSError):
        if path.is_dir():
            raise reading.error("this is a folder. Name a file in it.")
        with suppress(FileNotFoundError):
            return path.open("rb")
    if not path.parent.is_dir():
        raise reading.error(f"no such file: there is no folder {path.parent}.")
    names: list[str] = []
    with suppress(OSError), os.scandir(path.parent) as entries:
        names = [entry.name for entry in islice(entries, _COMPARED)]
    raise reading.error("no such file." + nearest(path.name, names))


def open_file(path: str | Path, *, format: str | None = None, **options: Any) -> Stream:
    """The draws in a file, or on standard input if `path` is "-". `options` go to `Reading`."""
    name = os.fspath(path)
    if not name or "\0" in name:
        raise DrawcheckError(f"{name!r} is not a file name.")
    suffix = Path(name.lower().removesuffix(".gz")).suffix[1:]
    if suffix == "py" and format is None:
        raise DrawcheckError(f"{name} is Python code: name the sampler in it, as in {name}:sample")
    by_suffix = format is None and suffix in RAW
    shown = "standard input" if name == "-" else name
    reading = Reading(shown, suffix if by_suffix else format, **options)
    check_options(reading)
    if by_suffix:
        reading.note(f"Took the format {suffix} from the file's name (see --format).")

    inputs: list[InputFile] = []
    with ExitStack() as held:
        if name != "-":
            file = held.enter_context(_open(Path(name), reading))
        elif sys.stdin is None or sys.stdin.closed:
            raise reading.error("it is closed. Pipe the draws in, or name a file.")
        else:
            file = sys.stdin.buffer
        if file.isatty():
            raise reading.error("it is a terminal. Pipe the draws in, or name a file.")
        chunks = _chunks(file, reading)
        regular = name != "-" and stat.S_ISREG(os.fstat(file.fileno()).st_mode)
        if regular:
            chunks = _hashed(chunks, name, held, inputs)
        parts, typed = read_draws(chunks, reading, name if regular else None)
        held.enter_context(closing(parts))
        return as_stream(even_blocks(parts, reading), typed, reading, held, inputs)
