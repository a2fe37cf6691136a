"""Every option, declared once.

A field here becomes a flag of the commands that it names, a key in suites, an option of the pytest
fixture and a part of the replay line. `api.py` spells out the same names for editors, and a test
holds it to them.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

from .errors import DrawcheckError
from .expressions import parse_value, real_number, whole_number

# A suite that runs a thousand times a year then fails by chance once in a thousand years.
DEFAULT_ALPHA = 1e-6
# One shard: it takes well under a second, and rules out a CDF error of about 0.003.
DEFAULT_DRAWS = 2**22
# Each draw of a kernel takes several steps, which are often calls in Python.
KERNEL_DRAWS, DEFAULT_STEPS = 2**17, 5
# A day or more at 1e8 draws a second, and far below 2**53, where counts would lose digits.
MOST_DRAWS = 10**13
# To rule this out takes over 1e11 draws, in two million cells.
FINEST_CDF_ERROR = 1e-5
# A smaller one would buy no safety that matters, and cost power and accuracy in the p-values.
_SMALLEST_ALPHA = 1e-15

Number = int | float | str
# The types of a value in a suite file. A number may be text, such as "2**20".
NUMBER: tuple[type, ...] = (int, float, str)
TEXT: tuple[type, ...] = (str,)
_NO_KEY = ()
Reader = Callable[[Any], object]


@dataclass(frozen=True)
class Option:
    """What is known of an option beside its name."""

    commands: tuple[str, ...]
    # What its value is called in `--help`; nothing for a switch.
    meta: str
    help: str
    # Checks a value, which may be text such as `2**22`, and converts it. It accepts its own output.
    read: Reader
    # The types that it may have as a key of a suite's subject; none if it cannot be one.
    types: tuple[type, ...]
    # The flags, where they are not just its name.
    flags: tuple[str, ...] = ()
    repeats: bool = False
    # False for one that changes only how fast a result comes, which replay lines leave out.
    replayed: bool = True


def _option(
    commands: str,
    meta: str,
    help: str,
    read: Reader = lambda value: value,
    types: tuple[type, ...] = TEXT,
    **more: Any,
) -> Any:
    declared = Option(tuple(commands.split()), meta, help, read, types, **more)
    return field(default=None, metadata={"option": declared})


def _whole(what: str, least: int | None = None, most: int | None = None) -> Reader:
    return lambda value: whole_number(value, what, least, most)


def _real(what: str) -> Reader:
    return lambda value: real_number(value, what)


def _chance(what: str, least: float, means: str = "") -> Reader:
    def read(value: object) -> float:
        if not least <= (number := real_number(value, what)) < 1:
            raise DrawcheckError(
                f"{what}{means} must be at least {least:g} and below 1, not {number:g}"
            )
        return number

    return read


def _seconds(value: object) -> float:
    if not (seconds := real_number(value, "the timeout")) > 0:
        raise DrawcheckError(f"--timeout must be a positive number of seconds, not {seconds:g}")
    return seconds


def _several(value: Iterable[object]) -> tuple[object, ...]:
    return (value,) if isinstance(value, str) else tuple(value)


def _sweep(value: str | Mapping[str, Iterable[object]]) -> dict[str, list[object]]:
    if isinstance(value, str):
        name, _, text = value.partition("=")
        parsed = parse_value(text or "[]", "the sweep")
        return {name.strip(): parsed if isinstance(parsed, list) else [parsed]}
    return {key: list(values) for key, values in value.items()}


def _ranges(value: Mapping[str, object] | Iterable[str]) -> Mapping[str, object]:
    if isinstance(value, Mapping):
        return dict(value)
    pairs = [str(each).partition("=")[::2] for each in _several(value)]
    ranges = {name.strip(): span for name, span in pairs}
    if len(ranges) < len(pairs):
        raise DrawcheckError("--vary gives one name two ranges")
    return ranges


_JUDGING = "check compare hunt"
_READING = f"{_JUDGING} bits same"
_RUNS = f"{_READING} lcg coverage audit kernel"


@dataclass(frozen=True, kw_only=True)
class Options:
    """What was asked for, checked and converted. None means that it was not given."""

    # fmt: off
    command: str | None = _option(
        "check hunt bits", "TEXT",
        "A program that prints {n} draws for {seed}, instead of a target.")
    law: object = _option(
        f"{_JUDGING} kernel", "LAW",
        "A scipy.stats law such as 'gamma(2.5, scale=2)', or file.py:name.")
    start: object = _option(
        "kernel hunt", "TARGET",
        "A sampler of the exact states that a Markov step starts from. [default: the law]")
    steps: int | None = _option(
        "kernel hunt", "N",
        "The Markov steps from each start. In a hunt, it says that the target is a step. "
        "[default: 5]", _whole("steps", 1, 10**6), NUMBER)
    vary: Mapping[str, Any] | None = _option(
        "hunt", "NAME=LOW..HIGH",
        "A range for {NAME} in the target and the law: lam=1e-3..1e18, or n=int:1..2**31 for "
        "whole numbers. May be repeated.", _ranges, (dict,), repeats=True)
    sweep: Mapping[str, list[Any]] | None = _option(
        "compare", "NAME=VALUES",
        "Repeat for each value of {NAME} in the targets, as in lam=1,10,100.", _sweep, _NO_KEY)
    sources: Sequence[object] | None = _option(
        "compare", "NAME", "Run each target on this uniform source. May be repeated.",
        _several, _NO_KEY, flags=("--source",), repeats=True)
    only: Sequence[str] | None = _option(
        "audit hunt", "NAME",
        "Run this subject of a suite, or this probe of a hunt, alone; * matches anything. "
        "May be repeated.", _several, (list,), repeats=True)

    a: Number | None = _option("lcg", "A", "The multiplier.", types=_NO_KEY)
    c: int | None = _option("lcg", "C", "The increment. [default: 0]", _whole("c"), _NO_KEY)
    m: int | None = _option("lcg", "M", "The modulus, up to 2**128.", _whole("m"), _NO_KEY)
    x0: int | None = _option("lcg", "X", "The start. [default: 1]", _whole("x0"), _NO_KEY)
    min_merit: float | None = _option(
        "lcg check", "R", "The least merit with which an LCG passes the spectral test.",
        _real("min-merit"), NUMBER)

    draws: int | None = _option(
        f"{_READING} lcg audit sample kernel", "N",
        "Draws, such as 1e8 or 2**20. [default: 2**22, all of a file, or 2**17 of a kernel]",
        _whole("the number of draws", 1, MOST_DRAWS), NUMBER, flags=("-n", "--draws"))
    cdf_error: float | None = _option(
        "check lcg", "D", "Draw enough to rule out a CDF error of this size.",
        _chance("cdf-error", FINEST_CDF_ERROR), NUMBER)
    bits: int | None = _option(
        f"{_JUDGING} bits lcg kernel", "N",
        "The random bits that a draw must have. [default: 30 for float64]",
        _whole("bits", 1, 64), NUMBER)
    decimals: int | None = _option(
        _JUDGING, "N", "The draws are meant to be rounded to N decimals.",
        _whole("decimals", -300, 300), NUMBER)
    digits: int | None = _option(
        _JUDGING, "N", "The same, for significant digits.", _whole("digits", 1, 17), NUMBER)
    tolerance: float | None = _option(
        f"{_JUDGING} lcg coverage kernel", "D",
        "How far the CDF may be off on purpose, or an interval's coverage from its level. "
        "[default: 0; for coverage, 0.01]", _chance("the tolerance", 0), NUMBER)
    fit_only: bool | None = _option(
        _JUDGING, "", "Ignore the order of the draws, as for sorted data.", bool, (bool,))
    counts: bool | None = _option(
        "check compare same", "", "The data are values with how often each came.",
        lambda value: bool(value) or None, (bool,))

    bound: float | None = _option(
        "check", "C", "The rejection constant: the acceptance rate should be 1/C.",
        _real("bound"), NUMBER)
    comparisons: str | float | None = _option(
        "check", "THEORY", "from-start, from-mode, by-probability, or the mean a draw.",
        types=NUMBER)
    uniforms: float | None = _option(
        "check", "MEAN", "The uniforms that a draw should use.", _real("uniforms"), NUMBER)
    source: object = _option(
        "check sample", "NAME", "The uniform source to draw from, such as mt19937 or randu.")

    format: str | None = _option(
        _READING, "TYPE", "How to read a pipe or raw file: text, f64, f32, i64, i32, u32, u64.")
    column: str | None = _option(
        _READING, "NAME",
        "The column to read: its name, a number from 1, or all. For vectors a list, as in a,b,c or "
        "2..53.", str, (int, str))
    sheet: str | None = _option(
        _READING, "NAME", "The sheet of an .xlsx file, or the array of an .npz file.")
    decimal: str | None = _option(
        _READING, "MARK", "The decimal mark of a text file: . or ,")
    encoding: str | None = _option(
        _READING, "NAME", "The encoding of a text file, such as cp1252.")
    timeout: float | None = _option(
        f"{_RUNS} sample", "SECONDS",
        "The longest that one call of your code may take, or a program stay silent. "
        "[default: 10 in a hunt; else 60 for a program, and none for a function]",
        _seconds, NUMBER)

    truth: float | None = _option(
        "coverage", "X", "The value that the intervals should hold.", _real("the truth"), NUMBER)
    level: float | None = _option(
        "coverage", "P", "The nominal level. [default: 0.95]", _real("the level"), NUMBER)
    repeats: int | None = _option(
        "coverage", "N", "How many intervals to make.",
        _whole("repeats", 1), NUMBER, flags=("--repeats", "-n"))

    seed: int | None = _option(
        f"{_RUNS} sample", "N", "Repeats a run. [default: a fresh one]",
        _whole("the seed", 0), _NO_KEY)
    alpha: float | None = _option(
        _RUNS, "P", "The chance that the whole run fails sound samplers. [default: 1e-6]",
        _chance("alpha", _SMALLEST_ALPHA, " is the chance of a false alarm: it"), _NO_KEY)
    jobs: int | None = _option(
        f"{_JUDGING} bits lcg audit kernel", "N",
        "Processes to use. [default: 1; for the catalogue, one a core up to 4]",
        _whole("jobs", 1, 1024), _NO_KEY, flags=("--jobs", "-j"), replayed=False)
    scheduler: str | None = _option(
        "check hunt bits audit kernel", "ADDRESS", "Run long runs on this Dask cluster.",
        types=_NO_KEY, replayed=False)
    # fmt: on

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, option.read(value))
        if self.cdf_error is not None and self.draws is not None:
            raise DrawcheckError("ask for a number of draws or for a CDF error, not both")
        if self.decimals is not None and self.digits is not None:
            raise DrawcheckError("draws are rounded to decimals or to significant digits, not both")

    @property
    def of_kernel(self) -> bool:
        """Whether the target is a Markov step."""
        return self.steps is not None or self.start is not None

    @classmethod
    def of(cls, command: str, given: Mapping[str, Any]) -> Self:
        """The command's options among what was given, as it was typed."""
        return cls(**{name: given.get(name) for name in options_of(command)})


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Options)}


def flags_of(name: str) -> tuple[str, ...]:
    return OPTIONS[name].flags or (f"--{name.replace('_', '-')}",)


def options_of(command: str) -> dict[str, Option]:
    return {name: option for name, option in OPTIONS.items() if command in option.commands}
