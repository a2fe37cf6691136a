"""Bytes that arrive once and in order, with a look ahead in place of seeking."""

import re
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from .reading import CHUNK, Reading

HEAD = 256  # bytes, from which a format or an encoding is recognised
_COPY_LIMIT = 2**32  # bytes; an endless pipe must not fill the disk
# The magic number, method, flags, time, level and system of a gzip header (RFC 1952). Random words
# match all of them less than once in 1e11.
_GZIP_HEADER = re.compile(rb"\x1f\x8b\x08[\0-\x1f].{4}[\0\2\4][\0-\x13\xff]", re.DOTALL)


class ByteStream:
    """An iterator of chunks, none empty, whose start can be inspected."""

    def __init__(self, chunks: Iterable[bytes], path: str | None = None) -> None:
        """`path` names a regular file that holds the same bytes, if there is one."""
        self.path = path
        self.position = 0
        self._chunks = filter(None, chunks)
        self._ahead = b""

    def __iter__(self) -> Iterator[bytes]:
        return self

    def __next__(self) -> bytes:
        chunk, self._ahead = self._ahead, b""
        chunk = chunk or next(self._chunks)
        self.position += len(chunk)
        return chunk

    def peek(self, size: int) -> bytes:
        """The next `size` bytes, or fewer at the end, left in place."""
        while len(self._ahead) < size and (chunk := next(self._chunks, b"")):
            self._ahead += chunk
        return self._ahead[:size]

    def available(self) -> int:
        """How many bytes can be read without waiting."""
        return len(self._ahead)

    def read(self, size: int) -> bytes:
        data = self.peek(size)
        self._ahead = self._ahead[size:]
        self.position += len(data)
        return data


@contextmanager
def seekable(source: ByteStream, reading: Reading) -> Iterator[IO[bytes]]:
    """A file that stands at the rest of the bytes, for a format that is not read in order."""
    with ExitStack() as stack:
        with reading.catching("cannot read or copy it: {}.", OSError):
            if source.path is not None:
                file: IO[bytes] = stack.enter_context(open(source.path, "rb"))
                file.seek(source.position)
            else:
                file = stack.enter_context(tempfile.TemporaryFile())
                for chunk in source:
                    file.write(chunk)
                    if file.tell() > _COPY_LIMIT:
                        raise reading.error(
                            "it has to be copied to a temporary file, and is over the limit of "
                            f"{_COPY_LIMIT >> 30} GiB for that. Name a plain file instead."
                        )
                file.seek(0)
        yield file


def is_gzip(head: bytes, *, raw: bool) -> bool:
    """Raw values can start with anything, so among them the magic number alone is not enough."""
    return bool(_GZIP_HEADER.match(head)) if raw else head.startswith(b"\x1f\x8b")


def gunzip(source: ByteStream, reading: Reading) -> Iterator[bytes]:
    """Every member of a gzip stream. (The gzip module would wait on a pipe for full buffers.)"""
    member = None
    for data in source:
        while data:
            if member is None:
                # Tapes and some archivers pad with zeros after a member.
                if not (data := data.lstrip(b"\0")):
                    break
                member = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)  # 16 means gzip
            with reading.catching("the gzip data is damaged ({}).", zlib.error):
                yield member.decompress(data, CHUNK)
            if member.eof:
                data, member = member.unused_data, None
            else:
                data = member.unconsumed_tail
    if member is not None:
        raise reading.error("the gzip data is truncated: it stops before its end marker.")
