"""How the command ends. Exit codes 0 and 1 mean a verdict, so no accident may give them."""

import os
import signal
import sys
import time
import traceback
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

import typer
from typer.core import TyperGroup

from ..validation.core.errors import DrawcheckError
from ..validation.core.result import EXIT_CODES, Verdict

# Where `audit` writes without --out.
REPORTS = Path("drawcheck-report")
_NO_VERDICT = {"sample", "report", "list"}
# A signal that is sent to a process and also to its group is one interrupt.
_ECHO_SECONDS = 0.5
# Typer's exit code after Ctrl-C: 128 + SIGINT, as in a shell.
_INTERRUPTED = 130


class _Escaped(Exception):
    """Carries its cause past Typer, which would turn that into exit code 1."""


class Commands(TyperGroup):
    def invoke(self, ctx: Any) -> object:
        try:
            return super().invoke(ctx)
        except (EOFError, OSError, SystemExit) as error:
            raise _Escaped from error


def _answer_interrupts() -> None:
    """CI cancels a job with SIGTERM, which then leaves a partial result just as Ctrl-C does."""
    last = -_ECHO_SECONDS

    def interrupt(*_: object) -> None:
        nonlocal last
        if time.monotonic() > last + _ECHO_SECONDS:
            last = time.monotonic()
            raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM):
        if number == signal.SIGTERM or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, interrupt)


def explained(error: BaseException) -> str:
    if isinstance(error, DrawcheckError):
        return f"error: {error}"
    return f"internal error: {type(error).__name__}: {error}. Set DRAWCHECK_DEBUG=1 to see where."


def _discard_last_reports(words: list[str]) -> None:
    """This comes before parsing, so that not even a mistyped flag leaves an old pass behind."""
    if not words or words[0] in _NO_VERDICT or {"-h", "--help"} & set(words):
        return
    folder = REPORTS if words[0] == "audit" else None
    for before, word in pairwise(words):
        if before == "--out" or word.startswith("--out="):
            folder = Path(word.removeprefix("--out="))
    if folder is not None:
        from ..reports.write import discard

        discard(folder)


def _stop(message: str, verdict: Verdict) -> NoReturn:
    from ..reports.display import visible

    with suppress(OSError):
        print("drawcheck: " + "\n".join(map(visible, message.split("\n"))), file=sys.stderr)
    sys.exit(EXIT_CODES[verdict])


def run_to_exit(app: typer.Typer) -> None:
    try:
        _answer_interrupts()
        _discard_last_reports(sys.argv[1:])
        app(prog_name="drawcheck")
    except (KeyboardInterrupt, SystemExit) as stop:
        if getattr(stop, "code", _INTERRUPTED) == _INTERRUPTED:
            _stop("interrupted before there was a result", "inconclusive")
        raise
    except Exception as error:
        if os.environ.get("DRAWCHECK_DEBUG"):
            traceback.print_exc()
        cause = (error.__cause__ or error) if isinstance(error, _Escaped) else error
        # Rich answers a closed pipe with SystemExit.
        if isinstance(cause, BrokenPipeError | SystemExit):
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            _stop("error: the output was closed", "error")
        # Python's own exit code for an exception is 1, which here would mean a failed check.
        _stop(explained(cause), "error")
