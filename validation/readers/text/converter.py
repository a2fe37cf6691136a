"""Cells of text to arrays of numbers, exactly."""

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..reading import CELL_LIMIT, Blocks, Reading, quote
from .numbers import (
    ABRIDGED,
    ABSENT,
    DATE,
    ELLIPSIS,
    GROUPED,
    LOGICAL,
    OTHER_MARK,
    bare,
    is_integer,
    is_missing,
    is_value,
    marks_that_fit,
    number,
)
from .plain import loses_a_sign, packed, parsed

_FEW = 32


def _complaint(cell: str) -> str:
    shown = quote(cell)
    if cell == ABSENT:
        return (
            "it lacks a field, or an item of a list, that the others have. Complete or remove it."
        )
    if len(cell) > CELL_LIMIT:
        return f"{shown} is over the limit of {CELL_LIMIT:,} characters for one value."
    if ELLIPSIS.search(cell):
        return ABRIDGED
    if cell.startswith("="):
        return (
            f"{shown} is a formula that sums up the column, or has no stored result. Remove a "
            "summary; to store results, open the workbook in a spreadsheet program and save it."
        )
    if DATE.match(cell):
        return f"{shown} is a date or a time, not a number."
    if marks_that_fit(cell):
        return (
            f"{shown} does not have the decimal mark in use. Correct it, or if it is the others "
            "that were misread, set --decimal."
        )
    if len(parts := cell.split()) > 1 and all(map(is_value, parts)):
        return f"{shown} is several values where one was expected."
    hint = " Remove a footer or a repeated header, or start its line with '# '."
    return f"{shown} is not a number." + (hint if re.search(r"[^\W\d]{3}", cell) else "")


