"""Draws from a program's standard output."""

import os
import re
import shlex
import shutil
import textwrap
from collections.abc import Container, Mapping
from contextlib import ExitStack, closing
from pathlib import Path

from ..core.errors import DrawcheckError
from ..core.placeholders import PLACEHOLDER, placeholders
from ..core.result import NOT_REPLAYABLE
from ..core.words import plural
from .formats import as_stream, check_options, read_draws
from .program import Program, describe_exit
from .reading import Blocks, Labels, Reading, even_blocks
from .stream import Stream

# Seconds that a program gets to exit, and so to report a failure, once its values are in.
_EXIT_WAIT = 5.0
_QUOTED = re.compile(r"""\\.|'[^']*'|"(?:\\.|[^"\\])*\"""", re.DOTALL)
_SHELL_SYNTAX = re.compile(r"\|\|?|&&|(?<!\S)&|&(?!\S)|\d?>>?|<|;(?!\S)|`|\$[({A-Za-z_]\w*")


def split_words(template: str) -> list[str]:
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


class _Run:
    """Holds a program to its contract: n draws, and no failure."""

    def __init__(self, process: Program, n: int, timeout: float, reading: Reading) -> None:
        self._process = process
        self._n = n
        self._timeout = timeout
        self._reading = reading
        self._count = 0
        self._wanted = plural(n, "value" if reading.width == 1 else "row")

    def _error(self, message: str) -> DrawcheckError:
        self._process.stop()
        if said := self._process.said():
            message += "\nIts standard error:\n" + textwrap.indent(said, "  ")
        return DrawcheckError(message)

    def failure(self, unreadable: DrawcheckError | None = None) -> DrawcheckError:
        """The error for missing values. A crash or a stall explains bad output, so it leads."""
        process, name = self._process, self._reading.name
        progress = f"{self._count:,} of {self._wanted}"
        also = f"\n{unreadable}" if unreadable else ""
        if process.stalled:
            return self._error(
                f"{name} printed nothing for {self._timeout:g} s (--timeout) after {progress}, "
                f"and was stopped.{also}"
            )
        if status := process.exit_status(_EXIT_WAIT if process.ended else 1):
            return self._error(f"{name} {describe_exit(status)} after {progress}.{also}")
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
        status = self._process.exit_status(0 if self._process.stalled else _EXIT_WAIT)
        if status:
            raise self._error(
                f"{self._reading.name} printed its {self._wanted}, and then "
                f"{describe_exit(status)}."
            )
        if status is None:
            self._reading.note("The program was still running after its values, and was stopped.")
        self._process.stop()
        yield last


def run_command(
    template: str,
    *,
    n: int,
    seed: int,
    timeout: float,
    cwd: Path | None = None,
    format: str | None = None,
    column: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    width: int = 1,
    labels: Labels | None = None,
    numeric: Container[int] | None = (),
) -> Stream:
    """Exactly `n` draws from a program. `timeout` is its longest silence, in seconds."""
    if n < 1:
        raise DrawcheckError(f"--command needs at least one draw, not {n}.")
    if not timeout > 0:
        raise DrawcheckError(f"--timeout must be a positive number of seconds, not {timeout:g}.")
    words = [
        word.replace("{n}", str(n)).replace("{seed}", str(seed)) for word in split_words(template)
    ]
    name = f"`{textwrap.shorten(shlex.join(words), 200, placeholder=' ...')}`"
    reading = Reading(
        name, format, column, None, decimal, encoding, width, labels, n, numeric=numeric
    )
    check_options(reading)
    _check_program(words[0], cwd)
    if "{seed}" not in template:
        reading.note(f"The command has no {{seed}}, so {NOT_REPLAYABLE}.")

    with ExitStack() as held:
        try:
            process = Program(words, cwd, timeout)
        except OSError as error:
            raise reading.error(f"cannot start it: {error.strerror or error}.") from None
        held.callback(process.stop)
        run = _Run(process, n, timeout, reading)
        try:
            parts, typed = read_draws(process.output(), reading)
        except DrawcheckError as error:
            raise run.failure(error) from None
        return as_stream(run.blocks(parts), typed, reading, held, [])
