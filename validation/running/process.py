"""Starting a supervised process, and ending it."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Pipe
from pathlib import Path
from typing import Any
from weakref import WeakSet

from ..core.watch import PAGE, Watch
from . import ward

_LAST_WORDS_SECONDS = 2.0
_SPAWN = f"import sys; sys.path[:] = {{path!r}}; from {ward.__name__} import main; main()"
_open: WeakSet["Process"] = WeakSet()


def _name_of(task: Path) -> list[bytes]:
    """Nothing, for a thread that has just ended."""
    try:
        return [(task / "comm").read_bytes()]
    except OSError:
        return []


def has_busy_threads() -> bool:
    """Whether a library has threads that it would wait for in vain in a forked copy.

    Ask just after a fork, for which OpenBLAS stops its own.
    """
    pools = sys.modules.get("concurrent.futures.thread")
    for thread in list(getattr(pools, "_threads_queues", ())):
        if thread.is_alive() and not thread.name.startswith("drawcheck"):
            return True
    try:
        names = [name for task in Path("/proc/self/task").iterdir() for name in _name_of(task)]
    except OSError:
        return "jax" in sys.modules or "torch" in sys.modules
    # Nothing waits for the thread of the allocator that comes with Arrow, and so with pandas.
    return sum(not name.startswith(b"jemalloc") for name in names) > len(sys._current_frames())


def _environment() -> dict[str, str]:
    """A new interpreter lacks what was set at run time, and these settings change JAX's draws."""
    config = getattr(sys.modules.get("jax"), "config", None)
    names = ("jax_enable_x64", "jax_default_prng_impl", "jax_threefry_partitionable")
    return {
        **os.environ,
        **{n.upper(): str(getattr(config, n)) for n in names if hasattr(config, n)},
    }


class Process:
    """A forked copy of this process that serves `function`, or without one a new interpreter."""

    def __init__(self, function: Callable[..., Any] | None) -> None:
        self._page = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self._page.write(bytes(PAGE))
        self.watch = Watch(page := self._page.fileno())
        (self.line, line), (self.lifeline, lifeline) = Pipe(), Pipe()
        self.ends = (self.line, self.lifeline)
        _open.add(self)
        ward.flush_output()
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, ward.INTERRUPTS)
        try:
            if function is None:
                shared = (line.fileno(), lifeline.fileno(), page)
                code = _SPAWN.format(path=list(map(str, sys.path)))
                command = [sys.executable, "-P", "-c", code, *map(str, shared)]
                keeper_process = subprocess.Popen(command, pass_fds=shared, env=_environment())
                self._wait: Callable[[], object] = keeper_process.wait
            elif keeper := ward.fork():
                self._wait = lambda: os.waitpid(keeper, 0)
            else:
                # A keeper learns of its supervisor's end only if no other process holds its line.
                for other in list(_open):
                    other._hang_up()
                ward.serve(function, line, lifeline, page)
        finally:
            line.close()
            lifeline.close()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _hang_up(self) -> None:
        _open.discard(self)
        self.line.close()
        self.lifeline.close()

    def send_signal(self, number: int) -> None:
        with suppress(OSError):
            self.lifeline.send(number)

    def exit_code(self) -> int:
        """Wait until the worker has ended. Minus a signal's number, if one ended it."""
        try:
            return int(self.lifeline.recv())
        except (EOFError, OSError):
            return -signal.SIGKILL

    def stack(self) -> str:
        """What the worker wrote of its stack."""
        return os.pread(self._page.fileno(), 2**20, PAGE).decode(errors="replace")

    def ask_for_stack(self) -> str:
        self.send_signal(ward.SHOW_STACK)
        deadline, seen = time.monotonic() + _LAST_WORDS_SECONDS, ""
        while time.monotonic() < deadline:
            time.sleep(0.02)
            before, seen = seen, self.stack()
            if seen == before and ward.__file__ in seen:
                break
        return seen

    def close(self, gently: bool = False) -> None:
        """Gently, an idle worker has a moment to run what users' code left for its exit."""
        if self not in _open:
            return
        try:
            if gently:
                with suppress(OSError):
                    self.line.send_bytes(b"")
                    self.lifeline.poll(_LAST_WORDS_SECONDS)
        finally:
            self.send_signal(signal.SIGKILL)
            self._hang_up()
            self._page.close()
            with suppress(ChildProcessError):
                self._wait()
