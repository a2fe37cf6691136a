"""Plainly written numbers, through the JSON parser that comes with pydantic.

It rounds correctly, keeps integers whole, and is about four times as fast as `float`. It takes
only JSON's spelling, so text that it refuses goes to the slower readers, which word the errors.
"""

import re
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import from_json

from ..reading import CELL_LIMIT

_NEGATIVE_ZERO = re.compile(r"-0(?![.\deE])")


def _has_long_cell(text: str) -> bool:
    half = CELL_LIMIT // 2
    return any(text.find(",", at, at + half) < 0 for at in range(0, len(text) - half, half))


def _is_more_than_cells(text: str) -> bool:
    """Whether JSON would see a structure or a word where a table has only text."""
    if "[" in text or "{" in text or "\\" in text:
        return True
    # A single letter is found much faster than a word.
    return ("l" in text or "u" in text) and any(word in text for word in ("null", "true", "false"))


def parsed(text: str, line_end: str = ",") -> list[Any] | None:
    """The cells between commas and line ends, as numbers and strings."""
    if _is_more_than_cells(text):
        return None
    text = text.replace("\n", line_end)
    try:
        cells: list[Any] = from_json(f"[{text.removesuffix(',')}]")
    except ValueError:
        return None
    return None if _has_long_cell(text) else cells


def parsed_columns(text: str, width: int, picked: Sequence[int]) -> list[Any] | None:
    """The picked cells of comma-separated lines, row after row, if each line has `width`."""
    if width == 1:
        return None if "," in text else parsed(text)
    cells = parsed(text, ",null,")
    return cells and picked_cells(cells, None, text.count("\n"), width, picked)


def picked_cells(
    cells: list[Any], line_end: Any, lines: int, width: int, picked: Sequence[int]
) -> list[Any] | None:
    """Each line end is a cell of its own, so a ragged row shows as one of them out of place."""
    if len(cells) != lines * (width + 1) or cells[width :: width + 1].count(line_end) != lines:
        return None
    if len(picked) == 1:
        return cells[picked[0] :: width + 1]
    found = [None] * (lines * len(picked))
    for place, index in enumerate(picked):
        found[place :: len(picked)] = cells[index :: width + 1]
    return found


def packed(cells: list[Any], code: str) -> NDArray[Any] | None:
    """The cells as an array of one type (a `struct` code), if they all fit it."""
    try:
        return np.frombuffer(struct.pack(f"={len(cells)}{code}", *cells), f"={code}")
    except (struct.error, OverflowError):
        return None


def loses_a_sign(text: str, floats: NDArray[Any]) -> bool:
    """JSON reads -0 as the integer 0."""
    return not floats.all() and bool(_NEGATIVE_ZERO.search(text))
