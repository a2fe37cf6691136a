"""Tables with words in them: labels, records, and values with their counts."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from ...columns import is_count
from ...reading import Blocks, Reading, as_words, quote
from ..lines import BLANKS, HEAD_LINES, WHOLE_LINE, Text, TextRow, pieces, split, usual_width
from ..numbers import is_value
from .headers import FEW_ROWS, LONGEST_PREAMBLE, counts_up, is_asked_for, is_rule
from .layout import note_preamble
from .rows import read_rows
from .tables import SUMMARY

# Excel's way to name the delimiter.
_SEP = re.compile(r'"?sep=(.)"?')
# A line of `uniq -c`, which pads the count to 7 places, or to 4 on BSD.
_UNIQ = re.compile(r"(?=[ \d]{4} |[ \d]{7} )( +\d+|\d{4,}) (.*)")
_PAIR = re.compile(r"([^,;\t]{1,60}?)(?:[,;\t] *| +)(\d{1,13})")
_FEW_VALUES = 50  # lines, which are too few to be judged as draws


def _is_uniq(text: Text) -> bool:
    """Whether the lines are those of `uniq -c`, and not rows with their numbers."""
    found = [_UNIQ.fullmatch(line) for line in text.lines.values()]
    counts = [match[1] for match in found if match]
    padded = any(count[0] == " " for count in counts)
    return (
        padded and len(counts) == len(found) and not counts_up([*map(str.strip, counts)], FEW_ROWS)
    )


def resembles_counts(text: Text) -> bool:
    """Too few lines to judge as draws, each a new value and a count of 10 or more on average."""
    pairs = [_PAIR.fullmatch(line.strip()) for line in text.lines.values()]
    counts = {pair[1]: int(pair[2]) for pair in pairs if pair}
    few = max(2, len(pairs) - 1) <= len(counts) < _FEW_VALUES
    return _is_uniq(text) or (few and sum(counts.values()) >= 10 * len(counts))


def _delimiter(lines: list[str], reading: Reading) -> str:
    """The one that shows most labels, or else gives even rows. A label may hold any of them."""

    def fit(delimiter: str) -> tuple[int, bool]:
        rows = [split(line, delimiter) for line in lines]
        widths = Counter(map(len, rows[min(len(rows) // 2, LONGEST_PREAMBLE) :]))
        width, count = widths.most_common(1)[0]
        # Rows count as even if nine in ten have one width, which allows for a few malformed lines.
        return sum(map(reading.knows, rows)), width > 1 and count >= 0.9 * widths.total()

    return max((WHOLE_LINE, "\t", ";", "|", ",", *[BLANKS] * (reading.width > 1)), key=fit)


def _rows(text: Text, delimiter: str | None, reading: Reading) -> Iterator[TextRow]:
    lines = [*text.lines.values(), *text.comments.values()]
    if declared := _SEP.match(lines[0]):
        delimiter = declared[1]
    uniq = reading.counts and delimiter is None and _is_uniq(text)
    # Its count and the blank after it fill 8 places.
    delimiter = delimiter or _delimiter([x[8:] for x in lines] if uniq else lines, reading)
    for first, piece in pieces(text.from_line(1), 1, reading):
        for number, line in enumerate(piece.split("\n"), first):
            if uniq and (match := _UNIQ.fullmatch(line)):
                cells = split(match[2], delimiter if reading.width > 2 else WHOLE_LINE)
                yield TextRow(number, [*cells, match[1].strip()])
            elif any(cells := split(line, delimiter)) and not (declared and _SEP.match(line)):
                row = TextRow(number, cells)
                # A label may look like a comment or a rule.
                if not (line.startswith(("# ", "```")) or is_rule(row)) or reading.knows(cells):
                    yield row


def _first_draw(head: list[TextRow], reading: Reading) -> int:
    """The row at which titles and the header have ended. An unknown label is never lost in them."""
    for index, row in enumerate(head[:LONGEST_PREAMBLE]):
        if is_asked_for(row, reading):
            return index + 1
    width = usual_width(head[len(head) // 2 :])
    seen = Counter(cell for row in head for cell in row.cells if cell)
    # With no law to list them, labels are known by repeating, if nearly all of them do.
    few = 10 * sum(copies == 1 for copies in seen.values()) < seen.total()

    def is_draw(row: TextRow) -> bool:
        if reading.knows(row.cells) and not reading.counts:
            return True
        repeats = few and all(seen[cell] > 1 for cell in row.cells)
        valued = any(map(is_value, row.cells)) and not is_count(row.cells[-1])
        return len(row.cells) == width and (repeats or (valued and not reading.only_labels))

    start = next((i for i, row in enumerate(head[:LONGEST_PREAMBLE]) if is_draw(row)), 0)
    while start and len(cells := head[start - 1].cells) == width and all(cells):
        # Like the rows below it, unless it is pandas' header 0, 1, 2.
        valued = width > 1 and any(map(is_value, cells)) and not counts_up(cells, 2)
        if not (valued or any(seen[cell] > 2 for cell in cells)):
            break
        start -= 1
    if start > 1 and head[start - 2].line + 1 == head[start - 1].line:
        upper, lower = head[start - 2 : start]
        if len(upper.cells) == len(lower.cells) and all(map(str.isidentifier, upper.cells)):
            raise reading.error(
                f"{quote(', '.join(lower.cells))} may be the header or an unknown label. If it is "
                "the header, name it with --column; if not, give --column the name above it.",
                lower.line,
            )
    return start


def _checked(rows: Iterator[TextRow], names: list[str], reading: Reading) -> Iterator[TextRow]:
    """The rows, with an error for a repeated header, a total or an open quote among them."""
    any_word = reading.labels is as_words and not reading.counts
    for row in rows:
        total = not any_word and SUMMARY.fullmatch(row.cells[0]) and not reading.knows(row.cells)
        if total or (row.cells == names and not reading.knows(row.cells)):
            raise reading.error(
                f"{quote(' '.join(row.cells).strip())} looks like a header or a summary, and not a "
                "draw. Remove it, or start its line with '# '.",
                row.line,
            )
        if row.cells[0].startswith('"') and not (any_word or reading.knows(row.cells)):
            raise reading.error("a quote is not closed. A label must be on one line.", row.line)
        yield row


def read_labels(text: Text, reading: Reading, delimiter: str | None = None) -> Blocks:
    rows = _rows(text, delimiter, reading)
    if not (head := list(islice(rows, min(HEAD_LINES, reading.wanted or HEAD_LINES)))):
        return
    start = _first_draw(head, reading)
    above, body = head[:start], head[start:]
    header = None
    if above and body:
        width, cells = len(body[0].cells), above[-1].cells
        # R and pandas may leave the column of row names without a name.
        if len(cells) == width - 1 and (width > 2 or reading.column):
            cells = ["", *cells]
        header = TextRow(above[-1].line, cells) if len(cells) == width else None
    note_preamble(above, header, reading)
    names, european = header.cells if header else [], ";" in "".join(text.lines.values())
    yield from read_rows(_checked(chain(body, rows), names, reading), names, reading, european)
