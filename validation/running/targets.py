"""From what the user names to something that gives draws."""

import inspect
import os
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ...generators.lcg import LCG, NAMED_LCGS
from ...generators.method import Method
from ...generators.misprints import MISPRINTS
from ...generators.registry import BUILTINS
from ...generators.theory import Theory
from ..battery.tallies.tally import BLOCK
from ..core.errors import DrawcheckError, nearest
from ..core.expressions import Call, parse_call
from ..core.options import Options
from ..core.result import InputFile
from ..core.usercode import Reference, blamed_on
from ..core.watch import paced
from ..laws.adapt import law_name
from ..laws.labels import Codes
from ..laws.parse import scipy_law
from ..laws.protocols import ClaimedLaw
from ..readers.stream import Stream
from ..samplers.callables import Sampler, as_draws
from ..samplers.distributions import distribution_name
from ..samplers.frameworks import native_argument
from ..samplers.labels import Coder
from ..samplers.numpy_methods import numpy_sampler
from ..samplers.protocols import has_log_prob, is_law_too, is_sampler
from ..samplers.uniforms import (
    BIT_GENERATORS,
    BitSource,
    LcgSource,
    SeedSource,
    Source,
    named_lcg,
    resolve_source,
)

READING_OPTIONS = ("format", "column", "sheet", "decimal", "encoding")
_PROGRAM_TIMEOUT = 60.0
METHODS = BUILTINS | MISPRINTS
_NAMES = [*METHODS, *NAMED_LCGS, *BIT_GENERATORS, "lcg"]


@dataclass(frozen=True)
class Live:
    """A target that is called for its draws."""

    sampler: Sampler
    source: Source = field(default_factory=BitSource)
    law: ClaimedLaw | None = None
    theory: Theory = field(default_factory=Theory)
    # Built-ins are known to draw from their source alone; users' samplers are probed.
    built_in: bool = False
    # True when the uniform source itself is the subject.
    bare_source: bool = False
    inputs: tuple[InputFile, ...] = ()
    # For code that another process on this machine can load for itself.
    named_by: "Target | None" = None

    @property
    def lcg(self) -> LCG | None:
        """The LCG that is the subject, starting where it stands."""
        if not (self.bare_source and isinstance(self.source, LcgSource)):
            return None
        generator = self.source.generator
        return LCG(generator.a, generator.c, generator.m, generator.state)


@dataclass(frozen=True)
class Stored:
    """A target whose draws are read: from a file, a pipe, a program or an array."""

    # Takes the number of draws wanted and a seed, which only a program uses.
    open: Callable[[int, int], Stream]
    # False for a program, which makes as many draws as it is asked for.
    has_length: bool = True


