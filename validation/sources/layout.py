"""Where a table's data starts and which of its cells are draws, judged from its first rows."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ..words import plural
from .cells import DATE, is_integer, is_missing, is_value, number
from .columns import EVERY, label, listing, matching, named_column, position, several_columns
from .reading import Reading, quote

# A damaged number, or one with a unit. Neither may pass for a name or for plain text.
_NEARLY = re.compile(
    r"[-+−.,$€£(]*\d[-+\d.,_eE ]*\S{0,2}[-+\d.,eE]*|[-+−]?[^\W\d]?\d*[.,]\d+\w{0,2}\d*"
    r"|[-+.?*]{1,2}|\*+|#\S+|=.+"
)
_RULE = re.compile(r"[-=:+_~ ]{3,}")
# Fewer rows than this fall into a pattern by chance.
_PATTERN_ROWS = 8


class Row(NamedTuple):
    line: int
    cells: list[str]
    # Whether the first cell, and not the last, was quoted, as in a row that R has named.
    labelled: bool = False


@dataclass(frozen=True)
class Layout:
    start: int  # the first line of data
    width: int
    needed: int  # a row may leave out the cells after this many, which hold no data
    picked: list[int]
    body: list[Row]
    # True for values with no header and nothing to tell one column from another.
    uniform: bool


def _nearly(cell: str) -> bool:
    return len(cell) < 60 and bool(_NEARLY.fullmatch(cell)) and not DATE.match(cell)


def _column(rows: list[Row], index: int) -> list[str]:
    return [row.cells[index] if index < len(row.cells) else "" for row in rows]


def _counts_up(cells: list[str], least: int) -> bool:
    if len(cells) < least or not all(map(is_integer, cells)):
        return False
    return all(int(b) - int(a) == 1 for a, b in pairwise(cells))


def _holds_data(cells: list[str]) -> bool:
    """Whether draws could be here. In doubt they could: the user is then asked, not overruled."""
    present = [cell for cell in cells if not is_missing(cell)]
    if not present:
        return any(cells)
    numbers = sum(is_value(cell) or (_nearly(cell) and cell[0] != "#") for cell in present)
    return 4 * numbers > len(present)


def _first_data_row(rows: list[Row], reading: Reading) -> int:
    def draw(cell: str) -> bool:
        return is_value(cell) or cell.startswith("=")

    valued = [row for row in rows if any(map(draw, row.cells))]
    if not valued:
        last = rows[min(1, len(rows) - 1)]
        shown = quote(" ".join(last.cells).strip())
        kind = "a date or a time" if DATE.search(shown) else "text"
        raise reading.error(f"found no numbers; {reading.unit} {last.line} is {kind}: {shown}.")
    late = valued[min(len(valued) // 2, 20) :]
    width = Counter(len(row.cells) for row in late).most_common(1)[0][0]
    late = [row for row in late if len(row.cells) == width]
    numeric = [
        index
        for index in range(width)
        if 2 * sum(draw(cell) for cell in _column(late, index))
        > sum(map(bool, _column(late, index)))
    ]

    def cells(row: Row) -> list[str]:
        return [
            row.cells[index] for index in numeric if index < len(row.cells) and row.cells[index]
        ]

    def clean(row: Row) -> bool:
        spills = any(cell and not draw(cell) for cell in row.cells[width:])
        return bool(cells(row)) and all(map(draw, cells(row))) and not spills

    def damaged(row: Row) -> bool:
        found = [cell for cell in row.cells if cell]
        if len(row.cells) != width:
            numbers = sum(map(is_value, found))
            return 2 * numbers > len(found) or all(_nearly(c) or is_value(c) for c in found)
        own = cells(row)
        if not own:
            # A row with a label and an empty cell, unless it is a title padded to the width.
            return any(DATE.match(cell) for cell in found) or (
                row.line > 1 and row is not rows[0] and width > 1 and _under_header(row)
            )
        fraction = any(is_value(cell) and not is_integer(cell) for cell in own)
        return fraction or is_value(own[0]) or all(_nearly(c) or is_value(c) for c in own)

    def _under_header(row: Row) -> bool:
        return any(len(cells(above)) == len(numeric) for above in rows[: rows.index(row)])

    start = next((i for i, row in enumerate(rows) if clean(row)), rows.index(valued[0]))
    while start and damaged(rows[start - 1]):
        start -= 1
    return start


def _is_numeric_header(rows: list[Row], reading: Reading) -> bool:
    """Whether a first row of integers names the columns, as pandas' 0, 1, 2 do."""
    first, rest = rows[0].cells, rows[1:]
    names = first[1:] if len(first) > 1 and not first[0] else first
    if not rest or not all(map(is_integer, names)):
        return False
    from_zero = names == [str(index) for index in range(len(names))]
    indexed = len(names) == len(rest[0].cells) - 1
    if indexed and from_zero and (not first[0] or _counts_up(_column(rest, 0), 3)):
        return not is_missing(rest[0].cells[0])
    if reading.column in names and position(reading.column, len(rest[0].cells)) is None:
        return True
    if reading.column == EVERY and len(names) == 1:
        return False
    below = [cell for row in rest for cell in row.cells[len(first) - len(names) :] if cell]
    fractions = bool(below) and not any(map(is_integer, below))
    if from_zero and (fractions or len(names) > 3):
        return True
    if from_zero and len(names) == len(rest[0].cells):
        reading.note(
            f"Read {reading.unit} {rows[0].line} as data. If it is the header that pandas gives "
            "to unnamed columns, use --column 0."
        )
    elif fractions and len(rest) >= _PATTERN_ROWS:
        values = [
            v for cell in below if (v := number(cell.replace(",", "."))) is not None and v == v
        ]
        if values and not any(min(values) <= int(name) <= max(values) for name in names):
            if len(names) > 1 and _counts_up(names, 2):
                return True
            if len(names) == 1:
                raise reading.error(
                    f"{names[0]} is unlike the values below it. If it is a count or a header, "
                    f"remove it or start the line with #; if it is a draw, use --column {EVERY}.",
                    rows[0].line,
                )
    return False


