"""Text cut into lines, rows and cells, never holding more than a bounded stretch."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator

from ..reading import CELL_LIMIT, LINE_LIMIT, Reading

BLANKS = " "  # as a delimiter: any run of spaces and tabs
WHOLE_LINE = "\n"  # as a delimiter: one cell a line

# A spreadsheet's error value (#N/A, #DIV/0!) and a row label (#12,0.5) are not comments.
COMMENT = re.compile(
    r"^[ \t]*(?:#(?!N/?[ABDV]\b|[A-Z¡/0]+[!?]|\w+[,;|\t].*\d[^a-z\n]*$)|//|% |```).*", re.MULTILINE
)
R_PREFIX = re.compile(r"^[ \t]*\[\d+\](?=[ \t]+\S)", re.MULTILINE)
_THIN_GROUPS = re.compile(r"(?<![\d.,])\d{1,3}(?:[\xa0\u202f\u2009]\d{3})+(?!\d)")


def tidy(text: str) -> str:
    """Close up the thousands that a no-break space separates, which would split as two values."""
    if text.isascii():
        return text
    text = _THIN_GROUPS.sub(lambda match: "".join(match[0].split()), text)
    return text.replace("\xa0", " ")


def may_have_comments(text: str) -> bool:
    return "#" in text or "/" in text or "%" in text or "`" in text


def pieces(
    chunks: Iterable[str], first: int, reading: Reading, breaks: str = ""
) -> Iterator[tuple[int, str]]:
    """Stretches of whole lines, each with the number of its first.

    With `breaks`, a line may be of any length, and is cut after one of those characters.
    """
    rest = ""
    for chunk in chunks:
        rest += chunk
        if not breaks and len(rest) > LINE_LIMIT and max(map(len, rest.split("\n"))) > LINE_LIMIT:
            sizes = map(len, rest.split("\n"))
            first += next(index for index, size in enumerate(sizes) if size > LINE_LIMIT)
            raise reading.error(f"a row is over the limit of {LINE_LIMIT:,} characters.", first)
        cut = rest.rfind("\n") + 1
        if breaks and not cut and not COMMENT.match(rest):
            cut = max(map(rest.rfind, breaks)) + 1
        if cut:
            piece, rest = rest[:cut], rest[cut:]
            yield first, tidy(piece)
            first += piece.count("\n")
        elif len(rest) > LINE_LIMIT:
            raise reading.error(
                f"over {LINE_LIMIT:,} characters have no break (the limit for one value is "
                f"{CELL_LIMIT:,}).",
                first,
            )
    if rest:
        yield first, tidy(rest) + "\n"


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
        try:
            reader = csv.reader(
                [_for_csv(line, delimiter)], delimiter=delimiter, skipinitialspace=True
            )
            return [cell.strip() for cell in next(reader)]
        except csv.Error:
            pass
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
