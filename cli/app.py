"""The commands. Each imports what it needs when it runs, so that `--help` answers at once."""

import gc
import os
import sys
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from . import options as o
from .options import text

app = typer.Typer(
    help="Tells you whether your random sampler is right.\n\n"
    "Exit codes: 0 pass, 1 fail, 2 could not run, 3 inconclusive.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
_TARGET = "A built-in such as 'poisson_mode(100)', file.py:name, module:name, a data file, or -."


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


@app.command()
def check(
    context: typer.Context,
    target: Annotated[str | None, typer.Argument(help=_TARGET, show_default=False)] = None,
    command: Annotated[
        str | None,
        text(
            "--command",
            meta="TEXT",
            help="A program that prints {n} draws for {seed}, instead of a target.",
        ),
    ] = None,
    law: o.Law = None,
    draws: o.Draws = None,
    cdf_error: Annotated[
        str | None,
        text("--cdf-error", meta="D", help="Draw enough to rule out a CDF error of this size."),
    ] = None,
    bits: o.Bits = None,
    decimals: o.Decimals = None,
    digits: o.Digits = None,
    fit_only: o.FitOnly = False,
    bound: Annotated[
        str | None,
        text(
            "--bound", meta="C", help="The rejection constant: the acceptance rate should be 1/C."
        ),
    ] = None,
    comparisons: Annotated[
        str | None,
        text(
            "--comparisons",
            meta="THEORY",
            help="from-start, from-mode, by-probability, or the mean a draw.",
        ),
    ] = None,
    uniforms: Annotated[
        str | None, text("--uniforms", meta="MEAN", help="The uniforms that a draw should use.")
    ] = None,
    source: o.Source = None,
    format: o.Format = None,
    column: o.Column = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    timeout: Annotated[
        str | None,
        text(
            "--timeout",
            meta="SECONDS",
            help="The longest that a program may stay silent. [default: 60]",
        ),
    ] = None,
    seed: o.Seed = None,
    alpha: o.Alpha = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
    out: o.Out = None,
    verbose: o.Verbose = False,
) -> None:
    """Check one sampler against one law."""
    from ..validation.core.errors import DrawcheckError
    from ..validation.running.runner import run_one
    from ..validation.subjects.check import FitCase
    from .session import run

    if (target is None) == (command is None):
        raise DrawcheckError(
            "give a target or --command, one of the two; see `drawcheck check --help`"
        )
    case = FitCase.of(target, context.params)
    run(context, lambda settings: run_one(case, settings))


@app.command()
def audit(
    context: typer.Context,
    suite: Annotated[
        Path | None,
        typer.Argument(
            help="A suite file. [default: the one in pyproject.toml, or else the catalogue]",
            show_default=False,
        ),
    ] = None,
    catalogue: Annotated[
        bool,
        typer.Option(
            "--catalogue", help="Run the built-in catalogue, whatever pyproject.toml says."
        ),
    ] = False,
    only: Annotated[
        list[str] | None,
        text(
            "--only",
            meta="NAME",
            help="Run this subject alone; * matches anything. May be repeated.",
        ),
    ] = None,
    draws: o.Draws = None,
    seed: o.Seed = None,
    alpha: o.Alpha = None,
    jobs: Annotated[
        str | None,
        text(
            "--jobs",
            "-j",
            meta="N",
            help="Processes to use. [default: 1; for the catalogue, one a core up to 4]",
        ),
    ] = None,
    scheduler: o.Scheduler = None,
    json: o.Json = False,
    out: Annotated[Path, typer.Option("--out", metavar="DIR", help="Where the reports go.")] = Path(
        "drawcheck-report"
    ),
    verbose: o.Verbose = False,
) -> None:
    """Run a suite, or the built-in catalogue."""
    from ..validation.core.errors import DrawcheckError
    from ..validation.suites.file import CATALOGUE, load_suite, project_suite
    from ..validation.suites.run import run_suite
    from .session import run

    if suite is not None and catalogue:
        raise DrawcheckError("give a suite file or --catalogue, not both")
    path = CATALOGUE if catalogue else suite or project_suite() or CATALOGUE
    loaded = load_suite(path, draws)
    if jobs is None and path == CATALOGUE and not only:
        from loky import cpu_count

        # Each process takes a few hundred megabytes, and on a first run each compiles the loops.
        jobs = str(min(cpu_count(), 4))
    run(
        context,
        lambda settings: run_suite(loaded, only or (), settings),
        jobs=jobs,
        **loaded.defaults(seed, alpha),
    )


@app.command()
def compare(
    context: typer.Context,
    targets: Annotated[list[str], typer.Argument(help=_TARGET, show_default=False)],
    law: o.Law = None,
    sweep: Annotated[
        str | None,
        text(
            "--sweep",
            meta="NAME=VALUES",
            help="Repeat for each value of {NAME} in the targets, as in lam=1,10,100.",
        ),
    ] = None,
    source: Annotated[
        list[str] | None,
        text(
            "--source", meta="NAME", help="Run each target on this uniform source. May be repeated."
        ),
    ] = None,
    draws: o.Draws = None,
    bits: o.Bits = None,
    decimals: o.Decimals = None,
    digits: o.Digits = None,
    fit_only: o.FitOnly = False,
    format: o.Format = None,
    column: o.Column = None,
    sheet: o.Sheet = None,
    decimal: o.Decimal = None,
    encoding: o.Encoding = None,
    seed: o.Seed = None,
    alpha: o.Alpha = None,
    jobs: o.Jobs = None,
    json: o.Json = False,
    out: o.Out = None,
    verbose: o.Verbose = False,
) -> None:
    """Check and time variants side by side."""
    from ..validation.core.expressions import parse_values
    from ..validation.subjects.comparison.variants import run_comparison, variants_of
    from .session import run

    name, _, values = (sweep or "").partition("=")
    grid = {name.strip(): parse_values(values or "[]", "the sweep")} if sweep is not None else {}
    reading = {"sheet": sheet, "decimal": decimal, "encoding": encoding}
    variants = variants_of(targets, source or (), format=format, column=column, **reading)
    run(context, lambda settings: run_comparison(variants, context.params, grid, settings))


@app.command()
def lcg(
    context: typer.Context,
    name: Annotated[
        str | None,
        typer.Argument(help="A well-known generator, such as randu or minstd.", show_default=False),
    ] = None,
    a: Annotated[str | None, text("--a", meta="A", help="The multiplier.")] = None,
    c: Annotated[str | None, text("--c", meta="C", help="The increment. [default: 0]")] = None,
    m: Annotated[str | None, text("--m", meta="M", help="The modulus, up to 2**128.")] = None,
    x0: Annotated[str | None, text("--x0", meta="X", help="The start. [default: 1]")] = None,
    min_merit: Annotated[
        str | None,
        text("--min-merit", meta="R", help="The least merit that passes the spectral test."),
    ] = None,
    draws: o.Draws = None,
    seed: o.Seed = None,
    alpha: o.Alpha = None,
    jobs: o.Jobs = None,
    json: o.Json = False,
    out: o.Out = None,
    verbose: o.Verbose = False,
) -> None:
    """The period, the lattice and the battery for one LCG."""
    from ..validation.core.errors import DrawcheckError
    from ..validation.running.runner import run_one
    from ..validation.subjects.check import FitCase
    from ..validation.suites.file import lcg_expression
    from .session import run

    if name is not None and (a, c, m) != (None, None, None):
        raise DrawcheckError("give a name or --a, --c and --m, not both")
    case = FitCase.of(lcg_expression(name or a, c, m, x0), context.params)
    run(context, lambda settings: run_one(case, settings))


@app.command()
def coverage(
    context: typer.Context,
    procedure: Annotated[
        str,
        typer.Argument(
            help="A built-in such as 'z_interval(expon(), 30)', or file.py:name.",
            show_default=False,
        ),
    ],
    truth: Annotated[
        str | None, text("--truth", meta="X", help="The value that the intervals should hold.")
    ] = None,
    level: Annotated[
        str | None, text("--level", meta="P", help="The nominal level. [default: 0.95]")
    ] = None,
    tolerance: Annotated[
        str | None,
        text(
            "--tolerance",
            meta="P",
            help="How far coverage may stray; 0 is an exact test. [default: 0.01]",
        ),
    ] = None,
    repeats: Annotated[
        str | None, text("--repeats", "-n", meta="N", help="How many intervals to make.")
    ] = None,
    seed: o.Seed = None,
    alpha: o.Alpha = None,
    json: o.Json = False,
    out: o.Out = None,
    verbose: o.Verbose = False,
) -> None:
    """Check how often an interval procedure covers the truth."""
    from ..validation.running.runner import run_one
    from ..validation.subjects.coverage.case import CoverageCase
    from .session import run

    case = CoverageCase(procedure, truth, level, tolerance, repeats)
    run(context, lambda settings: run_one(case, settings))


@app.command()
def sample(
    target: Annotated[
        str, typer.Argument(help="A built-in, file.py:name or module:name.", show_default=False)
    ],
    draws: Annotated[
        str | None, text("-n", "--draws", meta="N", help="How many. [default: 2**22]")
    ] = None,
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
    source: o.Source = None,
    seed: o.Seed = None,
) -> None:
    """Write draws to a file or a pipe."""
    from .sample import write_sample

    write_sample(target, draws, out, format, source, seed)


@app.command()
def report(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(metavar="REPORT.json", help="A stored result.", show_default=False)
    ],
    out: o.Out = None,
    json: o.Json = False,
    verbose: o.Verbose = False,
) -> None:
    """Show a stored result, or render its reports again."""
    from ..reports.write import prepare
    from ..validation.core.storage import read
    from .session import finish

    result = read(file)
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


def _stop(message: str, code: int) -> NoReturn:
    from ..reports.display import visible

    print("drawcheck: " + "\n".join(map(visible, message.split("\n"))), file=sys.stderr)
    sys.exit(code)


def main() -> None:
    # SciPy and Numba load as a great many objects that live to the end, and searching those for
    # cycles is a tenth of a short run. Collection resumes before any sampler is called.
    gc.disable()
    try:
        app(prog_name="drawcheck")
    except SystemExit as stop:
        # Typer answers Ctrl-C with 130.
        if stop.code == 130:
            _stop("interrupted before there was a result", 3)
        raise
    except Exception as error:
        from ..validation.core.errors import DrawcheckError

        if os.environ.get("DRAWCHECK_DEBUG"):
            raise
        # Python's own exit code for an exception is 1, which here would mean a failed check.
        if isinstance(error, DrawcheckError):
            _stop(f"error: {error}", 2)
        hint = "Set DRAWCHECK_DEBUG=1 to see where."
        _stop(f"internal error: {type(error).__name__}: {error}. {hint}", 2)
