"""What every reader shares: the user's options, the limits, and the size of blocks."""

from collections.abc import Generator, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.errors import DrawcheckError

Blocks = Generator[NDArray[Any], None, None]

BLOCK = 2**16  # values
CHUNK = 2**18  # bytes
CELL_LIMIT = 2_000  # characters; the longest exact decimal form of a double has about 1,100
LINE_LIMIT = 2**20  # characters in one line of a table
GAP_LIMIT = 2**22  # characters in a row that hold no value


@dataclass(frozen=True)
class Reading:
    """One input being read: what to call it, how to read it, and what to tell the user."""

    name: str
    format: str | None = None
    column: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    # How many numbers make one draw. Above 1, a draw is a row, and blocks have that many columns.
    width: int = 1
    notes: list[str] = field(default_factory=list)
    # What the numbers in messages count.
    unit: str = "line"

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def error(self, problem: str, line: int | None = None) -> DrawcheckError:
        where = "" if line is None else f", {self.unit} {line}"
        return DrawcheckError(f"{self.name}{where}: {problem}")


def quote(text: str) -> str:
    """The user's text, short and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _join(parts: list[NDArray[Any]]) -> NDArray[Any]:
    # NumPy would make floats of a mix of int64 and uint64, and lose digits.
    if {part.dtype.kind for part in parts} == {"i", "u"}:
        unsigned = all(part.min() >= 0 for part in parts)
        return np.concatenate(parts, dtype=np.uint64 if unsigned else np.float64, casting="unsafe")
    return np.concatenate(parts)


def even_blocks(parts: Iterable[NDArray[Any]], limit: int | None = None) -> Blocks:
    """The first `limit` values in blocks whose size does not depend on how the bytes arrived.

    The values ahead of an error come out before it, so a fault in a part of the input that is
    not wanted does not stop the run.
    """
    held: list[NDArray[Any]] = []
    count = 0
    try:
        for part in parts:
            rest = part if limit is None else part[: limit - count]
            while rest.size:
                room = BLOCK - count % BLOCK
                held.append(rest[:room])
                count += held[-1].size
                rest = rest[room:]
                if count % BLOCK == 0:
                    yield _join(held)
                    held = []
            if count == limit:
                break
    except DrawcheckError:
        if held:
            yield _join(held)
        raise
    if held:
        yield _join(held)
