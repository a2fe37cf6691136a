"""The rows of a table, below its header."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from typing import TypeVar

from ....core.arrays import Draws
from ....core.words import plural
from ...reading import Blocks, Reading, quote
from ..converter import Converter, parsed
from ..lines import BLANKS, COMMENT, WHOLE_LINE, TextRow, has_comments, next_row, split
from ..numbers import ABRIDGED, ELLIPSIS
from .layout import ColumnLayout
from .rows import batches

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
                rows = self._rows(line, text, (more for _, more in pieces))
                yield from self._quickly(line, text) or self._converted(rows)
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

    def _rows(self, line: int, text: str, more: Iterator[str]) -> Iterator[TextRow]:
        """The picked cells of each row in a piece. A quoted cell may run on into `more`."""
        lines = deque(text.split("\n")[:-1])
        while lines:
            if COMMENT.match(lines[0]):
                self._reading.note("Skipped comment lines among the values.")
                lines.popleft()
                line += 1
                continue
            try:
                cells, used = next_row(lines, more, self._delimiter)
            except csv.Error as error:
                problem = f"a quoted cell is not closed properly, or is too long ({error})."
                raise self._reading.error(problem, line) from None
            if any(cells):
                picked = self._pick(cells, line)
                self._keep(TextRow(line, cells))
                yield TextRow(line, picked)
            else:
                self._pending_blank += 1
            line += used

    def _converted(self, rows: Iterator[TextRow]) -> Blocks:
        for batch in batches(rows):
            cells = [cell for row in batch for cell in row.cells]
            lines = [row.line for row in batch for _ in row.cells]
            yield from self._converter.convert(cells, lines.__getitem__)

    def _pick(self, cells: list[str], line: int) -> list[str]:
        """The draws in a row, which must have about as many cells as the others."""
        layout, count = self._layout, len(cells)
        several = len(layout.picked) > 1
        short = count < layout.needed and not (several and layout.wrapped)
        # In a sheet, cells cannot shift, so a remark beside a row does no harm to one column.
        spills = any(cells[layout.width :]) and (layout.needed or several)
        if short or spills:
            shown = self._delimiter.join(cells)
            hint = "It is cut short, or is a footer" if short else "Check its delimiters and quotes"
            problem = f"has {plural(count, 'cell')} where the table has {layout.width}. {hint}."
            abridged = ELLIPSIS.search(shown)
            raise self._reading.error(ABRIDGED if abridged else f"{quote(shown)} {problem}", line)
        if several and layout.wrapped and layout.needed:
            # A stream that is wrapped into rows may end anywhere in the last.
            end = count - (count < layout.width and not cells[-1])
            return [cells[index] for index in layout.picked if index < end]
        return [cells[index] if index < count else "" for index in layout.picked]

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
