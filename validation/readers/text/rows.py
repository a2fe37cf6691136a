"""Rows whose cells and names are already known, so that nothing about them has to be guessed."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ...core.errors import DrawcheckError
from ...core.words import plural
from ..columns import PATTERN_ROWS, choose
from ..reading import Blocks, Reading
from .converter import Converter
from .head import shows_shape
from .headers import Row, column_of, counts_up
from .layout import holds_data

_BATCH = 2**13  # cells


def _head(rows: Iterator[Row], reading: Reading) -> list[Row]:
    head, size = [], 0
    for row in rows:
        head.append(row)
        size += sum(map(len, row.cells)) + len(row.cells)
        if shows_shape(len(head), size) or len(head) == reading.wanted:
            break
    return head


def _batches(rows: Iterator[Row], size: int, left: int | None) -> Iterator[list[Row]]:
    """Rows ahead of an error come out before it, and none is awaited beyond the `left` wanted."""
    batch = []
    try:
        for count, row in enumerate(rows, 1):
            batch.append(row)
            if len(batch) == size or count == left:
                yield batch
                batch = []
    except DrawcheckError:
        yield batch
        raise
    yield batch


def _data_columns(rows: list[Row], width: int, reading: Reading) -> list[int]:
    columns = [column_of(rows, index) for index in range(width)]
    if (labels := reading.labels) is not None:
        return [index for index, cells in enumerate(columns) if (labels(cells) >= 0).any()]
    return [
        index
        for index, cells in enumerate(columns)
        if width == 1 or (holds_data(cells) and not counts_up(cells, PATTERN_ROWS))
    ]


def read_rows(rows: Iterable[Row], names: Sequence[str], reading: Reading) -> Blocks:
    """The draws in rows. `names` is empty, or is filled by the time of the first row."""
    rows = iter(rows)
    if not (head := _head(rows, reading)):
        return
    width = len(head[0].cells)
    data = _data_columns(head, width, reading)
    if reading.labels and not data:
        raise reading.no_labels(head[0].cells)
    picked = choose(names, width, data, reading)
    if len(picked) != reading.width:
        reading.note_stream()
    converter = Converter([c for i in picked[:10] for c in column_of(head, i)], reading)
    rest = _batches(rows, _BATCH // width + 1, reading.wanted and reading.wanted - len(head))
    for batch in chain([head], rest):
        odd = next((i for i, row in enumerate(batch) if len(row.cells) != width), len(batch))
        cells = [row.cells[index] for row in batch[:odd] for index in picked]
        lines = [row.line for row in batch for _ in picked]
        if reading.labels is None:
            yield from converter.convert(cells, lines.__getitem__)
        elif cells:
            yield reading.labels(cells)
        if odd < len(batch):
            found = plural(len(batch[odd].cells), "value")
            raise reading.error(f"it has {found}, and the first has {width:,}.", batch[odd].line)
