"""The sampler and its law at one point, and the line that replays a hunt there."""

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import TypeGuard

from ...core.errors import DrawcheckError
from ...core.options import DEFAULT_ALPHA
from ...core.placeholders import placeholders
from ...core.usercode import Reference, blamed_on
from ...readers.command import filled_command
from ...running.replay import call_line, command_line, shell_line
from ...running.targets import Target, with_arguments
from ...samplers.protocols import is_sampler
from .ranges.classes import DistributionClass
from .ranges.space import Point, Space, with_values

# The seconds for one call: far more than a sound sampler needs, and yet a bearable wait for a hang.
DEFAULT_TIMEOUT = 10.0


def _parameters(function: Callable[..., object]) -> set[str] | None:
    """The names of a function's parameters, unless it takes any keyword or does not say."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    is_open = any(p.kind is p.VAR_KEYWORD for p in parameters)
    return None if is_open else {p.name for p in parameters}


def _is_maker(thing: object) -> TypeGuard[Callable[..., object]]:
    """A class, or a SciPy distribution that has yet to be given its parameters."""
    return isinstance(thing, type) or (callable(thing) and hasattr(thing, "freeze"))


@cache
def _load(text: str, base: Path) -> None:
    if reference := Reference.parse(text):
        reference.load(reference.what.partition("(")[0], base)


@dataclass(frozen=True)
class HuntTarget:
    """The sampler as the user gave it, with the ranges of its parameters."""

    target: Target
    space: Space
    timeout: float
    # What builds the target at a point, if it is a distribution class.
    family: DistributionClass | None = None
    notes: tuple[str, ...] = ()

    @staticmethod
    def of(target: Target) -> "HuntTarget":
        is_bare = isinstance(target.thing, str) and re.fullmatch(r"scipy\.\w+", target.thing)
        if is_bare and not (target.base / target.thing).exists():
            target = replace(target, thing=f"{target.thing}()")
        space, options = Space.of(target.options.vary), target.options
        names = [span.name for span in space.ranges]
        text = target.thing if options.command is None else options.command
        own = set() if options.command is None else {"n", "seed"}
        if target.has_length:
            raise DrawcheckError(
                f"a hunt needs a sampler or a program to call; to judge {target.name}, use check"
            )
        for name in own.intersection(names):
            raise DrawcheckError(f"{{{name}}} in a command is drawcheck's; vary another name")
        # A program's own text may have braces in it.
        needed = placeholders(options.law) | (set() if own else placeholders(text))
        for name in sorted(needed.difference(names)):
            raise DrawcheckError(f"{{{name}}} has no range; give one, as in --vary {name}=0.1..100")
        timeout = DEFAULT_TIMEOUT if options.timeout is None else options.timeout
        if options.law is None and (family := DistributionClass.of(target)):
            return HuntTarget(target, space, timeout)._of_family(family)
        if isinstance(text, str):
            for name in sorted(set(names) - placeholders(text)):
                raise DrawcheckError(f"{name} is varied, so write {{{name}}} in {text}")
        elif names and not callable(text):
            raise DrawcheckError(f"{target.name} is not a function, so it cannot take {names[0]}")
        elif names and not _is_maker(text):
            with_arguments(text, [], dict.fromkeys(names), target.name)
        return HuntTarget(target, space, timeout)

    def _of_family(self, family: DistributionClass) -> "HuntTarget":
        """A class that lacks no parameter is hunted as it is written."""
        given = self.space
        if not family.is_complete(given):
            family, space = family.completed(given, self.target.name)
            chosen = Space(tuple(span for span in space.ranges if span not in given.ranges))
            notes = (f"Ranges were chosen from the parameters' domains: {chosen}.",)
            return replace(self, space=space, family=family, notes=notes if chosen.ranges else ())
        if given.ranges:
            is_written = {span.name for span in given.ranges} <= placeholders(self.target.thing)
            return self if is_written else replace(self, family=family)
        others = family.defaults()
        notes = (f"Parameters were left at their defaults. To hunt them too: {others}.",)
        return replace(self, notes=notes if others.ranges else ())

    def load(self) -> None:
        """Import the files that are named, which is no part of any call of the sampler."""
        for text in (self.target.thing, self.target.options.law, self.target.options.start):
            if isinstance(text, str):
                _load(text, self.target.base)

    def sampler_at(self, point: Point) -> Target:
        """The target with these parameters, and its law still without them."""
        values = self.space.named(point)
        thing, command = self.target.thing, self.target.options.command
        if command is not None:
            command = filled_command(command, values)
        elif self.family:
            thing = self.family.at(values)
        elif isinstance(thing, str):
            thing = with_values(thing, values)
        elif _is_maker(thing):
            thing = thing(**values)
        elif values:
            # A function of the parameters alone either draws, or makes a sampler.
            made = thing(**values) if _parameters(thing) == set(values) else None
            thing = made if is_sampler(made) else partial(thing, **values)
        target = replace(self.target, thing=thing)
        target = target.but(command=command, vary=None, only=None, timeout=self.timeout)
        if not target.options.of_kernel:
            return target
        # A kernel's draws depend on where they start.
        start = target.options.start
        if isinstance(start, str):
            start = with_values(start, values)
        elif callable(start) and (shared := values.keys() & (_parameters(start) or ())):
            start = partial(start, **{name: values[name] for name in shared})
        return target.but(law=self.law_at(point), start=start)

    def law_at(self, point: Point) -> object:
        law, values = self.target.options.law, self.space.named(point)
        if isinstance(law, str):
            return with_values(law, values)
        if not (_is_maker(law) or inspect.isroutine(law) or isinstance(law, partial)):
            return law
        taken = _parameters(law)
        with blamed_on("the law"):
            return law(**{k: v for k, v in values.items() if taken is None or k in taken})

    def replay(self, space: Space, probe: str, seed: int, draws: int | None) -> str:
        """The line that runs one probe in a part of the space."""
        target, vary = self.target, {span.name: str(span) for span in space.ranges}
        options = replace(target.options, vary=vary or None, only=[probe], draws=draws)
        if isinstance(target.thing, str | None) and isinstance(options.law, str | None):
            line = shell_line("hunt", filter(None, [target.thing]), vars(options), seed)
            moved = f"({command_line(['cd', str(target.base)])} && {line})"
            return line if target.base == Path() else moved
        given, alpha = vars(options) | {"only": [probe]}, options.alpha or DEFAULT_ALPHA
        return call_line("hunt", (target.thing, options.law), given, seed, alpha, None)
