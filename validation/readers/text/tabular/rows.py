"""Rows whose cells and names are already known, so that nothing about them has to be guessed."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ....core.errors import DrawcheckError
from ....core.words import plural
from ...columns import PATTERN_ROWS, choose, is_count, label, side_by_side
from ...reading import Blocks, Labels, Reading, as_words, joined
from ..converter import Converter
from ..lines import TextRow, shows_shape
from ..numbers import ABSENT, is_integer
from .headers import column_of, counts_up
from .layout import holds_data

_BATCH = 2**13  # cells


def _head(rows: Iterator[TextRow], reading: Reading) -> list[TextRow]:
    head, size = [], 0
    for row in rows:
        head.append(row)
        size += sum(map(len, row.cells)) + len(row.cells)
        if shows_shape(len(head), size) or len(head) == reading.wanted:
            break
    return head


def _batches(rows: Iterator[TextRow], size: int, left: int | None) -> Iterator[list[TextRow]]:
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


def _data_columns(rows: list[TextRow], width: int, reading: Reading) -> list[int]:
    columns = [column_of(rows, index) for index in range(width)]
    numbers = reading.labels is None or reading.numeric is None or bool(reading.numeric)
    return [
        index
        for index, cells in enumerate(columns)
        if (
            numbers
            and (width == 1 or holds_data(cells))
            and (width == 1 or not counts_up(cells, PATTERN_ROWS))
        )
        or (reading.labels is as_words and any(cells) and not holds_data(cells))
        or reading.knows(cells)
    ]


def _converted(rows: list[TextRow], places: Sequence[int], how: Converter | Labels) -> Blocks:
    cells = [row.cells[index] for row in rows for index in places]
    if isinstance(how, Converter):
        yield from how.convert(cells, lambda index: rows[index // len(places)].line)
    else:
        yield how(["" if cell == ABSENT else cell for cell in cells])


def read_rows(
    rows: Iterable[TextRow], names: Sequence[str], reading: Reading, european: bool = False
) -> Blocks:
    """The draws in rows. `names` is empty, or is filled by the time of the first row."""
    rows = iter(rows)
    if not (head := _head(rows, reading)):
        return
    width = len(head[0].cells)
    data = _data_columns(head, width, reading)
    if reading.labels and not data and not reading.column:
        raise reading.no_labels(head[0].cells)
    filled = [i for i in range(width) if any(column_of(head, i))] if reading.counts else None
    picked = choose(names, width, data, reading, filled)
    if len(picked) != reading.width:
        reading.note_stream()
    if reading.counts and not any(is_count(name) for name in names) and reading.column is None:
        # With no name to go by, the counts are the last column of whole numbers.
        picked = sorted(picked, key=lambda index: all(map(is_integer, column_of(head, index))))
    if reading.counts:
        reading.note(f"Took column {label(picked[-1], names)} as the counts.")
    # Beside labels, each column has a notation of its own.
    converters = {
        places: own.labels or Converter(sample, own, european=european)
        for j, places in enumerate([(i,) for i in picked] if reading.labels else [tuple(picked)])
        for sample in [[cell for i in places[:10] for cell in column_of(head, i)]]
        for own in [reading.at(j % reading.width, holds_data(sample))]
    }
    rest = _batches(rows, _BATCH // width + 1, reading.wanted and reading.wanted - len(head))
    for batch in chain([head], rest):
        odd = next((i for i, row in enumerate(batch) if len(row.cells) != width), len(batch))
        parts = [_converted(batch[:odd], *each) for each in converters.items()]
        if len(parts) == 1:
            yield from parts[0]
        elif odd:
            yield side_by_side([joined(list(part)) for part in parts])
        if odd < len(batch):
            found = plural(len(batch[odd].cells), "value")
            raise reading.error(f"it has {found}, and the first has {width:,}.", batch[odd].line)
