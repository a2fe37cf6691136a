"""A running program: its output with a limit on silence, and the end of its error messages."""

import os
import queue
import re
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from ..core.reaper import Reaper, crash_cause
from .reading import CHUNK

_STDERR_KEPT = 2000  # bytes, from the start and again from the end
_QUEUED = 32  # reads of up to CHUNK bytes that may wait, which bounds the memory
_ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class Program:
    def __init__(self, arguments: list[str], cwd: Path | None, timeout: float) -> None:
        self._timeout = min(timeout, threading.TIMEOUT_MAX)
        self.stalled = self.ended = False
        self._output: queue.Queue[bytes] = queue.Queue(_QUEUED)
        self._said_first = self._said_last = b""
        self._said_more = self._stopping = False
        self._reaper = Reaper()
        pipes = self._reaper.spawn(arguments, detached=True, cwd=cwd)
        # Threads, because Windows cannot poll a pipe.
        self._threads = [
            threading.Thread(target=self._pump_output, args=[pipes.stdout], daemon=True),
            threading.Thread(target=self._pump_errors, args=[pipes.stderr], daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def _pump_output(self, pipe: IO[bytes]) -> None:
        with pipe:
            while not self._stopping:
                chunk = os.read(pipe.fileno(), CHUNK)
                self._output.put(chunk)
                if not chunk:
                    return

    def _pump_errors(self, pipe: IO[bytes]) -> None:
        with pipe:
            while chunk := os.read(pipe.fileno(), CHUNK):
                room = _STDERR_KEPT - len(self._said_first)
                self._said_first += chunk[:room]
                rest = self._said_last + chunk[room:]
                self._said_more |= len(rest) > _STDERR_KEPT
                self._said_last = rest[-_STDERR_KEPT:]

    def _take(self, patience: float) -> bytes:
        """All the output that is waiting; nothing at its end, or after `patience` seconds."""
        taken: list[bytes] = []
        with suppress(queue.Empty):
            while not self.ended and len(taken) < _QUEUED and sum(map(len, taken)) < CHUNK:
                taken.append(self._output.get(block=not taken, timeout=patience))
                self.ended = not taken[-1]
        return b"".join(taken)

    def output(self) -> Iterator[bytes]:
        """The output, up to its end or to a stall, which sets `stalled`."""
        while chunk := self._take(self._timeout):
            yield chunk
        self.stalled = not self.ended

    def exit_status(self, patience: float, spare: int = CHUNK * 4) -> int | None:
        """Wait for the exit. None if the program outlasts `patience`, or prints `spare` bytes."""
        # The reaper then waits no longer for children that outlive the program.
        self._reaper.tell("output read")
        deadline = time.monotonic() + min(patience, self._timeout)
        while not self.ended and spare > 0 and (left := deadline - time.monotonic()) > 0:
            spare -= len(self._take(left))
        return self._reaper.exit_code(max(0, deadline - time.monotonic()) if self.ended else 0)

    def stop(self) -> None:
        self._stopping = True
        self._reaper.close()
        with suppress(queue.Empty):
            while True:
                self._output.get_nowait()
        for thread in self._threads:
            thread.join(1)

    def said(self) -> str:
        """What the program wrote to standard error. It is complete after `stop`."""
        gap = b"\n[...]\n" if self._said_more else b""
        text = (self._said_first + gap + self._said_last).decode("utf-8", "replace")
        return _ESCAPES.sub("", text).strip()


def describe_exit(status: int) -> str:
    with suppress(ValueError):
        # A shell reports a child's death by a signal as 128 plus its number.
        if status > 128:
            return f"exited with status {status} ({signal.Signals(status - 128).name})"
    return crash_cause(status) or f"exited with status {status}"
