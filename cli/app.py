"""The commands. Each imports what it needs when it runs, so that `--help` answers at once."""

import gc
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from ..validation.core.errors import DrawcheckError
from ..validation.core.options import Options
from ..validation.core.result import Result
from .exits import REPORTS, Commands, run_to_exit
from .options import Command, Json, Out, Verbose, argument, text, with_options

app = typer.Typer(
    help="Tells you whether your random sampler is right.\n\n"
    "Exit codes: 0 pass, 1 fail, 2 could not run, 3 inconclusive.",
    cls=Commands,
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_TARGET = "A built-in such as 'poisson_mode(100)', file.py:name, module:name, a data file, or -."
# With --command there is none.
Target = Annotated[str | None, argument(_TARGET)]
# Each process takes a few hundred megabytes, and on a first run each compiles the loops.
_MOST_DEFAULT_JOBS = 4


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"drawcheck {version('drawcheck')}")
        raise typer.Exit


@app.callback()
def _shared(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def _command(function: Command) -> Command:
    return app.command()(with_options(function))


def _one(context: typer.Context, thing: object, **changed: object) -> None:
    """Run a command that makes one subject."""
    from ..validation.running.runner import Settings, run_one
    from .session import resume_collection, run

    command = str(context.info_name)
    if "command" in context.params and (thing is None) == (context.params["command"] is None):
        raise DrawcheckError(
            f"give a target or --command, one of the two; see `drawcheck {command} --help`"
        )
    options = Options.of(command, context.params | changed)

    def work(settings: Settings) -> Result:
        from ..validation.subjects.kinds import case_of

        case = case_of(command, thing, options)
        resume_collection()
        return run_one(case, settings)

    run(context, options, work)


@_command
def check(context: typer.Context, target: Target = None, **_: object) -> None:
    """Check one sampler against one law."""
    _one(context, target)


@_command
def hunt(context: typer.Context, target: Target = None, **_: object) -> None:
    """Look for the place where a sampler breaks."""
    _one(context, target)


@_command
def kernel(
    context: typer.Context,
    step: Annotated[str, argument("A function step(rng, x), as file.py:name or module:name.")],
    **_: object,
) -> None:
    """Check that a Markov step leaves a law as it is."""
    _one(context, step)


@_command
def bits(context: typer.Context, target: Target = None, **_: object) -> None:
    """Look for a lattice or a recurrence in a uniform source."""
    _one(context, target)


@_command
def audit(
    context: typer.Context,
    suite: Annotated[
        Path | None,
        argument("A suite file. [default: the one in pyproject.toml, or else the catalogue]"),
    ] = None,
    catalogue: Annotated[
        bool,
        typer.Option(
            "--catalogue", help="Run the built-in catalogue, whatever pyproject.toml says."
        ),
    ] = False,
    out: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="Where the reports go.")
    ] = REPORTS,
    **_: object,
) -> None:
    """Run a suite, or the built-in catalogue."""
    from ..validation.suites.file import CATALOGUE, load_suite, project_suite
    from ..validation.suites.run import run_suite
    from .session import resume_collection, run

    if suite is not None and catalogue:
        raise DrawcheckError("give a suite file or --catalogue, not both")
    path = CATALOGUE if catalogue else suite or project_suite() or CATALOGUE
    options = Options.of("audit", context.params)
    if options.jobs is None and path == CATALOGUE and not options.only:
        from loky import cpu_count

        options = replace(options, jobs=min(cpu_count(), _MOST_DEFAULT_JOBS))
    loaded = load_suite(path, options)
    resume_collection()
    run(context, loaded.options, partial(run_suite, loaded))


@_command
def compare(
    context: typer.Context, targets: Annotated[list[str], argument(_TARGET)], **_: object
) -> None:
    """Check and time variants side by side."""
    from ..validation.subjects.comparison.variants import run_comparison
    from .session import resume_collection, run

    options = Options.of("compare", context.params)
    resume_collection()
    run(context, options, partial(run_comparison, targets, options))


@_command
def lcg(
    context: typer.Context,
    name: Annotated[
        str | None, argument("A well-known generator, such as randu or minstd.")
    ] = None,
    **given: object,
) -> None:
    """The period, the lattice and the battery for one LCG."""
    if name is not None and any(given[key] is not None for key in "acm"):
        raise DrawcheckError("give a name or --a, --c and --m, not both")
    _one(context, None, a=name or given["a"])


@_command
def coverage(
    context: typer.Context,
    procedure: Annotated[
        str, argument("A built-in such as 'z_interval(expon(), 30)', or file.py:name.")
    ],
    **_: object,
) -> None:
    """Check how often an interval procedure covers the truth."""
    _one(context, procedure)


@_command
def sample(
    target: Annotated[str, argument("A built-in, file.py:name or module:name.")],
    out: Annotated[
        Path | None,
        text("--out", "-o", meta="FILE", help="The file to write. [default: standard output]"),
    ] = None,
    format: Annotated[
        str | None,
        text(
            "--format",
            meta="TYPE",
            help="text, npy, f64, f32, i64, i32, u32 or u64. [default: by suffix, or text]",
        ),
    ] = None,
    **given: object,
) -> None:
    """Write draws to a file or a pipe."""
    from .sample import write_sample

    write_sample(target, Options.of("sample", given), out, format)


@app.command()
def report(
    context: typer.Context,
    file: Annotated[Path, argument("A stored result.", "REPORT.json")],
    against: Annotated[
        Path | None, text("--against", meta="OLD.json", help="Show what changed since this result.")
    ] = None,
    out: Out = None,
    json: Json = False,
    verbose: Verbose = False,
) -> None:
    """Show a stored result, or render its reports again."""
    from ..reports.write import prepare
    from ..validation.core.storage import read
    from .session import finish, show_changes

    result = read(file)
    if against is not None:
        show_changes(read(against), result, out, json)
        return
    if out is not None:
        prepare(out)
    finish(result, context.params)


@app.command("list")
def list_(
    json: Annotated[bool, typer.Option("--json", help="Print the lists as JSON.")] = False,
) -> None:
    """List the built-in generators and checks."""
    from .listing import print_lists

    print_lists(json)


def main() -> None:
    # SciPy and Numba load as a great many objects that live to the end, and searching those for
    # cycles is a tenth of a short run. Collection resumes before any sampler is called.
    gc.disable()
    try:
        run_to_exit(app)
    finally:
        # Python would search everything once more as it shuts down.
        gc.freeze()
