"""The rows of a table, below its header."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TypeVar

from ....core.arrays import Draws
from ....core.words import plural
from ...reading import Blocks, Reading, quote
from ..converter import Converter, parsed
from ..lines import BLANKS, COMMENT, WHOLE_LINE, TextRow, has_comments, next_row, split
from ..numbers import ABRIDGED, ELLIPSIS
from .layout import ColumnLayout

_Cell = TypeVar("_Cell")
SUMMARY = re.compile(
    r"((grand|sub) ?)?(totals?|sum|summe|gesamt|mean|average|avg|median|count|min|max|sd|std|"
    r"stdev|variance)\W*",
    re.IGNORECASE,
)
_FOOTER_ROWS = 5  # rows at the end, among which a summary is sought


def _picked(cells: list[_Cell], line_end: _Cell, lines: int, layout: ColumnLayout) -> list[_Cell]:
    """The picked cells, row after row, or none if a row is ragged.

    Each line end is a cell of its own, so a ragged row shows as one of them out of place.
    """
    step, picked = layout.width + 1, layout.picked
    if len(cells) != lines * step or cells[layout.width :: step].count(line_end) != lines:
        return []
    if len(picked) == 1:
        return cells[picked[0] :: step]
    found = [line_end] * (lines * len(picked))
    for place, index in enumerate(picked):
        found[place :: len(picked)] = cells[index::step]
    return found


def _parsed_cells(text: str, layout: ColumnLayout) -> list[object]:
    """The picked cells of regular comma-separated lines, as the JSON parser reads them."""
    if layout.width == 1:
        return [] if "," in text else parsed(text)
    return _picked(parsed(text, ",null,"), None, text.count("\n"), layout)


def _split_cells(text: str, delimiter: str, layout: ColumnLayout) -> list[str] | None:
    """The picked cells of regular lines, as text."""
    if has_comments(text):
        return None
    if delimiter == WHOLE_LINE:
        if text.startswith('"') and text.endswith('"\n'):
            return text[1:-2].split('"\n"') if text.count('"') == 2 * text.count("\n") else None
        return text.split("\n")[:-1]
    marked = text.replace("\n", f"{delimiter}\0{delimiter}")
    if '"' in marked:
        quoted = "".join(marked.split('"')[1::2])
        if delimiter in quoted:
            return None
        marked = marked.replace('"', "")
    cells = marked.split() if delimiter == BLANKS else marked.split(delimiter)[:-1]
    return _picked(cells, "\0", text.count("\n"), layout)


class TextTable:
    """Reads regular stretches of a table with no loop over their rows, and others row by row."""

    def __init__(
        self, layout: ColumnLayout, delimiter: str, converter: Converter, reading: Reading
    ) -> None:
        self._layout, self._delimiter = layout, delimiter
        self._converter, self._reading = converter, reading
        self._blank = self._pending_blank = 0
        self._last: deque[TextRow] = deque(maxlen=_FOOTER_ROWS)

    def read(self, pieces: Iterator[tuple[int, str]]) -> Blocks:
        try:
            for line, text in pieces:
                if (values := self._quickly(line, text)) is not None:
                    yield from values
                else:
                    yield from self._carefully(line, text, (more for _, more in pieces))
            self._refuse_summary()
        finally:
            if self._blank:
                count = plural(self._blank, f"blank {self._reading.unit}")
                self._reading.note(f"Skipped {count} among the values.")

    def _quickly(self, line: int, text: str) -> Iterable[Draws] | None:
        """The values in a piece that has only regular rows, or None."""
        layout = self._layout
        size = len(layout.picked)
        values: Iterable[Draws]
        plain = self._converter.commas_between(text, self._delimiter)
        found = _parsed_cells(plain, layout) if plain else []
        if (array := self._converter.from_parsed(found, text)) is not None:
            self._keep_last(line + len(found) // size - 1, text[:-1])
            return [array]
        filled = re.sub("\n\n+", "\n", text).lstrip("\n")
        cells = _split_cells(filled, self._delimiter, layout)
        if not cells:
            return None
        if (array := self._converter.quickly(cells)) is not None:
            values = [array]
        elif filled == text and all(map(str.strip, cells)):
            values = self._converter.convert(cells, lambda index: line + index // size)
        else:
            # Only the whole row can tell an empty cell from a blank row.
            return None
        body = text.rstrip("\n")
        last = line + body.count("\n")
        self._pending_blank += last + 1 - line - len(cells) // size
        self._keep_last(last, body)
        self._pending_blank = len(text) - len(body) - 1
        return values

    def _keep_last(self, last: int, lines: str) -> None:
        tail = lines.rsplit("\n", _FOOTER_ROWS)[-_FOOTER_ROWS:]
        for number, row in enumerate(tail, last + 1 - len(tail)):
            if row:
                self._keep(TextRow(number, split(row, self._delimiter)))

    def _keep(self, row: TextRow) -> None:
        # Blank rows at the very end are not worth a note.
        self._blank += self._pending_blank
        self._pending_blank = 0
        self._last.append(row)

    def _carefully(self, line: int, text: str, more: Iterator[str]) -> Blocks:
        lines = deque(text.split("\n")[:-1])
        cells: list[str] = []
        numbers: list[int] = []
        convert = partial(self._converter.convert, cells, numbers.__getitem__)
        problem = None
        while lines and problem is None:
            if COMMENT.match(lines[0]):
                self._reading.note("Skipped comment lines among the values.")
                lines.popleft()
                line += 1
                continue
            try:
                found, used = next_row(lines, more, self._delimiter)
            except csv.Error as error:
                problem = f"a quoted cell is not closed properly, or is too long ({error})."
                break
            row = TextRow(line, found)
            if not any(found):
                self._pending_blank += 1
            elif (problem := self._misfit(row)) is None:
                self._keep(row)
                picked = self._pick(row)
                cells += picked
                numbers += [line] * len(picked)
            else:
                break
            line += used
            if used > 1:
                # The row may have drawn in another piece, and so may the next, without end.
                yield from convert()
                cells.clear()
                numbers.clear()
        yield from convert()
        if problem:
            raise self._reading.error(problem, line)

    def _pick(self, row: TextRow) -> list[str]:
        cells, picked = row.cells, self._layout.picked
        if len(picked) > 1 and self._layout.wrapped and self._layout.needed:
            # A stream that is wrapped into rows may end anywhere in the last.
            end = len(cells) - (len(cells) < self._layout.width and not cells[-1])
            return [cells[index] for index in picked if index < end]
        return [cells[index] if index < len(cells) else "" for index in picked]

    def _misfit(self, row: TextRow) -> str | None:
        """What is wrong with the number of cells in a row, if anything."""
        layout, count = self._layout, len(row.cells)
        short = count < layout.needed and (len(layout.picked) == 1 or not layout.wrapped)
        spills = count > layout.width and any(row.cells[layout.width :])
        # In a sheet, cells cannot shift, so a remark beside a row does no harm to one column.
        if not short and not (spills and (layout.needed or len(layout.picked) > 1)):
            return None
        shown = self._delimiter.join(row.cells)
        if ELLIPSIS.search(shown):
            return ABRIDGED
        cause = "It is cut short, or is a footer" if short else "Check its delimiters and quotes"
        return (
            f"{quote(shown)} has {plural(count, 'cell')} where the table has {layout.width}. "
            f"{cause}."
        )

    def _refuse_summary(self) -> None:
        """A total under a column is a number like any other: only its label gives it away."""
        body = self._layout.body
        early = [row for row in body if row.line < self._last[0].line] if self._last else []
        early = early or body[: len(body) // 2]
        usual = {cell for row in early for cell in row.cells}
        labelled = 0 not in self._layout.picked and early and all(row.cells[0] for row in early)
        # A label on several rows names a group of draws.
        seen = Counter(cell for row in self._last for cell in row.cells)
        usual.update(cell for cell, count in seen.items() if count > 1)
        for row in self._last:
            names = [cell for cell in row.cells if SUMMARY.fullmatch(cell) and cell not in usual]
            alone = labelled and not row.cells[0] and sum(map(bool, row.cells)) == 1
            if names or alone:
                raise self._reading.error(
                    f"{quote(' '.join(row.cells).strip())} looks like a summary and not a draw. "
                    "Remove it, or start its line with '# '.",
                    row.line,
                )
