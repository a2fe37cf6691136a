"""Text of any shape: look at its first lines, then hand it to the reader for that shape."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

from ..columns import EVERY
from ..reading import CELL_LIMIT, GAP_LIMIT, LINE_LIMIT, Blocks, Reading
from .arrays import as_rows, inside, opens_array
from .delimiters import find_delimiter
from .headers import Row
from .layout import find_layout
from .lines import BLANKS, COMMENT, R_PREFIX, WHOLE_LINE, next_row, pieces, split, tidy
from .numbers import ABRIDGED, ELLIPSIS, Converter, is_value
from .series import read_series
from .tables import Table

_HEAD_LINES = 200
# Wide rows show their shape in fewer lines.
_HEAD_SIZE, _WIDE_LINES = 2**17, 10
_SAMPLE = 2**13  # characters of a line that is too long for a table


class _Text:
    """Chunks of text whose first lines have been read ahead."""

    def __init__(self, chunks: Iterable[str], reading: Reading) -> None:
        self._reading = reading
        self._chunks = self._watched(chunks)
        self._held: list[str] = []
        self.idle = 0  # characters since the last value
        self.lines: dict[int, str] = {}
        self.comments: dict[int, str] = {}
        self.overlong: int | None = None
        size = 0
        for number, line in enumerate(self._first_lines(), 1):
            if len(line) > LINE_LIMIT:
                self.overlong = number
                line = re.sub(r"[\s,;|]+[^\s,;|]{0,2000}$", "", line[:_SAMPLE])
            if COMMENT.match(line):
                self.comments[number] = line
            elif line.strip():
                self.lines[number] = tidy(line)
                size += len(line)
            enough = _WIDE_LINES if size > _HEAD_SIZE else _HEAD_LINES
            if self.overlong or len(self.lines) >= enough:
                break

    def _watched(self, chunks: Iterable[str]) -> Iterator[str]:
        for chunk in chunks:
            if self.idle > GAP_LIMIT:
                raise self._reading.error(
                    f"found no numbers in over {GAP_LIMIT:,} characters, which is the limit."
                )
            self.idle += len(chunk)
            yield chunk

    def _first_lines(self) -> Iterator[str]:
        rest = ""
        for chunk in self._chunks:
            self._held.append(chunk)
            *lines, rest = (rest + chunk).split("\n")
            yield from lines
            if len(rest) > LINE_LIMIT:
                break
        yield rest

    def ahead(self, first: int) -> str:
        """What has been read so far, from the start of a line."""
        return "".join(self._held).split("\n", first - 1)[-1]

    def from_line(self, first: int) -> Iterator[str]:
        self.idle = 0
        return chain([self.ahead(first)], self._chunks)

    def rows(self, delimiter: str) -> list[Row]:
        numbers, lines = deque(self.lines), deque(self.lines.values())
        rows = []
        while lines:
            line, left = lines[0], len(lines)
            try:
                cells, _ = next_row(lines, iter(()), delimiter)
            except csv.Error:
                # A stray quote in a title does no harm; one in the data is refused later.
                lines = deque(list(self.lines.values())[len(self.lines) - left + 1 :])
                cells = split(line, delimiter)
            labelled = line.lstrip().startswith('"') and not line.rstrip().endswith('"')
            if any(cells):
                rows.append(Row(numbers[0], cells, labelled and len(cells) > 1))
            for _ in range(left - len(lines)):
                numbers.popleft()
        return rows


def _array(text: _Text, first: int, reading: Reading) -> Blocks:
    reading = replace(reading, decimal=None)
    head = "\n".join(line for number, line in text.lines.items() if number >= first)
    if first != min(text.lines):
        reading.note(f"Skipped the text above the array on line {first}.")
    if head.count("[") > 1:
        rows = as_rows(text.from_line(first), reading)
        yield from read_text(rows, replace(reading, unit="row"), "\t")
        return
    if reading.column not in (None, "1", EVERY):
        raise reading.error("a flat array has no columns. Leave out --column.")
    head = head.partition("[")[2].partition("]")[0]
    if ELLIPSIS.search(head):
        raise reading.error(ABRIDGED)
    delimiter = "," if "," in head else BLANKS
    converter = Converter(split(head[:_SAMPLE].replace("\n", " "), delimiter), reading)
    cells = inside(text.from_line(first), reading)
    yield from read_series(cells, first, delimiter, converter, reading)


def _values(text: _Text, reading: Reading, given: str | None, grid: bool) -> Blocks:
    for number, line in text.lines.items():
        if given is None and opens_array(line, reading):
            yield from _array(text, number, reading)
            return
        if any(map(is_value, re.split(r"[\s,;|]", line.strip(), maxsplit=1)[:1])):
            break
    printed = given is None and any(map(R_PREFIX.match, text.lines.values()))
    if printed:
        first = next(number for number, line in text.lines.items() if R_PREFIX.match(line))
        # What stands above is the console's echo. Even if it fits, it is not a header.
        text.lines = {
            number: R_PREFIX.sub("", line)
            for number, line in text.lines.items()
            if number >= first or all(map(is_value, line.split()))
        }
        text.comments = {}
        reading.note("Left out R's [1] prefixes.")
    delimiter = given or (BLANKS if printed else find_delimiter(list(text.lines.values()), reading))
    rows = text.rows(delimiter)
    if not rows:
        return
    if text.overlong and rows[-1].line == text.overlong and len(rows[-1].cells) == 1:
        raise reading.error(
            f"the line is over the limit of {LINE_LIMIT:,} characters, and is not a series of "
            f"values of up to {CELL_LIMIT:,}.",
            text.overlong,
        )
    if grid:
        width = max(len(row.cells) for row in rows)
        rows = [Row(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]
    comments = [
        Row(number, split(line.lstrip("#/% \t"), delimiter))
        for number, line in text.comments.items()
    ]
    # Tabs are blanks too, unless they line up the cells of a table.
    tabs_are_blanks = (
        delimiter == "\t"
        and given is None
        and not re.search(r"\.(tsv|tab|csv)(\.gz)?$", reading.name, re.IGNORECASE)
        and all("" not in row.cells[:-1] for row in rows)
        and all(" " not in cell and is_value(cell) for row in rows for cell in row.cells if cell)
    )
    blanks = delimiter == BLANKS or tabs_are_blanks
    layout = find_layout(rows, comments, reading, blanks=blanks, grid=grid)
    if tabs_are_blanks and len(layout.picked) > 1:
        delimiter = BLANKS
    sample = [row.cells[i] for row in layout.body for i in layout.picked if i < len(row.cells)]
    converter = Converter(sample[:2000], reading, european=delimiter == ";")
    chunks = text.from_line(layout.start)
    every_cell = layout.uniform or (reading.column == EVERY and len(layout.picked) == layout.width)
    one_line = len(layout.body) == 1 and len(layout.picked) > 1 and not grid
    if printed and reading.column and len(layout.picked) == 1 < layout.width:
        raise reading.error("a vector that R has printed has no columns. Leave out --column.")
    if printed or (every_cell and (delimiter == BLANKS or one_line)):
        yield from read_series(chunks, layout.start, delimiter, converter, reading)
    elif every_cell and delimiter == WHOLE_LINE and reading.column == EVERY:
        yield from read_series(chunks, layout.start, BLANKS, converter, reading)
    else:
        table = Table(layout, delimiter, converter, reading)
        yield from table.read(pieces(chunks, layout.start, reading))


def read_text(
    chunks: Iterable[str], reading: Reading, delimiter: str | None = None, *, grid: bool = False
) -> Blocks:
    """The draws in a text. In a `grid`, the cells missing from the end of a row are empty."""
    text = _Text(chunks, reading)
    if not text.lines:
        return
    for values in _values(text, reading, delimiter, grid):
        if values.size:
            text.idle = 0
            yield values
