"""Rows whose cells and names are already known, so that nothing about them has to be guessed."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ...core.words import plural
from ..columns import PATTERN_ROWS, choose
from ..reading import Blocks, Reading
from .head import HEAD_LINES, HEAD_SIZE, WIDE_LINES
from .headers import Row, column_of, counts_up
from .layout import holds_data
from .numbers import Converter


def _head(batches: Iterator[list[Row]]) -> list[Row]:
    head: list[Row] = []
    for batch in batches:
        head += batch
        if len(head) >= WIDE_LINES and (
            len(head) >= HEAD_LINES or len(head) * len(head[0].cells) > HEAD_SIZE
        ):
            break
    return head


def _data_columns(rows: list[Row], width: int, reading: Reading) -> list[int]:
    columns = [column_of(rows, index) for index in range(width)]
    if (labels := reading.labels) is not None:
        return [index for index, cells in enumerate(columns) if (labels(cells) >= 0).any()]
    return [
        index
        for index, cells in enumerate(columns)
        if width == 1 or (holds_data(cells) and not counts_up(cells, PATTERN_ROWS))
    ]


def read_rows(batches: Iterable[list[Row]], names: Sequence[str], reading: Reading) -> Blocks:
    """The draws in batches of rows. `names` is empty, or is filled by the first batch."""
    batches = iter(batches)
    if not (head := _head(batches)):
        return
    width = len(head[0].cells)
    sample = head[: min(HEAD_LINES, max(WIDE_LINES, HEAD_SIZE // max(1, width)))]
    data = _data_columns(sample, width, reading)
    if reading.labels and not data:
        raise reading.no_labels(sample[0].cells)
    picked = choose(names, width, data, reading)
    if len(picked) != reading.width:
        reading.note_stream()
    converter = Converter([c for i in picked[:10] for c in column_of(sample, i)], reading)
    for batch in chain([head], batches):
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
