"""What a hunt learns of a sampler first: how it is called, its lines and its constants."""

import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from types import CodeType, FrameType, FunctionType
from typing import TYPE_CHECKING

import numpy as np

from ....core.errors import DrawcheckError
from ....readers.command import split_words
from ....running.targets import Live, Stored, Target
from ..ranges.space import Point, Value
from ..target import HuntTarget
from .attempt import prepare

if TYPE_CHECKING:
    from _typeshed import TraceFunction

_INSTALLED = (sysconfig.get_path("purelib"), sysconfig.get_path("platlib"))
_LITERAL = re.compile(r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
# The values of the call that is traced, and how many wrappers or references are followed.
_SIZE, _DEEPEST = 256, 4
# Anything longer is data rather than thresholds: a tuple in items, and a file in bytes.
_LONGEST_TUPLE, _LONGEST_SCRIPT = 32, 100_000


@dataclass(frozen=True)
class Traits:
    """What decides which probes apply, and how much they may ask."""

    program: bool = False
    sized: bool = True
    seeded: bool = False
    takes_generator: bool = False
    # As `Sampler` has it, for one that takes no NumPy generator.
    seeding: str | None = None
    # Whether any of its code is Python.
    traced: bool = False
    # Whether trials must have fewer draws: it runs a line of Python for each, which takes some 50
    # times as long, or its law is slow to judge.
    slow: bool = False
    # Whether the same seed gives the same draws.
    repeatable: bool = False
    constants: tuple[Value, ...] = ()


@dataclass
class LineTrace:
    """The lines run in the user's files, in `random`, and in the package of the sampler itself."""

    package: str
    lines: set[tuple[str, int]] = field(default_factory=set)
    steps: int = 0
    codes: dict[CodeType, dict[str, object]] = field(default_factory=dict)

    @staticmethod
    def of(producer: Live | Stored) -> "LineTrace":
        if not isinstance(producer, Live) or producer.sampler.seeding:
            return LineTrace("")
        module = getattr(_unwrapped(producer.sampler.function), "__module__", "")
        return LineTrace(str(module).partition(".")[0])

    def _entered(self, frame: FrameType, *_: object) -> "TraceFunction | None":
        module, file = str(frame.f_globals.get("__name__")), frame.f_code.co_filename
        top = module.partition(".")[0]
        library = top in sys.stdlib_module_names or file.startswith(_INSTALLED)
        harness = module.startswith(("drawcheck.validation", "drawcheck.generators.meter"))
        if harness or (library and top not in ("random", self.package)):
            return None
        self.codes[frame.f_code] = frame.f_globals
        return self._stepped

    def _stepped(self, frame: FrameType, event: str, _: object) -> "TraceFunction":
        if event == "line":
            self.lines.add((frame.f_code.co_name, frame.f_lineno))
            self.steps += 1
        return self._stepped

    @contextmanager
    def on(self) -> Iterator[None]:
        before = sys.gettrace()
        sys.settrace(self._entered)
        try:
            yield
        finally:
            sys.settrace(before)


def _unwrapped(function: object) -> object:
    """The Python function inside a partial, a method, or a wrapper such as Numba's or JAX's."""
    for _ in range(_DEEPEST):
        inner = (getattr(function, name, None) for name in ("py_func", "__wrapped__", "__func__"))
        found = function.func if isinstance(function, partial) else next(filter(None, inner), None)
        function = found or function
    return function


def _numbers(things: Iterable[object], scope: dict[str, object], depth: int) -> Iterator[Value]:
    """The numbers among these, and in the code and the functions among them."""
    for thing in things:
        if isinstance(thing, int | float | np.integer | np.floating):
            yield int(thing) if isinstance(thing, int | np.integer) else float(thing)
        elif not depth:
            continue
        elif isinstance(thing, tuple | list | frozenset) and len(thing) < _LONGEST_TUPLE:
            yield from _numbers(thing, scope, depth - 1)
        elif isinstance(thing, CodeType):
            named = [scope[name] for name in thing.co_names if name in scope]
            yield from _numbers([*thing.co_consts, *named], scope, depth - 1)
        elif callable(thing) and isinstance(function := _unwrapped(thing), FunctionType):
            inner = function.__globals__
            if inner is scope or not scope:
                held = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
                with suppress(ValueError):
                    held += [cell.cell_contents for cell in function.__closure__ or ()]
                yield from _numbers([function.__code__, *held], inner, depth)


def _in_scripts(target: Target) -> Iterator[Value]:
    """The numbers in a command, and in the text files that it names."""
    for word in split_words(target.options.command or ""):
        with suppress(OSError, ValueError):
            if (path := target.base / word).is_file() and path.stat().st_size < _LONGEST_SCRIPT:
                word = path.read_text()
        yield from map(float, _LITERAL.findall(word))


def _thresholds(numbers: Iterable[Value]) -> tuple[Value, ...]:
    """The distinct finite sizes, but for 0 and 1, which are always tried."""
    finite = (abs(x) for x in numbers if abs(x) <= sys.float_info.max)
    return tuple(dict.fromkeys(x for x in finite if x not in (0, 1)))


def traits_at(hunted: HuntTarget, point: Point) -> Traits:
    ready = prepare(hunted, point)
    if isinstance(ready.producer, Live) and ready.producer.lcg:
        raise DrawcheckError("an LCG has nothing to hunt; use check, lcg or bits")
    ready.first_call()
    size, trace = max(2, _SIZE // ready.width), LineTrace.of(ready.producer)
    first = ready.caller(1)(size)
    with trace.on():
        again = ready.caller(1)(size)
    repeatable = np.array_equal(first, again, equal_nan=True)
    if not isinstance(ready.producer, Live):
        seeded = "{seed}" in str(hunted.target.options.command)
        constants = _thresholds(_in_scripts(hunted.target))
        return Traits(program=True, seeded=seeded, repeatable=repeatable, constants=constants)
    sampler = ready.producer.sampler
    numbers = list(_numbers([sampler.function], {}, _DEEPEST))
    for code, scope in trace.codes.items():
        numbers += _numbers([code], scope, 2)
    looped = trace.steps >= size or not sampler.takes("size")
    return Traits(
        sized=sampler.takes("size"),
        seeded=sampler.takes("seed"),
        takes_generator=sampler.takes("rng"),
        seeding=None if sampler.takes("rng") else sampler.seeding,
        traced=bool(trace.codes),
        slow=looped or ready.slow_law,
        repeatable=repeatable,
        constants=_thresholds(numbers),
    )
