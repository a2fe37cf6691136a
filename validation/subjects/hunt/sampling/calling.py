"""Calling a sampler or a program as a plan says, and serving the draws to the ordinary check."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field, fields, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .....generators.meter import Meter
from .....generators.theory import Theory
from ....readers.reading import joined
from ....readers.stream import Stream
from ....running.targets import Live, Stored, Target
from ....samplers.callables import Sampler
from ..ranges.space import Point

Draws = NDArray[Any]


class Caller:
    """Makes single calls. All that it leaves to chance follows from `seed`."""

    def __init__(
        self,
        producer: Live | Stored,
        seed: int,
        wanted: int,
        other: Callable[[Point], Live | Stored],
    ) -> None:
        self.producer, self.wanted, self._other = producer, wanted, other
        self.chance = np.random.default_rng([seed, 1])
        self._own: Iterator[int] | np.random.Generator = self._seeds()
        if isinstance(producer, Live) and not takes_plain_seed(producer.sampler):
            self._own = np.random.default_rng([seed, 2])
        # Whether a program's draws say what type they have.
        self.typed = False
        # The largest size so far, and what is told of a larger one before it is asked for.
        self.longest = 0
        self.pace: Callable[[int], None] | None = None

    def _seeds(self) -> Iterator[int]:
        """Seeds with no pattern, which is the seed probe's business, and with no repeats."""
        used: set[int] = set()
        while True:
            for seed in self.chance.integers(1, 2**31 - 1, 64).tolist():
                if seed not in used:
                    used.add(seed)
                    yield seed

    def _expect(self, size: int) -> None:
        if size > self.longest and self.pace is not None:
            self.pace(size)
        self.longest = max(self.longest, size)

    def __call__(self, size: int, source: Any = None) -> Draws:
        """One call. `source` is a generator or an iterator of seeds to use instead of its own."""
        source = self._own if source is None else source
        self._expect(size)
        if isinstance(self.producer, Live):
            # The sampler may hand back the same buffer every time.
            return self.producer.sampler.draw(source, size, Meter()).copy()
        stream = self.producer.open(size, next(source))
        self.typed = stream.typed
        with closing(stream.blocks):
            return joined(list(stream.blocks))

    def often(self, size: int, calls: int) -> list[Draws]:
        if not isinstance(self.producer, Live):
            return [self(size) for _ in range(calls)]
        self._expect(size)
        return self.producer.sampler.draw_often(self._own, size, calls)

    def at(self, point: Point) -> "Caller":
        """A caller of the same sampler with other parameters."""
        producer = self._other(point)
        if isinstance(producer, Live) and isinstance(self.producer, Live):
            own = self.producer.sampler
            producer = replace(
                producer, sampler=replace(producer.sampler, shape=None, read=own.read)
            )
        return Caller(producer, int(self.chance.integers(2**62)), self.wanted, self._other)


def takes_plain_seed(sampler: Sampler) -> bool:
    return sampler.takes("seed") and not sampler.seeding


class CallPlan(Protocol):
    """A way of calling. Its repr seeds its draws, so it is a dataclass."""

    def __call__(self, call: Caller) -> Iterator[Draws]:
        """The draws to judge, in pieces, for as long as they are asked for."""


@dataclass
class PlannedDraws:
    """A plan's draws, cut to the sizes that the check asks for."""

    plan: CallPlan
    caller: Callable[[Live | Stored], Caller]
    pace: Callable[[int], None] | None
    call: Caller | None = None
    # Whether the plan has got as far as its first draws.
    gave: bool = False
    _pieces: Iterator[Draws] = field(init=False)
    _held: list[Draws] = field(default_factory=list)

    def take(self, producer: Live | Stored, size: int) -> Draws:
        if self.call is None:
            self.call = self.caller(producer)
            self.call.pace = self.pace
            self._pieces = self.plan(self.call)
        count = sum(map(len, self._held))
        while count < size:
            self._held.append(next(self._pieces))
            count, self.gave = count + len(self._held[-1]), True
        draws = joined(self._held) if len(self._held) > 1 else self._held[0]
        self._held = [draws[size:]] if count > size else []
        return draws[:size]


@dataclass(frozen=True, kw_only=True)
class _PlannedSampler(Sampler):
    """The check tells a sampler the shape of a draw and how to read it, and this passes that on."""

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
            return Stream(blocks(draws), served.call is not None and served.call.typed)

        return Stored(opened, has_length=False)
