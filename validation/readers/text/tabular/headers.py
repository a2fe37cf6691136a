"""Where titles and headers end and the data begins.

A bad first value must never be lost as a header, so an unclear row counts as data, and is then
refused with its line.
"""

import re
from itertools import pairwise

from ...columns import EVERY, PATTERN_ROWS, matching, position, terms
from ...reading import Reading, quote
from ..lines import TextRow, column_of, usual_width
from ..numbers import DATE, is_integer, is_missing, is_value, number

# A number with a typo, a unit or a currency, a mark for a missing one, or a spreadsheet's formula.
_NEARLY = re.compile(
    r"[-+−.,$€£(]*\d[-+\d.,_eE ]*\S{0,2}[-+\d.,eE]*|[-+−]?[^\W\d]?\d*[.,]\d+\w{0,2}\d*"
    r"|[-+−]?\d*[.,]\d+\s.*|[-+.?*]{1,2}|\*+|#\S+|=.+"
)
_ONE_WORD = re.compile(r"([^\W\d][\w.]*)?")
_WORD_AND_FRACTION = re.compile(r"\w+ [-+−]?\d*[.,]\d+")
_UNIT_OR_RULE = re.compile(r"[(\[].*[)\]]|[-=:_~]{3,}")
_RULE = re.compile(r"[-=:+_~ ]{3,}")
FEW_ROWS = 3  # rows that must count up, where the layout suggests row numbers too
LONGEST_PREAMBLE = 30  # rows of titles and settings, among which a header is sought
TITLE_ROWS = 20  # rows that may have numbers in them and still be titles
# A shuffle of more items leaves them in order less than once in a million.
_FEW_ITEMS = 9


def counts_up(cells: list[str], least: int) -> bool:
    """Whether there are at `least` so many cells, and each is one more than the last."""
    cells = [cell.removesuffix(".0") for cell in cells]
    if len(cells) < least or not all(map(is_integer, cells)):
        return False
    return all(int(b) - int(a) == 1 for a, b in pairwise(cells))


def looks_numeric(cell: str) -> bool:
    """A value, a damaged number, or a number with a unit."""
    # The pattern is slow on long cells, which are text anyway.
    nearly = len(cell) < 60 and _NEARLY.fullmatch(cell) and not DATE.match(cell)
    return bool(nearly) or is_value(cell)


def is_rule(row: TextRow) -> bool:
    return all(_RULE.fullmatch(cell) for cell in row.cells if cell)


def _is_draw(cell: str) -> bool:
    return is_value(cell) or cell.startswith("=")


def asked_names(row: TextRow, reading: Reading) -> list[str]:
    """The terms of --column that a row has."""
    return [term for term in terms(reading.column, row.cells) if term and matching(term, row.cells)]


def is_asked_for(row: TextRow, reading: Reading) -> bool:
    """Whether a row has a name, and not just a number, that --column gives."""
    return any(term != EVERY and not is_value(term) for term in asked_names(row, reading))


