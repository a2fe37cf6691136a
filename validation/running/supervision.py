"""Running users' code in another process, so that a crash, an exit or a stall is only an error."""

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
from ..core.errors import DrawcheckError, Halted, Overran, Stalled
from ..core.usercode import pack
from .process import WorkerProcess, can_fork, has_busy_threads
from .worker import pickled, relay

T = TypeVar("T")

# The longest time between two polls of a worker: too short for a person to notice.
_POLL_SECONDS = 0.1
# After an interrupt: how long a call of users' code may go on, and how long our own code may take
# to make a partial result.
_CALL_GRACE, _RESULT_GRACE = 2.0, 30.0
_UNSAFE_FORK = (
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

    def __init__(self, function: Callable[..., T], timeout: float | None = None) -> None:
        self.function, self.timeout = function, timeout
        # Gets the worker's reports of progress, and by default passes them on to our supervisor.
        self.progress: Callable[[str, float | None], None] = relay
        self._process: WorkerProcess | None = None
        self._request: _Request | None = None
        self._unsafe_fork = False
        # Whether the function could not be sent anywhere, and is called in this process.
        self._in_place = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> None:
        """Have a process ready. A call does this by itself."""
        if self._in_place or (self._process and self._process.reaper.exit_code(0) is None):
            return
        self.close()
        self._unsafe_fork = False
        # Another thread cannot know what locks the main one holds.
        if can_fork() and threading.current_thread() is threading.main_thread():
            self._process = WorkerProcess(self.function)
            if not has_busy_threads():
                return
            self.close(gently=False)
        obstacle = self._spawn(pack(self.function))
        if obstacle and can_fork():
            self._process, self._unsafe_fork = WorkerProcess(self.function), True
        elif obstacle and (obstacle := self._spawn(pack(self.function, with_modules=False))):
            self._in_place = True
            # Within a worker the calls are still watched, by that one's supervisor.
            if watch.current is None:
                warnings.warn(_UNSENDABLE.format(obstacle), RuntimeWarning, stacklevel=1)

    def _spawn(self, packed: bytes | None) -> str | None:
        """Start a new interpreter that has the function, or else say what prevents it."""
        if packed is None:
            return "they cannot be pickled"
        self._process = WorkerProcess(None)
        loaded: Future[None] = Future()
        self._send(_Request(self._process, loaded, None), (packed,))
        while not loaded.done():
            poll([self])
        if (error := loaded.exception()) is None:
            return None
        if isinstance(error, KeyboardInterrupt):
            raise error
        self.close()
        return f"they could not be loaded there ({type(error).__name__}: {error})"

    def __call__(self, *args: object, meanwhile: Callable[[], object] = lambda: None) -> T:
        """The function's value. Raises what it raised, or else a kind of `Halted`.

        `meanwhile` is something for this process to do while the other one works.
        """
        outcome: Future[T] = Future()
        try:
            self.begin(outcome, *args)
            meanwhile()
            while not outcome.done():
                poll([self])
        except KeyboardInterrupt:
            wind_down([self])
            # The work may have a partial result, which comes as an interrupt of its own.
            if not outcome.done() or not isinstance(outcome.exception(), KeyboardInterrupt):
                raise
        return outcome.result()

    @property
    def busy(self) -> bool:
        return self._request is not None

    def begin(self, outcome: Future[T], *args: object) -> None:
        """Start a call. `poll` sets its outcome."""
        self.start()
        if self._process is None:
            outcome.set_result(self.function(*args))
        else:
            self._send(_Request(self._process, outcome, self.timeout), args)

    def _send(self, request: "_Request", args: tuple[object, ...]) -> None:
        message, self._request = pickled(args), request
        request.process.watch.has_timeout = request.timeout is not None
        # If the worker has died, the next poll says how.
        with suppress(OSError):
            request.process.pipe.send_bytes(message)

    def close(self, gently: bool = True) -> None:
        process, request, self._process, self._request = self._process, self._request, None, None
        if process is not None:
            process.close(gently and request is None)

    def _update(self, request: "_Request", has_message: bool) -> None:
        try:
            if not has_message:
                request.check_clock()
                return
            kind, content = request.process.receive()
        except Halted as error:
            self.close()
            unsure = isinstance(error, Stalled) and self._unsafe_fork
            kind, content = "error", DrawcheckError(f"{error}{_UNSAFE_FORK}") if unsure else error
        if kind == "progress":
            self.progress(*content)
        else:
            self._request, outcome = None, request.outcome
            (outcome.set_result if kind == "value" else outcome.set_exception)(content)


@dataclass
class _Request:
    """A call of a supervisor's function that is under way, and its clocks."""

    process: WorkerProcess
    outcome: Future[Any]
    timeout: float | None
    last_poll: float = 0.0
    # The number of the call of users' code that it was in then, and how long that has taken.
    call: int = -1
    call_seconds: float = 0.0
    # How long it has run with a limit on the whole request.
    seconds: float = 0.0

    @property
    def interval(self) -> float:
        """Ten polls to a timeout at least, so that it is overrun by about a tenth."""
        return min(_POLL_SECONDS, (self.timeout or 1) / 10)

    def check_clock(self) -> None:
        """Raise if a limit has been passed."""
        shown, before, self.last_poll = self.process.watch, self.last_poll, time.monotonic()
        # A long gap between polls may be a run that was suspended, with Ctrl-Z.
        gap = min(self.last_poll - before, 2 * self.interval)
        self.seconds += gap * bool(shown.allowed)
        if shown.calls != self.call:
            self.call, self.call_seconds = shown.calls, 0.0
        elif shown.timed:
            self.call_seconds += gap
        if self.timeout is not None and self.call_seconds >= self.timeout:
            raise self.process.stall(self.timeout)
        # The current call is left out, so that a stall is reported as one.
        if 0 < shown.allowed < self.seconds - self.call_seconds:
            raise Overran(f"drawing and judging took over {shown.allowed} s (--timeout)")


def poll(supervisors: Iterable[Supervisor[T]]) -> None:
    """Wait a moment for those that are busy, and settle the calls that have ended or stalled."""
    requests = {each: each._request for each in supervisors if each._request is not None}
    pipes = [pipe for request in requests.values() for pipe in request.process.pipes]
    ready = wait(pipes, min((request.interval for request in requests.values()), default=0))
    for supervisor, request in requests.items():
        supervisor._update(request, any(pipe in ready for pipe in request.process.pipes))


def wind_down(supervisors: Iterable[Supervisor[T]]) -> None:
    """Pass an interrupt on, and wait a little for partial results. Another one ends the wait."""
    requests = {each: each._request for each in supervisors if each._request is not None}
    try:
        for request in requests.values():
            request.timeout = None
            request.process.reaper.tell(signal.SIGINT)
        started = time.monotonic()
        while any(each.busy for each in requests):
            for supervisor, request in requests.items():
                grace = _CALL_GRACE if request.process.watch.timed else _RESULT_GRACE
                if request.process.pipe.closed or time.monotonic() > started + grace:
                    supervisor.close()
            poll(requests)
    finally:
        for supervisor in requests:
            supervisor.close()
