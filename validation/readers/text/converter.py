"""Cells of text to arrays of numbers, exactly.

Three parsers are tried in turn. The JSON parser that comes with pydantic rounds correctly, keeps
integers whole, and is about four times as fast as `float`, but takes only JSON's spelling. Python's
`int` and `float` take a few more. `numbers.number` takes them all, one cell at a time.
"""

import math
import re
import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal

import numpy as np
from pydantic_core import from_json

from ...core.arrays import Draws
from ..reading import CELL_LIMIT, Blocks, Reading, quote
from .numbers import (
    GROUPED,
    LOGICAL,
    OTHER_MARK,
    bare,
    complaint,
    is_integer,
    is_missing,
    marks_that_fit,
    number,
)

# Cells that a fast parser refuses are cut into so many parts, down to so few cells.
_PARTS, _FEW = 16, 32
_EXACT = 2**53  # a double holds every integer up to here
_NEGATIVE_ZERO = re.compile(r"-0(?![.\deE])")


def parsed(text: str, line_end: str = ",") -> list[object]:
    """The cells between commas and line ends as JSON reads them, or none if it should not."""
    # JSON would see a structure or a word where a table has only text. A single letter is found
    # much faster than a word.
    words = ("l" in text or "u" in text) and any(word in text for word in ("null", "true", "false"))
    if words or "[" in text or "{" in text or "\\" in text:
        return []
    text, half = text.replace("\n", line_end), CELL_LIMIT // 2
    try:
        cells: list[object] = from_json(f"[{text.removesuffix(',')}]")
    except ValueError:
        return []
    # A cell that is over the limit fills one of these stretches.
    too_long = any(text.find(",", at, at + half) < 0 for at in range(0, len(text) - half, half))
    return [] if too_long else cells


def packed(cells: Sequence[object], code: str) -> Draws | None:
    """The cells as an array of one type (a `struct` code), if they all fit it."""
    try:
        return np.frombuffer(struct.pack(f"={len(cells)}{code}", *cells), f"={code}")
    except (struct.error, OverflowError):
        return None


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
        # The other mark by itself may be a typo. Beside a second mark, it separates thousands.
        self._grouped = reading.decimal is not None or any(
            GROUPED[self._mark].fullmatch(cell) and len(re.findall("[.,]", cell)) > 1
            for cell in map(bare, present)
        )
        if self._mark == ",":
            reading.note("Read commas as decimal marks.")
        # Those of int64 and uint64, as `struct` codes, that the values so far have left possible.
        self._integer_codes = "qQ"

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
        # Every point is followed by just three digits. Rounding to three leaves an integer once in
        # 1,000, so where a quarter of the cells are integers, the points are not from rounding.
        # It takes five points, since a few may have three decimals by accident, as 0.125 has.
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

    def _narrowest(self, values: Sequence[object]) -> Draws | None:
        """The values in the narrowest type that holds them and all the earlier ones.

        None if some are not numbers, or if they are whole and a double may have lost their digits.
        """
        for code in self._integer_codes:
            if (integers := packed(values, code)) is not None:
                if code == "Q" or (integers < 0).any():
                    self._integer_codes = code
                return integers
        if (floats := packed(values, "d")) is None:
            return None
        # R writes 100000 as 1e+05, among integers that it writes in full.
        if self._integer_codes and (floats == np.floor(floats)).all():
            if (abs(floats) >= _EXACT).any():
                return None
            if (floats < 0).any():
                self._integer_codes = self._integer_codes.replace("Q", "")
            if self._integer_codes:
                return floats.astype(f"={self._integer_codes[0]}")
        self._integer_codes = ""
        return floats

    def from_parsed(self, cells: list[object], text: str) -> Draws | None:
        """What the JSON parser found in `text`, or None if that needs a slower parser."""
        array = self._narrowest(cells) if cells else None
        # JSON reads -0 as the integer 0.
        has_zero = array is not None and array.dtype.kind == "f" and not array.all()
        return None if has_zero and _NEGATIVE_ZERO.search(text) else array

    def quickly(self, cells: list[str]) -> Draws | None:
        """All the cells in one pass, or None if any of them has to be read by itself."""
        joined = "\0".join(cells)
        # Python would read 1_0 as ten.
        if self._logical or "_" in joined or OTHER_MARK[self._mark] in joined:
            return None
        text = joined.replace(",", ".").replace("\0", ",")
        found = parsed(text)
        if len(found) == len(cells) and (array := self.from_parsed(found, text)) is not None:
            return array
        if max(map(len, cells), default=0) > CELL_LIMIT:
            return None
        plain = joined.replace(",", ".").replace("D", "e").replace("−", "-")
        cells = cells if plain == joined else plain.split("\0")
        for parse in (int, float) if self._integer_codes and "." not in plain else (float,):
            with suppress(ValueError):
                return self._narrowest(list(map(parse, cells)))
        return None

    def _array(self, values: list[int | float]) -> Draws:
        if all(isinstance(v, int) or (abs(v) < _EXACT and v % 1 == 0) for v in values):
            array = self._narrowest(list(map(int, values))) if self._integer_codes else None
            if array is not None:
                return array
        self._integer_codes = ""
        if any(isinstance(value, int) and abs(value) > _EXACT for value in values):
            self._reading.note(
                "Rounded integers above 2**53 to float64, since the values are not all 64-bit "
                "integers."
            )
            # Decimal gives infinity beyond the range of a double, where float() would raise.
            values = [float(Decimal(value)) for value in values]
        return np.array(values, np.float64)

    def convert(self, cells: list[str], line_of: Callable[[int], int], offset: int = 0) -> Blocks:
        """The values up to the first unreadable cell, and then an error with its line."""
        if (array := self.quickly(cells)) is not None:
            yield array
            return
        if len(cells) > _FEW:
            # One NA should not slow down the thousands of plain cells around it.
            size = max(_FEW, len(cells) // _PARTS)
            for at in range(0, len(cells), size):
                yield from self.convert(cells[at : at + size], line_of, offset + at)
            return
        values: list[int | float] = []
        for cell in cells:
            value = self._value(cell)
            if value is None:
                yield self._array(values)
                raise self._reading.error(complaint(cell.strip()), line_of(offset + len(values)))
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
