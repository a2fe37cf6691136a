"""Taking apart draws that are not numbers: the fields of a record, and the items of a list."""

import dataclasses
from collections import deque
from collections.abc import Hashable, Mapping, Sequence, Set
from enum import Enum
from numbers import Real
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..core.arrays import Draws
from ..core.errors import DrawcheckError
from ..laws.labels import as_text, spelled
from .arrays import untensored

# One value for each of some draws.
Column = Sequence[Any] | Draws
Record = Mapping[Hashable, Any]


def is_missing(value: object) -> bool:
    if isinstance(value, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def _names(table: object) -> Sequence[Hashable]:
    """The names of the columns of a DataFrame, an Arrow table or a structured array."""
    own = getattr(getattr(table, "dtype", None), "names", None)
    kind = next((key for key in ("column_names", "columns") if hasattr(type(table), key)), None)
    names = list(own or (getattr(table, kind) if kind else ()))
    if len(set(names)) < len(names):
        raise ValueError("two columns share a name")
    return names


def fields(draw: Any) -> Record | None:
    """The fields of a record, or None if it is not one. Those of a plain tuple are 0, 1, 2, …"""
    if isinstance(draw, dict | Mapping):
        return draw
    if isinstance(draw, str | Enum | type):
        return None
    if isinstance(draw, tuple):
        return dict(zip(getattr(draw, "_fields", range(len(draw))), draw, strict=True))
    if dataclasses.is_dataclass(draw) or hasattr(draw, "__attrs_attrs__"):
        own = getattr(draw, "__attrs_attrs__", None) or dataclasses.fields(draw)
        return {each.name: getattr(draw, each.name) for each in own}
    if isinstance(draw, SimpleNamespace) or hasattr(type(draw), "model_fields"):
        return dict[Hashable, object](vars(draw))
    if isinstance(draw, np.void):
        return {name: draw[name] for name in draw.dtype.names or ()}
    # A row of a DataFrame.
    return dict(draw) if type(draw).__name__ == "Series" and draw.index.dtype.kind == "O" else None


def columns(values: Any) -> Record | None:
    """The columns of a table of draws, or of a record of arrays. None if draws come one by one."""
    if names := _names(values):
        return {name: values[name] for name in names}
    found = None if hasattr(values, "index") and hasattr(values, "dtype") else fields(values)
    # A tuple of lists is a tuple of draws.
    kinds = (list, Mapping) if type(values) is not tuple else ()
    if found and all(getattr(x, "shape", ()) or isinstance(x, kinds) for x in found.values()):
        return found
    return None


def listed(values: Any) -> Column:
    """The draws one by one."""
    if (table := columns(values)) is not None:
        rows = list(zip(*map(listed, table.values()), strict=True))
        return rows if type(values) is tuple else [dict(zip(table, r, strict=True)) for r in rows]
    values = untensored(values.to_pylist() if hasattr(values, "to_pylist") else values)
    if hasattr(values, "__array__"):
        array = np.asarray(values)
        array = array[:, 0] if array.shape[1:] == (1,) else array
        if array.dtype.kind in "iuf" and array.ndim:
            return array
        values = list(array) if array.dtype.kind in "mM" else array.tolist()
    if isinstance(values, str | bytes | Mapping) or not hasattr(values, "__len__"):
        raise TypeError(f"{spelled(values)} is not a list of draws")
    return list(values)


def items(draw: object) -> Sequence[object] | None:
    """The items of a collection, or None if it is not one. Those of a set or dict are sorted."""
    if isinstance(draw, str | bytes | list | tuple | range):
        return draw
    if isinstance(draw, Set | Mapping):
        own = draw.items() if isinstance(draw, Mapping) else draw
        return sorted(own, key=lambda x: (0, x, "") if isinstance(x, Real) else (1, 0, as_text(x)))
    if isinstance(draw, deque) or len(getattr(draw, "shape", ())):
        found = listed(draw)
        return found.tolist() if isinstance(found, np.ndarray) else found
    return None


def by_field(values: object, keys: Sequence[Hashable]) -> list[Column]:
    """A column for each key, with None where a record lacks it. A number may be a field's place."""

    def pick(record: Record, key: Hashable) -> object:
        if type(key) is int and key < len(record) and isinstance(next(iter(record)), str):
            return list(record.values())[key]
        return None

    if (table := columns(values)) is not None:
        found = [table[key] if key in table else pick(table, key) for key in keys]
        if all(column is not None for column in found):
            return list(map(listed, found))
    records = [_record(draw) for draw in listed(values)]
    return [[r[key] if key in r else pick(r, key) for r in records] for key in keys]


def _record(draw: object) -> Record:
    """A list counts as a tuple, and a table of one row as that row."""
    if (found := fields(draw)) is not None or is_missing(draw):
        return found or {}
    parts = None if isinstance(draw, str) else items(draw)
    if parts is not None and len(parts) == 1 and columns(draw):
        return _record(parts[0])
    if parts is None:
        raise TypeError(
            f"{spelled(draw)} has no fields; a record is a dict, a dataclass or a tuple"
        )
    return dict(enumerate(parts))


def field_at(values: object, path: Sequence[Hashable]) -> Column:
    """The field that a law names, which the first draw must have."""
    for key in path:
        record = columns(values) or _record(next(iter(listed(values)), None))
        if key not in record and not (type(key) is int and key < len(record)):
            has = ", ".join(map(spelled, list(record)[:12]))
            raise DrawcheckError(
                f"the law names the field {spelled(key)}, and the draws have {has}"
            )
        (values,) = by_field(values, [key])
    return listed(values)
