"""What every reader shares: the user's options, the limits, and the size of blocks."""

from collections.abc import Callable, Container, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.arrays import Draws
from ..core.errors import DrawcheckError
from ..core.words import plural

Blocks = Generator[Draws, None, None]
# Gives each word its code, which is negative for a word that the law does not have.
Labels = Callable[[Sequence[str]], Draws]

# Both are large enough to hide Python's overhead, and small enough to stay in a processor's cache.
BLOCK = 2**16  # values
CHUNK = 2**18  # bytes
# These bound the memory and the time that input of the wrong kind can take.
CELL_LIMIT = 2_000  # characters; the longest exact decimal form of a double has about 1,100
LINE_LIMIT = 2**20  # characters in one line of a table
GAP_LIMIT = 2**22  # characters in a row that hold no value
WHOLE_LIMIT = 2**26  # characters of a form that cannot be read as a stream
COUNTS_HINT = (
    "It looks like a table of values and counts. If so, add --counts (counts=True in Python); if "
    "it holds draws, pick their column."
)


def as_words(cells: Sequence[str]) -> Draws:
    """Stands in for `Labels` where no law lists them. An empty cell has none."""
    return np.array([cell or None for cell in cells], object)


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
    # Set when the draws are words, which are then handed on as their codes.
    labels: Labels | None = None
    # How many draws a program was asked for.
    wanted: int | None = None
    notes: list[str] = field(default_factory=list)
    # What the numbers in messages count.
    unit: str = "line"
    # Beside labels, the places in a draw that hold numbers. None leaves that to the cells.
    numeric: Container[int] | None = ()
    # Whether each row is a value and its count. The count is handed on last.
    counts: bool | None = None

    @property
    def only_labels(self) -> bool:
        """Whether no place in a draw can hold a number."""
        return self.labels is not None and self.numeric is not None and not self.numeric

    def at(self, place: int, has_numbers: bool) -> "Reading":
        """The options for the column that gives one place in each draw."""
        numeric = has_numbers if self.numeric is None else place in self.numeric
        return replace(self, labels=None) if numeric else self

    def knows(self, cells: Sequence[str]) -> bool:
        """Whether any of these is a label of the law."""
        return self.labels not in (None, as_words) and bool((self.labels(cells) >= 0).any())

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def note_stream(self) -> None:
        if self.width == 1:
            self.note(f"Read several values a {self.unit} as one stream, row by row.")
        else:
            self.note(f"Read the values row by row, and took every {self.width:,} as a draw.")

    def error(self, problem: str, line: int | None = None) -> DrawcheckError:
        where = "" if line is None else f", {self.unit} {line}"
        hint = f" {COUNTS_HINT}" * (COUNTS_HINT in self.notes)
        return DrawcheckError(f"{self.name}{where}: {problem}{hint}")

    @contextmanager
    def catching(self, problem: str, *kinds: type[Exception]) -> Iterator[None]:
        """Turn a library's exception into an error, with its cause at the {} in `problem`."""
        try:
            yield
        except DrawcheckError:
            raise
        except kinds as error:
            # A parser may cite the file's own bytes, so control characters are escaped.
            cause = getattr(error, "strerror", None) or repr(str(error).strip())[1:-1]
            raise self.error(problem.format(cause)) from None


def quote(text: str) -> str:
    """The user's text, short and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def joined(parts: Sequence[Draws]) -> Draws:
    """The parts end to end, in a type that loses no digit if there is one."""
    # NumPy would make floats of a mix of int64 and uint64, and lose digits.
    if {part.dtype.kind for part in parts} == {"i", "u"}:
        unsigned = all(part.min(initial=0) >= 0 for part in parts)
        return np.concatenate(parts, dtype=np.uint64 if unsigned else np.float64, casting="unsafe")
    whole = np.concatenate(parts)
    # NumPy may drop a type's metadata, which marks bfloat16.
    return whole.view(parts[-1].dtype) if whole.dtype == parts[-1].dtype else whole


def even_blocks(parts: Iterable[Draws], reading: Reading) -> Blocks:
    """The wanted draws in blocks whose size does not depend on how the bytes arrived.

    `parts` are flat. The draws ahead of an error come out before it, so a fault in a part of the
    input that is not wanted does not stop the run.
    """
    width = reading.width
    size, wanted = max(1, BLOCK // width) * width, reading.wanted and reading.wanted * width
    held: list[Draws] = []
    count = 0

    def release() -> Blocks:
        values = joined(held) if held else np.empty(0)
        held.clear()
        if whole := len(values) - len(values) % width:
            yield values if width == 1 else values[:whole].reshape(-1, width)

    try:
        for part in parts:
            rest = part if wanted is None else part[: wanted - count]
            while rest.size:
                room = size - count % size
                held.append(rest[:room])
                count += held[-1].size
                rest = rest[room:]
                if count % size == 0:
                    yield from release()
            if count == wanted:
                break
    except DrawcheckError:
        yield from release()
        raise
    yield from release()
    if count % width:
        raise reading.error(
            f"it ends in a partial draw: {plural(count % width, 'value')} after "
            f"{plural(count // width, 'draw')} of {width:,}. It is truncated, or the law's draws "
            "are of another size."
        )
