"""The reaper: a process between drawcheck and a user's program or a worker, which cleans up.

It runs no users' code. It passes on signals, reports how its child ended, and kills all that the
child started. It is tied to drawcheck by a pipe, the lifeline, which the system closes however
drawcheck ends, so it cleans up even after SIGKILL. This file also runs outside the package, and
may import only psutil and the standard library.
"""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from multiprocessing.connection import Pipe
from typing import Literal, NoReturn
from weakref import WeakSet

import psutil

if sys.platform == "win32":
    from multiprocessing.connection import PipeConnection as Connection
    from os import set_handle_inheritable as set_inheritable
else:
    from multiprocessing.connection import Connection
    from os import set_inheritable

__all__ = ["Connection", "Reaper", "crash_cause", "set_inheritable"]

# From <linux/prctl.h>.
_PR_SET_CHILD_SUBREAPER = 36
# SIGKILL, which Windows does not name. There os.kill ends a process, with this as its exit code.
_KILL = 9
# On Windows, an exit code from here up is the status of an unhandled exception.
_WINDOWS_ERROR = 0xC0000000
# A shell's exit code for a command that cannot be started.
_CANNOT_START = 127
# How often the reaper checks whether the rest of a finished program's process group has ended.
_POLL_SECONDS = 0.05

_open: WeakSet["Reaper"] = WeakSet()


class Reaper:
    """drawcheck's end of the lifeline. Either `spawn` or `fork` starts the reaper and its child."""

    def __init__(self) -> None:
        self.lifeline, self._far_end = Pipe()
        self._code: int | None = None
        self._wait: Callable[[], int]

    def spawn(
        self,
        command: Sequence[str],
        *,
        detached: bool = False,
        cwd: os.PathLike[str] | None = None,
        env: Mapping[str, str] | None = None,
    ) -> subprocess.Popen[bytes]:
        """Run a command. It inherits open files, such as the /dev/fd/63 of a shell's <(…).

        Detached, it has pipes for its output, no input and a process group of its own. Its reaper
        has one too, and so outlives a signal to drawcheck's whole group.
        """
        folders = [os.path.dirname(__file__), os.path.dirname(psutil.__path__[0])]
        start = f"_main({self._far_end.fileno()}, {detached}, sys.argv[1:])"
        code = f"import sys; sys.path += {folders!a}; from reaper import _main; {start}"
        with self._far_end:
            set_inheritable(self._far_end.fileno(), True)
            process = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", code, *command],
                stdin=subprocess.DEVNULL if detached else None,
                stdout=subprocess.PIPE if detached else None,
                stderr=subprocess.PIPE if detached else None,
                cwd=cwd,
                env=env,
                close_fds=False,
                start_new_session=detached,
            )
        self._wait = process.wait
        _open.add(self)
        return process

    def fork(self, work: Callable[[], None]) -> None:
        """Do the work in a copy of this process."""
        if sys.platform == "win32":
            raise OSError("Windows has no fork")
        with self._far_end, warnings.catch_warnings():
            # Python and JAX warn of any thread. The caller looks for those that do harm.
            warnings.filterwarnings("ignore", r".*fork\(\)")
            if reaper := os.fork():
                self._wait = lambda: os.waitstatus_to_exitcode(os.waitpid(reaper, 0)[1])
                _open.add(self)
                return
            try:
                # A reaper learns of drawcheck's end only if no other process holds its lifeline.
                for each in (self, *_open):
                    each.lifeline.close()
                _prepare()
                if child := os.fork():
                    _reap(child, lambda: _wait_for(child), self._far_end)
            except BaseException:
                os._exit(1)
        try:
            work()
        finally:
            os._exit(0)

    def tell(self, order: int | Literal["output read", "kill"]) -> None:
        """A number is a signal for the child. Windows has none, but sends Ctrl-C to it anyway."""
        if isinstance(order, str) or sys.platform != "win32":
            with suppress(OSError):
                self.lifeline.send(order)

    def exit_code(self, timeout: float | None) -> int | None:
        """The child's exit code, or minus the signal that ended it. None if it is still running."""
        if self._code is None:
            try:
                if self.lifeline.poll(timeout):
                    self._code = self.lifeline.recv()
            except (EOFError, OSError):
                self._code = -_KILL
        return self._code

    def close(self) -> None:
        if self in _open:
            _open.remove(self)
            # Closing is not enough: a fork that users' code made may hold the lifeline open.
            self.tell("kill")
            self.lifeline.close()
            with suppress(ChildProcessError):
                self._wait()


