"""Bytes to text, with every kind of line end turned into a newline."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain

from ...core.errors import DrawcheckError
from ..binary import RAW
from ..bytestream import HEAD, ByteStream
from ..reading import Reading, quote

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKED = ("utf-32-le", "utf-32-be", "utf-8", "utf-16-le", "utf-16-be")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Searching for control characters is slow, and binary data shows one within this many.
_INSPECTED = 4096
_UNDECODED = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def check_encoding(name: str) -> None:
    try:
        "0".encode(name).decode(name)
    except (LookupError, ValueError):
        raise DrawcheckError(
            f"--encoding {quote(name)} is not a text encoding. Try utf-8, utf-16 or cp1252."
        ) from None


def _evident_encoding(head: bytes) -> str | None:
    for name in _MARKED:
        if head.startswith("\ufeff".encode(name)):
            return name
    # Unmarked UTF-16 has a zero beside each digit. Small raw integers have runs of zeros.
    for name, high, low in (
        ("utf-16-le", head[1::2], head[::2]),
        ("utf-16-be", head[::2], head[1::2]),
    ):
        if high.count(0) > len(high) / 2 and 0 not in low:
            return name
    return None


def decode(source: ByteStream, reading: Reading) -> Iterator[str]:
    encoding = reading.encoding or _evident_encoding(source.peek(HEAD))
    # Numbers are spelled alike in all code pages, so an unknown one can only garble names.
    lenient = reading.encoding is None and encoding in (None, "utf-8")
    errors = "surrogateescape" if lenient else "strict"
    characters = codecs.getincrementaldecoder(encoding or "utf-8")(errors)
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    inspected = 0
    for chunk in chain(source, [b""]):
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeError as error:
            raise reading.error(
                f"it is not valid {encoding} text ({getattr(error, 'reason', error)}). "
                "Name its encoding with --encoding, or its raw format with --format."
            ) from None
        if "\0" in text or _CONTROL.search(text, 0, max(0, _INSPECTED - inspected)):
            raise reading.error(
                "it holds binary data, not text. For raw values, say which with --format "
                f"({', '.join(RAW)}); for text in an unusual encoding, use --encoding."
            )
        inspected += len(text)
        if not text.isascii():
            if _UNDECODED.search(text):
                reading.note("The text is not UTF-8; read it as Windows-1252 (see --encoding).")
                text = text.translate(_WESTERN)
            text = text.replace("\ufeff", "").replace("\u200b", "")
            text = text.replace("\u2028", "\n").replace("\x85", "\n")
        # Ctrl-Z is the end mark of DOS files.
        yield text.replace("\x1a", "")
