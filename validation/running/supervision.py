"""Running users' code in another process, so that a crash, an exit or a stall is only an error."""

import pickle
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any, Generic, Self, TypeVar

from ..core import watch
from ..core.errors import Crashed, DrawcheckError, Halted, Overran, Stalled
from ..core.reaper import crash_cause
from ..core.usercode import line_in, pack
from . import worker
from .process import WorkerProcess, can_fork, has_busy_threads

T = TypeVar("T")

# The longest between two looks at a worker: too short for a person to notice.
_LOOK_SECONDS = 0.1
# After an interrupt: how long a call of users' code may go on, and the making of a partial result.
_CALL_GRACE, _RESULT_GRACE = 2.0, 30.0
_UNSURE = (
    ". It cannot be pickled, so it ran in a copy of a process that has threads, such as JAX's or "
    "PyTorch's, and that may be the cause. Name it as file.py:name instead."
)
_UNSENDABLE = (
    "a crash or a hang will not be caught: on this system your sampler and its law must be sent to "
    "another process for that, and {}. Name them as file.py:name."
)


class Supervisor(Generic[T]):
    """Calls `function` in a process that lasts from call to call, and is replaced if it halts.

    On Linux the process is a fork of this one. Elsewhere, and where threads make a fork unsafe, it
    is a new interpreter that is sent the pickled function. Arguments, values and exceptions are
    always pickled, and what the function changes stays in its process. `timeout` bounds each call
    of users' code within it, which `blamed_on` marks. Time in Numba's compiler is not counted.
    """

    def __init__(
        self,
        function: Callable[..., T],
        timeout: float | None = None,
        progress: Callable[..., None] | None = None,
    ) -> None:
        self.function, self.timeout, self.progress = function, timeout, progress
        self._process: WorkerProcess | None = None
        self._unsure = False
        # Whether the function could not be sent anywhere, and is called in this process.
        self._stays = False
        self._task: _Task | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        """Have a process ready. A call does this by itself."""
        if self._stays or (self._process and self._process.reaper.exit_code(0) is None):
            return
        self.close()
        self._unsure = False
        # Another thread cannot know what locks the main one holds.
        if can_fork() and threading.current_thread() is threading.main_thread():
            self._process = WorkerProcess(self.function)
            if not has_busy_threads():
                return
            self.close(gently=False)
        obstacle = self._spawn(pack(self.function))
        if obstacle and not can_fork():
            obstacle = self._spawn(pack(self.function, with_modules=False))
        if obstacle is None:
            return
        if can_fork():
            self._process, self._unsure = WorkerProcess(self.function), True
            return
        self._stays = True
        # Within a worker the calls are still watched, by that one's supervisor.
        if watch.current is None:
            warnings.warn(_UNSENDABLE.format(obstacle), RuntimeWarning, stacklevel=1)

    def _spawn(self, packed: bytes | None) -> str | None:
        """Start a new interpreter that has the function, or else say what prevents it."""
        if packed is None:
            return "they cannot be pickled"
        self._process = WorkerProcess(None)
        loaded: Future[None] = Future()
        self._send(self._process, loaded, (packed,), None)
        while not loaded.done():
            attend([self])
        if (error := loaded.exception()) is None:
            return None
        if isinstance(error, KeyboardInterrupt):
            raise error
        self.close()
        return f"they could not be loaded there ({type(error).__name__}: {error})"

    def __call__(self, *args: object) -> T:
        """The function's value. Raises what it raised, or else `Crashed` or `Stalled`."""
        outcome: Future[T] = Future()
        try:
            self.begin(outcome, *args)
            while not outcome.done():
                attend([self])
        except KeyboardInterrupt:
            wind_down([self])
            # The work may have a partial result, which comes as an interrupt of its own.
            if not outcome.done() or not isinstance(outcome.exception(), KeyboardInterrupt):
                raise
        return outcome.result()

    @property
    def busy(self) -> bool:
        return self._task is not None

    def begin(self, outcome: Future[T], *args: object) -> None:
        """Start a call, which `attend` brings to its outcome."""
        if self.timeout is not None and not self.timeout > 0:
            raise DrawcheckError(
                f"--timeout must be a positive number of seconds, not {self.timeout:g}."
            )
        self.start()
        if self._process is None:
            outcome.set_result(self.function(*args))
        else:
            self._send(self._process, outcome, args, self.timeout)

    def close(self, gently: bool = True) -> None:
        process, task, self._process, self._task = self._process, self._task, None, None
        if process is not None:
            process.close(gently and task is None)

    def _send(
        self,
        process: WorkerProcess,
        outcome: Future[Any],
        args: tuple[object, ...],
        timeout: float | None,
    ) -> None:
        request = worker.pickled((timeout is not None, args))
        self._task = _Task(process, outcome, timeout)
        # If the worker has died, the next look says how.
        with suppress(OSError):
            process.line.send_bytes(request)

    def _look(self, task: "_Task", has_news: bool) -> None:
        try:
            if not has_news:
                task.check_clock()
                return
            kind, content = _message(task.process)
        except Halted as error:
            self.close()
            unsure = isinstance(error, Stalled) and self._unsure
            kind, content = "error", DrawcheckError(f"{error}{_UNSURE}") if unsure else error
        if kind != "progress":
            self._task = None
            (task.outcome.set_result if kind == "value" else task.outcome.set_exception)(content)
        elif self.progress is not None:
            self.progress(*content)


