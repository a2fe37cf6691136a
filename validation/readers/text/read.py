"""Text in lines and columns: look at its first lines, then read it as a table or a series."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

from ..columns import EVERY, PATTERN_ROWS
from ..reading import CELL_LIMIT, COUNTS_HINT, LINE_LIMIT, Blocks, Reading
from .converter import Converter
from .lines import (
    BLANKS,
    COMMENT,
    R_PREFIX,
    SAMPLE_CELLS,
    WHOLE_LINE,
    Text,
    TextRow,
    has_comments,
    next_row,
    pieces,
    split,
)
from .non_draws import alike_columns, refuse_unlike_rows, refusing_total, without_count
from .numbers import ABRIDGED, ELLIPSIS, is_integer, is_value
from .tabular.delimiters import find_delimiter
from .tabular.labels import read_labels, resembles_counts
from .tabular.layout import ColumnLayout, find_layout
from .tabular.tables import TextTable


def _line_of(text: str, first: int, separator: str | None, index: int) -> int:
    """The line of a cell, in a text that starts on line `first`."""
    from_cell = text.split(separator, index)[-1].lstrip()
    return first + text.count("\n", 0, len(text) - len(from_cell))


def read_series(
    chunks: Iterable[str], first: int, delimiter: str, converter: Converter, reading: Reading
) -> Blocks:
    """Values that follow one another with no columns, on lines of any length."""
    rest, separator = "", None if delimiter == BLANKS else delimiter
    for line, text in pieces(chunks, first, reading, separator or " \t"):
        if has_comments(text):
            reading.note("Skipped comment lines among the values.")
            text = COMMENT.sub("", text)
        if "[" in text:
            if cut := ELLIPSIS.search(text):
                raise reading.error(ABRIDGED, line + text.count("\n", 0, cut.start()))
            text = R_PREFIX.sub("", text)
        line, text = line - rest.count("\n"), rest + text
        cells = text.split(separator)
        # The cell after the last delimiter may go on in the next piece.
        rest = cells.pop() if separator else ""
        yield from converter.convert(cells, partial(_line_of, text, line, separator))
        first = line + text.count("\n", 0, len(text) - len(rest))
        if len(rest) > LINE_LIMIT:
            raise reading.error(f"a cell is over the limit of {CELL_LIMIT:,} characters.", first)
    if rest.strip():
        yield from converter.convert([rest], partial(_line_of, rest, first, separator))


def _first_rows(text: Text, delimiter: str) -> list[TextRow]:
    numbers, lines = list(text.lines), list(text.lines.values())
    at, rows = 0, []
    while at < len(lines):
        try:
            cells, used = next_row(deque(lines[at:]), iter(()), delimiter)
        except csv.Error:
            # An unmatched quote in a title does no harm; one in the data is refused later.
            cells, used = split(lines[at], delimiter), 1
        labelled = lines[at].lstrip().startswith('"') and not lines[at].rstrip().endswith('"')
        if any(cells):
            rows.append(TextRow(numbers[at], cells, labelled and len(cells) > 1))
        at += used
    return rows


def _printed_rows(chunks: Iterable[str], first: int, reading: Reading) -> Iterator[str]:
    """Each vector that R has printed on one line, and blank lines in place of its others."""
    held: list[str] = []
    count = 0
    for _, piece in pieces(chunks, first, reading):
        done = []
        for line in piece.split("\n")[:-1]:
            if line.lstrip().startswith("[1]") and held:
                done.append(" ".join(held) + "\n" * len(held))
                held, count = [], 0
            held.append(R_PREFIX.sub("", line))
            count += len(held[-1].split())
            if count >= (reading.width if reading.column is None else LINE_LIMIT):
                done.append(" ".join(held) + "\n" * len(held))
                held, count = [], 0
        yield "".join(done)
    yield " ".join(held)


def _without_prefixes(text: Text, first: int) -> None:
    """Strip R's [1] from the first lines. Words above it are the console's echo, and no header."""
    text.lines = {
        number: R_PREFIX.sub("", line)
        for number, line in text.lines.items()
        if number >= first or all(map(is_value, line.split()))
    }
    text.comments = {}


def _refuse_abridged(text: Text, reading: Reading) -> None:
    """An abridged printout is refused first, since a choice of columns would not help."""
    after_values = False
    for line_number, line in text.lines.items():
        # Three words at each end of a line are inspected, since a line may be very long.
        words = line.split(maxsplit=3)[:3]
        for end in (words, line.rsplit(maxsplit=3)[-3:]) if ELLIPSIS.search(line) else ():
            among = after_values or is_value(end[0])
            if among and all(is_value(word) or ELLIPSIS.search(word) for word in end):
                raise reading.error(ABRIDGED, line_number)
        after_values |= all(map(is_value, words))


def _is_tab_table(rows: list[TextRow], reading: Reading) -> bool:
    """Whether tabs line up the cells of a table. If not, they are blanks like any other."""
    named = re.search(r"\.(tsv|tab|csv)(\.gz)?$", reading.name, re.IGNORECASE)
    words = any(" " in cell or not is_value(cell) for row in rows for cell in row.cells if cell)
    return bool(named) or words or any("" in row.cells[:-1] for row in rows)


def _checked(values: Blocks, layout: ColumnLayout, reading: Reading) -> Blocks:
    """The values, watched for a count, a total, or columns that are not one stream."""
    body, size = layout.body, len(layout.picked)
    if layout.uniform and size > 1 and reading.column is None:
        refuse_unlike_rows(body, reading)
        if len(body) >= PATTERN_ROWS and all(len(row.cells) == layout.width for row in body[:-1]):
            values = alike_columns(values, size, reading)
    if (layout.uniform or size == layout.width == 1) and is_integer(body[0].cells[0]):
        values = without_count(values, layout.start, layout.start == 1 and size == 1, reading)
    if size == reading.width == 1:
        values = refusing_total(values, reading)
    return values


def read_lines(
    text: Text, reading: Reading, given: str | None = None, grid: bool = False
) -> Blocks:
    """`given` is the delimiter, if it is known. In a `grid`, a row may lack its last cells."""
    if reading.width == 1 and reading.column is None and resembles_counts(text):
        reading.note(COUNTS_HINT)
    if reading.labels is not None:
        yield from read_labels(text, reading, given)
        return
    _refuse_abridged(text, reading)
    prefixed = [number for number, line in text.lines.items() if R_PREFIX.match(line)]
    printed = given is None and bool(prefixed)
    if printed:
        _without_prefixes(text, prefixed[0])
        reading.note("Left out R's [1] prefixes.")
        if reading.width > 1 and reading.column != EVERY:
            vectors = _printed_rows(text.from_line(prefixed[0]), prefixed[0], reading)
            yield from read_text(chain(["\n" * (prefixed[0] - 1)], vectors), reading, BLANKS)
            return
    delimiter = given or (BLANKS if printed else find_delimiter(list(text.lines.values()), reading))
    rows = _first_rows(text, delimiter)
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
        rows = [TextRow(row.line, row.cells + [""] * (width - len(row.cells))) for row in rows]
    comments = [
        TextRow(number, split(line.lstrip("#/% \t"), delimiter))
        for number, line in text.comments.items()
    ]
    tabs_are_blanks = delimiter == "\t" and given is None and not _is_tab_table(rows, reading)
    blanks = delimiter == BLANKS or tabs_are_blanks
    layout = find_layout(rows, comments, reading, blanks=blanks, grid=grid)
    if tabs_are_blanks and layout.wrapped:
        delimiter = BLANKS
    if printed and reading.column and len(layout.picked) == 1 < layout.width:
        raise reading.error("a vector that R has printed has no columns. Leave out --column.")
    sample = [row.cells[i] for row in layout.body for i in layout.picked if i < len(row.cells)]
    converter = Converter(sample[:SAMPLE_CELLS], reading, european=delimiter == ";")
    chunks = text.from_line(layout.start)
    flat = layout.wrapped or reading.width == 1
    every_cell = layout.uniform or (
        reading.column == EVERY and flat and len(layout.picked) == layout.width
    )
    one_line = len(layout.body) == 1 and len(layout.picked) > 1 and not grid
    if printed or (every_cell and (delimiter == BLANKS or one_line)):
        values = read_series(chunks, layout.start, delimiter, converter, reading)
    elif every_cell and delimiter == WHOLE_LINE and reading.column == EVERY:
        values = read_series(chunks, layout.start, BLANKS, converter, reading)
    else:
        table = TextTable(layout, delimiter, converter, reading)
        values = table.read(pieces(chunks, layout.start, reading))
    values = text.watch(values)
    yield from values if printed else _checked(values, layout, reading)


def read_text(
    chunks: Iterable[str], reading: Reading, delimiter: str | None = None, *, grid: bool = False
) -> Blocks:
    text = Text(chunks, reading)
    if text.lines:
        yield from text.watch(read_lines(text, reading, delimiter, grid))