@dataclass(frozen=True)
class Target:
    """A target as the user gave it, with the options that say how to call or read it."""

    thing: Any
    options: Options = field(default_factory=Options)
    # The folder that paths are relative to.
    base: Path = Path()
    # How many numbers of a file or a program make one draw.
    width: int = 1
    # For draws that are labels other than numbers.
    codes: Codes | None = None

    @property
    def name(self) -> str:
        thing = self.thing if self.options.command is None else self.options.command
        if isinstance(thing, str | os.PathLike):
            return "standard input" if thing == "-" else str(thing)
        if isinstance(thing, Method | LCG):
            return repr(thing)
        if has_log_prob(thing):
            return distribution_name(thing)
        if hasattr(thing, "rvs") or hasattr(thing, "icdf"):
            return law_name(thing)
        if callable(thing):
            function = thing.func if isinstance(thing, partial) else thing
            return str(getattr(function, "__name__", type(function).__name__))
        return "draws"

    @property
    def kind(self) -> str:
        """One of "built-in", "code" (named by file or module), "data" and "object"."""
        if self.options.command is not None or isinstance(self.thing, os.PathLike):
            return "data"
        if not isinstance(self.thing, str):
            return "object"
        if Reference.parse(self.thing) and not os.path.exists(self.base / self.thing):
            return "code"
        head = self.thing.partition("(")[0].strip()
        if head.lower().replace("-", "_") in _NAMES:
            return "built-in"
        looks_called = "(" in self.thing and self.thing.rstrip().endswith(")")
        is_file = os.path.exists(self.base / self.thing) or not (
            looks_called or head.isidentifier()
        )
        return "data" if is_file else "built-in"

    @property
    def has_length(self) -> bool:
        """Whether the draws exist already, as in a file or an array, so that all can be read."""
        if self.kind != "object":
            return self.kind == "data" and self.options.command is None
        listed = isinstance(self.thing, Iterator) or hasattr(self.thing, "__len__")
        return listed and not is_sampler(self.thing) and not isinstance(self.thing, LCG)

    def but(self, **changes: Any) -> "Target":
        """The same target with some other options."""
        return replace(self, options=replace(self.options, **changes))

    def resolve(self) -> Live | Stored:
        target = self._resolve()
        reading = [key for key, value in self._reading.items() if value is not None]
        if isinstance(target, Stored):
            if self.options.source is not None:
                raise DrawcheckError(f"{self.name} is data, so --source cannot change it")
            return target
        if reading:
            raise DrawcheckError(f"--{reading[0]} is for files and programs, not for {self.name}")
        if self.codes:
            target = replace(target, sampler=replace(target.sampler, read=Coder(self.codes)))
        if self.options.source is None:
            seeded = target.sampler.takes("seed") and not target.sampler.seeding
            return replace(target, source=SeedSource()) if seeded else target
        if target.bare_source or not target.sampler.takes("rng"):
            raise DrawcheckError(f"{self.name} takes no generator, so --source cannot change it")
        return replace(target, source=resolve_source(self.options.source))

    @property
    def _reading(self) -> dict[str, Any]:
        return {key: getattr(self.options, key) for key in READING_OPTIONS}

    def _resolve(self) -> Live | Stored:
        match self.kind:
            case "data":
                return Stored(self._open, self.has_length)
            case "built-in":
                head, bracket, rest = self.thing.partition("(")
                call = parse_call(head.replace("-", "_") + bracket + rest, "the target")
                return _built_in(call, self.name)
            case "code":
                return self._code()
        return _from_object(self.thing, self.name, self.codes)

    def _open(self, draws: int, seed: int) -> Stream:
        labels = self.codes.of_text if self.codes else None
        if self.options.command is None:
            from ..readers.files import open_file

            path = (
                self.thing if self.thing == "-" or self.base == Path() else self.base / self.thing
            )
            return open_file(path, width=self.width, labels=labels, **self._reading)
        from ..readers.command import run_command

        reading = self._reading
        if reading.pop("sheet") is not None:
            raise DrawcheckError("--sheet is for spreadsheet files, not for programs")
        timeout = _PROGRAM_TIMEOUT if self.options.timeout is None else self.options.timeout
        return run_command(
            self.options.command,
            n=draws,
            seed=seed,
            timeout=timeout,
            cwd=self.base,
            width=self.width,
            labels=labels,
            **reading,
        )

    def _code(self) -> Live | Stored:
        reference = Reference.parse(self.thing)
        assert reference is not None
        call = parse_call(reference.what, "the target")
        found = reference.load(call.name, self.base)
        args, kwargs = call.resolved(build_argument)
        args = [native_argument(value, found) for value in args]
        kwargs = {key: native_argument(value, found) for key, value in kwargs.items()}
        if isinstance(found, type) or (hasattr(found, "freeze") and hasattr(found, "rvs")):
            with blamed_on(self.name):
                found = found(*args, **kwargs)
        elif args or kwargs:
            found = with_arguments(found, args, kwargs, self.name)
        target = _from_object(found, self.name, self.codes)
        inputs = reference.inputs(self.base)
        return replace(target, inputs=inputs, named_by=self) if isinstance(target, Live) else target


def with_arguments(function: Any, args: list[Any], kwargs: dict[str, Any], name: str) -> Any:
    if not callable(function):
        raise DrawcheckError(f"{name} cannot be called, so it takes no arguments")
    bound = partial(function, *args, **kwargs)
    try:
        form = inspect.signature(function)
    except (TypeError, ValueError):
        return bound
    try:
        taken = form.bind_partial(*args, **kwargs).arguments
    except TypeError as error:
        raise DrawcheckError(f"wrong arguments in {name}: {error}") from None
    if {"rng", "size"} & taken.keys() or (args and next(iter(taken)) == "key"):
        raise DrawcheckError(f"give the arguments in {name} by name, as in name(mean=4)")
    return bound


