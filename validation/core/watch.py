"""Shared memory in which a supervised process shows which call of users' code it is in.

The process only counts its calls, and the supervisor keeps the time. So a call costs next to
nothing, and the memory can be read while the process is stuck in compiled code, or has died.
"""

import ctypes
import mmap
from collections.abc import Iterable, Iterator
from typing import Self, TypeVar

T = TypeVar("T")

# With the counters, this fills one page of memory.
_NAME_BYTES = 4000


class Watch(ctypes.Structure):
    _fields_ = (
        # How many calls have begun, and how many are under way, one within another.
        ("calls", ctypes.c_int64),
        ("depth", ctypes.c_int64),
        # While this is above 0, the time does not count towards the call's timeout.
        ("pauses", ctypes.c_int64),
        # The seconds that the whole request may take, or 0 for no limit.
        ("allowed", ctypes.c_int64),
        ("has_timeout", ctypes.c_bool),
        ("name", ctypes.c_char * _NAME_BYTES),
    )

    @classmethod
    def in_file(cls, descriptor: int) -> Self:
        """Map the start of an open file."""
        return cls.from_buffer(mmap.mmap(descriptor, ctypes.sizeof(cls)))

    def enter(self, who: str, timed: bool) -> None:
        """Begin a call. One within another counts as part of the outer one."""
        if not self.depth:
            self.calls += 1
            self.name = who.encode(errors="replace")[:_NAME_BYTES]
        self.depth += 1
        self.pauses += not timed

    def leave(self, timed: bool) -> None:
        self.pauses -= not timed
        self.depth -= 1

    def allow(self, seconds: int) -> None:
        self.allowed = seconds

    @property
    def timed(self) -> bool:
        return self.depth > 0 and not self.pauses

    @property
    def who(self) -> str | None:
        return self.name.decode(errors="ignore") if self.depth else None


# This process's own watch, if it is supervised.
current: Watch | None = None


def paced(calls: Iterable[T]) -> Iterable[T]:
    """The same items, each with a timeout of its own: for many calls within one `blamed_on`."""

    def counted(watch: Watch) -> Iterator[T]:
        numbered = enumerate(calls, watch.calls + 1)
        for watch.calls, item in numbered:
            yield item

    return counted(current) if current is not None and current.has_timeout else calls
