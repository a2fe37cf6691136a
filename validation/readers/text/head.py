"""The first lines of a text, from which its shape is judged, and then the rest."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from ..reading import GAP_LIMIT, LINE_LIMIT, WHOLE_LIMIT, Blocks, Reading
from .lines import COMMENT, tidy

SAMPLE = 2**13  # characters of a line that is too long for a table


def shows_shape(lines: int, size: int) -> bool:
    """Whether so many lines, of so many characters in all, are enough. Wide ones show it sooner."""
    return lines >= 200 or (lines >= 10 and size > 2**17) or size > GAP_LIMIT // 2


class Text:
    """Chunks of text whose first `lines` have been read ahead, apart from blanks and comments."""

    def __init__(self, chunks: Iterable[str], reading: Reading) -> None:
        self._reading = reading
        self._chunks = self._watched(chunks)
        self._held: list[str] = []
        self._idle = 0  # characters since the last value
        self._patient = False
        self.lines: dict[int, str] = {}
        self.comments: dict[int, str] = {}
        self.overlong: int | None = None
        size = 0
        for number, line in enumerate(self._first_lines(), 1):
            if len(line) > LINE_LIMIT:
                self.overlong = number
                line = re.sub(r"[\s,;|]+[^\s,;|]{0,2000}$", "", line[:SAMPLE])
            if COMMENT.match(line):
                self.comments[number] = line
            elif line.strip():
                self.lines[number] = tidy(line)
                size += len(line)
            if self.overlong or shows_shape(len(self.lines), size):
                break

    def _watched(self, chunks: Iterable[str]) -> Iterator[str]:
        for chunk in chunks:
            if self._patient and self._idle > WHOLE_LIMIT:
                raise self._reading.error(
                    f"this form is read whole, and is over the limit of {WHOLE_LIMIT:,} "
                    "characters. Write one draw a line, as CSV or JSON Lines."
                )
            if not self._patient and self._idle > GAP_LIMIT:
                raise self._reading.error(
                    f"found no numbers in over {GAP_LIMIT:,} characters, which is the limit."
                )
            self._idle += len(chunk)
            yield chunk

    def _first_lines(self) -> Iterator[str]:
        rest = ""
        for chunk in self._chunks:
            self._held.append(chunk)
            *lines, rest = (rest + chunk).split("\n")
            yield from lines
            if len(rest) > LINE_LIMIT:
                break
        yield rest

    def from_line(self, first: int, *, whole: bool = False) -> Iterator[str]:
        """The text from the start of a line. A form that is read `whole` may give values late."""
        self._idle, self._patient = 0, whole
        return chain(["".join(self._held).split("\n", first - 1)[-1]], self._chunks)

    def starting(self, first: int) -> str:
        """The lines that were read ahead, from one of them on."""
        return "\n".join(line for number, line in self.lines.items() if number >= first)

    def watch(self, blocks: Blocks) -> Blocks:
        """Pass on a reader's values, each of which shows that the text is still worth reading."""
        for values in blocks:
            if values.size:
                self._idle = 0
                yield values
