"""What surrounds every run: the replay line, progress, reports and the exit code."""

import gc
import json
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import typer

from ..validation.core.errors import DrawcheckError
from ..validation.core.options import OPTIONS, Options
from ..validation.core.result import EXIT_CODES, Result
from ..validation.running.context import Interrupted
from ..validation.running.outcomes import unfinished
from ..validation.running.replay import shell_line
from ..validation.running.runner import Settings, assemble
from ..validation.running.supervision import Supervisor
from .exits import explained

# Where there is no terminal for a bar, as in CI, a line of progress comes this often.
_LINE_SECONDS = 30
# A run that has no result is named after the first of these arguments that it has.
_NAMING = ("target", "command", "procedure", "step", "name", "suite")


def _arguments(context: typer.Context) -> Iterator[str]:
    """The words of a replay line that are not in `Options`, such as the target."""
    for parameter in context.command.params:
        name, flag = str(parameter.name), parameter.opts[0]
        value = context.params.get(name)
        if name in OPTIONS or name in ("json", "out", "verbose") or not value:
            continue
        for item in map(str, value if isinstance(value, list | tuple) else [value]):
            if flag.startswith("-"):
                yield from [flag] if value is True else [flag, item]
            else:
                yield f"./{item}" if item.startswith("-") and item != "-" else item


def resume_collection() -> None:
    """Collect garbage again, but never search what has been imported so far."""
    gc.freeze()
    gc.enable()


def set_output_aside() -> int:
    """In a worker, send what samplers print to standard error. Returns the real output."""
    real = os.dup(1)
    os.dup2(2, 1)
    return real


def _progress_lines() -> Callable[[str, float | None], None]:
    start = last = time.monotonic()

    def show(what: str, share: float | None) -> None:
        nonlocal last
        if time.monotonic() > last + _LINE_SECONDS:
            from ..reports.display import visible

            last, done = time.monotonic(), "" if share is None else f" ({share:.0%})"
            with suppress(OSError):
                print(f"After {last - start:.0f} s, {visible(what)}{done}", file=sys.stderr)

    return show


@contextmanager
def _progress_bar() -> Iterator[Callable[[str, float | None], None]]:
    if not sys.stderr.isatty():
        yield _progress_lines()
        return
    from rich import console, progress, table

    from ..reports.display import visible

    label = table.Column(no_wrap=True, overflow="ellipsis", width=52)
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False, table_column=label),
        progress.BarColumn(bar_width=12),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    with bar:
        task = bar.add_task("starting", total=None)

        def show(what: str, share: float | None) -> None:
            bar.update(
                task, description=visible(what), completed=share, total=None if share is None else 1
            )

        yield show


def finish(result: Result, flags: dict[str, Any]) -> None:
    """Write the reports and show the result. A closed pipe does not change the verdict."""
    try:
        if (out := flags["out"]) is not None:
            from ..reports.write import write_reports

            write_reports(result, out)
    finally:
        try:
            if flags["json"]:
                print(result.to_json(), flush=True)
            else:
                from ..reports.terminal import print_result

                print_result(result, verbose=flags["verbose"])
                sys.stdout.flush()
        except (BrokenPipeError, SystemExit):
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if out is not None:
        with suppress(BrokenPipeError):
            print(f"Reports: {Path(out) / 'report.html'}", file=sys.stderr)


def show_changes(old: Result, new: Result, out: Path | None, as_json: bool) -> None:
    from ..reports.changes import changes
    from ..reports.terminal import print_changes
    from ..reports.write import write_changes

    if out is not None:
        write_changes(old, new, out)
    if as_json:
        print(json.dumps([change._asdict() for change in changes(old, new)]))
    else:
        print_changes(old, new)


def _supervised(work: Callable[[Settings], Result], settings: Settings, as_json: bool) -> Result:
    """This process runs no users' code, so nothing that they do can choose its exit code."""

    def in_worker() -> Result:
        os.close(set_output_aside())
        return work(replace(settings, supervised=True))

    def load_display() -> None:
        """While the worker is busy, which is quicker than after it."""
        if not as_json:
            import_module("..reports.terminal", __package__)

    with Supervisor(in_worker, settings.timeout) as supervisor:
        # The bar has a thread, which is best not forked.
        supervisor.start()
        with _progress_bar() as supervisor.progress:
            try:
                return supervisor(meanwhile=load_display)
            except Interrupted as stop:
                return stop.result
            except (typer.Exit, typer.Abort) as error:
                raise DrawcheckError(f"your code raised {error!r}") from None


def run(context: typer.Context, asked: Options, work: Callable[[Settings], Result]) -> None:
    """Do the work with the command's shared flags, and exit with its verdict."""
    flags, settings = context.params, Settings.of(asked)
    # Plain data, since the replay line is made in a process that Typer's context cannot be sent to.
    command, arguments = str(context.info_name), list(_arguments(context))

    def replay(subject: str | None) -> str:
        alone = {"only": [subject]} if subject is not None and "only" in flags else {}
        return shell_line(command, arguments, flags | alone, settings.seed)

    settings.replay = replay
    if (out := flags["out"]) is not None:
        from ..reports.write import prepare, write_reports

        prepare(Path(out))
    try:
        result = _supervised(work, settings, flags["json"])
    except (KeyboardInterrupt, Exception) as error:
        name = str(next(filter(None, map(flags.get, _NAMING)), command))
        if isinstance(error, KeyboardInterrupt):
            subject = unfinished("inconclusive", "Interrupted before there was a result.", name)
        else:
            subject = unfinished("error", explained(error).removeprefix("error: "), name)
        if out is not None:
            with suppress(DrawcheckError):
                write_reports(assemble([subject], settings), out)
        raise
    finish(result, flags)
    raise typer.Exit(EXIT_CODES[result.verdict])
