"""Draws in blocks and shards, the same way from every kind of target."""

import math
import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, cast

import numpy as np

from ...generators.lcg import LCG
from ...generators.meter import Meter
from ..battery.tallies.tally import Tally
from ..core.arrays import Draws, Ints
from ..core.errors import DrawcheckError
from ..core.result import NOT_REPLAYABLE, InputFile
from ..core.usercode import pack
from ..laws.joint.views import Joint
from ..laws.precision import Precision, dtype_precision, infer_precision
from ..readers.reading import joined
from ..readers.stream import Stream
from ..samplers.callables import Sampler
from ..samplers.uniforms import SeedSource, Source
from .blocks import block_rows, shard_rows
from .context import Context
from .targets import Live, Stored

# What a source opens: a generator, or a supply of seeds.
_Rng = np.random.Generator | LCG | Iterator[int]
# More draws than any stream has.
_ALL = 2**63


class Tallier(Protocol):
    def tally(self, blocks: Iterable[Draws], start: int, size: int, /) -> Tally:
        """Tally up to `size` draws, the first of which is draw `start` of the run."""


def _calls(sampler: Sampler, rng: _Rng, count: int, size: int, meter: Meter) -> Iterator[Draws]:
    for done in range(0, count, size):
        yield sampler.draw(rng, min(size, count - done), meter)


def _tallied(tallier: Tallier, sampler: Sampler, rng: _Rng, shard: int, count: int) -> Tally:
    meter, width = Meter(), math.prod(sampler.shape or ())
    blocks = _calls(sampler, rng, count, block_rows(width), meter)
    tally = tallier.tally(blocks, shard * shard_rows(width), count)
    tally.meter = meter
    return tally


def _tallied_in_worker(
    tallier: Tallier, source: Source, context: Context, sampler: Sampler, shard: int, count: int
) -> Tally:
    return _tallied(tallier, sampler, source.open(context.seeds(shard)), shard, count)


@dataclass(frozen=True)
class _Reloaded:
    """Unpickles as the target's sampler, for one that cannot be pickled, such as a C library's."""

    reload: Callable[[], Live | Stored]
    like: Sampler

    def __reduce__(self) -> tuple[Callable[[], Sampler], tuple[()]]:
        reload, shape, read = self.reload, self.like.shape, self.like.read
        return lambda: replace(cast(Live, reload()).sampler, shape=shape, read=read), ()