class Converter:
    """Turns the cells of one input into arrays, in the notation that its first cells show."""

    def __init__(self, sample: Sequence[str], reading: Reading, *, european: bool = False) -> None:
        """`european` says that semicolons separate the cells, so points may mark thousands."""
        self._reading = reading
        present = [cell for cell in sample if not is_missing(cell)]
        self._logical = 2 * sum(bare(cell) in LOGICAL for cell in present) > len(present)
        if self._logical:
            reading.note("Read TRUE as 1 and FALSE as 0.")
        self._mark = reading.decimal or self._infer_mark(present, european)
        # One stray mark is a typo. It is taken for a thousands separator only on evidence.
        self._grouped = reading.decimal is not None or any(
            GROUPED[self._mark].fullmatch(cell) and len(re.findall("[.,]", cell)) > 1
            for cell in map(bare, present)
        )
        if self._mark == ",":
            reading.note("Read commas as decimal marks.")
        self._whole = True
        self._negative = self._unsigned = False

    def _infer_mark(self, cells: list[str], european: bool) -> str:
        fits = [marks_that_fit(cell) for cell in cells]
        commas, points = fits.count({","}), fits.count({"."})
        if commas or points:
            return "," if commas > points else "."
        for cell, marks in zip(cells, fits, strict=True):
            if marks and "," in cell:
                raise self._reading.error(
                    f"the comma in {quote(cell)} may be a decimal mark (use --decimal ,) "
                    "or separate thousands (use --decimal .)."
                )
        # Every point is followed by just three digits. Beside many integers, that is no rounding.
        pointed = [cell for cell, marks in zip(cells, fits, strict=True) if marks and "." in cell]
        beside_integers = len(pointed) >= 5 and 4 * sum(map(is_integer, cells)) > len(cells)
        if pointed and (european or beside_integers):
            raise self._reading.error(
                f"the point in {quote(pointed[0])} may be a decimal mark (use --decimal .) "
                "or separate thousands (use --decimal ,)."
            )
        return "."

    def commas_between(self, text: str, delimiter: str) -> str | None:
        """The text as JSON would spell it, with commas between its cells."""
        if self._logical or (
            delimiter != OTHER_MARK[self._mark] and OTHER_MARK[self._mark] in text
        ):
            return None
        if self._mark == ",":
            text = text.replace(",", ".") if delimiter != "," else text
        return text if delimiter in ",\n" else text.replace(delimiter, ",")

    def from_parsed(self, cells: list[Any] | None, text: str) -> NDArray[Any] | None:
        """What the parser found in `text`, or None if it needs a closer look."""
        if not cells:
            return None
        if self._whole:
            for code in "qQ":
                if (integers := packed(cells, code)) is not None:
                    return self._integers(cells if code == "Q" or self._unsigned else integers)
        floats = packed(cells, "d")
        return None if floats is None or loses_a_sign(text, floats) else self._narrowed(floats)

    def _narrowed(self, floats: NDArray[Any]) -> NDArray[Any] | None:
        if self._whole and (floats == np.floor(floats)).all():
            return None if (abs(floats) >= 2**53).any() else self._integers(floats.astype(np.int64))
        self._whole = False
        return floats

    def quickly(self, cells: list[str]) -> NDArray[Any] | None:
        """All the cells in one pass, or None if any of them needs a closer look."""
        joined = "\0".join(cells)
        # Python would read 1_0 as ten.
        if self._logical or "_" in joined or OTHER_MARK[self._mark] in joined:
            return None
        text = joined.replace(",", ".").replace("\0", ",")
        found = parsed(text)
        array = self.from_parsed(found, text) if found and len(found) == len(cells) else None
        if array is not None:
            return array
        if max(map(len, cells), default=0) > CELL_LIMIT:
            return None
        plain = joined.replace(",", ".").replace("D", "e").replace("−", "-")
        if plain != joined:
            cells = plain.split("\0")
        try:
            if self._whole and "." not in plain:
                return self._integers(list(map(int, cells)))
        except ValueError:
            pass
        try:
            floats = np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            return None
        return self._narrowed(floats)

    def _integers(self, values: Any) -> NDArray[Any]:
        """The narrowest type that holds these integers and all the earlier ones."""
        for dtype in (np.uint64,) if self._unsigned else (np.int64, np.uint64):
            if dtype is np.uint64 and (self._negative or min(values, default=0) < 0):
                break
            try:
                array = np.array(values, dtype)
            except OverflowError:
                continue
            self._unsigned = dtype is np.uint64
            self._negative |= bool((array < 0).any())
            return array
        return self._floats(values)

    def _floats(self, values: Sequence[int | float]) -> NDArray[Any]:
        self._whole = False
        if any(isinstance(value, int) and abs(value) > 2**53 for value in values):
            self._reading.note(
                "Rounded integers above 2**53 to float64, since the values are not all 64-bit "
                "integers."
            )
            # Decimal gives infinity beyond the range of a double, where float() would raise.
            values = [float(Decimal(value)) for value in values]
        return np.array(values, np.float64)

    def _array(self, values: list[int | float]) -> NDArray[Any]:
        # R writes 100000 as 1e+05, among integers that it writes in full.
        if self._whole and all(
            isinstance(v, int) or (abs(v) < 2**53 and v % 1 == 0) for v in values
        ):
            return self._integers([int(value) for value in values])
        return self._floats(values)

    def convert(self, cells: list[str], line_of: Callable[[int], int], offset: int = 0) -> Blocks:
        """The values up to the first unreadable cell, and then an error with its line."""
        if (array := self.quickly(cells)) is not None:
            yield array
            return
        if len(cells) > _FEW:
            # One NA should not slow down the thousands of plain cells around it.
            size = max(_FEW, len(cells) // 16)
            for at in range(0, len(cells), size):
                yield from self.convert(cells[at : at + size], line_of, offset + at)
            return
        values: list[int | float] = []
        for cell in cells:
            value = self._value(cell)
            if value is None:
                yield self._array(values)
                raise self._reading.error(_complaint(cell.strip()), line_of(offset + len(values)))
            values.append(value)
        yield self._array(values)

    def _value(self, cell: str) -> int | float | None:
        if self._logical:
            return math.nan if is_missing(cell) else LOGICAL.get(bare(cell))
        if not cell.strip():
            self._reading.note("Read empty cells as NaN.")
        value = number(cell, self._mark, self._grouped)
        if OTHER_MARK[self._mark] in cell and value is not None:
            self._reading.note(f"Read {OTHER_MARK[self._mark]!r} as a thousands separator.")
        return value
