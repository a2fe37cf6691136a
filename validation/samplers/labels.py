"""The one place where draws that are not plain numbers become rows of numbers."""

from collections.abc import Callable, Container, Hashable, Set
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..core.arrays import Draws
from ..core.errors import DrawcheckError
from ..laws.joint.batch import FieldPath, Fields
from ..laws.joint.items import WRONG_SIZE, Items
from ..laws.labels import Codes, RowCodes, codes_of
from .arrays import as_draws, readable
from .objects import Form
from .records import field_at, items, listed


@dataclass(frozen=True)
class Coder:
    """Reads draws in place of `as_draws`. The other fields say how a file holds such draws."""

    encode: Callable[[object], Draws]
    # The law's labels. Without them a file's words are handed to `encode` as they are.
    codes: Codes | None = None
    # The columns to read, unless the user names others.
    names: tuple[str, ...] = ()
    # The places in a row that hold numbers. None leaves that to the cells.
    numeric: Container[int] | None = ()
    # How many cells make a draw. 0 if there are as many as it has numbers.
    cells: int = 0

    def __call__(self, values: object, who: str) -> Draws:
        with readable(who):
            return self.encode(values)


def _label(value: object) -> Hashable:
    """The value in a hashable form: a row becomes a tuple."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, list | dict):
        return tuple(map(_label, value.values() if isinstance(value, dict) else value))
    return frozenset(value) if isinstance(value, set) else value


def _of_labels(codes: Codes, values: object) -> Draws:
    labels = listed(values)
    labels = labels.tolist() if isinstance(labels, np.ndarray) else labels
    if labels and isinstance(labels[0], list | dict | set | np.ndarray):
        labels = list(map(_label, labels))
    return codes(labels)


def _of_fields(paths: list[FieldPath], coded: list[bool], codes: Codes, values: object) -> Draws:
    found = []
    for path, is_label in zip(paths, coded, strict=True):
        column, who = field_at(values, path), f"the field {'.'.join(map(str, path))} holds"
        if not is_label and not isinstance(column, np.ndarray):
            column = [np.nan if x is None else x for x in column]
        found.append(_of_labels(codes, column) if is_label else as_draws(column, who))
        if found[-1].ndim > 1:
            raise DrawcheckError(f"{who} lists, and its law is of single values")
    rows = np.column_stack(found)
    wide = (x.dtype.kind != "f" and (abs(x) > 2**53).any() for x in found)
    if rows.dtype.kind == "f" and any(wide):
        raise DrawcheckError("check a field of integers above 2**53 apart from fields of floats")
    return rows if len(found) > 1 else found[0]


def _of_items(law: Items, values: object) -> Draws:
    """Numbers stay as they are, since a draw may have both those and words."""
    if not (isinstance(values, list) and values and hasattr(values[0], "columns")):
        with suppress(DrawcheckError):
            return as_draws(values, "")
    flat, k = [], law.k
    for draw in listed(values):
        if law.ordered and isinstance(draw, Set):
            raise TypeError("a set has no order, so its law is subset(n, k)")
        found = [draw] if k == 1 and isinstance(draw, str) else items(_label(draw))
        cells = map(_label, found or [draw])
        row = [x[0] if type(x) is tuple and len(x) == 1 else x for x in cells]
        flat += row if len(row) == k else [*row[: k - 1], *[WRONG_SIZE] * max(1, k - len(row))]
    numbers = {x: x for x in set(flat) if isinstance(x, int | float | np.integer | np.floating)}
    words = list(set(flat) - numbers.keys())
    known = numbers | dict(zip(words, law.codes(words).tolist(), strict=True))
    return np.array([known[x] for x in flat]).reshape(-1, k)


def coder_of(law: object) -> Coder | None:
    """What the draws of a law are to be read through, unless they can only be numbers."""
    if isinstance(law, Items):
        return Coder(partial(_of_items, law), numeric=range(law.k))
    codes = codes_of(law.laws if isinstance(law, Fields) else law)
    coded = codes.coded.ravel().tolist() if isinstance(codes, RowCodes) else []
    numeric = [j for j, is_label in enumerate(coded) if not is_label]
    if not isinstance(law, Fields):
        return Coder(partial(_of_labels, codes), codes, numeric=numeric) if codes else None
    plain, size = Codes(codes.labels if codes else ()), len(law.paths)
    if codes:
        plain.strangers = codes.strangers
    encode = partial(_of_fields, law.paths, coded or [False] * size, plain)
    names = (".".join(str(k + 1 if type(k) is int else k) for k in path) for path in law.paths)
    return Coder(encode, codes, tuple(names), numeric if codes else range(size))


def rows_of(form: Form, values: object) -> Draws:
    found = form.read(values)
    return np.column_stack(found) if len(found) > 1 else found[0]
