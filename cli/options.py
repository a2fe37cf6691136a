"""Flags from the declared options. Numbers stay text until the library reads them."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from ..validation.core.options import Option, flags_of, options_of

Command = Callable[..., None]


def argument(help: str, meta: str | None = None) -> object:
    return typer.Argument(metavar=meta, help=help, show_default=False)


def text(*names: str, meta: str, help: str) -> object:
    return typer.Option(*names, metavar=meta, help=help, show_default=False)


Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Out = Annotated[
    Path | None,
    text("--out", meta="DIR", help="Write report.md, report.html, report.json and junit.xml here."),
]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Show every check in full.")]


def _parameter(name: str, annotation: object, default: object) -> inspect.Parameter:
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, annotation=annotation, default=default)


def _flag(name: str, option: Option) -> inspect.Parameter:
    flags = flags_of(name)
    if not option.meta:
        return _parameter(name, Annotated[bool, typer.Option(*flags, help=option.help)], False)
    kind = list[str] if option.repeats else str
    flag = text(*flags, meta=option.meta, help=option.help)
    return _parameter(name, Annotated[kind | None, flag], None)


def with_options(function: Command) -> Command:
    """Give a command the options that are declared for it, and the flags that show a result.

    The command finds their values in `context.params`.
    """
    own = inspect.signature(function).parameters
    flags = [_flag(name, option) for name, option in options_of(function.__name__).items()]
    if function.__name__ != "sample":
        flags += [_parameter("json", Json, False), _parameter("out", Out, None)]
        flags += [_parameter("verbose", Verbose, False)]
    named = [p for p in own.values() if p.kind is not p.VAR_KEYWORD]
    vars(function)["__signature__"] = inspect.Signature(
        named + [flag for flag in flags if flag.name not in own]
    )
    return function