@dataclass
class _Task:
    """A call that is under way."""

    process: WorkerProcess
    outcome: Future[Any]
    timeout: float | None
    # The call of users' code that it was in at the last look, and how long that has taken.
    call: int = -1
    spent: float = 0.0
    looked: float = 0.0
    total: float = 0.0

    @property
    def patience(self) -> float:
        """Ten looks to a timeout at least, so that it is overrun by about a tenth."""
        return min(_LOOK_SECONDS, (self.timeout or 1) / 10)

    def check_clock(self) -> None:
        shown, before, self.looked = self.process.watch, self.looked, time.monotonic()
        # A long gap between looks may be a run that was suspended, with Ctrl-Z.
        gap = min(self.looked - before, 2 * self.patience)
        self.total += gap * bool(shown.allowed)
        if shown.call != self.call:
            self.call, self.spent = shown.call, 0.0
        elif shown.timed:
            self.spent += gap
        if self.timeout is not None and self.spent >= self.timeout:
            what = f"did not return within {self.timeout:g} s (--timeout)"
            raise _halt(Stalled, shown.who, what, self.process.ask_for_stack())
        # A call that has begun to look like a stall is given its time.
        if 0 < shown.allowed < self.total - self.spent:
            raise Overran(f"drawing and judging took over {shown.allowed} s (--timeout)")


def attend(supervisors: Iterable[Supervisor[Any]]) -> None:
    """Wait a moment for those that are busy, and settle the calls that have ended or stalled."""
    tasks = {each: each._task for each in supervisors if each._task is not None}
    lines = [end for task in tasks.values() for end in task.process.ends]
    ready = wait(lines, min((task.patience for task in tasks.values()), default=0))
    for supervisor, task in tasks.items():
        supervisor._look(task, any(end in ready for end in task.process.ends))


def wind_down(supervisors: Iterable[Supervisor[Any]]) -> None:
    """Pass an interrupt on, and wait a little for partial results. Another one ends the wait."""
    tasks = {each: each._task for each in supervisors if each._task is not None}
    try:
        for task in tasks.values():
            task.timeout = None
            task.process.reaper.tell(signal.SIGINT)
        started = time.monotonic()
        while any(each.busy for each in tasks):
            for supervisor, task in tasks.items():
                grace = _CALL_GRACE if task.process.watch.timed else _RESULT_GRACE
                if task.process.line.closed or time.monotonic() > started + grace:
                    supervisor.close()
            attend(tasks)
    finally:
        for supervisor in tasks:
            supervisor.close()


def _message(process: WorkerProcess) -> tuple[str, Any]:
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


def _crash(process: WorkerProcess) -> Halted:
    # The reaper holds the line too, so by now it has ended or has reported.
    code = process.reaper.exit_code(None)
    assert code is not None
    what = crash_cause(code) or f"ended suddenly, with exit code {code}"
    return _halt(Crashed, process.watch.who, what, process.stack())


def _halt(kind: type[Halted], who: str | None, what: str, stack: str) -> Halted:
    line = line_in(stack, worker.__file__)
    error = kind(f"{who or 'the check'} {what}" + (f" ({line})" if line else ""))
    error.who, error.line = who, line
    return error
