"""Starting a worker under a reaper, as a fork or as a new interpreter, and ending it."""

import mmap
import os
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

import psutil

from ..core.reaper import Reaper, set_inheritable
from ..core.watch import PAGE, Watch
from . import worker

# For a worker to write its stack, or to run its exit handlers. Either takes milliseconds.
_LAST_WORDS_SECONDS = 2.0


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
        self._page = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._page.write(bytes(PAGE))
        self.watch = Watch(page := self._page.fileno())
        self.reaper = Reaper()
        self.line, line = Pipe()
        self.ends = (self.line, self.reaper.lifeline)

        def serve() -> None:
            self.line.close()
            worker.serve_forked(function, line, page)

        worker.flush_output()
        with line, worker.interrupts_held():
            if function is None:
                self._spawn(line.fileno(), page)
            else:
                self.reaper.fork(serve)

    def _spawn(self, line: int, page: int) -> None:
        if sys.platform == "win32":
            import msvcrt

            page = msvcrt.get_osfhandle(page)
        start = f"from {worker.__name__} import serve_spawned; serve_spawned({line}, {page})"
        code = f"import sys; sys.path[:] = {list(map(str, sys.path))!a}; {start}"
        for handle in (line, page):
            set_inheritable(handle, True)
        self.reaper.spawn([sys.executable, "-P", "-c", code], env=_environment())
        set_inheritable(page, False)

    def stack(self) -> str:
        """What the worker wrote of its stack. A plain read would move the place where it writes."""
        with mmap.mmap(self._page.fileno(), 0) as written:
            return written[PAGE:].decode(errors="replace")

    def ask_for_stack(self) -> str:
        self.reaper.tell(worker.SHOW_STACK)
        deadline, seen = time.monotonic() + _LAST_WORDS_SECONDS, ""
        while worker.SHOW_STACK and time.monotonic() < deadline:
            time.sleep(0.02)
            before, seen = seen, self.stack()
            if seen == before and worker.__file__ in seen:
                break
        return seen

    def close(self, gently: bool) -> None:
        """Gently, an idle worker has a moment to run what users' code left for its exit."""
        try:
            if gently:
                with suppress(OSError):
                    self.line.send_bytes(b"")
                    self.reaper.exit_code(_LAST_WORDS_SECONDS)
        finally:
            self.reaper.close()
            self.line.close()
            self._page.close()