def _header(above: list[Row], body: list[Row], width: int, reading: Reading) -> Row | None:
    """The row that names the columns, with a name for each."""
    labels = _column(body, 0)
    row_names = (
        all(row.labelled for row in body)
        or not _holds_data(labels)
        or (all(map(is_integer, labels)) and all(int(a) < int(b) for a, b in pairwise(labels)))
    )
    above = [row for row in above if not all(_RULE.fullmatch(c) for c in row.cells if c)]
    # Units may stand between the names and the data.
    named = [row for row in above if reading.column and matching(reading.column, row.cells)]
    for row in reversed(named or above[-1:]):
        if len(row.cells) == width - 1 and row_names:
            return Row(row.line, ["", *row.cells])
        if len(row.cells) == width:
            return row
    return None


def _index_columns(body: list[Row], names: list[str], data: list[int]) -> list[int]:
    """The columns that number the rows."""
    found = []
    for index in data:
        # The last rows may be a summary, which is refused with its line later on.
        cells = _column([row for row in body if row.cells[0] and is_value(row.cells[0])], index)
        cells = cells if index == data[0] == 0 else _column(body, index)
        unnamed = index == 0 and names and re.fullmatch(r"|Unnamed: 0", names[0])
        if (
            _counts_up(cells, 3 if names else _PATTERN_ROWS)
            or (index == 0 and all(row.labelled for row in body) and not any(names[:1]))
            or (unnamed and all(map(is_integer, cells)))
        ):
            found.append(index)
    return found


def _note_preamble(above: list[Row], header: Row | None, reading: Reading) -> None:
    if skipped := [row for row in above if header is None or row.line != header.line]:
        shown = quote(" ".join(skipped[0].cells).strip())
        count = plural(len(skipped), reading.unit)
        reading.note(f"Skipped {count} of text above the data, from {shown}.")
    if header:
        shown = quote(", ".join(filter(None, header.cells)))
        reading.note(f"Took {reading.unit} {header.line} as the header: {shown}.")


def find_layout(
    rows: list[Row], comments: list[Row], reading: Reading, *, blanks: bool, grid: bool
) -> Layout:
    """`blanks` says that the cells are blank-separated, `grid` that rows may end at any width."""
    start = _first_data_row(rows, reading)
    if reading.column and not is_value(reading.column) and reading.column != EVERY:
        # Lines such as "seed,42" look like data, but the name says where the header is.
        named = [i for i, row in enumerate(rows[:-1]) if matching(reading.column, row.cells)]
        if named and start <= named[0] < 30:
            start = named[0] + 1
    if _is_numeric_header(rows[start:], reading) and not (
        start
        and len(rows[start - 1].cells) == len(rows[start].cells)
        and all(rows[start - 1].cells)
    ):
        start += 1
    above, body = rows[:start], rows[start:]
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    if not blanks and width > 1 and above and len(body) > 1:
        width = max(width, len(above[-1].cells))
    header = _header(above, body, width, reading)
    if header is None and not above and (width > 1 or reading.column):
        # numpy.savetxt writes its header as a comment.
        earlier = [row for row in comments if row.line < body[0].line][-1:]
        worded = [row for row in earlier if not any(map(is_value, row.cells))]
        header = _header(worded, body, width, reading)
    names = header.cells if header else []

    data = [index for index in range(width) if _holds_data(_column(body, index))]
    indices = _index_columns(body, names, data) if width > 1 else []
    filled = [index for index in range(width) if any(_column(body, index))]
    if len(filled) == 1 and not any(names[1:]):
        indices = []
    draws = [index for index in data if index not in indices]
    whole = {all(map(is_integer, filter(None, _column(body, index)))) for index in draws}
    alike = len(whole) == 1 or len(body) < _PATTERN_ROWS or len(body) < width
    uniform = not names and draws == filled and alike

    if reading.column is not None and (index := named_column(names, width, reading)) is not None:
        picked, uniform = [index], False
    elif not draws:
        raise reading.error(
            f"no column holds draws: {listing(range(width), names)} are text, empty or row "
            "numbers. To read one of them all the same, name it with --column."
        )
    elif len(draws) == 1 or reading.column == EVERY or (uniform and (blanks or len(body) == 1)):
        picked = draws
        if len(draws) == 1 and len(filled) > 1:
            rest = listing([index for index in filled if index != draws[0]], names)
            reading.note(
                f"Read column {label(draws[0], names)}, the only one of data; left out text or "
                f"row numbers in {rest}."
            )
    else:
        raise several_columns(draws, names, reading)
    if len(picked) > 1:
        reading.note(f"Read several values a {reading.unit} as one stream, row by row.")
    _note_preamble(above, header, reading)
    needed = 0 if grid else width if blanks else max(data + picked) + 1
    return Layout(body[0].line, width, needed, picked, body, uniform)
