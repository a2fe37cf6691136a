"""What a sampler returns, as an array of real numbers."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import fields, is_dataclass
from itertools import chain, islice
from numbers import Integral, Number
from typing import Any

import numpy as np

from ..core.arrays import Draws
from ..core.errors import DrawcheckError
from ..core.watch import paced
from ..laws.precision import BFLOAT16
from . import torch

_OTHERS = (
    ". The law of labels is a dict of weights, and that of records a dict of laws by field; lists "
    "and strings can be compared with another sampler's"
)
# Parts of a draw are copied down to this depth, which also ends the walk if one holds itself.
_DEEPEST = 6


@contextmanager
def readable(who: str) -> Iterator[None]:
    """Report an error in reading draws as one of their form, not of the code that made them."""
    try:
        yield
    except DrawcheckError:
        raise
    except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError) as error:
        raise DrawcheckError(f"{who} something that cannot be read as draws: {error}") from None


def _parts(draw: object) -> Iterable[object]:
    """A dataclass that is equal only to itself is a label, and is not taken apart."""
    if is_dataclass(draw) and vars(type(draw)).get("__eq__"):
        return [getattr(draw, each.name) for each in fields(draw)]
    if isinstance(draw, dict):
        return draw.values()
    return draw if isinstance(draw, list | tuple) else ()


def _is_mutable(draw: object) -> bool:
    """Whether the next draw could overwrite this one, as a shuffle in place does."""
    if isinstance(draw, list | dict | set | np.ndarray) or torch.is_tensor(draw):
        return True
    return (is_dataclass(draw) and not isinstance(draw, Hashable)) or _holds_mutable(draw)


def _holds_mutable(draw: object) -> bool:
    return any(map(_is_mutable, _parts(draw)))


def _shallow_copy(draw: Any) -> object:
    if isinstance(draw, list | dict | set | np.ndarray):
        return draw.copy()
    return draw.clone() if torch.is_tensor(draw) else draw


def _deep_copy(draw: Any, depth: int = _DEEPEST) -> object:
    """Unlike `copy.deepcopy`, this keeps labels that are equal only to themselves."""
    parts = [_deep_copy(part, depth - 1) for part in _parts(draw)] if depth else []
    if not parts:
        return _shallow_copy(draw)
    if isinstance(draw, dict):
        return dict(zip(draw, parts, strict=True))
    if isinstance(draw, list | tuple):
        return getattr(draw, "_make", list if isinstance(draw, list) else tuple)(parts)
    made = copy(draw)
    for each, part in zip(fields(draw), parts, strict=True):
        object.__setattr__(made, each.name, part)
    return made


def taken(draws: Iterator[object], count: int) -> list[object]:
    """Up to `count` draws of an iterator, copied as far as the form of the first asks for."""
    for first in (rest := iter(paced(islice(draws, count)))):
        if not _is_mutable(first):
            return [first, *rest]
        nested = is_dataclass(first) or _holds_mutable(first)
        return list(map(_deep_copy if nested else _shallow_copy, chain([first], rest)))
    return []


def untensored(values: Any) -> Any:
    """A tensor, or a list of them, in NumPy's terms. Anything else is returned as it is."""
    if torch.is_tensor(values):
        return torch.as_numpy(values)
    if isinstance(values, list | tuple) and values and torch.is_tensor(values[0]):
        arrays = [untensored(item) for item in values]
        return np.array(arrays, arrays[0].dtype) if arrays[0].dtype.metadata else arrays
    return values


def as_draws(values: object, who: str) -> Draws:
    """Real numbers as an array of int64, uint64 or a float type. `who` names their origin."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
    try:
        array = np.asarray(untensored(values))
    except ValueError:
        raise DrawcheckError(
            f"{who} rows of unequal length, not an array of numbers{_OTHERS}"
        ) from None
    if array.dtype.type.__name__ == "bfloat16":
        return array.astype(np.float32).view(BFLOAT16)
    if array.dtype.kind == "O" and all(isinstance(item, Number) for item in array.flat):
        whole = all(isinstance(item, Integral) for item in array.flat)
        for kind in (np.int64, np.uint64, np.float64) if whole else (np.float64,):
            try:
                return array.astype(kind)
            except (OverflowError, TypeError):
                continue
    if array.dtype.kind not in "biuf":
        example = next((item for item in array.flat if not isinstance(item, Number)), None)
        example = array.flat[0] if array.dtype.kind != "O" and array.size else example
        example = example.item() if isinstance(example, np.generic) else example
        raise DrawcheckError(
            f"{who} {example!r:.40} (of type {type(example).__name__}), not real numbers{_OTHERS}"
        )
    if array.dtype.kind == "f":
        if isinstance(values, list) and values and all(type(item) is int for item in values):
            # NumPy makes floats of a list that has integers on both sides of 2**63.
            return np.array(values, np.uint64) if min(values) >= 0 else array
        return array.astype(f"f{min(array.itemsize, 8)}", copy=False)
    wide = array.dtype.kind == "u" and array.itemsize == 8
    return array.astype(np.uint64 if wide else np.int64, copy=False)
