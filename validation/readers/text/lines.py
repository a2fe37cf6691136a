"""Text cut into lines, rows and cells, never holding more than a bounded stretch."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from ..reading import CELL_LIMIT, GAP_LIMIT, LINE_LIMIT, WHOLE_LIMIT, Blocks, Reading
from .numbers import is_value

HEAD_LINES = 200  # lines from which the shape of a text is judged
SAMPLE = 2**13  # characters that are inspected of a line that may be of any length
SAMPLE_CELLS = 2000  # cells that are inspected, of however many
BLANKS = " "  # as a delimiter: any run of spaces and tabs
WHOLE_LINE = "\n"  # as a delimiter: one cell a line

# A spreadsheet's error value (#N/A, #DIV/0!) and a row label (#12,0.5) are not comments.
COMMENT = re.compile(
    r"^[ \t]*(?:#(?!N/?[ABDV]\b|[A-Z¡/0]+[!?]|\w+[,;|\t].*\d[^a-z\n]*$)|//|% |```).*", re.MULTILINE
)
R_PREFIX = re.compile(r"^[ \t]*\[\d+\](?=[ \t]+\S)", re.MULTILINE)
_THIN_GROUPS = re.compile(r"(?<![\d.,])\d{1,3}(?:[\xa0\u202f\u2009]\d{3})+(?!\d)")


class TextRow(NamedTuple):
    line: int
    cells: list[str]
    # Whether the first cell, and not the last, was quoted, as in a row that R has named.
    labelled: bool = False


def column_of(rows: list[TextRow], index: int) -> list[str]:
    return [row.cells[index] if index < len(row.cells) else "" for row in rows]


def usual_width(rows: list[TextRow]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def _tidy(text: str) -> str:
    """Close up the thousands that a no-break space separates, which would split as two values."""
    if text.isascii():
        return text
    text = _THIN_GROUPS.sub(lambda match: "".join(match[0].split()), text)
    return text.replace("\xa0", " ")


def has_comments(text: str) -> bool:
    # Single characters are found much faster than the pattern.
    return any(mark in text for mark in "#/%`") and bool(COMMENT.search(text))


def shows_shape(lines: int, size: int) -> bool:
    """Whether so many lines, of so many characters in all, are enough.

    Each line is inspected in Python, so ten wide ones must do, and fewer if they near the limit.
    """
    return lines >= HEAD_LINES or (lines >= 10 and size > 2**17) or size > GAP_LIMIT // 2


class Text:
    """Chunks of text whose first `lines` have been read ahead, apart from blanks and comments."""

    def __init__(self, chunks: Iterable[str], reading: Reading) -> None:
        self._reading = reading
        self._chunks = self._watched(chunks)
        self._held: list[str] = []
        self._idle = 0  # characters since the last value
        self._whole = False
        self.lines: dict[int, str] = {}
        self.comments: dict[int, str] = {}
        self.overlong: int | None = None  # a line that is too long for a table, and ends `lines`
        size = 0
        for number, line in enumerate(self._first_lines(), 1):
            if len(line) > LINE_LIMIT:
                self.overlong = number
                # The sample ends after a whole cell.
                line = re.sub(rf"[\s,;|]+[^\s,;|]{{0,{CELL_LIMIT}}}$", "", line[:SAMPLE])
            if COMMENT.match(line):
                self.comments[number] = line
            elif line.strip():
                self.lines[number] = _tidy(line)
                size += len(line)
            if self.overlong or shows_shape(len(self.lines), size):
                break

    def _watched(self, chunks: Iterable[str]) -> Iterator[str]:
        for chunk in chunks:
            if self._whole and self._idle > WHOLE_LIMIT:
                raise self._reading.error(
                    f"this form is read whole, and is over the limit of {WHOLE_LIMIT:,} "
                    "characters. Write one draw a line, as CSV or JSON Lines."
                )
            if not self._whole and self._idle > GAP_LIMIT:
                raise self._reading.error(
                    f"found no numbers in over {GAP_LIMIT:,} characters, which is the limit."
                )
            self._idle += len(chunk)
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

    def from_line(self, first: int, *, whole: bool = False) -> Iterator[str]:
        """The text from the start of a line. A form that is read `whole` may give values late."""
        self._idle, self._whole = 0, whole
        return chain(["".join(self._held).split("\n", first - 1)[-1]], self._chunks)

    def starting(self, first: int) -> str:
        """The lines that were read ahead, from one of them on."""
        return "\n".join(line for number, line in self.lines.items() if number >= first)

    def opening_lines(self) -> Iterator[tuple[int, str]]:
        """The lines on which a printout may start: those up to the first that starts as data."""
        for number, line in self.lines.items():
            yield number, line
            if is_value(re.split(r"[\s,;|]", line.strip(), maxsplit=1)[0]):
                return

    def note_start(self, first: int, form: str) -> None:
        if first != min(self.lines):
            self._reading.note(f"Skipped the text above the {form} on line {first}.")

    def watch(self, blocks: Blocks) -> Blocks:
        """Pass on a reader's values, each of which shows that the text is still worth reading."""
        for values in blocks:
            if values.size:
                self._idle = 0
                yield values


