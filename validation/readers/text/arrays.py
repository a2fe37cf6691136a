"""Bracketed arrays: JSON, and what Python, NumPy and Node print."""

import re
from collections.abc import Iterable, Iterator

from ..reading import LINE_LIMIT, Reading, quote
from .lines import R_PREFIX
from .numbers import ABRIDGED, ELLIPSIS, is_value

_OPENING = re.compile(r"\s*(?:array\()?\[")
_AFTER = re.compile(r"[\s,;)]*(dtype=\w+\))?[\s`]*")
_UNCLOSED = "the array is truncated: it has no closing bracket."


def opens_array(line: str, reading: Reading) -> bool:
    if re.match(r'\s*(\[\s*)?\{\s*("|$)', line):
        raise reading.error(
            "this is JSON with objects, and only arrays of numbers can be read. Pick out the "
            "array first, as in: jq .draws FILE | drawcheck check -"
        )
    opening = _OPENING.match(line)
    if not opening or R_PREFIX.match(line) or re.match(r"\s*\[(\d+,|,\d+)\]", line):
        return False
    first = re.split(r"[\s,\]]", line[opening.end() :].lstrip("[ \t"), maxsplit=1)[0]
    return not first or is_value(first)


def inside(chunks: Iterable[str], reading: Reading) -> Iterator[str]:
    """The text between the brackets of a flat array, with its line breaks."""
    opened = closed = False
    after = ""
    for chunk in chunks:
        if not opened:
            _, bracket, chunk = chunk.partition("[")
            opened = bool(bracket)
        if not closed:
            text, bracket, chunk = chunk.partition("]")
            closed = bool(bracket)
            yield text
        after = (after + chunk).strip()
        if len(after) > 100:
            break
    if not closed:
        raise reading.error(_UNCLOSED)
    if not _AFTER.fullmatch(after):
        raise reading.error(f"{quote(after)} follows the array. Put all the draws in one array.")


def as_rows(chunks: Iterable[str], reading: Reading) -> Iterator[str]:
    """An array of arrays, or one array after another, as tab-separated lines."""
    depth, rest, is_row = 0, "", False
    for chunk in chunks:
        *parts, rest = re.split(r"([\[\]])", rest + chunk)
        rows = []
        for text, bracket in zip(parts[::2], parts[1::2], strict=True):
            if ELLIPSIS.search(text):
                raise reading.error(ABRIDGED)
            if is_row and bracket == "]":
                rows.append("\t".join(re.split(r"\s*,\s*|\s+", text.strip())) + "\n")
            elif not _AFTER.fullmatch(text.replace("array(", "")):
                raise reading.error(f"{quote(text.strip())} stands outside the rows of the array.")
            is_row = bracket == "["
            depth += 1 if is_row else -1
            if not 0 <= depth <= 2:
                raise reading.error("the brackets make neither a list nor a table of numbers.")
        if len(rest) > LINE_LIMIT:
            raise reading.error(f"a row is over the limit of {LINE_LIMIT:,} characters.")
        yield "".join(rows)
    if depth:
        raise reading.error(_UNCLOSED)
    if not _AFTER.fullmatch(rest):
        raise reading.error(f"{quote(rest.strip())} follows the array.")
