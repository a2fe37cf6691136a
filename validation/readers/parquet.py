"""Parquet files, through pyarrow."""

from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import DrawcheckError
from .binary import as_rows, could_be_draws
from .columns import choose, spread
from .octets import Octets, seekable
from .reading import BLOCK, CHUNK, Blocks, Reading, quote

_HEAD_ROWS = 64


def _table(column: Any, name: str, reading: Reading) -> NDArray[Any] | None:
    """A row of values for each cell, which may be a list; None if they are not numbers."""
    import pyarrow as pa

    rows = len(column)
    column = getattr(column, "storage", column)
    while hasattr(column, "value_lengths"):
        if column.null_count or len(column.value_lengths().unique()) > 1:
            return None
        column = column.flatten()
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_decimal(column.type):
        # The direct cast does not give the nearest double.
        column = column.cast(pa.string()).cast(pa.float64())
    exact = pa.types.is_integer(column.type) or pa.types.is_boolean(column.type)
    if not (exact or pa.types.is_floating(column.type) or reading.labels):
        return None
    if column.null_count and (exact or pa.types.is_floating(column.type)):
        reading.note(f"Read the missing values of {quote(name)} as NaN.")
        column = column.cast(pa.float64(), safe=False) if exact else column
    return np.asarray(column.to_numpy(zero_copy_only=False)).reshape(rows, -1)


def _read(file: IO[bytes], reading: Reading) -> Blocks:
    from pyarrow.parquet import ParquetFile

    parquet = ParquetFile(file, buffer_size=CHUNK, pre_buffer=False)
    head = next(parquet.iter_batches(_HEAD_ROWS, use_threads=False), None)
    if head is None:
        return
    quiet = replace(reading, notes=[])
    tables = {n: _table(c, n, quiet) for n, c in zip(head.schema.names, head.columns, strict=True)}
    if len(tables) < head.num_columns:
        raise reading.error("some of its columns share a name. Save it with distinct names.")
    sizes = {name: 1 if table is None else table.shape[1] for name, table in tables.items()}
    names, places = spread(sizes)
    index = (parquet.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    data = [
        place
        for place, (name, at) in enumerate(places)
        if (table := tables[name]) is not None
        and name not in index
        and (len(names) == 1 or could_be_draws(table[:, at], reading))
    ]
    picked = [places[place] for place in choose(names, len(names), data, reading)]
    wanted = list(dict.fromkeys(name for name, _ in picked))
    rows = max(1, BLOCK // sum(sizes[name] for name in wanted))
    for batch in parquet.iter_batches(rows, columns=wanted, use_threads=False):
        found = {}
        for name in wanted:
            table = _table(batch.column(name), name, reading)
            if table is None or table.shape[1] != sizes[name]:
                raise reading.error(
                    f"column {quote(name)} holds {batch.column(name).type}, and not numbers or "
                    "lists of numbers that are all of one length."
                )
            found[name] = table
        yield as_rows([found[name][:, at] for name, at in picked], reading)


def read_parquet(source: Octets, reading: Reading) -> Blocks:
    try:
        import pyarrow
    except ImportError:
        raise reading.error(
            "this is a Parquet file, which needs pyarrow: pip install pyarrow (drawcheck's extra "
            "'parquet'). Or save the draws as .npy or CSV."
        ) from None
    with seekable(source, reading) as file:
        try:
            yield from _read(file, reading)
        except DrawcheckError:
            raise
        except (pyarrow.ArrowException, OSError, ValueError) as error:
            cause = quote(str(error))
            raise reading.error(f"the Parquet file is damaged or truncated ({cause}).") from None
