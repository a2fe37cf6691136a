"""A worker as its supervisor sees it: starting it, talking to it, and explaining its end."""

import ctypes
import mmap
import os
import pickle
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Pipe
from types import FrameType
from typing import Any

import psutil

from ..core.errors import Crashed, Halted, Stalled
from ..core.reaper import Reaper, crash_cause, set_inheritable
from ..core.usercode import line_in
from ..core.watch import Watch
from . import worker

# For a worker to write its stack, or to run its exit handlers. Either takes milliseconds.
_GRACE_SECONDS = 2.0
# A stack is taken to be whole once nothing has been added to it for this long.
_QUIET_SECONDS = 0.02


def can_fork() -> bool:
    """Windows has no fork, and macOS's own libraries may crash in a copy of a process."""
    return sys.platform == "linux" and hasattr(os, "fork")


def has_busy_threads() -> bool:
    """Whether a library has threads that it would wait for in vain in a forked copy.

    Ask just after a fork, for which OpenBLAS stops its own.
    """
    # Without this function every thread counts as a library's, which costs only time.
    stacks: dict[int, FrameType] = getattr(sys, "_current_frames", dict)()
    ours = {each.ident for each in threading.enumerate() if each.name.startswith("drawcheck")}
    for thread in stacks.keys() - ours:
        modules = (f.f_globals.get("__name__") for f, _ in traceback.walk_stack(stacks[thread]))
        if ThreadPoolExecutor.__module__ in modules:
            return True
    names = []
    for each in psutil.Process().threads():
        # It may just have ended.
        with suppress(psutil.Error):
            names.append(psutil.Process(each.id).name())
    # Nothing waits for the thread of the allocator that comes with Arrow, and so with pandas.
    return sum(not name.startswith("jemalloc") for name in names) > len(stacks)


def _environment() -> dict[str, str]:
    """A new interpreter lacks what was set at run time, and these settings change JAX's draws."""
    config = getattr(sys.modules.get("jax"), "config", None)
    names = ("jax_enable_x64", "jax_default_prng_impl", "jax_threefry_partitionable")
    return {
        **os.environ,
        **{n.upper(): str(getattr(config, n)) for n in names if hasattr(config, n)},
    }


class WorkerProcess:
    """A forked copy of this process that serves `function`, or without one a new interpreter."""

    def __init__(self, function: Callable[..., object] | None) -> None:
        # It holds the watch, and after that any stack that the worker writes.
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._file.write(bytes(Watch()))
        self.watch = Watch.in_file(file := self._file.fileno())
        self.reaper = Reaper()
        self.pipe, far_end = Pipe()
        self.pipes = (self.pipe, self.reaper.lifeline)

        def serve() -> None:
            self.pipe.close()
            worker.serve_forked(function, far_end, file)

        worker.flush_output()
        with far_end, worker.interrupts_held():
            if function is None:
                self._spawn(far_end.fileno(), file)
            else:
                self.reaper.fork(serve)

    def _spawn(self, pipe: int, file: int) -> None:
        if sys.platform == "win32":
            import msvcrt

            file = msvcrt.get_osfhandle(file)
        start = f"from {worker.__name__} import serve_spawned; serve_spawned({pipe}, {file})"
        code = f"import sys; sys.path[:] = {list(map(str, sys.path))!a}; {start}"
        for handle in (pipe, file):
            set_inheritable(handle, True)
        self.reaper.spawn([sys.executable, "-P", "-c", code], env=_environment())
        set_inheritable(file, False)

    def receive(self) -> Any:
        """The kind and content of a message, once one of `pipes` is ready. Raises `Crashed`."""
        try:
            message = self.pipe.recv_bytes() if self.pipe.poll() else None
        except (EOFError, OSError):
            message = None
        except KeyboardInterrupt:
            # Half a message may have been read.
            self.pipe.close()
            raise
        if message is not None:
            return pickle.loads(message)
        # The reaper holds the pipe too, so by now it has ended or has reported.
        code = self.reaper.exit_code(None)
        assert code is not None
        what = crash_cause(code) or f"ended suddenly, with exit code {code}"
        raise self._halt(Crashed, self.watch.who, what)

    def stall(self, timeout: float) -> Halted:
        """The error for a call that has run out of time. The worker is asked where it is."""
        who, deadline, seen = self.watch.who, time.monotonic() + _GRACE_SECONDS, ""
        self.reaper.tell(worker.SHOW_STACK)
        while worker.SHOW_STACK and time.monotonic() < deadline:
            time.sleep(_QUIET_SECONDS)
            before, seen = seen, self._stack()
            if seen == before and worker.__file__ in seen:
                break
        return self._halt(Stalled, who, f"did not return within {timeout:g} s (--timeout)")

    def _halt(self, kind: type[Halted], who: str | None, what: str) -> Halted:
        line = line_in(self._stack(), worker.__file__)
        error = kind(f"{who or 'the check'} {what}" + (f" ({line})" if line else ""))
        error.who = who
        return error

    def _stack(self) -> str:
        """What the worker wrote of its stack. A plain read would move the place where it writes."""
        with mmap.mmap(self._file.fileno(), 0) as written:
            return written[ctypes.sizeof(Watch) :].decode(errors="replace")

    def close(self, gently: bool) -> None:
        """If `gently`, an idle worker first gets a moment to run users' exit handlers."""
        try:
            if gently:
                with suppress(OSError):
                    self.pipe.send_bytes(b"")
                    self.reaper.exit_code(_GRACE_SECONDS)
        finally:
            self.reaper.close()
            self.pipe.close()
            self._file.close()
