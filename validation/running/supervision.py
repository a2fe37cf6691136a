"""Running users' code in another process, so that a crash, an exit or a stall is only an error."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import wait
from typing import Any, Generic, Self, TypeVar

from ..core.errors import Crashed, DrawcheckError, Halted, Stalled
from ..core.usercode import line_in, pack
from . import ward
from .process import Process, has_busy_threads

T = TypeVar("T")

# Without fork, as on Windows, the work is done in this process and nothing guards it.
AVAILABLE = hasattr(os, "fork")
_LOOK_SECONDS = 0.1
# After an interrupt: how long a call of users' code may go on, and the making of a partial result.
_CALL_GRACE, _RESULT_GRACE = 2.0, 60.0
_UNSURE = (
    ". It cannot be pickled, so it ran in a copy of a process that has threads, such as JAX's or "
    "PyTorch's, and that may be the cause. Name it as file.py:name instead."
)


class Supervisor(Generic[T]):
    """Calls `function` in a process that lasts from call to call, and is replaced if it halts.

    The process is a fork of this one, so the function may be any closure. Where threads make that
    unsafe, it is a new interpreter that is sent the function. Arguments, values and exceptions
    are pickled, and what the function changes stays in its process. `timeout` bounds each call of
    users' code within it, which `blamed_on` marks. Time in Numba's compiler is not counted.
    """

    def __init__(
        self,
        function: Callable[..., T],
        timeout: float | None = None,
        progress: Callable[..., None] | None = None,
    ) -> None:
        self.function, self.timeout, self.progress = function, timeout, progress
        self._process: Process | None = None
        self._unsure = False
        self._interrupted: float | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        """Have a process ready. A call does this by itself."""
        if self._process is not None and self._process.lifeline.poll():
            self.close()
        if self._process is not None or not AVAILABLE:
            return
        self._unsure = False
        # Another thread cannot know what locks the main one holds.
        if threading.current_thread() is threading.main_thread():
            self._process = Process(self.function)
            if not has_busy_threads():
                return
            self.close(gently=False)
        if not self._spawned():
            self._process, self._unsure = Process(self.function), True

    def _spawned(self) -> bool:
        if (packed := pack(self.function)) is None:
            return False
        self._process = Process(None)
        try:
            self._ask(self._process, (packed,), None)
        except Exception:  # Unpickling runs users' code, which may raise anything.
            self.close(gently=False)
        return self._process is not None

    def __call__(self, *args: Any) -> T:
        """The function's value. Raises what it raised, or else `Crashed` or `Stalled`."""
        if self.timeout is not None and not self.timeout > 0:
            raise DrawcheckError(
                f"--timeout must be a positive number of seconds, not {self.timeout:g}."
            )
        self.start()
        if self._process is None:
            return self.function(*args)
        value: T = self._ask(self._process, args, self.timeout)
        return value

    def interrupt(self) -> None:
        """Pass Ctrl-C on to the call that is under way, from any thread."""
        self._interrupted = time.monotonic()
        self.send_signal(signal.SIGINT)

    def send_signal(self, number: int) -> None:
        if (process := self._process) is not None:
            process.send_signal(number)

    def close(self, gently: bool = True) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.close(gently)

    def _ask(self, process: Process, args: tuple[Any, ...], timeout: float | None) -> Any:
        request = ward.pickled((timeout is not None, args))
        try:
            try:
                process.line.send_bytes(request)
            except OSError:
                raise _crash(process) from None
            try:
                kind, answer = self._await(process, timeout)
            except KeyboardInterrupt:
                if process.line.closed or self._interrupted is not None:
                    raise
                # The work may have a partial result, which comes as an interrupt of its own.
                self.interrupt()
                kind, answer = self._await(process, timeout)
                if not isinstance(answer, KeyboardInterrupt):
                    raise
        except BaseException as error:
            self.close(gently=False)
            if self._interrupted is not None and isinstance(error, Halted):
                raise KeyboardInterrupt from None
            raise
        finally:
            self._interrupted = None
        if kind == "error":
            raise answer
        return answer

    def _await(self, process: Process, timeout: float | None) -> tuple[str, Any]:
        """Time is counted in looks, so that a suspended run is not taken for a stalled one."""
        look = min(_LOOK_SECONDS, (timeout or 1) / 4)
        call, spent = -1, 0.0
        while True:
            if wait([process.line, process.lifeline], look):
                kind, news = _message(process)
                if kind != "progress":
                    return kind, news
                if self.progress is not None:
                    self.progress(*news)
                continue
            if process.watch.call != call:
                call, spent = process.watch.call, 0.0
            elif process.watch.timed:
                spent += look
            if (since := self._interrupted) is not None:
                grace = _CALL_GRACE if process.watch.timed else _RESULT_GRACE
                if time.monotonic() > since + grace:
                    raise KeyboardInterrupt
            elif timeout is not None and spent >= timeout:
                what = f"did not return within {timeout:g} s (--timeout)"
                stall = _halt(Stalled, process.watch.who, what, process.ask_for_stack())
                raise DrawcheckError(f"{stall}{_UNSURE}") if self._unsure else stall


def _message(process: Process) -> tuple[str, Any]:
    try:
        if not process.line.poll():
            raise EOFError
        message = process.line.recv_bytes()
    except (EOFError, OSError):
        raise _crash(process) from None
    except KeyboardInterrupt:
        # Half a message may have been read.
        process.line.close()
        raise
    kind, content = pickle.loads(message)
    return kind, content


def _crash(process: Process) -> Halted:
    # A worker that has only closed its line is of no more use either.
    if not process.lifeline.poll(_CALL_GRACE):
        process.send_signal(signal.SIGKILL)
    code = process.exit_code()
    if code >= 0:
        what = f"ended the process with exit code {code}"
    elif code == -signal.SIGKILL:
        what = "was killed by SIGKILL, which the system sends when memory runs out"
    else:
        name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
        what = f"crashed with {name}, {(signal.strsignal(-code) or 'unknown').lower()}"
    return _halt(Crashed, process.watch.who, what, process.stack())


def _halt(kind: type[Halted], who: str | None, what: str, stack: str) -> Halted:
    line = line_in(stack, ward.__file__)
    error = kind(f"{who or 'the check'} {what}" + (f" ({line})" if line else ""))
    error.who, error.line = who, line
    return error
