"""A variable as MATLAB and Octave display it: a scale factor, and columns in blocks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...reading import Blocks, Reading, quote
from ..lines import Text, TextRow, pieces
from ..numbers import ABRIDGED, ELLIPSIS, is_value
from ..tabular.rows import read_rows

_NAME = re.compile(r"(\w+)(\(:,:(?:,\d+)+\))? =(?: \d+[x×]\d+(?: \w+)*)?")
_SCALE = re.compile(r"(?:1\.0+e|10\^)([-+]?\d{1,3})\s*[*×]")
_COLUMNS = re.compile(r"Columns? ([\d,]+)(?: (?:through|and|to) [\d,]+)?:?")
_TYPE = re.compile(r"\d+[x×]\d+ [a-z][a-z\d ]*")
_PROMPT = re.compile(r"(K?>>|octave:\d+>).*")


@dataclass
class _Display:
    """One value of the variable. Each block of columns adds to the same rows."""

    rows: list[TextRow] = field(default_factory=list)
    exponent: str = ""
    at: int = 0  # the row that the next line adds to

    def add(self, number: int, cells: list[str]) -> None:
        # As an exponent, the scale leaves the digits as they were rounded.
        cells = [cell + self.exponent if "." in cell else cell for cell in cells]
        if self.at == len(self.rows):
            self.rows.append(TextRow(number, []))
        self.rows[self.at].cells.extend(cells)
        self.at += 1

    def draws(self, reading: Reading) -> list[TextRow]:
        size = sum(len(row.cells) for row in self.rows)
        if size == reading.width and self.rows:
            return [TextRow(self.rows[0].line, [cell for row in self.rows for cell in row.cells])]
        if len(self.rows) == 1 and reading.width == 1 and reading.column is None:
            return [TextRow(self.rows[0].line, [cell]) for cell in self.rows[0].cells]
        return self.rows


def _displays(text: Text, first: int, reading: Reading) -> Iterator[TextRow]:
    shown, name = _Display(), None
    for start, piece in pieces(text.from_line(first, whole=True), first, reading):
        for number, line in enumerate(map(str.strip, piece.split("\n")), start):
            if not line or _PROMPT.fullmatch(line) or _TYPE.fullmatch(line):
                continue
            if ELLIPSIS.search(line):
                raise reading.error(ABRIDGED, number)
            named, scale, columns = (p.fullmatch(line) for p in (_NAME, _SCALE, _COLUMNS))
            if named and name not in (None, named[1]):
                raise reading.error(f"a second variable follows {name}. Display just one.", number)
            # With disp, nothing but the first column shows that another value begins.
            if named or scale or (columns and columns[1] == "1" and shown.rows):
                yield from shown.draws(reading)
                shown, name = _Display(), named[1] if named else name
            if scale:
                shown.exponent = f"e{int(scale[1])}"
                reading.note("Multiplied the values by the scale factor above them.")
            elif columns:
                column = int(columns[1].replace(",", ""))
                if any(len(row.cells) != column - 1 for row in shown.rows):
                    problem = f"some of the values before column {column:,} are missing."
                    raise reading.error(problem, number)
                shown.at = 0
            elif not named:
                if not is_value(line.split()[0]):
                    problem = f"{quote(line)} is not a row of numbers. Remove it."
                    raise reading.error(problem, number)
                shown.add(number, line.split())
    yield from shown.draws(reading)


def read_matlab(text: Text, reading: Reading) -> Blocks | None:
    for number, line in text.opening_lines():
        line = line.strip()
        # "Column 1" alone is a spreadsheet's header, and commas or semicolons make a table.
        blocks = line.startswith("Columns 1 ") and _COLUMNS.fullmatch(line)
        named = _NAME.fullmatch(line) and not re.search(r"(?m)^[-\d. ]+[,;]", text.starting(number))
        if blocks or named or _SCALE.fullmatch(line):
            text.note_start(number, "values")
            return read_rows(_displays(text, number, reading), [], reading)
    return None
