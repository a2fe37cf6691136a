"""Calling a sampler or a program as a plan says, and serving the draws to the ordinary check."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field, fields, replace
from typing import Any, Protocol

import numpy as np

from .....generators.meter import Meter
from .....generators.theory import Theory
from ....core.arrays import Draws
from ....readers.reading import joined
from ....readers.stream import Stream
from ....running.targets import Live, Stored, Target
from ....samplers.callables import Sampler
from ..ranges.space import Point


def _seeds(rng: np.random.Generator) -> Iterator[int]:
    """Random seeds that every library takes, with no repeats."""
    used: set[int] = set()
    while True:
        for seed in rng.integers(1, 2**31 - 1, 64).tolist():
            if seed not in used:
                used.add(seed)
                yield seed


class Caller:
    """Makes single calls. All that it leaves to chance follows from `seed`."""

    def __init__(
        self, producer: Live | Stored, seed: int, load: Callable[[Point], Live | Stored]
    ) -> None:
        self.producer, self._load = producer, load
        # For the choices of a plan. The sampler has a source of its own.
        self.rng = np.random.default_rng([seed, 1])
        self._source: Iterator[int] | np.random.Generator = _seeds(self.rng)
        sampler = producer.sampler if isinstance(producer, Live) else None
        if sampler and not sampler.takes_plain_seed:
            self._source = np.random.default_rng([seed, 2])
        # Whether a program's draws say what type they have.
        self.typed = False
        # The largest size so far, and a function that is given any larger one before the call.
        self.longest = 0
        self.vet: Callable[[int], None] | None = None

    def _announce(self, size: int) -> None:
        if size > self.longest and self.vet is not None:
            self.vet(size)
        self.longest = max(self.longest, size)

    def __call__(self, size: int, source: object = None, copy: bool = True) -> Draws:
        """One call. `source` is a generator, a key or an iterator of seeds, in place of its own.

        Without `copy` the draws last only until the next call, since a sampler may reuse a buffer.
        """
        source = self._source if source is None else source
        self._announce(size)
        if isinstance(self.producer, Live):
            draws = self.producer.sampler.draw(source, size, Meter())
            return draws.copy() if copy else draws
        assert isinstance(source, Iterator)
        stream = self.producer.open(size, next(source))
        self.typed = stream.typed
        with closing(stream.blocks):
            return joined(list(stream.blocks))

    def often(self, size: int, calls: int) -> list[Draws]:
        if not isinstance(self.producer, Live):
            return [self(size) for _ in range(calls)]
        self._announce(size)
        return self.producer.sampler.draw_often(self._source, size, calls)

    def at(self, point: Point) -> "Caller":
        """A caller of the same sampler with other parameters."""
        other = self._load(point)
        if isinstance(other, Live) and isinstance(self.producer, Live):
            sampler = replace(other.sampler, shape=None, read=self.producer.sampler.read)
            other = replace(other, sampler=sampler)
        return Caller(other, int(self.rng.integers(2**62)), self._load)


class CallPlan(Protocol):
    """A way of calling. It is a dataclass, whose repr is part of the seed of its draws."""

    def __call__(self, call: Caller, wanted: int) -> Iterator[Draws]:
        """The draws to judge, in pieces and without end. The check plans to take `wanted`."""


@dataclass
class PlannedDraws:
    """A plan's draws, cut to the sizes that the check asks for."""

    plan: CallPlan
    call: Caller
    wanted: int
    # Whether the plan has got as far as its first draws.
    gave: bool = False
    _pieces: Iterator[Draws] = field(init=False)
    _held: list[Draws] = field(default_factory=list)

    def take(self, producer: Live | Stored, size: int) -> Draws:
        """`producer` is the check's, which knows the shape of a draw and how to read it."""
        if not self.gave:
            self.call.producer = producer
            self._pieces = self.plan(self.call, self.wanted)
        count = sum(map(len, self._held))
        while count < size:
            # The last piece may be the sampler's own buffer.
            self._held[-1:] = [piece.copy() for piece in self._held[-1:]]
            self._held.append(next(self._pieces))
            count, self.gave = count + len(self._held[-1]), True
        draws = joined(self._held) if len(self._held) > 1 else self._held[0]
        self._held = [draws[size:]] if count > size else []
        return draws[:size]


@dataclass(frozen=True, kw_only=True)
class _PlannedSampler(Sampler):
    """Looks to the check like the user's sampler, but gives the draws of a plan."""

    served: PlannedDraws

    def draw(self, rng: object, size: int, meter: Meter | None) -> Draws:
        return self.served.take(Live(Sampler(**_fields(self))), size)


def _fields(sampler: Sampler) -> dict[str, Any]:
    return {each.name: getattr(sampler, each.name) for each in fields(Sampler)}


@dataclass(frozen=True, kw_only=True)
class LoadedTarget(Target):
    """A target that has been loaded already, and is called by a plan if it has one."""

    producer: Live | Stored
    served: PlannedDraws | None = None

    def resolve(self) -> Live | Stored:
        # A program is read by the width of a draw, which the check sets.
        producer = self.producer if isinstance(self.producer, Live) else super().resolve()
        if self.coder and isinstance(producer, Live):
            producer = replace(producer, sampler=replace(producer.sampler, read=self.coder))
        if (served := self.served) is None:
            return producer
        if isinstance(producer, Live):
            sampler = _PlannedSampler(**_fields(producer.sampler), served=served)
            # A built-in is not called a second time to see whether it repeats itself.
            return replace(producer, sampler=sampler, theory=Theory(), built_in=True)

        def opened(count: int, seed: int) -> Stream:
            def blocks(draws: Draws) -> Generator[Draws, None, None]:
                yield draws

            draws = served.take(producer, count)
            return Stream(blocks(draws), served.call.typed)

        return Stored(opened, has_length=False)