def pieces(
    chunks: Iterable[str], first: int, reading: Reading, breaks: str = ""
) -> Iterator[tuple[int, str]]:
    """Stretches of whole lines, each with the number of its first.

    With `breaks`, a line may be of any length, and is cut after one of those characters.
    """
    rest = ""
    for chunk in chunks:
        rest += chunk
        if not breaks and len(rest) > LINE_LIMIT:
            for number, line in enumerate(rest.split("\n"), first):
                if len(line) > LINE_LIMIT:
                    problem = f"a row is over the limit of {LINE_LIMIT:,} characters."
                    raise reading.error(problem, number)
        cut = rest.rfind("\n") + 1
        if breaks and not cut and not COMMENT.match(rest):
            cut = max(map(rest.rfind, breaks)) + 1
        if cut:
            piece, rest = rest[:cut], rest[cut:]
            yield first, _tidy(piece)
            first += piece.count("\n")
        elif len(rest) > LINE_LIMIT:
            raise reading.error(
                f"over {LINE_LIMIT:,} characters have no break (the limit for one value is "
                f"{CELL_LIMIT:,}).",
                first,
            )
    if rest:
        yield first, _tidy(rest) + "\n"


def _for_csv(line: str, delimiter: str) -> str:
    if delimiter == BLANKS:
        return " ".join(line.split())
    # A strict reader refuses padding after a closing quote.
    return re.sub(r'" +(?=[,;|\t]|$)', '"', line) if '" ' in line else line


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, whatever the state of its quotes."""
    if delimiter == WHOLE_LINE:
        cell = line.strip()
        return [cell[1:-1].strip() if len(cell) > 2 and cell[0] == cell[-1] == '"' else cell]
    if '"' in line:
        with suppress(csv.Error):
            lines = [_for_csv(line, delimiter)]
            cells = next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
            return [cell.strip() for cell in cells]
    return line.split() if delimiter == BLANKS else [cell.strip() for cell in line.split(delimiter)]


def next_row(lines: deque[str], more: Iterator[str], delimiter: str) -> tuple[list[str], int]:
    """Take one row off `lines`: its cells, and how many lines it filled.

    A quoted cell may hold line breaks, and so run on into `more`. Bad quotes raise `csv.Error`.
    """
    if delimiter == WHOLE_LINE or '"' not in lines[0]:
        return split(lines.popleft(), delimiter), 1

    def feed() -> Iterator[str]:
        size = 0
        while size <= LINE_LIMIT:
            if not lines:
                lines.extend(next(more, "").split("\n")[:-1])
            if not lines:
                return
            size += len(lines[0]) + 1
            yield _for_csv(lines.popleft(), delimiter) + "\n"

    reader = csv.reader(feed(), delimiter=delimiter, skipinitialspace=True, strict=True)
    return [cell.strip() for cell in next(reader)], reader.line_num
