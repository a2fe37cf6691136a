"""What gives draws once a target is loaded: something to call, or something to read."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from ...generators.lcg import LCG
from ...generators.method import Method
from ...generators.theory import Theory
from ..battery.tallies.tally import BLOCK
from ..core.arrays import Draws, Floats
from ..core.errors import DrawcheckError
from ..core.expressions import Call
from ..core.options import MOST_DRAWS
from ..core.result import InputFile
from ..core.usercode import blamed_on
from ..laws.parse import scipy_law
from ..laws.protocols import ClaimedLaw
from ..readers.reading import COUNTS_HINT
from ..readers.stream import Stream
from ..samplers.arrays import as_draws, taken
from ..samplers.callables import Sampler
from ..samplers.labels import Coder
from ..samplers.protocols import is_law_too, is_sampler
from ..samplers.uniforms import BitSource, LcgSource, Source
from .counts import of_object, resembles_counts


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
    # Loads it again, for code that another process on this machine can find by its name.
    reload: "Callable[[], Live | Stored] | None" = None
    # The most draws that it is asked for, unless the user says how many.
    most_by_default: int = MOST_DRAWS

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
    # The draws as they were given, if they are in memory.
    held: object = None


def _uniforms(rng: np.random.Generator | LCG, size: int) -> Floats:
    return rng.random(size)


def uniform_source(source: Source, name: str) -> Live:
    law = scipy_law(Call("uniform", (), {}))
    return Live(Sampler.of(_uniforms, name), source, law, built_in=True, bare_source=True)


def from_object(
    thing: object, name: str, coder: Coder | None = None, counts: bool = False
) -> Live | Stored:
    if isinstance(thing, LCG):
        return uniform_source(LcgSource(thing, seeded=False), name)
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
    read = coder or as_draws
    if counts:
        return Stored(lambda draws, seed: of_object(thing, read, seed), held=thing)
    notes = [COUNTS_HINT] * resembles_counts(thing)
    return Stored(
        lambda draws, seed: Stream(_blocks_of(thing, read), True, notes=notes[:]), held=thing
    )


def take(draws: Iterator[object], count: int) -> list[object]:
    """The next draws of a user's iterator, each of which has the timeout."""
    with blamed_on("the iterator of draws"):
        return taken(draws, count)


def _blocks_of(
    values: object, read: Callable[[object, str], Draws]
) -> Generator[Draws, None, None]:
    if isinstance(values, Iterator):
        while block := take(values, BLOCK):
            yield read(block, "the draws hold")
        return
    array = read(values, "the draws hold")
    yield array[:, 0] if array.shape[1:] == (1,) else array