def _later_shards(draws: int, size: int) -> Iterator[tuple[int, int]]:
    """The number and the draws of each shard after the first."""
    return ((start // size, min(size, draws - start)) for start in range(size, draws, size))


def _state(rng: _Rng) -> bytes:
    """Something that changes when a generator is used; nothing for a supply of seeds."""
    return b"" if isinstance(rng, Iterator) else pickle.dumps(rng)


class SamplerFeed:
    """Calls a sampler. A shard's calls share one generator, so that repeats across them show."""

    word_bits: int | None = None

    def __init__(self, target: Live, draws: int, context: Context) -> None:
        self.target, self.draws, self.context = target, draws, context
        self.inputs: tuple[InputFile, ...] = target.inputs
        self.notes: list[str] = []
        self.meter = Meter()
        self._rng = target.source.open(context.seeds(0))
        width = math.prod(target.sampler.shape or ())
        self.block, self.shard = block_rows(width), shard_rows(width)
        # Even a short run takes two calls, of an even size.
        self._size = self.block if draws > self.block else max(2, (draws + 3) // 4 * 2)
        self._splittable = target.source.splittable

    def first_shard(self) -> Iterator[Draws]:
        """Its blocks. Afterwards it is known whether the seed alone decides the draws."""
        sampler, before, opening = self.target.sampler, _state(self._rng), None
        count = min(self.draws, self.shard)
        for block in _calls(sampler, self._rng, count, self._size, self.meter):
            # The sampler may hand back the same buffer every time.
            block = block.copy()
            opening = block if opening is None else opening
            yield block
        self.notes += [f"The sampler was given a {kind}." for kind in sampler.needs[:1]]
        if self.target.built_in or opening is None:
            return
        if before and _state(self._rng) == before:
            has_one = sampler.takes("rng")
            why = "ignores the generator it is given" if has_one else "takes no generator"
        elif not self._repeats(opening):
            why = "gives other draws from the same generator, so it has state of its own"
        else:
            return
        self._splittable = False
        self.notes.append(f"The sampler {why}: {NOT_REPLAYABLE} from its seed.")

    def _repeats(self, opening: Draws) -> bool:
        """Whether the first seed gives the first block again."""
        rng = self.target.source.open(self.context.seeds(0))
        try:
            again = self.target.sampler.draw(rng, len(opening), Meter())
        except DrawcheckError:
            return False
        return bool(np.array_equal(again, opening, equal_nan=True))

    def precision(self, draws: Draws) -> Precision:
        return dtype_precision(draws)

    def _shard_rng(self, shard: int) -> _Rng:
        return self.target.source.open(self.context.seeds(shard)) if self._splittable else self._rng

    def later_blocks(self) -> Iterator[Draws]:
        for shard, count in _later_shards(self.draws, self.shard):
            rng = self._shard_rng(shard)
            yield from _calls(self.target.sampler, rng, count, self.block, self.meter)

    def _packed(self, tallier: Tallier) -> bytes | None:
        """The pickled function that draws and tallies any shard, in any process."""
        target, seeding = self.target, Context(self.context.seed, 0, self.context.key)
        job: Callable[..., Tally] = partial(_tallied_in_worker, tallier, target.source, seeding)
        packed = pack(partial(job, target.sampler))
        if packed is None and target.reload and self.context.workers.scheduler is None:
            return pack(partial(job, _Reloaded(target.reload, target.sampler)))
        return packed

    def later_tallies(self, tallier: Tallier) -> Generator[Tally, None, None]:
        sampler, context = self.target.sampler, self.context
        if context.workers.parallel and self.draws > self.shard:
            packed = self._packed(tallier) if self._splittable else None
            if packed is not None:
                yield from context.workers.in_order(packed, _later_shards(self.draws, self.shard))
                return
            why = "cannot be pickled" if self._splittable else "is a single stream"
            self.notes.append(f"The sampler {why}, so it ran in one process.")
        for shard, count in _later_shards(self.draws, self.shard):
            yield _tallied(tallier, sampler, self._shard_rng(shard), shard, count)

    def close(self) -> None:
        """A sampler holds nothing to release."""


def _of_counts(tallier: Tallier, values: Draws, counts: Ints, start: int) -> Iterator[Tally]:
    """Tallies add up, so each binary digit of the counts takes one pass, however large they are."""
    for bit in range(int(counts.max()).bit_length()):
        if len(some := values[counts >> bit & 1 == 1]):
            tally = tallier.tally([some], start, len(some))
            for _ in range(bit):
                tally = tally.merged(tally)
            yield tally


def _as_rows(draws: Draws, shape: tuple[int, ...]) -> Draws:
    """The draws in this shape. A matrix may come as a row, as it does from a file."""
    own, width = draws.shape[1:], math.prod(shape)
    if own == shape:
        return draws
    if not draws.size or (shape and math.prod(own) == width and (len(own) < 2 or width in own)):
        return draws.reshape(-1, *shape)
    if shape:
        raise DrawcheckError(
            f"each draw is {width:,} numbers, so the draws need shape "
            f"(n, {', '.join(map(str, shape))}); they have {draws.shape}"
        )
    raise DrawcheckError(
        f"the draws have shape {draws.shape}, and the law is of single values: pass one column, "
        "or flatten them if they are one stream"
    )


class StreamFeed:
    """Reads a stream, cut into the same blocks and shards as a sampler's draws."""

    def __init__(
        self, stream: Stream, draws: int | None, context: Context, shape: tuple[int, ...] = ()
    ) -> None:
        self.stream, self.draws, self.context, self.shape = stream, draws, context, shape
        self.block, self.shard = block_rows(math.prod(shape)), shard_rows(math.prod(shape))
        self.word_bits = stream.word_bits
        self.inputs: tuple[InputFile, ...] = ()
        self.notes: list[str] = []
        self.meter = Meter()
        self._held: Draws = np.empty(0)

    def _take(self, count: int) -> Iterator[Draws]:
        """Up to `count` more draws, in full blocks but for the last."""
        while count:
            parts, wanted = [], min(self.block, count)
            while wanted:
                if not len(self._held):
                    arrived = next(self.stream.blocks, None)
                    if arrived is None:
                        count = 0
                        break
                    self._held = _as_rows(arrived, self.shape)
                parts.append(self._held[:wanted])
                self._held = self._held[wanted:]
                wanted, count = wanted - len(parts[-1]), count - len(parts[-1])
            if parts := [part for part in parts if len(part)]:
                yield parts[0] if len(parts) == 1 else joined(parts)

    def first_shard(self) -> Iterator[Draws]:
        return self._take(min(self.draws or self.shard, self.shard))

    def precision(self, draws: Draws) -> Precision:
        return infer_precision(draws, self.stream.typed)

    def later_tallies(self, tallier: Tallier) -> Generator[Tally, None, None]:
        if self.stream.rest and not self.shape:
            yield from _of_counts(tallier, *self.stream.rest, self.shard)
            return
        for shard, count in _later_shards(self.draws or _ALL, self.shard):
            tally = tallier.tally(self._take(count), shard * self.shard, count)
            if not tally.draws:
                return
            if shard == 1 and self.context.workers.parallel:
                self.notes.append("The draws are a single stream, so they ran in one process.")
            yield tally

    def close(self) -> None:
        try:
            self.stream.blocks.close()
        finally:
            self.notes[:0] = self.stream.notes
            self.inputs = tuple(self.stream.inputs)


Feed = SamplerFeed | StreamFeed


def shaped(sampler: Sampler, law: Joint) -> Sampler:
    """The sampler, as one whose draws are of a joint law's form."""
    read = sampler.read
    if type(law).received is Joint.received:
        return replace(sampler, shape=law.shape)
    return replace(sampler, shape=law.shape, read=lambda got, who: read(law.received(got), who))


def open_feed(
    target: Live | Stored,
    draws: int | None,
    default: int,
    context: Context,
    shape: tuple[int, ...] = (),
) -> Feed:
    """Draws of None means all of a file or an array, and `default` of anything else.

    `shape` is that of one stored draw. A sampler has a shape of its own.
    """
    if isinstance(target, Live):
        return SamplerFeed(target, draws or min(default, target.most_by_default), context)
    draws = draws if target.has_length else draws or default
    # A program is given the run's own seed, unless it is one of several subjects.
    seed = next(SeedSource().open(context.seeds(0))) if context.key else context.seed % 2**31
    stream = target.open(draws or 0, seed)
    return StreamFeed(stream, None if stream.rest else draws, context, shape)
