"""From what the user names to something that gives draws."""

import inspect
import os
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...generators.lcg import LCG
from ...generators.method import Method
from ..core.arrays import Draws
from ..core.errors import DrawcheckError
from ..core.expressions import parse_call
from ..core.options import Options
from ..core.usercode import Reference, blamed_on
from ..laws.adapt import law_name
from ..readers.reading import as_words
from ..readers.stream import Stream
from ..samplers.arrays import as_draws
from ..samplers.distributions import distribution_name
from ..samplers.frameworks import native_argument
from ..samplers.labels import Coder
from ..samplers.protocols import has_log_prob, is_sampler
from ..samplers.uniforms import SeedSource, resolve_source
from .built_ins import NAMES, build_argument, built_in
from .counts import of_file
from .producers import Live, Stored, from_object

__all__ = ["READING_OPTIONS", "Live", "Stored", "Target", "with_arguments"]

READING_OPTIONS = ("format", "column", "sheet", "decimal", "encoding", "counts")
# The seconds that a program may stay silent by default: enough to start an interpreter or compile.
_PROGRAM_TIMEOUT = 60.0


@dataclass(frozen=True)
class Target:
    """A target as the user gave it, with the options that say how to call or read it."""

    thing: Any
    options: Options = field(default_factory=Options)
    # The folder that paths are relative to.
    base: Path = Path()
    # How many numbers of a file or a program make one draw.
    width: int = 1
    # For draws that may be other than numbers.
    coder: Coder | None = None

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
        if head.lower().replace("-", "_") in NAMES:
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
        if isinstance(target, Stored):
            if self.options.source is not None:
                raise DrawcheckError(f"{self.name} is data, so --source cannot change it")
            return target
        for key in READING_OPTIONS:
            if getattr(self.options, key) is not None:
                raise DrawcheckError(f"--{key} is for files and programs, not for {self.name}")
        if self.coder:
            target = replace(target, sampler=replace(target.sampler, read=self.coder))
        if self.options.source is None:
            seeded = target.sampler.takes_plain_seed
            return replace(target, source=SeedSource()) if seeded else target
        if target.bare_source or not target.sampler.takes("rng"):
            raise DrawcheckError(f"{self.name} takes no generator, so --source cannot change it")
        return replace(target, source=resolve_source(self.options.source))

    def _resolve(self) -> Live | Stored:
        match self.kind:
            case "data":
                return Stored(self._open, self.has_length)
            case "built-in":
                head, bracket, rest = self.thing.partition("(")
                call = parse_call(head.replace("-", "_") + bracket + rest, "the target")
                return built_in(call, self.name)
            case "code":
                return self._code()
        return self._loaded(self.thing)

    def _loaded(self, thing: Any) -> Live | Stored:
        return from_object(thing, self.name, self.coder, bool(self.options.counts))

    def _open(self, draws: int, seed: int) -> Stream:
        """Open the file or the program, and turn its words and counts into numeric draws."""
        coder, counts = self.coder or Coder(np.asarray), bool(self.options.counts)
        width, numeric = coder.cells or self.width, coder.numeric
        reading = {key: getattr(self.options, key) for key in READING_OPTIONS}
        # Plain numbers have readers of their own, which know more forms and are faster.
        worded = bool(self.coder and (coder.cells or numeric != range(width)))
        numeric = numeric if worded else range(width)
        if counts and numeric is not None:
            numeric = [j for j in range(width + 1) if j == width or j in numeric]
        labels = coder.codes.of_text if coder.codes else as_words if worded or counts else None
        if reading["column"] is None and coder.names and not counts:
            reading["column"] = ",".join(coder.names)
        stream = self._read(
            draws, seed, width=width + counts, labels=labels, numeric=numeric, **reading
        )

        def read(rows: Draws) -> Draws:
            if worded and not coder.codes:
                named = dict(zip(coder.names, rows.reshape(len(rows), -1).T, strict=False))
                return coder(named or rows, f"{self.name} holds")
            return as_draws(rows, f"{self.name} holds")

        def blocks() -> Generator[Draws, None, None]:
            with closing(stream.blocks):
                yield np.empty(0)
                yield from map(read, stream.blocks)

        if counts:
            return of_file(stream, read, seed)
        if labels is not as_words:
            return stream
        # Closing a generator that has not started would not close the stream.
        next(coded := blocks())
        return replace(stream, blocks=coded)

    def _read(self, draws: int, seed: int, **reading: Any) -> Stream:
        if self.options.command is None:
            from ..readers.files import open_file

            as_given = self.thing == "-" or self.base == Path()
            return open_file(self.thing if as_given else self.base / self.thing, **reading)
        from ..readers.command import run_command

        if reading.pop("counts"):
            raise DrawcheckError("--counts is for a table that exists: pipe it in, and check -")
        if reading.pop("sheet") is not None:
            raise DrawcheckError("--sheet is for spreadsheet files, not for programs")
        command, timeout = self.options.command, self.options.timeout or _PROGRAM_TIMEOUT
        return run_command(command, n=draws, seed=seed, timeout=timeout, cwd=self.base, **reading)

    def _code(self) -> Live | Stored:
        """Load `file.py:name(arguments)`. A class is built from them, and a function bound."""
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
        if isinstance(target := self._loaded(found), Stored):
            return target
        inputs = tuple(dict.fromkeys(reference.inputs(self.base) + target.inputs))
        return replace(target, inputs=inputs, reload=self.resolve)


def with_arguments(
    function: object, args: Sequence[object], kwargs: Mapping[str, object], name: str
) -> Callable[..., object]:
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
