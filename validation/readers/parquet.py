"""Parquet files, through pyarrow."""

from dataclasses import replace
from typing import IO, Any

import numpy as np

from ..core.arrays import Draws
from .binary import as_rows, choose_fields
from .bytestream import ByteStream, seekable
from .reading import BLOCK, CHUNK, Blocks, Reading, quote

_HEAD_ROWS = 64  # rows from which the columns are chosen


def _table(column: Any, name: str, reading: Reading) -> Draws | None:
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
    if len(set(head.schema.names)) < head.num_columns:
        raise reading.error("some of its columns share a name. Save it with distinct names.")
    index = (parquet.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    quiet = replace(reading, notes=[])
    tables = {n: None if n in index else _table(head[n], n, quiet) for n in head.schema.names}
    picked = choose_fields(tables, reading)
    sizes = {name: 1 if (table := tables[name]) is None else table.shape[1] for name, _ in picked}
    rows = max(1, BLOCK // sum(sizes.values()))
    for batch in parquet.iter_batches(rows, columns=list(sizes), use_threads=False):
        found = {}
        for name in sizes:
            table = _table(batch.column(name), name, reading)
            if table is None or table.shape[1] != sizes[name]:
                raise reading.error(
                    f"column {quote(name)} holds {batch.column(name).type}, and not numbers or "
                    "lists of numbers that are all of one length."
                )
            found[name] = table
        yield as_rows([found[name][:, at] for name, at in picked], reading)


def read_parquet(source: ByteStream, reading: Reading) -> Blocks:
    try:
        import pyarrow
    except ImportError:
        raise reading.error(
            "this is a Parquet file, which needs pyarrow: pip install pyarrow (drawcheck's extra "
            "'parquet'). Or save the draws as .npy or CSV."
        ) from None
    problem = "the Parquet file is damaged or truncated ({})."
    damage = reading.catching(problem, pyarrow.ArrowException, OSError, ValueError)
    with seekable(source, reading) as file, damage:
        yield from _read(file, reading)
