"""Which of a table's cells are draws, judged from its first rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ....core.words import plural
from ...columns import PATTERN_ROWS, asked_for, choose, label, listing
from ...reading import Reading, quote
from ..lines import TextRow, column_of, usual_width
from ..numbers import is_integer, is_missing, is_value
from .headers import FEW_ROWS, asked_names, counts_up, first_data_row, is_rule, looks_numeric


@dataclass(frozen=True)
class ColumnLayout:
    start: int  # the first line of data
    width: int
    needed: int  # a row may leave out the cells after this many, which hold no data
    picked: Sequence[int]
    body: list[TextRow]
    # True for values with no header and nothing to tell one column from another.
    uniform: bool
    # True if the cells of a row are not one draw, but a stretch of one stream.
    wrapped: bool


def holds_data(cells: list[str]) -> bool:
    """Whether draws could be here. A quarter of numbers is enough, so as to hide no bad cell."""
    present = [cell for cell in cells if not is_missing(cell)]
    if not present:
        return any(cells)
    numbers = sum(looks_numeric(cell) and cell[0] != "#" for cell in present)
    return 4 * numbers > len(present)


def _header(
    above: list[TextRow], body: list[TextRow], width: int, reading: Reading
) -> TextRow | None:
    """The row that names the columns, with a name for each."""
    labels = column_of(body, 0)
    row_names = (
        all(row.labelled for row in body)
        or not holds_data(labels)
        or (all(map(is_integer, labels)) and all(int(a) < int(b) for a, b in pairwise(labels)))
    )
    above = [row for row in above if not is_rule(row)]
    # Units may stand between the names and the data.
    named = [row for row in above if any(asked_names(row, reading))]
    for row in reversed(named or above[-1:]):
        if len(row.cells) == width - 1 and row_names:
            return TextRow(row.line, ["", *row.cells])
        if len(row.cells) == width:
            return row
    return None


def _index_columns(body: list[TextRow], names: list[str], data: list[int]) -> list[int]:
    """The columns that number the rows."""
    found = []
    for index in data:
        cells = column_of(body, index)
        if index == 0:
            # The last rows may be a summary, which is refused with its line later on.
            cells = list(filter(is_value, cells))
        unnamed = index == 0 and names and re.fullmatch(r"|Unnamed: 0", names[0])
        # A few rows are evidence enough under a header, unless this is deep in a wide table.
        least = FEW_ROWS if names and (index < 2 or len(data) < PATTERN_ROWS) else PATTERN_ROWS
        if (
            counts_up(cells, least)
            or (index == 0 and all(row.labelled for row in body) and not any(names[:1]))
            or (unnamed and all(map(is_integer, cells)))
        ):
            found.append(index)
    return found


def _alike(body: list[TextRow], draws: list[int]) -> bool:
    """False if integers stand beside a column of fractions, as they do in no single stream."""
    if len(body) < PATTERN_ROWS:
        return True
    shares = [sum(map(is_integer, column_of(body, index))) / len(body) for index in draws]
    # A column of fractions may have a few whole values: up to a tenth here.
    return not (shares and max(shares) == 1 and min(shares) < 0.1)


def note_preamble(above: list[TextRow], header: TextRow | None, reading: Reading) -> None:
    if skipped := [row for row in above if header is None or row.line != header.line]:
        shown = quote(" ".join(skipped[0].cells).strip())
        count = plural(len(skipped), reading.unit)
        reading.note(f"Skipped {count} of text above the data, from {shown}.")
    if header:
        shown = quote(", ".join(filter(None, header.cells)))
        reading.note(f"Took {reading.unit} {header.line} as the header: {shown}.")


def _gives_size(body: list[TextRow], reading: Reading) -> bool:
    """Whether the first row counts the rows of the table below it, or its rows and columns."""
    first = list(filter(None, body[0].cells))
    widths = {len(row.cells) for row in body[1:-1] or body[1:]}
    if len(first) > 2 or not all(map(is_integer, first)) or len(widths) != 1:
        return False
    width, count = widths.pop(), max(map(int, first))
    if width == 1 or count < PATTERN_ROWS or reading.wanted not in (None, count):
        return False
    if len(first) == 1:
        # In a sheet, a lone cell may be a row whose other cells are empty.
        return len(body[0].cells) == 1 or count >= len(body) - 1
    below = [cell for row in body[1:] for cell in row.cells if is_integer(cell)]
    unlike = width > 2 or count > max(map(int, below), default=0)
    return unlike and count >= len(body) - 1 and min(map(int, first)) in (width, width - 1)


def find_layout(
    rows: list[TextRow], comments: list[TextRow], reading: Reading, *, blanks: bool, grid: bool
) -> ColumnLayout:
    """`blanks` says that the cells are blank-separated, `grid` that rows may end at any width."""
    start = first_data_row(rows, reading, blanks=blanks)
    above, body = rows[:start], rows[start:]
    if _gives_size(body, reading):
        reading.note(f"Left out {reading.unit} {body[0].line}, as the size of the table below it.")
        body = body[1:]
    width = usual_width(body)
    if not blanks and width > 1 and above and len(body) > 1:
        width = max(width, len(above[-1].cells))
    header = _header(above, body, width, reading)
    if header is None and not above and (width > 1 or reading.column):
        # numpy.savetxt writes its header as a comment.
        earlier = [row for row in comments if row.line < body[0].line][-1:]
        worded = [row for row in earlier if not any(map(is_value, row.cells))]
        header = _header(worded, body, width, reading)
    names = header.cells if header else []

    data = [index for index in range(width) if holds_data(column_of(body, index))]
    if len(body) == 1 and not names and len(data) >= PATTERN_ROWS:
        # In one long line, a word among the values is a bad value and not a column of text.
        data = [index for index in range(data[0], width) if body[0].cells[index]]
    indices = _index_columns(body, names, data) if width > 1 else []
    filled = [index for index in range(width) if any(column_of(body, index))]
    if len(filled) == 1 and not any(names[1:]):
        indices = []
    draws = [index for index in data if index not in indices]
    uniform = reading.width == 1 and not names and draws == filled and _alike(body, draws)

    picked: Sequence[int] | None = asked_for(names, width, reading)
    if picked is not None:
        uniform = False
        if draws and (numbering := [index for index in picked if index in indices]):
            reading.note(
                f"Column {label(numbering[0], names)} looks like row numbers; the data is in "
                f"{listing(draws, names)}."
            )
    elif draws and uniform and (blanks or len(body) == 1):
        picked = draws
    else:
        picked = choose(names, width, draws, reading, filled)
    wrapped = len(picked) != reading.width
    if wrapped:
        reading.note_stream()
    note_preamble(above, header, reading)
    needed = 0 if grid else width if blanks else max([*data, *picked]) + 1
    return ColumnLayout(body[0].line, width, needed, picked, body, uniform, wrapped)
