"""How finely each column of a table of draws is written. Columns need not be alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..core.arrays import Draws, Floats, Indices
from .precision import DOUBLE_DIGITS, Precision, widened_singles

# A column with d decimals has this many values with fewer once in 10**64 tables.
_ENOUGH_VALUES = 64


@dataclass(frozen=True)
class ColumnPrecision(Precision):
    """Its own fields are the coarsest column's, and apply to values that are not rows of draws."""

    columns: tuple[Precision, ...] = ()

    @cached_property
    def _kinds(self) -> dict[Precision, list[int]]:
        kinds: dict[Precision, list[int]] = {}
        for j, each in enumerate(self.columns):
            kinds.setdefault(each, []).append(j)
        return kinds

    def _by_column(self, gap: Callable[[Precision, Floats], Floats], x: Floats) -> Floats:
        if np.ndim(x) < 2 or math.prod(x.shape[1:]) != len(self.columns):
            return np.asarray(np.max([gap(each, x) for each in self._kinds], axis=0))
        rows = x.reshape(len(x), -1)
        gaps = np.empty(rows.shape)
        for each, columns in self._kinds.items():
            gaps[:, columns] = gap(each, rows[:, columns])
        return gaps.reshape(x.shape)

    def ulp(self, x: Floats, smallest_scale: float = 1.0) -> Floats:
        return self._by_column(lambda each, part: each.ulp(part, smallest_scale), x)

    def step(self, x: Floats) -> Floats:
        return self._by_column(Precision.step, x)

    def column(self, j: int) -> Precision:
        return self.columns[j]

    def __str__(self) -> str:
        kinds = [each for each in self._kinds if each.rounded == self.rounded]
        return " or ".join(dict.fromkeys(map(str, kinds[:4]))) + ", by column"


def of_columns(columns: list[Precision]) -> Precision:
    if len(set(columns)) == 1:
        return columns[0]
    coarsest = max(set(columns), key=lambda each: (each.eps, repr(each)))
    rounded = max(set(columns), key=lambda each: (float(each.step(np.ones(()))), repr(each)))
    fields = vars(replace(coarsest, decimals=rounded.decimals, digits=rounded.digits))
    return ColumnPrecision(**fields, columns=tuple(columns))


def _fewest_places(x: Floats) -> Indices:
    """For each column, how many decimals its values have, up to one more than a double holds."""
    places = np.full(x.shape[1], DOUBLE_DIGITS + 1)
    for k in range(DOUBLE_DIGITS, -1, -1):
        scaled = x * 10.0**k
        # Scaling may leave an error of a few units in the last place.
        places[~(np.abs(scaled - np.rint(scaled)) > 1e-15 * np.abs(scaled)).any(axis=0)] = k
    return places


def _alike(rows: Draws) -> list[Indices]:
    """The columns in sets that have as many decimals and digits, to be read as one."""
    x = rows[:: max(1, len(rows) // _ENOUGH_VALUES)].astype(float)
    with np.errstate(all="ignore"):
        digits = _fewest_places(x / 10.0 ** np.floor(np.log10(np.abs(x))))
        # Where nearly all of a double's digits are used, the number of decimals says nothing.
        full = DOUBLE_DIGITS - 2
        decimals = _fewest_places(x) * (digits < full)
        marks = [np.minimum(digits, full), decimals, (x.astype(np.float32) == x).all(axis=0)]
    kinds = np.unique(np.column_stack(marks), axis=0, return_inverse=True)[1].ravel()
    return [np.flatnonzero(kinds == kind) for kind in range(kinds.max() + 1)]


def _is_coarser(own: Precision, table: Precision, values: Draws) -> bool:
    """Whether a column shows a rounding of its own. A few values can fit one by accident."""
    # A subsample saves sorting the column, and still has room for `_ENOUGH_VALUES` many times over.
    some = values[:: max(1, values.size // 4096)]
    sizes = np.unique(np.abs(some[np.isfinite(some) & (some != 0)].astype(float)))
    if sizes.size >= _ENOUGH_VALUES:
        return True
    return bool(sizes.size and (own.step(sizes) > 2 * table.step(sizes)).all())


def column_precision(
    draws: Draws, infer: Callable[[Draws], Precision], is_batch: bool = False
) -> Precision:
    """The precision of each number of a draw. `infer` gives that of values that are alike.

    An array has one type, so a float32 column comes widened beside others, and counts as float32.
    In a batch whose columns are all alike nothing made it widen, so it is held to its own type, as
    single values are.
    """
    rows = draws.reshape(len(draws), -1)
    table = infer(rows.ravel())
    if rows.shape[1] == 1 or rows.dtype.kind != "f":
        return table
    found = [table] * rows.shape[1]
    alike = _alike(rows)
    if is_batch and len(alike) == 1:
        return table
    for columns in alike:
        values = (rows if len(alike) == 1 else rows[:, columns]).ravel()
        own = table if len(alike) == 1 else infer(values)
        own = own if own == table or _is_coarser(own, table, values) else table
        if values.dtype == np.float64 and widened_singles(values):
            own = replace(own, dtype="float32")
        for j in columns.tolist():
            found[j] = own
    return of_columns(found)
