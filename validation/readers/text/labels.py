"""Draws that are words, for a law that is a dict of labels."""

from collections.abc import Iterator
from itertools import chain

from ..columns import matching
from ..reading import Blocks, Labels, Reading
from .head import Text
from .headers import Row
from .lines import WHOLE_LINE, pieces, split
from .rows import read_rows


def _delimiter(lines: list[str], labels: Labels) -> str:
    """The one that shows most labels. A label may hold any of them itself."""

    def shown(delimiter: str) -> int:
        return sum(bool((labels(split(line, delimiter)) >= 0).any()) for line in lines)

    return max((WHOLE_LINE, ",", "\t", ";", "|"), key=shown)


def _rows(text: Text, delimiter: str, reading: Reading) -> Iterator[Row]:
    for first, piece in pieces(text.from_line(1), 1, reading):
        for number, line in enumerate(piece.split("\n"), first):
            # A label may start as a comment does.
            if line.strip() and not line.startswith("# "):
                yield Row(number, split(line, delimiter))


def read_labels(text: Text, reading: Reading, delimiter: str | None = None) -> Blocks:
    labels = reading.labels
    assert labels is not None
    delimiter = delimiter or _delimiter([*text.lines.values(), *text.comments.values()], labels)
    rows = _rows(text, delimiter, reading)
    if (first := next(rows, None)) is None:
        return
    names: list[str] = []
    if (labels(first.cells) < 0).all() or matching(reading.column or "\0", first.cells):
        names = first.cells
        reading.note_header(first.line, names)
    else:
        rows = chain([first], rows)
    yield from read_rows(rows, names, reading)
