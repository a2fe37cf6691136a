"""The far side of supervision: the process that does the work, and the keeper above it.

The keeper runs no users' code. It passes on signals, reports how the worker ended, and stops all
that the worker started. The system closes the keeper's line however the supervisor ends, so even
SIGKILL leaves nothing behind.
"""

import atexit
import ctypes
import faulthandler
import os
import pickle
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection
from typing import Any, NoReturn

from ..core import watch
from ..core.errors import DrawcheckError, plain_interrupts
from ..core.usercode import describe, pack
from ..readers.warden import _adopt_orphans, _stop_orphans

INTERRUPTS = (signal.SIGINT, signal.SIGTERM)
# Makes the worker write its stack below its watch. Nothing else sends it, and by default it is
# ignored.
SHOW_STACK = getattr(signal, "SIGURG", 0)
_RELAY_SECONDS = 0.1

_line: Connection | None = None
_relayed = 0.0
_interruptible = False


def relay(*news: Any) -> None:
    """Call the supervisor's `progress` with these arguments, unless that was just done."""
    global _relayed
    if _line is not None and time.monotonic() > _relayed + _RELAY_SECONDS:
        _relayed = time.monotonic()
        _line.send(("progress", news))


def pickled(thing: Any) -> bytes:
    """Plainly if that will do, which is quicker."""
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


def _interrupt_once(*_: object) -> None:
    """Ctrl-C comes twice: from the terminal, and from the supervisor."""
    global _interruptible
    if _interruptible:
        _interruptible = False
        raise KeyboardInterrupt


@cache
def _excuse_compiling() -> None:
    from numba.core import event

    class Excuse(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            if watch.current is not None:
                watch.current.excuse(1)

        def on_end(self, _: object) -> None:
            if watch.current is not None:
                watch.current.excuse(-1)

    event.register("numba:compiler_lock", Excuse())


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


def _answer(function: Callable[..., Any], request: bytes, shown: watch.Watch) -> bytes:
    global _interruptible
    try:
        try:
            _interruptible = True
            # An interrupt that came before the request was held back until here.
            signal.pthread_sigmask(signal.SIG_UNBLOCK, INTERRUPTS)
            shown.limited, args = pickle.loads(request)
            if shown.limited:
                _excuse_compiling()
            with plain_interrupts():
                return pickled(("value", function(*args)))
        finally:
            _interruptible = False
    except BaseException as error:
        return pickle.dumps(("error", _portable(error)))


def _work(function: Callable[..., Any] | None, line: Connection, page: int) -> None:
    """Answer requests until the line closes. Without a function, the first request brings one."""
    global _line
    _line, watch.current = line, watch.Watch(page)
    atexit._clear()
    for number in INTERRUPTS:
        signal.signal(number, _interrupt_once)
    faulthandler.enable(page)
    faulthandler.register(SHOW_STACK, page)
    with suppress(OSError, AttributeError):
        # C's exit() then calls raise(SHOW_STACK), which shows the line that led to it.
        library = _c_library()
        library["__cxa_atexit"](library["raise"], ctypes.c_void_p(SHOW_STACK), None)

    def receive(packed: bytes) -> None:
        nonlocal function
        function = pickle.loads(packed)

    worker = os.getpid()
    with suppress(EOFError, OSError):
        while request := line.recv_bytes():
            answer = _answer(function or receive, request, watch.current)
            if os.getpid() != worker:
                # Users' code forked, and its copy has found its way here.
                return
            watch.current.rest()
            flush_output()
            line.send_bytes(answer)
    atexit._run_exitfuncs()
    flush_output()


def _keep(worker: int, lifeline: Connection) -> None:
    def pass_on_signals() -> None:
        with suppress(EOFError, OSError):
            while True:
                os.kill(worker, lifeline.recv())
        with suppress(OSError):
            os.kill(worker, signal.SIGKILL)

    signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGHUP, signal.SIGQUIT))
    threading.Thread(target=pass_on_signals, daemon=True).start()
    while (ended := os.wait())[0] != worker:
        pass
    _stop_orphans()
    lifeline.send(os.waitstatus_to_exitcode(ended[1]))


def fork() -> int:
    with warnings.catch_warnings():
        # Python and JAX warn of threads, which the supervisor looks for itself.
        warnings.simplefilter("ignore")
        return os.fork()


def serve(
    function: Callable[..., Any] | None, line: Connection, lifeline: Connection, page: int
) -> NoReturn:
    """Become the keeper, and start the worker. Both begin with interrupts blocked."""
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        signal.set_wakeup_fd(-1)
        _adopt_orphans()
        if worker := fork():
            line.close()
            _keep(worker, lifeline)
        else:
            lifeline.close()
            _work(function, line, page)
    finally:
        os._exit(0)


def main() -> NoReturn:
    line, lifeline, page = descriptors = list(map(int, sys.argv[1:]))
    for descriptor in descriptors:
        os.set_inheritable(descriptor, False)
    serve(None, Connection(line), Connection(lifeline), page)