def crash_cause(code: int) -> str | None:
    """How a process with this exit code crashed, in words. None if it exited by itself."""
    if code == -_KILL:
        return "was killed by SIGKILL, which the system sends when memory runs out"
    if code < 0:
        name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
        return f"crashed with {name}, {(signal.strsignal(-code) or 'unknown').lower()}"
    return f"crashed with status 0x{code:X}" if code >= _WINDOWS_ERROR else None


def _prepare() -> None:
    """Reset SIGCHLD, so that children can be waited for. On Linux, adopt orphaned descendants."""
    if sys.platform != "win32":
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        signal.set_wakeup_fd(-1)
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def _wait_for(child: int) -> int:
    """The child's exit code. Adopted orphans that end meanwhile are collected too."""
    while (ended := os.waitpid(-1, 0))[0] != child:
        pass
    return os.waitstatus_to_exitcode(ended[1])


def _signal_group(leader: int, number: int) -> bool:
    """Signal a process group, and say whether it exists."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(leader, number)
            return True
    return False


def _kill_tree(child: int) -> None:
    """The child goes last: outside Linux, its descendants cannot be traced without it."""
    family: list[int] = []
    with suppress(psutil.Error):
        family = [each.pid for each in psutil.Process(child).children(recursive=True)]
    for pid in (*family, child):
        _signal_group(pid, _KILL)
        with suppress(OSError):
            os.kill(pid, _KILL)


def _kill_orphans() -> None:
    """Kill adopted processes until none is left: the children of each are adopted in turn."""
    spared: set[psutil.Process] = set()
    while orphans := set(psutil.Process().children()) - spared:
        for orphan in orphans:
            try:
                orphan.kill()
                orphan.wait()
            except psutil.Error:
                spared.add(orphan)


def _reap(child: int, wait: Callable[[], int], lifeline: Connection) -> NoReturn:
    """The reaper's whole life: wait for the child, kill what is left, and report."""
    output_read = threading.Event()

    def obey() -> None:
        with suppress(EOFError, OSError):
            while (order := lifeline.recv()) != "kill":
                if order == "output read":
                    output_read.set()
                else:
                    os.kill(child, order)
        output_read.set()
        _kill_tree(child)

    for name in {"SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"} & set(dir(signal)):
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    # With this copy closed, a reader sees the end of the output when the child closes it.
    with suppress(OSError):
        os.close(1)
    threading.Thread(target=obey, daemon=True).start()
    code = wait()
    # What outlives a successful program may still be passing on its output.
    while code == 0 and _signal_group(child, 0) and not output_read.wait(_POLL_SECONDS):
        pass
    _signal_group(child, _KILL)
    with suppress(psutil.Error):
        _kill_orphans()
    with suppress(OSError):
        lifeline.send(code)
    os._exit(0)


def _main(handle: int, detached: bool, command: list[str]) -> None:
    set_inheritable(handle, False)
    lifeline = Connection(handle)
    _prepare()
    try:
        child = subprocess.Popen(command, close_fds=False, start_new_session=detached)
    except OSError as error:
        print(f"cannot start {command[0]}: {error.strerror}", file=sys.stderr)
        lifeline.send(_CANNOT_START)
        return
    wait = child.wait if sys.platform == "win32" else lambda: _wait_for(child.pid)
    _reap(child.pid, wait, lifeline)
