"""What separates the cells of a text, judged from its first lines."""

import re

from ...columns import EVERY
from ...reading import Reading, quote
from ..lines import BLANKS, WHOLE_LINE, split
from ..numbers import is_value, marks_that_fit
from .headers import TITLE_ROWS

# Quoted text, and the row and column labels of R's matrices, hold no delimiters.
_OPAQUE = re.compile(r'"[^"]*"|\[\d*,\d*\]')
# No pair of integers is written like this.
_ONE_NUMBER = re.compile(r"^[-−]0,|,0\d|,\d+[eEdD]")
_SPACED = re.compile(r"[-+]?\d{1,3}( \d{3})*([.,]\d+)?")


def _comma_divides(lines: list[str], reading: Reading) -> bool:
    """Whether commas stand between cells, rather than inside numbers."""
    numeric: list[str] = []
    others = []
    for line in lines:
        # A line such as pandas' ",0" starts with an empty cell, and is not a fraction.
        if all(map(marks_that_fit, line.split())) and not line.startswith(","):
            numeric.append(line)
        elif "," in line:
            others.append(line)
    if reading.decimal == ",":
        # The last lines are the least likely to be a title or a header.
        return any('",' in line or ',"' in line for line in lines[-3:])
    if reading.width > 1 and all(len(line.split()) == 1 for line in numeric) and numeric:
        return True
    tokens = [token for line in numeric for token in line.split() if "," in token]
    if len(others) >= len(tokens) or any(token.endswith(",") for token in tokens):
        # Commas inside the numbers of a blank-separated table with row names are the exception.
        cells = [cell for line in lines[1:] for cell in split(line, BLANKS)[1:] if "," in cell]
        labelled = all(line.startswith('"') and '" ' in line for line in lines[1:])
        return not (cells and labelled and all(map(marks_that_fit, cells)))

    above = lines[: lines.index(numeric[0])]
    widths = {len(split(line, ",")) for line in numeric}
    names = split(above[-1], ",") if above else []
    fits = set.intersection(*map(marks_that_fit, tokens))
    blank_separated = all(" " in line.strip() for line in numeric)
    one_number = blank_separated or any(map(_ONE_NUMBER.search, tokens))
    if not fits or (len(names) > 1 and len(names) in widths and not one_number):
        return True
    if reading.decimal == ".":
        return "." not in fits or (len(widths) == 1 and reading.column not in (None, "1"))
    if one_number or (fits == {"."} and len(widths) > 1):
        return False
    if fits == {"."}:
        return True
    if len(widths) == 1 and reading.column not in (None, EVERY, *names):
        reading.note("Read commas as separating columns, not as decimal marks (see --decimal).")
        return True
    thousands = ", thousands (use --decimal .)" if "." in fits else ""
    raise reading.error(
        f"the comma in {quote(tokens[0])} may be a decimal mark (use --decimal ,), or separate "
        f"columns (give --column the number of one){thousands}."
    )


def _spaces_group_thousands(lines: list[str]) -> bool:
    lines = [line.strip() for line in lines]
    return all(map(_SPACED.fullmatch, lines)) and any(re.search(r" 0\d\d", line) for line in lines)


def _has_value(line: str) -> bool:
    # The limit on splits bounds the time for a very long line.
    return any(is_value(cell.strip('"')) for cell in re.split(r"[\s,;|]+", line, maxsplit=50))


def find_delimiter(lines: list[str], reading: Reading) -> str:
    """The delimiter of some lines, none of them blank or a comment."""
    rows = [line for line in lines if _has_value(line)] or lines
    # Titles may hold numbers and any punctuation, so the later lines decide.
    body = rows[min(len(rows) // 2, TITLE_ROWS) :]
    bare = [_OPAQUE.sub("q", line) for line in body]
    for delimiter in ";|\t":
        if 2 * sum(delimiter in line for line in bare) > len(bare):
            padding = delimiter == "\t" and all(re.search(r",\t|\t,", line) for line in bare)
            return "," if padding else delimiter
    with_commas = sum("," in line for line in bare)
    numeric = [line for line in rows if all(map(is_value, line.split()))]
    if reading.width == 1 and 2 * len(numeric) > len(rows) and _spaces_group_thousands(numeric):
        reading.note("Read spaces as thousands separators.")
        return WHOLE_LINE
    if 2 * with_commas >= len(bare) and _comma_divides(lines, reading):
        return ","
    # Among lines of one value, up to a tenth with more are typos, and not a stream of several a
    # line.
    several = sum(len(line.split()) > 1 for line in numeric)
    wide = sum(len(line.split()) > 1 for line in bare)
    if 10 * several > len(numeric) or 2 * wide > len(bare) or (several and reading.column == EVERY):
        return BLANKS
    return WHOLE_LINE