def _uniforms(rng: Any, size: int) -> Any:
    return rng.random(size)


def _uniform_source(source: Source, name: str) -> Live:
    law = scipy_law(Call("uniform", (), {}))
    return Live(Sampler.of(_uniforms, name), source, law, built_in=True, bare_source=True)


def _from_object(thing: Any, name: str, codes: Codes | None = None) -> Live | Stored:
    if isinstance(thing, LCG):
        return _uniform_source(LcgSource(thing, seeded=False), name)
    if isinstance(thing, Method):
        with blamed_on(name):
            return Live(Sampler.of(thing, name), law=thing.law, theory=thing.theory, built_in=True)
    if is_sampler(thing):
        return Live(
            Sampler.of(thing, name), law=cast(ClaimedLaw, thing) if is_law_too(thing) else None
        )
    if not isinstance(thing, Iterator) and not hasattr(thing, "__len__"):
        hint = ". Name its method, as in thing.sample" if hasattr(thing, "sample") else ""
        raise DrawcheckError(f"expected a sampler or an array of draws; got {thing!r:.60}{hint}")
    read = Coder(codes) if codes else as_draws
    return Stored(lambda draws, seed: Stream(_blocks_of(thing, read), typed=True))


def _next_block(values: Iterator[Any]) -> list[Any]:
    with blamed_on("the iterator of draws"):
        return list(paced(islice(values, BLOCK)))


def _blocks_of(
    values: Any, read: Callable[[Any, str], NDArray[Any]]
) -> Generator[NDArray[Any], None, None]:
    if isinstance(values, Iterator):
        while block := _next_block(values):
            yield read(block, "the draws hold")
        return
    array = read(values, "the draws hold")
    yield array[:, 0] if array.shape[1:] == (1,) else array


def build_argument(call: Call) -> Any:
    """A call inside a target's arguments: a built-in method, or else a SciPy law."""
    return _method(call) if call.name in METHODS else scipy_law(call)


def construct(maker: Callable[..., Any], call: Call) -> Any:
    """Build a built-in from its parsed expression."""
    args, kwargs = call.resolved(build_argument)
    try:
        inspect.signature(maker).bind(*args, **kwargs)
    except TypeError as error:
        raise DrawcheckError(f"{error}; the form is {form_of(call.name, maker)}") from None
    try:
        return maker(*args, **kwargs)
    except (TypeError, ValueError) as error:
        raise DrawcheckError(f"{call.name}: {error}") from None


def form_of(name: str, maker: Callable[..., Any]) -> str:
    """How a built-in is written, as in `poisson_mode(lam=1.0)`."""
    parameters = inspect.signature(maker).parameters.values()
    words = (p.name if p.default is p.empty else f"{p.name}={p.default!r}" for p in parameters)
    return f"{name}({', '.join(words)})"


def _method(call: Call) -> Any:
    return construct(METHODS[call.name], call)


def _built_in(call: Call, name: str) -> Live | Stored:
    library, _, member = call.name.partition(".")
    if library == "numpy":
        offered = [key for key in dir(np.random.Generator) if not key.startswith("_")]
        if member not in offered:
            raise DrawcheckError(f"NumPy has no sampler {member!r}.{nearest(member, offered)}")
        return Live(numpy_sampler(member, call, name), built_in=True)
    if library == "scipy":
        return _from_object(scipy_law(call), name)
    if call.name.lower() in METHODS:
        return _from_object(_method(replace(call, name=call.name.lower())), name)
    if call.name.lower() in BIT_GENERATORS:
        return _uniform_source(resolve_source(name), name)
    generator = named_lcg(call)
    if generator is None:
        raise DrawcheckError(
            f"{call.name!r} is neither a file nor a built-in.{nearest(call.name, _NAMES)} "
            "`drawcheck list` shows the built-ins, and a function is named as file.py:name."
        )
    return _from_object(generator, name)
