"""The flags that several commands share. Numbers stay text until the library reads them."""

from pathlib import Path
from typing import Annotated, Any

import typer


def text(*names: str, meta: str, help: str) -> Any:
    return typer.Option(*names, metavar=meta, help=help, show_default=False)


Law = Annotated[
    str | None,
    text(
        "--law",
        meta="LAW",
        help="A scipy.stats law such as 'gamma(2.5, scale=2)', or file.py:name.",
    ),
]
Draws = Annotated[
    str | None,
    text(
        "-n",
        "--draws",
        meta="N",
        help="Draws, such as 1e8 or 2**20. [default: 2**22, or all of a file]",
    ),
]
Seed = Annotated[str | None, text("--seed", meta="N", help="Repeats a run. [default: a fresh one]")]
Alpha = Annotated[
    str | None,
    text(
        "--alpha",
        meta="P",
        help="The chance that the whole run fails sound samplers. [default: 1e-6]",
    ),
]
Jobs = Annotated[str | None, text("--jobs", "-j", meta="N", help="Processes to use. [default: 1]")]
Scheduler = Annotated[
    str | None, text("--scheduler", meta="ADDRESS", help="Run long runs on this Dask cluster.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Out = Annotated[
    Path | None,
    text("--out", meta="DIR", help="Write report.md, report.html, report.json and junit.xml here."),
]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Show every check in full.")]
Source = Annotated[
    str | None,
    text(
        "--source", meta="NAME", help="The uniform source to draw from, such as mt19937 or randu."
    ),
]
Format = Annotated[
    str | None,
    text(
        "--format",
        meta="TYPE",
        help="How to read a pipe or raw file: text, f64, f32, i64, i32, u32, u64.",
    ),
]
Column = Annotated[
    str | None,
    text("--column", meta="NAME", help="The column to read: its name, a number from 1, or all."),
]
Bits = Annotated[
    str | None,
    text(
        "--bits",
        meta="N",
        help="The random bits that a draw must have. [default: 30 for float64]",
    ),
]
Decimals = Annotated[
    str | None,
    text("--decimals", meta="N", help="The draws are meant to be rounded to N decimals."),
]
Digits = Annotated[str | None, text("--digits", meta="N", help="The same, for significant digits.")]
FitOnly = Annotated[
    bool, typer.Option("--fit-only", help="Ignore the order of the draws, as for sorted data.")
]
Sheet = Annotated[str | None, text("--sheet", meta="NAME", help="The sheet of an .xlsx file.")]
Decimal = Annotated[
    str | None, text("--decimal", meta="MARK", help="The decimal mark of a text file: . or ,")
]
Encoding = Annotated[
    str | None,
    text("--encoding", meta="NAME", help="The encoding of a text file, such as cp1252."),
]
