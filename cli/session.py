"""What surrounds every run: the replay line, progress, reports and the exit code."""

import gc
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from ..validation.core.errors import DrawcheckError
from ..validation.core.options import OPTIONS, Options
from ..validation.core.result import EXIT_CODES, Result, Verdict
from ..validation.running.context import Interrupted
from ..validation.running.outcomes import unfinished
from ..validation.running.replay import shell_line
from ..validation.running.runner import Settings, assemble
from ..validation.running.supervision import Supervisor
from .exits import explained

# Where there is no terminal for a bar, as in CI, a line of progress comes this often.
_LINE_SECONDS = 30
# The arguments that name a run which has no result.
_NAMING = ("target", "command", "procedure", "step", "name", "suite")


def _arguments(context: typer.Context) -> Iterator[str]:
    """Those of the command that are no declared option, and change what it finds."""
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


def _write(result: Result, out: str | Path | None) -> None:
    if out is not None:
        from ..reports.write import write_reports

        write_reports(result, Path(out))


def finish(result: Result, options: dict[str, Any]) -> None:
    """Write the reports and show the result. A closed pipe does not change the verdict."""
    out = options.get("out")
    try:
        _write(result, out)
    finally:
        try:
            if options.get("json"):
                print(result.to_json(), flush=True)
            else:
                from ..reports.terminal import print_result

                print_result(result, verbose=bool(options.get("verbose")))
                sys.stdout.flush()
        except (BrokenPipeError, SystemExit):
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if out is not None:
        with suppress(BrokenPipeError):
            print(f"Reports: {Path(out) / 'report.html'}", file=sys.stderr)


def _supervised(work: Callable[[Settings], Result], settings: Settings) -> Result:
    """This process runs no users' code, so nothing that they do can choose its exit code."""

    def in_worker() -> Result:
        os.close(set_output_aside())
        return work(replace(settings, supervised=True))

    with Supervisor(in_worker, settings.timeout) as supervisor:
        # The bar has a thread, which is best not forked.
        supervisor.start()
        with _progress_bar() as supervisor.progress:
            try:
                return supervisor()
            except Interrupted as stop:
                return stop.result
            except (typer.Exit, typer.Abort) as error:
                raise DrawcheckError(f"your code raised {error!r}") from None


def run(context: typer.Context, asked: Options, work: Callable[[Settings], Result]) -> None:
    """Do the work with the command's shared flags, and exit with its verdict."""
    options, settings = context.params, Settings.of(asked)
    # Plain data, since the replay line is made in a process that Typer's context cannot be sent to.
    command = str(context.info_name)
    arguments = list(_arguments(context))

    def replay(subject: str | None) -> str:
        alone = {"only": [subject]} if subject is not None and "only" in options else {}
        return shell_line(command, arguments, options | alone, settings.seed)

    def report_none(verdict: Verdict, why: str) -> None:
        name = next(filter(None, map(options.get, _NAMING)), command)
        with suppress(DrawcheckError):
            if options.get("out") is not None:
                _write(assemble([unfinished(verdict, why, str(name))], settings), options["out"])

    settings.replay = replay
    if options.get("out") is not None:
        from ..reports.write import prepare

        prepare(Path(options["out"]))
    try:
        result = _supervised(work, settings)
    except KeyboardInterrupt:
        report_none("inconclusive", "Interrupted before there was a result.")
        raise
    except Exception as error:
        report_none("error", explained(error).removeprefix("error: "))
        raise
    finish(result, options)
    raise typer.Exit(EXIT_CODES[result.verdict])
