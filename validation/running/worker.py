"""The inside of a supervised process, which runs users' code and answers requests."""

import atexit
import ctypes
import faulthandler
import os
import pickle
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

from ..core import watch
from ..core.errors import DrawcheckError, plain_interrupts
from ..core.reaper import Connection, set_inheritable
from ..core.usercode import describe, pack

_INTERRUPTS = (signal.SIGINT, signal.SIGTERM)
# Makes the worker write its stack after its watch. Nothing else sends it, and by default it is
# ignored. Windows has no such signal, so a stall there is reported without its line.
SHOW_STACK = getattr(signal, "SIGURG", 0)
# A progress bar is redrawn no more often than this.
_RELAY_SECONDS = 0.1

_pipe: Connection | None = None
_relayed = 0.0
_interruptible = False


def relay(what: str, share: float | None) -> None:
    """Tell the supervisor, if there is one, what is being done and what share of a run is over."""
    global _relayed
    if _pipe is not None and time.monotonic() > _relayed + _RELAY_SECONDS:
        _relayed = time.monotonic()
        _pipe.send(("progress", (what, share)))


def pickled(thing: object) -> bytes:
    """Use plain pickle where it works, since it is quicker than `pack`."""
    try:
        return pickle.dumps(thing, pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError):
        if (packed := pack(thing)) is None:
            raise
        return packed


def flush_output() -> None:
    """Empty Python's buffers and C's, which a fork would double and a sudden end would lose."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError, AttributeError):
            stream.flush()
    with suppress(OSError, TypeError, AttributeError):
        _c_library().fflush(None)


@cache
def _c_library() -> ctypes.CDLL:
    return ctypes.CDLL(None)


@contextmanager
def interrupts_held() -> Iterator[None]:
    """A worker that starts within this gets an early interrupt only with its first request."""
    if sys.platform == "win32":
        yield
    else:
        before = signal.pthread_sigmask(signal.SIG_BLOCK, _INTERRUPTS)
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _interrupt_once(*_: object) -> None:
    """Ctrl-C comes twice: from the terminal, and from the supervisor."""
    global _interruptible
    if _interruptible:
        _interruptible = False
        raise KeyboardInterrupt


@cache
def _pause_while_compiling() -> None:
    from numba.core import event

    class Pause(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if watch.current is not None:
                watch.current.pauses += 1

        def on_end(self, _: object) -> None:
            if watch.current is not None:
                watch.current.pauses -= 1

    event.register("numba:compiler_lock", Pause())


def _portable(error: BaseException) -> BaseException:
    """The error, or its words if it would not survive pickling or would end the supervisor."""
    if not isinstance(error, Exception | KeyboardInterrupt):
        error = DrawcheckError(f"your code raised {describe(error)}")
    if os.environ.get("DRAWCHECK_DEBUG") or not isinstance(
        error, DrawcheckError | KeyboardInterrupt
    ):
        error.add_note("".join(traceback.format_exception(error)))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
    return error


def _answer(function: Callable[..., object], request: bytes, shown: watch.Watch) -> bytes:
    global _interruptible
    try:
        try:
            _interruptible = True
            if sys.platform != "win32":
                signal.pthread_sigmask(signal.SIG_UNBLOCK, _INTERRUPTS)
            args = pickle.loads(request)
            if shown.has_timeout:
                # If Numba's events change, compiling counts as part of a call.
                with suppress(Exception):
                    _pause_while_compiling()
            with plain_interrupts():
                return pickled(("value", function(*args)))
        finally:
            _interruptible = False
    except BaseException as error:
        return pickle.dumps(("error", _portable(error)))


def _serve(function: Callable[..., object] | None, pipe: Connection, file: int) -> None:
    """Answer requests until the pipe closes. Without a function, the first request brings one."""
    global _pipe
    _pipe, watch.current = pipe, watch.Watch.in_file(file)
    os.lseek(file, 0, os.SEEK_END)
    for number in _INTERRUPTS:
        signal.signal(number, _interrupt_once)
    faulthandler.enable(file)
    if sys.platform != "win32":
        faulthandler.register(SHOW_STACK, file)
        with suppress(OSError, AttributeError):
            # C's exit() then calls raise(SHOW_STACK), which shows the line that led to it.
            library = _c_library()
            library["__cxa_atexit"](library["raise"], ctypes.c_void_p(SHOW_STACK), None)

    def receive(packed: bytes) -> None:
        nonlocal function
        function = pickle.loads(packed)

    worker = os.getpid()
    with suppress(EOFError, OSError):
        while request := pipe.recv_bytes():
            answer = _answer(function or receive, request, watch.current)
            if os.getpid() != worker:
                # Users' code forked, and its copy has found its way here.
                os._exit(0)
            # An interrupt may have come between entering a call and leaving it.
            watch.current.depth = watch.current.pauses = watch.current.allowed = 0
            flush_output()
            pipe.send_bytes(answer)


def serve_forked(function: Callable[..., object] | None, pipe: Connection, file: int) -> None:
    """Serve, and then run the exit handlers that were added here, but not the parent's.

    Python has no public way to do so. Without the private one, none is run.
    """
    clear, run = (getattr(atexit, name, None) for name in ("_clear", "_run_exitfuncs"))
    if clear:
        clear()
    _serve(function, pipe, file)
    if clear and run:
        run()
    flush_output()


def serve_spawned(pipe: int, file: int) -> None:
    for handle in (pipe, file):
        set_inheritable(handle, False)
    if sys.platform == "win32":
        import msvcrt

        file = msvcrt.open_osfhandle(file, os.O_NOINHERIT)
    _serve(None, Connection(pipe), file)
