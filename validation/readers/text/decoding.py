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
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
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
    for mark, name in _MARKS:
        if head.startswith(mark):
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
    head = source.peek(HEAD)
    encoding = _evident_encoding(head) if reading.encoding is None else reading.encoding
    # Numbers are spelled alike in all code pages, so an unknown one can only garble names.
    lenient = reading.encoding is None and encoding in (None, "utf-8")
    decoder = io.IncrementalNewlineDecoder(
        codecs.getincrementaldecoder(encoding or "utf-8")(
            "surrogateescape" if lenient else "strict"
        ),
        translate=True,
    )
    inspected = 0
    for chunk in chain(source, [b""]):
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeError as error:
            raise reading.error(
                f"it is not valid {encoding} text ({getattr(error, 'reason', error)}). "
                "Name its encoding with --encoding, or its raw format with --format."
            ) from None
        if "\0" in text or _CONTROL.search(text, 0, max(0, 4096 - inspected)):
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
