"""Values that follow one another with no columns, on lines of any length."""

import re
from collections.abc import Iterable
from functools import partial
from itertools import islice

from ..reading import CELL_LIMIT, LINE_LIMIT, Blocks, Reading
from .converter import Converter
from .lines import BLANKS, COMMENT, R_PREFIX, may_have_comments, pieces
from .numbers import ABRIDGED, ELLIPSIS


def _line_of_word(text: str, first: int, index: int) -> int:
    word = next(islice(re.finditer(r"\S+", text), index, None))
    return first + text.count("\n", 0, word.start())


def _line_of_cell(cells: list[str], first: int, index: int) -> int:
    before = "".join(cells[:index]) + cells[index].removesuffix(cells[index].lstrip())
    return first + before.count("\n")


def read_series(
    chunks: Iterable[str], first: int, delimiter: str, converter: Converter, reading: Reading
) -> Blocks:
    rest = ""
    for line, text in pieces(chunks, first, reading, " \t" if delimiter == BLANKS else delimiter):
        if may_have_comments(text) and COMMENT.search(text):
            reading.note("Skipped comment lines among the values.")
            text = COMMENT.sub("", text)
        if "[" in text:
            if cut := ELLIPSIS.search(text):
                raise reading.error(ABRIDGED, line + text.count("\n", 0, cut.start()))
            text = R_PREFIX.sub("", text)
        if delimiter == BLANKS:
            yield from converter.convert(text.split(), partial(_line_of_word, text, line))
            continue
        # The cell after the last delimiter may go on in the next piece.
        first = line - rest.count("\n")
        *cells, rest = (rest + text).split(delimiter)
        yield from converter.convert(cells, partial(_line_of_cell, cells, first))
        first = line + text.count("\n") - rest.count("\n")
        if len(rest) > LINE_LIMIT:
            raise reading.error(f"a cell is over the limit of {CELL_LIMIT:,} characters.", first)
    if rest.strip():
        yield from converter.convert([rest], partial(_line_of_cell, [rest], first))