class _Shape:
    """The width and the numeric columns of the later rows, against which early ones are held."""

    def __init__(self, valued: list[TextRow]) -> None:
        late = valued[min(len(valued) // 2, TITLE_ROWS) :]
        self.width = usual_width(late)
        late = [row for row in late if len(row.cells) == self.width]
        columns = ([cell for cell in column_of(late, i) if cell] for i in range(self.width))
        self._numeric = [
            i for i, cells in enumerate(columns) if 2 * sum(map(_is_draw, cells)) > len(cells)
        ]

    def _own(self, row: TextRow) -> list[str]:
        """What a row has where the later ones have numbers."""
        return [row.cells[i] for i in self._numeric if i < len(row.cells) and row.cells[i]]

    def fits(self, row: TextRow) -> bool:
        own = self._own(row)
        return bool(own) and all(map(_is_draw, own + list(filter(None, row.cells[self.width :]))))

    def is_damaged(self, row: TextRow, earlier: list[TextRow]) -> bool:
        """Whether a row just above the data is data too, with a typo or an empty cell."""
        found, own = list(filter(None, row.cells)), self._own(row)
        if len(row.cells) != self.width:
            return 2 * sum(map(is_value, found)) > len(found) or all(map(looks_numeric, found))
        if not own:
            # Above the header, such a row is a title that was padded to the table's width.
            return any(len(self._own(above)) == len(self._numeric) for above in earlier)
        fraction = any(is_value(cell) and not is_integer(cell) for cell in own)
        return fraction or is_value(own[0]) or all(map(looks_numeric, own))

    def is_under_header(self, row: TextRow, above: TextRow, reading: Reading, blanks: bool) -> bool:
        """Of two rows of text, whether the upper is the header, and not a title."""
        own = self._own(row)
        if not len(row.cells) == len(above.cells) == self.width or row.line != above.line + 1:
            return False
        if is_asked_for(row, reading) or all(map(_UNIT_OR_RULE.fullmatch, own)):
            return False
        if len(self._own(above)) < len(self._numeric) - (not above.cells[0]):
            return False
        names = not blanks and all(map(_ONE_WORD.fullmatch, above.cells))
        return names or is_asked_for(above, reading) or any(map(_WORD_AND_FRACTION.fullmatch, own))


def _could_be_a_draw(first: list[str], rest: list[TextRow]) -> bool:
    """Whether 0, 1, 2 is like the rows below it, as it is among the shuffles of three items."""
    if any(row.cells == first for row in rest):
        return True
    rows = [row.cells for row in rest if len(row.cells) == len(first)]
    if len(first) > _FEW_ITEMS or not rows or not all(is_integer(c) for r in rows for c in r):
        return False
    own, *others = ([*map(int, cells), sum(map(int, cells))] for cells in (first, *rows))
    return all(min(seen) <= value <= max(seen) for value, *seen in zip(own, *others, strict=True))


def _is_numeric_header(rows: list[TextRow], reading: Reading) -> bool:
    """Whether a first row of integers names the columns, as pandas' 0, 1, 2 do."""
    first, rest = rows[0].cells, rows[1:]
    names = first[1:] if len(first) > 1 and not first[0] else first
    if not rest or not all(map(is_integer, names)):
        return False
    from_zero = names == [str(index) for index in range(len(names))]
    indexed = len(names) == len(rest[0].cells) - 1
    if indexed and from_zero and (not first[0] or counts_up(column_of(rest, 0), FEW_ROWS)):
        return not is_missing(rest[0].cells[0])
    if any(t in names and position(t, len(rest[0].cells)) is None for t in terms(reading.column)):
        return True
    if reading.width > 1 and len(names) > 1 and names[0] in "01" and counts_up(names, 2):
        return not _could_be_a_draw(first, rest)
    if reading.column == EVERY and len(names) == 1:
        return False
    below = [cell for row in rest for cell in row.cells[len(first) - len(names) :] if cell]
    fractions = bool(below) and not any(map(is_integer, below))
    # Draws of whole numbers may well start 0, 1, 2, but seldom go on to 3.
    if from_zero and (fractions or len(names) > 3):
        return True
    if from_zero and len(names) == len(rest[0].cells):
        reading.note(
            f"Read {reading.unit} {rows[0].line} as data. If it is the header that pandas gives "
            "to unnamed columns, use --column 0."
        )
    elif fractions and len(rest) >= PATTERN_ROWS:
        numbers = (number(cell.replace(",", ".")) for cell in below)
        values = [value for value in numbers if value is not None and value == value]
        if values and not any(min(values) <= int(name) <= max(values) for name in names):
            return len(names) > 1 and counts_up(names, 2)
    return False


def first_data_row(rows: list[TextRow], reading: Reading, *, blanks: bool) -> int:
    """The index of the first row that is neither a title nor the header."""
    valued = [row for row in rows if any(map(_is_draw, row.cells))]
    if not valued:
        last = rows[min(1, len(rows) - 1)]
        shown = quote(" ".join(last.cells).strip())
        kind = "a date or a time" if DATE.search(shown) else "text"
        raise reading.error(f"found no numbers; {reading.unit} {last.line} is {kind}: {shown}.")
    shape = _Shape(valued)
    start = next((i for i, row in enumerate(rows) if shape.fits(row)), rows.index(valued[0]))
    while start and shape.is_damaged(rows[start - 1], rows[: start - 1]):
        start -= 1
    if start > 1 and shape.is_under_header(rows[start - 1], rows[start - 2], reading, blanks):
        return start - 1
    # Lines such as "seed,42" look like data, but the name says where the header is.
    for index, row in enumerate(rows[:-1][:LONGEST_PREAMBLE]):
        if is_asked_for(row, reading):
            start = max(start, index + 1)
            break
    numbered = all(map(is_integer, filter(None, rows[start].cells)))
    if numbered and not start and len(rows) > 2 and is_rule(rows[1]):
        return 2
    above = rows[start - 1].cells if start else []
    named = len(above) == len(rows[start].cells) and all(above[1:])
    return start + (not named and _is_numeric_header(rows[start:], reading))
