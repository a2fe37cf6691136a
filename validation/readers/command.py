"""Draws from a program's standard output: its command line, and the running of it."""

import os
import queue
import re
import shlex
import shutil
import signal
import textwrap
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import IO, Any

from ..core.errors import DrawcheckError
from ..core.placeholders import PLACEHOLDER, placeholders
from ..core.reaper import Reaper, crash_cause
from ..core.result import NOT_REPLAYABLE
from ..core.words import plural
from .formats import as_stream, check_options, read_draws
from .reading import CHUNK, Blocks, Reading, even_blocks
from .stream import Stream

# Once its values are in, a program gets this long to exit, and so to report a failure. One that
# prints this much more is taken to be endless.
_EXIT_WAIT = 5.0  # seconds
_EXTRA_OUTPUT = 2**20  # bytes
_STDERR_KEPT = 2000  # bytes, from the start and again from the end
_QUEUED = 32  # reads of up to CHUNK bytes that may wait, which bounds the memory
_ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_QUOTED = re.compile(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*\"""", re.DOTALL)
_SHELL_SYNTAX = re.compile(r"\|\|?|&&|(?<!\S)&|&(?!\S)|\d?>>?|<|;(?!\S)|`|\$[({A-Za-z_]\w*")


def split_words(template: str) -> list[str]:
    """The words of a command as a shell would split it. Other shell syntax is refused."""
    lexer = shlex.shlex(template, posix=True)
    lexer.whitespace_split = True
    lexer.commenters = ""
    if os.name == "nt":
        lexer.escape = ""  # backslashes separate folders there
    try:
        words = list(lexer)
    except ValueError as error:
        raise DrawcheckError(f"--command cannot be split into words: {error}.") from None
    if not words or not words[0] or "\0" in template:
        raise DrawcheckError("--command names no program.")
    syntax = _SHELL_SYNTAX.search(_QUOTED.sub("q", template)) or re.match(r"\w+=", words[0])
    if syntax:
        raise DrawcheckError(
            f"--command is run without a shell, so {syntax[0]!r} would have no effect. Quote it "
            f"if it is an argument, or ask for a shell: sh -c {shlex.quote(template)}"
        )
    return words


def filled_command(command: str, point: Mapping[str, object]) -> str:
    """Each word is filled in by itself, so that no value can add a word or end a quotation."""
    if not placeholders(command) & point.keys():
        return command
    if clash := point.keys() & {"n", "seed"}:
        raise DrawcheckError(f"{{{clash.pop()}}} in a command is drawcheck's; rename the grid's")
    words = (PLACEHOLDER.sub(lambda m: str(point.get(m[1], m[0])), w) for w in split_words(command))
    return shlex.join(words)


def _check_program(program: str, cwd: Path | None) -> None:
    if cwd is not None and not os.path.isdir(cwd):
        raise DrawcheckError(f"--command cannot run in {cwd}: there is no such folder.")
    local = os.path.join(cwd or os.curdir, program)
    has_folder = bool(os.path.dirname(program))
    if shutil.which(local if has_folder else program):
        return
    if not os.path.isfile(local):
        cause = "there is no such file" if has_folder else "there is no such program on the PATH"
    elif os.access(local, os.X_OK):
        cause = f"it is not on the PATH. Write ./{program}"
    else:
        cause = "it is not executable. Put its interpreter in front, as in 'python gen.py {n}'"
    raise DrawcheckError(f"--command cannot start {program!r}: {cause}.")


def _describe_exit(status: int) -> str:
    with suppress(ValueError):
        # A shell reports a child's death by a signal as 128 plus its number.
        if status > 128:
            return f"exited with status {status} ({signal.Signals(status - 128).name})"
    return crash_cause(status) or f"exited with status {status}"


class _Program:
    """A running program, which must print `n` draws, never fall silent for long, and not fail."""

    def __init__(
        self, words: list[str], cwd: Path | None, n: int, timeout: float, reading: Reading
    ) -> None:
        self._n, self._timeout, self._reading = n, min(timeout, threading.TIMEOUT_MAX), reading
        self._wanted = plural(n, "value" if reading.width == 1 else "row")
        self._count = 0
        self._stalled = self._ended = self._stopping = False
        self._output: queue.Queue[bytes] = queue.Queue(_QUEUED)
        self._stderr = bytearray()
        self._reaper = Reaper()
        pipes = self._reaper.spawn(words, detached=True, cwd=cwd)
        # Threads, because Windows cannot poll a pipe.
        self._threads = [
            threading.Thread(target=self._pump_output, args=[pipes.stdout], daemon=True),
            threading.Thread(target=self._pump_errors, args=[pipes.stderr], daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def _pump_output(self, pipe: IO[bytes]) -> None:
        with pipe:
            while not self._stopping:
                chunk = os.read(pipe.fileno(), CHUNK)
                self._output.put(chunk)
                if not chunk:
                    return

    def _pump_errors(self, pipe: IO[bytes]) -> None:
        with pipe:
            while chunk := os.read(pipe.fileno(), CHUNK):
                self._stderr += chunk
                if len(self._stderr) > 2 * _STDERR_KEPT:
                    self._stderr[_STDERR_KEPT:-_STDERR_KEPT] = b"\n[...]\n"

    def _take(self, patience: float) -> bytes:
        """All the output that is waiting; nothing at its end, or after `patience` seconds."""
        taken: list[bytes] = []
        with suppress(queue.Empty):
            while not self._ended and len(taken) < _QUEUED and sum(map(len, taken)) < CHUNK:
                taken.append(self._output.get(block=not taken, timeout=patience))
                self._ended = not taken[-1]
        return b"".join(taken)

    def output(self) -> Iterator[bytes]:
        """The output, up to its end or to a stall."""
        while chunk := self._take(self._timeout):
            yield chunk
        self._stalled = not self._ended

    def _exit_status(self, patience: float) -> int | None:
        """Wait for the exit. None if the program outlasts `patience`, or prints on and on."""
        # The reaper then waits no longer for children that outlive the program.
        self._reaper.tell("output read")
        deadline, spare = time.monotonic() + min(patience, self._timeout), _EXTRA_OUTPUT
        while not self._ended and spare > 0 and (left := deadline - time.monotonic()) > 0:
            spare -= len(self._take(left))
        return self._reaper.exit_code(max(0, deadline - time.monotonic()) if self._ended else 0)

    def stop(self) -> None:
        self._stopping = True
        self._reaper.close()
        with suppress(queue.Empty):
            while True:
                self._output.get_nowait()
        for thread in self._threads:
            thread.join(1)

    def _error(self, message: str) -> DrawcheckError:
        # Standard error is complete only once the program is stopped.
        self.stop()
        if said := _ESCAPES.sub("", self._stderr.decode("utf-8", "replace")).strip():
            message += "\nIts standard error:\n" + textwrap.indent(said, "  ")
        return DrawcheckError(message)

    def failure(self, unreadable: DrawcheckError | None = None) -> DrawcheckError:
        """The error for missing values. A crash or a stall explains bad output, so it leads."""
        name, progress = self._reading.name, f"{self._count:,} of {self._wanted}"
        also = f"\n{unreadable}" if unreadable else ""
        if self._stalled:
            return self._error(
                f"{name} printed nothing for {self._timeout:g} s (--timeout) after {progress}, "
                f"and was stopped.{also}"
            )
        # A program that is still printing is unlikely to be crashing, and gets only a second.
        if status := self._exit_status(_EXIT_WAIT if self._ended else 1):
            return self._error(f"{name} {_describe_exit(status)} after {progress}.{also}")
        if unreadable:
            return self._error(str(unreadable))
        advice = "Pass it {n} for the number wanted, or ask for fewer with -n."
        said = [f"{name} printed only {progress}.", advice, *self._reading.notes]
        return self._error(" ".join(said))

    def blocks(self, parts: Blocks) -> Blocks:
        last = None
        try:
            with closing(parts):
                for block in even_blocks(parts, self._reading):
                    self._count += len(block)
                    if self._count < self._n:
                        yield block
                    else:
                        last = block
        except DrawcheckError as error:
            raise self.failure(error) from None
        if last is None:
            raise self.failure()
        # The last block waits for the exit status: a consumer with n values asks for no more.
        status = self._exit_status(0 if self._stalled else _EXIT_WAIT)
        if status:
            raise self._error(
                f"{self._reading.name} printed its {self._wanted}, and then "
                f"{_describe_exit(status)}."
            )
        if status is None:
            self._reading.note("The program was still running after its values, and was stopped.")
        self.stop()
        yield last


def run_command(
    template: str, *, n: int, seed: int, timeout: float, cwd: Path | None = None, **options: Any
) -> Stream:
    """Exactly `n` draws from a program, whose longest silence may be `timeout` seconds.

    `options` go to `Reading`.
    """
    if n < 1:
        raise DrawcheckError(f"--command needs at least one draw, not {n}.")
    if not timeout > 0:
        raise DrawcheckError(f"--timeout must be a positive number of seconds, not {timeout:g}.")
    words = [
        word.replace("{n}", str(n)).replace("{seed}", str(seed)) for word in split_words(template)
    ]
    name = f"`{textwrap.shorten(shlex.join(words), 200, placeholder=' ...')}`"
    reading = Reading(name, wanted=n, **options)
    check_options(reading)
    _check_program(words[0], cwd)
    if "{seed}" not in template:
        reading.note(f"The command has no {{seed}}, so {NOT_REPLAYABLE}.")

    with ExitStack() as held:
        with reading.catching("cannot start it: {}.", OSError):
            program = _Program(words, cwd, n, timeout, reading)
        held.callback(program.stop)
        try:
            parts, typed = read_draws(program.output(), reading)
        except DrawcheckError as error:
            raise program.failure(error) from None
        return as_stream(program.blocks(parts), typed, reading, held, [])
