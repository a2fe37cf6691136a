"""A page of shared memory, on which a supervised process shows the call that it is in.

The process only counts its calls, and the supervisor keeps the time. So a call costs next to
nothing, and the page can be read while the process is stuck in compiled code, or after it has died.
"""

import mmap
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

PAGE = 4096
_BEATS, _DEPTH, _EXCUSED, _LENGTH, _ALLOWED = range(5)
_NAME = 40


class Watch:
    """The first page of an open file."""

    def __init__(self, descriptor: int) -> None:
        self._page = mmap.mmap(descriptor, PAGE)
        self._counts = memoryview(self._page)[:_NAME].cast("q")
        self._shown = ""
        # Whether the work in hand has a timeout.
        self.limited = False

    def enter(self, who: str) -> None:
        """A call within a call is part of it."""
        if not self._counts[_DEPTH]:
            self._counts[_BEATS] += 1
            if who != self._shown:
                name = who.encode(errors="replace")[: PAGE - _NAME]
                self._page[_NAME : _NAME + len(name)] = name
                self._counts[_LENGTH], self._shown = len(name), who
        self._counts[_DEPTH] += 1

    def leave(self) -> None:
        self._counts[_DEPTH] -= 1

    def excuse(self, change: int) -> None:
        """Stop the clock with 1, and let it go on with -1."""
        self._counts[_EXCUSED] += change

    @property
    def allowed(self) -> int:
        """The seconds that the whole of the work in hand may take, or 0 for no limit."""
        return self._counts[_ALLOWED]

    def allow(self, seconds: int) -> None:
        self._counts[_ALLOWED] = seconds

    def rest(self) -> None:
        """An interrupt may come between entering a call and leaving it."""
        self._counts[_DEPTH] = self._counts[_EXCUSED] = self._counts[_ALLOWED] = 0

    @property
    def call(self) -> int:
        """A number that changes with every call."""
        return self._counts[_BEATS]

    @property
    def timed(self) -> bool:
        return self._counts[_DEPTH] > 0 and not self._counts[_EXCUSED]

    @property
    def who(self) -> str | None:
        name = self._page[_NAME : _NAME + self._counts[_LENGTH]]
        return name.decode(errors="ignore") if self._counts[_DEPTH] else None


# This process's own page, if it is supervised.
current: Watch | None = None


def paced(calls: Iterable[T]) -> Iterable[T]:
    """The same items, each with a timeout of its own: for many calls within one `blamed_on`."""

    def beating(watch: Watch) -> Iterator[T]:
        counts = watch._counts
        for counts[_BEATS], item in enumerate(calls, watch.call + 1):
            yield item

    return beating(current) if current is not None and current.limited else calls
