"""Rows whose cells and names are already known, so that nothing about them has to be guessed."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from ....core.errors import DrawcheckError
from ....core.words import plural
from ...columns import PATTERN_ROWS, choose, is_count, label, side_by_side
from ...reading import Blocks, Labels, Reading, as_words, joined, quote
from ..converter import Converter
from ..lines import TextRow, column_of, shows_shape
from ..numbers import ABSENT, is_integer
from .headers import counts_up
from .layout import holds_data

_BATCH = 2**13  # cells that are converted together
_SAMPLED = 10  # columns from which the notation is judged


def batches(
    rows: Iterable[TextRow], wanted: int | None = None, *, first: bool = False
) -> Iterator[list[TextRow]]:
    """The rows ahead of an error come out before it, and none is awaited beyond those `wanted`.

    With `first`, the first batch is the rows that show the shape of the table, whole or not at all.
    """
    batch: list[TextRow] = []
    size = 0
    try:
        for count, row in enumerate(rows, 1):
            batch.append(row)
            size += len(row.cells) + (sum(map(len, row.cells)) if first else 0)
            if count == wanted or (shows_shape(count, size) if first else size > _BATCH):
                yield batch
                batch, size, first = [], 0, False
    except DrawcheckError:
        if not first:
            yield batch
        raise
    yield batch


def _could_be_draws(cells: list[str], alone: bool, reading: Reading) -> bool:
    """Whether a column has labels, or numbers that are not those of the rows."""
    words = reading.labels is as_words and any(cells) and not holds_data(cells)
    numbers = alone or (holds_data(cells) and not counts_up(cells, PATTERN_ROWS))
    return words or (numbers and not reading.only_labels) or reading.knows(cells)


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
    rest = batches(rows, reading.wanted, first=True)
    if not (head := next(rest)):
        return
    width = len(head[0].cells)
    columns = [column_of(head, index) for index in range(width)]
    data = [i for i, cells in enumerate(columns) if _could_be_draws(cells, width == 1, reading)]
    if reading.labels and not data and not reading.column:
        raise reading.error(
            f"it starts with {quote(', '.join(head[0].cells))}, and has none of the law's labels "
            "near its start. Write one label a line, spelled as in the law."
        )
    filled = [i for i, cells in enumerate(columns) if any(cells)] if reading.counts else None
    picked = choose(names, width, data, reading, filled)
    if len(picked) != reading.width:
        reading.note_stream()
    if reading.counts and not any(is_count(name) for name in names) and reading.column is None:
        # With no name to go by, the counts are the last column of whole numbers.
        picked = sorted(picked, key=lambda index: all(map(is_integer, columns[index])))
    if reading.counts:
        reading.note(f"Took column {label(picked[-1], names)} as the counts.")
    # Beside labels, each column has a notation of its own.
    converters: dict[tuple[int, ...], Converter | Labels] = {}
    for j, places in enumerate([(i,) for i in picked] if reading.labels else [tuple(picked)]):
        sample = [cell for i in places[:_SAMPLED] for cell in columns[i]]
        own = reading.at(j % reading.width, holds_data(sample))
        converters[places] = own.labels or Converter(sample, own, european=european)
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
